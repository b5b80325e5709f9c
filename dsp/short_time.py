"""Short-time spectra for the searches, without NumPy's temporary arrays."""

import numpy as np
from scipy import fft

from .arrays import Complexes, Floats, window
from .jit import fast_kernel


@fast_kernel
def _windowed(values: Floats, weights: Floats, hop: int, count: int, size: int) -> Floats:
    """`count` frames of `size` samples, padded with zeros. All three arrays are flat: I, Q, I, Q."""
    frames = np.empty((count, 2 * size), np.float32)
    for index in range(count):
        source = values[2 * index * hop :]
        frame = frames[index]
        for n in range(len(weights)):
            frame[n] = source[n] * weights[n]
        frame[len(weights) :] = 0
    return frames


def frame_spectra(samples: Complexes, width: int, hop: int, size: int) -> Complexes:
    """A row for each whole frame of `width` samples under a Hann window, padded to `size`."""
    values = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    count = max((len(samples) - width) // hop + 1, 0)
    frames = _windowed(values, window(_paired_hann, width), hop, count, size).view(np.complex64)
    return np.asarray(fft.fft(frames, overwrite_x=True))


def _paired_hann(width: int) -> Floats:
    """Each weight twice, for I and for Q."""
    return np.repeat(np.hanning(width), 2)


@fast_kernel
def mean_power(spectra: Complexes) -> Floats:
    """The mean power of each column: the average spectrum of the frames."""
    total = np.zeros(spectra.shape[1], np.float32)
    for row in range(len(spectra)):
        values = spectra[row]
        for n in range(len(total)):
            total[n] += values[n].real ** 2 + values[n].imag ** 2
    return total / np.float32(len(spectra))
