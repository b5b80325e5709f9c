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

# Derived: ideal dots swing by half the shift, and lose about 5 % of that in the lowpass.
_DOTS_SHARE = 0.47
# Derived: what a flat phase noise of 1 in each Hz gives at the discriminator's output, in Hz squared. On VHF
# the tones reach 1.6 kHz either side of their middle, and the index is 2.
_PHASE_NOISE_GAINS = {"dsc-hf": 7.5e8, "dsc-vhf": 1.5e9}
# Chosen: about how many independent values of the noise the discriminator gives in a second.
_FREEDOM_A_SECOND = {"dsc-hf": 600, "dsc-vhf": 1000}
# Chosen: about how many one look at the adjacent channel gives.
_FREEDOM_A_LOOK = 100
# Derived: more looks at the signal gain nothing, as the quiet has only about so many.
_MOST_LOOKS = 30
# Tuned on `verdicts`: with more noise than this in it, a figure is only a bound. Higher lets noise decide.
_MOST_NOISE_SHARE = 0.7
# Chosen: it is also only a bound with more error than this, which is 2.6 dB of the 3 dB that are allowed.
_MOST_ERROR_SHARE = 0.45
# Chosen: the uncertainty that a bound is given, far over any allowance.
_BOUND_ERROR_DB = 10
# Tuned on `verdicts`: the noise that is taken out is known to this share. Lower gives wrong verdicts on weak
# signals.
_NOISE_ERROR_SHARE = 0.15
# Chosen: the uncertainty that remains without any noise.
_LEAST_ERROR_DB = 0.3
# Chosen: what the radio may have added excuses a figure only if it is more than this share of it.
_TELLING_SHARE = 0.05
# Chosen: the radio's part in the adjacent channel is only an estimate, so it counts for a fifth more.
_EXCUSE_MARGIN = 1.2
# Tuned on `verdicts`: a coarse converter's lines gather unevenly: they put up to this many times their mean
# into one figure. Lower fails a device for them.
_UNEVEN = 12.0
# Chosen: a figure with nothing in it is reported as -200 dB.
_LEAST_POWER = 1e-20
_ADDED_LINE = "a line beside the tone may be the bench's: record again with quiet about it, tuned elsewhere"
_OUTER_LINE = (
    "lines over 1.2 kHz away, such as a leaking carrier, may break the limit: use a modulation meter"
)
_COARSE = "the converter's steps can cause this: raise the gain, or record with more bits"


def _decibels(power: float) -> float:
    return 10 * math.log10(max(power, _LEAST_POWER))


def _less_noise_db(total: float, noise: float, unsure: float, freedom: float) -> Estimate:
    """A power without the capture's noise. `unsure` is a further part that may be noise."""
    scatter = 2 / math.sqrt(max(freedom, 1))
    if noise > _MOST_NOISE_SHARE * total:
        return Estimate(_decibels(total), _BOUND_ERROR_DB, is_bound=True)
    rest = total - noise
    error = math.hypot(scatter * math.sqrt(total**2 - rest**2), _NOISE_ERROR_SHARE * noise, unsure)
    if error > _MOST_ERROR_SHARE * rest:
        return Estimate(_decibels(total), _BOUND_ERROR_DB, is_bound=True)
    return Estimate(_decibels(rest), -_decibels(1 - error / rest)).widened(_LEAST_ERROR_DB)


def _excused(reading: Reading, limit: Limit, share: float, excuse: str) -> Reading:
    """It cannot fail if it would hold without a share of the reference that the radio may have added."""
    value = reading.estimate.value
    is_telling = share > _TELLING_SHARE * 10 ** (value / 10)
    if is_telling and limit.holds(_decibels(10 ** ((value - reading.estimate.uncertainty) / 10) - share)):
        return replace(reading, cannot_fail=reading.cannot_fail or excuse)
    return reading


def residual_readings(
    evidence: Evidence, limit: Limit, tones: Sequence[Observation], dots: Sequence[Observation]
) -> tuple[list[Reading], str]:
    """One reading for each steady tone, and a note on them."""
    found = column(tones, limit.id)
    levels_hz = [each.values["dots_hz"].value for each in dots if not each.flaws]
    readings = []
    for tone, reading in zip(found.observations, found.readings, strict=True):
        keying = VHF if tone.signal == "dsc-vhf" else HF
        dots_hz = fmean(levels_hz) if levels_hz else _DOTS_SHARE * keying.shift_hz
        readings.append(_residual(evidence, limit, tone, reading, dots_hz))
    return readings, joined("" if levels_hz else "against ideal dots, as none were recorded", found.note)


def _residual(
    evidence: Evidence, limit: Limit, tone: Observation, reading: Reading, dots_hz: float
) -> Reading:
    """A steady tone's deviation in dB against that of dots, less the noise and with the bench's excuses."""

    def power(name: str) -> float:
        return (tone.values[name].value / dots_hz) ** 2

    total, hiss, added_hiss, added = map(power, (limit.id, "hiss_hz", "added_hiss_hz", "added_hz"))
    # Lines in the size may be added ones, such as DC, or the device's own hum on its level.
    unsure = 0.0 if "has_clean_quiet" in tone.values else min(added - added_hiss, max(total - hiss, 0))
    noise = min(added_hiss, hiss)
    freedom = _FREEDOM_A_SECOND[tone.signal] * tone.duration_s
    reading = replace(reading, estimate=_less_noise_db(total, noise, unsure, freedom))
    if reading.estimate.is_bound and unsure > noise:
        reading = replace(reading, cannot_fail=reading.cannot_fail or _ADDED_LINE)
    outer = power("outer_hz") if "outer_hz" in tone.values else 0.0
    if outer and not limit.holds(_decibels(max(total - noise, 0) + outer)):
        reading = replace(reading, cannot_pass=reading.cannot_pass or _OUTER_LINE)
    if "is_coarse" in tone.values:
        gathered = power("converter_hz") if "converter_hz" in tone.values else 0.0
        reading = _excused(reading, limit, max(_UNEVEN * added, gathered), _COARSE)
    if evidence.stream_of(tone).is_iq:
        most = evidence.phase_noise_density * _PHASE_NOISE_GAINS[tone.signal] / dots_hz**2
        excuse = f"the radio's phase noise may cause this: {QUIETER_RADIO}"
        reading = _excused(reading, limit, min(most, max(hiss - added_hiss, 0)), excuse)
    return reading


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
    freedom = _FREEDOM_A_LOOK * min(looks, _MOST_LOOKS)
    reading = replace(reading, estimate=_less_noise_db(total, noise, unsure, freedom))
    bench = evidence.bench
    most = math.inf
    if bench.phase_noise_dbc_hz is not None and bench.spur_dbc is not None:
        most = evidence.phase_noise_density * part("width_hz") + 10 ** (bench.spur_dbc / 10)
    synthesiser = min(part("phase_noise"), most)
    # The quiet holds a converter's whole error only where noise spreads it.
    is_spread = noise > 0 and "is_coarse" not in record.values
    converter = 0.0 if is_spread else _UNEVEN * part("converter")
    excuse = (
        _COARSE if converter > synthesiser else f"the radio's synthesiser may cause this: {QUIETER_RADIO}"
    )
    return _excused(reading, limit, _EXCUSE_MARGIN * (synthesiser + converter), excuse)
