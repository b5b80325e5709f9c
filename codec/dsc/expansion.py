"""Expansion sequences (M.821): specifiers, each with its data, or with 110 (a request) or 126 (none)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..errors import FieldError
from ..layout import Reading
from .codings import NOT_DIGITS, Command, Meaning, digits_of, symbols_of
from .framing import LOST, NO_INFORMATION
from .layout import reading

REQUEST = 110
_CHARACTERS = "0123456789?ABCDEFGHIJKLMNOPQRSTUVWXYZ.,-/ "
SOURCES = ("invalid", "dgps", "gps", "differential-loran-c", "loran-c", "glonass", "radar", "decca", "other")
DATUMS = ("wgs-84", "wgs-72", "other")


class Kind(NamedTuple):
    name: str
    label: str
    size: int
    """Zero for a length of its own."""
    encode: Callable[[Any], list[int]]
    decode: Callable[[Sequence[int]], Meaning]


def _scaled(value: float, step: float, most: float, digit_count: int = 4) -> list[int]:
    if not 0 <= value <= most:
        raise ValueError(f"{value:g} is outside 0 to {most:g}")
    return symbols_of(f"{round(value / step):0{digit_count}}")


def _number(name: str, label: str, steps: int, most: float, unit: str) -> Kind:
    def decode(symbols: Sequence[int]) -> Meaning:
        count = 100 * symbols[0] + symbols[1]
        value = count / steps if steps > 1 else count
        return Meaning(value, f"{value}{unit}", None if value <= most else "is out of range")

    return Kind(name, label, 2, lambda value: _scaled(value, 1 / steps, most), decode)


def _decode_decimals(symbols: Sequence[int]) -> Meaning:
    digits = digits_of(symbols) or ""
    return Meaning([int(digits[:4]), int(digits[4:])], f"+0.{digits[:4]}' and +0.{digits[4:]}'")


def _encode_fix(value: Mapping[str, Any]) -> list[int]:
    source, datum = Command(dict(enumerate(SOURCES))), Command(dict(enumerate(DATUMS)))
    dilution = _scaled(min(value["dilution"], 9.9), 0.1, 9.9, 2)
    return [*source.encode(value["source"]), *dilution, *datum.encode(value["datum"])]


def _decode_fix(symbols: Sequence[int]) -> Meaning:
    source, datum = dict(enumerate(SOURCES)).get(symbols[0]), dict(enumerate(DATUMS)).get(symbols[2])
    value = {"source": source, "dilution": symbols[1] / 10, "datum": datum}
    text = f"{source or 'unassigned'}, dilution {symbols[1] / 10}, {datum or 'unassigned datum'}"
    return Meaning(value, text)


def _encode_name(value: str) -> list[int]:
    if not 1 <= len(value) <= 10 or not set(value.upper()) <= set(_CHARACTERS) - {"?"} or not value.isascii():
        raise ValueError(f"{value!r} is not 1 to 10 letters, digits, spaces or . , - /")
    return [_CHARACTERS.index(character) for character in value.upper()]


def _decode_name(symbols: Sequence[int]) -> Meaning:
    name = "".join(_CHARACTERS[symbol] if symbol < len(_CHARACTERS) else "?" for symbol in symbols)
    return Meaning(name, name)


def _encode_finer_area(value: Sequence[float]) -> list[int]:
    return [symbol for minutes in value for symbol in _scaled(minutes, 0.01, 59.99)] + [NO_INFORMATION] * 4


def _decode_finer_area(symbols: Sequence[int]) -> Meaning:
    minutes = [symbols[n] + symbols[n + 1] / 100 for n in range(0, 8, 2)]
    text = "corner +{:.2f}' +{:.2f}', height +{:.2f}', width +{:.2f}'".format(*minutes)
    for label, pair in (("speed", symbols[8:10]), ("course", symbols[10:])):
        if digits := digits_of(pair):
            text += f", {label} {int(digits) / 10}"
    return Meaning(minutes, text)


KINDS = {
    100: Kind(
        "decimals",
        "Decimals of minutes",
        4,
        lambda pair: symbols_of("{:04}{:04}".format(*pair)),
        _decode_decimals,
    ),
    101: Kind("fix", "Source of the fix", 3, _encode_fix, _decode_fix),
    102: _number("speed_knots", "Speed", 10, 999.9, " kn"),
    103: _number("course_deg", "Course", 10, 359.9, "°"),
    104: Kind("name", "Station name", 0, _encode_name, _decode_name),
    105: Kind("finer_area", "Finer area", 12, _encode_finer_area, _decode_finer_area),
    106: _number("persons", "Persons on board", 1, 9999, ""),
}


def write(values: Mapping[str, Any], requests: Sequence[str]) -> list[int]:
    """Specifiers and data, without EOS and ECC."""
    symbols = []
    for specifier, kind in KINDS.items():
        try:
            if kind.name in requests:
                symbols += [specifier, REQUEST]
            elif kind.name in values:
                symbols += [specifier, *kind.encode(values[kind.name])]
        except ValueError as reason:
            raise FieldError(kind.name, str(reason)) from None
    return symbols


def parts(body: Sequence[int]) -> Iterator[tuple[int, int, Sequence[int]]]:
    """The place, specifier and data of each part. Data never holds a specifier's value."""
    starts = [n for n, symbol in enumerate(body) if n == 0 or symbol in KINDS]
    for start, stop in zip(starts, [*starts[1:], len(body)], strict=False):
        yield start, body[start], body[start + 1 : stop]


def read(body: Sequence[int], first: int) -> Iterator[Reading]:
    for start, specifier, data in parts(body):
        kind = KINDS.get(specifier)
        if LOST in (specifier, *data):
            meaning = Meaning(None, "lost")
        elif kind is None:
            meaning = Meaning(None, "unknown", "the specifier is unassigned")
        elif data and data[0] in (REQUEST, NO_INFORMATION):
            meaning = (
                Meaning("requested", "requested") if data[0] == REQUEST else Meaning(None, "not available")
            )
        elif not data or (kind.size and len(data) != kind.size):
            meaning = Meaning(None, "unreadable", f"has {len(data)} symbols")
        else:
            meaning = kind.decode(data) if digits_of(data[: 8 if kind.size else None]) else NOT_DIGITS
        label = kind.label if kind else "Expansion"
        yield reading(first + start, kind.name if kind else None, label, [specifier, *data], meaning)
