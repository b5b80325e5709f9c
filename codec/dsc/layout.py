"""Which fields a call has, between its format specifier and its EOS. Composing and reading share this.

alert:    self, D                          D = nature, position, time, follow-up
ATIS:     self
others:   [address], category, self, telecommand, then
  distress traffic:  casualty, D
  position reply:    telecommand 2, position, 126, time
  otherwise:         telecommand 2, two elements or a marked position, [telephone number]
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import FieldError
from ..layout import Reading
from . import commands
from .codings import (
    EVEN_DIGITS,
    ODD_DIGITS,
    POSITION_MARK,
    Area,
    Clock,
    Coding,
    Command,
    Element,
    Filler,
    Identity,
    MarkedPosition,
    Meaning,
    Position,
    Telephone,
    is_fine_frequency,
)
from .commands import ALL_SHIPS, AREA, ATIS, AUTOMATIC, DISTRESS, DISTRESS_ACK, RELAY
from .framing import ACK, ACK_WANTED, LOST, NO_INFORMATION


class Field(NamedTuple):
    name: str
    label: str
    coding: Coding


@dataclass(frozen=True)
class Tail:
    """The choices that no command symbol makes."""

    marked_position: bool = False
    one_element: bool = False
    element_width: int = 3


_POSITION, _TIME = Field("position", "Position", Position()), Field("time", "Time of the fix", Clock())
_DISTRESS_BLOCK = (
    Field("nature", "Nature of distress", Command(commands.NATURES)),
    _POSITION,
    _TIME,
    Field("follow_up", "Follow-up", Command(commands.TELECOMMANDS)),
)


def _head(specifier: int) -> Iterator[Field]:
    if specifier in (AREA, commands.VTS_AREA):
        yield Field("area", "To", Area())
    elif specifier not in (DISTRESS, ALL_SHIPS, ATIS):
        yield Field("to", "To", Identity())
    if specifier not in (DISTRESS, ATIS):
        yield Field("category", "Category", Command(commands.CATEGORIES))
    yield Field("sender", "From", Identity(10 if specifier == ATIS else 9))
    if specifier == DISTRESS:
        yield from _DISTRESS_BLOCK
    elif specifier != ATIS:
        yield Field("telecommand", "Telecommand", Command(commands.TELECOMMANDS))


def _body(specifier: int, category: int, telecommand: int, end: int, tail: Tail) -> Iterator[Field]:
    if telecommand in (DISTRESS_ACK, RELAY) or (telecommand == LOST and category == DISTRESS):
        yield Field("casualty", "Casualty", Identity(may_be_unknown=True))
        yield from _DISTRESS_BLOCK
        return
    names = commands.SECOND_TELECOMMANDS | (commands.ACS_REPEATS if category == commands.ACS else {})
    yield Field("second_telecommand", "Second telecommand", Command(names))
    if telecommand == commands.POSITION and end == ACK:
        yield from (_POSITION, Field("filler", "Filler", Filler()), _TIME)
        return
    # The ship's request to end a call names its channel. The coast station says how long the call was.
    has_duration = telecommand == commands.END_OF_CALL and specifier == AUTOMATIC and end != ACK_WANTED
    if tail.marked_position:
        yield Field("position", "Position", MarkedPosition())
    else:
        element = Element(tail.element_width)
        yield Field("duration", "Duration", Clock(3)) if has_duration else Field("rx", "Receive on", element)
        if not tail.one_element:
            yield Field("tx", "Send on", element)
    if specifier == AUTOMATIC:
        yield Field("number", "Telephone number", Telephone())


def write(specifier: int, end: int, values: Mapping[str, Any], tail: Tail) -> list[int]:
    """The symbols from the format specifier through EOS. Each of `values` must find a field."""
    written: dict[str, list[int]] = {}

    def put(fields: Iterator[Field]) -> None:
        for name, _, coding in fields:
            if name not in values and isinstance(coding, Identity | Area | Command | Telephone):
                raise FieldError(name, "this call needs one")
            try:
                written[name] = coding.encode(values.get(name))
            except ValueError as reason:
                raise FieldError(name, str(reason)) from None

    put(_head(specifier))
    if "telecommand" in written:
        put(_body(specifier, written["category"][0], written["telecommand"][0], end, tail))
    for name in sorted(values.keys() - written.keys()):
        raise FieldError(name, "this call has no such field")
    return [specifier, *(symbol for symbols in written.values() for symbol in symbols), end]


def reading(first: int, name: str | None, label: str, symbols: Sequence[int], meaning: Meaning) -> Reading:
    """`first` counts from zero; a reading's places count from one."""
    sent = " ".join("--" if symbol == LOST else f"{symbol:02}" for symbol in symbols)
    return Reading(first + 1, first + len(symbols), name, label, sent, *meaning)


def read(symbols: Sequence[int]) -> list[Reading]:
    """The fields of a call that ends in EOS and ECC, as far as its symbols go."""
    specifier, end = symbols[0], symbols[-2]
    stop = len(symbols) - 2
    readings: list[Reading] = []
    firsts: dict[str, int] = {}

    def take(fields: Iterator[Field], place: int) -> int:
        for name, label, coding in fields:
            if place >= stop:
                problem = f"the call ends before its {label.lower()}"
                readings.append(Reading(stop + 1, stop + 1, None, label, "", None, "missing", problem))
                break
            size = coding.size(symbols[place:stop])
            part = symbols[place : min(place + size, stop)]
            readings.append(reading(place, name, label, part, _meaning(coding, part, size)))
            firsts[name] = part[0]
            place += len(part)
        return place

    place = take(_head(specifier), 1) if specifier in commands.FORMATS else 1
    if "telecommand" in firsts:
        tail = _tail_of(specifier, symbols[place + 1 : stop])
        place = take(_body(specifier, firsts["category"], firsts["telecommand"], end, tail), place)
    if place < stop:
        meaning = Meaning(None, "unknown", "these symbols belong to no field")
        readings.append(reading(place, None, "Rest", symbols[place:stop], meaning))
    return readings


def _meaning(coding: Coding, part: Sequence[int], size: int) -> Meaning:
    if len(part) < size:
        return Meaning(None, "cut short", f"has {len(part)} of {size} symbols")
    return Meaning(None, _lost_text(part)) if LOST in part else coding.decode(part)


def _lost_text(symbols: Sequence[int]) -> str:
    if not any(0 <= symbol < 100 for symbol in symbols):
        return "lost"
    return "".join(f"{symbol:02}" if 0 <= symbol < 100 else "??" for symbol in symbols) + " (partly lost)"


def _tail_of(specifier: int, rest: Sequence[int]) -> Tail:
    fine = len(rest) > 4 and (
        is_fine_frequency(rest[0]) or (rest[3] == NO_INFORMATION and is_fine_frequency(rest[4]))
    )
    return Tail(
        marked_position=bool(rest) and rest[0] == POSITION_MARK,
        one_element=specifier == AUTOMATIC and len(rest) > 3 and rest[3] in (ODD_DIGITS, EVEN_DIGITS),
        element_width=4 if fine else 3,
    )


def usual_lengths(specifier: int) -> tuple[int, ...]:
    """How many symbols such a call has, through its ECC; the commonest first."""
    lengths = {DISTRESS: (17,), ATIS: (8,), ALL_SHIPS: (17, 24, 19), AUTOMATIC: tuple(range(21, 34))}
    return lengths.get(specifier, (22, 24, 29))
