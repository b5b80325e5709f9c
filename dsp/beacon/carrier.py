"""The frequency and drift of a burst's carrier line."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, peak_offset, phasor, strongest_peaks

_DRIFTS_HZ_S = np.arange(-240.0, 241.0, 6.0)
# A strong burst can be noticed by its first sidebands, 400 Hz from the carrier.
_REACH_HZ = 550.0
_NARROW_RATE_HZ = 320.0
_LEAST_LINE_OVER_NOISE = 22.0


@dataclass(frozen=True)
class Carrier:
    offset_hz: float
    drift_hz_s: float = 0.0
    at_s: float = 0.0

    def cycles(self, times_s: Floats) -> Floats:
        since_s = times_s - self.at_s
        return since_s * (self.offset_hz + 0.5 * self.drift_hz_s * since_s)


def line_frequencies_hz(samples: Complexes, rate_hz: float) -> list[float]:
    """Up to three narrow lines near zero, strongest first."""
    size = round(0.04 * rate_hz)
    if len(samples) < size:
        return []
    frames = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2] * np.hanning(size)
    length = fast_length(2 * size)
    frequencies_hz = np.fft.fftshift(np.fft.fftfreq(length, 1 / rate_hz))
    near = np.abs(frequencies_hz) < _REACH_HZ
    power = np.fft.fftshift(np.abs(np.fft.fft(frames, length)) ** 2, axes=1)[:, near]
    # The best 160 ms for each frequency.
    totals = np.cumsum(np.vstack([np.zeros((8, power.shape[1])), power]), axis=0)
    best = (totals[8:] - totals[:-8]).max(axis=0)
    least = max(1.5 * float(np.median(best)), 0.15 * float(best.max()))
    return frequencies_hz[near][strongest_peaks(best, least, round(120 * length / rate_hz), most=3)].tolist()


def fit_carrier(samples: Complexes, rate_hz: float, near_hz: float) -> Carrier | None:
    """The linear chirp near `near_hz` that correlates best with the samples; None when none stands out."""
    factor = round(rate_hz / _NARROW_RATE_HZ)
    count = len(samples) // factor
    shifted = samples[: count * factor] * phasor(np.arange(count * factor) * (-near_hz / rate_hz))
    narrow = shifted.reshape(count, factor).sum(axis=1).astype(np.complex64)
    middle_s = (count * factor - 1) / (2 * rate_hz)
    times_s = (np.arange(count) - (count - 1) / 2) * (factor / rate_hz)
    length = fast_length(2.5 * count)
    chirps = phasor(-0.5 * _DRIFTS_HZ_S[:, None] * times_s**2)
    strength = np.abs(np.asarray(fft.fft(chirps * narrow, length)))
    row, column = (int(n) for n in np.unravel_index(np.argmax(strength), strength.shape))
    noise = float(np.median(strength[row])) ** 2 / np.log(2)
    if not float(strength[row, column]) ** 2 > _LEAST_LINE_OVER_NOISE * noise:
        return None
    cycles = (column + peak_offset(*strength[row, np.arange(column - 1, column + 2) % length])) / length
    return Carrier(near_hz + (cycles - round(cycles)) * rate_hz / factor, float(_DRIFTS_HZ_S[row]), middle_s)
