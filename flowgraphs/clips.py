"""The samples about one event."""

import os
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from ..dsp.arrays import Samples
from ..sdr.writer import Annotation, CaptureWriter
from .events import Event
from .signals import SIGNALS

_MARGIN_S = 0.3


@dataclass(frozen=True)
class Clip:
    event: Event
    samples: Samples
    """Complex for IQ, real for audio."""
    rate_hz: float
    center_hz: float | None
    start_s: float
    """On the scale of the event's time."""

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
            writer.annotations.append(
                Annotation(first, count, self.event.signal, self.event.message.headline)
            )
            writer.write(self.samples)
