"""Text as people save it: UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""

import codecs
import json
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .errors import CaptureError

# Chosen: room for the annotations of a long recording. Such a file is held in memory whole.
MOST_TEXT_BYTES = 64 << 20
# Chosen: far beyond any message. It bounds the memory when samples are piped in by mistake.
MOST_LINE_CHARACTERS = 1 << 20
# Chosen: far less than that, so that the limit is checked in time.
_READ_BYTES = 1 << 16
# Chosen: how much of a file is looked at to tell whether it is text.
_SAMPLE_BYTES = 1 << 16
# Unicode: the longest byte-order mark is UTF-32's.
_MARK_BYTES = 4


def text_encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8-sig"


def decode_text(data: bytes, note: Callable[[str], None] | None = None) -> str:
    encoding = text_encoding(data[:_MARK_BYTES])
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        # Only free text can differ between the legacy code pages; keys and numbers are ASCII.
        if note:
            note("it is not valid Unicode, so letters beyond ASCII may be wrong: save it as UTF-8")
        return data.decode("cp1252" if encoding == "utf-8-sig" else encoding, errors="replace")


def read_text(path: Path, note: Callable[[str], None] | None = None) -> str:
    return decode_text(read_bytes(path), note)


def read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        data = file.read(MOST_TEXT_BYTES + 1)
    if len(data) > MOST_TEXT_BYTES:
        raise CaptureError(
            f"{path} is larger than the {MOST_TEXT_BYTES >> 20} MB allowed for a text or a table"
        )
    return data


def stream_lines(stream: BinaryIO) -> Iterator[str]:
    """Each line as soon as it arrives, whether it ends in LF, CRLF or CR."""
    data = stream.read(_MARK_BYTES)
    decoder = codecs.getincrementaldecoder(text_encoding(data))(errors="replace")
    rest = ""
    while data:
        # A CR at the very end may be half of a CRLF.
        *lines, rest = re.split(r"\r\n|\n|\r(?!\Z)", rest + decoder.decode(data))
        # Files joined end to end keep their byte-order marks.
        yield from (line.lstrip("\ufeff") for line in lines)
        if len(rest) > MOST_LINE_CHARACTERS:
            raise CaptureError(f"a line is longer than {MOST_LINE_CHARACTERS} characters; this is not text")
        data = stream.readline(_READ_BYTES)
    if rest := (rest + decoder.decode(b"", final=True)).rstrip("\r\x1a"):
        yield rest


def parse_json_object(text: str, name: str) -> dict[str, Any]:
    try:
        parsed = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CaptureError(f"{name} is not valid JSON: {error}") from None
    if not isinstance(parsed, dict):
        raise CaptureError(f"{name} should hold a JSON object")
    return parsed


def lowered_keys(value: object) -> dict[str, Any]:
    """A JSON object with its keys in lower case; empty for anything else."""
    return {key.strip().lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def is_binary_file(path: Path) -> bool:
    """Whether it exists, and starts with something other than UTF-8 text."""
    if not os.path.isfile(path):
        return False
    try:
        with path.open("rb") as file:
            start = codecs.getincrementaldecoder("utf-8")().decode(file.read(_SAMPLE_BYTES))
    except (OSError, UnicodeDecodeError):
        return True
    return "\0" in start
