"""The transmit chain: message, chips, bursts."""

from dataclasses import replace

import numpy as np

from ...codec.sgb import SgbMessage, compose
from ...codec.sgb.fields import TWO_WAY_FIELD
from ...codec.sgb.hex_text import from_id, sent_bits
from ...codec.sgb.message import CODE, corrected_to
from ...codec.sgb.rotation import in_turns, own_field
from ...dsp.arrays import Complexes, phasor
from ...dsp.sgb.modulator import CHIP_RATE, CHIPS, PULSES, Shape, modulate, spread
from ..common import burst_schedules
from ..common.burst_schedules import Schedule, start_times_s
from ..common.errors import SettingError, check_range
from ..common.frequency_plan import SGB_HZ
from ..common.harmless import objection_to
from ..common.waveform import Emission, Hazard, Waveform

MOST_BURSTS = 10_000
# Half-sine chips have the spectrum of MSK, with 99 % of the power within 1.2 chip rates of the carrier.
_OCCUPIED_CHIP_RATES = 1.3
# How far the longest pulse reaches beyond the burst.
_RAMP_CHIPS = 6


def bursts(
    message: SgbMessage | str | None = None,
    *,
    count: int = 1,
    period_s: float | None = None,
    self_test: bool | None = None,
    pulse: str = "half-sine",
    chip_rate: float = CHIP_RATE,
    offset_chips: float = 0.5,
    balance: float = 1.0,
    drift_hz_s: float = 0.0,
    seed: int | None = None,
) -> Waveform:
    """One burst or a train of a message; by default a test-coded one. Hex is sent bit for bit.

    Without `period_s`, a train keeps the schedule of its kind of beacon, and a composed message its order
    of rotating fields.
    """
    first = _first_message(compose() if message is None else message, self_test)
    if pulse not in PULSES:
        raise SettingError(f"the pulse is {' or '.join(PULSES)}, not {pulse!r}")
    check_range("count", count, 1, MOST_BURSTS)
    check_range("chip rate", chip_rate, 38_000, 38_800, "chips/s")
    check_range("I-Q offset", offset_chips, 0, 1, "chips")
    check_range("balance", balance, 0.25, 4)
    check_range("drift", drift_hz_s, -5000, 5000, "Hz/s")
    if period_s is not None:
        check_range("period", period_s, 1.02, 3600, "s")
    starts_s = start_times_s(_schedule(_heard(first)), count, period_s, seed)
    takes_turns = count > 1 and period_s is None and not isinstance(message, str)
    sent = in_turns(first, starts_s) if takes_turns else [first] * count
    shape = Shape(pulse, chip_rate, offset_chips, balance)
    emissions = {each: _emission(each, shape, drift_hz_s) for each in set(sent)}
    half_hz = _OCCUPIED_CHIP_RATES * chip_rate + abs(drift_hz_s) * CHIPS / chip_rate / 2
    return Waveform(
        "sgb",
        tuple(replace(emissions[each], start_s=at_s) for each, at_s in zip(sent, starts_s, strict=True)),
        SGB_HZ,
        half_width_hz=25e3,
        least_rate_hz=100e3,
        default_rate_hz=192e3,
        bit_rate=300.0,
        bands_hz=((-half_hz, half_hz),),
    )


def example(name: str) -> Waveform:
    return bursts()


def _first_message(message: SgbMessage | str, self_test: bool | None) -> SgbMessage:
    """Its bits are those to be sent, errors included."""
    if isinstance(message, str):
        bits, is_marked = sent_bits(message)
        return SgbMessage(bits, is_marked if self_test is None else self_test)
    if message.is_id_only:
        message = from_id(message)
    if self_test:
        message = own_field(message)
    return message if self_test is None else replace(message, self_test=self_test)


def _heard(sent: SgbMessage) -> SgbMessage:
    return corrected_to(sent.bits, CODE.correct(sent.bits.value), bool(sent.self_test))


def _schedule(message: SgbMessage) -> Schedule:
    if "cancellation" in message.values:
        return burst_schedules.CANCELLATION
    if message.values["beacon_type"] == "elt-dt":
        return burst_schedules.SECOND_GENERATION_ELT_DT
    if message.values["rotating_field"] == TWO_WAY_FIELD:
        return burst_schedules.SECOND_GENERATION_TWO_WAY
    return burst_schedules.SECOND_GENERATION


def _emission(sent: SgbMessage, shape: Shape, drift_hz_s: float) -> Emission:
    chips = spread(sent.bits, bool(sent.self_test))

    def render(rate_hz: float, start_s: float, frames: int) -> Complexes:
        samples = modulate(chips, shape, rate_hz, start_s, frames)
        if not drift_hz_s:
            return samples
        return samples * phasor(drift_hz_s / 2 * (start_s - 0.5 + np.arange(frames) / rate_hz) ** 2)

    heard = _heard(sent)
    objection = objection_to(heard)
    hazard = Hazard.REAL_BEACON if objection else Hazard.NONE
    duration_s, ramp_s = CHIPS / shape.chip_rate, _RAMP_CHIPS / shape.chip_rate
    return Emission(0.0, duration_s, render, heard, sent.hex or "", ramp_s, hazard, objection)
