"""The files inside a tar or a zip archive. They are read in place, not unpacked to the disk."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from .errors import CaptureError
from .text_files import MOST_TEXT_BYTES

ZIP_MARK = b"PK\x03\x04"
# The first bytes of zip, gzip, xz and bzip2.
_PACKED_MARKS = (ZIP_MARK, b"\x1f\x8b", b"\xfd7zXZ", b"BZh")
# Chosen: a capture has two or three. It bounds the work on an archive of something else.
_MOST_MEMBERS = 10_000
DAMAGE = (
    *(tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError),
    # A header's absurd numbers, a password, or a method of packing that Python lacks.
    *(OverflowError, MemoryError, ValueError, IndexError, RuntimeError),
)


@dataclass(frozen=True)
class Member:
    """One file in an archive."""

    archive: Path
    name: str
    """Without its folders."""
    size: int
    is_packed: bool
    """Each read must unpack it from the start."""
    entry: tarfile.TarInfo | zipfile.ZipInfo

    @contextmanager
    def open(self, mode: str = "rb") -> Iterator[IO[bytes]]:
        """Like `Path.open`, so that a member can stand in for a path."""
        with _refusing_damage():
            if isinstance(self.entry, zipfile.ZipInfo):
                with zipfile.ZipFile(self.archive) as zipped, zipped.open(self.entry) as file:
                    yield file
                return
            with tarfile.open(self.archive) as tar:
                file = tar.extractfile(self.entry)
                assert file
                yield file

    def read_whole(self) -> bytes:
        if self.size > MOST_TEXT_BYTES:
            raise CaptureError(f"{self.name} is larger than the {MOST_TEXT_BYTES >> 20} MB allowed for text")
        with self.open() as file:
            return file.read(self.size)


def members_of(path: Path) -> list[Member]:
    """The plain files, less those that macOS adds."""
    with path.open("rb") as file:
        head = file.read(max(map(len, _PACKED_MARKS)))
    with _refusing_damage():
        members = list(islice(_all_members(path, head), _MOST_MEMBERS + 1))
    if len(members) > _MOST_MEMBERS:
        raise CaptureError(f"the archive holds over {_MOST_MEMBERS} files; unpack it and name one")
    return [member for member in members if not member.name.startswith("._")]


def _all_members(path: Path, head: bytes) -> Iterator[Member]:
    is_packed = head.startswith(_PACKED_MARKS)
    if head.startswith(ZIP_MARK):
        with zipfile.ZipFile(path) as zipped:
            for entry in zipped.infolist():
                if not entry.is_dir():
                    yield Member(path, PurePosixPath(entry.filename).name, entry.file_size, is_packed, entry)
        return
    with tarfile.open(path) as tar:
        for entry in tar:
            if entry.isreg() and not entry.issparse():
                yield Member(path, PurePosixPath(entry.name).name, entry.size, is_packed, entry)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except CaptureError:
        raise
    except DAMAGE as error:
        cause = str(error).splitlines()[0].rstrip(":") if str(error) else type(error).__name__
        raise CaptureError(f"this is not a whole tar or zip archive ({cause})") from None
