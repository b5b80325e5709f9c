"""Clause 9.4: the length and the duty of a terminal's bursts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ...dsp.estimates import Estimate
from ..results import Limit, Result
from .evidence import Evidence, reference_error
from .rule import Reading, Terms, joined, judge
from .terminal_views import Spell, State, View, lasting

# Derived: a spell at a burst's end with less of its power holds a millisecond of it at most.
_LEAST_EDGE_SHARE = 1 / 16
# Chosen: an edge is found to a frame if the carrier has this many times the power of the noise.
_CLEAR_CONTRAST = 10.0
# Derived: otherwise it is found to a slice, which is about this long.
_SLICE_S = 0.016
# Chosen: a modulated carrier on the tuning has less of its power in a slice's mean.
_TAIL_SHARE = 0.2
# Chosen: zeros for less than this inside a burst are samples that were lost and filled in.
_LONGEST_FILL_S = 0.5
# Derived: each click in a burst may be this much lost: a USB radio's transfer at 250 kS/s.
_MOST_LOSS_S = 0.5
# Chosen: nearer to an edge than this, a click is the switching.
_SWITCHING_S = 0.008
# Derived: time stamps may be in whole seconds.
_STAMP_ERROR_S = 1.0
# Chosen: a burst this long may be a message. It is a little under the system's frame of 8.64 s.
_LEAST_MESSAGE_S = 8.0
_MESSAGE = (
    "a burst of a frame or more may be a message, which 9.4 does not limit: record initial bursts alone"
)
_CUT = "the capture cuts a burst short: record whole bursts, or leave it out with --start and --stop"
_ALWAYS_ON = "the carrier is on for the whole capture: record initial bursts, with the pauses about them"
_LOST = "a click in a burst may be lost samples, which shorten it: record again at a lower rate"
_UNSEEN = "there may have been more bursts between the captures: record two or more without a break"
_UNEVEN = "the bursts differ too much in length for so few cycles: record more of them"
_NO_CARRIER = "no carrier was found: record the terminal's bursts, between 1626.5 and 1645.5 MHz"


@dataclass(frozen=True)
class _Burst:
    start_s: float
    stop_s: float
    error_s: float
    has_start: bool
    has_stop: bool
    lost_s: float
    """How much may be missing from it."""

    @property
    def length_s(self) -> float:
        return self.stop_s - self.start_s

    @property
    def is_whole(self) -> bool:
        return self.has_start and self.has_stop

    @property
    def may_be_a_message(self) -> bool:
        return self.length_s > _LEAST_MESSAGE_S


@dataclass(frozen=True)
class _Watch:
    """An unbroken stretch in which every burst was seen. Times are on its clock."""

    clock: int
    start_s: float
    stop_s: float
    bursts: list[_Burst]


def burst_results(evidence: Evidence, views: Sequence[View]) -> list[Result]:
    table = evidence.tables["stdc"]
    watches = [
        _watch_of(evidence, view, run)
        for view in views
        if view.shows_carrier
        for spells in view.streams
        for run in _unbroken_runs(view, spells)
    ]
    length = _length(evidence, table["initial_burst_length"], watches)
    duty = _duty(table["initial_burst_duty"], watches)
    if duty.verdict == "fail" and any(each.may_be_a_message for watch in watches for each in watch.bursts):
        duty = replace(duty, verdict="inconclusive", note=joined(_MESSAGE, duty.note))
    return [length, duty]


def _lost(view: View, spells: list[Spell]) -> Iterator[bool]:
    """Zeros are a pause only where the noise is below the converter's step."""
    quiet = [spell for spell in spells if spell.state is State.OFF and not spell.is_brief]
    has_noise = any(spell.floor * len(view.hertz) > spell.level("quantising_noise") for spell in quiet)
    for number, spell in enumerate(spells):
        beside = [each.state for each in spells[max(number - 1, 0) : number + 2]]
        longest_s = _LONGEST_FILL_S if beside.count(State.ON) == 2 else 0.0
        yield spell.state is State.SILENT and (has_noise or spell.record.duration_s < longest_s)


