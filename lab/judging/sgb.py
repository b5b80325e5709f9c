"""Second-generation beacons."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...codec.sgb import SgbMessage, parse_hex
from ..observing.records import Observation
from ..results import Limit, Report, Result, not_measured
from ..standards.sgb import SGB_HZ
from .beacon_choice import choose
from .evidence import QUIETER_RADIO, Evidence, column, flawed, judge_column, reference_error, scaled
from .masks import judge_mask
from .rule import Terms, judge, judge_faults

# Derived: a pass needs half of the mask's outer slope, which runs from 40 to 50 kHz.
_MASK_REACH_HZ = 45e3
# Tuned on `verdicts`: the chips need a passband of this reach to keep their shape. Lower fails the EVM for
# the radio's filter.
_CHIP_REACH_HZ = 55e3
# Tuned on `verdicts`: they need this much to be timed. Lower gives wrong verdicts behind a narrow filter.
_TIMING_REACH_HZ = 30e3
# Derived: a matched filter lets phase noise through over a band as wide as the chip rate.
_PHASE_NOISE_HZ = 38_400.0
# Chosen: phase noise excuses the EVM only if it may be more than this share of the error's power.
_TELLING_SHARE = 0.05
_NARROW = "the capture's passband distorts the chips: record at 200 kS/s or more, with no narrow filter"
_HIDDEN_FILTER = "the converter's steps hide whether the radio's filter causes this: declare bandwidth_hz"
_CUT = "the burst's ends are cut off, or lost in the noise"


def add_results(evidence: Evidence, report: Report) -> None:
    limits = evidence.tables["sgb"].values()
    expected = None if evidence.options.expect_hex is None else parse_hex(evidence.options.expect_hex)

    def identify(burst: Observation) -> tuple[str, bool]:
        """An expected ID may be only the first 15 digits."""
        return burst.facts["hex_id"], bool(expected and burst.facts["hex_id"].startswith(expected.hex_id))

    choice = choose(evidence, evidence.of("sgb", "burst"), identify)
    if not choice.own:
        report.results += [
            not_measured("sgb", limit, "no second-generation burst was decoded") for limit in limits
        ]
        return
    report.notes += [f"left out: {count} of {name}" for name, count in choice.others.items()]
    if choice.others and expected is None:
        report.reservations.append("several beacons were heard: name the one under test with --expect-hex")
    _describe(evidence, choice.own, report)
    report.results += [_result(evidence, limit, choice.own, expected, report) for limit in limits]


def _describe(evidence: Evidence, bursts: Sequence[Observation], report: Report) -> None:
    message = parse_hex(bursts[0].facts["hex"])
    report.facts["Beacon"] = "; ".join([message.headline, *message.describe()])
    report.facts["Bursts"] = f"{len(bursts)}, with {bursts[0].facts['pulse']} pulses"
    report.facts |= evidence.radio_facts(bursts)
    drawn = next((burst.plots for burst in bursts if len(burst.plots) > 1), ())
    report.plots += [plot for plot in drawn if not plot.title.startswith("Spectrum")]


def _result(
    evidence: Evidence,
    limit: Limit,
    bursts: Sequence[Observation],
    expected: SgbMessage | None,
    report: Report,
) -> Result:
    match limit.id:
        case "spectrum_mask":
            return judge_mask(evidence, limit, bursts, _MASK_REACH_HZ, report)
        case "coding":
            return _coding(limit, bursts, expected)
        case "frequency":
            return _frequency(evidence, limit, bursts)
        case _:
            return _chips(evidence, limit, bursts)


def _frequency(evidence: Evidence, limit: Limit, bursts: Sequence[Observation]) -> Result:
    shift_hz = (evidence.options.frequency_hz or SGB_HZ) - SGB_HZ
    limit = replace(limit, low=(limit.low or 0) + shift_hz, high=(limit.high or 0) + shift_hz)
    readings = [
        scaled(flawed(burst.values["carrier_hz"], burst.flaws, "carrier_hz"), 1, center_hz)
        for burst in bursts
        if (center_hz := evidence.stream_of(burst).center_hz)
    ]
    missing = "the capture's centre is not known: give --center"
    return judge("sgb", limit, readings, Terms(reference_error(evidence.bench, SGB_HZ), missing=missing))


def _chips(evidence: Evidence, limit: Limit, bursts: Sequence[Observation]) -> Result:
    found = column(bursts, limit.id)
    readings = []
    for burst, reading in zip(found.observations, found.readings, strict=True):
        reach_hz = evidence.reach_hz(burst, burst.values["carrier_hz"].value)
        if limit.id == "evm":
            excuse = _NARROW if reach_hz < _CHIP_REACH_HZ else _phase_noise_excuse(evidence, limit, burst)
            if "is_coarse" in burst.values and evidence.bench.bandwidth_hz is None:
                excuse = excuse or _HIDDEN_FILTER
            reading = replace(reading, cannot_fail=reading.cannot_fail or excuse)
        elif reach_hz < _TIMING_REACH_HZ:
            reading = replace(reading, cannot_pass=_NARROW, cannot_fail=_NARROW)
        readings.append(reading)
    terms = Terms(missing=_CUT)
    if limit.id in ("chip_rate", "burst_length"):
        terms = replace(terms, bench=reference_error(evidence.bench, limit.high or 0))
    return judge_column("sgb", limit, replace(found, readings=readings), terms)


def _phase_noise_excuse(evidence: Evidence, limit: Limit, burst: Observation) -> str:
    radios = min(burst.values["phase_evm"].value ** 2, evidence.phase_noise_density * _PHASE_NOISE_HZ)
    evm = burst.values["evm"]
    least_own = math.sqrt(max(evm.value**2 - radios, 0)) - evm.uncertainty / 2
    if limit.holds(least_own) and radios > _TELLING_SHARE * evm.value**2:
        return f"the radio's phase noise may cause this: {QUIETER_RADIO}"
    return ""


def _coding(limit: Limit, bursts: Sequence[Observation], expected: SgbMessage | None) -> Result:
    faults, doubts = [], []
    for text in dict.fromkeys(burst.facts["hex"] for burst in bursts):
        faults += _message_faults(parse_hex(text), expected)
    for burst in bursts:
        misfits = [flaw.text for flaw in burst.flaws if "carrier_hz" in flaw.spoils]
        if misfits:
            doubts += misfits
        elif burst.facts["inverted"]:
            faults.append("Q leads I, or the capture has them swapped")
        if burst.facts["wrong_bits"] and burst.facts["sure"]:
            fault = f"the BCH code shows wrong bits: {', '.join(map(str, burst.facts['wrong_bits']))}"
            excuses = [flaw.text for flaw in burst.flaws if "coding" in flaw.spoils]
            if excuses:
                doubts.append(f"{fault}, but {excuses[0]}")
            else:
                faults.append(fault)
        elif burst.facts["wrong_bits"]:
            doubts.append("the BCH code shows wrong bits, which may be noise: give it a stronger signal")
    return judge_faults("sgb", limit, len(bursts), faults, doubts, Terms())


def _message_faults(message: SgbMessage, expected: SgbMessage | None) -> Iterator[str]:
    yield from message.problems
    if expected is None:
        return
    for name, value in expected.values.items():
        if message.values.get(name) != value:
            yield f"{name} is {message.values.get(name)}, not {value}"
    if expected.is_short_id and not message.hex_id.startswith(expected.hex_id):
        yield f"the ID is {message.hex_id}, which does not begin with {expected.hex_id}"
