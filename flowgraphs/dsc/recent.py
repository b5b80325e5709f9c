"""The calls that a receiver has lately read: they explain later finds, and help to read later alerts."""

from dataclasses import dataclass

from ...codec.dsc.framing import LOST
from ...codec.dsc.soft import SoftCall, decode_slots
from ...codec.errors import Rejected
from ...dsp.dsc.characters import CHARACTER_BITS, PHASING_BITS
from ...dsp.dsc.finder import Finder
from ...dsp.dsc.search import LEAST_LIKELY_MATCH, Find
from .attempts import ALERTS_IN_ATTEMPT
from .reading import CallReading

# Derived: a little over the 3600 bits of the longest attempt, five alerts with 200 dots each.
_MEMORY_BITS = 4000
# Chosen: a find in the last three slots of a good call is still read, as the next call may follow at once.
_OPEN_END_BITS = 30
# Chosen: a find below this share of a call's strength may be its keying's sideband. On a clean file those
# give up to 0.006.
_MOST_SIDEBAND_SHARE = 0.01
# Chosen: a good call is an image only if it has more than this share of another's symbols, which is all.
_LEAST_GOOD_LIKENESS = 0.99
# Chosen: for a call that failed its check, half is enough.
_LEAST_FAILED_LIKENESS = 0.5
# Chosen: a good call must also be 15 dB weaker, as one alert may be sent on two frequencies at once.
_MOST_IMAGE_POWER = 0.03
# Derived: an alert's 520 bits, with 20 dots on VHF or 200 on MF/HF.
_ALERT_PERIODS_BITS = (540, 720)
# Derived: those 520 bits. An expansion may follow them in only one of the alerts.
_ALERT_SLOTS = 52
# Chosen: two alerts are in step within this, and one bit more for each period between them.
_STEP_TOLERANCE_BITS = 2


@dataclass(frozen=True)
class Heard:
    """A call that was read, whether or not it passed its check."""

    find: Find
    first: float
    """The sample of the band at which its phasing starts, by the detector's clock."""
    reading: CallReading

    @property
    def is_good(self) -> bool:
        return bool(self.reading.soft.call.ecc_ok)

    @property
    def is_failed_alert(self) -> bool:
        return not self.is_good and self.reading.soft.call.type == "distress_alert"

    @property
    def bit_count(self) -> int:
        return CHARACTER_BITS * len(self.reading.soft.sent)


class RecentCalls:
    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._calls: list[Heard] = []

    def add(self, heard: Heard) -> None:
        self._calls.append(heard)

    def forget_long_before(self, find: Find) -> None:
        earliest = find.sample - _MEMORY_BITS * self._finder.bit
        self._calls = [heard for heard in self._calls if heard.first > earliest]

    def cover(self, find: Find) -> bool:
        """Whether the find lies inside one of these calls."""
        return any(self._is_inside(find, heard) for heard in self._calls)

    def have_sideband(self, find: Find) -> bool:
        """Whether the find is a faint and poor match while one of these calls was on."""
        return find.match <= LEAST_LIKELY_MATCH and any(
            0 <= find.sample - heard.first < heard.bit_count * self._finder.bit
            and find.strength < _MOST_SIDEBAND_SHARE * heard.find.strength
            for heard in self._calls
        )

    def have_image(self, heard: Heard) -> bool:
        """Whether this is the mirror image or a distortion product of one of these calls."""
        return any(self._is_image(heard, earlier) for earlier in self._calls)

    def combined_with(self, heard: Heard) -> tuple[SoftCall, int]:
        """The call, and how many alerts went into it.

        The alerts of an attempt are alike, so those that failed on their own can be read together.
        """
        alone = heard.reading.soft, 1
        if not heard.is_failed_alert:
            return alone
        others = [earlier for earlier in reversed(self._calls) if self._is_same_attempt(heard, earlier)]
        if not others:
            return alone
        chances = heard.reading.chances.copy()
        for earlier in others:
            slots = min(_ALERT_SLOTS, len(chances), len(earlier.reading.chances))
            chances[:slots] *= earlier.reading.chances[:slots]
            chances /= chances.sum(axis=1, keepdims=True)
        try:
            together = decode_slots(chances)
        except Rejected:
            return alone
        return (together, 1 + len(others)) if together.call.ecc_ok else alone

    def _is_inside(self, find: Find, heard: Heard) -> bool:
        # Another call may have cut into one that failed, so that one covers only its phasing.
        bits = heard.bit_count - _OPEN_END_BITS if heard.is_good else PHASING_BITS
        is_during = -self._finder.look_ahead < find.sample - heard.first < bits * self._finder.bit
        return is_during and self._finder.is_same_channel(find.offset_hz, heard.find.offset_hz)

    def _is_image(self, heard: Heard, earlier: Heard) -> bool:
        if abs(heard.first - earlier.first) >= self._finder.margin:
            return False
        pairs = list(zip(heard.reading.soft.call.symbols, earlier.reading.soft.call.symbols, strict=False))
        alike = sum(symbol in (other, LOST) for symbol, other in pairs)
        if not heard.is_good:
            return alike > _LEAST_FAILED_LIKENESS * len(pairs)
        is_weaker = heard.reading.detector.power < _MOST_IMAGE_POWER * earlier.reading.detector.power
        return is_weaker and alike > _LEAST_GOOD_LIKENESS * len(pairs)

    def _is_same_attempt(self, heard: Heard, earlier: Heard) -> bool:
        """Whether `earlier` is a failed alert on the same channel, a whole number of alerts before."""
        gap_bits = (heard.first - earlier.first) / self._finder.bit
        is_in_step = any(
            abs(gap_bits - count * period) < _STEP_TOLERANCE_BITS + count
            for count in range(1, ALERTS_IN_ATTEMPT)
            for period in _ALERT_PERIODS_BITS
        )
        is_same_channel = self._finder.is_same_channel(earlier.find.offset_hz, heard.find.offset_hz)
        return earlier.is_failed_alert and is_in_step and is_same_channel
