"""Fields that several protocols share."""

from ..codings import Named, Number, selector
from ..countries import country_name
from ..layout import Field, Meaning


class Country(Number):
    def decode(self, raw: int, width: int) -> Meaning:
        name = country_name(raw)
        return Meaning(raw, f"{raw} {name or ''}".strip(), None if name else f"{raw} is not an allocated MID")


SHORT = selector(25, "0", "Format", "short message")
LONG = selector(25, "1", "Format", "long message")
COUNTRY = Field(27, 36, "country", "Country", Country(highest=999, default=201))


def position_source(bit: int) -> Field:
    return Field(bit, bit, "position_source", "Position source", Named({0: "external", 1: "internal"}, 1))


def serial(first: int, last: int) -> Field:
    return Field(first, last, "serial", "Serial number", Number())


def tac(first: int, coding: Number | None = None) -> Field:
    return Field(first, first + 9, "tac", "Type approval certificate", coding or Number())
