"""The modified Baudot code of C/S T.001 and T.018: six bits a character, or five for letters alone."""

from dataclasses import dataclass

from .layout import Coding, Meaning, Value

# Indexed by the six-bit code; "?" marks codes with no character.
_CHARACTERS = "?5?9??????4?80??3????6?/-2??71???T?O HNM?LRGIPCVEZDBSYFXAWJ?UQK?"
_CODES = {character: code for code, character in enumerate(_CHARACTERS) if character != "?"}
_BCD_BLANK = 0b1010
SPACE_BITS = f"{_CODES[' ']:06b}"


def _pack(text: str, character_bits: int) -> int:
    raw = 0
    for character in text:
        if character not in _CODES or (character_bits == 5 and not character.isalpha()):
            allowed = "a letter" if character_bits == 5 else "a letter, digit, space, hyphen or slash"
            raise ValueError(f"{character!r} is not {allowed} (A to Z only)")
        raw = raw << character_bits | _CODES[character] & ((1 << character_bits) - 1)
    return raw


def _unpack(raw: int, width: int, character_bits: int) -> str:
    letter_bit = 0b100000 if character_bits == 5 else 0
    shifts = range(width - character_bits, -1, -character_bits)
    return "".join(_CHARACTERS[raw >> shift & ((1 << character_bits) - 1) | letter_bit] for shift in shifts)


def _meaning(text: str) -> Meaning:
    return Meaning(text.strip(), text.strip(), "holds a code with no character" if "?" in text else None)


def _given_text(value: Value, longest: int) -> str:
    text = "" if value is None else str(value).strip()
    if not text:
        raise ValueError("needs a value")
    if len(text) > longest:
        raise ValueError(f"{text!r} is longer than {longest} character{'s' if longest > 1 else ''}")
    return text.upper() if text.isascii() else text


@dataclass(frozen=True)
class Baudot(Coding):
    """Text padded with spaces, on the left unless `pad_right`."""

    character_bits: int = 6
    pad_right: bool = False
    default: str | None = None

    def accepted(self, width: int) -> str:
        count = width // self.character_bits
        return f"{count} letters" if self.character_bits == 5 else f"text of up to {count}"

    def encode(self, value: Value, width: int) -> int:
        count = width // self.character_bits
        text = _given_text(self.default if value is None else value, count)
        if self.character_bits == 5 and len(text) < count:
            raise ValueError(f"{text!r} is not {count} letters")
        return _pack(text.ljust(count) if self.pad_right else text.rjust(count), self.character_bits)

    def decode(self, raw: int, width: int) -> Meaning:
        return _meaning(_unpack(raw, width, self.character_bits))


class BaudotDigits(Baudot):
    """Decimal digits in every place; anything else belongs to another layout."""

    def accepted(self, width: int) -> str:
        return f"{width // 6} digits"

    def selects(self, raw: int, width: int) -> bool:
        return _unpack(raw, width, 6).isdigit()

    def encode(self, value: Value, width: int) -> int:
        text = _given_text(0 if value is None else value, width // 6)
        if not text.isdigit():
            raise ValueError(f"{text!r} is not {self.accepted(width)}")
        return _pack(text.zfill(width // 6), 6)


class RadioCallSign(Coding):
    """Four Baudot characters, then three BCD digits, padded on the right."""

    def accepted(self, width: int) -> str:
        return "4 characters, then up to 3 digits"

    def encode(self, value: Value, width: int) -> int:
        text = _given_text(value, 7).ljust(7)
        raw = _pack(text[:4], 6)
        for character in text[4:]:
            if character not in "0123456789 ":
                raise ValueError(f"{text.strip()!r} must have only digits after its fourth character")
            raw = raw << 4 | (_BCD_BLANK if character == " " else int(character))
        return raw

    def decode(self, raw: int, width: int) -> Meaning:
        digits = "".join("0123456789 ?????"[raw >> shift & 15] for shift in (8, 4, 0))
        return _meaning(_unpack(raw >> 12, 24, 6) + digits)
