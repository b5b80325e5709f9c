"""The first and the last tone of one sweep, from the times of its pulses.

The cycles next to the jump back cannot be read, so each end is reached from those further in.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, moving_sum
from ..estimates import robust_deviation

# Tuned on `verdicts` and `meters:coverage`: each end is fitted over this share of the sweep. Shorter follows
# a steep end better, and is noisier.
_NEAR_SHARE = 0.13
# Tuned on `verdicts`: a second fit over this share shows how much the end bends.
_FAR_SHARE = 0.3
# Tuned on `verdicts`: what the shorter fit misses is at most this share of what it gains over the longer.
_BEND_SHARE = 0.5
# Chosen: either fit takes at least this many pulses, three for each term of its cubic.
_LEAST_FITTED_PULSES = 12
# Chosen: smaller steps move an end by less than a tenth of the uncertainty that is allowed.
_LEAST_STEP_HZ = 10.0
# Tuned on tests/lab/test_homer.py: a step may hide among the unread cycles if the tone would move by this
# share of a step there. Lower widens the error of every coarse sweep.
_LEAST_HIDDEN_SHARE = 0.8
# Derived: the error of rounding to steps has a variance of a step's square over this.
_STEP_VARIANCE_RATIO = 12


class Ends(NamedTuple):
    """Each field has the sweep's start and then its end."""

    tones_hz: tuple[float, float]
    errors_hz: tuple[float, float]
    """By how much, and which way, the method may miss."""


def sweep_ends(middles_s: Floats, start_s: float, stop_s: float) -> Ends:
    """`middles_s` are those of the pulses that lie well within the sweep from `start_s` to `stop_s`."""
    tones_hz = 1 / np.diff(middles_s)
    times_s = (middles_s[1:] + middles_s[:-1]) / 2
    step_hz = _step_hz(times_s, tones_hz)
    if step_hz < _LEAST_STEP_HZ:
        return _smooth_ends(middles_s, start_s, stop_s)
    return _stepped_ends(times_s, tones_hz, step_hz, start_s, stop_s)


def _step_hz(times_s: Floats, tones_hz: Floats) -> float:
    """From how far the higher tones, of which each step has many cycles, lie off a smooth curve."""
    is_high = tones_hz > np.median(tones_hz)
    along_s = times_s[is_high] - times_s[is_high].mean()
    high_hz = tones_hz[is_high]
    curve_hz = np.polyval(np.polyfit(along_s, high_hz, 3), along_s)
    misses_hz = moving_sum(high_hz - curve_hz, 3) / 3
    noise_hz = robust_deviation(np.diff(high_hz)) / 2
    return math.sqrt(_STEP_VARIANCE_RATIO * max(float(misses_hz.var()) - noise_hz**2, 0))


def _smooth_ends(middles_s: Floats, start_s: float, stop_s: float) -> Ends:
    def fitted_hz(share: float) -> tuple[float, float]:
        reach_s = share * (stop_s - start_s)
        return _tone_at(middles_s, start_s, reach_s), _tone_at(middles_s, stop_s, reach_s)

    near_hz, far_hz = fitted_hz(_NEAR_SHARE), fitted_hz(_FAR_SHARE)
    return Ends(near_hz, (_BEND_SHARE * (far_hz[0] - near_hz[0]), _BEND_SHARE * (far_hz[1] - near_hz[1])))


def _tone_at(middles_s: Floats, time_s: float, reach_s: float) -> float:
    """The slope there of a cubic through the count of the pulses within reach."""
    distances_s = np.abs(middles_s - time_s)
    near = np.flatnonzero(distances_s <= max(reach_s, np.sort(distances_s)[_LEAST_FITTED_PULSES - 1]))
    return float(np.polyfit(middles_s[near] - time_s, near, 3)[2])


def _stepped_ends(times_s: Floats, tones_hz: Floats, step_hz: float, start_s: float, stop_s: float) -> Ends:
    """A sweep in steps goes no further than its end steps."""
    ends_hz = float(np.median(tones_hz[:3])), float(np.median(tones_hz[-3:]))
    # Steps may lie among the cycles that are not read: more at a steep end.
    near_s = (times_s[-1] - times_s[0]) * _NEAR_SHARE
    inner_hz = np.interp((times_s[0] + near_s, times_s[-1] - near_s), times_s, tones_hz)
    mean_slope_hz_s = abs(ends_hz[0] - ends_hz[1]) / (stop_s - start_s)
    slopes_hz_s = np.maximum(np.abs(inner_hz - ends_hz) / near_s, mean_slope_hz_s)
    unseen_hz = slopes_hz_s * (times_s[2] - start_s, stop_s - times_s[-3])
    first_hz, last_hz = np.where(unseen_hz > _LEAST_HIDDEN_SHARE * step_hz, unseen_hz, 0.0).tolist()
    return Ends(ends_hz, (first_hz, last_hz))
