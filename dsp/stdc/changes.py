"""Where the level in any band changes: binary segmentation by the likelihood of gamma-distributed powers."""

from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..floors import nonzero

# Derived: in nepers. Chance reaches it about once in 1e10 trials, and an hour of a wide capture has 1e8.
_LEAST_EVIDENCE = 22.0
# Chosen: smaller steps (0.5 dB) are well inside any bench's uncertainty.
_LEAST_RATIO = 1.12
# Tuned on tests/lab/test_terminal.py: a short event is lost among many rows, so it is looked for in
# stretches of this many too.
_SHORT_ROWS = 32
# Chosen: fewer rows do not show how much a band scatters by itself.
_LEAST_ROWS_FOR_SCATTER = 8
# Chosen: a band is then taken to be this many times narrower, as if a narrow signal filled it.
_NARROWNESS = 3.0
# Derived: the median size of a difference of two normal values is 0.6745 sqrt(2) deviations of one.
_MEDIAN_DIFFERENCE = 0.954
# Chosen: however much a band scatters, a large enough change in it still counts.
_LEAST_LOOKS = 2.0


def spell_edges(powers: Floats, looks: Floats) -> list[int]:
    """The rows at which a level changes, between 0 and the number of rows, which are both included.

    `powers` is time by band. In noise, each is the mean of as many independent values as its band's `looks`.
    """
    powers = nonzero(powers.astype(float))
    edges = [0, len(powers)]
    open_spans = [(0, len(powers))]
    while open_spans:
        start, stop = open_spans.pop()
        if cut := _any_cut(powers[start:stop], looks):
            edges.append(start + cut)
            open_spans += [(start, start + cut), (start + cut, stop)]
    return _pruned(sorted(edges), powers, looks)


def _any_cut(powers: Floats, looks: Floats) -> int:
    """A row at which a level changes; 0 if there is none."""
    stretches = [(0, len(powers))]
    if len(powers) > _SHORT_ROWS:
        stretches += [(start, start + _SHORT_ROWS) for start in range(0, len(powers), _SHORT_ROWS)]
    for start, stop in stretches:
        evidence = _evidence(powers[start:stop], looks)
        if len(evidence) and evidence.max() > _LEAST_EVIDENCE:
            return start + 1 + int(np.argmax(evidence))
    return 0


def _pruned(edges: list[int], powers: Floats, looks: Floats) -> list[int]:
    """An early cut may have been made beside the change that it answered."""
    kept = [0]
    for edge, stop in pairwise(edges[1:]):
        if _evidence(powers[kept[-1] : stop], looks)[edge - kept[-1] - 1] > _LEAST_EVIDENCE:
            kept.append(edge)
    return [*kept, edges[-1]]


def _evidence(powers: Floats, looks: Floats) -> Floats:
    """The log-likelihood ratio for a change after each row but the last, in the band that shows it best."""
    count = len(powers)
    before = np.arange(1, count)[:, None]
    # Summed from both ends: a difference of totals would lose the silence after a carrier.
    early = np.cumsum(powers[:-1], axis=0) / before
    late = np.cumsum(powers[:0:-1], axis=0)[::-1] / (count - before)
    mean = powers.mean(axis=0)
    gains = before * np.log(mean / early) + (count - before) * np.log(mean / late)
    gains *= np.maximum(early, late) > _LEAST_RATIO * np.minimum(early, late)
    bands = np.flatnonzero(gains.max(axis=0, initial=0) * looks > _LEAST_EVIDENCE)
    if not len(bands):
        return np.zeros(count - 1)
    return (gains[:, bands] * _true_looks(powers[:, bands], looks[bands])).max(axis=1)


def _true_looks(powers: Floats, looks: Floats) -> Floats:
    """A modulated signal scatters more than white noise does."""
    if len(powers) < _LEAST_ROWS_FOR_SCATTER:
        return looks / _NARROWNESS
    scatter = np.median(np.abs(np.diff(np.log(powers), axis=0)), axis=0) / _MEDIAN_DIFFERENCE
    return np.maximum(1 / np.maximum(scatter**2, 1 / looks), _LEAST_LOOKS)
