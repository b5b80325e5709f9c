"""The transmit chain: message, bits, bursts."""

import numpy as np

from ...codec.beacon import BeaconMessage, compose, parse_hex
from ...codec.beacon.compose import from_id
from ...codec.beacon.correction import correct_hard
from ...codec.beacon.frame import NORMAL_SYNC, SELF_TEST_SYNC, SHORT_BITS, is_long
from ...codec.beacon.hex_text import frame_bits
from ...codec.bits import Bits
from ...dsp.arrays import Complexes
from ...dsp.beacon import BurstShape, modulate
from ..errors import SettingError, check_range
from ..harmless import objection_to
from ..waveform import Emission, Hazard, Waveform

DEFAULT_FREQUENCY_HZ = 406.025e6
MOST_BURSTS = 10_000
_PERIOD_S = (47.5, 52.5)
# Square Manchester has 3 R / (2 pi^2 f) of its power above f, which is 0.4 % at this many bit rates R.
_SQUARE_EDGE_REACH = 40


def bursts(
    message: BeaconMessage | str | None = None,
    *,
    count: int = 1,
    period_s: float | None = None,
    self_test: bool | None = None,
    layout: str = "current",
    seed: int | None = None,
    **shape: float,
) -> Waveform:
    """One burst or a train of a message; by default a test-coded one.

    Hex is sent bit for bit, errors included; a 15-hex ID gives that beacon's message with no position.
    `self_test` replaces the sync pattern. Without `period_s`, each period is random, 47.5 to 52.5 s.
    `shape` takes the fields of `gmdss.dsp.beacon.BurstShape`.
    """
    bits = _bits(compose() if message is None else message, layout)
    if self_test is not None:
        bits = bits.put(1, 24, SELF_TEST_SYNC if self_test else NORMAL_SYNC)
    try:
        burst = BurstShape(**shape)
    except ValueError as error:
        raise SettingError(str(error)) from None
    duration_s = burst.duration_s(bits.length)
    check_range("count", count, 1, MOST_BURSTS)
    if period_s is not None:
        check_range("period", period_s, round(duration_s + 2 * burst.ramp_s, 3), 3600, "s")

    def render(rate_hz: float, start_s: float, frames: int) -> Complexes:
        return modulate(bits, burst, rate_hz, start_s, frames)

    heard = correct_hard(bits, message.layout if isinstance(message, BeaconMessage) else layout)
    # The ground segment reads every message by today's layout.
    objection = objection_to(heard) or objection_to(correct_hard(bits, "current"))
    hazard = Hazard.REAL_BEACON if objection else Hazard.NONE
    first = Emission(0.0, duration_s, render, heard, bits.hex, burst.ramp_s, hazard, objection)
    periods_s = _random_periods_s(count - 1, seed) if period_s is None else [period_s] * (count - 1)
    single = Waveform(
        "beacon",
        (first,),
        DEFAULT_FREQUENCY_HZ,
        half_width_hz=1500.0,
        least_rate_hz=8000.0,
        bit_rate=burst.bit_rate,
        bands_hz=(_occupied_hz(burst, duration_s),),
    )
    return single.repeated(periods_s)


def example(name: str) -> Waveform:
    return bursts()


def _occupied_hz(burst: BurstShape, duration_s: float) -> tuple[float, float]:
    """The sidebands reach as far as the frequency does during an edge, or as those of square edges."""
    half_hz = _SQUARE_EDGE_REACH * burst.bit_rate
    if edge_s := min(burst.rise_s, burst.fall_s):
        half_hz = min(half_hz, max(burst.deviation_rad, 1.0) / edge_s + 2 * burst.bit_rate)
    drifts_hz = (-burst.preamble_s * burst.drift_hz_s, (duration_s - burst.preamble_s) * burst.drift_hz_s)
    return min(drifts_hz) - half_hz, max(drifts_hz) + half_hz


def _bits(message: BeaconMessage | str, layout: str) -> Bits:
    if isinstance(message, BeaconMessage):
        return from_id(message).bits if message.is_id_only else message.bits
    bits, first_known_bit = frame_bits(message)
    if first_known_bit == 26:
        return _bits(parse_hex(message, layout), layout)
    # Thirty digits of a short message end in filler.
    return bits.resized(SHORT_BITS) if first_known_bit == 25 and not is_long(bits) else bits


def _random_periods_s(count: int, seed: int | None) -> list[float]:
    """Uniform over the range, and spread so that any 17 in a row reach both ends, as QCVN 108 asks."""
    random = np.random.default_rng(seed)
    strata = np.resize(random.permutation(17), count)
    return (
        _PERIOD_S[0] + 0.02 + (_PERIOD_S[1] - _PERIOD_S[0] - 0.04) * (strata + random.random(count)) / 17
    ).tolist()
