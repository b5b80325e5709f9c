"""Finds where a carrier comes on, anywhere in a band.

Power spectra of 20 ms frames are summed over 160 ms, the length of the preamble. A bin is a candidate
when that sum stands above the noise beside it, and has risen since the 160 ms before. The rise is
taken in amplitude, where noise moves a steady spur by the same amount however strong it is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, strongest_peaks
from ..jit import fast_kernel

_FRAMES_PER_SLOT = 4
_GROUP_BINS = 64
# Over the noise, and the rise. Noise alone passes one bin in ten million, or in 200,000 for faint bursts.
_THRESHOLDS = {False: (4.2, 0.8), True: (3.6, 0.6)}
_MOST_PER_SLOT = 32
_SPACING_HZ = 250.0
# Rounding leaves lines this far below the strongest signal.
_DYNAMIC_RANGE = 1e-9


@dataclass(frozen=True)
class Candidate:
    sample: int
    """The end of the 160 ms in which the line was strongest: about the first bit of a whole burst."""
    offset_hz: float
    power: float
    """Of the line, on the scale of the samples."""


class CarrierSearch:
    """Takes a stream in slots of `slot_size` samples, and watches `watch_hz` either side of zero."""

    def __init__(self, rate_hz: float, watch_hz: float, for_faint: bool = False) -> None:
        self._thresholds = _THRESHOLDS[for_faint]
        self._size = fast_length(0.018 * rate_hz)
        self.slot_size = _FRAMES_PER_SLOT * self._size
        window = np.hanning(self._size + 1)[:-1]
        self._window = np.repeat(window / window.sum(), 2).astype(np.float32)
        self._bin_hz = rate_hz / self._size
        self._half = min(self._size // 2, int(watch_hz / self._bin_hz) + 1)
        self._slots = [np.zeros(2 * self._half, np.float32) for _ in range(5)]
        self._frames = np.empty((_FRAMES_PER_SLOT, self._size), np.complex64)
        self._scores = np.zeros(2 * self._half, np.float32)
        self._slot_count = 0

    def process(self, pieces: list[Complexes]) -> list[Candidate]:
        """Take the pieces of one slot.

        Returns the candidates that peaked in the slot before, strongest first.
        """
        flat, filled = self._frames.reshape(-1).view(np.float32), 0
        for piece in pieces:
            _apply_window(piece.view(np.float32), self._window, flat, filled)
            filled += 2 * len(piece)
        flat[filled:] = 0
        spectra = np.asarray(fft.fft(self._frames, overwrite_x=True)).view(np.float32)
        newest = self._slots.pop(0)
        _sum_power(spectra, 2 * (self._size - self._half), newest[: self._half])
        _sum_power(spectra, 0, newest[self._half :])
        self._slots.append(newest)
        self._slot_count += 1
        oldest, older, first, second, _ = self._slots
        if not _score(oldest, older, first, second, newest, self._scores, *self._thresholds):
            return []
        sample = (self._slot_count - 1) * self.slot_size
        peaks = strongest_peaks(self._scores, 0.0, round(_SPACING_HZ / self._bin_hz), _MOST_PER_SLOT)
        return [
            Candidate(
                sample, (n - self._half) * self._bin_hz, float(self._scores[n]) / (2 * _FRAMES_PER_SLOT)
            )
            for n in peaks
        ]


@fast_kernel
def _apply_window(values: Floats, window: Floats, frames: Floats, filled: int) -> None:
    done = 0
    while done < len(values):
        source, weights, target = (
            values[done:],
            window[(filled + done) % len(window) :],
            frames[filled + done :],
        )
        count = min(len(source), len(weights))
        for n in range(count):
            target[n] = source[n] * weights[n]
        done += count


@fast_kernel
def _sum_power(spectra: Floats, first: int, power: Floats) -> None:
    power[:] = 0
    for row in range(len(spectra)):
        spectrum = spectra[row][first:]
        for n in range(len(power)):
            power[n] += spectrum[2 * n] * spectrum[2 * n] + spectrum[2 * n + 1] * spectrum[2 * n + 1]


@fast_kernel
def _score(
    oldest: Floats,
    older: Floats,
    first: Floats,
    second: Floats,
    newest: Floats,
    scores: Floats,
    least_over_noise: float,
    least_rise: float,
) -> int:
    """Sets `scores` to the power of slots `first` and `second` in each candidate bin. Returns their count."""
    groups = max(len(scores) // _GROUP_BINS, 1)
    noise = np.empty(groups, np.float32)
    totals = np.empty(groups, np.float32)
    for group in range(groups):
        span = slice(group * len(scores) // groups, (group + 1) * len(scores) // groups)
        a, b = first[span], second[span]
        inverse, total = np.float32(0), np.float32(0)
        for n in range(len(a)):
            inverse += np.float32(1) / (a[n] + b[n] + np.float32(1e-30))
            total += a[n] + b[n]
        # A harmonic mean ignores strong lines. Over 8 frames it reads 7/8 of the true mean.
        noise[group] = len(a) / inverse * 8 / 7
        totals[group] = total
    least_noise = totals.max() * _DYNAMIC_RANGE
    scores[:] = 0
    count = 0
    for group in range(groups):
        floor = max(noise[max(group - 1, 0)], noise[group], noise[min(group + 1, groups - 1)], least_noise)
        start = group * len(scores) // groups
        span = slice(start, (group + 1) * len(scores) // groups)
        a, b = first[span], second[span]
        threshold, above = np.float32(least_over_noise * floor), 0
        for n in range(len(a)):
            above += a[n] + b[n] > threshold
        for n in range(start, start + len(a) if above else start):
            power = first[n] + second[n]
            if power <= threshold or first[n] < newest[n] * 0.9 or second[n] < older[n] * 0.9:
                continue
            # A line that only wandered in from the next bin has not risen.
            before = oldest[n] + older[n]
            for side in (max(n - 1, 0), min(n + 1, len(scores) - 1)):
                before = max(before, np.float32(0.7) * (oldest[side] + older[side]))
            if np.sqrt(power) - np.sqrt(before) > max(least_rise * np.sqrt(floor), 0.05 * np.sqrt(power)):
                scores[n] = power
                count += 1
    return count
