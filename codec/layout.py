"""Field tables. One table per message layout drives encoding, decoding and the explanation of each bit."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .bits import Bits
from .errors import FieldError

Value = bool | int | float | str | None
"""A field's value, as it is given and read. None stands for one that is left out or not known."""


class Meaning(NamedTuple):
    value: Value
    text: str
    problem: str | None = None


class Coding:
    """How a field's value maps to its bits."""

    def encode(self, value: Value, width: int) -> int:
        """The bits for `value`, or for the default when it is None. Raises ValueError with the reason."""
        raise NotImplementedError

    def decode(self, raw: int, width: int) -> Meaning:
        raise NotImplementedError

    def selects(self, raw: int, width: int) -> bool:
        """False when these bits mean that another layout applies."""
        return True

    def accepted(self, width: int) -> str:
        """The values that `encode` takes, in words."""
        raise NotImplementedError


@dataclass(frozen=True)
class Field:
    first: int
    last: int
    name: str | None
    """The name under which a value is given and read; None for bits that the layout fixes."""
    label: str
    coding: Coding

    @property
    def width(self) -> int:
        return self.last - self.first + 1


class OneOf:
    """Alternative layouts of the same bits. The first that fits applies."""

    def __init__(self, *options: "Layout") -> None:
        self.options = options


Layout = tuple[Field | OneOf, ...]


@dataclass(frozen=True)
class Reading:
    """One field of a message, explained."""

    first: int
    """Where the field starts: a bit or a DSC symbol counted from 1, or an Inmarsat-C byte counted from 0."""
    last: int
    """Where it ends, on the same count. That place is part of the field."""
    name: str | None
    """The name under which its value is given and read; None where it has no such name."""
    label: str
    """What the field is called, for people."""
    bits: str
    """What was sent, as text: a beacon's bits, a call's symbol numbers, or an Inmarsat-C value."""
    value: Any
    """What it holds, for programs; None where it is fixed, unknown or unreadable."""
    text: str
    """What it means, for people."""
    problem: str | None
    """How it breaks the standard, or None."""


def all_fields(layout: Layout) -> Iterator[Field]:
    """Every field of every alternative."""
    for item in layout:
        if isinstance(item, Field):
            yield item
        else:
            for option in item.options:
                yield from all_fields(option)


def field_names(layout: Layout) -> set[str]:
    return {field.name for field in all_fields(layout) if field.name}


def fits(layout: Layout, bits: Bits, known: Container[int]) -> bool:
    """Whether nothing among the `known` bit numbers speaks against this layout."""
    return all(
        item.coding.selects(bits.get(item.first, item.last), item.width)
        for item in layout
        if isinstance(item, Field) and item.first in known and item.last in known
    )


def read(layout: Layout, bits: Bits, known: Container[int]) -> Iterator[Reading]:
    """The fields that lie wholly within the `known` bit numbers."""
    for item in layout:
        if isinstance(item, OneOf):
            option = next(option for option in item.options if fits(option, bits, known))
            yield from read(option, bits, known)
        elif item.first in known and item.last in known:
            raw = bits.get(item.first, item.last)
            meaning = item.coding.decode(raw, item.width)
            yield Reading(item.first, item.last, item.name, item.label, f"{raw:0{item.width}b}", *meaning)


def write(layout: Layout, values: Mapping[str, Value], bits: Bits) -> Bits:
    """`bits` with the layout's fields filled from `values`, or with their defaults."""
    for item in layout:
        if isinstance(item, OneOf):
            bits = _write_first_that_fits(item, values, bits)
            continue
        try:
            raw = item.coding.encode(values.get(item.name or ""), item.width)
        except ValueError as reason:
            raise FieldError(item.name or item.label, str(reason)) from None
        bits = bits.put(item.first, item.last, raw)
    return bits


def _write_first_that_fits(choice: OneOf, values: Mapping[str, Value], bits: Bits) -> Bits:
    given = field_names((choice,)) & values.keys()
    refusals: list[tuple[int, FieldError]] = []
    for option in choice.options:
        if given <= field_names(option):
            try:
                return write(option, values, bits)
            except FieldError as refusal:
                places = (field.first for field in all_fields(option) if field.name == refusal.field)
                refusals.append((max(places, default=0), refusal))
    if refusals:
        # The alternative that got furthest is the one that the caller meant.
        raise max(refusals, key=lambda pair: pair[0])[1]
    kept = max((given & field_names(option) for option in choice.options), key=len)
    raise FieldError(min(given - kept), f"cannot be sent together with {', '.join(sorted(kept))}")
