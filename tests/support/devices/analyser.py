"""A plain spectrum analyser for ideal signals. A carrier of amplitude 1 reads 1."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

RESOLUTION_HZ = 100
SIGMA_S = math.sqrt(math.log(2)) / (math.pi * RESOLUTION_HZ)


def _gaussian(rate_hz):
    window = signal.windows.gaussian(round(8 * SIGMA_S * rate_hz), SIGMA_S * rate_hz)
    return (window / window.sum()).astype(np.float32)


def _spectra(samples, rate_hz, window, hop, size):
    frames = sliding_window_view(samples, len(window))[::hop]
    powers = np.abs(fft.fft(frames * window, size, overwrite_x=True)) ** 2
    return fft.fftfreq(size, 1 / rate_hz), powers


def swept(samples, rate_hz, detector):
    """Frequencies, and the power behind a Gaussian 100 Hz filter with the "peak" or the "mean" detector."""
    window = _gaussian(rate_hz)
    hop = round(SIGMA_S * rate_hz * (0.5 if detector == "peak" else 2))
    hertz, powers = _spectra(samples, rate_hz, window, hop, fft.next_fast_len(2 * len(window)))
    trace = powers.max(axis=0) if detector == "peak" else powers.mean(axis=0)
    return fft.fftshift(hertz), fft.fftshift(trace)


def filtered_at_zero(samples, rate_hz):
    """What the Gaussian filter gives over time."""
    window = _gaussian(rate_hz)
    return sliding_window_view(samples, len(window))[:: round(SIGMA_S * rate_hz / 2)] @ window


def mean_spectrum(samples, rate_hz):
    """Frequencies, and powers that add up to the mean power."""
    size = fft.next_fast_len(round(rate_hz / RESOLUTION_HZ))
    window = signal.windows.blackmanharris(size, sym=False).astype(np.float32)
    hertz, powers = _spectra(samples, rate_hz, window, size // 2, size)
    return fft.fftshift(hertz), fft.fftshift(powers.mean(axis=0, dtype=float) / (size * (window @ window)))


def decibels(power):
    return 10 * np.log10(np.maximum(power, 1e-20))
