"""A box of time and frequency in a capture."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...dsp.arrays import Floats
from ...dsp.decimator import to_complex
from ...sdr.capture import Capture, Segment, Source
from ...sdr.reader import LEAST_RATE_HZ
from ...sdr.sample_format import Block
from ..common.errors import SettingError
from ..common.events import Event
from .conversion import Converted, convert

# Derived: of a resampled capture's rate, this much is flat and free of aliases.
_FLAT_SHARE = 0.8
# Chosen: the power is added up in spectra that resolve the box into about this many bins, so that its edges
# are right to 1 %.
_BINS_IN_THE_BOX = 200
# Chosen: bounds the memory for a narrow box in a wide capture.
_LONGEST_FRAME = 1 << 18


@dataclass(frozen=True)
class Selection:
    start_s: float
    stop_s: float
    low_hz: float
    """This and `high_hz` count from the centre."""
    high_hz: float

    def holds(self, event: Event) -> bool:
        is_in_band = event.offset_hz is None or self.low_hz <= event.offset_hz <= self.high_hz
        return is_in_band and event.time_s < self.stop_s and self.start_s < event.time_s + event.duration_s


def save_selection(
    capture: Capture, box: Selection, path: str | os.PathLike[str], overwrite: bool
) -> Converted:
    """IQ is moved to the box's middle and narrowed to it. Of audio, the loudest channel is only cut."""
    rate_hz = float(max(math.ceil((box.high_hz - box.low_hz) / _FLAT_SHARE), LEAST_RATE_HZ))
    is_narrowed = capture.kind != "audio" and rate_hz < capture.rate_hz
    return convert(
        replace(capture, notes=[]),
        path,
        start_s=box.start_s,
        duration_s=box.stop_s - box.start_s,
        shift_hz=round((box.low_hz + box.high_hz) / 2) if is_narrowed else None,
        rate_hz=rate_hz if is_narrowed else None,
        channel=int(np.argmax(_powers(capture, box, lambda: None))) + 1 if capture.kind == "audio" else None,
        overwrite=overwrite,
    )


def selected_time(capture: Capture, box: Selection) -> Capture:
    """At its whole width: a filter at the box's edges would change what is measured."""
    first = round(box.start_s * capture.rate_hz)
    stop = min(round(box.stop_s * capture.rate_hz), capture.frame_count or 0)
    if stop <= first:
        raise SettingError("the selection holds no samples")
    begun = [segment for segment in capture.segments if segment.start_frame <= first][-1]
    later = (each for each in capture.segments if first < each.start_frame < stop)
    segments = (
        Segment(0, begun.center_hz, begun.utc_at(first, capture.rate_hz)),
        *(replace(each, start_frame=each.start_frame - first) for each in later),
    )
    source = _Stretch(capture.source, first, stop - first)
    return replace(capture, source=source, segments=segments, notes=list(capture.notes), annotations=())


def selected_power_dbfs(capture: Capture, box: Selection, check: Callable[[], None]) -> float | None:
    """The mean over the box, of the loudest channel; None where it holds nothing. `check` may raise."""
    power = _powers(capture, box, check).max()
    return 10 * math.log10(power) if power else None


def _powers(capture: Capture, box: Selection, check: Callable[[], None]) -> Floats:
    """One for IQ, or one for each channel of audio."""
    part, is_audio = selected_time(capture, box), capture.kind == "audio"
    size = int(min(_BINS_IN_THE_BOX * capture.rate_hz / max(box.high_hz - box.low_hz, 1), _LONGEST_FRAME))
    hertz = np.fft.fftfreq(size, 1 / capture.rate_hz)
    is_inside = (box.low_hz <= hertz) & (hertz <= box.high_hz)
    energies = np.zeros(capture.channels if is_audio else 1)
    # With no window every moment counts alike, also the edge of a burst.
    for block in part.blocks(block_frames=size * max(_LONGEST_FRAME // size, 1)):
        check()
        for channel, values in enumerate(block.T if is_audio else [block[:, :2]]):
            samples = to_complex(np.ascontiguousarray(values))
            inside = np.fft.fft(np.pad(samples, (0, -len(samples) % size)).reshape(-1, size))[:, is_inside]
            energies[channel] += np.vdot(inside, inside).real / size
    # A full-scale sine has a quarter of a full-scale carrier's power above 0 Hz.
    return energies * (4 if is_audio else 1) / (part.frame_count or 1)


class _Stretch:
    def __init__(self, source: Source, first: int, count: int) -> None:
        self._source, self._first, self._count = source, first, count
        self.frame_count: int | None = count

    def blocks(self, start: int, stop: int | None, block_frames: int) -> Iterator[Block]:
        stop = self._count if stop is None else min(stop, self._count)
        return self._source.blocks(self._first + start, self._first + stop, block_frames)
