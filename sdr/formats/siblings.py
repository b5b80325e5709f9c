"""Files that lie beside a capture under the same name. This loads no NumPy."""

from collections.abc import Callable, Iterable
from pathlib import Path

Companions = Callable[[Path], Iterable[Path | None]]
"""From a capture's path to the other files that are read with it. None stands for one that is missing."""


def sibling(path: Path, suffix: str) -> Path | None:
    """The file with this name and another extension, in either case."""
    candidates = (path.with_suffix(spelling) for spelling in (suffix.lower(), suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def beside(*suffixes: str) -> Companions:
    """For a format whose other files differ from the capture only in their extension."""
    return lambda path: [sibling(path, suffix) for suffix in suffixes]
