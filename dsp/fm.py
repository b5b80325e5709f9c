"""An FM receiver's audio from IQ.

audio[n] = angle(x[n] * conj(x[n - 1])) * rate / (2 pi full_scale_hz)
"""

import math

import numpy as np

from .arrays import Complexes, Floats
from .jit import kernel


class Discriminator:
    """Instantaneous frequency, with `full_scale_hz` as 1. With `deemphasis_s`, through a one-pole lowpass."""

    def __init__(self, rate_hz: float, full_scale_hz: float, deemphasis_s: float = 0.0) -> None:
        self._gain = rate_hz / (2 * math.pi * full_scale_hz)
        self._pole = math.exp(-1 / (rate_hz * deemphasis_s)) if deemphasis_s else 0.0
        # De-emphasis keeps the level at 1 kHz.
        self._gain *= math.hypot(1, 2 * math.pi * 1000 * deemphasis_s)
        self.reset()

    def reset(self) -> None:
        self._previous = np.zeros(1, np.complex64)
        self._level = 0.0

    def process(self, block: Complexes) -> Floats:
        joined = np.concatenate([self._previous, block])
        self._previous = joined[-1:]
        # Adding zero clears negative zeros, whose angle would be half a turn.
        audio = np.angle(joined[1:] * joined[:-1].conj() + 0) * np.float32(self._gain)
        if self._pole:
            self._level = _one_pole(audio, self._pole, self._level)
        return audio


@kernel
def _one_pole(audio: Floats, pole: float, level: float) -> float:
    for n in range(len(audio)):
        level = pole * level + (1 - pole) * audio[n]
        audio[n] = level
    return level
