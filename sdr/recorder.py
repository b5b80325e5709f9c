"""A SigMF recording that is valid at every moment: the metadata goes first, and the samples follow."""

import os
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from .capture import Segment
from .errors import CaptureError
from .formats.sigmf.names import DATA, META
from .formats.sigmf.writing import NO_24_BITS, sigmf_metadata
from .output_files import check_target, write_text
from .sample_format import Block, SampleFormat


class Recorder:
    """Nothing on the disk is touched before the first samples come."""

    def __init__(self, path: str | os.PathLike[str], format: str = "cf32", overwrite: bool = False) -> None:
        path = Path(path)
        if not path.name or path.suffix.lower() not in (META, DATA, ""):
            raise CaptureError(f"end the recording's name in {META}: only that form stays valid when cut off")
        self.path, self._data_path = path.with_suffix(META), path.with_suffix(DATA)
        self._format = SampleFormat.parse(format)
        if self._format.is_24_bit:
            raise CaptureError(NO_24_BITS)
        self._overwrite = overwrite
        self._segments: list[Segment] = []
        self.frames_written = 0
        for target in (self.path, self._data_path):
            check_target(target, overwrite)

    def write(
        self, samples: Block, rate_hz: float, center_hz: float | None, restart_utc: datetime | None
    ) -> None:
        """`restart_utc` is the time of these samples when they come first, or after a gap."""
        if not len(samples):
            return
        form = replace(self._format, channels=2 if samples.dtype.kind == "c" else 1)
        is_first = not self._segments
        if is_first or restart_utc:
            self._segments.append(Segment(self.frames_written, center_hz, restart_utc))
            write_text(
                self.path, sigmf_metadata(form, rate_hz, self._segments), self._overwrite or not is_first
            )
        try:
            with self._data_path.open("wb" if is_first else "ab") as file:
                file.write(form.encode(samples))
        except OSError as error:
            self._keep_whole_frames(form.frame_bytes)
            raise CaptureError(
                f"cannot write {self._data_path}: {error.strerror}; the "
                f"{self.frames_written / rate_hz:.2f} s so far are kept"
            ) from None
        self.frames_written += len(samples)

    def _keep_whole_frames(self, frame_bytes: int) -> None:
        """A write that failed may have left a part of a sample."""
        data_bytes = self._data_path.stat().st_size if self._data_path.exists() else 0
        self.frames_written = data_bytes // frame_bytes
        if self.frames_written:
            os.truncate(self._data_path, self.frames_written * frame_bytes)
