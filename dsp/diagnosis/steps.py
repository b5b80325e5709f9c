"""Breaks in a signal that should be smooth: the marks of lost samples and of gain steps."""

import numpy as np

from ..arrays import Floats, Samples, runs
from ..estimates import robust_deviation

# Gaussian noise passes this once in 500 million values.
_SURE_DEVIATIONS = 6.0
# A signal's own edges come by the dozen, and noise is as strong in its thirtieth peak as in its first.
_CLICK_RANK, _CLICK_OVER_PEERS = 30, 2.2
_LEAST_BLANK = 4


def _running_median(values: Floats, width: int) -> Floats:
    padded = np.pad(values, width // 2, "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1)


def find_steps(values: Floats, least: float) -> list[int]:
    """The indices near which the values jump by more than `least` and stay there, whatever their trend."""
    if len(values) < 16:
        return []
    changes = np.diff(values)
    # At the ends the trend may go straight on, or bend as a carrier's does while it settles.
    straight = _jumps(changes, np.pad(changes, 6, "reflect"))
    bending = _jumps(changes, np.pad(changes, 6, "reflect", reflect_type="odd"))
    threshold = max(_SURE_DEVIATIONS * robust_deviation(straight), least)
    is_step = (np.abs(straight) > threshold) & (np.abs(bending) > threshold)
    return [(start + stop) // 2 for start, stop in runs(is_step)]


def _jumps(changes: Floats, padded: Floats) -> Floats:
    slopes = _running_median(padded, 13)[6:-6]
    level = np.pad(_running_median(np.concatenate([[0], np.cumsum(changes - slopes)]), 3), 2, "edge")
    return level[4:] - level[:-4]


def find_clicks(samples: Samples, least_share: float) -> list[int]:
    """Where a signal near 0 Hz bends far more sharply than anywhere else, and by this share of its size."""
    bends = np.abs(np.diff(samples, 2))
    if len(bends) < 20 * _CLICK_RANK:
        return []
    # One click rings through a filter for several samples.
    peaks = bends[: len(bends) // 16 * 16].reshape(-1, 16).max(axis=1)
    peers = float(np.partition(peaks, -_CLICK_RANK)[-_CLICK_RANK])
    threshold = max(_CLICK_OVER_PEERS * peers, least_share * float(np.abs(samples[::16]).mean()))
    return [8 * (start + stop) for start, stop in runs(peaks > threshold)]


def find_blanks(samples: Samples) -> list[tuple[int, int]]:
    """Stretches of exact zeros, with which some drivers and recorders fill what they lost."""
    return [(start, stop) for start, stop in runs(samples == 0) if stop - start >= _LEAST_BLANK]
