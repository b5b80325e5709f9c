"""DSC transmitters from IQ, and encoders from audio."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from ...dsp.dsc.modulator import AUDIO_CENTER_HZ, VHF
from ...dsp.estimates import Estimate
from ..observing.records import Observation
from ..results import Limit, Method, Plot, Report, Result, not_measured
from ..standards.dsc import (
    HF_POWER_DBM,
    MOST_LEVEL_CHANGE_DB,
    RADIO_FREQUENCY_UNCERTAINTY,
    REDUCED_POWER_DBM,
    TRANSIENT_HZ,
)
from .dsc_calls import ticked_calls
from .dsc_coding import BandName, call_of, judge_calls
from .dsc_noise import judge_adjacent, residual_readings
from .evidence import (
    Column,
    Evidence,
    column,
    flawed,
    judge_column,
    judge_level,
    reference_error,
    scaled,
    with_brief_extremes,
    without_accidents,
)
from .rule import Reading, Terms, joined, judge, worst_of

_KINDS = ("keying", "tone", "dots", "call", "unread")
# On MF/HF a steady carrier this near the middle of the tones, or this far from it, is for tuning the antenna.
_TUNING_NEAR_HZ, _TUNING_FAR_HZ = 25.0, 500.0
# On VHF, a quarter of the way from one tone to the other.
_OTHER_TONE_HZ = 200.0
# A keying this much weaker than the strongest is another station's. The low setting is 24 dB down at most.
_FOREIGN_DB = 27.0
# A VHF signal needs a passband of this reach, and one that cuts into it makes its size ripple by this share.
_LEAST_REACH_HZ, _MOST_RIPPLE = 10e3, 0.02
# The middle of a modulated keying is known to about this.
_AT_CENTRE_HZ = 100.0
_NARROW = "the passband is too narrow for the signal: record at 48 kS/s or more, with no narrow filter"
_NO_CENTRE = "the assigned frequency is not known: give --center, and --frequency if it is not a usual one"
# A call from an encoder on a cable shows the balance better than this, and one off the air does not.
_CABLED_BALANCE_DB = 0.12
_RECEIVERS_AUDIO = (
    "this may be a receiver's audio, whose filters tilt the tones: record steady B and Y by cable"
)
_NEEDS = "needs a steady {} or a call"


@dataclass(frozen=True)
class _Subject:
    """All that one transmitter or encoder sent."""

    band: BandName
    is_iq: bool
    keyings: list[Observation]
    tones: dict[str, list[Observation]]
    """Steady "b" and "y"."""
    dots: list[Observation]
    calls: list[Observation]
    unread: list[Observation]

    @property
    def signal(self) -> str:
        return f"dsc-{self.band}"


def add_results(evidence: Evidence, report: Report) -> None:
    subjects = [
        subject
        for band in ("hf", "vhf")
        for is_iq in (True, False)
        if (subject := _subject(evidence, band, is_iq, report))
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


def _subject(evidence: Evidence, band: BandName, is_iq: bool, report: Report) -> _Subject | None:
    records = [
        each for each in evidence.of(f"dsc-{band}", *_KINDS) if evidence.stream_of(each).is_iq == is_iq
    ]
    records = _without_foreign(_without_dc(evidence, records), report)
    if not records:
        return None
    keyings, steady, dots, calls, unread = (
        [each for each in records if each.kind == kind] for kind in _KINDS
    )
    middles_hz = [each.values["mean_tone"].value for each in dots + calls if "mean_tone" in each.values]
    tones: dict[str, list[Observation]] = {"b": [], "y": []}
    for tone in steady:
        offset_hz = tone.values["tone"].value - (median(middles_hz) if middles_hz else 0)
        if band == "vhf" or not is_iq or _TUNING_NEAR_HZ < abs(offset_hz) < _TUNING_FAR_HZ:
            tones["b" if offset_hz > 0 else "y"].append(tone)
        else:
            report.notes.append(
                f"the carrier at {evidence.time_s(tone):.1f} s is neither B nor Y, and is taken for tuning"
            )
    if band == "vhf":
        tones = {name: _without_other_tones(evidence, found, report) for name, found in tones.items()}
    return _Subject(band, is_iq, keyings, tones, dots, calls, unread)


def _without_other_tones(evidence: Evidence, tones: list[Observation], report: Report) -> list[Observation]:
    """Beside a tone that is about right, one that is far off is more like a test tone, or hum."""

    def is_near(tone: Observation) -> bool:
        return abs(abs(tone.values["tone"].value) - VHF.shift_hz / 2) < _OTHER_TONE_HZ

    if not any(map(is_near, tones)):
        return tones
    for other in (tone for tone in tones if not is_near(tone)):
        hertz = other.values["tone"].value + AUDIO_CENTER_HZ
        report.reservations.append(
            f"a tone of {hertz:.0f} Hz at {evidence.time_s(other):.1f} s is not B or Y: record without it"
        )
    return list(filter(is_near, tones))


def _keying_of(record: Observation) -> tuple[int, float]:
    return record.stream, record.facts["keyed_s"]


def _without_dc(evidence: Evidence, records: list[Observation]) -> list[Observation]:
    """A carrier that stands still at the radio's centre is its DC, unless the transmitter is there too."""
    keyings = [each for each in records if each.kind == "keying" and "middle_hz" in each.values]
    still = {_keying_of(each) for each in keyings if each.facts["is_still"]}
    distances_hz = [
        abs(each.values["middle_hz"].value - evidence.stream_of(each).tuning_offset_hz)
        for each in keyings
        if _keying_of(each) not in still
    ]
    if min(distances_hz, default=0) < _AT_CENTRE_HZ:
        return records
    return [each for each in records if _keying_of(each) not in still]


