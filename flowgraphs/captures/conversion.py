"""Cuts, shifts and resamples a capture into a new file."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.resampler import Resampler
from ...sdr.capture import Capture, Segment
from ...sdr.capture_names import capture_files, written_files
from ...sdr.errors import CaptureError
from ...sdr.formats.sigmf.names import ARCHIVE, DATA, META, ROUGH_TIME_KEY, VOLTS_KEY
from ...sdr.output_files import check_is_no_input
from ...sdr.reader import LEAST_RATE_HZ, MOST_RATE_HZ
from ...sdr.writer import CaptureWriter
from ..common.errors import SettingError, check_range
from .annotations import Copy, moved_annotations

# Chosen: bounds the memory that one block takes when the rate goes up.
_MOST_BLOCK_FRAMES = 1 << 20
# Chosen: what is read at a time otherwise.
_USUAL_BLOCK_FRAMES = 1 << 18
# Derived: of full scale, for the largest of an analyser's samples. Resampling can overshoot by 3 dB.
_PEAK = 0.7
# Derived: the resampler is flat to this share of its rate on each side.
_FLAT_SHARE = 0.4
# Chosen: a sample at full scale may come out this large by rounding alone.
_MOST_UNCLIPPED = 1.001


@dataclass(frozen=True)
class Converted:
    """What `convert` wrote."""

    paths: list[Path]
    """The files. A SigMF capture has two."""
    rate_hz: float
    """The new sample rate."""
    center_hz: float | None
    """The new centre, if it is known."""
    duration_s: float
    """How long the new capture is."""
    advice: str = ""
    """What the file does not say, and its user must know."""


class _Part(NamedTuple):
    """What is kept of one segment."""

    segment: Segment
    start: int
    stop: float
    shift_hz: float


def convert(
    capture: Capture,
    path: str | os.PathLike[str],
    *,
    start_s: float = 0.0,
    duration_s: float | None = None,
    shift_hz: float | None = None,
    center_hz: float | None = None,
    rate_hz: float | None = None,
    format: str | None = None,
    channel: int | None = None,
    overwrite: bool = False,
    progress: Callable[[float, float | None], None] | None = None,
) -> Converted:
    """Cut, shift and resample an open capture into a new file, as `gmdss convert` does.

    Args:
        capture: From `gmdss.sdr.open_capture`. Warnings are added to its `notes`.
        path: The new file. Its extension picks its kind.
        start_s: Where the cut begins.
        duration_s: How long it is; by default to the end.
        shift_hz: What lies this far above the old centre becomes the new one.
        center_hz: The new centre, in place of a shift.
        rate_hz: The new sample rate.
        format: The new sample type, such as "cs16".
        channel: Picks one channel of audio, counted from 1.
        overwrite: Replace a file that exists.
        progress: Is told the frames written, and the frames in all if that is known.

    Raises:
        CaptureError: The new file exists, or cannot be written.
        SettingError: An argument is out of range, or does not suit the capture.
    """
    _check_is_not_in_place(capture, Path(path))
    rate_hz = _kept_rate_hz(capture, Path(path)) if rate_hz is None else rate_hz
    check_range("new sample rate", rate_hz, LEAST_RATE_HZ, MOST_RATE_HZ, "S/s")
    first, stop = _cut(capture, start_s, duration_s)
    column = _column(capture, channel)
    parts = _parts(capture, first, stop, shift_hz, center_hz)
    _check_shifts(capture, parts, column, rate_hz)
    frames = min(stop, capture.frame_count or math.inf) - first
    total = None if frames == math.inf else round(frames * rate_hz / capture.rate_hz)
    writer = CaptureWriter(
        path,
        rate_hz,
        center_hz=parts[0].segment.center_hz,
        audio=column is not None,
        format=format,
        description=f"converted from {Path(capture.name).name}",
        overwrite=overwrite,
        frame_count=total,
    )
    if len(parts) > 1 and not writer.container.startswith("SigMF"):
        raise SettingError("only SigMF holds several segments: end the name in .sigmf-meta, or cut out one")
    volts = _volts_at_full_scale(capture, writer, first, stop)
    copy = Copy(first, first + frames, rate_hz, [(part.segment, part.shift_hz) for part in parts])
    _describe(capture, writer, copy, volts)
    with writer:
        for samples in _new_samples(capture, writer, parts, column, rate_hz):
            _write(capture, writer, samples if volts == 1 else samples / np.float32(volts))
            if progress:
                progress(writer.frames_written, total)
        if not writer.frames_written:
            raise CaptureError("it holds no samples there")
    new_center_hz, new_duration_s = writer.segments[0].center_hz, writer.frames_written / rate_hz
    return Converted(writer.paths, rate_hz, new_center_hz, new_duration_s, writer.advice)


def _check_is_not_in_place(capture: Capture, path: Path) -> None:
    inputs = capture_files(Path(capture.name))
    for target in written_files(path):
        check_is_no_input(target, inputs)


def _check_shifts(capture: Capture, parts: list[_Part], column: int | None, rate_hz: float) -> None:
    if not any(part.shift_hz for part in parts):
        return
    if column is not None:
        raise SettingError("audio cannot be shifted; give --kind iq if it is IQ")
    if any(abs(part.shift_hz) + _FLAT_SHARE * rate_hz > capture.rate_hz / 2 for part in parts):
        capture.note("the new band reaches past the old one's edge, and holds its other edge there")


def _new_samples(
    capture: Capture, writer: CaptureWriter, parts: list[_Part], column: int | None, rate_hz: float
) -> Iterator[Samples]:
    """Each part starts a segment where the writer then stands."""
    writer.segments = []
    for part in parts:
        writer.segments.append(_new_segment(capture, part, writer.frames_written, rate_hz))
        yield from _resampled(capture, part.start, part.stop, column, rate_hz, part.shift_hz)


def _parts(
    capture: Capture, first: int, stop: float, shift_hz: float | None, center_hz: float | None
) -> list[_Part]:
    ends = [*(segment.start_frame for segment in capture.segments[1:]), math.inf]
    return [
        _Part(
            segment,
            max(segment.start_frame, first),
            min(end, stop),
            _shift_hz(capture, segment, shift_hz, center_hz),
        )
        for segment, end in zip(capture.segments, ends, strict=True)
        if segment.start_frame < stop and end > first
    ]


def _volts_at_full_scale(capture: Capture, writer: CaptureWriter, first: int, stop: float) -> float:
    """Millivolts would vanish in an integer type, and volts would clip."""
    if not capture.is_in_volts or writer.sample_format.code == "f":
        return 1.0
    blocks = capture.blocks(first, None if stop == math.inf else int(stop))
    peak = max((float(np.hypot(*block.T).max()) for block in blocks), default=0.0)
    return peak / _PEAK or 1.0


def _describe(capture: Capture, writer: CaptureWriter, copy: Copy, volts: float) -> None:
    """Carries over what is known beside the samples, or says that the new file has no room for it."""
    if not writer.container.startswith("SigMF"):
        if capture.annotations:
            capture.note("only SigMF holds annotations, so they are left out")
        if capture.is_in_volts:
            capture.note(f"only SigMF keeps the calibration: the new file's full scale is {volts:.5g} V")
        return
    writer.annotations += moved_annotations(capture, copy)
    writer.metadata |= capture.metadata
    if capture.is_in_volts:
        writer.metadata[VOLTS_KEY] = volts
    if capture.has_rough_time:
        writer.metadata[ROUGH_TIME_KEY] = True


def _new_segment(capture: Capture, part: _Part, start_frame: int, rate_hz: float) -> Segment:
    old = part.segment
    lost_frames = math.ceil(old.lost_frames * rate_hz / capture.rate_hz) if start_frame else 0
    center_hz = old.center_hz + part.shift_hz if old.center_hz else old.center_hz
    return Segment(start_frame, center_hz, old.utc_at(part.start, capture.rate_hz), lost_frames)


def _write(capture: Capture, writer: CaptureWriter, samples: Samples) -> None:
    if writer.sample_format.code != "f" and np.abs(samples.view(np.float32)).max(initial=0) > _MOST_UNCLIPPED:
        capture.note("the new file is clipped: write a float type")
    writer.write(samples)


def _kept_rate_hz(capture: Capture, path: Path) -> float:
    """Only SigMF can state a rate that was corrected by ppm. Other files are resampled to the nominal one."""
    if capture.ppm and path.suffix.lower() not in (META, DATA, ARCHIVE):
        return float(round(capture.nominal_rate_hz))
    return capture.rate_hz


def _cut(capture: Capture, start_s: float, duration_s: float | None) -> tuple[int, float]:
    check_range("start", start_s, 0, capture.duration_s or 1e9, "s")
    first = round(start_s * capture.rate_hz)
    if duration_s is None:
        return first, math.inf
    check_range("duration", duration_s, 1 / capture.rate_hz, 1e9, "s")
    if capture.duration_s and start_s + duration_s > capture.duration_s + 1e-3:
        capture.note(f"the capture ends at {capture.duration_s:.3f} s, and so does the cut")
    return first, first + round(duration_s * capture.rate_hz)


def _column(capture: Capture, channel: int | None) -> int | None:
    """None for IQ."""
    if channel is not None:
        if capture.kind == "iq":
            raise SettingError("--channel picks one channel of audio; give --kind audio if it is not IQ")
        check_range("channel", channel, 1, capture.channels)
        return channel - 1
    if capture.kind == "either":
        capture.note("its two channels were taken as I and Q; give --channel if they are audio")
    elif capture.kind == "audio" and capture.channels > 1:
        capture.note(f"only the first of {capture.channels} channels was kept; --channel picks another")
    return 0 if capture.kind == "audio" else None


def _shift_hz(capture: Capture, segment: Segment, shift_hz: float | None, center_hz: float | None) -> float:
    if center_hz is not None:
        if shift_hz is not None:
            raise SettingError("give a shift or a new centre, but not both")
        if segment.center_hz is None:
            raise SettingError(
                "the capture's centre is not known, or is 0 Hz: give --shift, or its true --center"
            )
        shift_hz = center_hz - segment.center_hz
    check_range("shift from the old centre", shift_hz or 0, -capture.rate_hz / 2, capture.rate_hz / 2, "Hz")
    if segment.center_hz and segment.center_hz + (shift_hz or 0) <= 0:
        raise SettingError("the new centre would lie below 0 Hz")
    return shift_hz or 0.0


def _resampled(
    capture: Capture, start: int, stop: float, column: int | None, rate_hz: float, shift_hz: float
) -> Iterator[Samples]:
    def shaped(samples: Samples) -> Samples:
        return samples if column is None else np.real(samples).copy()

    resampler = Resampler(capture.rate_hz, rate_hz, shift_hz)
    position = 0 if capture.is_pipe else start
    size = max(min(int(_MOST_BLOCK_FRAMES * capture.rate_hz / rate_hz), _USUAL_BLOCK_FRAMES), 1)
    for block in capture.blocks(position, None, size):
        wanted = block[max(start - position, 0) : int(min(stop - position, len(block)))]
        yield shaped(resampler.process(wanted[:, :2] if column is None else wanted[:, column]))
        if (position := position + len(block)) >= stop:
            break
    yield shaped(resampler.flush())
