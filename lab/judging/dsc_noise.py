"""Residual modulation and adjacent channel power: figures that the bench's own noise adds to."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from ...dsp.dsc.modulator import HF, VHF
from ...dsp.estimates import Estimate
from ..observing.records import Observation
from ..observing.state import OFF_CENTRE
from ..results import Limit, Result
from ..standards.dsc import ADJACENT_REACH_HZ
from .evidence import QUIETER_RADIO, Evidence, column
from .rule import Reading, Terms, joined, judge

# Ideal dots lose about 5 % of their size in the lowpass.
_DOTS_SHARE = 0.47
# What a flat phase noise of 1 in each Hz gives at the discriminator's output, in Hz squared. On VHF the tones
# reach 1.6 kHz either side of their middle, and the index is 2.
_PHASE_NOISE_GAINS = {"dsc-hf": 7.5e8, "dsc-vhf": 1.5e9}
_FREEDOM_A_SECOND = {"dsc-hf": 600, "dsc-vhf": 1000}
# With more noise than this in it, or more error (2.6 dB), a figure is only a bound.
_MOST_NOISE_SHARE, _MOST_ERROR_SHARE = 0.7, 0.45
# A coarse converter's lines gather unevenly: they put up to this many times their mean into one figure.
_UNEVEN = 12.0
_ADDED_LINE = "a line beside the tone may be the bench's: record again with quiet about it, tuned elsewhere"
_OUTER_LINE = (
    "lines over 1.2 kHz away, such as a leaking carrier, may break the limit: use a modulation meter"
)
_COARSE = "the converter's steps can cause this: raise the gain, or record with more bits"


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-20))


def _less_noise_db(total: float, noise: float, unsure: float, freedom: float) -> Estimate:
    """A power without the capture's noise. `unsure` is a further part that may be noise."""
    scatter = 2 / math.sqrt(max(freedom, 1))
    if noise > _MOST_NOISE_SHARE * total:
        return Estimate(_decibels(total), 10, is_bound=True)
    rest = total - noise
    error = math.hypot(scatter * math.sqrt(total**2 - rest**2), 0.15 * noise, unsure)
    if error > _MOST_ERROR_SHARE * rest:
        return Estimate(_decibels(total), 10, is_bound=True)
    return Estimate(_decibels(rest), -_decibels(1 - error / rest)).widened(0.3)


def _excused(reading: Reading, limit: Limit, share: float, excuse: str) -> Reading:
    """It cannot fail if it would hold without a share of the reference that the radio may have added."""
    value = reading.estimate.value
    is_telling = share > 0.05 * 10 ** (value / 10)
    if is_telling and limit.holds(_decibels(10 ** ((value - reading.estimate.uncertainty) / 10) - share)):
        return replace(reading, cannot_fail=reading.cannot_fail or excuse)
    return reading


