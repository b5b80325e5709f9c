"""One transmission is one event, however many receivers hear it, and however many images it has."""

import math
from dataclasses import dataclass

from ..common.events import Event
from ..common.receiver import SAME_FREQUENCY_HZ
from ..signals import SIGNALS

# Chosen: far more events than can overlap in time.
_REMEMBERED = 256
# Chosen: a like message at the same time that is this much weaker is a spur of the other. Levels are ranked
# in steps of this too, so that noise does not decide between two readings.
_FAR_WEAKER_DB = 10.0


@dataclass(frozen=True, eq=False)
class _Heard:
    event: Event
    lane: int

    @property
    def level_db(self) -> float:
        for key in ("level_dbfs", "ebn0_db"):
            if isinstance(value := self.event.details.get(key), float):
                return value
        return -math.inf


class Sorter:
    """Holds events until they are released, in order of time and without their twins."""

    def __init__(self) -> None:
        self._held: list[_Heard] = []
        self._released: list[_Heard] = []

    @property
    def is_empty(self) -> bool:
        return not self._held

    def add(self, events: list[Event], lane: int) -> None:
        self._held += [_Heard(event, lane) for event in events]

    def release(self, before_s: float) -> list[Event]:
        self._held.sort(key=lambda heard: (heard.event.time_s, heard.lane, heard.event.offset_hz or 0))
        events = []
        while self._held and self._held[0].event.time_s <= before_s:
            first = self._held[0]
            # Two spurs of one signal need not look like each other's.
            twins = self._twins_of(first)
            twins += self._twins_of(_best(twins))
            best = _best(twins)
            self._held = [heard for heard in self._held if heard not in twins]
            if not any(_are_twins(heard, earlier) for earlier in self._released for heard in (first, best)):
                events.append(best.event)
            self._released = [*self._released[1 - _REMEMBERED :], best]
        return events

    def _twins_of(self, one: _Heard) -> list[_Heard]:
        return [heard for heard in self._held if heard is one or _are_twins(one, heard)]


def _best(twins: list[_Heard]) -> _Heard:
    """What lacks least; then the far stronger; then the earlier lane, which puts IQ before audio."""
    top_db = max(heard.level_db for heard in twins)

    def flaws(heard: _Heard) -> tuple[bool, bool, bool, int]:
        return (
            not heard.event.whole,
            bool(heard.event.doubts),
            heard.level_db < top_db - _FAR_WEAKER_DB,
            heard.lane,
        )

    return min(twins, key=flaws)


def _are_twins(one: _Heard, other: _Heard) -> bool:
    """Both channels of a stereo file, two receivers on one band, or a signal and its image or spur."""
    a, b = one.event, other.event
    if a.signal != b.signal or a.details.get("ongoing") != b.details.get("ongoing"):
        return False
    if _have_one_beacon_id(a, b):
        # No two beacons share an ID, and none sends two bursts at once.
        return abs(a.time_s - b.time_s) < min(a.duration_s, b.duration_s) / 2
    if one.lane == other.lane or abs(a.time_s - b.time_s) > _slack_s(a, b):
        return False
    is_one_damaged = not (a.whole and b.whole)
    if _may_be_in_one_place(a, b):
        return _are_alike(a, b) or is_one_damaged
    # The channels of one satellite all start their frames together.
    is_a_shred = is_one_damaged and not SIGNALS[a.signal].is_continuous
    return (_are_alike(a, b) or is_a_shred) and abs(one.level_db - other.level_db) > _FAR_WEAKER_DB


def _have_one_beacon_id(a: Event, b: Event) -> bool:
    hex_id = getattr(a.message, "hex_id", None)
    return hex_id is not None and hex_id == getattr(b.message, "hex_id", None)


def _may_be_in_one_place(a: Event, b: Event) -> bool:
    """On one frequency, or each the other's mirror image. Audio does not show the frequency."""
    if a.offset_hz is None or b.offset_hz is None:
        return True
    return abs(abs(a.offset_hz) - abs(b.offset_hz)) <= SAME_FREQUENCY_HZ


def _are_alike(a: Event, b: Event) -> bool:
    # A message with no fields is only estimates, which differ from lane to lane.
    return not a.message.readings or a.message.describe()[:1] == b.message.describe()[:1]


def _slack_s(a: Event, b: Event) -> float:
    """A homer has no start of its own, so two receivers may find it at any time while it lasts."""
    if "ongoing" in a.details:
        return min(a, b, key=lambda event: event.time_s).duration_s
    return SIGNALS[a.signal].tolerances["time_s"]
