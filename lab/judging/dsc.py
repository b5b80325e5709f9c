"""DSC transmitters from IQ, and encoders from audio."""

import math
from dataclasses import replace

from ...dsp.dsc.modulator import AUDIO_CENTER_HZ
from ...dsp.estimates import Estimate
from ..observing.state import DB_PER_SHARE
from ..results import Limit, Method, Plot, Report, Result, not_measured
from ..standards.dsc import MOST_LEVEL_CHANGE_DB, RADIO_FREQUENCY_UNCERTAINTY
from .dsc_calls import ticked_calls
from .dsc_coding import call_of, judge_calls
from .dsc_noise import judge_adjacent, residual_readings
from .dsc_subject import NO_CENTRE, Subject, narrowness, nominal_of, subject_of
from .dsc_transmitter import judge_power, judge_transients
from .evidence import (
    Column,
    Evidence,
    column,
    flawed,
    judge_column,
    reference_error,
    scaled,
    without_accidents,
)
from .rule import Reading, Terms, joined, judge, worst_of

# Chosen: a call from an encoder on a cable shows the balance better than this, and one off the air does not.
_CABLED_BALANCE_DB = 0.12
# Chosen: a reading with up to this many times the best one's uncertainty is judged beside it.
_ABOUT_AS_GOOD = 3
# Chosen: a call shows something else than a steady tone if they differ by this many of their uncertainties.
_DIFFERING = 3
# Chosen: a poor reading of the bit rate counts if it breaks the limit by this many of its uncertainties.
_SURELY_OUTSIDE = 2
# Chosen: the report names no more calls than this.
_CALLS_LISTED = 20
_RECEIVERS_AUDIO = (
    "this may be a receiver's audio, whose filters tilt the tones: record steady B and Y by cable"
)
_NEEDS = "needs a steady {} or a call"


def add_results(evidence: Evidence, report: Report) -> None:
    subjects = [
        subject
        for band in ("hf", "vhf")
        for is_iq in (True, False)
        if (subject := subject_of(evidence, band, is_iq, report))
    ]
    for subject in subjects:
        table = evidence.tables[subject.signal if subject.is_iq else f"{subject.signal} audio"]
        report.results += [_result(evidence, limit, subject) for limit in table.values()]
        _describe(evidence, subject, report)
    if not subjects:
        signal = next((name for name in evidence.options.signals if name in evidence.tables), "dsc-vhf")
        report.results += [
            not_measured(signal, limit, "no DSC signal was found")
            for limit in evidence.tables[signal].values()
        ]


def _result(evidence: Evidence, limit: Limit, subject: Subject) -> Result:
    match limit.id:
        case "coding":
            return judge_calls(limit, subject.band, subject.is_iq, subject.calls, subject.unread)
        case "output_power":
            return judge_power(evidence, limit, subject)
        case "frequency":
            found = column(subject.keyings, limit.id, limit.method)
            return _at_radio_frequency(evidence, limit, subject, found, "the signal is too short")
        case "tone_b" | "tone_y":
            return _tone(evidence, limit, subject)
        case "bit_rate":
            return _bit_rate(evidence, limit, subject)
        case "modulation_index":
            return _index(evidence, limit, subject)
        case "tone_balance":
            return _balance(limit, subject)
        case "residual_modulation":
            readings, note = residual_readings(
                evidence, limit, subject.tones["b"] + subject.tones["y"], subject.dots
            )
            terms = Terms(doubt=narrowness(evidence, subject), note=note, missing="needs a steady B or Y")
            return judge(subject.signal, limit, readings, terms)
        case "adjacent_channel_power":
            return judge_adjacent(evidence, limit, subject.dots, subject.calls)
        case "transient_frequency":
            return judge_transients(evidence, limit, subject)
        case _:
            records = [
                *subject.keyings,
                *subject.tones["b"],
                *subject.tones["y"],
                *subject.dots,
                *subject.calls,
            ]
            return judge_column(subject.signal, limit, column(records, limit.id, limit.method), Terms())


def _at_radio_frequency(
    evidence: Evidence, limit: Limit, subject: Subject, found: Column, missing: str
) -> Result:
    """Readings count from the assigned frequency that the observer took, and each has its own limit."""
    groups: dict[float | None, list[Reading]] = {}
    for record, reading in zip(found.observations, found.readings, strict=True):
        groups.setdefault(nominal_of(evidence, record), []).append(
            scaled(reading, 1, record.facts["nominal_hz"] or 0)
        )
    results = [not_measured(subject.signal, limit, missing)]
    for nominal_hz, readings in groups.items():
        terms = Terms(
            reference_error(evidence.bench, nominal_hz or 0),
            "" if nominal_hz else NO_CENTRE,
            note=found.note,
        )
        results.append(judge(subject.signal, _about(limit, nominal_hz), readings, terms))
    return worst_of(results)


def _about(limit: Limit, nominal_hz: float | None) -> Limit:
    if not nominal_hz:
        return limit
    return replace(
        limit,
        low=(limit.low or 0) + nominal_hz,
        high=(limit.high or 0) + nominal_hz,
        most_uncertainty=RADIO_FREQUENCY_UNCERTAINTY * nominal_hz,
    )


def _adds_to(estimate: Estimate, best: Estimate) -> bool:
    differs = abs(estimate.value - best.value) > _DIFFERING * (estimate.uncertainty + best.uncertainty)
    return differs or estimate.uncertainty < _ABOUT_AS_GOOD * best.uncertainty


