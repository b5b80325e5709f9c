"""Writes a capture as SigMF, WAV, .wv or raw samples, by the file's extension."""

import os
import shutil
import sys
import tarfile
import tempfile
from contextlib import ExitStack
from datetime import datetime
from io import BytesIO
from pathlib import Path
from types import TracebackType
from typing import IO, Any

from . import wav, wv
from .capture import Annotation, Segment
from .capture_names import WAVEFORM, written_files
from .errors import OutputError
from .file_names import raw_format
from .formats.sigmf.names import ARCHIVE, DATA, META
from .output_files import check_target, whole_file
from .sample_format import Block, SampleFormat
from .sigmf_metadata import sigmf_metadata

_CONTAINERS = {".wav": "WAV", META: "SigMF", DATA: "SigMF", ARCHIVE: "SigMF archive", WAVEFORM: "wv"}


class CaptureWriter:
    """A context manager. The file appears only when the block ends without an exception.

    `path` ends in .sigmf-meta, .sigmf-data, .sigmf (an archive), .wav, .wv or a raw type such as .cf32;
    "-" is raw samples on standard output. With `frame_count`, what cannot fit is refused at once.
    """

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
        self._to_stdout = os.fspath(path) == "-"
        self.container = _CONTAINERS.get(self._path.suffix.lower(), "raw")
        self.sample_format = self._choose_format(format, audio)
        self.paths = written_files(self._path)
        self.metadata: dict[str, Any] = {"core:description": description} if description else {}
        """SigMF's global fields."""
        self.annotations: list[Annotation] = []
        self.segments = [Segment(0, center_hz, start_utc)]
        self.frames_written = 0
        self._rate_hz = rate_hz
        self._description = description
        self._overwrite = overwrite
        self._files, self._tags = ExitStack(), wv.Tags()
        self._check((frame_count or 0) * self.sample_format.frame_bytes)

    def __enter__(self) -> "CaptureWriter":
        with ExitStack() as files:
            # The stack unwinds backwards, so the metadata appears after its samples.
            targets = [] if self._to_stdout else reversed(self.paths)
            self._outputs: list[IO[bytes]] = [
                files.enter_context(whole_file(path, self._overwrite)) for path in targets
            ]
            self._data = self._outputs[-1] if self._outputs else sys.stdout.buffer
            if self.container == "SigMF archive":
                self._data = files.enter_context(tempfile.TemporaryFile(dir=self._path.parent))
            self._data.write(self._header())
            self._files = files.pop_all()
        return self

    def write(self, samples: Block) -> None:
        """Complex samples, or real ones for audio, with a full scale of 1."""
        self.frames_written += len(samples)
        self._check_wav_size(self._data_bytes)
        data = self.sample_format.encode(samples)
        if self.container == "wv":
            self._tags.add(data)
        self._data.write(data)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if error is not None:
            self._files.__exit__(kind, error, traceback)
            return
        with self._files:
            if self.container in ("WAV", "wv"):
                self._data.write(b"}" if self.container == "wv" else bytes(self._data_bytes % 2))
                self._data.seek(0)
                self._data.write(self._header())
            elif self.container == "SigMF":
                self._outputs[0].write(self._metadata())
            elif self.container == "SigMF archive":
                self._write_archive()
            for file in (*self._outputs, self._data):
                file.flush()

    @property
    def advice(self) -> str:
        """What the file does not say, and its user must know."""
        center_hz = self.segments[0].center_hz
        if self.container == "raw":
            center = f" --center {center_hz / 1e6:.10g}M" if center_hz else ""
            return f"A raw file keeps no settings: decode it with --rate {self._rate_hz:.10g}{center}"
        if self.container != "wv":
            return ""
        mean_db, peak_db = self._tags.offsets_db
        tuning = f"Tune the generator to {center_hz / 1e6:.10g} MHz. " if center_hz else ""
        return f"{tuning}Its level is the whole file's mean, and the peak is {mean_db - peak_db:.2f} dB more"

    @property
    def _data_bytes(self) -> int:
        return self.frames_written * self.sample_format.frame_bytes

    def _choose_format(self, name: str | None, audio: bool) -> SampleFormat:
        if self.container == "wv":
            if audio or (name and SampleFormat.parse(name).value_name != wv.SAMPLE_FORMAT.value_name):
                raise OutputError(f"{self._path}: a .wv file holds only IQ, as cs16")
            return wv.SAMPLE_FORMAT
        implied = raw_format(self._path.name)
        if audio and self._path.suffix.lower() in (".s16", ".f32", ".u8", ".s8"):
            implied = self._path.suffix[1:]
        if self.container == "raw" and not (implied or name):
            raise OutputError(
                "raw samples on standard output need --format"
                if self._to_stdout
                else f"{self._path.name}: end the name in .sigmf-meta, .sigmf, .wav, .wv, .cf32, .cs16, "
                ".cs8 or .cu8"
            )
        chosen = SampleFormat.parse(name or implied or ("s16" if self.container == "WAV" else "f32"))
        if self.container != "raw":
            chosen = SampleFormat(chosen.code, chosen.width, 1 if audio else 2, chosen.big_endian)
        if implied and SampleFormat.parse(implied) != chosen:
            raise OutputError(f"--format {name} contradicts the extension of {self._path.name}")
        if (chosen.channels == 1) != audio:
            raise OutputError(
                "write audio as .wav, SigMF, s16 or f32" if audio else f"{name} is not an IQ format"
            )
        if self.container == "WAV" and chosen.value_name not in ("u8", "s16", "s24", "s32", "f32", "f64"):
            raise OutputError(f"a WAV file cannot hold {name}; use u8, s16, s24, s32 or f32")
        if self.container.startswith("SigMF") and chosen.width == 3:
            raise OutputError("SigMF has no 24-bit type; use cs16 or cf32")
        return chosen

    def _check(self, data_bytes: int) -> None:
        if self._to_stdout:
            if sys.stdout.isatty():
                raise OutputError("standard output is a terminal; pipe the samples somewhere, or name a file")
            return
        for path in self.paths:
            check_target(path, self._overwrite)
        if self.container == "WAV" and (self._rate_hz % 1 or (self.segments[0].center_hz or 0) >= 2**32):
            raise OutputError(
                "a WAV header holds only a whole sample rate and a centre below 4.29 GHz; use SigMF"
            )
        self._check_wav_size(data_bytes)
        needed = data_bytes * (2 if self.container == "SigMF archive" else 1)
        if needed > (free := shutil.disk_usage(self._path.parent).free):
            raise OutputError(f"{self._path} needs {needed / 1e9:.3g} GB and {free / 1e9:.3g} GB is free")

    def _check_wav_size(self, data_bytes: int) -> None:
        if self.container == "WAV" and data_bytes > wav.MOST_DATA_BYTES:
            raise OutputError(f"{data_bytes / 1e9:.3g} GB is more than the 4.29 GB of a WAV file; use SigMF")

    def _header(self) -> bytes:
        first = self.segments[0]
        if self.container == "wv":
            return self._tags.header(self._rate_hz, first.center_hz, self._description)
        if self.container != "WAV":
            return b""
        return wav.header_bytes(
            self.sample_format, int(self._rate_hz), self._data_bytes, first.center_hz, first.start_utc
        )

    def _metadata(self) -> bytes:
        return sigmf_metadata(
            self.sample_format, self._rate_hz, self.segments, self.annotations, self.metadata
        ).encode()

    def _write_archive(self) -> None:
        metadata, stem = self._metadata(), self._path.stem
        self._data.seek(0)
        with tarfile.open(fileobj=self._outputs[0], mode="w", format=tarfile.PAX_FORMAT) as archive:
            for suffix, size, content in (
                (META, len(metadata), BytesIO(metadata)),
                (DATA, self._data_bytes, self._data),
            ):
                member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
                member.size = size
                archive.addfile(member, content)
