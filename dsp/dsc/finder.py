"""Runs a front end over a stream: keeps the recent past of its band, and searches that hop by hop.

The hops lie at fixed sample numbers, so any split of the stream into blocks gives the same finds.
"""

from collections.abc import Iterator
from dataclasses import replace

from ..arrays import Samples
from ..blanker import CRASHES, blanked
from ..history import History
from .characters import PHASING_BITS
from .front_ends import Baseband, FrontEnd
from .search import Find

# Chosen: a stretch is cut this much wider than it is needed, so that the filters have settled.
_MARGIN_BITS = 8
# Derived: a stream may begin this far into the phasing and still hold the three characters that are needed.
# They start at bit 110; 5 bits are to spare.
_LEAD_BITS = 115
# Chosen: a find that starts with another, on another channel, is its image if it is so many times weaker.
_IMAGE_RATIO = 5


class Finder:
    """Sample numbers here count the samples of the band, from the start of the stream.

    Some silence stands before sample 0, for a call that began before the stream.
    """

    def __init__(self, front_end: FrontEnd) -> None:
        self.front_end = front_end
        self.rate_hz = front_end.converter.output_rate_hz
        self.bit = self.rate_hz / front_end.keying.bit_rate
        """The samples in one bit."""
        self.margin = round(_MARGIN_BITS * self.bit)
        self.look_ahead = round((PHASING_BITS + _MARGIN_BITS) * self.bit)
        """The samples that a search needs beyond its hop: one phasing, and the margin."""
        self._hop = round(front_end.hop_bits * self.bit)
        self._band = History(lead=round(_LEAD_BITS * self.bit))
        self._first = self._band.start
        self.searched = self._first
        """Every phasing that starts before this sample has been looked for."""

    def take(self, block: Samples) -> None:
        self._band.append(self.front_end.converter.process(block))

    def flush(self) -> None:
        """The stream has ended."""
        self._band.append(self.front_end.converter.flush())

    @property
    def stop(self) -> int:
        """How many samples have arrived."""
        return self._band.stop

    @property
    def has_unsearched(self) -> bool:
        return self.searched < self.stop

    @property
    def search_due(self) -> int:
        """How many samples the next search needs, unless the stream has ended."""
        return self.searched + self._hop + self.look_ahead

    def search(self) -> list[Find]:
        """Search the next hop."""
        # The time before the stream is a hop of its own, as its silence would hide steady carriers.
        stop = self.searched + self._hop if self.searched >= 0 else 0
        start = self._with_margin(self.searched)
        finds = self.front_end.search(self._band.get(start, stop + self.look_ahead), stop - start)
        self.searched = stop
        return [replace(find, sample=start + find.sample) for find in finds]

    def is_same_channel(self, one_hz: float, other_hz: float) -> bool:
        return abs(one_hz - other_hz) < self.front_end.apart_hz

    def hides(self, other: Find, find: Find) -> bool:
        """Whether `other` is a stronger match to the same phasing as `find`, or the call that it mirrors."""
        distance = abs(other.sample - find.sample)
        if self.is_same_channel(find.offset_hz, other.offset_hz):
            return other.strength > find.strength and distance < self.look_ahead
        return other.strength > find.strength * _IMAGE_RATIO and distance < self.margin

    def start_of(self, find: Find) -> int:
        """The sample at which this find's basebands begin."""
        return self._with_margin(int(find.sample))

    def basebands(self, find: Find, stop: int) -> Iterator[Baseband]:
        """Versions of a find's tones up to `stop`. Those with crashes of static blanked are first."""
        samples = self._band.get(self.start_of(find), stop)
        without_crashes = blanked(samples, self.rate_hz, CRASHES)
        if without_crashes is not samples:
            yield from self.front_end.basebands(without_crashes, find)
        yield from self.front_end.basebands(samples, find)

    def forget(self, wanted: list[Find]) -> None:
        """Drop the samples that neither these finds nor the next search can need."""
        earliest = min([self.searched, *(find.sample for find in wanted)])
        self._band.forget_before(int(earliest) - 2 * self.margin)

    def _with_margin(self, sample: int) -> int:
        return max(sample - self.margin, self._first if sample < 0 else 0)
