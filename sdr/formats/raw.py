"""Bare samples, I first. Their type comes from `--format` or from the file's name.

A file that no other format claims comes here, so audio under an unknown name is tried here too.
"""

from collections.abc import Callable
from io import BufferedIOBase
from pathlib import Path

from ..capture import Capture
from ..capture_names import written_endings_text
from ..errors import CaptureError, OutputError
from ..feed import Feed, stream_feed
from ..sample_format import SampleFormat
from ..sources import FileSource, StreamSource
from . import compressed
from .base import Contents, FormatWriter, Request
from .other_files import refuse_other_files
from .table import WAV, raw_type

# These are IQ to some programs and one channel to others.
_ONE_CHANNEL_ENDINGS = (".s16", ".f32", ".u8", ".s8")
_AMBIGUOUS_ENDINGS = (*_ONE_CHANNEL_ENDINGS, ".data")


def open_file(request: Request) -> Capture:
    refuse_other_files(request.head)
    path, suffix = request.path, request.path.suffix.lower()
    implied = request.named.format or raw_type(path.name)
    if asked := request.sample_format:
        capture = open_samples(path, asked)
        if implied and SampleFormat.parse(implied) != asked and suffix not in _AMBIGUOUS_ENDINGS:
            capture.note(f"--format overrides the {implied} that the name implies")
        return capture
    if implied is None:
        return _open_unknown(path)
    capture = open_samples(path, SampleFormat.parse(implied))
    if suffix in _AMBIGUOUS_ENDINGS:
        capture.note(f"{suffix} was taken as {implied} IQ; give --format if it is something else")
    return capture


def open_samples(path: Path, sample_format: SampleFormat, offset: int = 0, container: str = "raw") -> Capture:
    """The samples from byte `offset` to the end. A format that puts a header before them can use this too."""
    source = FileSource(path, sample_format, [(offset, max(path.stat().st_size - offset, 0))])
    if sample_format.channels == 2:
        return Capture(str(path), source, container, f"c{sample_format.value_name}", 2, "iq")
    return Capture(str(path), source, container, sample_format.value_name, sample_format.channels, "audio")


def _open_unknown(path: Path) -> Capture:
    if capture := compressed.open_if_audio(path):
        return capture
    cause = "its type is not known from its header or its name"
    if path.suffix.lower() in WAV.written_endings:
        cause = "it has no WAV header"
    raise CaptureError(
        f"not a capture: {cause}; for raw samples give --format (cu8, cs8, cs16, cf32) and --rate"
    )


def open_stream(stream: BufferedIOBase, head: bytes, sample_format: SampleFormat | None) -> Capture:
    if sample_format is None:
        raise CaptureError(
            "raw samples in a pipe need --format (cu8, cs8, cs16, cf32; s16 for audio) and --rate"
        )
    return raw_stream(lambda: stream_feed(stream, head), sample_format)


def raw_stream(open_feed: Callable[[], Feed], sample_format: SampleFormat) -> Capture:
    """Its rate and centre are still to be set."""
    notes: list[str] = []
    source = StreamSource(open_feed, sample_format, notes.append)
    if sample_format.channels == 2:
        return Capture("-", source, "raw", f"c{sample_format.value_name}", 2, "iq", notes=notes, is_pipe=True)
    return Capture("-", source, "raw", sample_format.value_name, 1, "audio", notes=notes, is_pipe=True)


class Writer(FormatWriter):
    def choose_sample_format(self, asked: str | None, audio: bool) -> SampleFormat:
        implied = self._implied_type(audio)
        name = asked or implied
        if not name and self.is_standard_output:
            raise OutputError("raw samples on standard output need --format")
        if not name:
            raise OutputError(f"{self.path.name}: end the name in {written_endings_text()}")
        chosen = SampleFormat.parse(name)
        if implied and SampleFormat.parse(implied) != chosen:
            raise OutputError(f"--format {asked} contradicts the extension of {self.path.name}")
        if audio and chosen.channels != 1:
            raise OutputError("write audio as .wav, SigMF, s16 or f32")
        if not audio and chosen.channels == 1:
            raise OutputError(f"{asked} is not an IQ format")
        return chosen

    def advice(self, contents: Contents) -> str:
        center_hz = contents.segments[0].center_hz
        center = f" --center {center_hz / 1e6:.10g}M" if center_hz else ""
        return f"A raw file keeps no settings: decode it with --rate {contents.rate_hz:.10g}{center}"

    def _implied_type(self, audio: bool) -> str | None:
        if audio and self.path.suffix.lower() in _ONE_CHANNEL_ENDINGS:
            return self.path.suffix.removeprefix(".")
        return raw_type(self.path.name)
