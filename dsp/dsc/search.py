"""Finds the phasing sequence.

The search works on each bit's contrast (Y - B) / (Y + B) of the tones' powers. It lies within ±1 whatever
the level, so fades and crashes of static weigh no more than any other bit.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .. import fir
from ..arrays import Complexes, Floats, phasor
from ..jit import fast_kernel
from .modulator import HF, VHF

PHASING_BITS = 160
# The mean of contrast times pattern. Noise gives 0.05 rms, and a clear call 0.7 to 1.
_LEAST_MATCH = 0.23
_MOST_FINDS = 24
_STEPS_PER_BIT = _S = 3
_HF_BINS_PER_SHIFT = 6
HF_REACH_HZ = 400.0
"""How far beyond a call's centre the search looks."""


@dataclass(frozen=True)
class Find:
    sample: float
    """Where the first phasing bit starts."""
    offset_hz: float
    sign: int
    strength: float
    """The tones' amplitude as far as it follows the pattern."""
    match: float
    """How well it does: 0.7 to 1 for a clear call."""


_Peak = tuple[int, int, int, float, float]


class Pattern:
    """`signs` holds +1 for each Y of the phasing, -1 for each B, and 0 in the slots that vary."""

    def __init__(self, signs: Floats) -> None:
        self.places = np.flatnonzero(signs)
        self.signs = signs[self.places].astype(np.float32)
        # With no mean, a steady tone or a tilted audio response matches nothing.
        self.weights = ((self.signs - self.signs.mean()) / len(self.signs)).astype(np.float32)


def search_vhf(samples: Complexes, rate_hz: float, pattern: Pattern, stop: int) -> list[Find]:
    """Calls about 0 Hz whose phasing starts before sample `stop`."""
    step = rate_hz / VHF.bit_rate / _STEPS_PER_BIT
    sizes = _tone_sizes(samples, _vhf_mixer(rate_hz, len(samples)), step)
    peaks = _peaks(sizes[1:], sizes[:1], pattern, int(stop / step) + 1)
    return [Find(frame * step, 0.0, sign, *merits) for _, frame, sign, *merits in peaks if sign > 0]


def search_hf(
    samples: Complexes, rate_hz: float, pattern: Pattern, stop: int, span_hz: tuple[float, float]
) -> list[Find]:
    """Calls with their centres in this span, in either sideband."""
    window = _hf_window(rate_hz)
    step = rate_hz / HF.bit_rate / _STEPS_PER_BIT
    size = fft.next_fast_len(max(round(rate_hz * _HF_BINS_PER_SHIFT / HF.shift_hz), len(window))) or 0
    bin_hz = rate_hz / size
    apart = round(HF.shift_hz / bin_hz)
    frames = _frames(samples.astype(np.complex64, copy=False).view(np.float32), window, step, size)
    low, high = (span_hz[0] - HF.shift_hz / 2) / bin_hz, (span_hz[1] + HF.shift_hz / 2) / bin_hz
    bins = np.arange(math.floor(low), math.ceil(high) + 1)
    sizes = _bin_sizes(np.asarray(fft.fft(frames.view(np.complex64), overwrite_x=True)), bins % size)
    peaks = _peaks(sizes[:-apart], sizes[apart:], pattern, int(stop / step) + 1)
    return [
        Find(frame * step, float(bins[row] + apart / 2) * bin_hz, sign, *merits)
        for row, frame, sign, *merits in peaks
    ]


