"""Notices strong signals that come or go anywhere in a wide band, from a few short looks.

A look is one short transform, and a glance is the sum of the looks in a quarter of a second. Each glance is
compared with the last but one, since a start may be spread over two. Bins that changed are then grouped
into signals.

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

# Derived: the shortest signal, ATIS, fills at least half of one glance of this length.
GLANCE_S = 0.25
"""The looks of this long are averaged."""
# Chosen: a transform of this size is quick, and is used wherever its bins lie between the next two limits.
_BINS = 2048
# Chosen: finer bins would leave too few looks in a glance.
_LEAST_BIN_HZ = 150.0
# Chosen: wider bins would not tell neighbouring channels apart.
_MOST_BIN_HZ = 2500.0
# Chosen: at the lowest rates there must still be bins of noise beside a signal.
_LEAST_BINS = 16
# Tuned on `speed:wide`: more samples would show weaker signals, but slow every wide capture.
_SAMPLES_A_SECOND = 60e3
# Chosen: with fewer looks, the threshold over the noise would be too high.
_LEAST_LOOKS = 6
# Tuned on `cost`: where looks start less than so many of their lengths apart, it is quicker to convert all
# the samples than to pick some out.
_LEAST_SPARSE_STRIDE = 3

# Derived: the mean of n noise powers passes about 1 + z / sqrt(n) + z^2 / (3 n) as often as a Gaussian passes
# z. With this z and a floor that is itself noisy, that is about one bin in ten million.
_NOISE_DEVIATIONS = 5.5
# Derived: z^2 / 3 from that formula, rounded up.
_NOISE_SKEW = 11
# Chosen: the floor is read from about so many bins, since ranking them takes the square of their number.
_FLOOR_BINS = 64
# Chosen: the floor is the level that one bin in so many lies below, so signals may fill most of the band.
_FLOOR_ONE_IN = 3
# Derived: for noise, that level lies about so many standard deviations under the mean.
_FLOOR_DEVIATIONS = 0.5
# Chosen: rounding and the window leave lines this far below the strongest.
_DYNAMIC_RANGE = 1e-8

# Tuned on tests/flowgraphs/test_visits.py: the ratio by which a bin's power must change. Lower takes a
# steady signal's ripple for a start; higher misses weak starts.
_LEAST_CHANGE = 4.0
# Chosen: a whole signal's power must change too, by this ratio. Speech on a carrier moves its power about,
# but adds none.
_LEAST_TOTAL_CHANGE = 1.5
# Chosen: lines this close to the strongest are one signal's.
_ONE_SIGNAL_HZ = 5e3
# Chosen: the next signal lies at least this far away, which is less than a channel of 12.5 kHz.
_APART_HZ = 9e3
# Chosen: a second-generation burst fills more than this, and a 25 kHz channel does not.
_LEAST_FILLED_HZ = 27e3
# Chosen: it does so within this distance of its strongest bin.
_WIDE_HZ = 45e3
# Chosen: a bin is filled if it is within 10 dB of the strongest.
_FILLED_SHARE = 0.1
# Chosen: such a burst's strongest bin may lie off its centre, so bins this far from it are its own.
_ONE_WIDE_SIGNAL_HZ = 1.5 * _WIDE_HZ
# Chosen: an FM signal's skirts reach this far. With less they would pass for signals; with more a weak
# neighbour would be hidden.
_SKIRTS_HZ = 16e3
# Chosen: those skirts lie this far below its strongest line.
_MOST_SKIRT = 0.05
# Chosen: it bounds the work when a whole band changes at once. Starts and ends each have so many a glance.
_MOST_SIGHTINGS = 4
# Chosen: what comes on together with a signal and is this much weaker is its splatter, or a radio's spur.
_LEAST_BESIDE_THE_STRONGEST = 1e-3


@dataclass(frozen=True)
class Sighting:
    """A signal that came on or went off."""

    sample: int
    """The end of the glance that showed it."""
    offset_hz: float
    """The centre of its power, from the band's centre."""
    is_start: bool
    is_wide: bool
    """It is as wide as a second-generation burst."""


