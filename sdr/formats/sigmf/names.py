"""SigMF's endings and keys, and which files make a pair. This loads no NumPy."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...text_files import lowered_keys, parse_json_object, read_text
from ..siblings import sibling

META = ".sigmf-meta"
DATA = ".sigmf-data"
ARCHIVE = ".sigmf"

EDGE_KEYS = ("core:freq_lower_edge", "core:freq_upper_edge")
# Our own global fields, by which a copy of an analyser's capture keeps what is known of it.
VOLTS_KEY = "gmdss:volts_at_full_scale"
ROUGH_TIME_KEY = "gmdss:rough_time"

# Chosen: just under the 255 that file systems allow. Asking for a longer name would be an error.
_MOST_NAME_CHARACTERS = 250


def meta_path_of(path: Path) -> Path | None:
    """The metadata of the pair to which either half belongs."""
    return path if path.name.lower().endswith(META) else sibling(path, META)


def read_metadata(meta_path: Path) -> dict[str, Any]:
    return parse_json_object(read_text(meta_path), meta_path.name)


def data_path_of(meta_path: Path, metadata: dict[str, Any]) -> Path | None:
    """The file that core:dataset names, in the same folder; or else the other half of the pair."""
    dataset = lowered_keys(lowered_keys(metadata).get("global")).get("core:dataset")
    if isinstance(dataset, str) and "\0" not in dataset and len(dataset) < _MOST_NAME_CHARACTERS:
        named = meta_path.with_name(Path(dataset).name or meta_path.name)
        if named != meta_path and named.is_file():
            return named
    return sibling(meta_path, DATA)


def companions(path: Path) -> Iterator[Path | None]:
    """The two halves come first, so that they count even if the metadata cannot be read."""
    if meta_path := meta_path_of(path):
        yield meta_path
        yield sibling(meta_path, DATA)
        if meta_path.is_file():
            yield data_path_of(meta_path, read_metadata(meta_path))
