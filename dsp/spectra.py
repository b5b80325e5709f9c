"""Spectra as an analyser shows them."""

import math

import numpy as np
from scipy import fft

from .arrays import Floats, Samples, fast_length, power_of

__all__ = ["analyser_frames", "noise_bandwidth_hz"]


def analyser_frames(
    samples: Samples, rate_hz: float, resolution_hz: float, most: int = 400, hop_sigmas: float = 2
) -> tuple[Floats, Floats]:
    """Frequencies, and a row of powers for each look through a Gaussian. A tone reads its own power."""
    sigma = math.sqrt(math.log(2)) / (math.pi * resolution_hz) * rate_hz
    half = math.ceil(5 * sigma)
    size = fast_length(2 * half + 1)
    frequencies_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz))
    if len(samples) <= 2 * half:
        return frequencies_hz, np.zeros((0, size), np.float32)
    window = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    hop = max(round(hop_sigmas * sigma), (len(samples) - 2 * half) // most, 1)
    frames = np.lib.stride_tricks.sliding_window_view(samples, 2 * half + 1)[::hop]
    spectra = np.asarray(fft.fft(frames * (window / window.sum()).astype(np.float32), size))
    return frequencies_hz, np.fft.fftshift(power_of(spectra), axes=1)


def noise_bandwidth_hz(resolution_hz: float) -> float:
    return 1.0645 * resolution_hz


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-20))