def _unbroken_runs(view: View, spells: list[Spell]) -> Iterator[list[Spell]]:
    run: list[Spell] = []
    for spell, is_lost in zip(spells, _lost(view, spells), strict=True):
        if is_lost:
            continue
        if run and not run[-1].is_followed_by(spell):
            yield run
            run = []
        run.append(spell)
    if run:
        yield run


def _watch_of(evidence: Evidence, view: View, run: list[Spell]) -> _Watch:
    stream = evidence.stream_of(run[0].record)
    pauses = [spell for spell in lasting(run) if spell.state is not State.ON]
    noise = max((spell.floor * len(view.hertz) + spell.level("dc") for spell in pauses), default=0.0)
    keyings = [list(spells) for is_on, spells in groupby(run, lambda s: s.state is State.ON) if is_on]
    bursts = [
        _burst_of(spells, stream.start_s, noise, spells[0] is not run[0], spells[-1] is not run[-1])
        for spells in keyings
    ]
    return _Watch(stream.clock, evidence.time_s(run[0].record), stream.start_s + run[-1].stop_s, bursts)


def _burst_of(spells: list[Spell], zero_s: float, noise: float, has_start: bool, has_stop: bool) -> _Burst:
    levels = [spell.carrier_power for spell in spells if not spell.is_brief]
    level = min(levels) if levels else max(spell.carrier_power for spell in spells)
    body = [
        spell for spell in spells if not spell.is_brief or spell.carrier_power >= _LEAST_EDGE_SHARE * level
    ]
    lead, trail = body[0].record.values["lead_s"], body[-1].record.values["trail_s"]
    error_s = math.hypot(lead.uncertainty, trail.uncertainty)
    # What lies on the tuning at the end may be a DC blocker's tail.
    if level < _CLEAR_CONTRAST * noise or body[-1].signal_dc > _TAIL_SHARE * body[-1].carrier_power:
        error_s += _SLICE_S
    start_s, stop_s = body[0].record.time_s + lead.value, body[-1].stop_s - trail.value
    clicks_s = [spell.record.time_s + click_s for spell in body for click_s in spell.record.facts["clicks_s"]]
    clicks = sum(start_s + _SWITCHING_S < click_s < stop_s - _SWITCHING_S for click_s in clicks_s)
    return _Burst(zero_s + start_s, zero_s + stop_s, error_s, has_start, has_stop, clicks * _MOST_LOSS_S)


def _length(evidence: Evidence, limit: Limit, watches: Sequence[_Watch]) -> Result:
    bursts = [burst for watch in watches for burst in watch.bursts]
    terms = Terms(reference_error(evidence.bench, limit.high or 0), missing=_NO_CARRIER)
    return judge("stdc", limit, [_length_reading(limit, burst) for burst in bursts], terms)


def _length_reading(limit: Limit, burst: _Burst) -> Reading:
    estimate = Estimate(burst.length_s, burst.error_s)
    if not burst.has_start and not burst.has_stop:
        return Reading(estimate, cannot_pass=_ALWAYS_ON, cannot_fail=_ALWAYS_ON)
    if burst.may_be_a_message:
        return Reading(estimate, cannot_pass=_MESSAGE, cannot_fail=_MESSAGE)
    if not burst.is_whole:
        return Reading(estimate, cannot_pass=_CUT)
    if burst.lost_s and not limit.holds(burst.length_s + burst.lost_s):
        return Reading(estimate, cannot_pass=_LOST)
    return Reading(estimate)


def _duty(limit: Limit, watches: Sequence[_Watch]) -> Result:
    terms = Terms(cure="record for longer", missing=_NO_CARRIER)
    whole = [reading for watch in watches if (reading := _over_cycles(limit, watch.bursts, 0.0))]
    across = _across_captures(limit, watches)
    readings = whole + [reading for reading in across if not limit.holds(reading.estimate.value)]
    if readings:
        return judge("stdc", limit, readings, replace(terms, note="the mean over whole cycles"))
    bounds = [_bound(limit, watch, burst) for watch in watches for burst in watch.bursts]
    best = min(bounds, key=lambda each: (bool(each.cannot_pass), each.estimate.value), default=None)
    if best is None:
        return judge("stdc", limit, [], terms)
    if across and (best.cannot_pass or not limit.holds(best.estimate.value)):
        return judge("stdc", limit, across, terms)
    return judge("stdc", limit, [best], replace(terms, note="an upper bound, from the silence about a burst"))


