"""First-generation beacons: from the bursts to the table of results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...dsp.beacon.shapes import blur_s
from ...dsp.estimates import Estimate
from ..observing.bursts import LEAST_LONG_BITS
from ..observing.records import Observation
from ..observing.state import GAIN_CHANGE, OFF_CENTRE
from ..results import Limit, Method, Report, Result, not_measured
from ..standards.beacons import SHORT_MESSAGE_S
from .beacon_choice import choose, with_lost_bits, without_rests
from .beacon_coding import content_of, identity_of, judge_coding
from .beacon_periods import judge_periods
from .beacon_runs import STABILITIES, Run, channel_deviations, judge_frequency, judge_stability, split_runs
from .beacon_summary import describe
from .evidence import (
    Column,
    Evidence,
    column,
    flawed,
    judge_column,
    judge_level,
    reference_error,
    widened,
    with_brief_extremes,
)
from .masks import judge_mask
from .rule import Reading, Terms, judge, worst_of

_DEVIATIONS = ("phase_positive", "phase_negative")
_EDGES = ("rise_time", "fall_time", "symmetry")
_WIDER = "give it a stronger signal, and record at 48 kS/s or more with no narrow filter"
_CUT = "the capture cuts the burst short, or the burst has a hole in it"
_STRAY = "a carrier on its frequency, but at another level, stays on too long: record again on a quiet bench"
_ONE_SIDED = "the deviation changes, and breaks the limit if only this side does: look at the phase plot"
# Tuned on `verdicts`: an AGC with this much range lifts DC and noise until a carrier is not seen to begin.
# Higher passes a stuck carrier that was not seen.
_HIDING_GAIN_DB = 10.0
# Derived: a pass needs the mask's outermost step, which begins at 24 kHz, and 1 kHz of it.
_MASK_REACH_HZ = 25e3
# Tuned on `verdicts`: a filter that bends an edge's size by some share moves its time by up to this many such
# shares. Lower gives wrong verdicts behind a narrow filter.
_BLUR_OVER_DIP = 3.0
# Chosen: a filter blurs both edges alike, which moves their crossings by only this share of the blur.
_SKEW_SHARE = 0.1
# Chosen: where noise alone takes this share of the allowance, the whole message stands in for its first 15
# bits.
_NOISY_SHARE = 0.45
# Chosen: it does so only if those bits are this many times as uncertain as it is.
_NOISIER = 1.5
# Chosen: the two must also agree within this many of that uncertainty.
_AGREEING = 1.5
# Chosen: a carrier that begins within this of a burst is that burst's own, and has stayed on.
_SAME_START_S = 0.05
# Derived: the uncertainty of a long carrier's length, whose end is looked for every 0.25 s.
_CARRIER_ERROR_S = 0.3
# Chosen: the uncertainty of any other keying's length: two of the longest legal ramps.
_KEYING_ERROR_S = 0.01


@dataclass(frozen=True)
class _Subject:
    """All keyings of the beacon under test."""

    bursts: list[Observation]
    unread: list[Observation]
    carriers: list[Observation]
    strays: list[Observation]
    """Carriers that may be its own."""
    runs: list[Run]
    """Without self-tests."""


def add_results(evidence: Evidence, report: Report) -> None:
    subject = _subject(evidence, report)
    report.results += [
        _result(evidence, limit, subject, report) for limit in evidence.tables["beacon"].values()
    ]
    if subject.bursts:
        describe(evidence, subject.bursts, subject.runs, report)


def _subject(evidence: Evidence, report: Report) -> _Subject:
    choice = choose(
        evidence, evidence.of("beacon", "burst", "unread", "carrier"), partial(identity_of, evidence)
    )
    report.notes += [f"left out: {count} of {name}" for name, count in choice.others.items()]
    if evidence.options.expect_hex is None and any(name.startswith("beacon") for name in choice.others):
        report.reservations.append("several beacons were heard: name the one under test with --expect-hex")
    bursts, unread, carriers = (
        [each for each in choice.own if each.kind == kind] for kind in ("burst", "unread", "carrier")
    )
    # A keying that an end of the capture cuts is nobody's fault.
    unread = [each for each in unread if not each.facts["cut"]]
    regular = [
        each
        for each in without_rests(choice.own)
        if (each.kind == "burst" and not content_of(evidence, each).message.self_test)
        or (each.kind == "unread" and not each.facts["cut"] and bursts)
    ]
    return _Subject(with_lost_bits(bursts), unread, carriers, choice.strays, split_runs(evidence, regular))


def _result(evidence: Evidence, limit: Limit, subject: _Subject, report: Report) -> Result:
    name = limit.id
    bursts = [burst for burst in subject.bursts if evidence.stream_of(burst).is_iq]
    if name == "coding" and (subject.bursts or subject.unread):
        return judge_coding(evidence, limit, subject.bursts, len(subject.unread))
    if name == "continuous_carrier" and (bursts or subject.carriers):
        return _longest_carrier(limit, bursts + subject.unread + subject.carriers, subject.strays)
    if not subject.bursts:
        reason = "no keying could be read" if subject.unread else "no 406 MHz burst was found"
        return not_measured("beacon", limit, reason)
    if name == "repetition_period":
        return judge_periods(evidence, limit, subject.runs)
    if name == "bit_rate":
        return _timed(evidence, limit, _by_method(limit, bursts or subject.bursts))
    if not bursts:
        return not_measured("beacon", limit, "a receiver's audio does not show this: record IQ")
    if name == "frequency":
        report.deviations += channel_deviations(evidence, limit)
        return judge_frequency(evidence, limit, split_runs(evidence, bursts), evidence.options.beacon_hz)
    if name in STABILITIES:
        return judge_stability(evidence, limit, subject.runs)
    if name == "spectrum_mask":
        return judge_mask(evidence, limit, bursts, _MASK_REACH_HZ, report)
    if name in SHORT_MESSAGE_S:
        return _lengths(evidence, limit, bursts, subject.carriers)
    return _shape(evidence, limit, bursts)


def _shape(evidence: Evidence, limit: Limit, bursts: list[Observation]) -> Result:
    """What each burst shows by itself, under the name that is the limit's ID."""
    if limit.id == "modulation_sense":
        return _sense(limit, bursts)
    found = _by_method(limit, bursts)
    if limit.id == "output_power":
        levels = with_brief_extremes(found[0], limit, evidence.bench)
        return judge_level("beacon", limit, levels, evidence, Terms())
    if limit.id in _EDGES:
        return _edges(evidence, limit, *found)
    if limit.unit == "s":
        return _timed(evidence, limit, found)
    if limit.id in _DEVIATIONS:
        return _deviation(limit, found[0])
    return judge_column("beacon", limit, found[0], Terms(missing=_CUT))