def _without_foreign(records: list[Observation], report: Report) -> list[Observation]:
    levels = {
        _keying_of(each): each.values["output_power"].value
        for each in records
        if "output_power" in each.values
    }
    foreign = {key for key, level in levels.items() if level < max(levels.values()) - _FOREIGN_DB}
    if foreign:
        report.notes.append(
            f"left out: {len(foreign)} keyings over {_FOREIGN_DB:g} dB weaker than the strongest"
        )
    return [each for each in records if _keying_of(each) not in foreign]


def _result(evidence: Evidence, limit: Limit, subject: _Subject) -> Result:
    match limit.id:
        case "coding":
            return judge_calls(limit, subject.band, subject.is_iq, subject.calls, subject.unread)
        case "output_power":
            return _power(evidence, limit, subject)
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
            terms = Terms(doubt=_narrowness(evidence, subject), note=note, missing="needs a steady B or Y")
            return judge(subject.signal, limit, readings, terms)
        case "adjacent_channel_power":
            return judge_adjacent(evidence, limit, subject.dots, subject.calls)
        case _:
            return _transients(evidence, limit, subject)


def _nominal_hz(evidence: Evidence, record: Observation) -> float | None:
    return record.facts["nominal_hz"] and (evidence.options.frequency_hz or record.facts["nominal_hz"])


def _narrowness(evidence: Evidence, subject: _Subject) -> str:
    if subject.band == "hf" or not subject.is_iq:
        return ""
    reach_hz = min(
        (evidence.reach_hz(each, each.values["middle_hz"].value) for each in subject.keyings),
        default=math.inf,
    )
    ripples = [
        each.values["size_ripple"].value
        for each in subject.dots + subject.calls
        if "size_ripple" in each.values
    ]
    is_cut = evidence.bench.bandwidth_hz is None and ripples and median(ripples) > _MOST_RIPPLE
    return _NARROW if reach_hz < _LEAST_REACH_HZ or is_cut else ""


