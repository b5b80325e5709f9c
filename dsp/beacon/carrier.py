"""The frequency and drift of a burst's carrier line.

Short spectra give the line roughly. Then the whole burst is correlated with linear chirps about it:

    (f, d) = argmax |sum x(t) exp(-j 2 pi (f t + d t^2 / 2))|
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, peak_offset, phasor, strongest_peaks
from ..floors import DOUBLE_FLOOR, nonzero

# Derived: a strong burst can be noticed by its first sidebands, 400 Hz from the carrier. The rest is room for
# drift and for the width of a bin.
REACH_HZ = 550.0
# Chosen: bins of 25 Hz, which a carrier at a satellite's drift does not leave within a preamble.
_FRAME_S = 0.04
# Derived: this many frames, overlapping by half, are the 160 ms of a preamble.
_PREAMBLE_FRAMES = 8
# Tuned on `sensitivity:beacon`: a line stands this far above the median. Higher loses weak carriers.
_LEAST_OVER_MEDIAN = 1.5
# Tuned on `cost`: a line has this share of the strongest one's power. Lower tries more sidebands in vain.
_LEAST_OF_STRONGEST = 0.15
# Chosen: nearer lines are one, smeared by drift. The chirp fit reaches this far.
_LINE_SPACING_HZ = 120
# Chosen: enough for a carrier and both of its first sidebands.
_MOST_LINES = 3

# Tuned on `sensitivity:beacon`: the best chirp's power over the noise. Noise passes it in one cell in e^22,
# of some 60,000. Higher loses the faint bursts that are to be combined.
_LEAST_LINE_OVER_NOISE = 22.0
# Derived: half a step leaves about a quarter of a cycle at the ends of a burst.
_DRIFT_STEP_HZ_S = 6.0
# Chosen: the transform is this many times as long as the samples, so that little is lost between its bins.
_PADDING = 2.5


class _ChirpRange(NamedTuple):
    most_hz_s: float
    rate_hz: float
    """A sample rate that holds such a chirp."""


# Chosen: a satellite in low orbit gives up to 150 Hz/s.
_USUAL = _ChirpRange(most_hz_s=240.0, rate_hz=320.0)
# Tuned on `channels:beacon-iq`, whose Doppler reaches 500 Hz/s. A wider range costs time with its square.
_FAST = _ChirpRange(most_hz_s=660.0, rate_hz=720.0)
# Tuned on `channels:beacon-iq`: a chirp that is faster than those tried fits best near their end, if it fits
# at all. Lower tries the fast ones more often; higher misses some.
_NEAR_THE_END_HZ_S = 200.0
# Tuned on `sensitivity:beacon`: a fast chirp must fit this much better, as there are more for noise to fit.
_FAST_ADVANTAGE = 1.2


@dataclass(frozen=True)
class Carrier:
    """A linear chirp that passes `offset_hz` at the time `at_s`."""

    offset_hz: float
    drift_hz_s: float = 0.0
    at_s: float = 0.0

    def cycles(self, times_s: Floats) -> Floats:
        since_s = times_s - self.at_s
        return since_s * (self.offset_hz + 0.5 * self.drift_hz_s * since_s)

    def frequency_hz(self, time_s: float) -> float:
        return self.offset_hz + self.drift_hz_s * (time_s - self.at_s)


def line_frequencies_hz(samples: Complexes, rate_hz: float) -> list[float]:
    """Up to three narrow lines near zero, strongest first."""
    size = round(_FRAME_S * rate_hz)
    if len(samples) < size:
        return []
    frames = np.lib.stride_tricks.sliding_window_view(samples, size)[:: size // 2] * np.hanning(size)
    length = fast_length(2 * size)
    frequencies_hz = np.fft.fftshift(np.fft.fftfreq(length, 1 / rate_hz))
    is_near = np.abs(frequencies_hz) < REACH_HZ
    power = np.fft.fftshift(np.abs(np.fft.fft(frames, length)) ** 2, axes=1)
    best = _best_preambles(power[:, is_near])
    least = max(_LEAST_OVER_MEDIAN * float(np.median(best)), _LEAST_OF_STRONGEST * float(best.max()))
    peaks = strongest_peaks(best, least, round(_LINE_SPACING_HZ * length / rate_hz), _MOST_LINES)
    return frequencies_hz[is_near][peaks].tolist()


def _best_preambles(power: Floats) -> Floats:
    """For each frequency of a spectrogram, the power of its best 160 ms."""
    totals = np.cumsum(np.vstack([np.zeros((_PREAMBLE_FRAMES, power.shape[1])), power]), axis=0)
    return (totals[_PREAMBLE_FRAMES:] - totals[:-_PREAMBLE_FRAMES]).max(axis=0)


def fit_carrier(samples: Complexes, rate_hz: float, near_hz: float) -> Carrier | None:
    """The linear chirp near `near_hz` that correlates best with the samples; None when none stands out."""
    carrier, over_noise = _best_chirp(samples, rate_hz, near_hz, _USUAL)
    if abs(carrier.drift_hz_s) > _NEAR_THE_END_HZ_S:
        fast, fast_over_noise = _best_chirp(samples, rate_hz, near_hz, _FAST)
        if abs(fast.drift_hz_s) > _USUAL.most_hz_s and fast_over_noise > _FAST_ADVANTAGE * over_noise:
            carrier, over_noise = fast, fast_over_noise
    return carrier if over_noise > _LEAST_LINE_OVER_NOISE else None


def _best_chirp(
    samples: Complexes, rate_hz: float, near_hz: float, tried: _ChirpRange
) -> tuple[Carrier, float]:
    """With its power over the noise."""
    factor = round(rate_hz / tried.rate_hz)
    narrow = _narrowed(samples, -near_hz / rate_hz, factor)
    drifts_hz_s, chirps = _chirps(tried.most_hz_s, len(narrow), factor / rate_hz)
    strength = np.abs(np.asarray(fft.fft(chirps * narrow, fast_length(_PADDING * len(narrow)))))
    row, column = (int(n) for n in np.unravel_index(np.argmax(strength), strength.shape))
    offset_hz = near_hz + _peak_cycles(strength[row], column) * rate_hz / factor
    middle_s = (len(narrow) * factor - 1) / (2 * rate_hz)
    # A Rayleigh power's median is ln 2 of its mean.
    noise = float(np.median(strength[row])) ** 2 / np.log(2)
    over_noise = float(strength[row, column]) ** 2 / nonzero(noise, DOUBLE_FLOOR)
    return Carrier(offset_hz, float(drifts_hz_s[row]), middle_s), over_noise


def _narrowed(samples: Complexes, shift_cycles: float, factor: int) -> Complexes:
    """Shifted by `shift_cycles` a sample, and summed in blocks of `factor`."""
    count = len(samples) // factor
    shifted = samples[: count * factor] * phasor(np.arange(count * factor) * shift_cycles)
    return shifted.reshape(count, factor).sum(axis=1).astype(np.complex64)


@lru_cache(maxsize=8)
def _chirps(most_hz_s: float, count: int, step_s: float) -> tuple[Floats, Complexes]:
    """The drifts to try, and for each a row that undoes it about the middle sample."""
    drifts_hz_s = np.arange(-most_hz_s, most_hz_s + 1, _DRIFT_STEP_HZ_S)
    times_s = (np.arange(count) - (count - 1) / 2) * step_s
    return drifts_hz_s, phasor(-0.5 * drifts_hz_s[:, None] * times_s**2)


def _peak_cycles(spectrum: Floats, peak: int) -> float:
    """The frequency of a peak, between bins: from -0.5 to 0.5 cycles a sample."""
    about = spectrum[np.arange(peak - 1, peak + 2) % len(spectrum)]
    cycles = (peak + peak_offset(*about)) / len(spectrum)
    return cycles - round(cycles)
