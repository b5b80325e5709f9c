"""Finds carriers: a hump of the right width in the spectrum, whose square holds a line."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Samples, fast_length, power_of, strongest_peaks
from ..blanker import CRASHES, blanked
from ..decimator import to_complex
from ..downconverter import Downconverter
from ..floors import SINGLE_FLOOR, fit_to_square, nonzero
from ..history import History
from ..short_time import frame_spectra, mean_power
from .parameters import SYMBOL_RATE

# Chosen: a hump is 2400 Hz wide, and a dozen bins show its shape.
_BIN_HZ = 200.0
# Tuned on `sensitivity:stdc`: spectra in the mean. Fewer hide a weak hump, and more cost time.
_LOOKS = 40
# Chosen: transforms up to this size cost so little that three times as many are taken.
_CHEAP_SIZE = 256
# Chosen: the mean of fewer spectra is too rough to search.
_LEAST_LOOKS = 10
# Chosen: what lies 90 dB below the strongest bin is leakage and rounding, whose humps mean nothing.
_LEAST_POWER_SHARE = 1e-9
# Chosen: the floor is the lowest level within this many half widths, 7.2 kHz: past a neighbour 5 kHz away.
_FLOOR_REACHES = 6
# Tuned on `sensitivity:stdc`: a hump's power over the floor. Higher loses weak carriers.
_LEAST_OVER_FLOOR = 1.28
# Tuned on `sensitivity:stdc`: more is asked of a rough mean, by this over the root of the values in half a
# hump. Lower spends the receiver's budget on noise.
_SCATTER_MARGIN = 1.2
# Chosen: tops closer than this many half widths, about 1900 Hz, are one hump. Channels are 2400 Hz wide.
_HUMP_SPACING_REACHES = 1.6
# Chosen: it bounds the work of one search.
_MOST_HUMPS = 32

# Chosen: the test's filter passes the middle of a hump, where the signal stands highest over the noise.
_TEST_PASS_HZ = 700
# Chosen: it stops short of the middle of the next channel.
_TEST_STOP_HZ = 1500
# Chosen: three samples a symbol keep the lines of the square and of the power clear of their aliases.
_TEST_RATE_HZ = 3600
# Chosen: a line only has to be seen, so the filter may be shorter than a channel's.
_TEST_ATTENUATION_DB = 55
# Chosen: a bin is compared with the median of a group of this many, about 80 Hz, where a hump is flat.
_SPUR_GROUP_BINS = 64
# Derived: a Rayleigh size passes 4 times its median once in 2^16 bins.
_LEAST_SPUR = 4
# Chosen: a line is compared with the median this near it, where the square's own spectrum is flat.
_LINE_SURROUNDINGS_HZ = 200
# Tuned on `sensitivity:stdc`: the square's line over the median about it. Lower takes noise for a carrier.
# The weakest carrier that can be read gives 130.
_LEAST_CARRIER_LINE = 22.0
# Chosen: from here on a true carrier shows its symbol rate too, so one that does not is another signal.
_STRONG_CARRIER_LINE = 500.0
# Derived: noise passes this many times its median in one bin of 2^10, and about 25 bins are tried.
_LEAST_CLOCK_LINE = 10.0
# Derived: noise passes this in one bin of 2^30, so the symbol rate that such a line gives can be trusted.
_SURE_CLOCK_LINE = 30.0
# Chosen: as a share. It covers a sound card that is 1 % off, as in tests/flowgraphs/test_real_channels.py.
_MOST_CLOCK_ERROR = 0.013
# Chosen: the clock's line is compared with the median within this share of the symbol rate.
_CLOCK_SURROUNDINGS = 0.1


def humps_hz(raw: History, stop: int, rate_hz: float, low_hz: float, high_hz: float) -> list[float]:
    """Just before sample `stop`, the strongest first. `raw` is in any form that the front end takes."""
    size = fast_length(rate_hz / _BIN_HZ)
    looks = min((stop - raw.start) // size, _LOOKS if size > _CHEAP_SIZE else 3 * _LOOKS)
    if looks < _LEAST_LOOKS:
        return []
    # Half a hump's width, in bins.
    reach = round(SYMBOL_RATE / rate_hz * size)
    levels = _hump_levels(to_complex(raw.get(stop - looks * size, stop)), size, reach)
    least = _floors(levels, reach) + np.log(_LEAST_OVER_FLOOR) + _SCATTER_MARGIN / np.sqrt(looks * reach)
    is_top = (levels >= np.roll(levels, 1)) & (levels >= np.roll(levels, -1)) & (levels > least)
    frequencies_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz))
    scores = np.where(is_top & (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz), np.exp(levels), 0)
    peaks = strongest_peaks(scores, 0, round(_HUMP_SPACING_REACHES * reach), _MOST_HUMPS)
    return [float(frequencies_hz[peak]) for peak in peaks]


def _hump_levels(samples: Complexes, size: int, reach: int) -> Floats:
    """The mean log power under a hump's shape, at each bin. In logarithms, a line counts for little."""
    power = np.fft.fftshift(mean_power(frame_spectra(samples, size, size, size)))
    logs = np.log(nonzero(power + _LEAST_POWER_SHARE * power.max()))
    shape = np.hanning(2 * reach + 1) / reach
    return np.convolve(logs.take(np.arange(-reach, size + reach), mode="wrap"), shape, "valid")


