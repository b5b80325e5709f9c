"""Whatever audio PyAV opens. soundfile cuts variable-rate MP3 short without a word."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..capture import Capture
from ..errors import CaptureError
from ..sample_format import MOST_CHANNELS, Block, half_range
from .base import Request
from .other_files import refuse_other_files

# Playlists lead to other files and to the network, and FFmpeg would make up a rate for bare samples.
_NEVER = re.compile(r"concat|hls|dash|imf|lavfi|rtp|rtsp|sap|sdp|sbg|[suf]\d+([lb]e)?|alaw|mulaw|vidc")
# These have no header, so FFmpeg finds them by chance in raw IQ. They count only under their own extension.
_HEADERLESS = re.compile(
    r"mp3|aac|e?ac[34]|dts|loas|mlp|truehd|mpeg\w*|amr[nw]b|gsm|g7\w+|s337m|spdif|sbc|bit"
)
# PyAV: before this version, it refuses a file whose tags are not UTF-8 unless it is told otherwise.
_FIRST_LENIENT_VERSION = 19


def open_file(request: Request) -> Capture:
    refuse_other_files(request.head)
    return open_audio(request.path)


def open_audio(path: Path) -> Capture:
    capture, _ = _open(path)
    return capture


def open_if_audio(path: Path) -> Capture | None:
    """For a file whose name says nothing to us."""
    from av.format import ContainerFormat

    try:
        capture, container = _open(path)
    except CaptureError:
        return None
    extensions = ContainerFormat(container.partition(",")[0]).extensions or ()
    is_named = path.suffix.lower()[1:] in extensions
    return capture if is_named or not _HEADERLESS.fullmatch(container) else None


@contextmanager
def _container(path: Path) -> Iterator[Any]:
    import av
    from av.format import formats_available

    allowed = ",".join(name for name in formats_available if not _NEVER.fullmatch(name))
    settings: dict[str, Any] = {"options": {"format_whitelist": allowed, "protocol_whitelist": "none"}}
    if int(av.__version__.partition(".")[0]) < _FIRST_LENIENT_VERSION:
        settings["metadata_errors"] = "replace"
    with path.open("rb") as file, av.open(file, "r", **settings) as container:
        yield container


def _open(path: Path) -> tuple[Capture, str]:
    """The capture, and FFmpeg's name for its container."""
    import av
    from av.error import FFmpegError

    try:
        with _container(path) as container:
            if not (tracks := len(container.streams.audio)):
                raise CaptureError("it holds no audio")
            codec = container.streams.audio[0].codec_context
            container_name = container.format.name
            if codec is None or not codec.sample_rate or not 1 <= codec.channels <= MOST_CHANNELS:
                raise CaptureError("its audio is damaged, or of a kind that cannot be decoded")
            name, rate_hz, channels = codec.codec.canonical_name, codec.sample_rate, codec.channels
            frame_count = max(round((container.duration or 0) / av.time_base * rate_hz), 0) or None
    except (FFmpegError, OSError) as error:
        raise CaptureError(f"not a capture: it cannot be read as audio ({error.strerror})") from None
    source = _Decoded(path, rate_hz, channels, frame_count, lambda text: capture.note(text))
    content = "either" if channels == 2 else "audio"
    capture = Capture(
        str(path), source, "compressed", name, channels, content, float(rate_hz), is_seekable=False
    )
    if tracks > 1:
        capture.note(f"only the first of {tracks} audio tracks is read")
    return capture, container_name


class _Decoded:
    """Always decodes from the start: seeking in these formats is not exact."""

    def __init__(
        self, path: Path, rate_hz: int, channels: int, frame_count: int | None, note: Callable[[str], None]
    ) -> None:
        self._path = path
        self._rate_hz = rate_hz
        self._channels = channels
        self._note = note
        self.frame_count = frame_count

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]:
        held: list[Block] = []
        position = held_frames = 0
        for piece in self._pieces():
            end = None if stop is None else max(stop - position, 0)
            held.append(piece[max(start - position, 0) : end])
            held_frames += len(held[-1])
            position += len(piece)
            if stop is not None and position >= stop:
                break
            if held_frames >= block_frames:
                yield np.concatenate(held)
                held, held_frames = [], 0
        if not position:
            raise CaptureError("it holds no samples that can be decoded")
        if held_frames:
            yield np.concatenate(held)

    def _pieces(self) -> Iterator[Block]:
        from av.error import FFmpegError

        damaged = False
        try:
            with _container(self._path) as container:
                for packet in container.demux(container.streams.audio[0]):
                    try:
                        yield from map(self._values, packet.decode())
                    except FFmpegError:
                        damaged = True
        except (FFmpegError, IndexError):
            damaged = True
        if damaged:
            self._note("damaged parts of the audio were left out, so later times may be early")

    def _values(self, frame: Any) -> Block:
        if frame.sample_rate != self._rate_hz or frame.layout.nb_channels != self._channels:
            raise CaptureError("the sample rate or the channels change part-way; convert it to WAV")
        values = frame.to_ndarray()
        values = values.T if frame.format.is_planar else values.reshape(-1, self._channels)
        if values.dtype.itemsize <= 2:
            return values
        full_scale = 1.0 if values.dtype.kind == "f" else float(half_range(values.dtype.itemsize))
        return (values / full_scale).astype(np.float32)
