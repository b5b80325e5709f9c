"""From the readings of a burst to its message and its event."""

import math
from collections.abc import Iterable

from ...codec.beacon.frame import SYNC_BITS
from ...codec.beacon.soft import SoftResult, decode_frame
from ...codec.damage import ERASED
from ...codec.errors import Rejected
from ...dsp.arrays import Floats
from ...dsp.beacon.modulator import PREAMBLE_S
from ...dsp.beacon.soft_bits import SoftBurst
from ..common.events import Event, rounded
from ..common.tuning import Tuning
from .event import BeaconDetails, BeaconEvent

# Below this the decoder could not vouch for a message, so it is not asked.
_LEAST_BIT_SNR = 1.5
# No other reading does better than one this clear.
_CLEAR_BIT_SNR = 30.0
SAME_BURST_S = 0.01
NO_SYNC = "no sync"

Outcome = tuple[SoftBurst, SoftResult] | str


def is_whole(outcome: Outcome) -> bool:
    return not isinstance(outcome, str) and outcome[1].message.bch2 not in ("failed", "absent")


def same_beacon(*outcomes: Outcome) -> bool:
    return len({outcome[1].message.hex_id for outcome in outcomes if not isinstance(outcome, str)}) == 1


def first_message(readings: Iterable[SoftBurst], tuning: Tuning) -> Outcome:
    """The first reading that gives a whole and sure message, else the best, else the reason for none."""
    best, reason = None, NO_SYNC
    for reading in readings:
        if best and abs(reading.first_bit_s - best[0].first_bit_s) > SAME_BURST_S:
            continue
        outcome = _decoded(reading, tuning)
        if isinstance(outcome, str):
            reason = outcome if reason == NO_SYNC else reason
            continue
        if best is None or _merit(outcome) > _merit(best):
            best = outcome
        if all(_merit(best)) or reading.bits.snr > _CLEAR_BIT_SNR:
            break
    return best or reason


def _decoded(reading: SoftBurst, tuning: Tuning) -> Outcome:
    bits = reading.bits
    if bits.snr < _LEAST_BIT_SNR:
        return NO_SYNC
    outcome = _attempt(reading, tuning, bits.llrs, bits.lost, bits.end_error)
    if is_whole(outcome) or reading.combined > 1 or bits.lost[SYNC_BITS:].max(initial=0) < ERASED:
        return outcome
    # Bits that seemed lost must pass the checks by themselves, at the odds for a cut burst.
    again = _attempt(reading, tuning, bits.unerased_llrs, None, bits.end_error, is_suspect=True)
    if isinstance(again, str) or again[1].doubts:
        return outcome
    return again if isinstance(outcome, str) or (is_whole(again) and same_beacon(outcome, again)) else outcome


def _attempt(
    reading: SoftBurst,
    tuning: Tuning,
    llrs: Floats,
    lost: Floats | None,
    end_error: int,
    is_suspect: bool = False,
) -> Outcome:
    try:
        return reading, decode_frame(
            llrs, tuning.options.layout, reading.combined > 1, lost, end_error, is_suspect
        )
    except Rejected as rejection:
        return str(rejection)


def _merit(outcome: tuple[SoftBurst, SoftResult]) -> tuple[bool, bool]:
    return not outcome[1].doubts, is_whole(outcome)


def event_of(
    reading: SoftBurst,
    result: SoftResult,
    start_s: float,
    offset_hz: float | None,
    mirrored: bool,
    notes: tuple[str, ...] = (),
) -> Event:
    first_bit_s = start_s + reading.first_bit_s
    time_s = max(first_bit_s - PREAMBLE_S, 0.0)
    sign = -1 if mirrored else 1
    details: BeaconDetails = {
        "first_bit_s": round(first_bit_s, 5),
        "cn0_dbhz": rounded(reading.cn0_dbhz, 1),
        "level_dbfs": rounded(10 * math.log10(reading.power), 1) if reading.power else None,
        "bit_rate": round(reading.bit_rate, 2),
        "drift_hz_s": rounded(reading.drift_hz_s and sign * reading.drift_hz_s, 1),
        "inverted": reading.inverted,
        "combined": reading.combined,
        "lost_bit_numbers": list(result.lost_bits),
        "received_hex": result.received.resized(-(-result.received.length // 4) * 4).hex,
    }
    return BeaconEvent(
        "beacon",
        result.message,
        time_s,
        first_bit_s + result.received.length / reading.bit_rate - time_s,
        offset_hz and sign * offset_hz,
        details=details,
        notes=(
            *[f"{reading.combined} bursts were combined to read this one"] * (reading.combined > 1),
            *result.notes,
            *notes,
        ),
        whole=is_whole((reading, result)),
        doubts=result.doubts,
    )
