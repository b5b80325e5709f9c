"""Power spectra of a band, in slots of four frames of about 20 ms.

One step of a radix-4 transform is done while the window is applied. That leaves four short transforms,
which fit the cache and go through the library side by side.
"""

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Samples, fast_length
from ..decimator import interleaved
from ..jit import fast_kernel

# Derived: a slot is then about 80 ms, and two of them are a preamble.
FRAMES_A_SLOT = 4
# Tuned on `sensitivity:beacon`: a shorter frame has more noise in a bin, and in a longer one a drifting
# carrier leaves its bin. The frame is the next length from here that is quick to transform.
_LEAST_FRAME_S = 0.018
# Tuned on `channels:beacon-iq`: a frame whose floor is this many times the usual one was hit by a crash of
# static, and is scaled down. Higher lets crashes hide a carrier; lower also scales frames with a burst.
_LEAST_CRASH = 4.0
# Chosen: the usual floor is the median of this many frames, of which a crash spoils less than half.
_FRAMES_KEPT = 13
# Derived: a bin of noise passes this many times its median once in 2^12. In a crash, what does is kept whole.
_LEAST_LINE_IN_A_CRASH = 12.0
# Chosen: a frame's floor is the median of this many bins from all over the band, few enough to cost little.
_FLOOR_BINS = 48
# Chosen: above any true floor, so that the first frames of a stream are not taken for a crash.
_NO_FLOOR_YET = 1e30


