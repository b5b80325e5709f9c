"""What the noise floor shows: the radio's real passband, and changes of its gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, Samples, fast_length, power_of, window
from ..estimates import mean_of
from ..floors import DOUBLE_FLOOR, SINGLE_FLOOR, nonzero
from .steps import running_median

# Chosen: it places a filter's edge well enough, and leaves many frames in a short quiet.
_BINS_AT_MOST_HZ = 600.0
# Chosen: at a low rate, enough bins for a median to ignore a few lines.
_LEAST_BINS = 64
# Chosen: about this many frames give each bin to 0.4 dB, and more only cost time.
_MOST_FRAMES = 120
# Chosen: with fewer, a bin scatters by well over 1 dB and passes for a filter's edge.
_LEAST_FRAMES = 12
# Chosen: the median of this many bins ignores one line, which a Hann window spreads over three or four.
_NEAR_BINS = 9
# Chosen: a band with fewer bins has no median worth the name.
_LEAST_BAND_BINS = 4

# Chosen: a running median this wide takes a narrow line out of the floor.
_LINE_MEDIAN_BINS = 5
# Chosen: a filter's edge is where the floor has fallen by 3 dB.
_EDGE_SHARE = 0.5
# Tuned on `verdicts`: unless the floor goes on to fall by 8 dB, that is only the side of a hump, such as a
# radio has about its centre.
_STOP_SHARE = 0.16
# Chosen: of the rate, on each side. Without a filter to see, aliases may lie in the outermost part.
USABLE_SHARE = 0.48

# Tuned on `verdicts`: a cliff is sought from each distance to this many times that. A smaller step misses a
# gentle filter.
_CLIFF_STEP = 1.5
# Tuned on `verdicts`: over that step a pulse's sidebands fall by 4 to 10 dB, and a filter adds 14 or more.
_CLIFF_DB = 13.0
# Derived: about the middle of that step, sqrt(1.5), where the edge is taken to be.
_CLIFF_MIDDLE = 1.2
# Chosen: nearer than a homer's highest tone, its sidebands fall by themselves.
_LEAST_CLIFF_HZ = 1900.0
# Derived: a Hann window spreads a line over two bins on each side, and the line may lie half a bin off.
_LINE_HALF_BINS = 2.5

# Derived: 10 / ln 10, the decibels in a small relative change of power.
_DB_A_SHARE = 4.34
# Derived: a median scatters 1.25 times as much as a mean, and a Hann window ties bins together in twos,
# which makes about 1.25 sqrt(2).
_MEDIAN_SCATTER = 1.8
# Chosen: chance passes this many standard errors once in 16,000 times.
_SURE_ERRORS = 4
# Tuned on `verdicts`: a change must pass those by this much, or a floor's own wander counts as the gain's.
_LEAST_CHANGE_DB = 0.2
# Chosen: blocks this long of receiver audio have nearly independent powers.
_POWER_BLOCK_S = 0.004
# Chosen: fewer samples give no useful variance.
_LEAST_POWER_SAMPLES = 8


@dataclass(frozen=True)
class Floor:
    """A mean spectrum, as a density."""

    frequencies_hz: Floats
    density: Floats
    frames: int
    """How many spectra it is the mean of."""

    def near(self, offset_hz: float) -> float:
        nearest = np.argsort(np.abs(self.frequencies_hz - offset_hz))[:_NEAR_BINS]
        return float(np.median(self.density[nearest]))

    def inside(self, band_hz: tuple[float, float]) -> Floats:
        return self.density[(self.frequencies_hz > band_hz[0]) & (self.frequencies_hz < band_hz[1])]


def floor_of(parts: Sequence[Complexes], rate_hz: float) -> Floor | None:
    """None if the parts are too short, or hold no noise at all."""
    size = fast_length(max(rate_hz / _BINS_AT_MOST_HZ, _LEAST_BINS))
    rows = [_rows(part, size) for part in parts]
    frames = np.concatenate(rows or [np.zeros((0, size), np.complex64)])
    frames = frames[:: max(len(frames) // _MOST_FRAMES, 1)]
    if len(frames) < _LEAST_FRAMES:
        return None
    taper = window(np.hanning, size)
    power = power_of(np.asarray(fft.fft(frames * taper))).mean(axis=0, dtype=float)
    if np.median(power) < SINGLE_FLOOR:
        return None
    density = np.fft.fftshift(power) / (rate_hz * float(taper @ taper))
    return Floor(np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz)), density, len(frames))


def passband_hz(floor: Floor | None, rate_hz: float, offset_hz: float) -> tuple[float, float]:
    """The edges of the band that holds a signal at this offset."""
    usable_hz = USABLE_SHARE * rate_hz
    if floor is None:
        return -usable_hz, usable_hz
    # A running median keeps a filter's edge where it is.
    shares = running_median(floor.density, _LINE_MEDIAN_BINS) / max(floor.near(offset_hz), DOUBLE_FLOOR)
    low_hz, high_hz = (_edge_hz(floor.frequencies_hz, shares, offset_hz, sign) for sign in (-1, 1))
    return max(low_hz, -usable_hz), min(high_hz, usable_hz)


def _edge_hz(frequencies_hz: Floats, shares: Floats, offset_hz: float, sign: int) -> float:
    """Below the offset for a sign of -1, and above it for 1. Infinite if there is none."""
    outward = np.flatnonzero(sign * (frequencies_hz - offset_hz) > 0)[::sign]
    stopped = np.flatnonzero(shares[outward] < _STOP_SHARE)
    if not len(stopped):
        return sign * math.inf
    passed = np.flatnonzero(shares[outward[: stopped[0]]] > _EDGE_SHARE)
    last_passed = passed[-1] if len(passed) else 0
    return float(frequencies_hz[outward[last_passed]])


def cliffs_hz(spectrum: Floor | None, offset_hz: float, tuning_hz: float) -> tuple[float, float]:
    """The passband about a signal that is never off, and whose sidebands hide the floor."""
    if spectrum is None:
        return -math.inf, math.inf
    hertz = spectrum.frequencies_hz
    # The far side of the radio's DC, or of the carrier's image, would pass for a cliff.
    lines_hz = [tuning_hz, 2 * tuning_hz - offset_hz]
    is_clear = np.abs(hertz[:, None] - lines_hz).min(axis=1) > _LINE_HALF_BINS * (hertz[1] - hertz[0])
    levels_db = 10 * np.log10(nonzero(running_median(spectrum.density[is_clear], 3), DOUBLE_FLOOR))
    distances_hz = hertz[is_clear] - offset_hz
    below_hz = _cliff_distance_hz(-distances_hz[::-1], levels_db[::-1])
    return offset_hz - below_hz, offset_hz + _cliff_distance_hz(distances_hz, levels_db)


def _cliff_distance_hz(distances_hz: Floats, levels_db: Floats) -> float:
    """The distances rise. Infinite if there is no cliff."""
    beyond_db = np.interp(_CLIFF_STEP * distances_hz, distances_hz, levels_db)
    is_cliff = (distances_hz > _LEAST_CLIFF_HZ) & (levels_db - beyond_db > _CLIFF_DB)
    return _CLIFF_MIDDLE * float(distances_hz[np.argmax(is_cliff)]) if is_cliff.any() else math.inf


def change_db(earlier: Floor | None, later: Floor | None, band_hz: tuple[float, float]) -> float:
    """How far the floor rose, beyond what chance explains. It is 0 where that cannot be seen."""
    if earlier is None or later is None or len(earlier.inside(band_hz)) < _LEAST_BAND_BINS:
        return 0.0
    ratios = nonzero(later.inside(band_hz), DOUBLE_FLOOR) / nonzero(earlier.inside(band_hz), DOUBLE_FLOOR)
    change = 10 * math.log10(float(np.median(ratios)))
    error_db = (
        _DB_A_SHARE * _MEDIAN_SCATTER * math.sqrt((1 / earlier.frames + 1 / later.frames) / len(ratios))
    )
    return change if abs(change) > _SURE_ERRORS * error_db + _LEAST_CHANGE_DB else 0.0


def powers_differ(earlier: Floats, later: Floats, rate_hz: float) -> bool:
    """Whether two quiet stretches of audio differ in power. This shows less change than their floors do."""
    width = max(round(_POWER_BLOCK_S * rate_hz), _LEAST_POWER_SAMPLES)
    rows = [_rows(part, width) for part in (earlier, later)]
    if min(map(len, rows)) < _LEAST_FRAMES:
        return False
    before, after = (mean_of(each.var(axis=1, dtype=float)) for each in rows)
    # An uncertainty is about two standard errors.
    error = math.hypot(before.uncertainty, after.uncertainty) / 2
    return abs(after.value - before.value) > _SURE_ERRORS * error


def droop_db(floor: Floor | None, band_hz: tuple[float, float], offset_hz: float) -> float:
    """How far below the middle of its passband a signal's place lies, beyond what chance explains."""
    if floor is None or len(floor.inside(band_hz)) < _LEAST_BAND_BINS:
        return 0.0
    middle = nonzero(float(np.median(floor.inside(band_hz))), DOUBLE_FLOOR)
    droop = 10 * math.log10(middle / nonzero(floor.near(offset_hz), DOUBLE_FLOOR))
    error_db = _DB_A_SHARE * _MEDIAN_SCATTER / math.sqrt(_NEAR_BINS * floor.frames)
    return droop if droop > _SURE_ERRORS * error_db else 0.0


def _rows(samples: Samples, width: int) -> Samples:
    return samples[: len(samples) // width * width].reshape(-1, width)
