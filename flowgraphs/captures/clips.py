"""The samples about one event."""

import os
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.downconverter import Downconverter
from ...sdr.capture import Annotation, Capture
from ...sdr.formats.sigmf.names import VOLTS_KEY
from ...sdr.writer import CaptureWriter
from ..common.events import Event
from ..signals import SIGNALS

_MARGIN_S = 0.3
_MOST_FRAMES = 4 << 20


@dataclass(frozen=True)
class Clip:
    event: Event
    samples: Samples
    """Complex for IQ, real for audio."""
    rate_hz: float
    center_hz: float | None
    start_s: float
    """On the scale of the event's time."""
    shift_hz: float = 0.0
    """Of its centre from the one that the event's offset counts from."""
    is_in_volts: bool = False

    @property
    def offset_hz(self) -> float:
        return (self.event.offset_hz or 0) - self.shift_hz

    @staticmethod
    def span_s(event: Event) -> tuple[float, float]:
        duration_s = min(event.duration_s, SIGNALS[event.signal].longest_s)
        end_s = event.time_s + event.duration_s
        return max(end_s - duration_s - _MARGIN_S, 0.0), end_s + _MARGIN_S

    def save(self, path: str | os.PathLike[str], overwrite: bool = False) -> None:
        lead_s = self.event.time_s - self.start_s
        with CaptureWriter(
            path,
            self.rate_hz,
            center_hz=self.center_hz,
            start_utc=self.event.utc and self.event.utc - timedelta(seconds=lead_s),
            audio=not np.iscomplexobj(self.samples),
            overwrite=overwrite,
        ) as writer:
            first = max(round(lead_s * self.rate_hz), 0)
            count = max(min(round(self.event.duration_s * self.rate_hz), len(self.samples) - first), 1)
            writer.annotations.append(Annotation(first, count, self.event.signal, self.event.headline))
            if self.is_in_volts:
                writer.metadata[VOLTS_KEY] = 1.0
            writer.write(self.samples)


def clip_of(capture: Capture, event: Event) -> Clip:
    """From a file. A wide capture is narrowed to the signal's band."""
    start, stop = (round(time_s * capture.rate_hz) for time_s in Clip.span_s(event))
    center_hz = [
        segment for segment in capture.segments if segment.start_frame <= event.time_s * capture.rate_hz + 1
    ][-1].center_hz
    is_iq, is_large = event.offset_hz is not None, stop - start > _MOST_FRAMES
    half_hz = (
        min(SIGNALS[event.signal].view_hz[1], 0.2 * capture.rate_hz)
        if is_large and is_iq
        else capture.rate_hz
    )
    shift_hz = round(event.offset_hz or 0) if is_large else 0.0
    front = Downconverter(capture.rate_hz, shift_hz, half_hz, 2.4 * half_hz)
    blocks = (
        block[:, :2] if is_iq else block[:, np.argmax(np.ptp(block.astype(float), axis=0))]
        for block in capture.blocks(start, stop)
    )
    samples = np.concatenate([*map(front.process, blocks), front.flush()])
    return Clip(
        event,
        samples if is_iq else np.real(samples),
        front.output_rate_hz,
        center_hz and center_hz + shift_hz,
        start / capture.rate_hz,
        shift_hz,
        capture.is_in_volts and is_iq,
    )
