"""A folder of events' samples, each with the expectation that `replay` needs."""

from pathlib import Path
from typing import Any

from ..flowgraphs.captures.clips import Clip
from ..flowgraphs.receiving.inputs import decode_file
from ..sdr.output_files import check_folder
from . import expectations


class EventFolder:
    def __init__(self, folder: Path, settings: dict[str, Any]) -> None:
        """Of `settings`, those are kept that decide how a capture is read."""
        self._folder = folder
        self._input = {name: settings[name] for name in ("layout", "frames", "services") if name in settings}
        folder.mkdir(parents=True, exist_ok=True)
        check_folder(folder, folder)

    def keep(self, clip: Clip) -> Path:
        event = clip.event
        path = self._free_path(f"{event.utc:%Y%m%dT%H%M%S}Z-{event.signal}")
        clip.save(path)
        settings: dict[str, Any] = self._input | {"signals": [event.signal]}
        events = [found.as_dict() for found in decode_file(path, **settings)]
        expectations.store(expectations.expectation_path(path), expectations.Expectation(settings, events))
        return path

    def _free_path(self, stem: str) -> Path:
        path, number = self._folder / f"{stem}.sigmf-meta", 1
        while path.exists() or path.with_suffix(".sigmf-data").exists():
            number += 1
            path = self._folder / f"{stem}-{number}.sigmf-meta"
        return path