class SlotSpectra:
    """The bins within `watch_hz` of zero, summed over `looks` of each slot's frames: 4, 2 or 1."""

    def __init__(self, rate_hz: float, watch_hz: float, looks: int = FRAMES_A_SLOT) -> None:
        self._size = fast_length(_LEAST_FRAME_S * rate_hz)
        self.looks = looks
        self.slot_size = FRAMES_A_SLOT * self._size
        self.bin_hz = rate_hz / self._size
        # Bins come in fours, one from each short transform.
        self._half = min(self._size // 2, 4 * (int(watch_hz / self.bin_hz) // 4 + 1))
        self.bin_count = 2 * self._half
        self._window = _window_for_pairs(self._size)
        self._twiddles = _twiddles(self._size)
        self._frames = np.empty((looks, 2 * self._size), np.float32)
        self._quarters = np.empty((looks, 4, self._size // 4), np.complex64)
        self._floor_places = self._places_of(self.bin_count * np.arange(_FLOOR_BINS) // _FLOOR_BINS)
        self._floors = np.full(_FRAMES_KEPT, _NO_FLOOR_YET, np.float32)

    def _places_of(self, bin_numbers: np.ndarray) -> np.ndarray:
        """Where these bins lie in the four short transforms, laid end to end."""
        in_frame = (bin_numbers - self._half) % self._size
        return in_frame % 4 * (self._size // 4) + in_frame // 4

    def offset_hz(self, bin_number: int) -> float:
        return (bin_number - self._half) * self.bin_hz

    def process(self, pieces: list[Samples], power: Floats) -> None:
        """Sets `power` from the pieces of one slot, in any form that `Downconverter` takes."""
        stride = self.slot_size // self.looks
        done = 0
        for piece in pieces:
            values, zero, full_scale = interleaved(piece)
            _apply_window(values, zero, 1 / full_scale, self._window, self._frames, done, 2 * stride)
            done += len(values)
        if done < 2 * self.slot_size:
            silence = np.zeros(2 * self.slot_size - done, np.float32)
            _apply_window(silence, 0.0, 1.0, self._window, self._frames, done, 2 * stride)
        _first_steps(self._frames.view(np.complex64), self._twiddles, self._quarters)
        spectra = np.asarray(fft.fft(self._quarters, overwrite_x=True))
        _sum_power(spectra.view(np.float32), self._floor_places, self._floors, power)


def _window_for_pairs(size: int) -> Floats:
    """A Hann window that keeps a line's power, with each weight twice: for I and for Q."""
    window = np.hanning(size + 1)[:-1]
    return np.repeat(window / window.sum(), 2).astype(np.float32)


def _twiddles(size: int) -> Complexes:
    """The turns of rows 1 to 3 in the radix-4 step."""
    turns = np.outer(np.arange(1, 4), np.arange(size // 4)) / size
    return np.exp(-2j * np.pi * turns).astype(np.complex64)


@fast_kernel
def _apply_window(
    values: Samples, zero: float, gain: float, window: Floats, frames: Floats, done: int, stride: int
) -> None:
    """`values` start `done` into the slot, and the frames lie `stride` apart."""
    offset, scale = np.float32(zero), np.float32(gain)
    for look in range(len(frames)):
        first, stop = max(look * stride, done), min(look * stride + len(window), done + len(values))
        if first < stop:
            source, weights = values[first - done :], window[first - look * stride :]
            target = frames[look, first - look * stride :]
            for n in range(stop - first):
                target[n] = (np.float32(source[n]) - offset) * scale * weights[n]


@fast_kernel
def _first_steps(frames: Complexes, twiddles: Complexes, quarters: Complexes) -> None:
    for look in range(len(frames)):
        _first_step(frames[look], twiddles, quarters[look])


@fast_kernel
def _first_step(frame: Complexes, twiddles: Complexes, quarters: Complexes) -> None:
    """Bin 4 m + r of the frame's transform is bin m of the transform of row r."""
    count = quarters.shape[1]
    a, b, c, d = frame[:count], frame[count:], frame[2 * count :], frame[3 * count :]
    minus_j = np.complex64(-1j)
    for row in range(4):
        target, twiddle = quarters[row], twiddles[row - 1]
        if row == 0:
            for n in range(count):
                target[n] = a[n] + b[n] + c[n] + d[n]
        elif row == 2:
            for n in range(count):
                target[n] = (a[n] - b[n] + c[n] - d[n]) * twiddle[n]
        else:
            turn = minus_j if row == 1 else -minus_j
            for n in range(count):
                target[n] = (a[n] - c[n] + turn * (b[n] - d[n])) * twiddle[n]


@fast_kernel
def _sum_power(spectra: Floats, floor_places: np.ndarray, floors: Floats, power: Floats) -> None:
    """Adds up the frames, with crashes scaled down. `floors` are those of the last frames, and move on."""
    power[:] = 0
    some = np.empty(len(floor_places), np.float32)
    for look in range(len(spectra)):
        values = spectra[look].reshape(-1)
        for n in range(len(some)):
            some[n] = values[2 * floor_places[n]] ** 2 + values[2 * floor_places[n] + 1] ** 2
        for n in range(1, len(floors)):
            floors[n - 1] = floors[n]
        floors[-1] = floor = _median(some)
        usual = _median(floors)
        gain = usual / floor if floor > _LEAST_CRASH * usual else 1.0
        _add_power(spectra[look], gain, _LEAST_LINE_IN_A_CRASH * floor, power)


@fast_kernel
def _median(values: Floats) -> float:
    """By counting, which for so few is quick, and compiles far sooner than Numba's own."""
    best = np.float32(0)
    for value in values:
        below = 0
        for n in range(len(values)):
            below += values[n] < value
        if 2 * below < len(values):
            best = max(best, value)
    return float(best)


@fast_kernel
def _add_power(spectrum: Floats, gain: float, least_line: float, power: Floats) -> None:
    """From the lowest frequency to the highest. Bins under `least_line` are scaled by `gain`."""
    count = len(power) // 8
    weight = np.float32(gain)
    least = np.float32(least_line)
    for side in range(2):
        first = spectrum.shape[1] - 2 * count if side == 0 else 0
        target = power[4 * count * side :]
        a, b, c, d = spectrum[0, first:], spectrum[1, first:], spectrum[2, first:], spectrum[3, first:]
        for m in range(count):
            p0 = a[2 * m] * a[2 * m] + a[2 * m + 1] * a[2 * m + 1]
            p1 = b[2 * m] * b[2 * m] + b[2 * m + 1] * b[2 * m + 1]
            p2 = c[2 * m] * c[2 * m] + c[2 * m + 1] * c[2 * m + 1]
            p3 = d[2 * m] * d[2 * m] + d[2 * m + 1] * d[2 * m + 1]
            target[4 * m] += p0 * weight if p0 < least else p0
            target[4 * m + 1] += p1 * weight if p1 < least else p1
            target[4 * m + 2] += p2 * weight if p2 < least else p2
            target[4 * m + 3] += p3 * weight if p3 < least else p3
