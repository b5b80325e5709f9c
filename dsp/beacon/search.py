"""Finds where a carrier comes on, anywhere in a band.

Power spectra of 20 ms frames are summed over 160 ms, the length of the preamble. A bin is a candidate
when that sum stands above the noise beside it, and has risen since the 160 ms before. The rise is
taken in amplitude, where noise moves a steady spur by the same amount however strong it is.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Samples
from ..floors import SINGLE_FLOOR
from ..jit import fast_kernel
from . import screen
from .screen import Grade
from .slots import FRAMES_A_SLOT, SlotSpectra

# Derived: the two slots before a line, its own two, and one after, which shows that it has peaked.
_SLOTS = 5
# Derived: the first four of them have passed when the line ends.
_SLOTS_TO_LINE_END = 4
# Chosen: the noise is averaged over about 3 kHz, which is steady and still follows a sloping passband.
_GROUP_BINS = 64
# Chosen: it bounds the work on a crowded slot. The best candidates are kept.
_MOST_PER_SLOT = 32
# Chosen: a line this near a stronger one is its skirt. It is less than the 400 Hz to a first sideband.
_SPACING_HZ = 250.0
# Chosen: rounding leaves lines this far below the strongest signal, so no floor is taken to be lower.
_DYNAMIC_RANGE = 1e-9
# Tuned on `sensitivity:beacon`: a line peaks where each of its slots has this share of the power that a step
# earlier or later would bring in its place. Higher loses lines to noise; lower finds each several times.
_LEAST_PEAK_SHARE = 0.9
# Tuned on `cost`: this share of what the next bins held counts as having been there before. Lower takes a
# wandering spur for a new line; higher hides a burst beside a spur.
_NEXT_BIN_SHARE = 0.7
# Tuned on `cost`: the least rise as a share of the line's own amplitude. Lower lets a strong carrier that
# ripples through; higher hides a burst on a spur.
_LEAST_OWN_RISE = 0.05


@dataclass(frozen=True)
class Effort:
    """How hard the search looks."""

    looks: int
    """How many of a slot's frames are looked at."""
    least_over_noise: float
    """A line's power over that of the noise."""
    least_rise: float
    """How much its amplitude has risen, over that of the noise."""


# Tuned on `sensitivity:beacon`: noise alone passes one bin in ten million. Higher loses weak bursts.
FULL = Effort(looks=FRAMES_A_SLOT, least_over_noise=4.2, least_rise=0.8)
# Tuned on `sensitivity:beacon`, for bursts that are to be combined: noise passes one bin in 200,000.
FOR_FAINT = Effort(looks=FRAMES_A_SLOT, least_over_noise=3.6, least_rise=0.6)
# Tuned on `speed:wide`: half of the frames are half of the work. Noise passes one bin in five million.
HALF = Effort(looks=2, least_over_noise=5.7, least_rise=0.8)


@dataclass(frozen=True)
class Candidate:
    """A line that came on, and may be the carrier of a burst."""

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
        self._spectra = SlotSpectra(rate_hz, watch_hz, effort.looks)
        self._effort = effort
        self._screens = screens
        self.slot_size = self._spectra.slot_size
        kept_slots = screen.SLOTS if screens else _SLOTS
        self._slots = [np.zeros(self._spectra.bin_count, np.float32) for _ in range(kept_slots)]
        self.lag_slots = kept_slots - _SLOTS_TO_LINE_END
        """How many slots follow a candidate before it is returned."""
        self._slot_count = 0

    def process(self, pieces: list[Samples]) -> list[Candidate]:
        """Take the pieces of one slot. Returns the best candidates of an earlier slot, the best first."""
        self._add_slot(pieces)
        oldest, older, first, second, later = self._slots[:_SLOTS]
        effort = self._effort
        frames = 2 * effort.looks
        bins, floors = _lines(
            oldest, older, first, second, later, frames, effort.least_over_noise, effort.least_rise
        )
        if not len(bins):
            return []
        powers = (first[bins] + second[bins]) / frames
        kept = _strongest_apart(bins, powers, round(_SPACING_HZ / self._spectra.bin_hz))
        return self._best_candidates(bins[kept], powers[kept], self._grades(bins[kept], floors[kept]))

    def _add_slot(self, pieces: list[Samples]) -> None:
        """The newest spectrum is written over the oldest."""
        self._slots.append(self._slots.pop(0))
        self._spectra.process(pieces, self._slots[-1])
        self._slot_count += 1

    def _grades(self, bins: np.ndarray, floors: Floats) -> list[Grade]:
        """`floors` are of two slots together."""
        if not self._screens:
            return [Grade.POSSIBLE] * len(bins)
        return screen.grades(self._slots, bins, floors / 2, self._spectra.bin_hz, self._effort.looks)

    def _best_candidates(self, bins: np.ndarray, powers: Floats, grades: list[Grade]) -> list[Candidate]:
        sample = (self._slot_count - self.lag_slots) * self.slot_size
        order = sorted(range(len(bins)), key=lambda n: (-grades[n], -powers[n]))
        return [
            Candidate(sample, self._spectra.offset_hz(int(bins[n])), float(powers[n]), grades[n])
            for n in order[:_MOST_PER_SLOT]
        ]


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
    noise = np.empty(groups, np.float32)
    top = np.float32(0)
    for group in range(groups):
        span = slice(group * len(first) // groups, (group + 1) * len(first) // groups)
        a, b = first[span], second[span]
        inverse, total = np.float32(0), np.float32(0)
        for n in range(len(a)):
            inverse += np.float32(1) / (a[n] + b[n] + np.float32(SINGLE_FLOOR))
            total += a[n] + b[n]
        # A harmonic mean ignores strong lines. It reads low by one frame's share.
        noise[group] = len(a) / inverse * frames / (frames - 1)
        top = max(top, total)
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
    bins, floors = np.empty(len(first), np.int32), np.empty(len(first), np.float32)
    count = 0
    for group, floor in enumerate(group_floors):
        start = group * len(first) // len(group_floors)
        stop = (group + 1) * len(first) // len(group_floors)
        threshold = np.float32(least_over_noise * floor)
        if not _count_above(first[start:stop], second[start:stop], threshold):
            continue
        for n in range(start, stop):
            power = first[n] + second[n]
            is_off_peak = first[n] < later[n] * _LEAST_PEAK_SHARE or second[n] < older[n] * _LEAST_PEAK_SHARE
            if power <= threshold or is_off_peak:
                continue
            rise = np.sqrt(power) - np.sqrt(_power_before(oldest, older, n))
            if rise > max(least_rise * np.sqrt(floor), _LEAST_OWN_RISE * np.sqrt(power)):
                bins[count], floors[count] = n, floor
                count += 1
    return bins[:count], floors[:count]


@fast_kernel
def _count_above(first: Floats, second: Floats, threshold: np.float32) -> int:
    """This loop vectorises, and in most groups it finds nothing."""
    count = 0
    for n in range(len(first)):
        count += first[n] + second[n] > threshold
    return count


@fast_kernel
def _power_before(oldest: Floats, older: Floats, n: int) -> float:
    """A line that only wandered in from the next bin has not risen."""
    power = oldest[n] + older[n]
    for side in (max(n - 1, 0), min(n + 1, len(oldest) - 1)):
        power = max(power, np.float32(_NEXT_BIN_SHARE) * (oldest[side] + older[side]))
    return power
