"""Finds where a call's bits start and how long they last.

A grid of starts and periods is tried on the contrast between the two tones. The right clock samples it where
it is largest, and where it follows the bits that are known. Scores are in clear bits: each bit adds up to 1.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from ..floors import nonzero
from ..jit import fast_kernel
from .characters import PHASING_BITS, PHASING_SIGNS, SHORTEST_CALL_BITS

# Chosen: the tones' levels are taken from this bit on, as a call's start may be missing or still rising.
SETTLED_BITS = 60
# Chosen: fewer samples than this give no level.
_LEAST_LEVEL_SAMPLES = 20
# Derived: the bits of a distress alert. With no bit known, a fit uses no more, as the call may be over.
_MOST_BLIND_BITS = 520
# Derived: a little over one sample, so that the interpolation has a sample on either side.
_END_MARGIN = 1.001

# Tuned on `channels:dsc-hf-audio`: the errors of the period that are tried on the phasing alone, in steps of
# 0.2 %. A sound card can be 1 % off.
_FAR_ERRORS = np.linspace(-0.014, 0.014, 15)
# Derived: at 1.4 %, the middle of the phasing lies up to 1.1 bits from where the search put it.
_FAR_SHIFTS_BITS = np.linspace(-1.2, 1.2, 17)
# Chosen: errors below this are left to `fitted_clock`, whose grid covers them.
_NEAR_ERROR = 0.003
# Tuned on `sensitivity:dsc` and `channels:dsc-hf-audio`: a far clock must score this much more than the near
# ones, of 140. That is twice the noise of a weak call.
_LEAST_FAR_GAIN = 12.0
# Tuned on `channels:dsc-hf-audio`: or it must reach this share of what bits of these sizes would score if all
# of them fitted. Higher loses strong calls whose clock is only a little off.
_LEAST_STRONG_SHARE = 0.9
# Tuned on `channels:dsc-hf-audio`: for a strong call the scores have a flat top, whose middle is taken.
# Scores this near to the best belong to it.
_FLAT_TOP = 5.0

# Chosen: the starts in the grid of `fitted_clock`. They lie a twentieth of a bit apart or less.
_START_STEPS = 13
# Tuned on `sensitivity:dsc`: added to the score of the nominal period. Most clocks are right, and a fitted
# rate is noisy.
_NOMINAL_BONUS = 1.0


class Clock(NamedTuple):
    first: float
    """The sample at which the first phasing bit starts."""
    period: float
    """The samples in one bit."""


class Grid(NamedTuple):
    """How far either side of the present clock a fit looks."""

    start_bits: float
    period_share: float
    period_steps: int


def contrast_of(sums: Complexes, clock: Clock) -> Floats | None:
    """B less Y, within ±1, in the bit that starts at each sample. None if too little of the call is there.

    `sums` holds the running sums of the samples, mixed down by B (row 0) and by Y (row 1).
    """
    width = round(clock.period)
    sizes = np.abs(sums[:, width:] - sums[:, :-width])
    first = int(clock.first)
    call = sizes[:, first + SETTLED_BITS * width : first + SHORTEST_CALL_BITS * width]
    if call.shape[1] <= _LEAST_LEVEL_SAMPLES:
        return None
    # A tone is on half of the time, so its level is the upper quartile. Every third sample is enough.
    levels = np.sort(call[:, ::3])[:, call.shape[1] // 4, None]
    b, y = sizes / nonzero(levels)
    return np.clip(b - y, -1.0, 1.0)


def far_clock(contrast: Floats, clock: Clock) -> Clock:
    """A clock far from this one, if the phasing plainly shows it. Else this one."""
    signs = -PHASING_SIGNS
    pivot = PHASING_BITS / 2
    periods = clock.period * (1 + _FAR_ERRORS)
    middles = clock.first + clock.period * (pivot + _FAR_SHIFTS_BITS)
    scores = _score_clocks(contrast, signs, middles + 0.5, periods, pivot)
    best = scores.max(axis=0)
    column = round(float(np.flatnonzero(best > best.max() - _FLAT_TOP).mean()))

    is_near = np.abs(_FAR_ERRORS) < _NEAR_ERROR
    phasing = contrast[max(int(clock.first), 0) : int(clock.first + PHASING_BITS * clock.period)]
    strong_score = _LEAST_STRONG_SHARE * np.count_nonzero(signs) * np.abs(phasing).mean()
    is_plain = best.max() > min(strong_score, best[is_near].max() + _LEAST_FAR_GAIN)
    if is_near[column] or not is_plain:
        return clock
    period = float(periods[column])
    return Clock(float(middles[np.argmax(scores[:, column])] - pivot * period), period)


def fitted_clock(contrast: Floats, clock: Clock, nominal_period: float, signs: Floats, grid: Grid) -> Clock:
    """The best clock near this one. `signs` has +1 for each known B and -1 for each Y; it may be empty."""
    # The grid turns about the middle of the bits that gave the present clock.
    pivot = len(signs) / 2 if len(signs) else PHASING_BITS / 2
    # The contrast was summed over a whole number of samples, which moves it by this much.
    shift = 0.5 + (clock.period - round(clock.period)) / 2
    shifts_bits = np.linspace(-grid.start_bits, grid.start_bits, _START_STEPS)
    middles = clock.first + shift + clock.period * (pivot + shifts_bits)
    errors = np.linspace(-grid.period_share, grid.period_share, grid.period_steps)
    periods = np.append(clock.period * (1 + errors), nominal_period)

    scores = _score_clocks(contrast, signs, middles, periods, pivot)
    scores[:, -1] += _NOMINAL_BONUS
    row, column = np.unravel_index(np.argmax(scores), scores.shape)
    period = float(periods[column])
    return Clock(float(middles[row] - shift - pivot * period), period)


@fast_kernel
def _score_clocks(contrast: Floats, signs: Floats, middles: Floats, periods: Floats, pivot: float) -> Floats:
    """How well `contrast` follows `signs` at each clock; without signs, how large it is.

    A row puts bit number `pivot` at one of the samples `middles`, and a column has one of the `periods`.
    """
    scores = np.zeros((len(middles), len(periods)))
    count = len(signs)
    if not count:
        count = min(int((len(contrast) - middles[-1]) / periods.max() + pivot), _MOST_BLIND_BITS)
    last = len(contrast) - _END_MARGIN
    for row in range(len(middles)):
        for column in range(len(periods)):
            total = 0.0
            for bit in range(count):
                place = min(max(middles[row] + (bit - pivot) * periods[column], 0.0), last)
                n = int(place)
                value = contrast[n] + (place - n) * (contrast[n + 1] - contrast[n])
                total += value * signs[bit] if len(signs) else abs(value)
            scores[row, column] = total
    return scores
