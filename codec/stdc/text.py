"""The presentation codes. ITA2 is taken as a continuous 5-bit stream, which no recording has confirmed."""

import math
import re

from ..errors import FieldError

IA5, ITA2, BINARY = 0, 6, 7
NAMES = {IA5: "ia5", ITA2: "ita2", BINARY: "binary"}

_LETTERS = "\0E\nA SIU\rDRJNFCKTZLWHYPQOBG\0MXV\0"
_FIGURES = "\0003\n- '87\r\0004\0,\0:(5+)2\0006019?\0\0./=\0"
_TO_FIGURES, _TO_LETTERS = 27, 31


def _with_crlf(text: str) -> str:
    return re.sub(r"\r\n|\r|\n", "\r\n", text)


def ia5(text: str) -> bytes:
    """With odd parity in bit 7."""
    if stray := re.search(r"[^\x20-\x7e\r\n\t]", text):
        raise FieldError("text", f"{stray[0]!r} is not a printable IA5 (ASCII) character")
    return bytes(code if code.bit_count() % 2 else code | 0x80 for code in _with_crlf(text).encode())


def ita2(text: str) -> bytes:
    codes, table = [_TO_LETTERS], _LETTERS
    for character in _with_crlf(text).upper():
        if character == "\0" or character not in _LETTERS + _FIGURES:
            raise FieldError("text", f"{character!r} is not an ITA2 character")
        if character not in table:
            table = _FIGURES if table is _LETTERS else _LETTERS
            codes.append(_TO_FIGURES if table is _FIGURES else _TO_LETTERS)
        codes.append(table.index(character))
    bits = "".join(f"{code:05b}" for code in codes)
    byte_count = math.ceil(len(bits) / 8)
    return int(bits.ljust(8 * byte_count, "0"), 2).to_bytes(byte_count)


def text_of(data: bytes, presentation: int) -> str:
    """A parity failure shows as an underscore. Binary data has no text."""
    if presentation == IA5:
        return "".join(chr(byte & 127) if byte.bit_count() % 2 else "_" for byte in data)
    return _ita2_text(data) if presentation == ITA2 else ""


def _ita2_text(data: bytes) -> str:
    bits = "".join(f"{byte:08b}" for byte in data)
    table = _LETTERS
    text = ""
    for start in range(0, len(bits) - 4, 5):
        code = int(bits[start : start + 5], 2)
        table = {_TO_FIGURES: _FIGURES, _TO_LETTERS: _LETTERS}.get(code, table)
        text += table[code].strip("\0")
    return text