def residual_readings(
    evidence: Evidence, limit: Limit, tones: Sequence[Observation], dots: Sequence[Observation]
) -> tuple[list[Reading], str]:
    """And a note."""
    found, readings = column(tones, limit.id), []
    levels_hz = [each.values["dots_hz"].value for each in dots if not each.flaws]
    for tone, reading in zip(found.observations, found.readings, strict=True):
        dots_hz = (
            fmean(levels_hz)
            if levels_hz
            else _DOTS_SHARE * (VHF if tone.signal == "dsc-vhf" else HF).shift_hz
        )
        names = (limit.id, "hiss_hz", "added_hiss_hz", "added_hz")
        total, hiss, added_hiss, added = ((tone.values[name].value / dots_hz) ** 2 for name in names)
        # Lines in the size may be added ones, such as DC, or the device's own hum on its level.
        unsure = 0.0 if "has_clean_quiet" in tone.values else min(added - added_hiss, max(total - hiss, 0))
        noise, freedom = min(added_hiss, hiss), _FREEDOM_A_SECOND[tone.signal] * tone.duration_s
        reading = replace(reading, estimate=_less_noise_db(total, noise, unsure, freedom))
        if reading.estimate.is_bound and unsure > noise:
            reading = replace(reading, cannot_fail=reading.cannot_fail or _ADDED_LINE)
        outer = (tone.values.get("outer_hz", Estimate(0)).value / dots_hz) ** 2
        if outer and not limit.holds(_decibels(max(total - noise, 0) + outer)):
            reading = replace(reading, cannot_pass=reading.cannot_pass or _OUTER_LINE)
        if "is_coarse" in tone.values:
            gathered = (tone.values.get("converter_hz", Estimate(0)).value / dots_hz) ** 2
            reading = _excused(reading, limit, max(_UNEVEN * added, gathered), _COARSE)
        if evidence.stream_of(tone).is_iq:
            most = evidence.phase_noise_density * _PHASE_NOISE_GAINS[tone.signal] / dots_hz**2
            excuse = f"the radio's phase noise may cause this: {QUIETER_RADIO}"
            reading = _excused(reading, limit, min(most, max(hiss - added_hiss, 0)), excuse)
        readings.append(reading)
    return readings, joined("" if levels_hz else "against ideal dots, as none were recorded", found.note)


def judge_adjacent(
    evidence: Evidence, limit: Limit, dots: Sequence[Observation], calls: Sequence[Observation]
) -> Result:
    def wide_enough(records: Sequence[Observation]) -> list[Observation]:
        seen = (each for each in records if limit.id in each.values)
        return [
            each
            for each in seen
            if evidence.declared_reach_hz(each, each.values["middle_hz"].value) > ADJACENT_REACH_HZ
        ]

    found = column(wide_enough(dots) or wide_enough(calls), limit.id)
    pairs = [
        (each, _adjacent(evidence, limit, each, reading))
        for each, reading in zip(found.observations, found.readings, strict=True)
    ]
    # What only one tuning shows, and may be the radio's, is the radio's.
    clear = {
        evidence.stream_of(each).center_hz for each, reading in pairs if limit.holds(reading.estimate.value)
    }
    readings = [
        reading
        for each, reading in pairs
        if not (
            reading.cannot_fail
            and not limit.holds(reading.estimate.value)
            and clear - {evidence.stream_of(each).center_hz}
        )
    ]
    terms = Terms(
        cure=f"use a radio with more range, and {OFF_CENTRE.replace('25', '50')}",
        note=joined("" if wide_enough(dots) else "from a call, not from dots", found.note),
        missing="needs dots or a call, recorded at 96 kS/s or more with no narrow filter",
    )
    return judge("dsc-vhf", limit, readings, terms)


def _adjacent(evidence: Evidence, limit: Limit, record: Observation, reading: Reading) -> Reading:
    def part(name: str) -> float:
        return record.values[f"adjacent_{name}"].value if f"adjacent_{name}" in record.values else 0.0

    total, looks = reading.estimate.value, record.values["looks"].value
    # An AGC makes the quiet louder than the noise under the signal, so that it is only a bound.
    noise = 0.0 if "gain_change_db" in record.values else part("quiet")
    unsure = part("floor") + min(part("quiet") - noise, total)
    reading = replace(reading, estimate=_less_noise_db(total, noise, unsure, 100 * min(looks, 30)))
    bench, most = evidence.bench, math.inf
    if bench.phase_noise_dbc_hz is not None and bench.spur_dbc is not None:
        most = evidence.phase_noise_density * part("width_hz") + 10 ** (bench.spur_dbc / 10)
    synthesiser = min(part("phase_noise"), most)
    # The quiet holds a converter's whole error only where noise spreads it.
    is_spread = noise > 0 and "is_coarse" not in record.values
    converter = 0.0 if is_spread else _UNEVEN * part("converter")
    excuse = (
        _COARSE if converter > synthesiser else f"the radio's synthesiser may cause this: {QUIETER_RADIO}"
    )
    return _excused(reading, limit, 1.2 * (synthesiser + converter), excuse)