def _over_cycles(limit: Limit, bursts: Sequence[_Burst], period_error_s: float) -> Reading | None:
    """Cycles run from start to start, or from stop to stop. Both must give the same verdict."""
    starting, stopping = [b for b in bursts if b.has_start], [b for b in bursts if b.has_stop]
    ways = (
        _mean_duty(starting[:-1], [burst.start_s for burst in starting], period_error_s),
        _mean_duty(stopping[1:], [burst.stop_s for burst in stopping], period_error_s),
    )
    if not (duties := [duty for duty in ways if duty]):
        return None
    if limit.holds(duties[0].value) != limit.holds(duties[-1].value):
        return Reading(duties[0], cannot_pass=_UNEVEN, cannot_fail=_UNEVEN)
    longest_s = max((burst.length_s + 2 * burst.error_s for burst in bursts if burst.is_whole), default=0.0)
    if any(not burst.is_whole and burst.length_s > longest_s for burst in bursts):
        return Reading(duties[0], cannot_pass=_CUT)
    return Reading(duties[0], cannot_pass=_LOST if any(burst.lost_s for burst in bursts) else "")


def _mean_duty(counted: Sequence[_Burst], edges_s: Sequence[float], period_error_s: float) -> Estimate | None:
    if not counted or (span_s := edges_s[-1] - edges_s[0]) <= period_error_s:
        return None
    duty = math.fsum(burst.length_s for burst in counted) / span_s
    return Estimate(duty, (math.fsum(burst.error_s for burst in counted) + duty * period_error_s) / span_s)


def _across_captures(limit: Limit, watches: Sequence[_Watch]) -> list[Reading]:
    """Bursts that nobody recorded could only raise these."""
    by_clock: dict[int, list[_Watch]] = defaultdict(list)
    for watch in sorted(watches, key=lambda each: each.start_s):
        by_clock[watch.clock].append(watch)
    readings = []
    for group in by_clock.values():
        bursts = [burst for watch in group for burst in watch.bursts if burst.is_whole]
        with_bursts = [watch for watch in group if watch.bursts]
        if len(with_bursts) > 1 and (found := _over_cycles(limit, bursts, _STAMP_ERROR_S)):
            watched_s = math.fsum(watch.stop_s - watch.start_s for watch in group)
            has_room = group[-1].stop_s - group[0].start_s - watched_s > min(b.length_s for b in bursts)
            has_cuts = any(not burst.is_whole for watch in group for burst in watch.bursts)
            readings.append(replace(found, cannot_pass=_UNSEEN) if has_room or has_cuts else found)
    return readings


def _bound(limit: Limit, watch: _Watch, burst: _Burst) -> Reading:
    """The period is at least the burst and the longer of the pauses beside it."""
    last_s = max((b.stop_s for b in watch.bursts if b.stop_s <= burst.start_s), default=watch.start_s)
    next_s = min((b.start_s for b in watch.bursts if b.start_s >= burst.stop_s), default=watch.stop_s)
    period_s = burst.length_s + max(burst.start_s - last_s, next_s - burst.stop_s, 0.0)
    estimate = Estimate(burst.length_s / period_s, burst.error_s / period_s)
    if not burst.is_whole:
        cause = _CUT if burst.has_start or burst.has_stop else _ALWAYS_ON
        return Reading(estimate, cannot_pass=cause, cannot_fail=cause)
    needed_s = math.ceil((burst.length_s + burst.error_s) / (limit.high or 1))
    cause = f"one burst shows no period: record two, or {needed_s} s after one"
    return Reading(estimate, cannot_pass=_LOST if burst.lost_s else "", cannot_fail=cause)
