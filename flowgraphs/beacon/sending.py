"""The transmit chain: message, bits, bursts."""

from dataclasses import replace
from typing import TypedDict, Unpack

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

# Chosen: nearly six days at the usual period, and still a small list.
MOST_BURSTS = 10_000
# Chosen: an hour, far beyond any beacon's.
_LONGEST_PERIOD_S = 3600
# T.001: an ELT(DT) names its operator in every fourth of its fast bursts, from the second on.
_OPERATOR_BURSTS = range(2, burst_schedules.ELT_DT_FAST_BURSTS + 1, 4)
# Chosen: half of the 3 kHz between beacon channels.
_HALF_WIDTH_HZ = 1500.0
# Chosen: 20 samples a bit, and the lowest usual rate that the receivers take.
_LEAST_RATE_HZ = 8000.0
# Derived: square Manchester has 3 R / (2 pi^2 f) of its power above f: 0.4 % at this many bit rates R.
_SQUARE_EDGE_REACH = 40
# T.001: a message without its sync begins at bit 25, and a 15-hex ID at bit 26.
_FIRST_MESSAGE_BIT, _FIRST_ID_BIT = 25, 26


class BurstKeywords(TypedDict, total=False):
    """The waveform of a burst, for `bursts`. These are the fields of `gmdss.dsp.beacon.BurstShape`."""

    bit_rate: float
    """In bits a second; 400 by default."""
    deviation_rad: float
    """How far the phase lies either side of the plain carrier's; 1.1 by default."""
    rise_s: float
    """Of a rising phase edge, between its 0.9 points; 150 µs by default."""
    fall_s: float
    """The same, of a falling edge."""
    preamble_s: float
    """The plain carrier before the first bit; 160 ms by default."""
    power_rise_s: float
    """From 10 % to 90 % power; 1 ms by default."""
    drift_hz_s: float
    """How fast the carrier's frequency rises during each burst; 0 by default."""


def bursts(
    message: BeaconMessage | str | None = None,
    *,
    count: int = 1,
    period_s: float | None = None,
    self_test: bool | None = None,
    layout: str = "current",
    seed: int | None = None,
    rotating_operator: str | None = None,
    **shape: Unpack[BurstKeywords],
) -> Waveform:
    """One burst or a train of a first-generation beacon's message.

    Without `period_s`, a train keeps the schedule of its kind of beacon. An ELT(DT) then sends its
    `rotating_operator`, given here or in a composed message, in bursts 2, 6, 10 and so on of the first 24.

    Args:
        message: What to send; by default a test-coded message. Hex is sent bit for bit, errors included. A
            15-hex ID gives that beacon's message with no position.
        count: How many bursts, up to 10,000.
        period_s: The time from the start of one burst to that of the next.
        self_test: True sends the self-test sync pattern and False the normal one. None keeps the message's.
        layout: How hex is read: one of `gmdss.codec.beacon.LAYOUTS`. A composed message has its own.
        seed: Makes the random periods of a schedule repeatable.
        rotating_operator: The three letters of an aircraft operator, for a train of an ELT(DT).
        **shape: The keys of `BurstKeywords`.

    Returns:
        The waveform, for `generate`, `generate_samples` or `transmit`.

    Raises:
        SettingError: A number is out of range, or the operator cannot take turns in this train.

    Example:
        >>> from gmdss.flowgraphs import decode_samples, generate_samples
        >>> from gmdss.flowgraphs.beacon import bursts
        >>> samples = generate_samples(bursts(count=2, period_s=1, bit_rate=396), rate_hz=48_000)
        >>> [round(event.details["bit_rate"]) for event in decode_samples(samples, 48_000)]
        [396, 396]
    """
    message = compose() if message is None else message
    if isinstance(message, BeaconMessage) and message.is_id_only:
        message = from_id(message)
    bits = _bits(message, layout)
    layout = message.layout if isinstance(message, BeaconMessage) else layout
    burst = _shape(shape)
    duration_s = burst.duration_s(bits.length)
    check_range("count", count, 1, MOST_BURSTS)
    if period_s is not None:
        check_range("period", period_s, round(duration_s + 2 * burst.ramp_s, 3), _LONGEST_PERIOD_S, "s")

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
        half_width_hz=_HALF_WIDTH_HZ,
        least_rate_hz=_LEAST_RATE_HZ,
        bit_rate=burst.bit_rate,
        bands_hz=(_occupied_hz(burst, duration_s),),
    )


def example(name: str) -> Waveform:
    """One test-coded burst."""
    return bursts()


def _shape(options: BurstKeywords) -> BurstShape:
    try:
        return BurstShape(**options)
    except ValueError as error:
        raise SettingError(str(error)) from None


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
    if first_known_bit == _FIRST_ID_BIT:
        return from_id(parse_hex(message, layout)).bits
    # Thirty digits of a short message end in filler.
    if first_known_bit == _FIRST_MESSAGE_BIT and not is_long(bits):
        return bits.resized(SHORT_BITS)
    return bits
