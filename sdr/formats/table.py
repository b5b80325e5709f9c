"""The table of capture formats, and the rules that pick a row.

This loads no NumPy, because the commands' help uses it. A format's module is imported when it is needed.
"""

import re
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from types import ModuleType

from .siblings import Companions, beside
from .sigmf import names as sigmf


@dataclass(frozen=True)
class CaptureFormat:
    """One row. Endings are in lower case, with their dot."""

    name: str
    """What `CaptureWriter.container` shows."""
    module: str
    """The module of this package that opens it and, if there are `written_endings`, writes it."""
    endings: tuple[str, ...]
    """How its files are named. `replay` looks for these, and no report is written under one."""
    magic: bytes = b""
    """A regular expression for its first bytes. With one, these alone tell the format, whatever the name."""
    weak_magic: bytes = b""
    """One that raw samples may match by chance. It counts only as much as an ending."""
    unlisted_endings: tuple[str, ...] = ()
    """Endings that work too, but that `replay` does not look for and the help does not name."""
    implied_ending: str = ""
    """An ending that the user may leave out."""
    companions: Companions = beside()  # noqa: RUF009
    """The other files that are read with it."""
    takes_format_option: bool = False
    """`--format` sets its sample type. Otherwise the user is told that the option does not apply."""
    yields_to_format_option: bool = False
    """With `--format`, such a file is taken for raw samples."""
    can_be_piped: bool = False
    """It has `magic`, and its module has `open_stream`."""
    written_endings: tuple[str, ...] = ()
    """The extensions under which it is written. Without any, it is only read."""
    written_together: tuple[str, ...] = ()
    """The extensions of its files, if it is written as several. They appear on the disk in this order."""
    dialog_title: str = ""
    """What a dialog for saving calls it. Without one, the dialog does not offer it."""

    def load(self) -> ModuleType:
        return import_module(f".{self.module}", __package__)

    def has_ending(self, file_name: str) -> bool:
        return file_name.lower().endswith(self.endings + self.unlisted_endings)

    def has_magic(self, head: bytes) -> bool:
        return _begins_with(self.magic, head)


# Each raw sample type, and the extensions that programs give it.
_RAW_TYPES = {
    "cu8": (".cu8", ".complex16u", ".data", ".u8"),
    "cs8": (".cs8", ".ci8", ".complex16s", ".s8", ".c8"),
    "cs16": (".cs16", ".ci16", ".complex32s", ".s16", ".c16"),
    "cf32": (".cf32", ".cfile", ".complex", ".f32", ".fc32"),
    "cu16": (".cu16", ".complex32u"),
    "cs32": (".cs32", ".ci32"),
    "cf64": (".cf64",),
}

WAV = CaptureFormat(
    "WAV",
    "wav",
    endings=(".wav", ".rf64"),
    magic=rb"(RIFF|RF64|BW64)....WAVE",
    can_be_piped=True,
    written_endings=(".wav",),
    dialog_title="WAV",
)
RAW = CaptureFormat(
    "raw",
    "raw",
    endings=(".raw", ".iq", *(ending for endings in _RAW_TYPES.values() for ending in endings)),
    takes_format_option=True,
    written_endings=(".cf32", ".cs16", ".cs8", ".cu8"),
)
"""It also gets every file that no other row claims."""

FORMATS = (
    CaptureFormat(
        "SigMF",
        "sigmf.pair",
        endings=(sigmf.META,),
        unlisted_endings=(sigmf.DATA,),
        implied_ending=sigmf.META,
        companions=sigmf.companions,
        takes_format_option=True,
        written_endings=(sigmf.META, sigmf.DATA),
        written_together=(sigmf.DATA, sigmf.META),
        dialog_title="SigMF",
    ),
    CaptureFormat(
        "SigMF archive",
        "sigmf.archive",
        endings=(sigmf.ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz"),
        takes_format_option=True,
        written_endings=(sigmf.ARCHIVE,),
    ),
    WAV,
    CaptureFormat(
        "wv",
        "wv",
        endings=(".wv",),
        magic=rb"\{TYPE:",
        written_endings=(".wv",),
        dialog_title="R&S waveform",
    ),
    CaptureFormat("iq.tar", "iq_tar", endings=(".iq.tar",), unlisted_endings=(".iq.tar.gz",)),
    CaptureFormat(
        "compressed",
        "compressed",
        # These are the usual ones. Audio under any other name is known by its content.
        endings=(
            *(".mp3", ".mp2", ".flac", ".ogg", ".oga", ".opus", ".m4a", ".aac", ".mp4", ".webm", ".mka"),
            *(".w64", ".aiff", ".aif", ".aifc", ".au", ".caf", ".wma", ".amr", ".3gp", ".ac3"),
        ),
        weak_magic=rb"ID3[\x02-\x04]|fLaC|OggS|wvpk|....ftyp",
        yields_to_format_option=True,
    ),
    CaptureFormat("sdriq", "sdriq", endings=(".sdriq",)),
    CaptureFormat(
        "PortaPack",
        "portapack",
        endings=(".c8", ".c16"),
        companions=beside(".txt"),
        takes_format_option=True,
    ),
    RAW,
)
"""Where two rows fit a file, the earlier one wins. Help texts list the endings in this order too."""


def format_to_read(file_name: str, head: bytes, has_format_option: bool) -> CaptureFormat:
    """A file's first bytes count for more than its name."""
    for row in FORMATS:
        if row.has_magic(head):
            return row
    for row in FORMATS:
        if row.magic or (row.yields_to_format_option and has_format_option):
            continue
        if row.has_ending(file_name) or _begins_with(row.weak_magic, head):
            return row
    return RAW


def format_of_stream(head: bytes) -> CaptureFormat:
    return next((row for row in FORMATS if row.can_be_piped and row.has_magic(head)), RAW)


def format_to_write(file_name: str) -> CaptureFormat:
    suffix = PurePath(file_name).suffix.lower()
    return next((row for row in FORMATS if suffix in row.written_endings), RAW)


def raw_type(file_name: str) -> str | None:
    """The sample type that an extension stands for, such as "cf32" for x.cfile."""
    suffix = PurePath(file_name).suffix.lower()
    return next((name for name, endings in _RAW_TYPES.items() if suffix in endings), None)


def _begins_with(magic: bytes, head: bytes) -> bool:
    return bool(magic and re.match(magic, head, re.DOTALL))
