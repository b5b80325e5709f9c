"""JSON lines that survive a kill or a power cut."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO

from .errors import CaptureError

# Chosen: enough to get past a byte-order mark and some empty lines.
_HEAD_BYTES = 64


class JsonLog:
    """Appends each object in one write, and waits until it is on the disk."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        if self.path.is_file():
            with self.path.open("rb") as file:
                head = file.read(_HEAD_BYTES).lstrip(b"\xef\xbb\xbf\0\r\n ")
            if head and not (b'{"'.startswith(head) or head.startswith(b'{"')):
                raise CaptureError(f"{self.path} exists and is not a log of JSON lines; choose another name")
        self._append(b"")

    def write(self, entry: Mapping[str, object]) -> None:
        self._append(json.dumps(entry, allow_nan=False).encode() + b"\n")

    def _append(self, line: bytes) -> None:
        try:
            with self.path.open("a+b", buffering=0) as file:
                size = file.seek(0, os.SEEK_END)
                if line and size and _ends_in_a_torn_line(file):
                    line = b"\n" + line
                if file.write(line) != len(line):
                    file.truncate(size)
                    raise OSError("the disk is full")
                if self.path.is_file():
                    os.fsync(file.fileno())
        except OSError as error:
            raise CaptureError(f"cannot write the log {self.path}: {error.strerror or error}") from None
        if not size:
            _sync_folder(self.path.parent)


def _ends_in_a_torn_line(file: IO[bytes]) -> bool:
    """A power cut may leave one."""
    file.seek(-1, os.SEEK_END)
    return file.read(1) != b"\n"


def _sync_folder(path: Path) -> None:
    """A new file's name must reach the disk as well."""
    with suppress(OSError):
        folder = os.open(path, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)
