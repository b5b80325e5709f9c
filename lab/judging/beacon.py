"""First-generation beacons: from the bursts to the table of results."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...dsp.beacon.shapes import blur_s
from ...dsp.estimates import Estimate
from ..observing.records import Observation
from ..observing.state import GAIN_CHANGE, OFF_CENTRE
from ..results import Limit, Method, Plot, Report, Result, Trace, limit_lines, not_measured
from ..standards.beacons import SHORT_MESSAGE_S
from .beacon_choice import choose, with_lost_bits, without_rests
from .beacon_coding import content_of, identity_of, judge_coding
from .beacon_periods import judge_periods, periods_of
from .beacon_runs import STABILITIES, Run, channel_deviations, judge_frequency, judge_stability, split_runs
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

_EDGES = ("rise_time", "fall_time", "symmetry")
_WIDER = "give it a stronger signal, and record at 48 kS/s or more with no narrow filter"
_CUT = "the capture cuts the burst short, or the burst has a hole in it"
_STRAY = "a carrier on its frequency, but at another level, stays on too long: record again on a quiet bench"
_ONE_SIDED = "the deviation changes, and breaks the limit if only this side does: look at the phase plot"
# An AGC with this much range lifts DC and noise until a carrier is not seen to begin.
_HIDING_GAIN_DB = 10.0
# The outermost step of the mask begins at 24 kHz.
_MASK_REACH_HZ = 25e3
# A filter that bends an edge's size by some share moves its time by up to this many such shares.
_BLUR_OVER_DIP = 3.0
# Where noise alone takes this share of the allowance, the whole message stands in for its first 15 bits.
_NOISY_SHARE = 0.45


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
        _describe(evidence, subject, report)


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
    """What each burst shows by itself."""
    if limit.id == "modulation_sense":
        return _sense(limit, bursts)
    found = _by_method(limit, bursts)
    if limit.id == "output_power":
        levels = with_brief_extremes(found[0], limit, evidence.bench)
        return judge_level("beacon", limit, levels, evidence.bench, Terms())
    if limit.id in _EDGES:
        return _edges(evidence, limit, *found)
    if limit.unit == "s":
        return _timed(evidence, limit, found)
    cure = f"give it a stronger signal; if it lies near the centre, {OFF_CENTRE}"
    readings = [_with_one_sided_change(limit, reading) for reading in found[0].readings]
    return judge_column("beacon", limit, replace(found[0], readings=readings), Terms(cure=cure, missing=_CUT))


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
    whole, readings, stand_ins = column(bursts, limit.id), [], 0
    for burst, reading in zip(whole.observations, whole.readings, strict=True):
        first = burst.values.get(f"first_15_{limit.id}")
        if first is None or _is_lost_in_noise(first, reading.estimate, limit):
            stand_ins += 1
            readings.append(reading)
        else:
            readings.append(replace(reading, estimate=first))
    shortfall = (
        "from the whole message, as the capture does not show the first 15 bits well enough"
        if stand_ins
        else ""
    )
    return replace(whole, readings=readings), shortfall


def _is_lost_in_noise(first: Estimate, whole: Estimate, limit: Limit) -> bool:
    is_noisy = first.uncertainty > max(
        _NOISY_SHARE * (limit.most_uncertainty or math.inf), 1.5 * whole.uncertainty
    )
    agrees = limit.holds(first.value) == limit.holds(whole.value)
    return is_noisy and agrees and abs(first.value - whole.value) < 1.5 * first.uncertainty


def _timed(evidence: Evidence, limit: Limit, found: tuple[Column, str]) -> Result:
    terms = Terms(reference_error(evidence.bench, limit.high or 0), missing=_CUT, shortfall=found[1])
    return judge_column("beacon", limit, found[0], terms)


def _edges(evidence: Evidence, limit: Limit, found: Column, shortfall: str) -> Result:
    readings, cure = [], _WIDER
    for burst, reading in zip(found.observations, found.readings, strict=True):
        time_s = (
            max(burst.values[name].value for name in _EDGES[:2])
            if limit.id == "symmetry"
            else reading.estimate.value
        )
        if evidence.bench.bandwidth_hz is None:
            added_s = time_s * min(_BLUR_OVER_DIP * max(burst.values["edge_dip"].value, 0), 1)
            if added_s > reading.estimate.uncertainty and limit.id != "symmetry":
                cure = "a filter seems to blur the edges: record at 48 kS/s or more, or declare bandwidth_hz"
        else:
            added_s = blur_s(time_s, evidence.declared_reach_hz(burst, burst.values["carrier_hz"].value))
        # A filter blurs both edges alike, which moves their crossings by a small part of a bit.
        added = 0.1 * added_s * burst.values["bit_rate"].value if limit.id == "symmetry" else added_s
        readings.append(widened(reading, math.sqrt(max(added**2 - reading.estimate.uncertainty**2, 0))))
    terms = Terms(cure=cure, missing=_CUT, shortfall=shortfall)
    return judge_column("beacon", limit, replace(found, readings=readings), terms)


def _lengths(
    evidence: Evidence, limit: Limit, bursts: list[Observation], carriers: list[Observation]
) -> Result:
    """Short and long messages each have their own limit."""
    low, high = SHORT_MESSAGE_S[limit.id]
    results = []
    for own, is_short in ((limit, False), (replace(limit, low=low, high=high), True)):
        alike = [burst for burst in bursts if (len(burst.facts["bits"]) < 128) == is_short]
        if alike:
            # Bursts of the other length count towards the number that the clause asks for.
            wanted = replace(own, least_count=own.least_count - len(bursts) + len(alike))
            results.append(replace(_timed(evidence, wanted, (column(alike, limit.id), "")), limit=own))
    stuck = [
        each for each in carriers if any(0 <= burst.time_s - each.time_s + 0.05 < 0.1 for burst in bursts)
    ]
    if stuck:
        readings = [Reading(Estimate(each.duration_s, 0.3)) for each in stuck]
        results.append(judge("beacon", limit, readings, Terms(note="the carrier stays on after the message")))
    return worst_of(results)


def _longest_carrier(limit: Limit, keyings: Sequence[Observation], strays: Sequence[Observation]) -> Result:
    longest = max(keyings, key=lambda keying: keying.duration_s)
    is_long = longest.kind == "carrier"
    is_open = any(each.kind == "carrier" and each.facts["cut"] for each in keyings)
    doubt = "a carrier is still on at an end of the capture: record for longer" if is_open else ""
    if any(abs(each.values.get("gain_change_db", Estimate(0)).value) > _HIDING_GAIN_DB for each in keyings):
        doubt = doubt or GAIN_CHANGE
    if not all(limit.holds(each.duration_s) for each in strays):
        doubt = doubt or _STRAY
    reading = Reading(Estimate(longest.duration_s, 0.3 if is_long else 0.01), cannot_pass=doubt)
    return judge("beacon", limit, [reading], Terms())


def _describe(evidence: Evidence, subject: _Subject, report: Report) -> None:
    bursts = subject.bursts
    message = min((content_of(evidence, burst).message for burst in bursts), key=lambda each: each.is_damaged)
    report.facts["Beacon"] = "; ".join([message.headline, *message.describe()])
    report.facts["Bursts"] = f"{len(bursts)}"
    if len(subject.runs) > 1:
        report.facts["Bursts"] += f" in {len(subject.runs)} runs"
    if levels := [burst.values["cn0_dbhz"].value for burst in bursts if "cn0_dbhz" in burst.values]:
        report.facts["Bursts"] += f", at C/N0 = {np.median(levels):.0f} dB-Hz"
    report.facts |= evidence.radio_facts(bursts)
    drawn = next((burst.plots for burst in bursts if any(plot.title == "Phase" for plot in burst.plots)), ())
    report.plots[:0] = [plot for plot in drawn if not plot.title.startswith("Spectrum")]
    report.plots += _run_plots(evidence, subject.runs)
    report.tables["bursts"] = [_row(evidence, burst) for burst in bursts]


def _row(evidence: Evidence, burst: Observation) -> dict[str, object]:
    row: dict[str, object] = {
        "time_s": round(evidence.time_s(burst), 3),
        "hex": content_of(evidence, burst).message.hex,
    }
    center_hz = evidence.stream_of(burst).center_hz or 0
    for name in ("s1", "s2", "s3"):
        row[f"{name}_hz"] = round(burst.values[name].value + center_hz, 3) if name in burst.values else None
    return row


def _run_plots(evidence: Evidence, runs: Sequence[Run]) -> list[Plot]:
    """Of the six longest runs, each from its own start and about its own mean."""
    drifts, periods = [], []
    for number, run in enumerate(sorted(runs, key=len, reverse=True)[:6]):
        label = f"run from {evidence.time_s(run[0]):.0f} s ({number + 1})" if len(runs) > 1 else "run"
        gated = [burst for burst in run if "s2" in burst.values]
        if len(gated) > 2:
            minutes = np.array([evidence.time_s(burst) - evidence.time_s(run[0]) for burst in gated]) / 60
            hertz = np.array(
                [burst.values["s2"].value + (evidence.stream_of(burst).center_hz or 0) for burst in gated]
            )
            drifts.append(Trace(label, minutes, hertz - hertz.mean(), "points"))
        values = [period.estimate.value for period in periods_of(evidence, run)]
        if len(values) > 1:
            periods.append(Trace(label, list(range(2, len(values) + 2)), values, "points"))
    plots = []
    if drifts:
        plots.append(Plot("Frequency against time", "time (min)", "S2 from the mean (Hz)", tuple(drifts)))
    if periods:
        traces = (*periods, *limit_lines(periods[0].x, 47.5, 52.5))
        plots.append(Plot("Repetition period", "burst", "period (s)", traces))
    return plots
