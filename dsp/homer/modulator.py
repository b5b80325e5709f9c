"""The homer's envelope as a function of time.

    a(t) = B + (1 - B) pulse(cycles(t)),  B = (1 - m) / (1 + m)

The tone moves linearly through each sweep, and the pulses have half-cosine edges.
"""

import math

import numpy as np

from ..arrays import Floats
from ..jit import kernel

_MORSE_DOT_S, _MORSE_TONE_HZ = 0.115, 1000.0
_KEYING_RAMP_S = 0.002


@kernel
def _step(progress: float) -> float:
    return 0.0 if progress <= 0 else 1.0 if progress >= 1 else 0.5 - 0.5 * math.cos(math.pi * progress)


@kernel
def envelope(
    sweep: tuple[float, float, float],
    pulse: tuple[float, float, float],
    gaps: tuple[float, float, float],
    morse: Floats,
    duration_s: float,
    level_offset: float,
    times: tuple[float, float, int],
) -> Floats:
    """`sweep` is its first and last tone and its rate; `pulse` the duty cycle, m and the edge's length.

    `gaps` is the first one's start, their period and their length. `morse` follows the start and each gap.
    `level_offset` is taken off while the carrier is on. `times` is the rate, the start and the count.
    """
    (first_hz, last_hz, sweeps_hz), (duty, factor, edge_s), (gap_start_s, gap_period_s, gap_s) = (
        sweep,
        pulse,
        gaps,
    )
    rate_hz, start_s, count = times
    least, output = (1 - factor) / (1 + factor), np.empty(count, np.float32)
    for n in range(count):
        time_s = start_s + n / rate_hz
        on_s, left_s = time_s, duration_s - time_s
        if gap_s and time_s >= gap_start_s:
            on_s = (time_s - gap_start_s) % gap_period_s - gap_s
            left_s = min(left_s, gap_period_s - gap_s - on_s)
        elif gap_s:
            left_s = min(left_s, gap_start_s - time_s)
        whole, part = divmod(time_s * sweeps_hz, 1.0)
        tone_hz = first_hz + (last_hz - first_hz) * part
        cycles = (whole * (first_hz + last_hz) + part * (first_hz + tone_hz)) / (2 * sweeps_hz)
        unit = int(max(on_s, 0.0) / _MORSE_DOT_S)
        if unit < len(morse):
            tone_hz, cycles = _MORSE_TONE_HZ, on_s * _MORSE_TONE_HZ
        level = _step(0.5 + (duty / 2 - abs(cycles % 1.0 - 0.5)) / (tone_hz * edge_s))
        if unit < len(morse) and not morse[unit]:
            level = duty
        output[n] = (least + (1 - least) * level - level_offset) * _step(min(on_s, left_s) / _KEYING_RAMP_S)
    return output
