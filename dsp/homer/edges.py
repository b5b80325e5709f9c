"""Times the edges of a homer's pulses, at half of the envelope's swing."""

import numpy as np

from ..arrays import Floats, moving_sum
from ..floors import nonzero

# Chosen: a first guess at the envelope's bottom and top, which holds for duty cycles of about 0.1 to 0.85.
_LEVEL_QUANTILES = (0.12, 0.9)
# Tuned on `verdicts`: the envelope is averaged until its swing is this many times the noise. With less, noise
# makes edges of its own; with more, the pulses are blurred for nothing.
_WANTED_SWING_OVER_NOISE = 12
# Derived: but not for longer than about this. The shortest pulse of the standards, 33 % of a cycle at
# 1600 Hz, lasts 206 µs.
_LONGEST_AVERAGE_S = 180e-6
# Tuned on `verdicts`: an edge counts once it is this share of the swing past the middle. With less, noise
# counts; with more, short pulses through a narrow filter do not.
_HYSTERESIS = 0.17
# Chosen: fewer pulses than this give no better levels than the first guess.
_LEAST_PULSES = 3


def pulse_edges(envelope: Floats, rate_hz: float, noise: float) -> tuple[Floats, Floats]:
    """The samples at which it rises through half its swing, and at which it next falls.

    `noise` is the standard deviation of one sample.
    """
    curve = _averaged(envelope, rate_hz, noise)
    rises, falls = _crossings(curve, *np.quantile(curve, _LEVEL_QUANTILES))
    if len(rises) < _LEAST_PULSES:
        return rises, falls
    # The middles of these pulses and of the pauses between them give the true levels.
    top = float(np.median(curve[np.rint((rises + falls) / 2).astype(int)]))
    bottom = float(np.median(curve[np.rint((falls[:-1] + rises[1:]) / 2).astype(int)]))
    return _crossings(curve, bottom, top)


def _averaged(envelope: Floats, rate_hz: float, noise: float) -> Floats:
    bottom, top = np.quantile(envelope, _LEVEL_QUANTILES)
    wanted = (_WANTED_SWING_OVER_NOISE * noise / nonzero(top - bottom)) ** 2
    # An odd width moves no edge.
    width = int(min(wanted, _LONGEST_AVERAGE_S * rate_hz)) | 1
    return moving_sum(envelope, width) / width


def _crossings(curve: Floats, bottom: float, top: float) -> tuple[Floats, Floats]:
    heights = (curve - (bottom + top) / 2) / nonzero(top - bottom)
    clear = np.flatnonzero(np.abs(heights) > _HYSTERESIS)
    turns = np.flatnonzero(np.diff(heights[clear] > 0))
    before, after = clear[turns], clear[turns + 1]
    # The time spent below the middle places the crossing, however often noise crosses it.
    below_so_far = _time_below(heights)
    below = below_so_far[after] - below_so_far[before]
    is_rising = heights[after] > 0
    places = np.where(is_rising, before + below, after - below)
    first_rise = int(np.argmax(is_rising)) if len(places) else 0
    return places[first_rise:-1:2], places[first_rise + 1 :: 2]


def _time_below(heights: Floats) -> Floats:
    """In samples, from the start up to each one, with straight lines between them."""
    depths = -(np.minimum(heights[:-1], 0) + np.minimum(heights[1:], 0))
    swings = nonzero(np.abs(heights[:-1]) + np.abs(heights[1:]))
    return np.concatenate([[0], np.cumsum(depths / swings)])