def _of_both(subject: Subject, tone: str, name: str, method: Method = Method.EACH) -> Column:
    """From steady tones; and from calls, where those show it about as well, or show something else."""
    steady = column(subject.tones[tone], name, method)
    calls, _ = without_accidents([each for each in subject.calls if f"{name}_{tone}" in each.values], name)
    clear = [reading.estimate for reading in steady.readings if not reading.cannot_pass]
    if best := min(clear, key=lambda estimate: estimate.uncertainty, default=None):
        calls = [each for each in calls if _adds_to(each.values[f"{name}_{tone}"], best)]
    readings = [flawed(each.values[f"{name}_{tone}"], each.flaws, name) for each in calls]
    return Column(steady.readings + readings, steady.observations + calls, steady.note)


def _tone(evidence: Evidence, limit: Limit, subject: Subject) -> Result:
    name = limit.id[-1]
    found = _of_both(subject, name, "tone", limit.method)
    missing = _NEEDS.format(name.upper())
    if subject.is_iq and subject.band == "hf":
        result = _at_radio_frequency(evidence, limit, subject, found, missing)
    else:
        terms = Terms(reference_error(evidence.bench, limit.high or 0), missing=missing)
        result = judge_column(subject.signal, limit, found.scaled(1, AUDIO_CENTER_HZ), terms)
    if found.readings and not subject.tones[name]:
        return replace(
            result,
            is_complete=False,
            note=joined(result.note, "a call's mean, where the clause asks for a steady tone"),
        )
    return result


def _bit_rate(evidence: Evidence, limit: Limit, subject: Subject) -> Result:
    """A short stretch that cannot be judged gives way to one that can."""
    found = column(subject.dots + subject.calls, limit.id)
    best = min(
        (reading.estimate.uncertainty for reading in found.readings if not reading.cannot_pass),
        default=math.inf,
    )
    readings = [
        reading
        for reading in found.readings
        if reading.estimate.uncertainty <= _ABOUT_AS_GOOD * best
        or limit.excess(reading.estimate.value) > _SURELY_OUTSIDE * reading.estimate.uncertainty
    ]
    cure, missing = "record several seconds of dots", "needs dots or a call"
    terms = Terms(reference_error(evidence.bench, limit.high or 0), cure=cure, missing=missing)
    return judge_column(subject.signal, limit, replace(found, readings=readings), terms)


def _index(evidence: Evidence, limit: Limit, subject: Subject) -> Result:
    b, y = (_of_both(subject, tone, "size", limit.method).readings for tone in "by")
    shortfall = "" if all(subject.tones.values()) else "the clause asks for both a steady B and a steady Y"
    terms = Terms(doubt=narrowness(evidence, subject), shortfall=shortfall, missing=_NEEDS.format("B and Y"))
    return judge(subject.signal, limit, b + y, terms)


def _balance(limit: Limit, subject: Subject) -> Result:
    """Each tone against the other, and against itself over time."""
    b, y = (_of_both(subject, tone, "size").readings for tone in "by")
    readings = []
    if b and y:
        high, low = (
            min(each, key=lambda reading: (bool(reading.cannot_pass), reading.estimate.uncertainty))
            for each in (b, y)
        )
        shares = (each.estimate.uncertainty / each.estimate.value for each in (high, low))
        ratio_db = 20 * math.log10(high.estimate.value / low.estimate.value)
        ratio = Estimate(ratio_db, DB_PER_SHARE * math.hypot(*shares))
        excuse = high.cannot_fail or low.cannot_fail
        if ratio.uncertainty > _CABLED_BALANCE_DB and not (subject.tones["b"] and subject.tones["y"]):
            excuse = excuse or _RECEIVERS_AUDIO
        readings = [Reading(ratio, (), high.cannot_pass or low.cannot_pass, excuse)]
    balance = judge(subject.signal, limit, readings, Terms(missing=_NEEDS.format("B and Y")))
    own = replace(limit, label="Change of a tone's level", low=None, high=MOST_LEVEL_CHANGE_DB)
    records = [*subject.tones["b"], *subject.tones["y"], *subject.dots, *subject.calls]
    changes = column(records, "level_change")
    steadiness = judge_column(
        subject.signal, own, changes, Terms(note="the level changes during a transmission")
    )
    return worst_of([balance, steadiness]) if steadiness.verdict in ("fail", "inconclusive") else balance


def _describe(evidence: Evidence, subject: Subject, report: Report) -> None:
    report.facts[subject.signal] = "a transmitter, from IQ" if subject.is_iq else "an encoder, from its audio"
    if subject.keyings:
        report.facts |= evidence.radio_facts(subject.keyings)
    calls = [call_of(record) for record in subject.calls]
    if calls:
        report.facts["Calls"] = "; ".join(
            list(dict.fromkeys(call.headline for call in calls))[:_CALLS_LISTED]
        )
        for field, title in (("telecommand", "Telecommands"), ("second_telecommand", "Second telecommands")):
            if names := {str(call.values[field]) for call in calls if call.ecc_ok and field in call.values}:
                report.facts[title] = ", ".join(sorted(names))
        report.tables[f"calls of annex A ({subject.signal})"] = list(ticked_calls(calls, subject.band))
    plots: dict[str, Plot] = {}
    for record in (*subject.dots, *subject.calls, *subject.keyings):
        plots = plots | {plot.title: plot for plot in record.plots if plot.title not in plots}
    report.plots += plots.values()