def _deviation(limit: Limit, found: Column) -> Result:
    cure = f"give it a stronger signal; if it lies near the centre, {OFF_CENTRE}"
    readings = [_with_one_sided_change(limit, reading) for reading in found.readings]
    return judge_column("beacon", limit, replace(found, readings=readings), Terms(cure=cure, missing=_CUT))


def _with_one_sided_change(limit: Limit, reading: Reading) -> Reading:
    """The carrier is followed between the two deviations, so a change in one is shared out among both."""
    low, high = (end.value for end in reading.extremes)
    if limit.holds(2 * low - high) and limit.holds(2 * high - low):
        return reading
    return replace(reading, cannot_pass=reading.cannot_pass or _ONE_SIDED)


def _sense(limit: Limit, bursts: list[Observation]) -> Result:
    """What spoils the bits may invert them."""
    readings = [
        flawed(Estimate(-1), burst.flaws, "coding") if burst.facts["inverted"] else Reading(Estimate(1))
        for burst in bursts
    ]
    is_inverted = any(burst.facts["inverted"] for burst in bursts)
    note = "swapped I and Q in the capture look the same" if is_inverted else ""
    return judge("beacon", limit, readings, Terms(note=note))


def _by_method(limit: Limit, bursts: list[Observation]) -> tuple[Column, str]:
    """The readings, and what they lack."""
    if limit.method is not Method.FIRST_15_BITS:
        return column(bursts, limit.id, limit.method), ""
    whole = column(bursts, limit.id)
    readings = []
    shortfall = ""
    for burst, reading in zip(whole.observations, whole.readings, strict=True):
        first = burst.values.get(f"first_15_{limit.id}")
        if first is None or _is_lost_in_noise(first, reading.estimate, limit):
            shortfall = "from the whole message, as the capture does not show the first 15 bits well enough"
            readings.append(reading)
        else:
            readings.append(replace(reading, estimate=first))
    return replace(whole, readings=readings), shortfall


