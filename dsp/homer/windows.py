"""Cuts a stream of IQ or audio into overlapping windows, and gives the tones of each carrier in a window."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Samples
from ..downconverter import Downconverter
from ..history import History
from .detector import SIDEBAND_REACH_HZ, Tones, detect, strongest_carriers_hz, tone_band

# Chosen: nearly five of the slowest sweeps that the standards allow. A longer window hears weaker homers, but
# gives a short self-test less of itself.
WINDOW_S = 2.4
# Derived: half of that, so that a self-test of one second lies whole in some window.
HOP_S = 1.2
# Chosen: the band's least rate over the edge of its passband. What is over 2 is left for the filter's slope.
_RATE_OVER_PASS = 2.4


class Windows:
    """A window is named by its first sample. Any split of the stream into blocks gives the same windows.

    For IQ, carriers are sought within `watch_hz` of `shift_hz`, and their frequencies count from `shift_hz`.
    """

    def __init__(self, rate_hz: float, is_iq: bool, shift_hz: float, watch_hz: float) -> None:
        self._is_iq = is_iq
        self._watch_hz = watch_hz
        if is_iq:
            pass_hz = watch_hz + SIDEBAND_REACH_HZ
            self._front = Downconverter(rate_hz, shift_hz, pass_hz, _RATE_OVER_PASS * pass_hz)
        else:
            self._front = tone_band(rate_hz)
        self._rate_hz = self._front.output_rate_hz
        self._length = round(WINDOW_S * self._rate_hz)
        self._hop = round(HOP_S * self._rate_hz)
        self._band = History()
        self._next = 0

    def append(self, block: Samples) -> None:
        self._band.append(self._front.process(block))

    def complete(self) -> Iterator[int]:
        """Each whole window that has not been given yet. Use one before asking for the next."""
        while self._next + self._length <= self._band.stop:
            yield self._next
            self._next += self._hop
            self._band.forget_before(self._next - self._length)

    def last(self) -> int:
        """Ends the stream, and gives the window that ends with it."""
        self._band.append(self._front.flush())
        return max(self._band.stop - self._length, 0)

    def silence(self) -> None:
        """Puts zeros in place of all that is held."""
        zeros = History()
        zeros.start = zeros.stop = self._band.start
        zeros.append(np.zeros(self._band.stop - self._band.start, np.complex64))
        self._band = zeros

    def start_s(self, window: int) -> float:
        return window / self._rate_hz

    def carriers_hz(self, window: int) -> list[float]:
        """The strongest first. Audio counts as one carrier at 0 Hz."""
        if not self._is_iq:
            return [0.0]
        return strongest_carriers_hz(self._band, window, window + self._length, self._rate_hz, self._watch_hz)

    def tones(self, window: int, carrier_hz: float) -> Tones:
        stop = window + self._length
        if not self._is_iq:
            return Tones(self._band.get(window, stop), self._rate_hz, carrier_power=1.0)
        return detect(self._band.pieces(window, stop), self._rate_hz, carrier_hz)
