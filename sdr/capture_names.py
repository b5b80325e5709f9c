"""Which names are those of captures, and which files belong to one.

All of it comes from the table of formats. This loads no NumPy.
"""

import os
from contextlib import suppress
from pathlib import Path, PurePath

from .errors import CaptureError
from .formats import table


def looks_like_capture(path: Path) -> bool:
    """By name alone. The data file of a SigMF pair does not count: its metadata stands for it."""
    return any(path.name.lower().endswith(row.endings) for row in table.FORMATS)


def with_implied_ending(path: Path) -> Path:
    """The file that is meant by a name without its extension, such as a SigMF pair's."""
    if os.path.exists(path):
        return path
    candidates = (Path(f"{path}{row.implied_ending}") for row in table.FORMATS if row.implied_ending)
    return next(filter(os.path.isfile, candidates), path)


def bare_name(file_name: str) -> str:
    """In lower case, and without its extension or the whole of a longer ending such as .iq.tar."""
    stem = PurePath(file_name).stem.lower()
    for row in table.FORMATS:
        for ending in row.endings + row.unlisted_endings:
            inner_part = ending.rpartition(".")[0]
            if inner_part and stem.endswith(inner_part):
                return stem.removesuffix(inner_part)
    return stem


def capture_files(path: Path) -> list[Path]:
    """All that is read when `path` is opened."""
    path = with_implied_ending(path)
    row = next((row for row in table.FORMATS if row.has_ending(path.name)), table.RAW)
    files = [path]
    # Whatever is wrong with them is said when they are opened.
    with suppress(OSError, CaptureError):
        for companion in row.companions(path):
            if companion:
                files.append(companion)
    return files


def written_files(path: Path) -> list[Path]:
    """All that is written for a capture of this name."""
    suffixes = table.format_to_write(path.name).written_together
    return [path.with_suffix(suffix) for suffix in suffixes] or [path]


def written_endings_text() -> str:
    """The endings that can be written, for a help text or an error: ".sigmf-meta, ... or .cu8"."""
    *most, last = (
        ending
        for row in table.FORMATS
        for ending in row.written_endings
        if ending not in row.unlisted_endings
    )
    return f"{', '.join(most)} or {last}"


def dialog_choices() -> dict[str, str]:
    """The title and the ending of each format that a dialog for saving offers."""
    return {row.dialog_title: row.written_endings[0] for row in table.FORMATS if row.dialog_title}
