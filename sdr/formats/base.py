"""What a format's module offers, and what it is given.

Every module has

    def open_file(request: Request) -> Capture

which returns what the file itself states, and raises CaptureError for a bad one. It leaves an unknown rate at
0 and an unknown centre at None: `open_capture` then weighs the file's name and the user's options.

A format that can be written also has a class `Writer`, derived from `FormatWriter` or `HeaderWriter`.
One that can come through a pipe also has

    def open_stream(stream: BufferedIOBase, head: bytes, sample_format: SampleFormat | None) -> Capture

where `head` holds the `STREAM_HEAD_BYTES` that were taken from the stream to tell its format.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..capture import Annotation, Segment
from ..errors import OutputError
from ..file_names import NameFacts
from ..sample_format import SampleFormat

# Chosen: enough for any magic bytes, and to tell text from samples.
FILE_HEAD_BYTES = 4096
# RIFF specification: "RIFF", a length and "WAVE" come before the first chunk.
STREAM_HEAD_BYTES = 12


class Request(NamedTuple):
    """A file to open."""

    path: Path
    head: bytes
    """Its first `FILE_HEAD_BYTES`."""
    named: NameFacts
    """What its name says."""
    sample_format: SampleFormat | None
    """The user's `--format`."""
    rate_hz: float | None
    """The user's `--rate`, for a format that needs it to turn counts of samples into times."""


class Contents(NamedTuple):
    """What a capture that is being written holds so far."""

    sample_format: SampleFormat
    rate_hz: float
    data_bytes: int
    segments: Sequence[Segment]
    annotations: Sequence[Annotation]
    metadata: Mapping[str, Any]
    description: str


class FormatWriter:
    """Writes the samples and nothing else. A format overrides what it does otherwise.

    `CaptureWriter` calls the methods in the order in which they stand here. It opens and closes the files,
    encodes the samples, and sees to it that nothing is left half written. A refusal is an OutputError.
    """

    default_type = "f32"
    """The type of the values, unless the user asks for another."""
    only_iq_type = ""
    """For a format that holds nothing but IQ of one type, such as "cs16". All else is then refused."""
    copies_on_disk = 1
    """How many times the samples take up room while they are written."""

    def __init__(self, path: Path, is_standard_output: bool) -> None:
        self.path = path
        self.is_standard_output = is_standard_output

    def choose_sample_format(self, asked: str | None, audio: bool) -> SampleFormat:
        """`asked` is the user's `--format`."""
        if self.only_iq_type:
            only = SampleFormat.parse(self.only_iq_type)
            if audio or (asked and SampleFormat.parse(asked).value_name != only.value_name):
                ending = self.path.suffix.lower()
                raise OutputError(f"{self.path}: a {ending} file holds only IQ, as {self.only_iq_type}")
            return only
        return replace(SampleFormat.parse(asked or self.default_type), channels=1 if audio else 2)

    def check_settings(self, contents: Contents) -> None:
        """Refuses a rate or a centre that the format cannot state."""

    def check_size(self, data_bytes: int) -> None:
        """Refuses more samples than the format can hold. It is also called before each `write`."""

    def begin(self, files: Sequence[IO[bytes]], contents: Contents, cleanup: ExitStack) -> None:
        """`files` are in the order of the row's `written_together`. `cleanup` closes any other file."""
        self.data_file = files[0]

    def write(self, data: bytes) -> None:
        self.data_file.write(data)

    def finish(self, contents: Contents) -> None:
        """Writes what is known only after the last sample."""

    def advice(self, contents: Contents) -> str:
        """What the file does not say, and its user must know."""
        return ""


class HeaderWriter(FormatWriter, ABC):
    """For a header that counts the samples. It is written again at the end, so its length must not change."""

    @abstractmethod
    def header(self, contents: Contents) -> bytes:
        """Everything before the samples."""

    def trailer(self, contents: Contents) -> bytes:
        """Everything after them."""
        return b""

    def begin(self, files: Sequence[IO[bytes]], contents: Contents, cleanup: ExitStack) -> None:
        super().begin(files, contents, cleanup)
        self.data_file.write(self.header(contents))

    def finish(self, contents: Contents) -> None:
        self.data_file.write(self.trailer(contents))
        self.data_file.seek(0)
        self.data_file.write(self.header(contents))
