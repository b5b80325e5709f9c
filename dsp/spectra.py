"""Spectra as an analyser shows them: through a Gaussian filter of a given resolution bandwidth."""

import math

import numpy as np
from scipy import fft

from .arguments import as_row, require_count, require_positive
from .arrays import Floats, Samples, fast_length, power_of

__all__ = ["analyser_frames", "noise_bandwidth_hz"]

# Derived: cut off this far from its middle, a Gaussian has fallen to exp(-12.5), which is -109 dB.
_HALF_WINDOW_SIGMAS = 5
# Derived: about sqrt(pi / (4 ln 2)), a Gaussian filter's noise bandwidth over its width at -3 dB.
_NOISE_BANDWIDTH_RATIO = 1.0645
# Chosen: digital silence is shown as -200 dB, far below any radio's noise.
_LEAST_SHOWN_POWER = 1e-20


def analyser_frames(
    samples: Samples, rate_hz: float, resolution_hz: float, most: int = 400, hop_sigmas: float = 2
) -> tuple[Floats, Floats]:
    """Look at the samples again and again through a Gaussian window, and give each look's power spectrum.

    For the look that is centred on sample m:

        P(f) = |sum(w[n] * x[m + n] * exp(-2j pi f n / rate_hz)) / sum(w)|^2
        w[n] = exp(-(n / sigma)^2 / 2),  sigma = rate_hz * sqrt(ln 2) / (pi * resolution_hz)

    A complex tone reads its own power, less up to 0.45 dB between two bins. Noise reads its density times
    `noise_bandwidth_hz`. Real samples show half their power on each side of zero. The mean of the rows is an
    analyser's power average, and their maximum is its peak hold.

    Args:
        samples: Real or complex samples.
        rate_hz: The sample rate.
        resolution_hz: The filter's width at -3 dB. A look lasts about 2.65 / `resolution_hz` seconds.
        most: Looks are spread out so that there are about this many at most.
        hop_sigmas: The least distance between looks, in sigmas. Use 1 to hold the peaks of brief signals.

    Returns:
        The frequencies in Hz, rising from -`rate_hz` / 2, and the powers, with a row for each look and a
        column for each frequency. Samples that are too few for one look give no rows.

    Raises:
        ValueError: The samples have not one dimension, or another argument is not above 0.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import spectra
        >>> tone = 0.1 * np.exp(2j * np.pi * 6000 / 48e3 * np.arange(48_000))
        >>> frequencies_hz, frames = spectra.analyser_frames(tone, 48e3, resolution_hz=100)
        >>> powers = frames.mean(axis=0)
        >>> round(frequencies_hz[powers.argmax()]), round(10 * np.log10(powers.max()))
        (6000, -20)
    """
    samples = as_row("the samples", samples)
    require_positive("rate_hz", rate_hz)
    require_positive("resolution_hz", resolution_hz)
    require_count("most", most)
    require_positive("hop_sigmas", hop_sigmas)
    sigma = math.sqrt(math.log(2)) / (math.pi * resolution_hz) * rate_hz
    half = math.ceil(_HALF_WINDOW_SIGMAS * sigma)
    size = fast_length(2 * half + 1)
    frequencies_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz))
    if len(samples) <= 2 * half:
        return frequencies_hz, np.zeros((0, size), np.float32)
    hop = max(round(hop_sigmas * sigma), (len(samples) - 2 * half) // most, 1)
    frames = np.lib.stride_tricks.sliding_window_view(samples, 2 * half + 1)[::hop]
    spectra = np.asarray(fft.fft(frames * _gaussian(sigma, half), size))
    return frequencies_hz, np.fft.fftshift(power_of(spectra), axes=1)


def _gaussian(sigma: float, half: int) -> Floats:
    """A window that sums to 1."""
    window = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    return (window / window.sum()).astype(np.float32)


def noise_bandwidth_hz(resolution_hz: float) -> float:
    """The width of the rectangular filter that passes as much white noise as `analyser_frames` reads.

    Divide a reading of noise by it to get the density. For a Gaussian filter it is:

        resolution_hz * sqrt(pi / (4 ln 2))

    Args:
        resolution_hz: The filter's width at -3 dB.

    Returns:
        The noise bandwidth in Hz.

    Example:
        >>> from gmdss.dsp import spectra
        >>> round(spectra.noise_bandwidth_hz(1000), 1)
        1064.5
    """
    return _NOISE_BANDWIDTH_RATIO * resolution_hz


def decibels(power: Floats) -> Floats:
    """Powers in dB, with a floor for showing them."""
    return 10 * np.log10(np.maximum(power, _LEAST_SHOWN_POWER))
