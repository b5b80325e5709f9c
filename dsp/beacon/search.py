"""Finds where a carrier comes on, anywhere in a band.

Power spectra of 20 ms frames are summed over 160 ms, the length of the preamble. A bin is a candidate
when that sum stands above the noise beside it, and has risen since the 160 ms before. The rise is
taken in amplitude, where noise moves a steady spur by the same amount however strong it is.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Samples
from ..jit import fast_kernel
from . import screen
from .screen import Grade
from .slots import FRAMES_A_SLOT, SlotSpectra

_GROUP_BINS = 64
_MOST_PER_SLOT = 32
_SPACING_HZ = 250.0
# Rounding leaves lines this far below the strongest signal.
_DYNAMIC_RANGE = 1e-9


@dataclass(frozen=True)
class Effort:
    looks: int
    """How many of a slot's frames are looked at."""
    least_over_noise: float
    least_rise: float


# Noise alone passes one bin in ten million; for faint bursts one in 200,000; and with half of the frames
# one in five million.
FULL, FOR_FAINT, HALF = Effort(FRAMES_A_SLOT, 4.2, 0.8), Effort(FRAMES_A_SLOT, 3.6, 0.6), Effort(2, 5.7, 0.8)


@dataclass(frozen=True)
class Candidate:
    sample: int
    """The end of the 160 ms in which the line was strongest: about the first bit of a whole burst."""
    offset_hz: float
    power: float
    """Of the line, on the scale of the samples."""
    grade: Grade = Grade.POSSIBLE


class CarrierSearch:
    """Takes a stream in slots of `slot_size` samples, and watches `watch_hz` either side of zero.

    With `screens`, it waits for what follows each line, and grades it.
    """

    def __init__(self, rate_hz: float, watch_hz: float, effort: Effort = FULL, screens: bool = False) -> None:
        self._spectra, self._effort, self._screens = (
            SlotSpectra(rate_hz, watch_hz, effort.looks),
            effort,
            screens,
        )
        self.slot_size = self._spectra.slot_size
        self._slots = [
            np.zeros(self._spectra.bin_count, np.float32) for _ in range(screen.SLOTS if screens else 5)
        ]
        self.lag_slots = len(self._slots) - 4
        """How many slots follow a candidate before it is returned."""
        self._slot_count = 0

    def process(self, pieces: list[Samples]) -> list[Candidate]:
        """Take the pieces of one slot. Returns the best candidates of an earlier slot, the best first."""
        self._slots.append(self._slots.pop(0))
        self._spectra.process(pieces, self._slots[-1])
        self._slot_count += 1
        effort, (oldest, older, first, second, later) = self._effort, self._slots[:5]
        bins, floors = _lines(oldest, older, first, second, later, 2 * effort.looks, *self._thresholds)
        if not len(bins):
            return []
        powers = (first[bins] + second[bins]) / (2 * effort.looks)
        kept = _strongest_apart(bins, powers, round(_SPACING_HZ / self._spectra.bin_hz))
        bins, floors, powers = bins[kept], floors[kept], powers[kept]
        grades = [Grade.POSSIBLE] * len(bins)
        if self._screens:
            grades = screen.grades(self._slots, bins, floors / 2, self._spectra.bin_hz, effort.looks)
        sample = (self._slot_count - self.lag_slots) * self.slot_size
        best = sorted(range(len(bins)), key=lambda n: (-grades[n], -powers[n]))[:_MOST_PER_SLOT]
        return [
            Candidate(sample, self._spectra.offset_hz(int(bins[n])), float(powers[n]), grades[n])
            for n in best
        ]

    @property
    def _thresholds(self) -> tuple[float, float]:
        return self._effort.least_over_noise, self._effort.least_rise


@fast_kernel
def _strongest_apart(bins: np.ndarray, powers: Floats, spacing: int) -> np.ndarray:
    """Which of these rising bins have no stronger one within `spacing`."""
    kept = np.ones(len(bins), np.bool_)
    for n in range(len(bins)):
        other = n + 1
        while other < len(bins) and bins[other] - bins[n] <= spacing:
            kept[other if powers[other] <= powers[n] else n] = False
            other += 1
    return kept


@fast_kernel
def _group_floors(first: Floats, second: Floats, frames: int) -> Floats:
    """The noise in the sum of two slots, for each group of bins."""
    groups = max(len(first) // _GROUP_BINS, 1)
    noise, top = np.empty(groups, np.float32), np.float32(0)
    for group in range(groups):
        span = slice(group * len(first) // groups, (group + 1) * len(first) // groups)
        a, b = first[span], second[span]
        inverse, total = np.float32(0), np.float32(0)
        for n in range(len(a)):
            inverse += np.float32(1) / (a[n] + b[n] + np.float32(1e-30))
            total += a[n] + b[n]
        # A harmonic mean ignores strong lines. It reads low by one frame's share.
        noise[group], top = len(a) / inverse * frames / (frames - 1), max(top, total)
    floors = np.empty(groups, np.float32)
    for group in range(groups):
        near = max(noise[max(group - 1, 0)], noise[group], noise[min(group + 1, groups - 1)])
        floors[group] = max(near, top * _DYNAMIC_RANGE)
    return floors


@fast_kernel
def _lines(
    oldest: Floats,
    older: Floats,
    first: Floats,
    second: Floats,
    later: Floats,
    frames: int,
    least_over_noise: float,
    least_rise: float,
) -> tuple[np.ndarray, Floats]:
    """The bins whose line is at its strongest in the slots `first` and `second`, and the noise in each."""
    group_floors = _group_floors(first, second, frames)
    bins, floors, count = np.empty(len(first), np.int32), np.empty(len(first), np.float32), 0
    for group, floor in enumerate(group_floors):
        start = group * len(first) // len(group_floors)
        span = slice(start, (group + 1) * len(first) // len(group_floors))
        a, b = first[span], second[span]
        threshold, above = np.float32(least_over_noise * floor), 0
        for n in range(len(a)):
            above += a[n] + b[n] > threshold
        for n in range(start, start + len(a) if above else start):
            power = first[n] + second[n]
            if power <= threshold or first[n] < later[n] * 0.9 or second[n] < older[n] * 0.9:
                continue
            # A line that only wandered in from the next bin has not risen.
            before = oldest[n] + older[n]
            for side in (max(n - 1, 0), min(n + 1, len(first) - 1)):
                before = max(before, np.float32(0.7) * (oldest[side] + older[side]))
            if np.sqrt(power) - np.sqrt(before) > max(least_rise * np.sqrt(floor), 0.05 * np.sqrt(power)):
                bins[count], floors[count] = n, floor
                count += 1
    return bins[:count], floors[:count]
