"""Samples stored as plain bytes, in a file or a pipe."""

import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np

from .archives import Member
from .errors import CaptureError, InputEnded
from .feed import Arrival, Feed
from .sample_format import Block, SampleFormat, unit_scale

Extent = tuple[int, int]
"""The offset and the length, in bytes, of a stretch of a file that holds samples."""

# Chosen: while a pipe stalls, its reader gets a turn this often, to show progress or to stop.
_TICK_S = 0.05
# Chosen: wide enough for a step of one volt in 32 bits, and for one of a picovolt in floats.
_VOLTS_RANGE = (1e-15, 1e10)


class FileSource:
    """The samples in these extents of a file, joined end to end."""

    def __init__(self, path: Path | Member, sample_format: SampleFormat, extents: Sequence[Extent]) -> None:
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
                last = min(first + block_frames, stop)
                yield self._format.decode(self._read(file, first * frame_bytes, last * frame_bytes))

    def _read(self, file: IO[bytes], position: int, end: int) -> bytes:
        """`position` and `end` count the bytes of samples alone."""
        pieces = []
        while position < end:
            index = bisect_right(self._starts, position) - 1
            offset, _ = self._extents[index]
            file.seek(offset + position - self._starts[index])
            piece = file.read(min(end, self._starts[index + 1]) - position)
            if not piece:
                raise CaptureError("the file shrank while it was being read")
            pieces.append(piece)
            position += len(piece)
        return b"".join(pieces)


class VoltsSource:
    """A file's samples in volts, as I and Q of its first channel."""

    def __init__(self, source: FileSource, volts_at_full_scale: float, is_polar: bool = False) -> None:
        if not _VOLTS_RANGE[0] <= volts_at_full_scale <= _VOLTS_RANGE[1]:
            raise CaptureError(f"a full scale of {volts_at_full_scale:g} V makes no sense")
        self._source = source
        self._volts = np.float32(volts_at_full_scale)
        self._is_polar = is_polar
        self.frame_count = source.frame_count

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]:
        return map(self._in_volts, self._source.blocks(start, stop, block_frames))

    def _in_volts(self, block: Block) -> Block:
        values = unit_scale(block[:, :2])
        # What is not finite is dealt with by the capture.
        with np.errstate(over="ignore", invalid="ignore"):
            if self._is_polar:
                size, angle = values.T
                values = np.stack([size * np.cos(angle), size * np.sin(angle)], axis=1)
            return values * self._volts


class StreamSource:
    """Hands on samples as they arrive. `open_feed` is called at the first read."""

    frame_count: int | None = None

    def __init__(
        self, open_feed: Callable[[], Feed], sample_format: SampleFormat, note: Callable[[str], None]
    ) -> None:
        self._open_feed = open_feed
        self._format = sample_format
        self._rest = b""
        self._note = note

    @cached_property
    def feed(self) -> Feed:
        return self._open_feed()

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]:
        if start or stop is not None:
            raise CaptureError(
                "standard input can be read only once, from its start: save it to a file first"
            )
        return (block for block, _ in self.arrivals(block_frames) if len(block))

    def arrivals(self, block_frames: int) -> Iterator[tuple[Block, float]]:
        """Each block, with its time on the monotonic clock. While nothing comes, empty ones."""
        frame_bytes = self._format.frame_bytes
        try:
            while True:
                arrival = self.feed.take(block_frames * frame_bytes, _TICK_S)
                if arrival is None:
                    arrival = Arrival(b"", time.monotonic())
                data = self._rest + arrival.data
                self._rest = data[len(data) - len(data) % frame_bytes :]
                yield self._format.decode(data), arrival.arrived_s
        except InputEnded:
            if self._rest:
                self._note("a partial last sample was left out")
