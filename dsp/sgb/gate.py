"""Tells where a search for the preamble is worth its time.

At 32 dB-Hz a burst raises the noise about it by 2 %, which is four standard deviations of the mean over
three quarters of a second. Each bin is set against its own past, and bins that moved unlike the rest are left
out, so a narrow neighbour counts for nothing however it comes and goes.
"""

import math
from collections import deque
from enum import Enum

import numpy as np
from scipy import fft

from ..arrays import Complexes, Floats, window
from ..jit import fast_kernel
from ..short_time import mean_power

HOPS_AHEAD = 3
"""A burst that starts in one hop fills this many after it."""
_SIZE = 256
# About the spectrum of half-sine chips.
_FLAT_HZ, _EDGE_HZ = 10e3, 42e3
_HOPS_KEPT, _LEAST_HOPS_KEPT, _RECENT_HOPS = 24, 12, 4
# In standard deviations. Noise passes one hop in thirty. After a fall, the past says nothing of the noise.
_LEAST_RISE, _LEAST_JUMP, _LEAST_FALL, _LEAST_PLAIN_RISE = 1.9, 2.9, 3.7, 6.0
# A bin is left out, with those beside it, beyond this many of its own standard deviations.
_MOST_USUAL, _BINS_BESIDE = 3.5, 2
# Of a frame. The taper costs 6 % of the samples, which the deviation allows for.
_TAPER_SHARE, _TAPER_LOSS = 0.1, 1.07


class Sign(Enum):
    NONE = "the level is steady"
    FAINT = "it may have risen"
    PLAIN = "it has risen, or has no past yet"


def _paired_taper(size: int) -> Floats:
    from_the_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return np.repeat(np.sin(np.pi / 2 * np.minimum(from_the_edge / (_TAPER_SHARE * size), 1)) ** 2, 2)


class Gate:
    def __init__(self, rate_hz: float, hop_s: float) -> None:
        reach = min(int(_EDGE_HZ / rate_hz * _SIZE), _SIZE // 2 - 1)
        self._bins = np.arange(-reach, reach + 1)
        self._weights = np.interp(np.abs(self._bins) * rate_hz / _SIZE, (_FLAT_HZ, _EDGE_HZ), (1, 0))
        self._bin_deviation = math.sqrt(_SIZE / (rate_hz * hop_s * HOPS_AHEAD))
        self._levels: deque[Floats] = deque(maxlen=_HOPS_KEPT + 1 + HOPS_AHEAD)

    def add(self, pieces: list[Complexes]) -> None:
        """The next hop."""
        frames = np.concatenate(pieces)
        frames = frames[: len(frames) // _SIZE * _SIZE].reshape(-1, _SIZE)
        values = frames.view(np.float32)
        values *= window(_paired_taper, _SIZE)
        power = mean_power(np.asarray(fft.fft(frames, overwrite_x=True)))[self._bins]
        self._levels.append(np.log(power + np.float32(1e-30)))

    @property
    def sign(self) -> Sign:
        """For the hop that lies HOPS_AHEAD before the latest."""
        if len(self._levels) <= _LEAST_HOPS_KEPT + HOPS_AHEAD:
            return Sign.PLAIN
        rise, jump = _changes(np.array(self._levels), self._weights, self._bin_deviation)
        if min(rise, jump) > _LEAST_PLAIN_RISE:
            return Sign.PLAIN
        return Sign.NONE if -_LEAST_FALL < rise < _LEAST_RISE and jump < _LEAST_JUMP else Sign.FAINT


@fast_kernel
def _changes(levels: Floats, weights: Floats, bin_deviation: float) -> tuple[float, float]:
    """Against all of the past; and against the last second, which shows a burst soon after a fall."""
    past, rises, jumps = len(levels) - 1 - HOPS_AHEAD, np.zeros(len(weights)), np.zeros(len(weights))
    for column in range(len(weights)):
        history = levels[:past, column]
        ahead, middle, total, count = levels[-HOPS_AHEAD:, column].mean(), _median(history), 0.0, 0
        for level in history:
            # One hop's deviation is greater than that of the mean ahead.
            if abs(level - middle) < 2 * _MOST_USUAL * bin_deviation:
                total, count = total + level, count + 1
        rises[column], jumps[column] = ahead - total / count, ahead - history[-_RECENT_HOPS:].mean()
    return _common(rises, weights, bin_deviation), _common(jumps, weights, bin_deviation)


@fast_kernel
def _common(changes: Floats, weights: Floats, bin_deviation: float) -> float:
    """The change that most bins share, in its standard deviations."""
    middle, used = _median(changes), weights.copy()
    for column in range(len(changes)):
        if abs(changes[column] - middle) > _MOST_USUAL * bin_deviation:
            used[max(column - _BINS_BESIDE, 0) : column + _BINS_BESIDE + 1] = 0
    # A strong burst has a shape of its own, and leaves few bins alike.
    if used.sum() < 0.1 * weights.sum():
        return middle / bin_deviation
    return (changes * used).sum() / (_TAPER_LOSS * bin_deviation * math.sqrt((used * used).sum()))


@fast_kernel
def _median(values: Floats) -> float:
    """By counting, which for so few is quick, and compiles far sooner than Numba's own."""
    best = -np.inf
    for value in values:
        below = 0
        for other in values:
            below += other < value
        if 2 * below < len(values):
            best = max(best, value)
    return best
