"""Files that are no captures. Any bytes can pass for samples, so the usual mistakes are told by name."""

import re

from ..errors import CaptureError

_MARKS = {
    b"\x89PNG\r\n": "a PNG picture",
    b"\xff\xd8\xff\xe0": "a JPEG picture",
    b"\xff\xd8\xff\xe1": "a JPEG picture",
    b"%PDF-": "a PDF document",
    b"\x7fELF\x02\x01": "a program",
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"\x1f\x8b\x08\x00": "compressed with gzip; unpack it first",
    b"\x1f\x8b\x08\x08": "compressed with gzip; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"ZIQ_": "SatDump's compressed ZIQ; export it as cs16",
}
# Chosen: text is printable ASCII but for a few accented letters.
_LEAST_PLAIN_SHARE = 0.98
# Chosen: quiet 8-bit samples can be all printable too, but then take only a few values.
_MOST_QUIET_VALUES = 4


def refuse_other_files(head: bytes) -> None:
    for mark, what in _MARKS.items():
        if head.startswith(mark):
            raise CaptureError(f"this is not a capture: it is {what}")
    if _is_text(head):
        raise CaptureError("this is not a capture: it is text (for hex messages, use `gmdss explain`)")


def _is_text(head: bytes) -> bool:
    text = head.decode("utf-8", errors="replace")
    plain_count = sum(" " <= character <= "~" or character in "\r\n\t" for character in text)
    is_plain = plain_count > _LEAST_PLAIN_SHARE * len(text)
    has_words = bool(re.search(r"[ \n]", text)) and len(set(text)) > _MOST_QUIET_VALUES
    # The head may end in the middle of its last character.
    is_unicode = "\ufffd" not in text[:-1]
    return is_plain and has_words and is_unicode