def _frames(values: Floats, window: Floats, step: float, size: int) -> Floats:
    """Windowed and zero-padded, from I, Q, I, Q. Frame n starts half a bit before its middle."""
    weights = np.repeat(window, 2)
    padded = np.zeros(len(values) + 2 * len(weights) + 4 * round(step), np.float32)
    padded[len(window) // 2 * 2 :][: len(values)] = values
    return _windowed(padded, weights, step, int(len(values) / 2 / step), size)


@fast_kernel
def _windowed(padded: Floats, weights: Floats, step: float, count: int, size: int) -> Floats:
    frames = np.zeros((count, 2 * size), np.float32)
    for index in range(len(frames)):
        source, frame = padded[2 * round((index + 1.5) * step) :], frames[index]
        for n in range(len(weights)):
            frame[n] = source[n] * weights[n]
    return frames


@fast_kernel
def _bin_sizes(spectra: Complexes, bins: NDArray[np.intp]) -> Floats:
    """A row for each bin."""
    sizes = np.empty((len(bins), len(spectra)), np.float32)
    # Tiles keep the transposition inside the cache.
    for start in range(0, len(spectra), 16):
        tile = spectra[start : start + 16]
        for row in range(len(bins)):
            column, target = np.uint64(bins[row]), sizes[row, start:]
            for n in range(len(tile)):
                target[n] = tile[n, column].real ** 2 + tile[n, column].imag ** 2
    return np.sqrt(sizes, sizes)


@lru_cache(maxsize=16)
def _hf_window(rate_hz: float) -> Floats:
    """One bit long, with edges soft enough to keep out a strong neighbour."""
    width = round(rate_hz / HF.bit_rate) | 1
    return np.convolve(np.ones(width) / width, fir.lowpass(rate_hz, 50, 290, 70)).astype(np.float32)


@lru_cache(maxsize=8)
def _vhf_mixer(rate_hz: float, count: int) -> Complexes:
    return phasor(np.arange(count) * (VHF.shift_hz / 2 / rate_hz))


@fast_kernel
def _tone_sizes(samples: Complexes, mixer: Complexes, step: float) -> Floats:
    """The size of B (row 0) and Y (row 1) over the bit that starts at each step."""
    sums = np.zeros((2, len(samples) + 2), np.complex128)
    for n in range(len(samples)):
        sums[0, n + 1] = sums[0, n] + samples[n] * np.conj(mixer[n])
        sums[1, n + 1] = sums[1, n] + samples[n] * mixer[n]
    count = max(int((len(samples) - 1) / step), _STEPS_PER_BIT)
    edges = np.empty(count, np.complex128)
    sizes = np.empty((2, count - _STEPS_PER_BIT), np.float32)
    for tone in range(2):
        for frame in range(count):
            place = min(frame * step + 0.5, len(samples))
            n = int(place)
            edges[frame] = sums[tone, n] + (place - n) * (sums[tone, n + 1] - sums[tone, n])
        for frame in range(count - _STEPS_PER_BIT):
            total = edges[frame + _STEPS_PER_BIT] - edges[frame]
            sizes[tone, frame] = np.sqrt(total.real**2 + total.imag**2) / (step * _STEPS_PER_BIT)
    return sizes


def _peaks(low: Floats, high: Floats, pattern: Pattern, count: int) -> list[_Peak]:
    """Row, frame, sign, strength and match of the best matches. `low` and `high` are the two tones' sizes."""
    count = min(count, low.shape[1] - PHASING_BITS * _STEPS_PER_BIT)
    if count <= 0:
        return []
    strengths, matches = _match(
        low, high, pattern.places * _STEPS_PER_BIT, pattern.weights, pattern.signs, count
    )
    rows, frames = np.divmod(np.flatnonzero(strengths != 0), count)
    values, matches = strengths[rows, frames], np.abs(matches[rows, frames])
    peaks: list[_Peak] = []
    while len(values) and len(peaks) < _MOST_FINDS:
        best = int(np.argmax(np.abs(values)))
        row, frame, value = int(rows[best]), int(frames[best]), float(values[best])
        peaks.append((row, frame, 1 if value > 0 else -1, abs(value), float(matches[best])))
        near = (np.abs(rows - row) <= 2 * _HF_BINS_PER_SHIFT) & (
            np.abs(frames - frame) < PHASING_BITS * _STEPS_PER_BIT
        )
        # The end of a strong call can match a little, and must not hide a weak one that matches well.
        is_lesser = (np.abs(values) < 0.75 * abs(value)) & (matches < matches[best] + 0.15)
        kept = ~(near & ((np.abs(frames - frame) <= 2 * _STEPS_PER_BIT) | is_lesser))
        rows, frames, values, matches = rows[kept], frames[kept], values[kept], matches[kept]
    return peaks


@fast_kernel
def _match(
    low: Floats, high: Floats, places: NDArray[np.intp], weights: Floats, signs: Floats, count: int
) -> tuple[Floats, Floats]:
    """The signed strength, and the contrast's match. The strength is zero where little matches."""
    strengths, matches = np.zeros((len(low), count), np.float32), np.empty((len(low), count), np.float32)
    contrast = np.empty(low.shape[1], np.float32)
    words, exact = np.empty(low.shape[1] - 9 * _STEPS_PER_BIT, np.int16), np.empty((2, count), np.int16)
    hard = np.empty(len(contrast), np.int16)
    for row in range(len(low)):
        y, b, match = low[row], high[row], matches[row]
        for n in range(len(contrast)):
            contrast[n] = (y[n] * y[n] - b[n] * b[n]) / (y[n] * y[n] + b[n] * b[n] + np.float32(1e-30))
        match[:], words[:], exact[:] = 0, 0, 0
        for index in range(0, len(places), 5):
            source = contrast[places[index] :]
            w0, w1, w2, w3, w4 = weights[index : index + 5]
            for n in range(count):
                match[n] += (
                    w0 * source[n]
                    + w1 * source[n + _S]
                    + w2 * source[n + 2 * _S]
                    + w3 * source[n + 3 * _S]
                    + w4 * source[n + 4 * _S]
                )
        for n in range(len(contrast)):
            hard[n] = contrast[n] > 0
        for bit in range(10):
            bits, value = hard[bit * _S :], np.int16(512 >> bit)
            for n in range(len(words)):
                words[n] += value * bits[n]
        normal, swapped = exact[0], exact[1]
        for index in range(0, len(places), 10):
            word = 0
            for bit in range(10):
                word = 2 * word + (signs[index + bit] > 0)
            heard, wanted, inverse = words[places[index] :], np.int16(word), np.int16(1023 - word)
            for n in range(count):
                normal[n] += heard[n] == wanted
                swapped[n] += heard[n] == inverse
        for n in range(count):
            if abs(match[n]) > _LEAST_MATCH or normal[n] >= 3 or swapped[n] >= 3:
                total = 0.0
                for index in range(len(places)):
                    total += weights[index] * (y[n + places[index]] - b[n + places[index]])
                sign = 1 if normal[n] >= 3 else -1 if swapped[n] >= 3 else np.sign(match[n])
                strengths[row, n] = sign * (max(sign * total, 0.0) + 1e-3 * abs(total))
    return strengths, matches
