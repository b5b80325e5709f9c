"""Writes a capture, in the format that the file's extension stands for."""

import os
import shutil
import sys
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from types import TracebackType
from typing import IO, Any

from .capture import Annotation, Segment
from .capture_names import written_files
from .errors import OutputError
from .formats.base import Contents, FormatWriter
from .formats.table import format_to_write
from .output_files import check_target, whole_file
from .sample_format import Block, SampleFormat


class CaptureWriter:
    """Writes samples to a capture file, block by block.

    Use it in a `with` statement. The file appears only when that ends without an exception, so nothing is
    ever left half written.

    Args:
        path: The file's name, whose ending picks the format: .sigmf-meta or .sigmf-data (a SigMF pair),
            .sigmf (a SigMF archive), .wav, .wv, or a raw type such as .cf32. "-" is raw samples on standard
            output.
        rate_hz: The sample rate, in samples a second.
        center_hz: The radio frequency that 0 Hz in the samples stands for, if it is known.
        start_utc: The time of the first sample, if it is known.
        audio: Whether the samples are one real channel. Otherwise they are complex.
        format: The sample type, such as "cs16". By default it is 32-bit floats in SigMF, 16-bit integers
            in WAV and .wv, and in a raw file what the ending says.
        description: A few words on the capture, which SigMF and .wv keep.
        overwrite: Whether a file of this name may be replaced.
        frame_count: How many samples will be written. With it, what cannot fit in the format or on the disk
            is refused at once.

    Raises:
        CaptureError: The file exists or cannot be written, or its format cannot hold what was asked.

    Example:
        >>> import numpy as np
        >>> from gmdss.sdr import Annotation, CaptureWriter
        >>> tone = 0.5 * np.exp(2j * np.pi * 1000 * np.arange(4800) / 48e3)
        >>> with CaptureWriter("tone.sigmf-meta", 48e3, center_hz=406.025e6) as writer:
        ...     writer.write(tone)
        ...     writer.annotations.append(Annotation(0, len(tone), "a tone at +1 kHz"))
        >>> [path.name for path in writer.paths], writer.frames_written
        (['tone.sigmf-data', 'tone.sigmf-meta'], 4800)
    """

    container: str
    """The format's name, such as "SigMF", "WAV" or "raw"."""
    sample_format: SampleFormat
    """How the samples are laid out in the file."""
    paths: list[Path]
    """The files that are written."""
    segments: list[Segment]
    """Add one where the tuning changes or samples are missing. Only SigMF keeps more than the first."""
    annotations: list[Annotation]
    """Add to these at any time before the end. Only SigMF keeps them."""
    metadata: dict[str, Any]
    """SigMF's global fields, such as "core:author". Other formats do not keep them."""
    frames_written: int
    """The count of samples so far."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        rate_hz: float,
        *,
        center_hz: float | None = None,
        start_utc: datetime | None = None,
        audio: bool = False,
        format: str | None = None,
        description: str = "",
        overwrite: bool = False,
        frame_count: int | None = None,
    ) -> None:
        self._path = Path(path)
        self._is_standard_output = os.fspath(path) == "-"
        row = format_to_write(self._path.name)
        self._format_writer: FormatWriter = row.load().Writer(self._path, self._is_standard_output)
        self.container = row.name
        self.sample_format = self._format_writer.choose_sample_format(format, audio)
        self.paths = written_files(self._path)
        self.segments = [Segment(0, center_hz, start_utc)]
        self.annotations = []
        self.metadata = {"core:description": description} if description else {}
        self.frames_written = 0
        self._rate_hz = rate_hz
        self._description = description
        self._overwrite = overwrite
        self._cleanup = ExitStack()
        self._check((frame_count or 0) * self.sample_format.frame_bytes)

    def __enter__(self) -> "CaptureWriter":
        with ExitStack() as cleanup:
            self._files = self._open_files(cleanup)
            self._format_writer.begin(self._files, self._contents, cleanup)
            self._cleanup = cleanup.pop_all()
        return self

    def write(self, samples: Block) -> None:
        """Add samples to the end of the file.

        Args:
            samples: A one-dimensional array with a full scale of 1: complex, or real for audio. An integer
                type clips what goes beyond full scale.

        Raises:
            CaptureError: The format cannot hold so many samples.
        """
        self.frames_written += len(samples)
        self._format_writer.check_size(self._data_bytes)
        self._format_writer.write(self.sample_format.encode(samples))

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is not None:
            self._cleanup.__exit__(kind, error, traceback)
            return
        with self._cleanup:
            self._format_writer.finish(self._contents)
            for file in reversed(self._files):
                file.flush()

    @property
    def advice(self) -> str:
        """What the file does not say and its user must know, such as a raw file's rate. It may be empty."""
        return self._format_writer.advice(self._contents)

    @property
    def _data_bytes(self) -> int:
        return self.frames_written * self.sample_format.frame_bytes

    @property
    def _contents(self) -> Contents:
        return Contents(
            self.sample_format,
            self._rate_hz,
            self._data_bytes,
            self.segments,
            self.annotations,
            self.metadata,
            self._description,
        )

    def _check(self, data_bytes: int) -> None:
        """Refuses before the work what would fail after it."""
        if self._is_standard_output:
            if sys.stdout.isatty():
                raise OutputError("standard output is a terminal; pipe the samples somewhere, or name a file")
            return
        for path in self.paths:
            check_target(path, self._overwrite)
        self._format_writer.check_settings(self._contents)
        self._format_writer.check_size(data_bytes)
        needed = data_bytes * self._format_writer.copies_on_disk
        if needed > (free := shutil.disk_usage(self._path.parent).free):
            raise OutputError(f"{self._path} needs {needed / 1e9:.3g} GB and {free / 1e9:.3g} GB is free")

    def _open_files(self, cleanup: ExitStack) -> list[IO[bytes]]:
        if self._is_standard_output:
            return [sys.stdout.buffer]
        # The stack unwinds backwards, so the file that is opened last appears first.
        files: list[IO[bytes]] = [
            cleanup.enter_context(whole_file(path, self._overwrite)) for path in reversed(self.paths)
        ]
        return files[::-1]
