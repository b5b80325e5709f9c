"""Output files that appear whole or not at all, and replace nothing unasked."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import CaptureError


def check_target(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        raise CaptureError(f"{path} is not a regular file; name a file to write")
    if not overwrite and os.path.lexists(path):
        raise CaptureError(f"{path} exists; choose another name, or pass --force to replace it")
    if not path.parent.is_dir():
        raise CaptureError(f"the folder {path.parent} does not exist")


@contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """Write to a hidden file beside `path`, which takes that name only if all went well."""
    check_target(path, overwrite)
    path = path.resolve()
    partial = path.with_name(f".gmdss-{secrets.token_hex(6)}.part")
    try:
        with partial.open("x+b") as file:
            yield file
        check_target(path, overwrite)
        partial.replace(path)
    except OSError as error:
        raise CaptureError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str, overwrite: bool) -> None:
    with whole_file(path, overwrite) as file:
        file.write(text.encode("utf-8", errors="backslashreplace"))
