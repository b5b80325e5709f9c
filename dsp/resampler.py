"""Band-limited interpolation at any ratio.

y(t) = sum(x[k] * w(t - k)),  w a Kaiser-windowed sinc, interpolated between 64 phases
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from .arrays import Complexes, Floats, Samples
from .downconverter import Downconverter
from .history import History
from .jit import fast_kernel

_PHASES = 64
# Flat to 0.4 of the bandwidth either side, and 80 dB down from 0.6.
_HALF_WIDTH, _BETA = 13, 7.9


@lru_cache(maxsize=16)
def _table(bandwidth: float) -> Floats:
    half = math.ceil(_HALF_WIDTH / bandwidth)
    distances = np.arange(1 - half, half + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    window = np.i0(_BETA * np.sqrt(np.clip(1 - (distances / half) ** 2, 0, 1)))
    taps = np.sinc(bandwidth * distances) * window
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


def interpolate(
    read: Callable[[int, int], Complexes],
    first: float,
    step: float,
    count: int,
    bandwidth: float | None = None,
) -> Complexes:
    """The signal at `count` places `step` samples apart.

    It keeps the share `bandwidth` of its band; by default, all that does not alias.
    `read(start, stop)` gives its samples; `start` is never negative, and what is missing at the end is zero.
    """
    table = _table(round(min(bandwidth or 1 / step, 1.0), 6))
    start = math.floor(first) + 1 - table.shape[1] // 2
    samples = np.zeros(int(count * step) + table.shape[1] + 2, np.complex64)
    if (stop := start + len(samples)) > 0:
        held = read(max(start, 0), stop)
        samples[max(-start, 0) :][: len(held)] = held
    result = np.empty(count, np.complex64)
    _apply(samples.real.copy(), samples.imag.copy(), table, first % 1, step, result)
    return result


class Resampler:
    """A stream moved down by `offset_hz`, at `output_rate_hz`. Output m stands for the time m / that rate."""

    def __init__(self, rate_hz: float, output_rate_hz: float, offset_hz: float = 0.0) -> None:
        self.output_rate_hz = output_rate_hz
        least_hz = min(1.25 * output_rate_hz, rate_hz)
        self._front = Downconverter(rate_hz, offset_hz, 0.4 * least_hz, least_hz)
        self._step = self._front.output_rate_hz / output_rate_hz
        self._reach = math.ceil(_HALF_WIDTH * max(self._step, 1)) + 3
        self._held, self._made = History(), 0

    def process(self, block: Samples) -> Complexes:
        if self._step == 1:
            return self._front.process(block)
        self._held.append(self._front.process(block))
        return self._make(self._held.stop - self._reach)

    def flush(self) -> Complexes:
        if self._step == 1:
            return self._front.flush()
        self._held.append(self._front.flush())
        return self._make(self._held.stop)

    def _make(self, stop: int) -> Complexes:
        count = max(math.ceil(stop / self._step - 1e-6) - self._made, 0)
        result = interpolate(self._held.get, self._made * self._step, self._step, count)
        self._made += count
        self._held.forget_before(int(self._made * self._step) - self._reach)
        return result


@fast_kernel
def _apply(
    real: Floats, imaginary: Floats, table: Floats, first: float, step: float, result: Complexes
) -> None:
    for m in range(len(result)):
        place = first + m * step
        start = int(place)
        phase = (place - start) * _PHASES
        low, high, share = table[int(phase)], table[int(phase) + 1], np.float32(phase - int(phase))
        i_values, q_values, i, q = real[start:], imaginary[start:], np.float32(0), np.float32(0)
        for k in range(len(low)):
            weight = low[k] + share * (high[k] - low[k])
            i += weight * i_values[k]
            q += weight * q_values[k]
        result[m] = complex(i, q)
