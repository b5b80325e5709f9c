"""Finds where anything comes and goes, without knowing the signal or the true sample rate.

Time is cut into slots and the band into columns. A slot is on when any column stands well above its own
usual level, and a burst is a run of such slots.
"""

import numpy as np
from scipy import fft

from .arrays import Complexes, Floats, power_of, runs, window
from .floors import nonzero

# Chosen: enough to tell a burst from a steady neighbour, and a slot's row takes only 1 kB.
_COLUMNS = 256
# Chosen: it bounds the cost at high rates. A column keeps the greatest of its bins.
_MOST_BINS = 2048
# Chosen: a few frames steady the noise, and the rest of the slot is skipped to save time.
_FRAMES_A_SLOT = 4
# Chosen: a burst may fill most of a short capture, but not its quietest tenth.
_QUIET_QUANTILE = 0.1
# Chosen: in clean samples, what lies 60 dB below the strongest is taken for its leakage.
_DYNAMIC_RANGE = 1e-6
# Tuned on tests/dsp/test_bursts.py: the threshold over the noise, were there many frames to a slot. Lower
# takes noise for bursts; higher misses weak ones.
_LEAST_OVER_NOISE = 2.6
# Tuned on tests/dsp/test_bursts.py: few frames spread more, so the threshold grows by this over their number.
_SPREAD_FRAMES = 5
# Chosen: a rise 17 dB below the greatest is left out, so that a strong burst's skirts do not lengthen it.
_LEAST_SHARE_OF_GREATEST = 0.02
# Chosen: a vote among so many slots fills a gap of one slot, and drops a lone one.
_VOTING_SLOTS = 3
# Chosen: anything shorter is taken for a click.
_LEAST_SLOTS = 4


class BurstFinder:
    """Keeps a coarse spectrogram: a row for each `slot_size` samples, from the first few frames of it."""

    def __init__(self, slot_size: int) -> None:
        self.slot_size = max(slot_size, _COLUMNS)
        # The greatest power of two at which the frames fill no more than half the slot.
        fitting = 1 << ((self.slot_size // (2 * _FRAMES_A_SLOT)).bit_length() - 1)
        self._bins = min(max(fitting, _COLUMNS), _MOST_BINS)
        self._frames = min(self.slot_size // self._bins, _FRAMES_A_SLOT)
        self._rest: Complexes = np.zeros(0, np.complex64)
        self._rows: list[Floats] = []

    def add(self, samples: Complexes) -> None:
        samples = np.concatenate([self._rest, samples])
        count = len(samples) // self.slot_size
        slots, self._rest = np.split(samples, [count * self.slot_size])
        if count:
            self._rows.append(self._rows_of(slots.reshape(count, -1)))

    def bursts(self) -> list[tuple[int, int]]:
        """The first sample and the length of each that begins and ends within the samples."""
        if not self._rows:
            return []
        is_on = self._slots_on(np.concatenate(self._rows))
        return [
            (start * self.slot_size, (stop - start) * self.slot_size)
            for start, stop in runs(is_on)
            if stop - start >= _LEAST_SLOTS and start > 0 and stop < len(is_on)
        ]

    def _rows_of(self, slots: Complexes) -> Floats:
        frames = slots[:, : self._frames * self._bins].reshape(len(slots), -1, self._bins)
        spectra = np.asarray(fft.fft(frames * window(np.hanning, self._bins)))
        power = power_of(spectra).mean(axis=1)
        return power.reshape(len(slots), _COLUMNS, -1).max(axis=2)

    def _slots_on(self, power: Floats) -> np.ndarray:
        usual = np.maximum(np.quantile(power, _QUIET_QUANTILE, axis=0), np.median(power))
        noise = nonzero(usual + _DYNAMIC_RANGE * power.max())
        rises = (power / noise).max(axis=1)
        clear_of_noise = _LEAST_OVER_NOISE * (1 + _SPREAD_FRAMES / self._frames)
        least = max(clear_of_noise, _LEAST_SHARE_OF_GREATEST * float(rises.max()))
        votes = np.convolve(rises > least, np.ones(_VOTING_SLOTS), "same")
        return votes > _VOTING_SLOTS / 2
