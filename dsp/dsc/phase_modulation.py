"""VHF from IQ: where a call's carrier is, and two ways to its tones.

    x = exp(j (theta + index sin p)) = exp(j theta) (J0 + 2j J1 sin p + ...)

A discriminator needs no steady carrier, but gives up below about 47 dB-Hz. Squaring the first sidebands
shows theta instead, and the projection on that axis is linear at any level.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, phasor, smooth, strongest_peaks, window
from ..downconverter import Downconverter
from ..jit import fast_kernel
from ..short_time import mean_power
from .modulator import AUDIO_CENTER_HZ

PASS_HZ, STOP_HZ, LEAST_RATE_HZ = 6000.0, 8000.0, 16_000.0
TONES_PASS_HZ, TONES_STOP_HZ, TONES_RATE_HZ = 1100.0, 1700.0, 7200.0
_SIDEBANDS_HZ = (1100.0, 2300.0)
# Over the noise: about 53 dB-Hz.
_LEAST_STRONG_SIDEBANDS = 40.0


@dataclass(frozen=True)
class Carrier:
    offset_hz: float
    is_strong: bool
    """A discriminator serves."""


def find_carriers(samples: Complexes, rate_hz: float, watch_hz: float) -> list[Carrier]:
    """Up to three spectra that have a sideband 1.7 kHz to either side, the strongest first."""
    size = fast_length(rate_hz / 190)
    count = len(samples) // size
    if count < 4:
        return []
    frames = samples[: count * size].reshape(count, size) * window(np.blackman, size)
    power = np.fft.fftshift(mean_power(np.asarray(fft.fft(frames, overwrite_x=True))))
    bin_hz = rate_hz / size
    inner, outer = (round(edge_hz / bin_hz) for edge_hz in _SIDEBANDS_HZ)
    reach = min(int(watch_hz / bin_hz), size // 2 - outer - 1)
    scores = _sideband_scores(power, reach, inner, outer)
    seen = power[max(size // 2 - reach - 2 * outer, 0) : size // 2 + reach + 2 * outer]
    floor = max(float(np.partition(seen, len(seen) // 4)[len(seen) // 4]), 1e-10 * float(power.max()))
    peaks = strongest_peaks(scores, floor * (1 + 1.9 / np.sqrt(count)), round(9000 / bin_hz), most=3)
    return [
        Carrier((peak - reach) * bin_hz, bool(scores[peak] > _LEAST_STRONG_SIDEBANDS * floor))
        for peak in peaks
    ]


@fast_kernel
def _sideband_scores(power: Floats, reach: int, inner: int, outer: int) -> Floats:
    """The weaker side counts, so that no single line or neighbour passes for a pair of sidebands."""
    scores = np.zeros(max(2 * reach + 1, 0), np.float32)
    for n in range(len(scores)):
        centre = len(power) // 2 - reach + n
        for step in range(inner, outer + 1):
            scores[n] += min(power[centre - step], power[centre + step]) / (outer + 1 - inner)
    return scores


def tones_of_audio(rate_hz: float) -> Downconverter:
    return Downconverter(rate_hz, AUDIO_CENTER_HZ, TONES_PASS_HZ, TONES_RATE_HZ, TONES_STOP_HZ)


def by_discriminator(samples: Complexes, rate_hz: float) -> tuple[Floats, float]:
    """The phase less its slow part, and the carrier's offset in Hz."""
    turns = samples[1:] * samples[:-1].conj()
    steps = np.angle(turns + 0)
    power = np.abs(turns)
    mean = float(steps @ power / (power.sum() + 1e-30))
    phase = np.concatenate([[0.0], np.cumsum(steps - mean, dtype=np.float64)])
    audio = (phase - smooth(phase, round(rate_hz / 1300))).astype(np.float32)
    return audio, mean * rate_hz / (2 * np.pi)


def by_projection(samples: Complexes, rate_hz: float) -> tuple[Floats, float]:
    """The part of the first sidebands that lies on their common axis, and the carrier's offset in Hz."""
    size = fast_length(len(samples) + 64)
    distances_hz = np.abs(np.fft.fftfreq(size, 1 / rate_hz))
    shape = np.clip((1050 - np.abs(distances_hz - 1600)) / 300, 0, 1).astype(np.float32)
    centred = samples - samples.mean()
    sidebands = np.asarray(fft.ifft(np.asarray(fft.fft(centred, size)) * shape))[: len(samples)]
    squared = sidebands**2
    line = np.abs(np.asarray(fft.fft(squared, 2 * size)))
    frequencies_hz = np.fft.fftfreq(2 * size, 1 / rate_hz)
    offset_hz = float(frequencies_hz[np.argmax(line * (np.abs(frequencies_hz) < 1200))]) / 2
    carrier = phasor(np.arange(len(samples)) * (-offset_hz / rate_hz))
    axis = np.unwrap(np.angle(smooth(squared * carrier**2, round(0.03 * rate_hz)))) / (4 * np.pi)
    return (centred * carrier * phasor(-axis)).real, offset_hz
