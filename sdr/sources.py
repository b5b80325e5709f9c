"""Samples stored as plain bytes, in a file or a pipe."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from io import BufferedIOBase
from itertools import accumulate
from pathlib import Path

from .errors import CaptureError
from .sample_format import Block, SampleFormat


class FileSource:
    """`extents` are the (offset, length) in bytes of the stretches that hold samples."""

    def __init__(self, path: Path, sample_format: SampleFormat, extents: Sequence[tuple[int, int]]) -> None:
        self._path = path
        self._format = sample_format
        self._extents = extents
        self._starts = [0, *accumulate(length for _, length in extents)]
        self._frames, self.spare_bytes = divmod(self._starts[-1], sample_format.frame_bytes)
        self.frame_count: int | None = self._frames

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]:
        stop = self._frames if stop is None else min(stop, self._frames)
        frame_bytes = self._format.frame_bytes
        with self._path.open("rb") as file:
            for first in range(start, stop, block_frames):
                position, end = first * frame_bytes, min(first + block_frames, stop) * frame_bytes
                pieces = []
                while position < end:
                    index = bisect_right(self._starts, position) - 1
                    file.seek(self._extents[index][0] + position - self._starts[index])
                    pieces.append(file.read(min(end, self._starts[index + 1]) - position))
                    if not pieces[-1]:
                        raise CaptureError("the file shrank while it was being read")
                    position += len(pieces[-1])
                yield self._format.decode(b"".join(pieces))


class StreamSource:
    """Hands on samples as they arrive. `head` holds bytes already taken from the stream."""

    frame_count: int | None = None

    def __init__(
        self, stream: BufferedIOBase, sample_format: SampleFormat, head: bytes, note: Callable[[str], None]
    ) -> None:
        self._stream = stream
        self._format = sample_format
        self._rest = head
        self._note = note

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]:
        if start or stop is not None:
            raise CaptureError(
                "standard input can be read only once, from its start: save it to a file first"
            )
        while True:
            more = self._stream.read1(block_frames * self._format.frame_bytes)
            data = self._rest + more
            self._rest = data[len(data) - len(data) % self._format.frame_bytes :]
            if len(data) > len(self._rest):
                yield self._format.decode(data)
            if not more:
                break
        if self._rest:
            self._note("a partial last sample was left out")
