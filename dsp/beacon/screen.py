"""Tells a burst from other things that come on, by the spectra that the search has already.

A burst is a narrow line for two slots. Then the line falls to a fifth, and sidebands appear that are
alike on both sides. This costs a thousandth of a demodulation.
"""

import math
from enum import IntEnum

import numpy as np

from ..arrays import Floats
from ..jit import fast_kernel

SLOTS = 7
"""Two before the line, its own two, and three of data."""

# Manchester code at 400 bit/s has two thirds of its power here.
_SIDEBANDS_HZ = (150.0, 650.0)
# Their mean bin is 0.04 of the line. Drift, a small deviation and an early end leave at least this.
_LEAST_SIDEBANDS, _MOST_SIDEBANDS = 0.008, 0.15
# Of the line while the data last; 0.21 by the standard.
_CARRIER_SHARES = (0.04, 0.55)
_LEAST_LINE_OVER_SURROUNDINGS = 3.0
_MOST_LINE_BEFORE = 0.35
# Of the line. Half a slot of unchanging data leaves 0.08 at 400 Hz.
_MOST_OTHER_LINE, _LINE_BINS = 0.15, 3
_LEAST_SYMMETRY = 0.45
_LEAST_HUMP_RISE = 3.0
# In bins a slot. One is about 600 Hz/s.
_DRIFTS = (0.0, -0.4, 0.4, -0.8, 0.8)
_DRIFT_BINS = 4
# Standard deviations of the noise that each test allows for.
_SLACK = 2.5


class Grade(IntEnum):
    NO_DATA = 0
    POSSIBLE = 1
    """Such as a burst with no preamble, under a spur, or with a wrong deviation."""
    LIKELY = 2


_NO_DATA, _POSSIBLE, _LIKELY = map(int, Grade)


def grades(slots: list[Floats], bins: np.ndarray, floors: Floats, bin_hz: float, looks: int) -> list[Grade]:
    """Of the lines in `bins`, whose noise in one slot is `floors`. There are SLOTS slots."""
    inner, outer = (round(edge_hz / bin_hz) for edge_hz in _SIDEBANDS_HZ)
    near = bins[:, None] + np.arange(-outer - _DRIFT_BINS, outer + _DRIFT_BINS + 1)
    # For each line, a row for each slot: the line is in the middle column, and the noise is 1.
    patches = np.stack([slot.take(near, mode="wrap") for slot in slots], axis=1) / floors[:, None, None]
    # Before the line, with it, and where its data would begin.
    means = (patches[:, [0, 2, 3]] + patches[:, [1, 3, 4]]) / 2
    medians = np.sort(means)[:, :, near.shape[1] // 2]
    is_narrow = means[:, 1, near.shape[1] // 2] > _LEAST_LINE_OVER_SURROUNDINGS * medians[:, 1]
    result = np.where(medians[:, 2] > _LEAST_HUMP_RISE * np.maximum(medians[:, 0], 1), _POSSIBLE, _NO_DATA)
    for index in np.flatnonzero(is_narrow):
        before, during, _ = np.ascontiguousarray(means[index])
        result[index] = max(result[index], _grade_line(patches[index], before, during, inner, outer, looks))
    return [Grade(number) for number in result.tolist()]


@fast_kernel
def _grade_line(patch: Floats, before: Floats, during: Floats, inner: int, outer: int, looks: int) -> int:
    middle, grade = len(during) // 2, _NO_DATA
    line = during[middle] - 1
    was_off = before[middle] - 1 < _MOST_LINE_BEFORE * line + _SLACK / math.sqrt(2 * looks)
    is_alone = _is_alone(before, during, line, looks)
    for drift in _DRIFTS:
        carrier, sidebands, symmetry = _data(patch, drift, inner, outer)
        # The floor reads a few per cent high, which for a faint line is all of its sidebands.
        if sidebands < _LEAST_SIDEBANDS * line - 0.08:
            continue
        slack = _SLACK * math.sqrt((1 + 2 * _CARRIER_SHARES[1] * line) / (2 * looks))
        has_fallen = _CARRIER_SHARES[0] * line < carrier < _CARRIER_SHARES[1] * line + slack
        are_fitting = symmetry > _LEAST_SYMMETRY and sidebands < _MOST_SIDEBANDS * line + 0.3
        if was_off and is_alone and has_fallen and are_fitting:
            return _LIKELY
        if has_fallen or symmetry > _LEAST_SYMMETRY:
            grade = _POSSIBLE
    return grade


@fast_kernel
def _is_alone(before: Floats, during: Floats, line: float, looks: int) -> bool:
    """Nothing else came or went with the line, as the harmonics of a voice do."""
    middle, most = len(during) // 2, _MOST_OTHER_LINE * line + 2 * _SLACK / math.sqrt(looks)
    for column in range(len(during)):
        if abs(column - middle) > _LINE_BINS and abs(during[column] - before[column]) > most:
            return False
    return True


@fast_kernel
def _data(patch: Floats, drift: float, inner: int, outer: int) -> tuple[float, float, float]:
    """Over the noise: the carrier, and the mean sideband bin. Then the lesser sidebands over the greater."""
    middle, carrier, total = patch.shape[1] // 2, 0.0, 0.0
    below, above = np.zeros(outer + 1), np.zeros(outer + 1)
    for row in range(4, SLOTS):
        centre = middle + round(drift * (row - 2.5))
        # The first of these slots may still hold some of the preamble.
        if row > 4:
            carrier += patch[row, centre] / 2
        for step in range(inner, outer + 1):
            below[step] += patch[row, centre - step]
            above[step] += patch[row, centre + step]
            total += patch[row, centre - step] + patch[row, centre + step]
    lesser = greater = 0.0
    # Three bins at a time, as the carrier may lie between two.
    for step in range(inner + 1, outer):
        low, high = (
            below[step - 1] + below[step] + below[step + 1],
            above[step - 1] + above[step] + above[step + 1],
        )
        lesser, greater = lesser + min(low, high), greater + max(low, high)
    return carrier - 1, total / (6 * (outer + 1 - inner)) - 1, lesser / (greater + 1e-30)
