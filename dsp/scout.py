"""Notices strong signals that come or go anywhere in a wide band, from a few short looks.

It transforms some 60,000 samples a second whatever the rate, so it costs little beside one front end.
At 2.4 MS/s it sees a carrier from about 42 dB-Hz, and at 48 kS/s from about 30.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .arrays import Complexes, Floats, Samples, fast_length, window
from .decimator import to_complex
from .jit import fast_kernel

GLANCE_S = 0.25
"""The looks of this long are averaged. The shortest signal, ATIS, fills at least half of one glance."""
_BINS, _BIN_LIMITS_HZ = 2048, (150.0, 2500.0)
_SAMPLES_A_SECOND, _LEAST_LOOKS = 60e3, 6
# Against two glances before, since a start may be spread over two.
_LEAST_CHANGE, _LEAST_TOTAL_CHANGE = 4.0, 1.5
# Lines this close are one signal's, and the next signal lies at least this far away.
_ONE_SIGNAL_HZ, _APART_HZ = 5e3, 9e3
# A second-generation burst fills more than this, within this distance of its strongest bin.
_LEAST_FILLED_HZ, _WIDE_HZ = 27e3, 45e3
# An FM signal's skirts reach further, but lie this far below its strongest line.
_SKIRTS_HZ, _MOST_SKIRT = 16e3, 0.05
_MOST_SIGHTINGS = 4
# What comes on together with a signal and is this much weaker is its splatter, or a radio's spur.
_LEAST_BESIDE_THE_STRONGEST = 1e-3
# Rounding and the window leave lines this far below the strongest.
_DYNAMIC_RANGE = 1e-8
_FLOOR_BINS = 64
# In looks. With less between them, it is quicker to convert all the samples than to pick some out.
_LEAST_SPARSE_STRIDE = 3


@dataclass(frozen=True)
class Sighting:
    sample: int
    """The end of the glance that showed it."""
    offset_hz: float
    is_start: bool
    is_wide: bool


class Scout:
    def __init__(self, rate_hz: float) -> None:
        self._size = max(fast_length(rate_hz / np.clip(rate_hz / _BINS, *_BIN_LIMITS_HZ)), 16)
        self.bin_hz, self.glance_size = rate_hz / self._size, round(GLANCE_S * rate_hz)
        wanted = max(round(GLANCE_S * _SAMPLES_A_SECOND / self._size), _LEAST_LOOKS)
        self._looks = min(wanted, self.glance_size // self._size)
        # Noise passes this in about one bin in ten million.
        self._threshold = 1 + 5.5 / math.sqrt(self._looks) + 11 / self._looks
        self._past = np.zeros((2, self._size), np.float32)
        self._changes = np.zeros((2, self._size), np.float32)
        self._loud = np.zeros((2, self._size), np.float32)
        self._quiet = np.zeros(self._size, np.int32)
        self._seen = 0

    def process(self, pieces: list[Samples]) -> list[Sighting]:
        """Take the pieces of whole glances."""
        count = sum(map(len, pieces)) // self.glance_size
        spectra = np.asarray(fft.fft(self._frames(pieces, count), overwrite_x=True))
        sightings = []
        for glance in spectra.reshape(count, self._looks, self._size):
            self._seen += self.glance_size
            if _compare(glance, self._threshold, self._past, self._quiet, self._changes, self._loud):
                sightings += self._sightings(is_start=True) + self._sightings(is_start=False)
        return sightings

    def quiet_s(self, offset_hz: float) -> float:
        """For how long nothing has stood above the noise there."""
        reach = math.ceil(_ONE_SIGNAL_HZ / self.bin_hz)
        near = round(offset_hz / self.bin_hz) + np.arange(-reach, reach + 1)
        return GLANCE_S * int(self._quiet.take(near, mode="wrap").min())

    def _frames(self, pieces: list[Samples], glances: int) -> Complexes:
        stride = self.glance_size // self._looks
        if stride < _LEAST_SPARSE_STRIDE * self._size:
            whole = to_complex(np.concatenate(pieces))[: glances * self.glance_size].reshape(glances, -1)
            looks = whole[:, : self._looks * stride].reshape(glances, self._looks, stride)[:, :, : self._size]
        else:
            starts = np.arange(glances)[:, None] * self.glance_size + np.arange(self._looks) * stride
            looks = to_complex(np.concatenate(_excerpts(pieces, starts.ravel().tolist(), self._size)))
        return looks.reshape(-1, self._size) * window(np.hanning, self._size)

    def _sightings(self, is_start: bool) -> list[Sighting]:
        change, with_it, without_it = self._changes[int(not is_start)], *self._loud[:: 1 if is_start else -1]
        frequencies_hz, rest = np.fft.fftfreq(self._size) * self._size * self.bin_hz, change.copy()
        least, sightings = _LEAST_BESIDE_THE_STRONGEST * float(change.max()), []
        for _ in range(_MOST_SIGHTINGS):
            if rest.max() <= least:
                break
            distances_hz = np.abs(frequencies_hz - frequencies_hz[np.argmax(rest)])
            filled_hz = self.bin_hz * np.count_nonzero(rest[distances_hz < _WIDE_HZ] > 0.1 * rest.max())
            is_wide = filled_hz > _LEAST_FILLED_HZ
            own = distances_hz < (1.5 * _WIDE_HZ if is_wide else _ONE_SIGNAL_HZ)
            offset_hz = float(frequencies_hz[own] @ rest[own] / rest[own].sum())
            near = own | (np.abs(frequencies_hz - offset_hz) < _APART_HZ)
            # Speech on a carrier moves its power about, but adds none.
            if with_it[near].sum() > _LEAST_TOTAL_CHANGE * without_it[near].sum():
                sightings.append(Sighting(self._seen, offset_hz, is_start, bool(is_wide)))
            is_skirt = (distances_hz < _SKIRTS_HZ) & (rest < _MOST_SKIRT * rest.max())
            rest[near | is_skirt] = 0
        return sightings


def _excerpts(pieces: list[Samples], starts: list[int], size: int) -> list[Samples]:
    """Views that hold `size` samples from each of these rising places."""
    excerpts, index, first = [], 0, 0
    for start in starts:
        while start >= first + len(pieces[index]):
            first, index = first + len(pieces[index]), index + 1
        excerpts.append(pieces[index][start - first : start - first + size])
        missing, later = size - len(excerpts[-1]), index + 1
        while missing:
            excerpts.append(pieces[later][:missing])
            missing, later = missing - len(excerpts[-1]), later + 1
    return excerpts


@fast_kernel
def _compare(
    spectra: Complexes, threshold: float, past: Floats, quiet: np.ndarray, changes: Floats, loud: Floats
) -> bool:
    """Sets `changes` to the power of the bins that rose, and of those that fell. True if any did.

    `loud` gets the power of the bins that stand above the noise: now, and two glances before.
    """
    size = spectra.shape[1]
    power, top = np.zeros(size, np.float32), np.float32(0)
    for row in range(len(spectra)):
        for n in range(size):
            power[n] += spectra[row, n].real ** 2 + spectra[row, n].imag ** 2
    # The lower third of some bins, which for noise lies a little under the mean.
    some, floor = power[:: max(size // _FLOOR_BINS, 1)], np.float32(0)
    for value in some:
        below = 0
        for other in some:
            below += other < value
        floor = max(floor, value) if 3 * below <= len(some) else floor
    for n in range(size):
        top = max(top, power[n])
    least = threshold * max(floor * (1 + 0.5 / math.sqrt(len(spectra))), _DYNAMIC_RANGE * top)
    earlier, has_changed = past[0], False
    for n in range(size):
        quiet[n] = 0 if power[n] > least else quiet[n] + 1
        changes[0, n] = changes[1, n] = 0
        loud[0, n] = power[n] if power[n] > least else 0
        loud[1, n] = earlier[n] if earlier[n] > least else 0
        if power[n] > least and power[n] > _LEAST_CHANGE * max(
            earlier[n - 1], earlier[n], earlier[(n + 1) % size]
        ):
            changes[0, n], has_changed = power[n], True
        elif earlier[n] > least and earlier[n] > _LEAST_CHANGE * max(
            power[n - 1], power[n], power[(n + 1) % size]
        ):
            changes[1, n], has_changed = earlier[n], True
    for n in range(size):
        past[0, n], past[1, n] = past[1, n], power[n]
    return has_changed