def _is_lost_in_noise(first: Estimate, whole: Estimate, limit: Limit) -> bool:
    """Whether the whole message says the same as its first 15 bits, and says it better."""
    tolerable = max(_NOISY_SHARE * (limit.most_uncertainty or math.inf), _NOISIER * whole.uncertainty)
    has_same_verdict = limit.holds(first.value) == limit.holds(whole.value)
    agrees = abs(first.value - whole.value) < _AGREEING * first.uncertainty
    return first.uncertainty > tolerable and has_same_verdict and agrees


def _timed(evidence: Evidence, limit: Limit, found: tuple[Column, str]) -> Result:
    terms = Terms(reference_error(evidence.bench, limit.high or 0), missing=_CUT, shortfall=found[1])
    return judge_column("beacon", limit, found[0], terms)


def _edges(evidence: Evidence, limit: Limit, found: Column, shortfall: str) -> Result:
    """Each reading is at least as uncertain as the radio's filter can make it."""
    readings = []
    cure = _WIDER
    for burst, reading in zip(found.observations, found.readings, strict=True):
        own = reading.estimate.uncertainty
        if limit.id == "symmetry":
            slower_s = max(burst.values["rise_time"].value, burst.values["fall_time"].value)
            blur = _SKEW_SHARE * _blur_s(evidence, burst, slower_s) * burst.values["bit_rate"].value
        else:
            blur = _blur_s(evidence, burst, reading.estimate.value)
            if evidence.bench.bandwidth_hz is None and blur > own:
                cure = "a filter seems to blur the edges: record at 48 kS/s or more, or declare bandwidth_hz"
        readings.append(widened(reading, math.sqrt(max(blur**2 - own**2, 0))))
    terms = Terms(cure=cure, missing=_CUT, shortfall=shortfall)
    return judge_column("beacon", limit, replace(found, readings=readings), terms)


def _blur_s(evidence: Evidence, burst: Observation, edge_s: float) -> float:
    """What the radio's filter may add to an edge: by its declared width, or by the dip in the edge's size."""
    if evidence.bench.bandwidth_hz is None:
        return edge_s * min(_BLUR_OVER_DIP * max(burst.values["edge_dip"].value, 0), 1)
    return blur_s(edge_s, evidence.declared_reach_hz(burst, burst.values["carrier_hz"].value))


def _lengths(
    evidence: Evidence, limit: Limit, bursts: list[Observation], carriers: list[Observation]
) -> Result:
    """Short and long messages each have their own limit."""
    low, high = SHORT_MESSAGE_S[limit.id]
    results = []
    for own, is_short in ((limit, False), (replace(limit, low=low, high=high), True)):
        alike = [burst for burst in bursts if (len(burst.facts["bits"]) < LEAST_LONG_BITS) == is_short]
        if alike:
            # Bursts of the other length count towards the number that the clause asks for.
            wanted = replace(own, least_count=own.least_count - len(bursts) + len(alike))
            results.append(replace(_timed(evidence, wanted, (column(alike, limit.id), "")), limit=own))
    stuck = [each for each in carriers if any(_begin_together(burst, each) for burst in bursts)]
    if stuck:
        readings = [Reading(Estimate(each.duration_s, _CARRIER_ERROR_S)) for each in stuck]
        results.append(judge("beacon", limit, readings, Terms(note="the carrier stays on after the message")))
    return worst_of(results)


def _begin_together(burst: Observation, carrier: Observation) -> bool:
    return 0 <= burst.time_s - carrier.time_s + _SAME_START_S < 2 * _SAME_START_S


def _longest_carrier(limit: Limit, keyings: Sequence[Observation], strays: Sequence[Observation]) -> Result:
    longest = max(keyings, key=lambda keying: keying.duration_s)
    error_s = _CARRIER_ERROR_S if longest.kind == "carrier" else _KEYING_ERROR_S
    is_open = any(each.kind == "carrier" and each.facts["cut"] for each in keyings)
    doubt = "a carrier is still on at an end of the capture: record for longer" if is_open else ""
    if any(abs(each.values.get("gain_change_db", Estimate(0)).value) > _HIDING_GAIN_DB for each in keyings):
        doubt = doubt or GAIN_CHANGE
    if not all(limit.holds(each.duration_s) for each in strays):
        doubt = doubt or _STRAY
    reading = Reading(Estimate(longest.duration_s, error_s), cannot_pass=doubt)
    return judge("beacon", limit, [reading], Terms())
