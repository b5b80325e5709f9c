"""The repetition period: each one, their spread, and silence where a burst was due."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...dsp.arrays import Floats
from ...dsp.estimates import Estimate
from ..observing.records import Observation
from ..results import Limit, Result
from .beacon_runs import Run
from .evidence import Evidence, reference_error
from .rule import Reading, Terms, joined, judge, worst_of

# A pause longer than this, of five periods, may be the lab's doing.
_LONGEST_MISS_S = 265.0
# A burst needs this long to be seen whole.
_SEEING_S = 1.0
# Below this, a burst in a fade may go unseen.
_WEAK_DBHZ = 45.0
# A computer stamps a file about this well.
_FILE_STAMP_S = 0.1
_MOST_SHIFT_S = 0.6
# The spread over which a beacon draws its periods, and the chance of failing one that does so evenly.
_RANGE_S, _FALSE_FAILURE = 5.0, 1e-3
_SWITCHED_OFF = "if it was switched off, give --start and --stop for the time that it was on"
_UNTIMED = "the start of a burst cannot be timed, so the spread is not known: record again"
_FIXED = "8.2.3 allows a fixed period only with the maker's explanation"


def periods_of(evidence: Evidence, run: Run) -> list[Reading]:
    timed = (pair for pair in pairwise(run) if all("start" in keying.values for keying in pair))
    return [_period(evidence, *pair) for pair in timed]


def _period(evidence: Evidence, earlier: Observation, later: Observation) -> Reading:
    before, after = evidence.stream_of(earlier), evidence.stream_of(later)
    start = earlier.values["start"]
    period = (
        later.values["start"]
        .scaled(1, after.start_s - before.start_s - start.value)
        .widened(start.uncertainty)
    )
    if earlier.stream != later.stream:
        is_coarse = all(
            each.utc and not datetime.fromisoformat(each.utc).microsecond for each in (before, after)
        )
        slack_s = 1.0 if is_coarse else _FILE_STAMP_S if before.source != after.source else 0.0
        if min(abs(period.value - edge_s) for edge_s in (47.5, 52.5)) < slack_s:
            doubt = "the captures' time stamps are too coarse for a period so near the limit: record one file"
            return Reading(period, (), doubt, doubt)
    flaws = earlier.flaws + later.flaws
    lost = next((flaw.text for flaw in flaws if "preamble" in flaw.spoils + flaw.worsens), "")
    # No flaw within a burst moves its start by more than this.
    if not 47.5 - _MOST_SHIFT_S < period.value < 52.5 + _MOST_SHIFT_S:
        lost = ""
    if "unread" in (earlier.kind, later.kind):
        lost = "a keying that could not be read may not be the beacon's: record again"
    return Reading(period, cannot_fail=lost)


def judge_periods(evidence: Evidence, limit: Limit, runs: Sequence[Run]) -> Result:
    periods = [periods_of(evidence, run) for run in runs]
    longest, shortfall = max(map(len, periods), default=0), ""
    if longest < limit.least_count:
        shortfall = (
            f"from {longest} of the {limit.least_count} successive periods whose spread the clause asks for"
        )
    terms = Terms(
        reference_error(evidence.bench, 50), missing="needs two bursts in one recording", shortfall=shortfall
    )
    readings = [reading for run in periods for reading in run]
    readings += [*_waits(evidence, limit, runs), *_silences(evidence, limit, runs)]
    if shortfall and max(map(len, runs), default=0) > limit.least_count:
        readings = [replace(reading, cannot_pass=reading.cannot_pass or _UNTIMED) for reading in readings]
    results = [judge("beacon", limit, readings, terms)]
    for run in periods:
        if len(run) >= limit.least_count:
            results += _spreads(evidence, limit, run)
        elif len(run) == limit.least_count - 1 and evidence.standard == "qcvn-108":
            results += _past_saving(limit, run)
    return worst_of(results)


def _waits(evidence: Evidence, limit: Limit, runs: Sequence[Run]) -> Iterator[Reading]:
    """The spell before a recording's first burst, where the beacon is said to have been on."""
    if not evidence.is_warm and evidence.options.start is None:
        return
    firsts = {each.stream: each for run in reversed(runs) for each in reversed(run)}
    for number, first in firsts.items():
        silent_s = first.time_s - evidence.spans_s.get(number, (first.time_s,))[0]
        if silent_s > (limit.high or 0) + _SEEING_S:
            doubt = "" if evidence.is_warm else f"nothing came for {silent_s:.0f} s; {_SWITCHED_OFF}"
            yield Reading(Estimate(silent_s, 0.005), cannot_fail=_weakness(first, silent_s) or doubt)


