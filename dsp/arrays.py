"""Array types, and small estimators that several receivers use."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Samples = NDArray[Any]


def moving_sum(values: Samples, width: int) -> Samples:
    """The sum over a centred window of `width` (made odd), which shrinks at the ends."""
    half = width // 2
    totals = np.empty(len(values) + 2 * half + 1, np.result_type(values.dtype, np.float64))
    totals[: half + 1] = 0
    np.cumsum(values, dtype=totals.dtype, out=totals[half + 1 : half + 1 + len(values)])
    totals[half + 1 + len(values) :] = totals[half + len(values)]
    return totals[2 * half + 1 :] - totals[: len(values)]


def smooth(values: Samples, width: int) -> Samples:
    """The mean under a triangular window about 2 * `width` long."""
    weights = moving_sum(moving_sum(np.ones(len(values)), width), width)
    return moving_sum(moving_sum(values, width), width) / weights


def peak_offset(left: float, middle: float, right: float) -> float:
    """Where the parabola through three equally spaced values peaks, in steps from the middle one."""
    curvature = 2 * middle - left - right
    return min(max(0.5 * (right - left) / curvature, -1.0), 1.0) if curvature > 0 else 0.0


def strongest_peaks(values: Floats, least: float, spacing: int, most: int) -> list[int]:
    """Up to `most` indices of values above `least`, strongest first and over `spacing` apart."""
    above = np.flatnonzero(values > least)
    peaks: list[int] = []
    while len(above) and len(peaks) < most:
        peaks.append(int(above[np.argmax(values[above])]))
        above = above[np.abs(above - peaks[-1]) > spacing]
    return peaks


def phasor(cycles: Floats) -> Complexes:
    """exp(2j pi cycles) in single precision, accurate however many whole cycles have passed."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(angle.shape, np.complex64)
    np.cos(angle, out=result.real)
    np.sin(angle, out=result.imag)
    return result


def fast_length(least: float) -> int:
    """The smallest 4, 5, 6 or 8 times a power of two that is at least `least`: quick to transform."""
    unit = 1 << max(int(least).bit_length() - 3, 0)
    return next(factor * unit for factor in (4, 5, 6, 8) if factor * unit >= least)


def power_of(samples: Samples) -> Floats:
    return np.square(np.real(samples)) + np.square(np.imag(samples))


def runs(flags: Samples) -> list[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def block_means(values: Samples, width: int) -> Samples:
    return values[: len(values) // width * width].reshape(-1, width).mean(axis=1)


@lru_cache(maxsize=32)
def window(shape: Callable[[int], Floats], size: int) -> Floats:
    """Such as `np.hanning`, in single precision. Do not write to it."""
    return shape(size).astype(np.float32)
