"""Spectral lines beside a steady DSC tone, and in the quiet about it."""

import numpy as np

from ..arrays import Floats, Samples
from ..spectra import analyser_frames, noise_bandwidth_hz

# Chosen: fine enough to part a line from a tone one shift away, and coarse enough for a short stretch.
_RESOLUTION_HZ = 50.0
# Chosen: more spectra than this cost time and hardly smooth the floor further.
_MOST_LOOKS = 60
# Chosen: with fewer spectra, noise itself can pass for a line.
_LEAST_LOOKS = 8
# Derived: noise in a mean of that many spectra or more does not reach this far over its median.
_OVER_FLOOR = 6.0


def lines_of(samples: Samples, rate_hz: float, band_hz: tuple[float, float]) -> tuple[Floats, Floats] | None:
    """The frequency and power of each bin that stands over the floor. None if the samples are too few."""
    frequencies_hz, frames = analyser_frames(samples, rate_hz, _RESOLUTION_HZ, most=_MOST_LOOKS)
    is_inside = (frequencies_hz > band_hz[0]) & (frequencies_hz < band_hz[1])
    if len(frames) < _LEAST_LOOKS or not is_inside.any():
        return None
    levels = frames.mean(axis=0)[is_inside].astype(float)
    is_line = levels > _OVER_FLOOR * np.median(levels)
    # The bins overlap, so each holds only this share of a line's power.
    per_bin = (frequencies_hz[1] - frequencies_hz[0]) / noise_bandwidth_hz(_RESOLUTION_HZ)
    return frequencies_hz[is_inside][is_line], per_bin * levels[is_line]


def deviation_hz(distances_hz: Floats, shares: Floats, cutoff_hz: float) -> float:
    """The rms that lines with these shares of a tone's power give behind a discriminator's lowpass.

    A line of size a at a distance f turns the phase by a, so the frequency swings by a f.
    """
    return float(np.sqrt(np.sum(shares * distances_hz**2 / 2 / (1 + (distances_hz / cutoff_hz) ** 4))))
