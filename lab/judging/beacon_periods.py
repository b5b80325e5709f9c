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
from ..observing.records import Observation, Stream
from ..results import Limit, Result
from .beacon_runs import Run, period_range_s
from .evidence import Evidence, reference_error
from .rule import Reading, Terms, joined, judge, worst_of

# Derived: the middle of the legal periods, on which the reference's error is reckoned.
_NOMINAL_S = 50
# Chosen: a pause longer than this, of five periods, may be the lab's doing.
_LONGEST_MISS_S = 265.0
# Chosen: a burst needs this long to be seen whole.
_SEEING_S = 1.0
# Chosen: the uncertainty of a silence's length: the longest legal ramp.
_SILENCE_ERROR_S = 0.005
# Chosen: below this, a burst in a fade may go unseen.
_WEAK_DBHZ = 45.0
# Chosen: a computer stamps a file about this well.
_FILE_STAMP_S = 0.1
# Derived: two stamps in whole seconds can be wrong by this much between them.
_WHOLE_SECONDS_S = 1.0
# Derived: no flaw within a burst moves its start by more than the burst's length, which is less than this.
_MOST_SHIFT_S = 0.6
# ETS 300 066 clause 8.2: the width of the range over which a beacon draws its periods.
_RANGE_S = 5.0
# Chosen: the chance of failing a beacon that draws them evenly.
_FALSE_FAILURE = 1e-3
# Derived: a spread is the difference of two periods, and so about the root of 2 times as uncertain as one.
_SPREAD_ERRORS = 1.5
# ETS 300 066 clause 8.2: the limits on the greatest period less the least.
_SPREAD_S = (1, None)
# Chosen: periods that all lie within this are taken for a fixed one.
_FIXED_SPREAD_S = 0.1
# QCVN 108 clause 3.2.8: the limits on the greatest period less the least.
_QCVN_SPREAD_S = (4, None)
# QCVN 108 clause 3.2.8: the limits on their mean.
_QCVN_MEAN_S = (48.5, 51.5)
# QCVN 108 clause 3.2.8: the limits on their standard deviation.
_QCVN_DEVIATION_S = (0.5, 2)
# QCVN 108 clause 3.2.8: the limits on the least period.
_QCVN_LEAST_S = (47.5, 48)
# QCVN 108 clause 3.2.8: the limits on the greatest period.
_QCVN_GREATEST_S = (52, 52.5)
# Derived: a period under this may be that least one, within the 10 ms of uncertainty that are allowed.
_MAY_BE_LEAST_S = 48.01
# Derived: a period over this may likewise be that greatest one.
_MAY_BE_GREATEST_S = 51.99
_SWITCHED_OFF = "if it was switched off, give --start and --stop for the time that it was on"
_UNTIMED = "the start of a burst cannot be timed, so the spread is not known: record again"
_FIXED = "8.2.3 allows a fixed period only with the maker's explanation"


def periods_of(evidence: Evidence, run: Run) -> list[Reading]:
    timed = (pair for pair in pairwise(run) if all("start" in keying.values for keying in pair))
    return [_period(evidence, *pair) for pair in timed]


def _period(evidence: Evidence, earlier: Observation, later: Observation) -> Reading:
    before, after = evidence.stream_of(earlier), evidence.stream_of(later)
    start = earlier.values["start"]
    shift_s = after.start_s - before.start_s - start.value
    period = later.values["start"].scaled(1, shift_s).widened(start.uncertainty)
    shortest_s, longest_s = period_range_s(evidence)
    to_limit_s = min(abs(period.value - shortest_s), abs(period.value - longest_s))
    if earlier.stream != later.stream and to_limit_s < _stamp_error_s(before, after):
        doubt = "the captures' time stamps are too coarse for a period so near the limit: record one file"
        return Reading(period, (), doubt, doubt)
    excuse = ""
    if "unread" in (earlier.kind, later.kind):
        excuse = "a keying that could not be read may not be the beacon's: record again"
    elif shortest_s - _MOST_SHIFT_S < period.value < longest_s + _MOST_SHIFT_S:
        flaws = earlier.flaws + later.flaws
        excuse = next((flaw.text for flaw in flaws if "preamble" in flaw.spoils + flaw.worsens), "")
    return Reading(period, cannot_fail=excuse)


