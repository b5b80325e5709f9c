"""Array types, and small estimators that several receivers use."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import kernel

Floats = NDArray[np.floating[Any]]
"""A NumPy array of real numbers. Most blocks give float32."""
Complexes = NDArray[np.complexfloating[Any, Any]]
"""A NumPy array of complex numbers, such as IQ samples. Most blocks give complex64."""
Samples = NDArray[Any]
"""A NumPy array of samples that may be real, complex or integers. Each block says which it takes."""

# Chosen: lengths with no prime factor above 5 are quick to transform, and these pad by at most a third.
_FAST_FACTORS = (4, 5, 6, 8)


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
    if np.iscomplexobj(values):
        pairs = np.ascontiguousarray(values, np.complex128).view(np.float64).reshape(-1, 2)
        return _smooth_columns(pairs, width // 2).view(np.complex128).ravel()
    return _smooth_columns(np.ascontiguousarray(values, np.float64).reshape(-1, 1), width // 2).ravel()


@kernel
def _slide(values: Floats, half: int, sums: Floats) -> None:
    """`moving_sum`. A difference of running totals is exactly zero in silence, which a running sum is not."""
    count = len(values)
    totals = np.empty(count + 1)
    total = totals[0] = 0.0
    for n in range(count):
        total += values[n]
        totals[n + 1] = total
    for n in range(count):
        sums[n] = totals[min(n + half + 1, count)] - totals[max(n - half, 0)]


@kernel
def _smooth_columns(values: Floats, half: int) -> Floats:
    """Two moving sums in a row make a triangle. `weights` is what they make of ones."""
    count = len(values)
    result = np.empty_like(values)
    column = np.empty(count)
    weights = np.empty(count)
    for n in range(count):
        column[n] = min(n + half + 1, count) - max(n - half, 0)
    _slide(column, half, weights)
    for part in range(values.shape[1]):
        for n in range(count):
            column[n] = values[n, part]
        _slide(column, half, column)
        _slide(column, half, column)
        for n in range(count):
            result[n, part] = column[n] / weights[n]
    return result


def peak_offset(left: float, middle: float, right: float) -> float:
    """Where the parabola through three equally spaced values peaks, in steps from the middle one."""
    curvature = 2 * middle - left - right
    if curvature > 0:
        offset = 0.5 * (right - left) / curvature
        return min(max(offset, -1.0), 1.0)
    return 0.0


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


def shifted(samples: Complexes, offset_hz: float, rate_hz: float, start_s: float) -> Complexes:
    """Moved up by `offset_hz`, with the phase 0 at time 0. The first sample's time is `start_s`."""
    if not abs(offset_hz) < rate_hz / 2:
        raise ValueError(f"offset_hz must lie within ±{rate_hz / 2:g} Hz at this rate, not {offset_hz:g}")
    if not offset_hz:
        return samples
    return samples * phasor(offset_hz * (start_s + np.arange(len(samples)) / rate_hz))


def fast_length(least: float) -> int:
    """The smallest 4, 5, 6 or 8 times a power of two that is at least `least`: quick to transform."""
    unit = 1 << max(int(least).bit_length() - 3, 0)
    return next(factor * unit for factor in _FAST_FACTORS if factor * unit >= least)


def power_of(samples: Samples) -> Floats:
    """Each sample's squared magnitude."""
    return np.square(np.real(samples)) + np.square(np.imag(samples))


def runs(flags: Samples) -> list[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def block_means(values: Samples, width: int) -> Samples:
    """The mean of each `width` values in turn. What is left over at the end is dropped."""
    return values[: len(values) // width * width].reshape(-1, width).mean(axis=1)


@lru_cache(maxsize=32)
def window(shape: Callable[[int], Floats], size: int) -> Floats:
    """Such as `np.hanning`, in single precision. Do not write to it."""
    return shape(size).astype(np.float32)
