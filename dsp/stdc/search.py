"""Finds carriers: a hump of the right width in the spectrum, whose square holds a line."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Samples, fast_length, power_of, strongest_peaks
from ..blanker import CRASHES, blanked
from ..decimator import to_complex
from ..downconverter import Downconverter
from ..history import History
from ..short_time import frame_spectra, mean_power
from .demodulator import SYMBOL_RATE

_BIN_HZ, _LOOKS = 200.0, 40
_LEAST_OVER_FLOOR = 1.28
_MOST_HUMPS = 32
# Lines, over the median about them. The square's is 130 for the weakest carrier that can be read. From
# the second figure on, a true carrier shows its symbol rate too.
_LEAST_CARRIER_LINE, _STRONG_CARRIER_LINE = 22.0, 500.0
_LEAST_CLOCK_LINE, _SURE_CLOCK_LINE = 10.0, 30.0
_MOST_CLOCK_ERROR = 0.013


def humps_hz(raw: History, stop: int, rate_hz: float, low_hz: float, high_hz: float) -> list[float]:
    """Just before sample `stop`, the strongest first. `raw` is in any form that the front end takes."""
    size = fast_length(rate_hz / _BIN_HZ)
    count = min((stop - raw.start) // size, _LOOKS if size > 256 else 3 * _LOOKS)
    if count < 10:
        return []
    recent = to_complex(raw.get(stop - count * size, stop))
    power = np.fft.fftshift(mean_power(frame_spectra(recent, size, size, size)))
    frequencies_hz, reach = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz)), round(1200 / rate_hz * size)
    shape = np.hanning(2 * reach + 1) / reach
    # In decibels, a line counts for little and a hump for much.
    logs = np.log(power + 1e-9 * power.max() + 1e-30)
    levels = np.convolve(logs.take(np.arange(-reach, size + reach), mode="wrap"), shape, "valid")
    span = min(6 * reach, size // 2)
    wrapped, step = np.concatenate([levels[size - span :], levels, levels[:span]]), max(reach // 2, 1)
    floors = levels.copy()
    for first in range(0, 2 * span + 1, step):
        np.minimum(floors, wrapped[first : first + size], out=floors)
    is_top = (
        (levels >= wrapped[span - 1 : span - 1 + size])
        & (levels >= wrapped[span + 1 : span + 1 + size])
        & (levels > floors + np.log(_LEAST_OVER_FLOOR) + 1.2 / np.sqrt(count * reach))
    )
    scores = np.where(is_top & (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz), np.exp(levels), 0)
    return [
        float(frequencies_hz[peak]) for peak in strongest_peaks(scores, 0, round(1.6 * reach), _MOST_HUMPS)
    ]


@dataclass(frozen=True)
class Carrier:
    offset_hz: float
    clock: float
    """The symbol rate over the nominal one; 1 where the carrier is too weak to show it."""


def bpsk_carrier(pieces: list[Samples], rate_hz: float, near_hz: float) -> Carrier | None:
    channel = Downconverter(rate_hz, near_hz, 700, 3600, 1500, 55)
    narrow: Complexes = blanked(channel.joined(pieces), channel.output_rate_hz, CRASHES)
    size = fast_length(len(narrow))
    frequencies_hz = np.fft.fftfreq(size, 1 / channel.output_rate_hz)
    spectrum = np.asarray(fft.fft(narrow, size))
    # A spur has a line in its square too, so each line is cut down to its surroundings first.
    sizes = np.abs(spectrum)
    around = np.maximum(
        np.repeat(np.median(np.resize(sizes, (-(-size // 64), 64)), axis=1), 64)[:size], 1e-30
    )
    cleaned = np.asarray(fft.ifft(spectrum * np.where(sizes > 4 * around, around / (sizes + 1e-30), 1)))
    squared = cleaned**2
    lines = power_of(np.asarray(fft.fft(squared))) * (np.abs(frequencies_hz) < 1400)
    top = int(np.argmax(lines))
    line = lines[top] / (np.median(lines[np.abs(frequencies_hz - frequencies_hz[top]) < 200]) + 1e-30)
    if line <= _LEAST_CARRIER_LINE:
        return None
    clock, clock_line = _clock(cleaned, frequencies_hz)
    if line > _STRONG_CARRIER_LINE and clock_line < _LEAST_CLOCK_LINE:
        return None
    return Carrier(near_hz + float(frequencies_hz[top]) / 2, clock if clock_line > _SURE_CLOCK_LINE else 1.0)


def _clock(narrow: Complexes, frequencies_hz: Floats) -> tuple[float, float]:
    """The symbol rate over the nominal one, from the line in the power; and that line's strength."""
    lines, errors = power_of(np.asarray(fft.fft(power_of(narrow)))), np.abs(frequencies_hz / SYMBOL_RATE - 1)
    top = int(np.argmax(lines * (errors < _MOST_CLOCK_ERROR)))
    return float(frequencies_hz[top]) / SYMBOL_RATE, float(
        lines[top] / (np.median(lines[errors < 0.1]) + 1e-30)
    )
