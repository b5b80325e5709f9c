"""Output files that appear whole or not at all, and replace nothing unasked."""

import os
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import OutputError

# Chosen: enough that two commands in one folder never pick the same name for an unfinished file.
_RANDOM_NAME_BYTES = 6


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Whatever the system refuses becomes an error that names `path`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from None


def check_target(path: Path, overwrite: bool) -> None:
    """Refuses now what could not be written after the work."""
    _check_name(path, overwrite)
    check_folder(Path(os.path.realpath(path)).parent, path)
    if sys.platform == "win32" and path.exists():
        # Windows cannot replace a file that a spreadsheet has open.
        try:
            path.open("ab").close()
        except OSError as error:
            raise OutputError(f"cannot write {path}: {error.strerror}; is it open elsewhere?") from None


def check_folder(folder: Path, named: Path) -> None:
    """By trying: permissions tell nothing of a read-only or a full disk. `named` is the user's name."""
    probe = _partial_in(folder)
    try:
        with writing(named):
            probe.write_bytes(b"\n")
    finally:
        with suppress(OSError):
            probe.unlink()


def is_same_file(one: Path, other: Path) -> bool:
    """Through any link or spelling, and also if neither exists yet."""
    try:
        return one.samefile(other)
    except OSError:
        return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


def check_is_no_input(path: Path, inputs: Iterable[Path]) -> None:
    if os.path.isfile(path) and any(is_same_file(path, each) for each in inputs):
        raise OutputError(f"{path} is an input of this command; choose another name for the output")


def _check_name(path: Path, overwrite: bool) -> None:
    with writing(path):
        is_other = path.exists() and not path.is_file()
    if is_other:
        raise OutputError(f"{path} is not a regular file; name a file to write")
    if not overwrite and os.path.lexists(path):
        raise OutputError(f"{path} exists; choose another name, or pass --force to replace it")
    if not path.parent.is_dir():
        raise OutputError(f"cannot write {path}: the folder {path.parent} does not exist")


def _partial_in(folder: Path) -> Path:
    return folder / f".gmdss-{secrets.token_hex(_RANDOM_NAME_BYTES)}.part"


@contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[BinaryIO]:
    """Write to a hidden file beside `path`, which takes that name only if all went well."""
    _check_name(path, overwrite)
    real = Path(os.path.realpath(path))
    partial = _partial_in(real.parent)
    try:
        with writing(path):
            with partial.open("x+b") as file:
                yield file
            _check_name(path, overwrite)
            partial.replace(real)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str, overwrite: bool) -> None:
    with whole_file(path, overwrite) as file:
        file.write(text.encode("utf-8", errors="backslashreplace"))
