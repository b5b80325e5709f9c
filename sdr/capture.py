"""An open capture: what is known about it, and its samples in blocks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal, Protocol

import numpy as np

from .errors import CaptureError
from .sample_format import Block
from .sources import StreamSource

Kind = Literal["iq", "audio", "either"]

DBM_AT_ONE_VOLT = 10 * math.log10(1000 / 50)
"""Derived: Rohde & Schwarz's samples are RMS values, so the power is their squared size over 50 ohm."""
AUDIO_SPAN_HZ = 25e3
"""Chosen: one VHF channel. It is the band about its dial that a receiver's audio can come from."""
# Chosen: no converter gives this much, and far beyond it single-precision power would overflow.
_LARGEST_SAMPLE = 1e10
# Chosen: other bytes, read as floats, are often beyond that size. True samples with a glitch seldom are.
_MOST_ABSURD_SHARE = 0.03
# Chosen: in fewer values than this, one glitch would come near that share.
_LEAST_JUDGED_VALUES = 64
# Chosen: a block is a second of samples, but no less than this, because each block has a fixed cost.
_LEAST_BLOCK_FRAMES = 1 << 12
# Chosen: and no more than 2 MB of float IQ, which bounds the memory.
_MOST_BLOCK_FRAMES = 1 << 18
# Derived: the same 2 MB in 8-bit IQ.
_MOST_EIGHT_BIT_BLOCK_FRAMES = 1 << 20
# Chosen: where excerpts cover less than one part in this many, seeking to each beats reading through.
_SPARSE_EXCERPTS = 4


@dataclass(frozen=True)
class Segment:
    """A stretch of a capture that was recorded without a break or a change of tuning.

    It lasts until the next segment starts. Only SigMF files have more than one.
    """

    start_frame: int = 0
    """Its first sample, counted from the capture's start."""
    center_hz: float | None = None
    """The radio frequency that 0 Hz in its samples stands for; None if unknown."""
    start_utc: datetime | None = None
    """The time of its first sample; None if unknown."""
    lost_frames: int = 0
    """The samples that are missing between the segment before and this one, if the recorder counted them."""

    def utc_at(self, frame: int, rate_hz: float) -> datetime | None:
        """Give the time of a sample in this segment.

        Args:
            frame: The sample, counted from the capture's start.
            rate_hz: The capture's sample rate, in samples a second.

        Returns:
            Its time, or None if the segment's start is unknown.
        """
        if self.start_utc is None:
            return None
        return self.start_utc + timedelta(seconds=(frame - self.start_frame) / rate_hz)


@dataclass(frozen=True)
class Annotation:
    """A stretch of samples that a SigMF file says something about, such as one burst."""

    start_frame: int
    """Its first sample, counted from the capture's start."""
    frame_count: int | None
    """Its length in samples. None reaches to the end of its segment."""
    label: str
    """A few words that a viewer shows beside it."""
    comment: str = ""
    """A longer text."""
    edges_hz: tuple[float, float] | None = None
    """Its lowest and highest frequency. They are radio frequencies if the centre is known, else offsets."""
    other_fields: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """Its other SigMF fields, by their full keys."""


class Source(Protocol):
    """Where a capture's samples come from."""

    frame_count: int | None
    """None for a stream, which can be read only once, from its start. An estimate for compressed audio."""

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]: ...


