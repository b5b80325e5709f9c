"""Finds carriers: a hump of the right width in the spectrum, whose square holds a line."""

import numpy as np
from scipy import fft

from ..arrays import Complexes, Samples, fast_length, power_of, strongest_peaks
from ..decimator import to_complex
from ..downconverter import Downconverter
from ..short_time import frame_spectra, mean_power

_BIN_HZ, _LOOKS = 200.0, 40
_LEAST_OVER_FLOOR = 1.28
_MOST_HUMPS = 32


def humps_hz(samples: Samples, rate_hz: float, low_hz: float, high_hz: float) -> list[float]:
    """The strongest first. `samples` are in any form that the front end takes."""
    size = fast_length(rate_hz / _BIN_HZ)
    count = min(len(samples) // size, _LOOKS if size > 256 else 3 * _LOOKS)
    if count < 10:
        return []
    recent = to_complex(samples[len(samples) - count * size :])
    power = np.fft.fftshift(mean_power(frame_spectra(recent, size, size, size)))
    frequencies_hz, reach = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz)), round(1200 / rate_hz * size)
    shape = np.hanning(2 * reach + 1) / reach
    # In decibels, a line counts for little and a hump for much.
    levels = np.convolve(np.pad(np.log(power + 1e-9 * power.max() + 1e-30), reach, "wrap"), shape, "valid")
    span = min(6 * reach, size // 2)
    floors = np.lib.stride_tricks.sliding_window_view(np.pad(levels, span, "wrap"), size)[
        :: max(reach // 2, 1)
    ].min(axis=0)
    is_top = (
        (levels >= np.roll(levels, 1))
        & (levels >= np.roll(levels, -1))
        & (levels > floors + np.log(_LEAST_OVER_FLOOR) + 1.2 / np.sqrt(count * reach))
    )
    scores = np.where(is_top & (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz), np.exp(levels), 0)
    return [
        float(frequencies_hz[peak]) for peak in strongest_peaks(scores, 0, round(1.6 * reach), _MOST_HUMPS)
    ]


def bpsk_carrier_hz(samples: Samples, rate_hz: float, near_hz: float) -> float | None:
    channel = Downconverter(rate_hz, near_hz, 700, 3600, 1500, 55)
    narrow: Complexes = channel.whole(samples)
    size = fast_length(len(narrow))
    frequencies_hz = np.fft.fftfreq(size, 1 / channel.output_rate_hz)
    spectrum = np.asarray(fft.fft(narrow, size))
    # A spur has a line in its square too, so each line is cut down to its surroundings first.
    sizes = np.abs(spectrum)
    around = np.maximum(
        np.repeat(np.median(np.resize(sizes, (-(-size // 64), 64)), axis=1), 64)[:size], 1e-30
    )
    squared = np.asarray(fft.ifft(spectrum * np.where(sizes > 4 * around, around / (sizes + 1e-30), 1))) ** 2
    lines = power_of(np.asarray(fft.fft(squared))) * (np.abs(frequencies_hz) < 1400)
    top = int(np.argmax(lines))
    is_line = lines[top] > 22 * np.median(lines[np.abs(frequencies_hz - frequencies_hz[top]) < 200]) + 1e-30
    return near_hz + float(frequencies_hz[top]) / 2 if is_line else None
