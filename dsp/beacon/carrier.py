"""The frequency and drift of a burst's carrier line."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, peak_offset, phasor, strongest_peaks

# A strong burst can be noticed by its first sidebands, 400 Hz from the carrier.
_REACH_HZ = 550.0
_LEAST_LINE_OVER_NOISE = 22.0
# Half a step leaves a quarter of a cycle at the ends of a burst.
_DRIFT_STEP_HZ_S = 6.0
# The most drift in Hz/s, and a sample rate that holds it. A satellite in low orbit gives up to 150.
_USUAL, _FAST = (240.0, 320.0), (660.0, 720.0)
# A chirp that is faster than those tried fits best at their end, if it fits at all.
_NEAR_THE_END_HZ_S = 200.0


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
    carrier, over_noise = _best_chirp(samples, rate_hz, near_hz, *_USUAL)
    if abs(carrier.drift_hz_s) > _NEAR_THE_END_HZ_S:
        fast, fast_over_noise = _best_chirp(samples, rate_hz, near_hz, *_FAST)
        if abs(fast.drift_hz_s) > _USUAL[0] and fast_over_noise > 1.2 * over_noise:
            carrier, over_noise = fast, fast_over_noise
    return carrier if over_noise > _LEAST_LINE_OVER_NOISE else None


@lru_cache(maxsize=8)
def _chirps(most_hz_s: float, count: int, step_s: float) -> tuple[Floats, Complexes]:
    drifts_hz_s = np.arange(-most_hz_s, most_hz_s + 1, _DRIFT_STEP_HZ_S)
    return drifts_hz_s, phasor(
        -0.5 * drifts_hz_s[:, None] * ((np.arange(count) - (count - 1) / 2) * step_s) ** 2
    )


def _best_chirp(
    samples: Complexes, rate_hz: float, near_hz: float, most_hz_s: float, narrow_rate_hz: float
) -> tuple[Carrier, float]:
    """With its power over the noise."""
    factor = round(rate_hz / narrow_rate_hz)
    count = len(samples) // factor
    shifted = samples[: count * factor] * phasor(np.arange(count * factor) * (-near_hz / rate_hz))
    narrow = shifted.reshape(count, factor).sum(axis=1).astype(np.complex64)
    middle_s = (count * factor - 1) / (2 * rate_hz)
    length = fast_length(2.5 * count)
    drifts_hz_s, chirps = _chirps(most_hz_s, count, factor / rate_hz)
    strength = np.abs(np.asarray(fft.fft(chirps * narrow, length)))
    row, column = (int(n) for n in np.unravel_index(np.argmax(strength), strength.shape))
    noise = float(np.median(strength[row])) ** 2 / np.log(2)
    cycles = (column + peak_offset(*strength[row, np.arange(column - 1, column + 2) % length])) / length
    carrier = Carrier(
        near_hz + (cycles - round(cycles)) * rate_hz / factor, float(drifts_hz_s[row]), middle_s
    )
    return carrier, float(strength[row, column]) ** 2 / (noise + 1e-60)
