"""Which names are those of captures, and which files belong to one. This loads no NumPy."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import CaptureError
from .file_names import raw_format
from .formats.sigmf.names import ARCHIVE, DATA, META
from .text_files import lowered_keys, parse_json_object, read_text

SIGMF_ARCHIVES = (ARCHIVE, ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")
IQ_TAR, WAVEFORM = ".iq.tar", ".wv"
PORTAPACK = (".c8", ".c16")
AUDIO = (
    *(".mp3", ".mp2", ".flac", ".ogg", ".oga", ".opus", ".m4a", ".aac", ".mp4", ".webm", ".mka"),
    *(".w64", ".aiff", ".aif", ".aifc", ".au", ".caf", ".wma", ".amr", ".3gp", ".ac3"),
)
"""The usual ones. Audio under any other name is known by its content."""
_ENDINGS = (".wav", ".rf64", ".sdriq", ".raw", ".iq", META, *SIGMF_ARCHIVES, IQ_TAR, WAVEFORM, *AUDIO)
_MOST_NAME_CHARACTERS = 250


def looks_like_capture(path: Path) -> bool:
    """By name alone. The data file of a SigMF pair does not count: its metadata stands for it."""
    return path.name.lower().endswith(_ENDINGS) or raw_format(path.name) is not None


def sibling(path: Path, suffix: str) -> Path | None:
    """The file with this name and another extension, in either case."""
    candidates = (path.with_suffix(spelling) for spelling in (suffix.lower(), suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def data_path(meta_path: Path, metadata: dict[str, Any]) -> Path | None:
    dataset = lowered_keys(lowered_keys(metadata).get("global")).get("core:dataset")
    if isinstance(dataset, str) and "\0" not in dataset and len(dataset) < _MOST_NAME_CHARACTERS:
        named = meta_path.with_name(Path(dataset).name or meta_path.name)
        if named != meta_path and named.is_file():
            return named
    return sibling(meta_path, DATA)


def with_implied_ending(path: Path) -> Path:
    """A SigMF pair may be named without its extension."""
    meta = Path(f"{path}{META}")
    return meta if not os.path.exists(path) and os.path.isfile(meta) else path


def capture_files(path: Path) -> list[Path]:
    """All that is read when `path` is opened."""
    path = with_implied_ending(path)
    suffix, files = path.suffix.lower(), [path]
    # Whatever is wrong with them is said when they are opened.
    with suppress(OSError, CaptureError):
        if suffix in PORTAPACK:
            files += filter(None, [sibling(path, ".txt")])
        elif suffix in (META, DATA) and (meta := path if suffix == META else sibling(path, META)):
            files += filter(None, [meta, sibling(meta, DATA)])
            if meta.is_file():
                files += filter(None, [data_path(meta, parse_json_object(read_text(meta), meta.name))])
    return files


def written_files(path: Path) -> list[Path]:
    """All that is written for a capture of this name."""
    return [path.with_suffix(DATA), path.with_suffix(META)] if path.suffix.lower() in (META, DATA) else [path]
