"""Tells where a search for the preamble is worth its time.

At 32 dB-Hz a burst raises the noise about it by 2 %, which is four standard deviations of the mean over
three quarters of a second. Levels are means of logarithms, so a spur or a narrow signal counts for little.
"""

import math
from collections import deque

import numpy as np

from ..arrays import Complexes
from ..short_time import frame_spectra, mean_power

HOPS_AHEAD = 3
"""A burst that starts in one hop fills this many after it."""
_SIZE = 256
_FLAT_HZ, _EDGE_HZ = 25e3, 50e3
_HOPS_KEPT, _LEAST_HOPS_KEPT = 24, 12
# In standard deviations. Noise passes one hop in fifteen. After a fall, the past says nothing of the noise.
_LEAST_RISE, _LEAST_JUMP, _LEAST_FALL = 1.7, 2.6, 3.5


class Gate:
    def __init__(self, rate_hz: float, hop_s: float) -> None:
        distances_hz = np.abs(np.fft.fftfreq(_SIZE, 1 / rate_hz))
        weights = np.interp(distances_hz, (_FLAT_HZ, _EDGE_HZ), (1, 0))
        self._weights = weights / weights.sum()
        self._deviation = math.sqrt(np.sum(self._weights**2) / (rate_hz / _SIZE * hop_s * HOPS_AHEAD))
        self._levels: deque[float] = deque(maxlen=_HOPS_KEPT + 1 + HOPS_AHEAD)

    def add(self, samples: Complexes) -> None:
        """The next hop."""
        power = mean_power(frame_spectra(samples, _SIZE, _SIZE // 2, _SIZE))
        self._levels.append(float(np.log(power + 1e-30) @ self._weights))

    @property
    def is_open(self) -> bool:
        """For the hop that lies HOPS_AHEAD before the latest."""
        levels = np.array(self._levels)
        past = levels[: -1 - HOPS_AHEAD]
        if len(past) < _LEAST_HOPS_KEPT:
            return True
        ahead = levels[-HOPS_AHEAD:].mean()
        rise = (ahead - np.median(past)) / self._deviation
        # The last second alone shows a burst that comes soon after a fall.
        jump = (ahead - past[-4:].mean()) / self._deviation
        return bool(not -_LEAST_FALL < rise < _LEAST_RISE or jump > _LEAST_JUMP)
