"""The kinds of field that calls are made of.

Each encodes a plain value, or raises ValueError with the reason.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..codings import plain_name
from ..positions import check_position, hemisphere
from .framing import NO_INFORMATION
from .identities import describe_station

Symbols = Sequence[int]

VHF_CHANNEL_END = 3000
"""A VHF channel has three digits, after a 0, 1 or 2 that says how it is worked."""
_HF_CHANNEL_END = 100_000
POSITION_MARK = 55
"""Starts a position that stands in place of the frequencies."""
ODD_DIGITS, EVEN_DIGITS = 105, 106
"""One of these starts a telephone number, and says whether its first digit is padding."""


class Meaning(NamedTuple):
    value: Any
    text: str
    problem: str | None = None


def digits_of(symbols: Symbols) -> str | None:
    return "".join(f"{symbol:02}" for symbol in symbols) if all(0 <= s < 100 for s in symbols) else None


def symbols_of(digits: str) -> list[int]:
    return [int(digits[n : n + 2]) for n in range(0, len(digits), 2)]


def unused(symbols: Symbols) -> bool:
    return all(symbol == NO_INFORMATION for symbol in symbols)


NOT_DIGITS = Meaning(None, "unreadable", "should be digits")


class Coding:
    width = 1

    def size(self, rest: Symbols) -> int:
        """How many of the symbols that are left belong to this field."""
        return self.width

    def encode(self, value: Any) -> list[int]:
        raise NotImplementedError

    def decode(self, symbols: Symbols) -> Meaning:
        raise NotImplementedError


@dataclass(frozen=True)
class Command(Coding):
    names: Mapping[int, str]

    def encode(self, value: Any) -> list[int]:
        for symbol, name in self.names.items():
            if name == plain_name(value):
                return [symbol]
        raise ValueError(f"{value!r} is not one of: {', '.join(self.names.values())}")

    def decode(self, symbols: Symbols) -> Meaning:
        if name := self.names.get(symbols[0]):
            return Meaning(name, name.replace("-", " "))
        return Meaning(f"unassigned-{symbols[0]}", f"unassigned ({symbols[0]})", "the symbol is unassigned")


@dataclass(frozen=True)
class Identity(Coding):
    """Nine digits and a tenth, which is zero unless a ship has several sets. ATIS uses all ten."""

    digit_count: int = 9
    may_be_unknown: bool = False
    width = 5

    def encode(self, value: Any) -> list[int]:
        if self.may_be_unknown and plain_name(value) == "unknown":
            return [NO_INFORMATION] * 5
        if not re.fullmatch(rf"[0-9]{{{self.digit_count},10}}", str(value)):
            raise ValueError(f"{value!r} is not {self.digit_count} digits")
        return symbols_of(str(value).ljust(10, "0"))

    def decode(self, symbols: Symbols) -> Meaning:
        if self.may_be_unknown and unused(symbols):
            return Meaning(None, "unknown")
        if (digits := digits_of(symbols)) is None:
            return NOT_DIGITS
        identity, extra = digits[: self.digit_count], digits[self.digit_count :].strip("0")
        return Meaning(identity, describe_station(identity) + (f", set {extra}" if extra else ""))


def quadrant(latitude: float, longitude: float) -> int:
    """0 for north and east, 1 for north and west, 2 for south and east, 3 for south and west."""
    return (2 if latitude < 0 else 0) + (1 if longitude < 0 else 0)


def signed(digits: str, latitude: float, longitude: float) -> tuple[float, float]:
    """Apply the quadrant that `digits` start with."""
    return -latitude if digits[0] in "23" else latitude, -longitude if digits[0] in "13" else longitude


def split_minutes(degrees: float, decimals: int = 4) -> tuple[int, int, int]:
    """Whole degrees, whole minutes and their decimals. The minutes are cut, as an expansion adds to them."""
    minutes, fraction = divmod(round(abs(degrees) * 60 * 10**decimals), 10**decimals)
    return minutes // 60, minutes % 60, fraction


class Position(Coding):
    """Q DD MM DDD MM; ten nines when unknown."""

    width = 5

    def encode(self, value: Any) -> list[int]:
        if value is None:
            return [99] * 5
        if value == "refused":
            return [NO_INFORMATION] * 5
        (north, north_min, _), (east, east_min, _) = (split_minutes(degrees) for degrees in value)
        return symbols_of(f"{quadrant(*value)}{north:02}{north_min:02}{east:03}{east_min:02}")

    def decode(self, symbols: Symbols) -> Meaning:
        digits = digits_of(symbols)
        if unused(symbols) or (digits and digits[1:] == "9" * 9):
            return Meaning(None, "unknown" if digits else "not given")
        if digits is None:
            return NOT_DIGITS
        latitude = int(digits[1:3]) + int(digits[3:5]) / 60
        longitude = int(digits[5:8]) + int(digits[8:]) / 60
        if digits[0] > "3" or max(digits[3], digits[8]) > "5" or latitude > 90 or longitude > 180:
            return Meaning(None, digits, "is not on the globe")
        north, east = "NNSS"[int(digits[0])], "EWEW"[int(digits[0])]
        text = f"{digits[1:3]}°{digits[3:5]}'{north} {digits[5:8]}°{digits[8:]}'{east}"
        return Meaning(signed(digits, latitude, longitude), text)


class MarkedPosition(Position):
    """In place of both frequency elements: 55, then a position."""

    width = 6

    def encode(self, value: Any) -> list[int]:
        return [POSITION_MARK, *super().encode(value)]

    def decode(self, symbols: Symbols) -> Meaning:
        return super().decode(symbols[1:])


class Area(Coding):
    """Q DD DDD HH WW: the north-west corner, then degrees southwards and eastwards."""

    width = 5

    def encode(self, value: Any) -> list[int]:
        north, west, height, width = value
        check_position(north, west)
        if any(part % 1 for part in value) or not (
            1 <= height <= 99 and 1 <= width <= 99 and north - height >= -90
        ):
            raise ValueError("give whole degrees, and a height and width of 1 to 99 that stay on the globe")
        return symbols_of(
            f"{quadrant(north, west)}{abs(north):02.0f}{abs(west):03.0f}{height:02.0f}{width:02.0f}"
        )

    def decode(self, symbols: Symbols) -> Meaning:
        if (digits := digits_of(symbols)) is None:
            return NOT_DIGITS
        north, west = signed(digits, int(digits[1:3]), int(digits[3:6]))
        if digits[0] > "3" or abs(north) > 90 or abs(west) > 180:
            return Meaning(None, digits, "is not on the globe")
        area = {"north": north, "west": west, "height": int(digits[6:8]), "width": int(digits[8:])}
        corner = f"{abs(north)}°{hemisphere(north, 'NS')} {abs(west)}°{hemisphere(west, 'EW')}"
        return Meaning(area, f"area from {corner}, {area['height']}° south and {area['width']}° east")


@dataclass(frozen=True)
class Clock(Coding):
    """hh:mm, or hh:mm:ss for a duration; eights when unknown."""

    width: int = 2

    def encode(self, value: Any) -> list[int]:
        if value in (None, "refused"):
            return [88 if value is None else NO_INFORMATION] * self.width
        digits = str(value).strip().replace(":", "").zfill(2 * self.width if ":" in str(value) else 0)
        if not re.fullmatch(rf"([01][0-9]|2[0-3])([0-5][0-9]){{{self.width - 1}}}", digits):
            raise ValueError(f"{value!r} is not a time such as {'12:34:56'[: 3 * self.width - 1]}")
        return symbols_of(digits)

    def decode(self, symbols: Symbols) -> Meaning:
        if unused(symbols) or set(symbols) == {88}:
            return Meaning(None, "unknown")
        text = ":".join(f"{symbol:02}" for symbol in symbols)
        if symbols[0] > 23 or max(symbols[1:]) > 59:
            return Meaning(None, text, "is not a time")
        return Meaning(text, f"{text} UTC" if self.width == 2 else text)


def is_fine_frequency(first_symbol: int) -> bool:
    """An element whose first digit is 4 counts in steps of 10 Hz, and takes a fourth symbol."""
    return first_symbol // 10 == 4


@dataclass(frozen=True)
class Element(Coding):
    """A frequency in Hz, or a channel: {"hz"}, {"vhf_channel", "simplex"} or {"hf_channel"}."""

    width: int = 3

    def size(self, rest: Symbols) -> int:
        if rest[0] == NO_INFORMATION:
            return self.width
        return 4 if is_fine_frequency(rest[0]) else 3

    def encode(self, value: Any) -> list[int]:
        if value is None:
            return [NO_INFORMATION] * self.width
        if "vhf_channel" in value:
            channel = value["vhf_channel"]
            if not (1 <= channel % 1000 <= 999 and 0 < channel < VHF_CHANNEL_END):
                raise ValueError(f"{channel} is not a channel: 1 to 999, or 1000 or 2000 more for simplex")
            return symbols_of(f"90{channel:04}")
        if "hf_channel" in value:
            channel = value["hf_channel"]
            if not (isinstance(channel, int) and 0 < channel < _HF_CHANNEL_END):
                raise ValueError(f"{channel} is not an MF/HF channel: 1 to {_HF_CHANNEL_END - 1}")
            return symbols_of(f"3{channel:05}")
        hertz = value["hz"]
        if not (math.isfinite(hertz) and 100e3 <= hertz < 30e6) or hertz % 10:
            raise ValueError(f"{hertz:.10g} Hz is not a multiple of 10 Hz from 100 kHz to 30 MHz")
        return symbols_of(
            f"4{hertz / 10:07.0f}" if hertz % 100 or self.width == 4 else f"{hertz / 100:06.0f}"
        )

    def decode(self, symbols: Symbols) -> Meaning:
        if unused(symbols):
            return Meaning(None, "not given")
        if (digits := digits_of(symbols)) is None:
            return NOT_DIGITS
        if digits[0] in "0124":
            hertz = 10 * int(digits[1:]) if digits[0] == "4" else 100 * int(digits)
            return Meaning({"hz": hertz}, f"{hertz / 1e3:.10g} kHz" if hertz else "not given")
        if digits[0] == "3":
            return Meaning({"hf_channel": int(digits[1:])}, f"MF/HF channel {int(digits[1:])}")
        if digits[0] == "9":
            simplex = {"01": ", simplex on the ship frequency", "02": ", simplex on the coast frequency"}
            text = f"channel {int(digits[1:])}{simplex.get(digits[1:3], '')}"
            return Meaning({"vhf_channel": int(digits[1:])}, text)
        return Meaning({"raw": digits}, digits, None if digits[0] == "8" else "is no frequency or channel")


def marked_number(digits: str) -> tuple[int, str]:
    """The symbol that starts a telephone number, and its digits filled up to whole symbols."""
    return (ODD_DIGITS, f"0{digits}") if len(digits) % 2 else (EVEN_DIGITS, digits)


class Telephone(Coding):
    """105 for an odd number of digits or 106 for an even one, then the digits."""

    def size(self, rest: Symbols) -> int:
        return len(rest)

    def encode(self, value: Any) -> list[int]:
        digits = re.sub(r"[ ()-]", "", str(value))
        if not re.fullmatch(r"[0-9]{1,16}", digits):
            raise ValueError(f"{value!r} is not 1 to 16 digits")
        mark, padded = marked_number(digits)
        return [mark, *symbols_of(padded)]

    def decode(self, symbols: Symbols) -> Meaning:
        if symbols[0] not in (ODD_DIGITS, EVEN_DIGITS) or not (digits := digits_of(symbols[1:])):
            return Meaning(None, "not given") if unused(symbols) else NOT_DIGITS
        number = digits[1:] if symbols[0] == ODD_DIGITS else digits
        return Meaning(number, number)


class Filler(Coding):
    def encode(self, value: Any) -> list[int]:
        return [NO_INFORMATION]

    def decode(self, symbols: Symbols) -> Meaning:
        return Meaning(None, "unused")
