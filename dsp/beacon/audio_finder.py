"""From a stream of FM audio to the readings of its bursts, half a second at a time."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Samples
from ..downconverter import Downconverter
from ..history import History
from .audio_demodulator import Stretch
from .soft_bits import SoftBurst

# Chosen: the band of a voice radio.
_PASS_HZ = 3000.0
# Chosen: about 20 samples a bit, and a little under 8 kS/s so that multiples of that rate divide down to it.
LEAST_RATE_HZ = 7900.0
# Tuned on `speed:audio`: a shorter hop filters the overlap more often, and a longer one delays each burst.
_HOP_S = 0.5
# Derived: the bits of a long message take 0.374 s at the lowest bit rate that is sought. This is a bit more.
_MESSAGE_S = 0.39
# Chosen: 16 bits at each end of a hop, as the sync also matches a few bits early or late.
_MARGIN_S = 0.04
# Derived: a short message lasts 0.28 s, so readings that begin within this of each other are of one burst.
ONE_BURST_S = 0.25


class Hop:
    """Half a second in which bursts may begin, with the audio that they need.

    The times of its readings count from `start_s`. Bursts that begin after sample `last` are the next hop's.
    """

    def __init__(self, audio: Floats, rate_hz: float, start: int, last: int) -> None:
        self.start_s = start / rate_hz
        self._rate_hz = rate_hz
        self._last = last
        margin = round(_MARGIN_S * rate_hz)
        # A stream may begin after the bit sync.
        self._earliest = -margin if start == 0 else 0
        self._stretch = Stretch(audio, rate_hz, last + margin)

    def owns(self, reading: SoftBurst) -> bool:
        """False for a burst that begins in the margin after this hop."""
        return reading.first_bit_s * self._rate_hz <= self._last

    def bursts(self, only_clear: bool = False) -> Iterator[list[SoftBurst]]:
        """The readings of each burst in turn, the cleanest first."""
        readings = self._stretch.readings(only_clear)
        while readings:
            stop_s = min(reading.first_bit_s for reading in readings) + ONE_BURST_S
            group = [reading for reading in readings if reading.first_bit_s < stop_s]
            readings = [reading for reading in readings if reading.first_bit_s >= stop_s]
            # The sync also matches a few bits early: the cleanest reading says whose turn it is.
            if self.owns(group[0]):
                yield group

    def late_readings(self, after_s: float) -> list[SoftBurst]:
        """Of bursts that lack their bit sync, from the stream's time `after_s` to the margin's end."""
        first = (after_s - self.start_s) * self._rate_hz
        if first >= self._last:
            return []
        return self._stretch.late_readings(round(max(self._earliest, first)))


class AudioFinder:
    """Decimates a stream of audio and cuts it into hops. Any split of the stream gives the same hops."""

    def __init__(self, rate_hz: float) -> None:
        self._front = Downconverter(rate_hz, 0, _PASS_HZ, LEAST_RATE_HZ)
        self._rate_hz = self._front.output_rate_hz
        self._hop = round(_HOP_S * self._rate_hz)
        self._before = round(_MARGIN_S * self._rate_hz)
        self._after = round((_MESSAGE_S + _MARGIN_S) * self._rate_hz)
        self._audio = History(np.float32)
        self._searched = 0

    def process(self, block: Samples) -> Iterator[Hop]:
        """The hops whose audio has all come. Take them all before the next call."""
        self._audio.append(self._front.process(block).real)
        return self._hops_to(self._audio.stop - self._hop - self._after)

    def finish(self) -> Iterator[Hop]:
        """The hops that are left at the stream's end."""
        self._audio.append(self._front.flush().real)
        return self._hops_to(self._audio.stop)

    def _hops_to(self, sample: int) -> Iterator[Hop]:
        while self._searched <= sample:
            start = max(self._searched - self._before, 0)
            stop = self._searched + self._hop
            yield Hop(self._audio.get(start, stop + self._after), self._rate_hz, start, stop - start)
            self._searched = stop
            self._audio.forget_before(stop - self._before)