def _stamp_error_s(before: Stream, after: Stream) -> float:
    """Of the time from one stream's start to the other's."""
    if all(each.utc and not datetime.fromisoformat(each.utc).microsecond for each in (before, after)):
        return _WHOLE_SECONDS_S
    return _FILE_STAMP_S if before.source != after.source else 0.0


def judge_periods(evidence: Evidence, limit: Limit, runs: Sequence[Run]) -> Result:
    periods = [periods_of(evidence, run) for run in runs]
    longest = max(map(len, periods), default=0)
    shortfall = ""
    if longest < limit.least_count:
        shortfall = (
            f"from {longest} of the {limit.least_count} successive periods whose spread the clause asks for"
        )
    terms = Terms(
        reference_error(evidence.bench, _NOMINAL_S),
        missing="needs two bursts in one recording",
        shortfall=shortfall,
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
            yield Reading(
                Estimate(silent_s, _SILENCE_ERROR_S), cannot_fail=_weakness(first, silent_s) or doubt
            )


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
                Estimate(silent_s, _SILENCE_ERROR_S),
                cannot_fail=_excuse(evidence, run[-1], silent_s, next_s - last_s),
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
    error_s = _SPREAD_ERRORS * float(np.median([period.estimate.uncertainty for period in periods]))
    if evidence.standard == "qcvn-108":
        results = _statistics(limit, windows, error_s)
    else:
        spread_s = float(np.ptp(windows, axis=1).min())
        note = _FIXED if evidence.standard == "ets-300-066" and np.ptp(windows) < _FIXED_SPREAD_S else ""
        results = [_criterion(limit, "Spread of the periods", _SPREAD_S, Estimate(spread_s, error_s), note)]
    return [replace(result, count=len(periods)) for result in results if result.verdict != "pass"]


def _past_saving(limit: Limit, periods: Sequence[Reading]) -> list[Result]:
    """One more period cannot be both the least and the greatest that QCVN 108 asks for."""
    values = [period.estimate.value for period in periods]
    if min(values) < _MAY_BE_LEAST_S or max(values) > _MAY_BE_GREATEST_S:
        return []
    spread = Estimate(max(values) - min(values), periods[0].estimate.uncertainty)
    return [replace(_criterion(limit, "Spread of the periods", _QCVN_SPREAD_S, spread), count=len(periods))]


def _criterion(
    limit: Limit, label: str, bounds: tuple[float | None, float | None], value: Estimate, note: str = ""
) -> Result:
    own = replace(limit, label=label, low=bounds[0], high=bounds[1], most_uncertainty=None)
    note = joined(f"{label.lower()}, over {limit.least_count} in a row", note)
    return judge("beacon", own, [Reading(value)], Terms(note=note))


def _statistics(limit: Limit, windows: Floats, error_s: float) -> list[Result]:
    """QCVN 108, 3.2.8. Even draws miss these figures in one window of three, so the best window stands for
    a long run, unless another is narrower than chance allows."""
    spreads_s = np.ptp(windows, axis=1)
    criteria = {
        "Spread of the periods": (_QCVN_SPREAD_S, spreads_s),
        "Mean period": (_QCVN_MEAN_S, windows.mean(axis=1)),
        "Deviation of the periods": (_QCVN_DEVIATION_S, windows.std(axis=1, ddof=1)),
        "Least period": (_QCVN_LEAST_S, windows.min(axis=1)),
        "Greatest period": (_QCVN_GREATEST_S, windows.max(axis=1)),
    }
    excesses = [
        np.maximum(low - values, values - (high or math.inf)) for (low, high), values in criteria.values()
    ]
    chosen = int(np.argmin(np.max(excesses, axis=0)))
    count = limit.least_count
    share = float(spreads_s.min()) / _RANGE_S
    # So many even draws fall within a share of their range with a chance below count * share^(count - 1).
    if len(windows) * count * share ** (count - 1) < _FALSE_FAILURE:
        chosen = int(np.argmin(spreads_s))
    return [
        _criterion(limit, label, bounds, Estimate(values[chosen], error_s))
        for label, (bounds, values) in criteria.items()
    ]