@dataclass
class Capture:
    """An open capture: what is known about it, and its samples in blocks.

    Make one with `open_capture`. It holds no file open between reads, so it need not be closed.

    A frame is one sample of every channel, and I and Q count as two channels. A block is an array of shape
    (frames, channels). It keeps the file's type if that is uint8 (zero at 127.5), int8 or int16. Every other
    type becomes float32 with a full scale of 1, in which every value is finite.
    """

    name: str
    """The path as it was given, or "-" for standard input."""
    source: Source
    """What reads the file. Use `blocks` or `read`, which also check the samples."""
    container: str
    """The format's name, such as "SigMF", "WAV" or "raw"."""
    sample_type: str
    """The type of the samples in the file, such as "cu8" or "s16"; for compressed audio, the codec."""
    channels: int
    """The columns of a block."""
    kind: Kind
    """What it holds: "iq", "audio", or "either" for two channels that may be I and Q or stereo sound."""
    rate_hz: float = 0.0
    """The sample rate, in frames a second."""
    segments: tuple[Segment, ...] = (Segment(),)
    """Its unbroken stretches, in order. There is at least one."""
    notes: list[str] = field(default_factory=list)
    """Guesses, conflicts and damage that the user should hear of. Reading may add to it."""
    is_pipe: bool = False
    """Whether it is a stream. That can be read only once, and somebody may be waiting at its other end."""
    is_seekable: bool = True
    """False for a compressed file, in which each read must start at the beginning."""
    ppm: float = 0.0
    """The recorder's error in parts per million. `rate_hz` and the centres are already corrected for it."""
    is_in_volts: bool = False
    """Whether the size of a sample is the RMS voltage across 50 ohm at an analyser's input."""
    has_rough_time: bool = False
    """Whether its time is that of saving, which tells nothing of the time between two captures."""
    annotations: tuple[Annotation, ...] = ()
    """What a SigMF file says about stretches of its samples."""
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """SigMF's global fields that stay true of a converted copy, such as the author and the hardware."""

    @property
    def nominal_rate_hz(self) -> float:
        """The rate that the recorder was set to, before the correction by `ppm`."""
        return self.rate_hz / (1 + 1e-6 * self.ppm)

    @property
    def center_hz(self) -> float | None:
        """The radio frequency that 0 Hz stands for in the first segment; None if unknown."""
        return self.segments[0].center_hz

    @property
    def is_eight_bit(self) -> bool:
        """Whether the file has only 8 bits for each value."""
        return self.sample_type.endswith("8")

    @property
    def span_hz(self) -> float:
        """The width of the radio band that it can hold: the sample rate, or 25 kHz for audio."""
        return AUDIO_SPAN_HZ if self.kind == "audio" else self.rate_hz

    @property
    def start_utc(self) -> datetime | None:
        """The time of the first sample; None if unknown."""
        return self.segments[0].start_utc

    @property
    def frame_count(self) -> int | None:
        """Its length in frames. It is None for a pipe, and an estimate or None for compressed audio."""
        return self.source.frame_count

    @property
    def duration_s(self) -> float | None:
        """Its length in seconds, without the gaps between segments; None where `frame_count` is."""
        return None if self.frame_count is None else self.frame_count / self.rate_hz

    def blocks(
        self, start: int = 0, stop: int | None = None, block_frames: int | None = None
    ) -> Iterator[Block]:
        """Read the samples block by block, so that a capture of any length takes little memory.

        Args:
            start: The first frame.
            stop: The frame after the last one. None reads to the end.
            block_frames: About how many frames a block has. By default it is a second's, within limits.

        Returns:
            The blocks in order, each of shape (frames, channels).

        Raises:
            CaptureError: The samples are damaged or of another type, or a part of a pipe was asked for.
        """
        return map(self._finite, self.source.blocks(start, stop, block_frames or self._block_frames))

    def arrivals(self) -> Iterator[tuple[Block, float]]:
        """Read a pipe without ever waiting long.

        Yields:
            Each block, and when it came in seconds of `time.monotonic`. While the pipe stalls, the blocks
            are empty.

        Raises:
            CaptureError: The capture is no pipe, or the pipe cannot be read.
        """
        for block, arrived_s in self._stream.arrivals(self._block_frames):
            yield self._finite(block), arrived_s

    def end(self) -> None:
        """End a pipe after what has come so far. Any thread or signal handler may call this.

        Raises:
            CaptureError: The capture is no pipe.
        """
        self._stream.feed.end()

    def read(self, start: int, count: int) -> Block:
        """Read a stretch in one block.

        Args:
            start: The first frame.
            count: How many frames.

        Returns:
            An array of shape (frames, channels), less any frames that lie outside the capture.

        Raises:
            CaptureError: As for `blocks`.
        """
        blocks = list(self.blocks(max(start, 0), start + count))
        return np.concatenate(blocks) if blocks else np.zeros((0, self.channels), np.float32)

    def excerpts(self, starts: Sequence[int], count: int) -> Iterator[Block]:
        """Read many short stretches, in one pass where that is quicker than `read` for each.

        Args:
            starts: The first frame of each, in rising order. There must be at least one.
            count: How many frames each has.

        Yields:
            One block for each start. It is shorter where the capture ends.

        Raises:
            CaptureError: As for `blocks`.
        """
        are_sparse = starts[-1] - starts[0] > _SPARSE_EXCERPTS * count * len(starts)
        if are_sparse and self.is_seekable:
            yield from (self.read(start, count) for start in starts)
            return
        blocks = self.blocks(starts[0], starts[-1] + count)
        held = self.read(0, 0)
        first_held = starts[0]
        for start in starts:
            while first_held + len(held) < start + count and (block := next(blocks, None)) is not None:
                dropped = min(start - first_held, len(held))
                held = np.concatenate([held[dropped:], block]) if len(held) else block
                first_held += dropped
            yield held[start - first_held : start - first_held + count]

    def note(self, text: str) -> None:
        """Add to `notes`, unless they say it already.

        Args:
            text: What the user should hear.
        """
        if text not in self.notes:
            self.notes.append(text)

    @property
    def _stream(self) -> StreamSource:
        if not isinstance(self.source, StreamSource):
            raise CaptureError(f"{self.name} is not a pipe")
        return self.source

    @property
    def _block_frames(self) -> int:
        most = _MOST_EIGHT_BIT_BLOCK_FRAMES if self.is_eight_bit else _MOST_BLOCK_FRAMES
        return int(min(max(self.rate_hz, _LEAST_BLOCK_FRAMES), most))

    def _finite(self, block: Block) -> Block:
        if block.dtype.kind != "f":
            return block
        if not block.size or (block.min() > -_LARGEST_SAMPLE and block.max() < _LARGEST_SAMPLE):
            return block
        with np.errstate(invalid="ignore"):
            sound = np.abs(block) < _LARGEST_SAMPLE
            absurd_share = np.mean(~sound & np.isfinite(block))
            if block.size >= _LEAST_JUDGED_VALUES and absurd_share > _MOST_ABSURD_SHARE:
                raise CaptureError(f"these are not {self.sample_type} samples: give the right --format")
        self.note("samples that are NaN, infinite or absurdly large were taken as zero")
        return np.where(sound, block, np.float32(0))
