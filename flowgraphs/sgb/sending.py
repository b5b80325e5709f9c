"""The transmit chain: message, chips, bursts."""

import numpy as np

from ...codec.sgb import SgbMessage, compose
from ...codec.sgb.hex_text import from_id, sent_bits
from ...codec.sgb.message import CODE, corrected_to
from ...dsp.arrays import Complexes, phasor
from ...dsp.sgb.modulator import CHIP_RATE, CHIPS, PULSES, Shape, modulate, spread
from ..errors import SettingError, check_range
from ..harmless import objection_to
from ..waveform import Emission, Hazard, Waveform

FREQUENCY_HZ = 406.05e6
MOST_BURSTS = 10_000
# Half-sine chips have the spectrum of MSK, with 99 % of the power within 1.2 chip rates of the carrier.
_OCCUPIED_CHIP_RATES = 1.3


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

    Without `period_s`, six bursts go 5 s apart, 59 more at 30 ±5 s, and the rest at 120 ±5 s.
    """
    message = compose() if message is None else message
    if isinstance(message, SgbMessage) and message.is_id_only:
        message = from_id(message)
    bits, is_self_test = (
        sent_bits(message) if isinstance(message, str) else (message.bits, bool(message.self_test))
    )
    is_self_test = is_self_test if self_test is None else self_test
    if pulse not in PULSES:
        raise SettingError(f"the pulse is {' or '.join(PULSES)}, not {pulse!r}")
    check_range("count", count, 1, MOST_BURSTS)
    check_range("chip rate", chip_rate, 38_000, 38_800, "chips/s")
    check_range("I-Q offset", offset_chips, 0, 1, "chips")
    check_range("balance", balance, 0.25, 4)
    check_range("drift", drift_hz_s, -5000, 5000, "Hz/s")
    if period_s is not None:
        check_range("period", period_s, 1.02, 3600, "s")
    chips, shape = spread(bits, is_self_test), Shape(pulse, chip_rate, offset_chips, balance)

    def render(rate_hz: float, start_s: float, frames: int) -> Complexes:
        samples = modulate(chips, shape, rate_hz, start_s, frames)
        return (
            samples * phasor(drift_hz_s / 2 * (start_s - 0.5 + np.arange(frames) / rate_hz) ** 2)
            if drift_hz_s
            else samples
        )

    heard = corrected_to(bits, CODE.correct(bits.value), is_self_test)
    label, objection = SgbMessage(bits, is_self_test).hex or "", objection_to(heard)
    hazard = Hazard.REAL_BEACON if objection else Hazard.NONE
    first = Emission(0.0, CHIPS / chip_rate, render, heard, label, 6 / chip_rate, hazard, objection)
    numbers = np.arange(1, count)
    periods_s = np.where(
        numbers < 6,
        5.0,
        np.where(numbers < 65, 30, 120) + np.random.default_rng(seed).uniform(-5, 5, count - 1),
    )
    half_hz = _OCCUPIED_CHIP_RATES * chip_rate + abs(drift_hz_s) * first.duration_s / 2
    single = Waveform(
        "sgb",
        (first,),
        FREQUENCY_HZ,
        half_width_hz=25e3,
        least_rate_hz=100e3,
        default_rate_hz=192e3,
        bit_rate=300.0,
        bands_hz=((-half_hz, half_hz),),
    )
    return single.repeated(periods_s.tolist() if period_s is None else [period_s] * (count - 1))


def example(name: str) -> Waveform:
    return bursts()
