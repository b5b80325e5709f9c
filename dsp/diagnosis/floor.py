"""What the noise floor shows: the radio's real passband, and changes of its gain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, fast_length, power_of, window
from ..estimates import mean_of

_BINS_AT_MOST_HZ, _LEAST_BINS = 600.0, 64
_MOST_FRAMES, _LEAST_FRAMES = 120, 12
_POWER_BLOCK_S = 0.004
# A filter's edge is where the floor has fallen by 3 dB. But unless it goes on to fall by 8 dB, that is only
# the side of a hump, such as a radio has about its centre.
_EDGE_SHARE, _STOP_SHARE = 0.5, 0.16
# Without a filter to see, aliases may lie in the outermost part.
USABLE_SHARE = 0.48
# From one distance to 1.5 times that, a pulse's sidebands fall by 4 to 10 dB; a filter adds 14 or more.
# Nearer than a homer's highest tone they fall by themselves.
_CLIFF_DB, _LEAST_CLIFF_HZ = 13.0, 1900.0


@dataclass(frozen=True)
class Floor:
    """A mean spectrum, as a density."""

    frequencies_hz: Floats
    density: Floats
    frames: int

    def near(self, offset_hz: float) -> float:
        nearest = np.argsort(np.abs(self.frequencies_hz - offset_hz))[:9]
        return float(np.median(self.density[nearest]))

    def inside(self, band_hz: tuple[float, float]) -> Floats:
        return self.density[(self.frequencies_hz > band_hz[0]) & (self.frequencies_hz < band_hz[1])]


def floor_of(parts: Sequence[Complexes], rate_hz: float) -> Floor | None:
    """None if the parts are too short, or hold no noise at all."""
    size = fast_length(max(rate_hz / _BINS_AT_MOST_HZ, _LEAST_BINS))
    rows = [part[: len(part) // size * size].reshape(-1, size) for part in parts]
    frames = np.concatenate(rows or [np.zeros((0, size), np.complex64)])
    frames = frames[:: max(len(frames) // _MOST_FRAMES, 1)]
    if len(frames) < _LEAST_FRAMES:
        return None
    taper = window(np.hanning, size)
    power = power_of(np.asarray(fft.fft(frames * taper))).mean(axis=0, dtype=float)
    if np.median(power) < 1e-30:
        return None
    density = np.fft.fftshift(power) / (rate_hz * float(taper @ taper))
    return Floor(np.fft.fftshift(np.fft.fftfreq(size, 1 / rate_hz)), density, len(frames))


def _without_lines(density: Floats, width: int) -> Floats:
    """A running median, which keeps a filter's edge where it is."""
    padded = np.pad(density, width // 2, "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1)


def passband_hz(floor: Floor | None, rate_hz: float, offset_hz: float) -> tuple[float, float]:
    """The edges of the band that holds a signal at this offset."""
    edges_hz = [-USABLE_SHARE * rate_hz, USABLE_SHARE * rate_hz]
    if floor is None:
        return edges_hz[0], edges_hz[1]
    shares = _without_lines(floor.density, 5) / max(floor.near(offset_hz), 1e-40)
    for side, sign in enumerate((-1, 1)):
        outward = np.flatnonzero(sign * (floor.frequencies_hz - offset_hz) > 0)[::sign]
        stopped = np.flatnonzero(shares[outward] < _STOP_SHARE)
        if len(stopped):
            passed = np.flatnonzero(shares[outward[: stopped[0]]] > _EDGE_SHARE)
            edge_hz = float(floor.frequencies_hz[outward[passed[-1] if len(passed) else 0]])
            edges_hz[side] = sign * min(sign * edge_hz, sign * edges_hz[side])
    return edges_hz[0], edges_hz[1]


def cliffs_hz(spectrum: Floor | None, offset_hz: float, tuning_hz: float) -> tuple[float, float]:
    """The passband about a signal that is never off, and whose sidebands hide the floor."""
    edges_hz = [-math.inf, math.inf]
    if spectrum is None:
        return edges_hz[0], edges_hz[1]
    hertz, line_half_hz = spectrum.frequencies_hz, 2.5 * np.diff(spectrum.frequencies_hz)[0]
    # The far side of the radio's DC, or of the carrier's image, would pass for a cliff.
    is_clear = np.abs(hertz[:, None] - [tuning_hz, 2 * tuning_hz - offset_hz]).min(axis=1) > line_half_hz
    all_db = 10 * np.log10(_without_lines(spectrum.density[is_clear], 3) + 1e-40)
    for side, sign in enumerate((-1, 1)):
        distances_hz, levels_db = (sign * (hertz[is_clear] - offset_hz))[::sign], all_db[::sign]
        beyond_db = np.interp(1.5 * distances_hz, distances_hz, levels_db)
        falls_db = np.where(distances_hz > _LEAST_CLIFF_HZ, levels_db - beyond_db, 0)
        if falls_db.max() > _CLIFF_DB:
            edges_hz[side] = offset_hz + sign * 1.2 * float(distances_hz[np.argmax(falls_db > _CLIFF_DB)])
    return edges_hz[0], edges_hz[1]


def change_db(earlier: Floor | None, later: Floor | None, band_hz: tuple[float, float]) -> float:
    """How far the floor rose, beyond what chance explains. It is 0 where that cannot be seen."""
    if earlier is None or later is None or len(earlier.inside(band_hz)) < 4:
        return 0.0
    ratios = (later.inside(band_hz) + 1e-40) / (earlier.inside(band_hz) + 1e-40)
    change = 10 * math.log10(float(np.median(ratios)))
    # A median of bins that a Hann window ties together in twos.
    error_db = 4.34 * 1.8 * math.sqrt((1 / earlier.frames + 1 / later.frames) / len(ratios))
    return change if abs(change) > 4 * error_db + 0.2 else 0.0


def powers_differ(earlier: Floats, later: Floats, rate_hz: float) -> bool:
    """Whether two quiet stretches of audio differ in power. This shows less change than their floors do."""
    width = max(round(_POWER_BLOCK_S * rate_hz), 8)
    rows = [part[: len(part) // width * width].reshape(-1, width) for part in (earlier, later)]
    if min(map(len, rows)) < _LEAST_FRAMES:
        return False
    before, after = (mean_of(each.var(axis=1, dtype=float)) for each in rows)
    # Four standard errors.
    return abs(after.value - before.value) > 2 * math.hypot(before.uncertainty, after.uncertainty)


def droop_db(floor: Floor | None, band_hz: tuple[float, float], offset_hz: float) -> float:
    """How far below the middle of its passband a signal's place lies, beyond what chance explains."""
    if floor is None or len(floor.inside(band_hz)) < 4:
        return 0.0
    droop = 10 * math.log10(float(np.median(floor.inside(band_hz)) + 1e-40) / (floor.near(offset_hz) + 1e-40))
    return droop if droop > 4 * 4.34 * 1.8 / math.sqrt(9 * floor.frames) else 0.0
