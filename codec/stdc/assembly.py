"""From packets to messages. They may interleave, repeat, and fill each other's gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .egc import EgcMessage, Part
from .packets import FIRST_HALF, SECOND_HALF, SINGLE

TIME_OUT_S = 120.0
_MOST_KEPT = 2048
# Message numbers come round again.
_KEPT_S = 48 * 3600.0


class Assembled(NamedTuple):
    message: EgcMessage
    first_s: float
    last_s: float
    """The starts of the frames that held its first and last part."""


@dataclass
class _Entry:
    header: EgcMessage
    first_s: float
    last_s: float
    parts: dict[tuple[int, int], bytes] = field(default_factory=dict)
    last_block: int | None = None

    def assembled(self) -> Assembled:
        top, contents = self.last_block or max(block for block, _ in self.parts), []
        for block in range(min(1, *(block for block, _ in self.parts)), top + 1):
            kinds = (SINGLE,) if (block, SINGLE) in self.parts else (FIRST_HALF, SECOND_HALF)
            contents += [self.parts.get((block, kind)) for kind in kinds]
        contents += [None] * (self.last_block is None)
        return Assembled(replace(self.header, parts=tuple(contents)), self.first_s, self.last_s)


class Assembler:
    def __init__(self) -> None:
        self._entries: dict[tuple[int, str, int], _Entry] = {}
        self._waiting: dict[tuple[int, str, int], _Entry] = {}

    def add(self, part: Part, time_s: float) -> Iterator[Assembled]:
        header, place = part.message, (part.block, part.descriptor)
        key = (header.les, header.service, header.number)
        entry = self._entries.pop(key, None)
        if entry and (
            entry.parts.get(place, part.content) != part.content
            or replace(entry.header, repetition=header.repetition) != header
            or time_s > entry.last_s + _KEPT_S
        ):
            # Its number has gone to another message.
            yield from [self._waiting.pop(key).assembled()] if key in self._waiting else []
            entry = None
        entry = self._entries[key] = entry or _Entry(header, time_s, time_s)
        if len(self._entries) > _MOST_KEPT:
            del self._entries[next(iter(self._entries))]
        is_new = place not in entry.parts
        if is_new and key not in self._waiting:
            entry.first_s = time_s
        entry.parts[place], entry.last_s = part.content, time_s
        entry.last_block = entry.last_block if part.more_follows else part.block
        if is_new:
            self._waiting[key] = entry
            if entry.last_block is not None and (whole := entry.assembled()).message.complete:
                del self._waiting[key]
                yield whole

    def expire(self, time_s: float) -> Iterator[Assembled]:
        """The unfinished messages of which nothing has come for a while."""
        for key, entry in list(self._waiting.items()):
            if time_s > entry.last_s + TIME_OUT_S:
                yield self._waiting.pop(key).assembled()