def _silences(evidence: Evidence, limit: Limit, runs: Sequence[Run]) -> Iterator[Reading]:
    """Each spell after a run in which the radio listened for longer than a period and heard nothing."""
    watched: dict[tuple[int, float | None], list[tuple[float, float]]] = defaultdict(list)
    for number, (start_s, stop_s) in evidence.spans_s.items():
        stream = evidence.streams[number]
        watched[stream.clock, stream.center_hz].append((stream.start_s + start_s, stream.start_s + stop_s))
    for run, following in zip(runs, [*runs[1:], None], strict=False):
        stream, last_s = evidence.stream_of(run[-1]), evidence.time_s(run[-1])
        next_s = math.inf
        if following and evidence.stream_of(following[0]).clock == stream.clock:
            next_s = evidence.time_s(following[0])
        spells_s = (
            min(stop_s, next_s) - max(start_s, last_s)
            for start_s, stop_s in watched[stream.clock, stream.center_hz]
        )
        silent_s = max(spells_s, default=0.0)
        if silent_s > (limit.high or 0) + _SEEING_S:
            yield Reading(
                Estimate(silent_s, 0.005), cannot_fail=_excuse(evidence, run[-1], silent_s, next_s - last_s)
            )


def _weakness(burst: Observation, silent_s: float) -> str:
    if burst.values.get("cn0_dbhz", Estimate(0)).value < _WEAK_DBHZ:
        return f"nothing was heard for {silent_s:.0f} s, but a weak burst may be missed: give it more level"
    return ""


def _excuse(evidence: Evidence, last: Observation, silent_s: float, period_s: float) -> str:
    if weakness := _weakness(last, silent_s):
        return weakness
    if period_s < _LONGEST_MISS_S or evidence.options.stop is not None:
        return ""
    return f"the beacon was silent for {silent_s:.0f} s; {_SWITCHED_OFF}"


def _spreads(evidence: Evidence, limit: Limit, periods: Sequence[Reading]) -> list[Result]:
    """Only what does not pass."""
    windows = sliding_window_view([period.estimate.value for period in periods], limit.least_count)
    error_s = 1.5 * float(np.median([period.estimate.uncertainty for period in periods]))
    if evidence.standard == "qcvn-108":
        results = _statistics(limit, windows, error_s)
    else:
        spread_s = float(np.ptp(windows, axis=1).min())
        note = _FIXED if evidence.standard == "ets-300-066" and np.ptp(windows) < 0.1 else ""
        results = [_criterion(limit, "Spread of the periods", (1, None), Estimate(spread_s, error_s), note)]
    return [replace(result, count=len(periods)) for result in results if result.verdict != "pass"]


def _past_saving(limit: Limit, periods: Sequence[Reading]) -> list[Result]:
    """One more period cannot be both the least and the greatest that QCVN 108 asks for."""
    values = [period.estimate.value for period in periods]
    if min(values) < 48.01 or max(values) > 51.99:
        return []
    spread = Estimate(max(values) - min(values), periods[0].estimate.uncertainty)
    return [replace(_criterion(limit, "Spread of the periods", (4, None), spread), count=len(periods))]


def _criterion(
    limit: Limit, label: str, bounds: tuple[float | None, float | None], value: Estimate, note: str = ""
) -> Result:
    own = replace(limit, label=label, low=bounds[0], high=bounds[1], most_uncertainty=None)
    note = joined(f"{label.lower()}, over {limit.least_count} in a row", note)
    return judge("beacon", own, [Reading(value)], Terms(note=note))


def _statistics(limit: Limit, windows: Floats, error_s: float) -> list[Result]:
    """QCVN 108, 3.2.8. Even draws miss these figures in one window of three, so the best window stands for
    a long run, unless another is narrower than chance allows."""
    criteria = {
        "Spread of the periods": ((4, None), np.ptp(windows, axis=1)),
        "Mean period": ((48.5, 51.5), windows.mean(axis=1)),
        "Deviation of the periods": ((0.5, 2), windows.std(axis=1, ddof=1)),
        "Least period": ((47.5, 48), windows.min(axis=1)),
        "Greatest period": ((52, 52.5), windows.max(axis=1)),
    }
    excesses = [
        np.maximum(low - values, values - (high or math.inf)) for (low, high), values in criteria.values()
    ]
    chosen, spreads_s = int(np.argmin(np.max(excesses, axis=0))), np.ptp(windows, axis=1)
    count, share = limit.least_count, float(spreads_s.min()) / _RANGE_S
    if len(windows) * count * share ** (count - 1) < _FALSE_FAILURE:
        chosen = int(np.argmin(spreads_s))
    return [
        _criterion(limit, label, bounds, Estimate(values[chosen], error_s))
        for label, (bounds, values) in criteria.items()
    ]