def _floors(levels: Floats, reach: int) -> Floats:
    """The lowest level near each bin."""
    size = len(levels)
    span = min(_FLOOR_REACHES * reach, size // 2)
    wrapped = np.concatenate([levels[size - span :], levels, levels[:span]])
    floors = levels.copy()
    for first in range(0, 2 * span + 1, max(reach // 2, 1)):
        np.minimum(floors, wrapped[first : first + size], out=floors)
    return floors


@dataclass(frozen=True)
class Carrier:
    offset_hz: float
    clock: float
    """The symbol rate over the nominal one; 1 where the carrier is too weak to show it."""


def bpsk_carrier(
    pieces: list[Samples], rate_hz: float, near_hz: float, least_line: float = _LEAST_CARRIER_LINE
) -> Carrier | None:
    """The carrier in the hump at `near_hz`, if that is BPSK at about the right symbol rate."""
    front = Downconverter(rate_hz, near_hz, _TEST_PASS_HZ, _TEST_RATE_HZ, _TEST_STOP_HZ, _TEST_ATTENUATION_DB)
    narrow = _without_spurs(blanked(front.joined(pieces), front.output_rate_hz, CRASHES))
    narrow = fit_to_square(narrow)
    frequencies_hz = np.fft.fftfreq(len(narrow), 1 / front.output_rate_hz)
    carrier_hz, carrier_line = _carrier_line(narrow, frequencies_hz)
    if carrier_line <= least_line:
        return None
    clock, clock_line = _clock_line(narrow, frequencies_hz)
    if carrier_line > _STRONG_CARRIER_LINE and clock_line < _LEAST_CLOCK_LINE:
        return None
    return Carrier(near_hz + carrier_hz, clock if clock_line > _SURE_CLOCK_LINE else 1.0)


def _without_spurs(narrow: Complexes) -> Complexes:
    """Each line is cut down to its surroundings, because a spur has a line in its square too."""
    size = fast_length(len(narrow))
    spectrum = np.asarray(fft.fft(narrow, size))
    sizes = np.abs(spectrum)
    groups = np.resize(sizes, (-(-size // _SPUR_GROUP_BINS), _SPUR_GROUP_BINS))
    around = np.maximum(np.repeat(np.median(groups, axis=1), _SPUR_GROUP_BINS)[:size], SINGLE_FLOOR)
    gains = np.where(sizes > _LEAST_SPUR * around, around / nonzero(sizes), 1)
    return np.asarray(fft.ifft(spectrum * gains))


def _carrier_line(narrow: Complexes, frequencies_hz: Floats) -> tuple[float, float]:
    """The carrier's frequency, from the line at twice that in the square; and that line's strength."""
    lines = power_of(np.asarray(fft.fft(narrow**2))) * (np.abs(frequencies_hz) < 2 * _TEST_PASS_HZ)
    top = int(np.argmax(lines))
    surroundings = lines[np.abs(frequencies_hz - frequencies_hz[top]) < _LINE_SURROUNDINGS_HZ]
    return float(frequencies_hz[top]) / 2, float(lines[top] / nonzero(np.median(surroundings)))


def _clock_line(narrow: Complexes, frequencies_hz: Floats) -> tuple[float, float]:
    """The symbol rate over the nominal one, from the line in the power; and that line's strength."""
    lines = power_of(np.asarray(fft.fft(power_of(narrow))))
    errors = np.abs(frequencies_hz / SYMBOL_RATE - 1)
    top = int(np.argmax(lines * (errors < _MOST_CLOCK_ERROR)))
    surroundings = lines[errors < _CLOCK_SURROUNDINGS]
    return float(frequencies_hz[top]) / SYMBOL_RATE, float(lines[top] / nonzero(np.median(surroundings)))
