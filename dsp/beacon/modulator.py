"""The 406 MHz burst as a function of time, so that timing is exact at any sample rate.

    s(t) = a(t) exp(j (phi(t) + 2 pi (offset u + drift u^2 / 2))),  u = t - preamble

phi is zero in the preamble, then +deviation and -deviation for a 1 and the reverse for a 0, with
half-sine edges. t = 0 is where the rising power passes 90 %; it falls through 90 % as the last bit ends.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from ..jit import kernel

BIT_RATE = 400.0
PREAMBLE_S = 0.160
DEVIATION_RAD = 1.1

# The share of a half-sine edge between its 0.9 points, which define the rise time.
_EDGE_SHARE = 2 * math.asin(0.9) / math.pi
# How far into a raised-cosine amplitude ramp the power passes 10 % and 90 %.
_RAMP_AT_10, _RAMP_AT_90 = (math.acos(1 - 2 * math.sqrt(power)) / math.pi for power in (0.1, 0.9))


@dataclass(frozen=True)
class BurstShape:
    """A burst's waveform. The defaults are the nominal values of T.001."""

    bit_rate: float = BIT_RATE
    deviation_rad: float = DEVIATION_RAD
    rise_s: float = 150e-6
    fall_s: float = 150e-6
    preamble_s: float = PREAMBLE_S
    power_rise_s: float = 1e-3
    drift_hz_s: float = 0.0

    def __post_init__(self) -> None:
        longest_edge_s = _EDGE_SHARE * 0.5 / self.bit_rate if self.bit_rate > 0 else 0.0
        for name, value, low, high, unit in (
            ("bit rate", self.bit_rate, 100, 1000, "bit/s"),
            ("deviation", self.deviation_rad, 0, math.pi, "rad"),
            ("rise time", self.rise_s * 1e6, 0, longest_edge_s * 1e6, "µs"),
            ("fall time", self.fall_s * 1e6, 0, longest_edge_s * 1e6, "µs"),
            ("preamble", self.preamble_s, 0, 10, "s"),
            ("power rise time", self.power_rise_s, 0, 0.05, "s"),
            ("drift", self.drift_hz_s, -5000, 5000, "Hz/s"),
        ):
            if not low <= value <= high:
                raise ValueError(f"{name}: {value:g} is outside {low:g} to {high:.4g} {unit}")

    @property
    def ramp_s(self) -> float:
        """The whole length of each power ramp."""
        return self.power_rise_s / (_RAMP_AT_90 - _RAMP_AT_10)

    def duration_s(self, bit_count: int) -> float:
        """Between the 90 % power points."""
        return self.preamble_s + bit_count / self.bit_rate


def modulate(
    bits: Iterable[int], shape: BurstShape, rate_hz: float, start_s: float, count: int, offset_hz: float = 0.0
) -> Complexes:
    """`count` samples of the burst at unit amplitude, from `start_s` on.

    `offset_hz` holds at the first bit.
    """
    signs = 2.0 * np.array(list(bits)) - 1
    halves = np.column_stack([signs, -signs]).ravel()
    levels = shape.deviation_rad * np.concatenate([[0.0], halves, halves[-1:]])
    output = np.zeros(count, np.complex64)
    edges = (shape.rise_s / _EDGE_SHARE, shape.fall_s / _EDGE_SHARE)
    carrier = (float(offset_hz), float(shape.drift_hz_s))
    timing = (0.5 / shape.bit_rate, float(shape.preamble_s), shape.ramp_s)
    _render(levels, *timing, *edges, *carrier, float(start_s), float(rate_hz), output)
    return output


@kernel
def _step(progress: float) -> float:
    """A half cosine from 0 to 1 as `progress` goes from 0 to 1."""
    return 0.0 if progress <= 0 else 1.0 if progress >= 1 else 0.5 - 0.5 * math.cos(math.pi * progress)


@kernel
def _render(
    levels: Floats,
    half_bit_s: float,
    preamble_s: float,
    ramp_s: float,
    rise_s: float,
    fall_s: float,
    offset_hz: float,
    drift_hz_s: float,
    start_s: float,
    rate_hz: float,
    output: Complexes,
) -> None:
    half_count = len(levels) - 2
    end_s = preamble_s + half_count * half_bit_s
    for n in range(len(output)):
        time_s = start_s + n / rate_hz
        amplitude = _step(_RAMP_AT_90 + min(time_s, end_s - time_s) / max(ramp_s, 1e-12))
        if amplitude == 0:
            continue
        since_s = time_s - preamble_s
        edge = min(max(round(since_s / half_bit_s), 0), half_count)
        change = levels[edge + 1] - levels[edge]
        edge_s = max(rise_s if change > 0 else fall_s, 1e-12)
        phase = levels[edge] + change * _step(0.5 + (since_s - edge * half_bit_s) / edge_s)
        phase += 2 * math.pi * since_s * (offset_hz + 0.5 * drift_hz_s * since_s)
        output[n] = complex(amplitude * math.cos(phase), amplitude * math.sin(phase))
