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

# Chosen: enough noise on each side for a receiver to find the signal again.
_MARGIN_S = 0.3
# Chosen: 32 MB of complex samples. A larger clip is narrowed to its signal's band.
_MOST_FRAMES = 4 << 20
# Derived: a narrowed clip's rate over its passband's edge. That is 2, and the rest is for the filter's
# transition.
_RATE_RATIO = 2.4
# Derived: a passband within this share of the capture's rate lets the rate be halved.
_MOST_PASS_SHARE = 0.2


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
            start_utc=self.event.utc - timedelta(seconds=lead_s) if self.event.utc else None,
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
    is_iq = event.offset_hz is not None
    shift_hz, half_hz = 0.0, capture.rate_hz
    if is_iq and stop - start > _MOST_FRAMES:
        shift_hz = round(event.offset_hz or 0)
        half_hz = min(SIGNALS[event.signal].view_hz[1], _MOST_PASS_SHARE * capture.rate_hz)
    front = Downconverter(capture.rate_hz, shift_hz, half_hz, _RATE_RATIO * half_hz)
    blocks = (block[:, :2] if is_iq else _loudest_channel(block) for block in capture.blocks(start, stop))
    samples = np.concatenate([*map(front.process, blocks), front.flush()])
    center_hz = _center_hz_at(capture, event.time_s)
    return Clip(
        event,
        samples if is_iq else np.real(samples),
        front.output_rate_hz,
        center_hz + shift_hz if center_hz else center_hz,
        start / capture.rate_hz,
        shift_hz,
        capture.is_in_volts and is_iq,
    )


def _loudest_channel(block: Samples) -> Samples:
    return block[:, np.argmax(np.ptp(block.astype(float), axis=0))]


def _center_hz_at(capture: Capture, time_s: float) -> float | None:
    begun = [segment for segment in capture.segments if segment.start_frame <= time_s * capture.rate_hz + 1]
    return begun[-1].center_hz
