"""Breaks in a signal that should be smooth: the marks of lost samples and of gain steps."""

import numpy as np

from ..arrays import Floats, Samples, runs
from ..estimates import robust_deviation

# Derived: Gaussian noise passes this once in 500 million values.
_SURE_DEVIATIONS = 6.0
# Chosen: the trend is the median change within this many values on each side. A step is only a few of them.
_TREND_REACH = 6
# Chosen: with fewer values, the trend's window is nearly all of them.
_LEAST_VALUES = 16
# Chosen: one click rings through a filter for several samples, so each cell of this many has one peak.
_CELL_SAMPLES = 16
# Chosen: a signal's own edges come by the dozen, and noise is about as strong in this peak as in its first.
_CLICK_RANK = 30
# Derived: in samples, a little more than that many cells.
_LEAST_BENDS = 20 * _CLICK_RANK
# Tuned on `verdicts`: a click stands this far over that peak. Lower leaves the verdicts of clean captures
# open, and higher lets lost samples fail a good device.
_CLICK_OVER_PEERS = 2.2
# Chosen: a signal that crosses zero in a coarse converter gives fewer zeros in a row.
_LEAST_BLANK = 4


def running_median(values: Floats, width: int) -> Floats:
    """`width` is odd. The values at the ends count as often as it takes."""
    padded = np.pad(values, width // 2, "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1)


def find_steps(values: Floats, least: float) -> list[int]:
    """The indices near which the values jump by more than `least` and stay there, whatever their trend."""
    if len(values) < _LEAST_VALUES:
        return []
    changes = np.diff(values)
    # At the ends the trend may go straight on, or bend as a carrier's does while it settles.
    straight = _jumps(changes, np.pad(changes, _TREND_REACH, "reflect"))
    bending = _jumps(changes, np.pad(changes, _TREND_REACH, "reflect", reflect_type="odd"))
    threshold = max(_SURE_DEVIATIONS * robust_deviation(straight), least)
    is_step = (np.abs(straight) > threshold) & (np.abs(bending) > threshold)
    return [(start + stop) // 2 for start, stop in runs(is_step)]


def _jumps(changes: Floats, padded_changes: Floats) -> Floats:
    """From two values before each to two after it, without the trend and without lone outliers."""
    slopes = running_median(padded_changes, 2 * _TREND_REACH + 1)[_TREND_REACH:-_TREND_REACH]
    without_trend = np.concatenate([[0], np.cumsum(changes - slopes)])
    level = np.pad(running_median(without_trend, 3), 2, "edge")
    return level[4:] - level[:-4]


def find_clicks(samples: Samples, least_share: float) -> list[int]:
    """Where a signal near 0 Hz bends far more sharply than anywhere else, and by this share of its size."""
    bends = np.abs(np.diff(samples, 2))
    if len(bends) < _LEAST_BENDS:
        return []
    peaks = bends[: len(bends) // _CELL_SAMPLES * _CELL_SAMPLES].reshape(-1, _CELL_SAMPLES).max(axis=1)
    peers = float(np.partition(peaks, -_CLICK_RANK)[-_CLICK_RANK])
    size = float(np.abs(samples[::_CELL_SAMPLES]).mean())
    threshold = max(_CLICK_OVER_PEERS * peers, least_share * size)
    return [_CELL_SAMPLES * (start + stop) // 2 for start, stop in runs(peaks > threshold)]


def find_blanks(samples: Samples) -> list[tuple[int, int]]:
    """Stretches of exact zeros, with which some drivers and recorders fill what they lost."""
    return [(start, stop) for start, stop in runs(samples == 0) if stop - start >= _LEAST_BLANK]
