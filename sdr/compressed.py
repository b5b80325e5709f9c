"""MP3, FLAC, Ogg and M4A through PyAV. soundfile cuts variable-rate MP3 short without a word."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .capture import Capture
from .errors import CaptureError
from .sample_format import Block

EXTENSIONS = (
    ".mp3",
    ".flac",
    ".ogg",
    ".oga",
    ".opus",
    ".m4a",
    ".aac",
    ".mp4",
    ".webm",
    ".w64",
    ".aiff",
    ".aif",
)
# FFmpeg would also follow playlists, to other files and to the network.
_OPTIONS = {"format_whitelist": "mp3,flac,ogg,mov,aac,wav,w64,matroska,aiff", "protocol_whitelist": "none"}


def has_signature(head: bytes) -> bool:
    return head.startswith((b"ID3\x02", b"ID3\x03", b"ID3\x04", b"fLaC", b"OggS")) or head[4:8] == b"ftyp"


def open_compressed(path: Path) -> Capture:
    import av
    from av.error import FFmpegError

    try:
        with (
            path.open("rb") as file,
            av.open(file, "r", options=_OPTIONS, metadata_errors="replace") as container,
        ):
            if not container.streams.audio:
                raise CaptureError("it holds no audio")
            stream = container.streams.audio[0]
            codec, duration_s = stream.codec_context, (container.duration or 0) / av.time_base
            if codec is None or not codec.sample_rate or not 1 <= codec.channels <= 16:
                raise CaptureError("its audio is damaged, or of a kind that cannot be decoded")
            name, rate_hz, channels = codec.codec.canonical_name, codec.sample_rate, codec.channels
    except FFmpegError as error:
        raise CaptureError(
            f"not a capture: it cannot be read as compressed audio ({error.strerror})"
        ) from None
    notes: list[str] = []

    def note(text: str) -> None:
        if text not in notes:
            notes.append(text)

    source = _Decoded(path, rate_hz, channels, round(duration_s * rate_hz) or None, note)
    kind = "either" if channels == 2 else "audio"
    return Capture(
        str(path), source, "compressed", name, channels, kind, float(rate_hz), notes=notes, is_seekable=False
    )


class _Decoded:
    """Always decodes from the start: seeking in these formats is not exact."""

    def __init__(
        self, path: Path, rate_hz: int, channels: int, frame_count: int | None, note: Callable[[str], None]
    ) -> None:
        self._path, self._rate_hz, self._channels, self._note = path, rate_hz, channels, note
        self.frame_count = frame_count

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]:
        position, held, held_frames = 0, [], 0
        for piece in self._pieces():
            held.append(piece[max(start - position, 0) : None if stop is None else max(stop - position, 0)])
            position, held_frames = position + len(piece), held_frames + len(held[-1])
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
        import av
        from av.error import FFmpegError

        damaged = False
        try:
            with (
                self._path.open("rb") as file,
                av.open(file, "r", options=_OPTIONS, metadata_errors="replace") as container,
            ):
                for packet in container.demux(container.streams.audio[0]):
                    try:
                        yield from map(self._values, packet.decode())
                    except FFmpegError:
                        damaged = True
        except FFmpegError:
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
        return (values / (1 if values.dtype.kind == "f" else 2.0 ** (8 * values.dtype.itemsize - 1))).astype(
            np.float32
        )
