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
from ..short_time import mean_power

HOPS_AHEAD = 3
"""A burst that starts in one hop fills this many after it."""
_SIZE = 256
_FLAT_HZ, _EDGE_HZ = 25e3, 50e3
_HOPS_KEPT, _LEAST_HOPS_KEPT, _RECENT_HOPS = 24, 12, 4
# In standard deviations. Noise passes one hop in fifteen. After a fall, the past says nothing of the noise.
_LEAST_RISE, _LEAST_JUMP, _LEAST_FALL, _LEAST_PLAIN_RISE = 1.7, 2.6, 3.5, 6.0
# A bin is left out, with those beside it, beyond this many of its own standard deviations.
_MOST_USUAL, _BINS_BESIDE = 3.5, 2
# Of a frame. The taper costs 6 % of the samples, which the deviation allows for.
_TAPER_SHARE, _TAPER_LOSS = 0.1, 1.07


class Sign(Enum):
    NONE = "the level is steady"
    FAINT = "it may have risen"
    PLAIN = "it has risen, or has no past yet"


def _taper(size: int) -> Floats:
    from_the_edge = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_the_edge / (_TAPER_SHARE * size), 1)) ** 2


class Gate:
    def __init__(self, rate_hz: float, hop_s: float) -> None:
        distances_hz = np.abs(np.fft.fftshift(np.fft.fftfreq(_SIZE, 1 / rate_hz)))
        self._weights = np.interp(distances_hz, (_FLAT_HZ, _EDGE_HZ), (1, 0))
        self._bin_deviation = math.sqrt(_SIZE / (rate_hz * hop_s * HOPS_AHEAD))
        self._levels: deque[Floats] = deque(maxlen=_HOPS_KEPT + 1 + HOPS_AHEAD)

    def add(self, samples: Complexes) -> None:
        """The next hop."""
        frames = samples[: len(samples) // _SIZE * _SIZE].reshape(-1, _SIZE) * window(_taper, _SIZE)
        power = mean_power(np.asarray(fft.fft(frames, overwrite_x=True)))
        self._levels.append(np.log(np.fft.fftshift(power) + np.float32(1e-30)))

    @property
    def sign(self) -> Sign:
        """For the hop that lies HOPS_AHEAD before the latest."""
        levels = np.array(self._levels)
        past = levels[: -1 - HOPS_AHEAD]
        if len(past) < _LEAST_HOPS_KEPT:
            return Sign.PLAIN
        ahead, ordered = levels[-HOPS_AHEAD:].mean(axis=0), np.sort(past, axis=0)
        rise = self._change(ahead - ordered[len(past) // 4 : len(past) - len(past) // 4].mean(axis=0))
        # The last second alone shows a burst that comes soon after a fall.
        jump = self._change(ahead - past[-_RECENT_HOPS:].mean(axis=0))
        if min(rise, jump) > _LEAST_PLAIN_RISE:
            return Sign.PLAIN
        return Sign.NONE if -_LEAST_FALL < rise < _LEAST_RISE and jump < _LEAST_JUMP else Sign.FAINT

    def _change(self, changes: Floats) -> float:
        """Common to most bins, in its standard deviations."""
        middle = np.sort(changes[self._weights > 0.5])
        is_odd = np.abs(changes - middle[len(middle) // 2]) > _MOST_USUAL * self._bin_deviation
        weights = self._weights * (np.convolve(is_odd, np.ones(2 * _BINS_BESIDE + 1), "same") == 0)
        # A strong burst has a shape of its own, and leaves few bins alike.
        if weights.sum() < 0.1 * self._weights.sum():
            return float(middle[len(middle) // 2]) / self._bin_deviation
        return float(changes @ weights) / (_TAPER_LOSS * self._bin_deviation * math.sqrt(weights @ weights))
