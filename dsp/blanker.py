"""Takes clicks and crashes out of real or complex samples, before a narrow filter can spread them.

The samples are cut into cells, each known by its peak power p. An impulse is a cell with

    p > 8 max(opening(p), median(p))

The opening (the greatest of the minima of all windows that hold the cell) follows whatever lasts longer than
the window, so a signal that comes on is never touched. Peaks are compared, not means, so a train of pulses
such as an FM receiver makes of a beacon is no impulse either.
"""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Samples
from .jit import kernel

# White noise reaches this in under one cell in 100,000, and narrow noise in one in 1000.
_LEAST_IMPULSE = 8.0
# In and beside such a cell, samples above this go. Below it they do little harm.
_MOST_KEPT = 2.5
_LEAST_CELL_SAMPLES = 16


@dataclass(frozen=True)
class Impulses:
    cell_s: float
    window_cells: int
    """What fills fewer cells than this is an impulse."""
    median_cells: int
    """Either side."""


CLICKS = Impulses(0.0025, 4, 8)
"""Ignition, fences and radar: up to 5 ms. Nothing so short is narrow, so it is safe on a whole band."""
CRASHES = Impulses(0.005, 14, 30)
"""Static, up to 60 ms. A neighbour's Morse looks the same, so try the samples without this too."""


def blanked(samples: Samples, rate_hz: float, kind: Impulses) -> Samples:
    """A copy with the impulses set to zero; `samples` itself if it has none. Single precision."""
    cell = _cell_samples(rate_hz, kind)
    ceilings = _ceilings(_peaks(samples, cell), kind.window_cells, kind.median_cells)
    return _with_ceilings(samples, ceilings, cell)


class Blanker:
    """`blanked` for a stream of CLICKS. The output lags by about 25 ms, and keeps its sample numbers."""

    def __init__(self, rate_hz: float) -> None:
        self._cell = _cell_samples(rate_hz, CLICKS)
        self._reach = CLICKS.median_cells + 1
        self._held: Samples = np.zeros(0, np.float32)
        self._past: Floats = np.zeros(0, np.float32)

    def process(self, block: Samples) -> Samples:
        self._held = np.concatenate([self._held, block])
        whole_cells = len(self._held) // self._cell
        return self._release(whole_cells * self._cell, max(whole_cells - self._reach, 0))

    def flush(self) -> Samples:
        return self._release(len(self._held), math.ceil(len(self._held) / self._cell))

    def _release(self, known: int, cells: int) -> Samples:
        peaks = np.concatenate([self._past, _peaks(self._held[:known], self._cell)])
        first = len(self._past)
        ceilings = _ceilings(peaks, CLICKS.window_cells, CLICKS.median_cells)[first : first + cells]
        ready = self._held[: cells * self._cell]
        self._held, self._past = self._held[len(ready) :], peaks[: first + cells][-self._reach :]
        return _with_ceilings(ready, ceilings, self._cell)


def _cell_samples(rate_hz: float, kind: Impulses) -> int:
    return max(round(kind.cell_s * rate_hz), _LEAST_CELL_SAMPLES)


def _peaks(samples: Samples, cell: int) -> Floats:
    is_complex = np.iscomplexobj(samples)
    values = np.ascontiguousarray(samples, np.complex64 if is_complex else np.float32).view(np.float32)
    return _peak_powers(values, cell, is_complex)


def _with_ceilings(samples: Samples, ceilings: Floats, cell: int) -> Samples:
    hit = np.flatnonzero(np.isfinite(ceilings))
    if not len(hit):
        return samples
    places = (hit[:, None] * cell + np.arange(cell)).ravel()
    places = places[places < len(samples)]
    result = samples.copy()
    result[places[np.abs(samples[places]) ** 2 > ceilings[places // cell]]] = 0
    return result


@kernel
def _peak_powers(values: Floats, cell: int, is_complex: bool) -> Floats:
    width = 2 * cell if is_complex else cell
    peaks = np.empty(-(-len(values) // width), np.float32)
    powers = np.empty(cell, np.float32)
    # Positive floats sort as their bits do, and only the integers' maximum vectorises.
    power_bits, peak_bits = powers.view(np.int32), peaks.view(np.int32)
    for index in range(len(peaks)):
        part = values[index * width : (index + 1) * width]
        count = len(part) // 2 if is_complex else len(part)
        if is_complex:
            for n in range(count):
                powers[n] = part[2 * n] * part[2 * n] + part[2 * n + 1] * part[2 * n + 1]
        else:
            for n in range(count):
                powers[n] = part[n] * part[n]
        top = np.int32(0)
        for n in range(count):
            top = max(top, power_bits[n])
        peak_bits[index] = top
    return peaks


@kernel
def _ceilings(peaks: Floats, window: int, reach: int) -> Floats:
    """The most power that a sample of each cell may have; infinite away from impulses."""
    ceilings = np.empty(len(peaks), np.float32)
    for index in range(len(peaks)):
        ceilings[index] = np.inf
    for index in range(len(peaks)):
        # The run of cells about this one that are not far below it.
        least, first, last = peaks[index] / _LEAST_IMPULSE, index, index
        while first > 0 and index - first < window and peaks[first - 1] >= least:
            first -= 1
        while last + 1 < len(peaks) and last - first < window and peaks[last + 1] >= least:
            last += 1
        if last + 1 - first >= window:
            continue
        around = peaks[max(index - reach, 0) : index + reach + 1]
        # Their median, by counting: Numba's own takes seconds to compile.
        usual = np.float32(0)
        for peak in around:
            below = 0
            for other in around:
                below += other < peak
            usual = max(usual, peak) if 2 * below < len(around) else usual
        if usual < least:
            for near in range(max(index - 1, 0), min(index + 2, len(peaks))):
                ceilings[near] = min(ceilings[near], _MOST_KEPT * usual)
    return ceilings
