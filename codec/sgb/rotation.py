"""Which rotating field a beacon sends in which burst (C/S T.018, clause 3.4)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..layout import Value, write
from .fields import GENERAL_FIELD, HOURS_ACTIVE, RETURN_LINK_FIELDS, RLS_FIELD, ROTATING_FIELDS
from .message import DATA_BITS, SgbMessage, sealed

_HOUR_S = 3600
_MOST_HOURS = (1 << HOURS_ACTIVE.width) - 1


def own_field(message: SgbMessage) -> SgbMessage:
    """What this beacon sends in a self-test and in odd bursts."""
    values = message.values
    if values["rls"] and values["rotating_field"] == GENERAL_FIELD and not message.problems:
        return _with_field(message, {"rotating_field": RLS_FIELD})
    return message


def in_turns(message: SgbMessage, starts_s: Sequence[float]) -> list[SgbMessage]:
    """The message of each burst. One with a problem stays as it is: new parity would hide damage."""
    if message.self_test or message.problems:
        return [message] * len(starts_s)
    odd, even = own_field(message), _general_field(message)
    later = cache(_hours_later)
    return [
        later(odd if number % 2 else even, int(start_s // _HOUR_S))
        for number, start_s in enumerate(starts_s, 1)
    ]


def _general_field(message: SgbMessage) -> SgbMessage:
    if message.values["rotating_field"] not in RETURN_LINK_FIELDS:
        return message
    fix = "none" if message.latitude is None else "2d"
    return _with_field(message, {"rotating_field": GENERAL_FIELD, "fix": fix})


def _with_field(message: SgbMessage, values: dict[str, Value]) -> SgbMessage:
    data = write((ROTATING_FIELDS,), values, message.bits.resized(DATA_BITS))
    return replace(message, bits=sealed(data))


def _hours_later(message: SgbMessage, hours: int) -> SgbMessage:
    if message.values["rotating_field"] != GENERAL_FIELD:
        return message
    span = HOURS_ACTIVE.first, HOURS_ACTIVE.last
    data = message.bits.resized(DATA_BITS)
    return replace(message, bits=sealed(data.put(*span, min(data.get(*span) + hours, _MOST_HOURS))))
