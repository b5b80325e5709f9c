"""Tells whether one period of a tone is a single smooth sweep, and between which frequencies."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats

# Chosen: about a third of the 700 Hz that the standards ask for, so that a faulty homer is heard too.
_LEAST_RANGE_HZ = 250.0
# Chosen: before the fit, the tones that were seen need span only that range over this. The ends are not seen.
_UNSEEN_ALLOWANCE = 1.5
# Tuned on tests/flowgraphs/test_homer.py and `false_alarms`: the least and the greatest median step from
# frame to frame. A steady or keyed tone stays under the first, and noise goes over the second.
_USUAL_STEP_HZ = (0.5, 200)
# Chosen: this many of the greatest steps are each tried as the jump back. Noise makes some of them.
_JUMPS_TRIED = 4
# Chosen: a curve with this many terms, a quartic, follows linear and exponential sweeps alike.
_TERMS = 5
# Tuned on tests/flowgraphs/test_homer.py and `false_alarms`: the first fit leaves out the tones that lie this
# far from the median of five. Wider lets noise bend the curve, and narrower loses a steep sweep.
_MOST_STRAY_HZ = 120
# Tuned on tests/flowgraphs/test_homer.py: after each fit, the tones within this distance of the curve are
# kept.
_TOLERANCES_HZ = (90, 50, 45)
# Tuned on tests/flowgraphs/test_homer.py: the share of the tones that must be kept in the end. Lower lets
# speech through, and higher loses weak homers.
_LEAST_KEPT_SHARE = 0.8
# Tuned on tests/flowgraphs/test_homer.py: the curve counts as moving at this share of its mean speed. Higher
# loses a sweep that settles toward its end.
_LEAST_SPEED = 0.1
# Tuned on tests/flowgraphs/test_homer.py: it must move for this share of the period. With less, an alarm of
# two tones passes.
_LEAST_MOVING_SHARE = 0.9


class Glide(NamedTuple):
    first_hz: float
    last_hz: float
    support: int
    """How many of the tones lie on the curve."""


def fit_glide(track_hz: Floats) -> Glide | None:
    """`track_hz` has the tones of one period, evenly spaced and starting anywhere in it."""
    steps_hz = np.abs(track_hz - np.roll(track_hz, 1))
    if not _USUAL_STEP_HZ[0] < np.median(steps_hz) < _USUAL_STEP_HZ[1]:
        return None
    medians_hz = np.median([np.roll(track_hz, n) for n in range(-2, 3)], axis=0)
    is_plausible = np.abs(track_hz - medians_hz) < _MOST_STRAY_HZ
    fits = (
        _fit_from_start(np.roll(track_hz, -jump), np.roll(is_plausible, -jump))
        for jump in np.argsort(-steps_hz)[:_JUMPS_TRIED]
    )
    return max((fit for fit in fits if fit), key=lambda fit: fit.support, default=None)


def _fit_from_start(track_hz: Floats, is_plausible: np.ndarray) -> Glide | None:
    """For a track that starts just after its jump."""
    count = len(track_hz)
    places = (np.arange(count) + 0.5) / count
    # The frames on either side of the jump hold both ends of the sweep.
    is_inner = np.abs(places - 0.5) < 0.5 - 1 / count
    is_kept = is_plausible & is_inner
    if not is_kept.any() or np.ptp(track_hz[is_kept]) < _LEAST_RANGE_HZ / _UNSEEN_ALLOWANCE:
        return None
    basis = np.vander(places, _TERMS)
    curve = np.zeros(_TERMS)
    for tolerance_hz in _TOLERANCES_HZ:
        curve = np.linalg.lstsq(basis[is_kept], track_hz[is_kept])[0]
        is_kept = (np.abs(track_hz - basis @ curve) < tolerance_hz) & is_inner
    first_hz, last_hz = float(curve[-1]), float(curve.sum())
    seen_hz = track_hz[is_kept]
    if not (len(seen_hz) > _LEAST_KEPT_SHARE * (count - 2) and _is_sweep(basis @ curve, last_hz - first_hz)):
        return None
    # The curve may not run more than two frames beyond what was seen.
    reach_hz = 2 * abs(last_hz - first_hz) / count
    ends_hz = np.clip([first_hz, last_hz], seen_hz.min() - reach_hz, seen_hz.max() + reach_hz)
    return Glide(float(ends_hz[0]), float(ends_hz[1]), len(seen_hz))


def _is_sweep(curve_hz: Floats, range_hz: float) -> bool:
    """Whether the curve goes far enough, and nearly always the same way. `range_hz` has a sign."""
    if not abs(range_hz) > _LEAST_RANGE_HZ:
        return False
    speeds = np.diff(curve_hz) * len(curve_hz) / range_hz
    return bool(np.mean(speeds > _LEAST_SPEED) > _LEAST_MOVING_SHARE)
