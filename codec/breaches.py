"""Rules that no single field can check. One set of them serves both `problems` and `compose`."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .baudot import SPACE_BITS
from .errors import FieldError
from .layout import Reading


class Breach(NamedTuple):
    field: str
    """The field to change, under the name that `compose` takes."""
    text: str


def refuse(breaches: Iterable[Breach]) -> None:
    """Raises FieldError for the first, if there is one."""
    for breach in breaches:
        raise FieldError(breach.field, breach.text)


def wrong_padding(readings: Iterable[Reading], name: str, side: str) -> Iterator[Breach]:
    """The Baudot text `name` may have its spaces only on `side`: "left" or "right"."""
    for field in readings:
        if field.name != name or not field.value:
            continue
        has_space_at_other_end = field.bits.endswith if side == "left" else field.bits.startswith
        if has_space_at_other_end(SPACE_BITS):
            yield Breach(name, f"{field.label} (bits {field.first}-{field.last}): pad it on the {side}")
