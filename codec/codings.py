"""The kinds of field that layouts are made of. Each also takes its value as text, as a user types it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from .layout import Coding, Field, Meaning, Value


def whole_number(value: Value) -> int:
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,30}\s*", value):
        return int(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    raise ValueError(f"{value!r} is not a whole number")


def plain_name(value: object) -> str:
    """A name as the tables spell it, from any letter case and with spaces or underscores."""
    return re.sub(r"[\s_]+", "-", str(value).strip().lower())


@dataclass(frozen=True)
class Number(Coding):
    """An unsigned number; the value is the bits plus `base`."""

    highest: int | None = None
    base: int = 0
    default: int = 0

    def _top(self, width: int) -> int:
        return self.base + ((1 << width) - 1 if self.highest is None else self.highest)

    def accepted(self, width: int) -> str:
        return f"{self.base} to {self._top(width)}"

    def encode(self, value: Value, width: int) -> int:
        if value is None:
            return self.default
        number = whole_number(value)
        if not self.base <= number <= self._top(width):
            raise ValueError(f"{number} is outside {self.accepted(width)}")
        return number - self.base

    def decode(self, raw: int, width: int) -> Meaning:
        number = raw + self.base
        problem = f"{number} is outside {self.accepted(width)}" if number > self._top(width) else None
        return Meaning(number, str(number), problem)


@dataclass(frozen=True)
class Digits(Number):
    """A binary number that stands for decimal digits, leading zeros included."""

    def decode(self, raw: int, width: int) -> Meaning:
        digits = str(raw).zfill(len(str(self._top(width))))
        return Meaning(digits, digits, super().decode(raw, width).problem)


class Hex(Coding):
    """Bits with no structure. Text is read as hex."""

    def accepted(self, width: int) -> str:
        return f"hex 0 to {(1 << width) - 1:X}"

    def encode(self, value: Value, width: int) -> int:
        if isinstance(value, str):
            if not re.fullmatch(r"\s*(0x)?[0-9a-f]+\s*", value, re.IGNORECASE):
                raise ValueError(f"{value!r} is not hex")
            number = int(value, 16)
        else:
            number = 0 if value is None else whole_number(value)
        if not 0 <= number < 1 << width:
            raise ValueError(f"{number:X} is outside {self.accepted(width)}")
        return number

    def decode(self, raw: int, width: int) -> Meaning:
        digits = f"{raw:0{(width + 3) // 4}X}"
        return Meaning(digits, f"hex {digits}")


@dataclass(frozen=True)
class Flag(Coding):
    default: bool = False

    def accepted(self, width: int) -> str:
        return "yes, no"

    def encode(self, value: Value, width: int) -> int:
        word = plain_name(self.default if value is None else value)
        if word not in ("yes", "true", "1", "no", "false", "0"):
            raise ValueError(f"{value!r} is neither yes nor no")
        return int(word in ("yes", "true", "1"))

    def decode(self, raw: int, width: int) -> Meaning:
        return Meaning(bool(raw), "yes" if raw else "no")


@dataclass(frozen=True)
class Named(Coding):
    """One of a few names. Codes without a name are spare, and flagged."""

    names: Mapping[int, str]
    default: int = 0

    def accepted(self, width: int) -> str:
        return ", ".join(self.names.values())

    def encode(self, value: Value, width: int) -> int:
        if value is None:
            return self.default
        for code, name in self.names.items():
            if name == plain_name(value):
                return code
        raise ValueError(f"{value!r} is not one of: {self.accepted(width)}")

    def decode(self, raw: int, width: int) -> Meaning:
        if raw in self.names:
            return Meaning(self.names[raw], self.names[raw])
        return Meaning(f"spare-{raw}", "spare", f"code {raw:0{width}b} is spare")


@dataclass(frozen=True)
class Constant(Coding):
    """Bits that the layout fixes. A selecting constant tells layouts apart; any other is only checked."""

    raw: int
    text: str
    selecting: bool
    value: Value = None

    def accepted(self, width: int) -> str:
        return "yes" if self.value is True else str(self.value)

    def selects(self, raw: int, width: int) -> bool:
        return raw == self.raw or not self.selecting

    def encode(self, value: Value, width: int) -> int:
        if value is not None and plain_name(value) not in (plain_name(self.value), self.accepted(width)):
            raise ValueError(f"{value!r} is not a value that this field takes here")
        return self.raw

    def decode(self, raw: int, width: int) -> Meaning:
        if raw == self.raw:
            return Meaning(self.value, self.text)
        return Meaning(None, "wrong", f"should be {self.raw:0{width}b}")


def fixed(first: int, pattern: str) -> Field:
    """Bits that must hold `pattern`."""
    return Field(
        first, first + len(pattern) - 1, None, "Fixed bits", Constant(int(pattern, 2), "right", False)
    )


def selector(
    first: int, pattern: str, label: str, text: str, name: str | None = None, value: Value = None
) -> Field:
    """Bits whose `pattern` picks the layout that they stand in."""
    return Field(first, first + len(pattern) - 1, name, label, Constant(int(pattern, 2), text, True, value))
