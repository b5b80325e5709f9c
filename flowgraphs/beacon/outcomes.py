"""From the readings of a burst to its message and its event."""

import math
from collections.abc import Iterable

import numpy as np

from ...codec.beacon.soft import SoftResult, decode_frame
from ...codec.errors import Rejected
from ...dsp.beacon.bit_timing import SoftBurst
from ...dsp.beacon.modulator import PREAMBLE_S
from ..events import Event, rounded
from ..receiver import Tuning

# Below this the decoder could not vouch for a message, so it is not asked.
_LEAST_BIT_SNR = 1.5
SAME_BURST_S = 0.01

Outcome = tuple[SoftBurst, SoftResult] | str


def is_whole(outcome: Outcome) -> bool:
    return not isinstance(outcome, str) and outcome[1].message.bch2 not in ("failed", "absent")


def same_beacon(*outcomes: Outcome) -> bool:
    return len({outcome[1].message.hex_id for outcome in outcomes if not isinstance(outcome, str)}) == 1


def first_message(readings: Iterable[SoftBurst], tuning: Tuning) -> Outcome:
    """The first reading that gives a whole message, else one that gives a part, else the reason for none."""
    partial, reason = None, "no sync"
    for reading in readings:
        if partial and abs(reading.first_bit_s - partial[0].first_bit_s) > SAME_BURST_S:
            continue
        try:
            if reading.bit_snr < _LEAST_BIT_SNR:
                continue
            result = decode_frame(
                reading.llrs.astype(np.float64), tuning.options.layout, reading.combined > 1
            )
        except Rejected as rejection:
            reason = str(rejection) if reason == "no sync" else reason
            continue
        if is_whole((reading, result)):
            return reading, result
        partial = partial or (reading, result)
    return partial or reason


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
    details = {
        "first_bit_s": round(first_bit_s, 5),
        "cn0_dbhz": rounded(reading.cn0_dbhz, 1),
        "level_dbfs": rounded(10 * math.log10(reading.power), 1) if reading.power else None,
        "bit_rate": round(reading.bit_rate, 2),
        "drift_hz_s": rounded(reading.drift_hz_s and sign * reading.drift_hz_s, 1),
        "inverted": reading.inverted,
        "combined": reading.combined,
        "received_hex": result.received.resized(-(-result.received.length // 4) * 4).hex,
    }
    return Event(
        "beacon",
        result.message,
        time_s,
        first_bit_s + result.received.length / reading.bit_rate - time_s,
        offset_hz and sign * offset_hz,
        details,
        (
            *[f"{reading.combined} bursts were combined to read this one"] * (reading.combined > 1),
            *result.notes,
            *notes,
        ),
        whole=is_whole((reading, result)),
    )