class Scout:
    """Watches one stream, whose samples it takes in glances of `glance_size`."""

    def __init__(self, rate_hz: float) -> None:
        wanted_bin_hz = np.clip(rate_hz / _BINS, _LEAST_BIN_HZ, _MOST_BIN_HZ)
        self._size = max(fast_length(rate_hz / wanted_bin_hz), _LEAST_BINS)
        self.bin_hz = rate_hz / self._size
        self.glance_size = round(GLANCE_S * rate_hz)
        wanted_looks = max(round(GLANCE_S * _SAMPLES_A_SECOND / self._size), _LEAST_LOOKS)
        self._looks = min(wanted_looks, self.glance_size // self._size)
        self._threshold = 1 + _NOISE_DEVIATIONS / math.sqrt(self._looks) + _NOISE_SKEW / self._looks
        # `_compare` says what these four hold.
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
                rose, fell = self._changes
                now, before = self._loud
                sightings += self._sightings(rose, with_it=now, without_it=before, is_start=True)
                sightings += self._sightings(fell, with_it=before, without_it=now, is_start=False)
        return sightings

    def quiet_s(self, offset_hz: float) -> float:
        """For how long nothing has stood above the noise there."""
        reach = math.ceil(_ONE_SIGNAL_HZ / self.bin_hz)
        near = round(offset_hz / self.bin_hz) + np.arange(-reach, reach + 1)
        return GLANCE_S * int(self._quiet.take(near, mode="wrap").min())

    def _frames(self, pieces: list[Samples], glances: int) -> Complexes:
        """A row of windowed samples for each look."""
        stride = self.glance_size // self._looks
        if stride < _LEAST_SPARSE_STRIDE * self._size:
            whole = to_complex(np.concatenate(pieces))[: glances * self.glance_size].reshape(glances, -1)
            strides = whole[:, : self._looks * stride].reshape(glances, self._looks, stride)
            looks = strides[:, :, : self._size]
        else:
            starts = np.arange(glances)[:, None] * self.glance_size + np.arange(self._looks) * stride
            looks = to_complex(np.concatenate(_excerpts(pieces, starts.ravel().tolist(), self._size)))
        return looks.reshape(-1, self._size) * window(np.hanning, self._size)

    def _sightings(
        self, change: Floats, with_it: Floats, without_it: Floats, is_start: bool
    ) -> list[Sighting]:
        """Groups the bins that changed into signals, the strongest first."""
        frequencies_hz = np.fft.fftfreq(self._size) * self._size * self.bin_hz
        least = _LEAST_BESIDE_THE_STRONGEST * float(change.max())
        rest = change.copy()
        sightings = []
        for _ in range(_MOST_SIGHTINGS):
            if rest.max() <= least:
                break
            distances_hz = np.abs(frequencies_hz - frequencies_hz[np.argmax(rest)])
            is_wide = self._is_wide(rest, distances_hz)
            own = distances_hz < (_ONE_WIDE_SIGNAL_HZ if is_wide else _ONE_SIGNAL_HZ)
            offset_hz = float(frequencies_hz[own] @ rest[own] / rest[own].sum())
            near = own | (np.abs(frequencies_hz - offset_hz) < _APART_HZ)
            if with_it[near].sum() > _LEAST_TOTAL_CHANGE * without_it[near].sum():
                sightings.append(Sighting(self._seen, offset_hz, is_start, is_wide))
            is_skirt = (distances_hz < _SKIRTS_HZ) & (rest < _MOST_SKIRT * rest.max())
            rest[near | is_skirt] = 0
        return sightings

    def _is_wide(self, change: Floats, distances_hz: Floats) -> bool:
        is_filled = change[distances_hz < _WIDE_HZ] > _FILLED_SHARE * change.max()
        return bool(self.bin_hz * np.count_nonzero(is_filled) > _LEAST_FILLED_HZ)


def _excerpts(pieces: list[Samples], starts: list[int], size: int) -> list[Samples]:
    """Views that hold `size` samples from each of these rising places."""
    excerpts = []
    index = 0
    piece_start = 0
    for start in starts:
        while start >= piece_start + len(pieces[index]):
            piece_start += len(pieces[index])
            index += 1
        excerpts.append(pieces[index][start - piece_start : start - piece_start + size])
        missing = size - len(excerpts[-1])
        later = index
        while missing:
            later += 1
            excerpts.append(pieces[later][:missing])
            missing -= len(excerpts[-1])
    return excerpts


@fast_kernel
def _summed_power(spectra: Complexes) -> Floats:
    power = np.zeros(spectra.shape[1], np.float32)
    for row in range(len(spectra)):
        for n in range(len(power)):
            power[n] += spectra[row, n].real ** 2 + spectra[row, n].imag ** 2
    return power


@fast_kernel
def _noise_level(power: Floats, looks: int) -> float:
    """The mean power of a bin that holds only noise."""
    some = power[:: max(len(power) // _FLOOR_BINS, 1)]
    floor = np.float32(0)
    for value in some:
        below = 0
        for other in some:
            below += other < value
        if _FLOOR_ONE_IN * below <= len(some):
            floor = max(floor, value)
    top = np.float32(0)
    for n in range(len(power)):
        top = max(top, power[n])
    return max(float(floor * (1 + _FLOOR_DEVIATIONS / math.sqrt(looks))), float(_DYNAMIC_RANGE * top))


@fast_kernel
def _compare(
    spectra: Complexes, threshold: float, past: Floats, quiet: np.ndarray, changes: Floats, loud: Floats
) -> bool:
    """Takes one glance's spectra, and tells whether any bin changed. It updates these arrays:

    - `past`: the power of the last two glances, the older first.
    - `quiet`: for how many glances each bin has not stood above the noise.
    - `changes`: the power of the bins that rose, and of those that fell.
    - `loud`: the power of the bins that stand above the noise: now, and two glances before.
    """
    power = _summed_power(spectra)
    size = len(power)
    least = threshold * _noise_level(power, len(spectra))
    earlier = past[0]
    has_changed = False
    for n in range(size):
        quiet[n] = 0 if power[n] > least else quiet[n] + 1
        changes[0, n] = changes[1, n] = 0
        loud[0, n] = power[n] if power[n] > least else 0
        loud[1, n] = earlier[n] if earlier[n] > least else 0
        # A bin is compared with its neighbours too, so a line that drifts is no change.
        if power[n] > least and power[n] > _LEAST_CHANGE * max(
            earlier[n - 1], earlier[n], earlier[(n + 1) % size]
        ):
            changes[0, n] = power[n]
            has_changed = True
        elif earlier[n] > least and earlier[n] > _LEAST_CHANGE * max(
            power[n - 1], power[n], power[(n + 1) % size]
        ):
            changes[1, n] = earlier[n]
            has_changed = True
    for n in range(size):
        past[0, n], past[1, n] = past[1, n], power[n]
    return has_changed
