"""Presses narrow signals down to the noise, which costs a spread burst only the few bins that they cover.

Each short spectrum X is scaled by its own noise floor N, and then bin by bin:

    Y[k] = X[k] / sqrt(N) / max(sum(|X[k - 2 .. k + 2]|^2) / (14 N), 1)
"""

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, power_of
from ..floors import nonzero

# Tuned on `channels:sgb-iq`: at two samples a chip, 13 ms and bins of 75 Hz. A longer frame follows a
# neighbour's keying less well, and a shorter one takes more of the burst with the neighbour.
_FRAME = 1024
_HALF_FRAME = _FRAME // 2
# Derived: a Rayleigh power's mean is 1 / ln 2 of its median, about this.
_MEAN_OVER_MEDIAN = 1.44
# Chosen: every third bin gives the floor well enough, for a third of the sorting.
_FLOOR_STRIDE = 3
# Chosen: with this many bins on either side, a tone's whole main lobe counts, and noise is steadier.
_BINS_BESIDE = 2
# Tuned on `sensitivity:beacon` and `channels:sgb-iq`: the sum of those five bins, in floors, from which they
# are pressed down. Lower distorts a weak burst, and higher leaves more of a neighbour.
_MOST_NEAR_POWER = 14


def whitened(samples: Complexes) -> Complexes:
    """Of about unit power, with narrow signals such as first-generation bursts pressed down."""
    # The squares of sine windows that overlap by half add up to 1, so one serves on the way in and out.
    window = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME).astype(np.float32)
    spectra = np.asarray(fft.fft(_overlapping_frames(samples) * window, overwrite_x=True))
    spectra *= _gains(power_of(spectra))
    frames = np.asarray(fft.ifft(spectra, overwrite_x=True)) * window
    joined = frames[1:, :_HALF_FRAME] + frames[:-1, _HALF_FRAME:]
    return np.asarray(joined, np.complex64).ravel()[: len(samples)]


def _overlapping_frames(samples: Complexes) -> Complexes:
    """Padded so that each sample lies in two frames."""
    padded = np.pad(samples, (_HALF_FRAME, _HALF_FRAME + -len(samples) % _HALF_FRAME))
    return np.lib.stride_tricks.sliding_window_view(padded, _FRAME)[::_HALF_FRAME]


def _gains(power: Floats) -> Floats:
    """For each bin of each frame. This overwrites `power`."""
    medians = np.median(power[:, ::_FLOOR_STRIDE], axis=1, keepdims=True)
    floors = nonzero(medians * np.float32(_MEAN_OVER_MEDIAN))
    power /= floors
    wrapped = np.concatenate([power[:, -_BINS_BESIDE:], power, power[:, :_BINS_BESIDE]], axis=1)
    near = sum(wrapped[:, shift : shift + _FRAME] for shift in range(2 * _BINS_BESIDE + 1))
    # Noise of unit power puts the window's energy, half a frame, in each bin.
    return np.sqrt(_HALF_FRAME / floors) / np.maximum(near / _MOST_NEAR_POWER, 1)
