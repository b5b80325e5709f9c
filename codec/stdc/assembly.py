"""From packets to messages. They may interleave, repeat, and fill each other's gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .egc import EgcMessage, Part
from .packets import FIRST_HALF, SECOND_HALF, SINGLE

# Chosen: after about 14 frames with no part of it, a message is shown with its gaps.
TIME_OUT_S = 120.0
# Chosen: bounds the memory of the messages that are remembered, so as to show each only once.
_MOST_KEPT = 2048
# Chosen: message numbers come round again, so after two days a known number is a new message.
_KEPT_S = 48 * 3600.0

_Key = tuple[int, str, int]
"""The station, the service and the message number."""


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

    def is_contradicted(self, part: Part, time_s: float) -> bool:
        """Whether the part shows that this message's number has gone to another."""
        return (
            self.parts.get((part.block, part.descriptor), part.content) != part.content
            or replace(self.header, repetition=part.message.repetition) != part.message
            or time_s > self.last_s + _KEPT_S
        )

    def assembled(self) -> Assembled:
        blocks = [block for block, _ in self.parts]
        contents: list[bytes | None] = []
        for block in range(min(1, *blocks), (self.last_block or max(blocks)) + 1):
            kinds = (SINGLE,) if (block, SINGLE) in self.parts else (FIRST_HALF, SECOND_HALF)
            contents += [self.parts.get((block, kind)) for kind in kinds]
        if self.last_block is None:
            contents.append(None)
        return Assembled(replace(self.header, parts=tuple(contents)), self.first_s, self.last_s)


class Assembler:
    def __init__(self) -> None:
        self._entries: dict[_Key, _Entry] = {}
        self._waiting: dict[_Key, _Entry] = {}

    def add(self, part: Part, time_s: float) -> Iterator[Assembled]:
        header, place = part.message, (part.block, part.descriptor)
        key = (header.les, header.service, header.number)
        entry = self._entries.pop(key, None)
        if entry and entry.is_contradicted(part, time_s):
            if key in self._waiting:
                yield self._waiting.pop(key).assembled()
            entry = None
        entry = self._entries[key] = entry or _Entry(header, time_s, time_s)
        if len(self._entries) > _MOST_KEPT:
            del self._entries[next(iter(self._entries))]
        is_new = place not in entry.parts
        if is_new and key not in self._waiting:
            entry.first_s = time_s
        entry.parts[place] = part.content
        entry.last_s = time_s
        if not part.more_follows:
            entry.last_block = part.block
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
