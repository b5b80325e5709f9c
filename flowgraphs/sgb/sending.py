"""The transmit chain: message, chips, bursts."""

from dataclasses import replace

from ...codec.sgb import SgbMessage, compose
from ...codec.sgb.fields import TWO_WAY_FIELD
from ...codec.sgb.hex_text import from_id, sent_bits
from ...codec.sgb.message import CODE, corrected_to
from ...codec.sgb.rotation import in_turns, own_field
from ...dsp.arrays import Complexes
from ...dsp.sgb.modulator import CHIP_RATE, CHIPS, CHIPS_A_BIT, LEAST_RATE_HZ, PULSES, Shape, render, spread
from ..common import burst_schedules
from ..common.burst_schedules import Schedule, start_times_s
from ..common.errors import SettingError, check_range
from ..common.frequency_plan import SGB_HZ
from ..common.harmless import objection_to
from ..common.waveform import Emission, Hazard, Waveform

# Chosen: about two weeks of a beacon's schedule, and still quick to plan.
MOST_BURSTS = 10_000
# Chosen: about 1 % either way, which is far outside T.018 and within what the receiver's second try reads.
_CHIP_RATES = (38_000, 38_800)
# Chosen: either branch may be up to 12 dB weaker than the other.
_BALANCES = (0.25, 4)
# Chosen: several times what the receiver follows, so that its limit can be tested.
_MOST_DRIFT_HZ_S = 5000
# Derived: a burst at the lowest chip rate lasts 1.011 s, and bursts must not overlap.
_LEAST_PERIOD_S = 1.02
# Chosen: an hour, thirty times a beacon's longest period.
_MOST_PERIOD_S = 3600
# Derived: half-sine chips have the spectrum of MSK, with 99 % of the power within 1.2 chip rates of the
# carrier. This leaves a little to spare.
_OCCUPIED_CHIP_RATES = 1.3
# Chosen: about four fifths of the power lies this near the carrier.
_HALF_WIDTH_HZ = 25e3
# Chosen: five samples a chip, and a rate that programs for WAV files know.
_DEFAULT_RATE_HZ = 192e3
# Derived: how far the longest pulse reaches beyond the burst, with Q's offset.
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
    """One second-generation burst, or a train of them, on 406.05 MHz.

    Without `period_s`, a train keeps the schedule that T.018 gives its kind of beacon, and a composed message
    keeps its order of rotating fields. `gmdss.dsp.sgb.modulate` gives the equation of one burst.

    Args:
        message: A message, or its hex, which is sent bit for bit. By default a test-coded one.
        count: How many bursts, up to 10,000.
        period_s: The seconds from one burst's start to the next, 1.02 to 3600. Every burst is then the same.
        self_test: Whether to use the spreading codes of a self-test. By default, as the message says.
        pulse: The chips' shape: "half-sine", or "rrc" for a root-raised cosine.
        chip_rate: In chips a second on each of I and Q, 38,000 to 38,800.
        offset_chips: How far Q lags I, 0 to 1 chip.
        balance: Q's amplitude over I's, 0.25 to 4.
        drift_hz_s: The carrier's drift within each burst, up to 5000 Hz a second either way.
        seed: Makes the schedule's random periods repeatable.

    Returns:
        The waveform, for `generate`, `generate_samples` or `transmit`.

    Raises:
        SettingError: A setting is out of range.
        CodecError: The hex is not a second-generation message that can be sent.

    Example:
        >>> from gmdss.flowgraphs.sgb import bursts
        >>> train = bursts(count=3, period_s=5.0)
        >>> len(train.emissions), train.duration_s
        (3, 11.0)
    """
    first = _first_message(compose() if message is None else message, self_test)
    shape = Shape(pulse, chip_rate, offset_chips, balance, drift_hz_s)
    _check_settings(shape, count, period_s)
    starts_s = start_times_s(_schedule(_heard(first)), count, period_s, seed)
    takes_turns = count > 1 and period_s is None and not isinstance(message, str)
    sent = in_turns(first, starts_s) if takes_turns else [first] * count
    emissions = {each: _emission(each, shape) for each in set(sent)}
    half_hz = _OCCUPIED_CHIP_RATES * chip_rate + abs(drift_hz_s) * CHIPS / chip_rate / 2
    return Waveform(
        "sgb",
        tuple(replace(emissions[each], start_s=at_s) for each, at_s in zip(sent, starts_s, strict=True)),
        SGB_HZ,
        half_width_hz=_HALF_WIDTH_HZ,
        least_rate_hz=LEAST_RATE_HZ,
        default_rate_hz=_DEFAULT_RATE_HZ,
        bit_rate=2 * CHIP_RATE / CHIPS_A_BIT,
        bands_hz=((-half_hz, half_hz),),
    )


def example(name: str) -> Waveform:
    """One test-coded burst."""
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


def _check_settings(shape: Shape, count: int, period_s: float | None) -> None:
    if shape.pulse not in PULSES:
        raise SettingError(f"the pulse is {' or '.join(PULSES)}, not {shape.pulse!r}")
    check_range("count", count, 1, MOST_BURSTS)
    check_range("chip rate", shape.chip_rate, *_CHIP_RATES, "chips/s")
    check_range("I-Q offset", shape.offset_chips, 0, 1, "chips")
    check_range("balance", shape.balance, *_BALANCES)
    check_range("drift", shape.drift_hz_s, -_MOST_DRIFT_HZ_S, _MOST_DRIFT_HZ_S, "Hz/s")
    if period_s is not None:
        check_range("period", period_s, _LEAST_PERIOD_S, _MOST_PERIOD_S, "s")


def _heard(sent: SgbMessage) -> SgbMessage:
    """What a receiver's error correction makes of it, which is what the transmit guard must judge."""
    return corrected_to(sent.bits, CODE.correct(sent.bits.value), bool(sent.self_test))


def _schedule(message: SgbMessage) -> Schedule:
    if "cancellation" in message.values:
        return burst_schedules.CANCELLATION
    if message.values["beacon_type"] == "elt-dt":
        return burst_schedules.SECOND_GENERATION_ELT_DT
    if message.values["rotating_field"] == TWO_WAY_FIELD:
        return burst_schedules.SECOND_GENERATION_TWO_WAY
    return burst_schedules.SECOND_GENERATION


def _emission(sent: SgbMessage, shape: Shape) -> Emission:
    chips = spread(sent.bits, bool(sent.self_test))

    def samples(rate_hz: float, start_s: float, count: int) -> Complexes:
        return render(chips, shape, rate_hz, start_s, count)

    heard = _heard(sent)
    objection = objection_to(heard)
    hazard = Hazard.REAL_BEACON if objection else Hazard.NONE
    duration_s = CHIPS / shape.chip_rate
    ramp_s = _RAMP_CHIPS / shape.chip_rate
    return Emission(0.0, duration_s, samples, heard, sent.hex or "", ramp_s, hazard, objection)
