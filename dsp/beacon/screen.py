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
# Standard deviations of the noise that each test allows for.
_SLACK = 2.5


class Grade(IntEnum):
    NO_DATA = 0
    POSSIBLE = 1
    """Such as a burst with no preamble, under a spur, or with a wrong deviation."""
    LIKELY = 2


_NO_DATA, _POSSIBLE, _LIKELY = map(int, Grade)


def grades(slots: Floats, bins: np.ndarray, floors: Floats, bin_hz: float, looks: int) -> list[Grade]:
    """Of the lines in `bins`, whose noise in one slot is `floors`. `slots` has SLOTS rows."""
    inner, outer = (round(edge_hz / bin_hz) for edge_hz in _SIDEBANDS_HZ)
    return [Grade(number) for number in _grade_all(slots, bins, floors, inner, outer, looks)]


@fast_kernel
def _grade_all(
    slots: Floats, bins: np.ndarray, floors: Floats, inner: int, outer: int, looks: int
) -> np.ndarray:
    result = np.empty(len(bins), np.int64)
    reach = outer + 4
    patch = np.empty((SLOTS, 2 * reach + 1), np.float32)
    for index in range(len(bins)):
        for row in range(SLOTS):
            for column in range(2 * reach + 1):
                patch[row, column] = (
                    slots[row, (bins[index] + column - reach) % slots.shape[1]] / floors[index]
                )
        result[index] = _grade(patch, inner, outer, looks)
    return result


@fast_kernel
def _grade(patch: Floats, inner: int, outer: int, looks: int) -> int:
    """`patch` has the line in its middle column, and a noise of 1."""
    middle = patch.shape[1] // 2
    before, during = (patch[0] + patch[1]) / 2, (patch[2] + patch[3]) / 2
    line = during[middle] - 1
    is_narrow = during[middle] > _LEAST_LINE_OVER_SURROUNDINGS * np.median(during)
    has_come_on = np.median((patch[3] + patch[4]) / 2) > _LEAST_HUMP_RISE * max(np.median(before), 1.0)
    grade = _POSSIBLE if has_come_on else _NO_DATA
    if not is_narrow:
        return grade
    was_off = before[middle] - 1 < _MOST_LINE_BEFORE * line + _SLACK / math.sqrt(2 * looks)
    is_alone = _is_alone(during - before, line, looks)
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
def _is_alone(rise: Floats, line: float, looks: int) -> bool:
    """Nothing else came or went with the line, as the harmonics of a voice do."""
    middle, most = len(rise) // 2, _MOST_OTHER_LINE * line + 2 * _SLACK / math.sqrt(looks)
    for column in range(len(rise)):
        if abs(column - middle) > _LINE_BINS and abs(rise[column]) > most:
            return False
    return True


@fast_kernel
def _data(patch: Floats, drift: float, inner: int, outer: int) -> tuple[float, float, float]:
    """Over the noise: the carrier, and the mean sideband bin. Then the lesser sidebands over the greater."""
    middle, carrier = patch.shape[1] // 2, 0.0
    below, above = np.zeros(outer + 1), np.zeros(outer + 1)
    for row in range(4, SLOTS):
        centre = middle + round(drift * (row - 2.5))
        # The first of these slots may still hold some of the preamble.
        if row > 4:
            carrier += patch[row, centre] / 2
        for step in range(inner, outer + 1):
            below[step] += patch[row, centre - step] / 3
            above[step] += patch[row, centre + step] / 3
    lesser = greater = 0.0
    # Three bins at a time, as the carrier may lie between two.
    for step in range(inner, outer - 1):
        low, high = below[step : step + 3].sum(), above[step : step + 3].sum()
        lesser, greater = lesser + min(low, high), greater + max(low, high)
    sidebands = (below.sum() + above.sum()) / (2 * (outer + 1 - inner))
    return carrier - 1, sidebands - 1, lesser / (greater + 1e-30)
