"""The transmit chain: message, bits, bursts."""

from dataclasses import replace

from ...codec.beacon import BeaconMessage, compose, parse_hex
from ...codec.beacon.compose import from_id
from ...codec.beacon.correction import correct_hard
from ...codec.beacon.frame import NORMAL_SYNC, SELF_TEST_SYNC, SHORT_BITS, SYNC_BITS, is_long
from ...codec.beacon.hex_text import frame_bits
from ...codec.beacon.rotation import can_rotate, with_operator, without_operator
from ...codec.bits import Bits
from ...dsp.arrays import Complexes
from ...dsp.beacon import BurstShape, modulate
from ..common import burst_schedules
from ..common.burst_schedules import Schedule, start_times_s
from ..common.errors import SettingError, check_range
from ..common.frequency_plan import BEACON_CHANNEL_HZ
from ..common.harmless import objection_to
from ..common.waveform import Emission, Hazard, Waveform

MOST_BURSTS = 10_000
_OPERATOR_BURSTS = range(2, burst_schedules.ELT_DT_FAST_BURSTS + 1, 4)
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
    rotating_operator: str | None = None,
    **shape: float,
) -> Waveform:
    """One burst or a train of a message; by default a test-coded one.

    Hex is sent bit for bit, errors included; a 15-hex ID gives that beacon's message with no position.
    `self_test` replaces the sync pattern. `shape` takes the fields of `gmdss.dsp.beacon.BurstShape`.

    Without `period_s`, a train keeps the schedule of its kind of beacon. An ELT(DT) then sends its
    `rotating_operator`, given here or in a composed message, in bursts 2, 6, 10 and so on of the first 24.
    """
    message = compose() if message is None else message
    if isinstance(message, BeaconMessage) and message.is_id_only:
        message = from_id(message)
    bits = _bits(message, layout)
    layout = message.layout if isinstance(message, BeaconMessage) else layout
    try:
        burst = BurstShape(**shape)
    except ValueError as error:
        raise SettingError(str(error)) from None
    duration_s = burst.duration_s(bits.length)
    check_range("count", count, 1, MOST_BURSTS)
    if period_s is not None:
        check_range("period", period_s, round(duration_s + 2 * burst.ramp_s, 3), 3600, "s")

    sent = [bits] * count
    if isinstance(message, BeaconMessage) and count > 1 and period_s is None:
        sent = _in_turns(message, rotating_operator, count)
    elif rotating_operator is not None:
        raise SettingError("the operator takes turns only in a train of a composed message, with no period")
    emissions = {each: _emission(_with_sync(each, self_test), burst, layout) for each in set(sent)}
    starts_s = start_times_s(_schedule(correct_hard(bits, layout)), count, period_s, seed)
    return Waveform(
        "beacon",
        tuple(replace(emissions[each], start_s=at_s) for each, at_s in zip(sent, starts_s, strict=True)),
        BEACON_CHANNEL_HZ,
        half_width_hz=1500.0,
        least_rate_hz=8000.0,
        bit_rate=burst.bit_rate,
        bands_hz=(_occupied_hz(burst, duration_s),),
    )


def example(name: str) -> Waveform:
    return bursts()


def _schedule(message: BeaconMessage) -> Schedule:
    if message.values.get("cancellation"):
        return burst_schedules.CANCELLATION
    if message.protocol == "elt-dt":
        return burst_schedules.FIRST_GENERATION_ELT_DT
    return burst_schedules.FIRST_GENERATION


def _in_turns(message: BeaconMessage, operator: str | None, count: int) -> list[Bits]:
    """The bits of each burst."""
    has_operator = can_rotate(message) and "rotating_operator" in message.values
    if operator is None and not has_operator:
        return [message.bits] * count
    naming = message if operator is None else with_operator(message, operator)
    usual = without_operator(message) if has_operator else message
    return [naming.bits if number in _OPERATOR_BURSTS else usual.bits for number in range(1, count + 1)]


def _with_sync(bits: Bits, self_test: bool | None) -> Bits:
    if self_test is None:
        return bits
    return bits.put(1, SYNC_BITS, SELF_TEST_SYNC if self_test else NORMAL_SYNC)


def _emission(bits: Bits, burst: BurstShape, layout: str) -> Emission:
    def render(rate_hz: float, start_s: float, frames: int) -> Complexes:
        return modulate(bits, burst, rate_hz, start_s, frames)

    heard = correct_hard(bits, layout)
    # The ground segment reads every message by today's layout.
    objection = objection_to(heard) or objection_to(correct_hard(bits, "current"))
    hazard = Hazard.REAL_BEACON if objection else Hazard.NONE
    duration_s = burst.duration_s(bits.length)
    return Emission(0.0, duration_s, render, heard, bits.hex, burst.ramp_s, hazard, objection)


def _occupied_hz(burst: BurstShape, duration_s: float) -> tuple[float, float]:
    """The sidebands reach as far as the frequency does during an edge, or as those of square edges."""
    half_hz = _SQUARE_EDGE_REACH * burst.bit_rate
    if edge_s := min(burst.rise_s, burst.fall_s):
        half_hz = min(half_hz, max(burst.deviation_rad, 1.0) / edge_s + 2 * burst.bit_rate)
    drifts_hz = (-burst.preamble_s * burst.drift_hz_s, (duration_s - burst.preamble_s) * burst.drift_hz_s)
    return min(drifts_hz) - half_hz, max(drifts_hz) + half_hz


def _bits(message: BeaconMessage | str, layout: str) -> Bits:
    if isinstance(message, BeaconMessage):
        return message.bits
    bits, first_known_bit = frame_bits(message)
    if first_known_bit == 26:
        return from_id(parse_hex(message, layout)).bits
    # Thirty digits of a short message end in filler.
    return bits.resized(SHORT_BITS) if first_known_bit == 25 and not is_long(bits) else bits
