"""Tells a burst from other things that come on, by the spectra that the search has already.

A burst is a narrow line for two slots. Then the line falls to a fifth, and sidebands appear that are
alike on both sides. This costs a thousandth of a demodulation.
"""

import math
from enum import IntEnum

import numpy as np

from ..arrays import Floats
from ..floors import SINGLE_FLOOR
from ..jit import fast_kernel

# Derived: two slots before the line, its own two, and three of data, which even a short message fills.
SLOTS = 7
# Derived: the data begin after the first four.
_FIRST_DATA_SLOT = 4
_DATA_SLOTS = SLOTS - _FIRST_DATA_SLOT
# Derived: the middle of the line's own slots, which are 2 and 3.
_LINE_SLOT = 2.5

# Derived: Manchester code at 400 bit/s has two thirds of its power here.
_SIDEBANDS_HZ = (150.0, 650.0)
# Tuned on `channels:beacon-iq`: their mean bin is 0.04 of the line. Drift, a small deviation and an early end
# leave at least this, and a higher limit loses such bursts.
_LEAST_SIDEBANDS = 0.008
# Tuned on `sensitivity:beacon`: the floor reads a few per cent high, which for a faint line is all of its
# sidebands. So they may fall short by this share of the noise. Higher lets bare carriers through.
_FLOOR_ERROR = 0.08
# Tuned on `cost`: the most that their mean bin may be, as a share of the line, and then this share of the
# noise more. Higher takes other keyed signals for likely bursts; lower demotes weak bursts.
_MOST_SIDEBANDS, _SIDEBANDS_SLACK = 0.15, 0.3
# Chosen: while the data last, the line keeps cos(1.1)^2 = 0.21 of its power. These bounds are that for
# deviations of about 1.37 and 0.73 rad.
_LEAST_CARRIER, _MOST_CARRIER = 0.04, 0.55
# Tuned on `cost`: a narrow line stands this far above the median of the bins about it. Lower examines the
# humps of wide signals; higher loses weak bursts.
_LEAST_LINE_OVER_SURROUNDINGS = 3.0
# Tuned on `cost`: the share of the line that may have been there before. Higher lets fading carriers through.
_MOST_LINE_BEFORE = 0.35
# Tuned on `cost`: another line may change by this share of ours. Higher lets voices through. Lower demotes
# bursts, as half a slot of unchanging data leaves 0.08 at 400 Hz.
_MOST_OTHER_LINE = 0.15
# Derived: the window spreads a line over two bins either side, and it may lie between two.
_LINE_BINS = 3
# Tuned on `cost`: the lesser sidebands over the greater. Lower passes lopsided signals; higher, fewer bursts.
_LEAST_SYMMETRY = 0.45
# Tuned on `channels:beacon-iq`: where the median bin rises this much, there may be data with no preamble.
# Higher loses bursts that start late; lower examines more of what is no burst.
_LEAST_HUMP_RISE = 3.0
# Tuned on `channels:beacon-iq`: the drifts that are tried, in bins a slot. One is about 600 Hz/s. With
# fewer, a carrier in fast Doppler seems to vanish.
_DRIFTS = (0.0, -0.4, 0.4, -0.8, 0.8)
# Derived: the fastest drift moves the line by 0.8 * 3.5 bins until the last slot. This leaves one to spare.
_DRIFT_BINS = 4
# Tuned on `sensitivity:beacon`: the standard deviations of noise that each test allows for. Lower demotes
# weak bursts.
_SLACK = 2.5


class Grade(IntEnum):
    """How much a line, and what follows it, look like a burst."""

    NO_DATA = 0
    POSSIBLE = 1
    """Such as a burst with no preamble, under a spur, or with a wrong deviation."""
    LIKELY = 2


# The kernels work with plain numbers.
_NO_DATA, _POSSIBLE, _LIKELY = map(int, Grade)


