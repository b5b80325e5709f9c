"""Continuous-phase FSK as a function of time, so that the bit rate is exact at any sample rate.

    cycles(t) = integral of -shift / 2 for a 1 (Y) and +shift / 2 for a 0 (B)

The frequency moves along a half cosine at each edge, which keeps VHF out of the adjacent channel.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..jit import kernel

AUDIO_CENTER_HZ = 1700.0


@dataclass(frozen=True)
class Keying:
    bit_rate: float
    shift_hz: float
    edge_bits: float
    """How long the frequency takes to move."""


HF = Keying(100.0, 170.0, 0.1)
VHF = Keying(1200.0, 800.0, 0.25)


def keyed_cycles(bits: Floats, keying: Keying, rate_hz: float, start_s: float, count: int) -> Floats:
    """The phase about the centre frequency. The first and last tones carry on beyond the bits."""
    steps = (1 - 2.0 * bits) * keying.shift_hz / (2 * keying.bit_rate)
    cycles = np.empty(count)
    position = (start_s * keying.bit_rate, keying.bit_rate / rate_hz)
    _integrate(steps, np.cumsum(steps) - steps, keying.edge_bits, *position, cycles)
    return cycles


def envelope(duration_s: float, ramp_s: float, rate_hz: float, start_s: float, count: int) -> Floats:
    """1 from time 0 to `duration_s`, with a half-cosine ramp beyond each end."""
    times_s = start_s + np.arange(count) / rate_hz
    progress = np.clip(1 + np.minimum(times_s, duration_s - times_s) / ramp_s, 0, 1).astype(np.float32)
    return 0.5 - 0.5 * np.cos(np.float32(np.pi) * progress)


@kernel
def _integrate(
    steps: Floats, starts: Floats, edge_bits: float, first: float, stride: float, cycles: Floats
) -> None:
    for n in range(len(cycles)):
        position = first + n * stride
        bit = min(max(math.floor(position), 0), len(steps) - 1)
        cycles[n] = starts[bit] + (position - bit) * steps[bit]
        edge = round(position)
        distance = abs(position - edge)
        if 0 < edge < len(steps) and distance < edge_bits / 2:
            rounding = (
                edge_bits / 2 - distance - edge_bits / math.pi * math.cos(math.pi * distance / edge_bits)
            )
            cycles[n] += (steps[edge] - steps[edge - 1]) * rounding / 2
