"""Finds where anything comes and goes, without knowing the signal or the true sample rate."""

import numpy as np
from scipy import fft

from .arrays import Complexes, Floats, power_of, runs, window

_COLUMNS, _MOST_BINS, _FRAMES_A_SLOT = 256, 2048, 4
_LEAST_OVER_NOISE = 2.6
_LEAST_SLOTS = 4


class BurstFinder:
    """Keeps a coarse spectrogram: a row for each `slot_size` samples, from the first few frames of it."""

    def __init__(self, slot_size: int) -> None:
        self.slot_size = max(slot_size, _COLUMNS)
        self._bins = min(
            max(1 << (self.slot_size // (2 * _FRAMES_A_SLOT)).bit_length() - 1, _COLUMNS), _MOST_BINS
        )
        self._frames = min(self.slot_size // self._bins, _FRAMES_A_SLOT)
        self._rest: Complexes = np.zeros(0, np.complex64)
        self._rows: list[Floats] = []

    def add(self, samples: Complexes) -> None:
        samples = np.concatenate([self._rest, samples])
        count = len(samples) // self.slot_size
        slots, self._rest = np.split(samples, [count * self.slot_size])
        if count:
            frames = slots.reshape(count, -1)[:, : self._frames * self._bins].reshape(count, -1, self._bins)
            power = power_of(np.asarray(fft.fft(frames * window(np.hanning, self._bins)))).mean(axis=1)
            self._rows.append(power.reshape(count, _COLUMNS, -1).max(axis=2))

    def bursts(self) -> list[tuple[int, int]]:
        """The first sample and the length of each that begins and ends within the samples."""
        if not self._rows:
            return []
        power = np.concatenate(self._rows)
        # A burst may fill most of a short capture, but not its quietest tenth.
        noise = np.maximum(np.quantile(power, 0.1, axis=0), np.median(power)) + 1e-6 * power.max() + 1e-30
        rises = (power / noise).max(axis=1)
        least = max(_LEAST_OVER_NOISE * (1 + 5 / self._frames), 0.02 * float(rises.max()))
        is_on = np.convolve(rises > least, np.ones(3), "same") > 1.5
        return [
            (start * self.slot_size, (stop - start) * self.slot_size)
            for start, stop in runs(is_on)
            if stop - start >= _LEAST_SLOTS and start and stop < len(is_on)
        ]