def grades(slots: list[Floats], bins: np.ndarray, floors: Floats, bin_hz: float, looks: int) -> list[Grade]:
    """Of the lines in `bins`, whose noise in one slot is `floors`. There are SLOTS slots."""
    inner, outer = (round(edge_hz / bin_hz) for edge_hz in _SIDEBANDS_HZ)
    near = bins[:, None] + np.arange(-outer - _DRIFT_BINS, outer + _DRIFT_BINS + 1)
    middle = near.shape[1] // 2
    # For each line, a row for each slot: the line is in the middle column, and the noise is 1.
    patches = np.stack([slot.take(near, mode="wrap") for slot in slots], axis=1) / floors[:, None, None]
    # The means of two slots: before the line, with it, and where its data would begin.
    means = (patches[:, [0, 2, 3]] + patches[:, [1, 3, 4]]) / 2
    usual_before, usual_during, usual_after = np.sort(means)[:, :, middle].T
    has_hump = usual_after > _LEAST_HUMP_RISE * np.maximum(usual_before, 1)
    is_narrow = means[:, 1, middle] > _LEAST_LINE_OVER_SURROUNDINGS * usual_during
    result = np.where(has_hump, _POSSIBLE, _NO_DATA)
    for index in np.flatnonzero(is_narrow):
        before, during, _ = np.ascontiguousarray(means[index])
        result[index] = max(result[index], _grade_line(patches[index], before, during, inner, outer, looks))
    return [Grade(number) for number in result.tolist()]


@fast_kernel
def _grade_line(patch: Floats, before: Floats, during: Floats, inner: int, outer: int, looks: int) -> int:
    """`inner` and `outer` are the sidebands' ends, in bins from the line."""
    middle = len(during) // 2
    line = during[middle] - 1
    was_off = before[middle] - 1 < _MOST_LINE_BEFORE * line + _SLACK / math.sqrt(2 * looks)
    is_alone = _is_alone(before, during, line, looks)
    carrier_slack = _SLACK * math.sqrt((1 + 2 * _MOST_CARRIER * line) / (2 * looks))
    grade = _NO_DATA
    for drift in _DRIFTS:
        carrier = _carrier_in_data(patch, drift)
        sidebands, symmetry = _sidebands(patch, drift, inner, outer)
        if sidebands < _LEAST_SIDEBANDS * line - _FLOOR_ERROR:
            continue
        has_fallen = _LEAST_CARRIER * line < carrier < _MOST_CARRIER * line + carrier_slack
        are_fitting = symmetry > _LEAST_SYMMETRY and sidebands < _MOST_SIDEBANDS * line + _SIDEBANDS_SLACK
        if was_off and is_alone and has_fallen and are_fitting:
            return _LIKELY
        if has_fallen or symmetry > _LEAST_SYMMETRY:
            grade = _POSSIBLE
    return grade


@fast_kernel
def _is_alone(before: Floats, during: Floats, line: float, looks: int) -> bool:
    """Nothing else came or went with the line, as the harmonics of a voice do."""
    middle = len(during) // 2
    most = _MOST_OTHER_LINE * line + 2 * _SLACK / math.sqrt(looks)
    for column in range(len(during)):
        if abs(column - middle) > _LINE_BINS and abs(during[column] - before[column]) > most:
            return False
    return True


@fast_kernel
def _line_column(patch: Floats, drift: float, slot: int) -> int:
    return patch.shape[1] // 2 + round(drift * (slot - _LINE_SLOT))


@fast_kernel
def _carrier_in_data(patch: Floats, drift: float) -> float:
    """Its power over the noise. The first slot of data is left out, as it may hold some of the preamble."""
    power = 0.0
    for slot in range(_FIRST_DATA_SLOT + 1, SLOTS):
        power += patch[slot, _line_column(patch, drift, slot)] / (_DATA_SLOTS - 1)
    return power - 1


@fast_kernel
def _sidebands(patch: Floats, drift: float, inner: int, outer: int) -> tuple[float, float]:
    """Their mean bin over the noise, and their symmetry."""
    below, above = np.zeros(outer + 1), np.zeros(outer + 1)
    total = 0.0
    for slot in range(_FIRST_DATA_SLOT, SLOTS):
        centre = _line_column(patch, drift, slot)
        for step in range(inner, outer + 1):
            below[step] += patch[slot, centre - step]
            above[step] += patch[slot, centre + step]
            total += patch[slot, centre - step] + patch[slot, centre + step]
    return total / (2 * _DATA_SLOTS * (outer + 1 - inner)) - 1, _symmetry(below[inner:], above[inner:])


@fast_kernel
def _symmetry(below: Floats, above: Floats) -> float:
    """The lesser side over the greater, three bins at a time, as the carrier may lie between two."""
    lesser = greater = 0.0
    for step in range(1, len(below) - 1):
        low = below[step - 1] + below[step] + below[step + 1]
        high = above[step - 1] + above[step] + above[step + 1]
        lesser += min(low, high)
        greater += max(low, high)
    return lesser / (greater + SINGLE_FLOOR)
