"""Which part of the recording is judged."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

from ...flowgraphs.common.errors import SettingError
from ..observing.records import Observation, Stream
from ..options import MeasureOptions, Moment

# Chosen: a long observation, such as a stuck carrier, counts once this much of it lies inside.
_TELLING_S = 5.0


@dataclass(frozen=True)
class Timeline:
    options: MeasureOptions
    warm_up_s: float

    def span_s(self, stream: Stream) -> tuple[float, float]:
        """From the stream's start."""
        start_s = _placed_s(self.options.start, stream, "--start", -math.inf)
        stop_s = _placed_s(self.options.stop, stream, "--stop", math.inf)
        if start_s >= stop_s:
            raise SettingError("--start must come before --stop")
        warm_s = _placed_s(self.options.activated, stream, "--activated", -math.inf) + self.warm_up_s
        return max(start_s, warm_s), stop_s

    def counts(self, stream: Stream, observation: Observation) -> bool:
        start_s, stop_s = self.span_s(stream)
        inside_s = min(observation.time_s + observation.duration_s, stop_s) - max(observation.time_s, start_s)
        return inside_s >= min(observation.duration_s / 2, _TELLING_S)


def _placed_s(moment: Moment | None, stream: Stream, flag: str, default: float) -> float:
    if moment is None:
        return default
    if not isinstance(moment, datetime):
        if not math.isfinite(moment):
            raise SettingError(f"{flag} must be a finite number of seconds")
        return moment - stream.start_s
    if stream.utc is None:
        raise SettingError(f"a capture has no time stamp: give {flag} in seconds from its start")
    zoned = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (zoned - datetime.fromisoformat(stream.utc)).total_seconds()
