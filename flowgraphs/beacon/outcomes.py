"""From the readings of a burst to its message and its event."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ...codec.beacon.frame import SYNC_BITS
from ...codec.beacon.soft import SoftResult, decode_frame
from ...codec.damage import ERASED
from ...codec.errors import Rejected
from ...dsp.beacon.iq_finder import SAME_BURST_S
from ...dsp.beacon.modulator import PREAMBLE_S
from ...dsp.beacon.soft_bits import LEAST_BIT_SNR, SoftBurst
from ..common.events import Event, rounded
from .event import BeaconDetails, BeaconEvent

# Derived: at this SNR noise turns about one bit in 50 million, so no other reading would do better.
_CLEAR_BIT_SNR = 30.0
# Chosen: 10 µs, a 250th of a bit.
_TIME_DIGITS = 5
NO_SYNC = "no sync"


class Decoded(NamedTuple):
    """A reading, and the message that the error correction made of it."""

    reading: SoftBurst
    result: SoftResult


Outcome = Decoded | str
"""A message, or the reason why there is none."""


def first_message(readings: Iterable[SoftBurst], layout: str) -> Outcome:
    """The first reading that gives a whole and sure message, else the best, else the reason for none."""
    best: Decoded | None = None
    reason = NO_SYNC
    for reading in readings:
        if best and abs(reading.first_bit_s - best.reading.first_bit_s) > SAME_BURST_S:
            continue
        outcome = _decode(reading, layout)
        if isinstance(outcome, str):
            if reason == NO_SYNC:
                reason = outcome
            continue
        if best is None or _merit(outcome) > _merit(best):
            best = outcome
        if all(_merit(best)) or reading.bits.snr > _CLEAR_BIT_SNR:
            break
    return best or reason


def is_whole(outcome: Outcome) -> bool:
    return isinstance(outcome, Decoded) and outcome.result.message.bch2 not in ("failed", "absent")


def better_of(first: Outcome, second: Outcome) -> Outcome:
    """A second try at a burst counts if the first gave nothing, or if it completes the same beacon's."""
    if isinstance(second, str):
        return first
    if isinstance(first, str):
        return second
    is_same_beacon = first.result.message.hex_id == second.result.message.hex_id
    return second if is_whole(second) and is_same_beacon else first


def _merit(decoded: Decoded) -> tuple[bool, bool]:
    return not decoded.result.doubts, is_whole(decoded)


def _decode(reading: SoftBurst, layout: str) -> Outcome:
    if reading.bits.snr < LEAST_BIT_SNR:
        return NO_SYNC
    outcome = _attempt(reading, layout, erases=True)
    has_erasures = reading.bits.lost[SYNC_BITS:].max(initial=0) >= ERASED
    if is_whole(outcome) or reading.combined > 1 or not has_erasures:
        return outcome
    again = _attempt(reading, layout, erases=False)
    if isinstance(again, str) or again.result.doubts:
        return outcome
    return better_of(outcome, again)


def _attempt(reading: SoftBurst, layout: str, erases: bool) -> Outcome:
    """Unless they are erased, bits that seemed lost must pass the checks at the odds for a cut burst."""
    bits = reading.bits
    llrs, lost = (bits.llrs, bits.lost) if erases else (bits.unerased_llrs, None)
    try:
        result = decode_frame(llrs, layout, reading.combined > 1, lost, bits.end_error, is_suspect=not erases)
    except Rejected as rejection:
        return str(rejection)
    return Decoded(reading, result)


def event_of(
    decoded: Decoded,
    start_s: float,
    offset_hz: float | None = None,
    is_mirrored: bool = False,
    notes: tuple[str, ...] = (),
) -> Event:
    """`start_s` is the time from which the reading counts. A mirrored burst's frequency is turned round."""
    reading, result = decoded
    first_bit_s = start_s + reading.first_bit_s
    time_s = max(first_bit_s - PREAMBLE_S, 0.0)
    notes = (*result.notes, *notes)
    if reading.combined > 1:
        notes = (f"{reading.combined} bursts were combined to read this one", *notes)
    return BeaconEvent(
        "beacon",
        result.message,
        time_s,
        duration_s=first_bit_s + result.received.length / reading.bit_rate - time_s,
        offset_hz=_unmirrored(offset_hz, is_mirrored),
        details=_details(decoded, first_bit_s, is_mirrored),
        notes=notes,
        whole=is_whole(decoded),
        doubts=result.doubts,
    )


def _details(decoded: Decoded, first_bit_s: float, is_mirrored: bool) -> BeaconDetails:
    reading, result = decoded
    hex_digits = math.ceil(result.received.length / 4)
    return {
        "first_bit_s": round(first_bit_s, _TIME_DIGITS),
        "cn0_dbhz": rounded(reading.cn0_dbhz, 1),
        "level_dbfs": rounded(10 * math.log10(reading.power), 1) if reading.power else None,
        "bit_rate": round(reading.bit_rate, 2),
        "drift_hz_s": rounded(_unmirrored(reading.drift_hz_s, is_mirrored), 1),
        "inverted": reading.inverted,
        "combined": reading.combined,
        "lost_bit_numbers": list(result.lost_bits),
        "received_hex": result.received.resized(4 * hex_digits).hex,
    }


def _unmirrored(value: float | None, is_mirrored: bool) -> float | None:
    """A frequency or a drift. None stays None, and zero gets no minus sign."""
    return -value if is_mirrored and value else value