def _at_radio_frequency(
    evidence: Evidence, limit: Limit, subject: _Subject, found: Column, missing: str
) -> Result:
    """Readings count from the assigned frequency that the observer took, and each has its own limit."""
    groups: dict[float | None, list[Reading]] = {}
    for record, reading in zip(found.observations, found.readings, strict=True):
        groups.setdefault(_nominal_hz(evidence, record), []).append(
            scaled(reading, 1, record.facts["nominal_hz"] or 0)
        )
    results = [not_measured(subject.signal, limit, missing)]
    for nominal_hz, readings in groups.items():
        terms = Terms(
            reference_error(evidence.bench, nominal_hz or 0),
            "" if nominal_hz else _NO_CENTRE,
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
    differs = abs(estimate.value - best.value) > 3 * (estimate.uncertainty + best.uncertainty)
    return differs or estimate.uncertainty < 3 * best.uncertainty


def _of_both(subject: _Subject, tone: str, name: str, method: Method = Method.EACH) -> Column:
    """From steady tones; and from calls, where those show it about as well, or show something else."""
    steady = column(subject.tones[tone], name, method)
    calls, _ = without_accidents([each for each in subject.calls if f"{name}_{tone}" in each.values], name)
    clear = [reading.estimate for reading in steady.readings if not reading.cannot_pass]
    if best := min(clear, key=lambda estimate: estimate.uncertainty, default=None):
        calls = [each for each in calls if _adds_to(each.values[f"{name}_{tone}"], best)]
    readings = [flawed(each.values[f"{name}_{tone}"], each.flaws, name) for each in calls]
    return Column(steady.readings + readings, steady.observations + calls, steady.note)


def _tone(evidence: Evidence, limit: Limit, subject: _Subject) -> Result:
    name = limit.id[-1]
    found, missing = _of_both(subject, name, "tone", limit.method), _NEEDS.format(name.upper())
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


def _bit_rate(evidence: Evidence, limit: Limit, subject: _Subject) -> Result:
    """A short stretch that cannot be judged gives way to one that can."""
    found = column(subject.dots + subject.calls, limit.id)
    best = min(
        (reading.estimate.uncertainty for reading in found.readings if not reading.cannot_pass),
        default=math.inf,
    )
    readings = [
        reading
        for reading in found.readings
        if reading.estimate.uncertainty <= 3 * best
        or limit.excess(reading.estimate.value) > 2 * reading.estimate.uncertainty
    ]
    cure, missing = "record several seconds of dots", "needs dots or a call"
    terms = Terms(reference_error(evidence.bench, limit.high or 0), cure=cure, missing=missing)
    return judge_column(subject.signal, limit, replace(found, readings=readings), terms)


def _index(evidence: Evidence, limit: Limit, subject: _Subject) -> Result:
    b, y = (_of_both(subject, tone, "size", limit.method).readings for tone in "by")
    shortfall = "" if all(subject.tones.values()) else "the clause asks for both a steady B and a steady Y"
    terms = Terms(doubt=_narrowness(evidence, subject), shortfall=shortfall, missing=_NEEDS.format("B and Y"))
    return judge(subject.signal, limit, b + y, terms)


def _balance(limit: Limit, subject: _Subject) -> Result:
    """Each tone against the other, and against itself over time."""
    b, y = (_of_both(subject, tone, "size").readings for tone in "by")
    readings = []
    if b and y:
        high, low = (
            min(each, key=lambda reading: (bool(reading.cannot_pass), reading.estimate.uncertainty))
            for each in (b, y)
        )
        shares = (each.estimate.uncertainty / each.estimate.value for each in (high, low))
        ratio = Estimate(20 * math.log10(high.estimate.value / low.estimate.value), 8.7 * math.hypot(*shares))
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


def _power(evidence: Evidence, limit: Limit, subject: _Subject) -> Result:
    keyings, terms = subject.keyings, Terms(missing="the signal is too short")
    if subject.band == "vhf":
        return _vhf_power(evidence, limit, keyings, terms)
    # 5.2.2 measures on dots; 5.1.2 lets steady tones be sent at less.
    keyed = {_keying_of(each) for each in subject.dots + subject.calls}
    if not keyed:
        return not_measured(subject.signal, limit, "needs dots or a call")
    groups: dict[float | None, list[Observation]] = {}
    for keying in keyings:
        if _keying_of(keying) in keyed:
            groups.setdefault(_nominal_hz(evidence, keying), []).append(keying)
    results = [_hf_power(evidence, limit, *pair) for pair in groups.items()]
    return worst_of(results or [not_measured(subject.signal, limit, terms.missing)])


def _vhf_power(evidence: Evidence, limit: Limit, keyings: Sequence[Observation], terms: Terms) -> Result:
    reduced = replace(limit, low=REDUCED_POWER_DBM[0], high=REDUCED_POWER_DBM[1])
    own = reduced if evidence.options.reduced_power else limit
    found = with_brief_extremes(column(keyings, own.id, own.method), own, evidence.bench)
    result = judge_level("dsc-vhf", own, found, evidence.bench, terms)
    if result.verdict == "fail" and reduced.holds(result.value or 0):
        return replace(result, note=joined(result.note, "if this is the low setting, give --reduced-power"))
    return result


def _hf_power(
    evidence: Evidence, limit: Limit, nominal_hz: float | None, keyings: Sequence[Observation]
) -> Result:
    bounds = next(
        (dbm for (low_hz, high_hz), dbm in HF_POWER_DBM if low_hz <= (nominal_hz or 0) <= high_hz),
        (None, None),
    )
    own = replace(limit, low=bounds[0], high=bounds[1])
    result = judge_level("dsc-hf", own, column(keyings, limit.id), evidence.bench, Terms())
    if nominal_hz is None:
        return replace(
            result,
            limit=limit,
            verdict="inconclusive",
            note=f"the limit depends on the band, and {_NO_CENTRE}",
        )
    if bounds == (None, None):
        return replace(result, verdict="not-measured", note="5.2.3 gives no limit on this band")
    return result


def _transients(evidence: Evidence, limit: Limit, subject: _Subject) -> Result:
    """Each period has its own limit; the one that is used up most is shown."""
    results, seen = [], set[str]()
    for period, bound_hz in TRANSIENT_HZ.items():
        readings = []
        for keying in subject.keyings:
            shift_hz = (keying.facts["nominal_hz"] or 0) - (_nominal_hz(evidence, keying) or 0)
            for switch in (
                switch for switch in ("on", "between", "off") if f"{period}_{switch}" in keying.values
            ):
                reading = flawed(
                    keying.values[f"{period}_{switch}"].scaled(1, shift_hz), keying.flaws, limit.id
                )
                if evidence.reach_hz(keying, keying.values["middle_hz"].value) < 1.1 * bound_hz:
                    reading = replace(
                        reading,
                        cannot_pass="the passband is narrower than the limit: record at 96 kS/s or more",
                    )
                readings.append(reading)
                seen.add(switch)
        if readings:
            results.append(
                _period(evidence, replace(limit, low=-bound_hz, high=bound_hz), subject, period, readings)
            )
    if not results:
        return not_measured(
            subject.signal, limit, "needs the moment of switching on or off, well above the noise"
        )
    verdict = worst_of(results).verdict
    result = max(
        (each for each in results if each.verdict == verdict),
        key=lambda each: abs(each.value or 0) / (each.limit.high or 1),
    )
    if unseen := {"on", "off"} - seen:
        return replace(
            result, is_complete=False, note=joined(result.note, f"the switching {min(unseen)} was not seen")
        )
    return result


def _period(
    evidence: Evidence, limit: Limit, subject: _Subject, name: str, readings: list[Reading]
) -> Result:
    nominal_hz = _nominal_hz(evidence, subject.keyings[0])
    doubt = _narrowness(evidence, subject) if nominal_hz else _NO_CENTRE
    note = "the worst moment " + ("after the transient" if name == "settled" else f"of period {name}")
    result = judge(
        subject.signal,
        limit,
        readings,
        Terms(reference_error(evidence.bench, nominal_hz or 0), doubt, note=note),
    )
    if result.value is not None and limit.holds(result.value):
        return replace(result, value=max(result.least or 0, result.most or 0, key=abs))
    return result


def _describe(evidence: Evidence, subject: _Subject, report: Report) -> None:
    report.facts[subject.signal] = "a transmitter, from IQ" if subject.is_iq else "an encoder, from its audio"
    if subject.keyings:
        report.facts |= evidence.radio_facts(subject.keyings)
    calls = [call_of(record) for record in subject.calls]
    if calls:
        report.facts["Calls"] = "; ".join(list(dict.fromkeys(call.headline for call in calls))[:20])
        for field, title in (("telecommand", "Telecommands"), ("second_telecommand", "Second telecommands")):
            if names := {str(call.values[field]) for call in calls if call.ecc_ok and field in call.values}:
                report.facts[title] = ", ".join(sorted(names))
        report.tables[f"calls of annex A ({subject.signal})"] = list(ticked_calls(calls, subject.band))
    plots: dict[str, Plot] = {}
    for record in (*subject.dots, *subject.calls, *subject.keyings):
        plots = plots | {plot.title: plot for plot in record.plots if plot.title not in plots}
    report.plots += plots.values()
