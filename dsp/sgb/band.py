"""The stretch of spectrum that bursts are sought in, and its recent samples.

A place counts samples at two a chip of the nominal chip rate, from the start of the stream. The band itself
is held at whatever rate its filter gives, so that a burst far from the middle keeps both of its sides.
"""

import numpy as np

from ..arrays import Complexes, phasor
from ..history import History
from ..resampler import interpolate
from .search import RATE_HZ

# Derived: the spectrum of half-sine chips has its first null at 1.5 chip rates, which is about this.
PASS_HZ = 58e3
# Chosen: the filter's least output rate. It leaves 0.3 of PASS_HZ for the filter's slope.
LEAST_BAND_RATE_HZ = 2.3 * PASS_HZ
# Chosen: in places. The interpolator reads about 13 beyond the last one that is asked for.
_INTERPOLATOR_ROOM = 64


class Band:
    """Takes the output of the band's filter block by block, and gives any stretch of it by its place."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.step = rate_hz / RATE_HZ
        """The band's samples from one place to the next."""
        self.history = History()

    @property
    def stop(self) -> float:
        """The place at which the samples so far end."""
        return self.history.stop / self.step

    @property
    def settled(self) -> float:
        """Up to this place, `about_carrier` gives what it would give after any further samples."""
        return self.stop - _INTERPOLATOR_ROOM

    def append(self, block: Complexes) -> None:
        self.history.append(block)

    def forget_before(self, place: float) -> None:
        self.history.forget_before(int(place * self.step))

    def index(self, place: float) -> int:
        """The nearest sample of `history`."""
        return round(place * self.step)

    def about_carrier(
        self, first: float, count: int, offset_hz: float = 0.0, drift_hz_s: float = 0.0, clock: float = 1.0
    ) -> Complexes:
        """`count` samples at two a chip from the place `first`, with the carrier moved to 0 Hz.

        The carrier is at `offset_hz` at that place. `clock` is the chip rate over the nominal one.
        """

        def read(start: int, stop: int) -> Complexes:
            held = self.history.get(start, stop)
            if not offset_hz and not drift_hz_s:
                return held
            since_s = (start + np.arange(len(held))) / self.rate_hz - first / RATE_HZ
            return held * phasor(-since_s * (offset_hz + drift_hz_s / 2 * since_s))

        return interpolate(read, first * self.step, self.step / clock, count, 1 / self.step)
