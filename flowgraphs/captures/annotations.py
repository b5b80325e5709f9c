"""A capture's annotations, moved to where their samples lie in a converted copy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...sdr.capture import Annotation, Capture, Segment


@dataclass(frozen=True)
class Copy:
    """The part of an old capture that a new file holds."""

    first: int
    stop: float
    rate_hz: float
    shifts_hz: Sequence[tuple[Segment, float]]
    """Each old segment in it, and how far its centre moved."""


def moved_annotations(capture: Capture, copy: Copy) -> list[Annotation]:
    """Those that are left out are counted in the capture's notes."""
    moved = (_moved(capture, annotation, copy) for annotation in capture.annotations)
    kept = [annotation for annotation in moved if annotation]
    if left_out := len(capture.annotations) - len(kept):
        capture.note(f"annotations outside the new file's time or band are left out: {left_out}")
    return kept


def _moved(capture: Capture, annotation: Annotation, copy: Copy) -> Annotation | None:
    start, count = annotation.start_frame, annotation.frame_count
    if count is None:
        later = (segment.start_frame for segment in capture.segments if segment.start_frame > start)
        stop = next(later, copy.stop)
    else:
        stop = start + max(count, 1)
    if stop <= copy.first or start >= copy.stop:
        return None
    start, ratio = max(start, copy.first), copy.rate_hz / capture.rate_hz
    new_start = round((start - copy.first) * ratio)
    if count:
        count = max(round((min(stop, copy.stop) - copy.first) * ratio) - new_start, 1)
    annotation = replace(annotation, start_frame=new_start, frame_count=count)
    if annotation.edges_hz is None or capture.kind == "audio":
        return annotation
    segment, shift_hz = [pair for pair in copy.shifts_hz if pair[0].start_frame <= start][-1]
    low_hz, high_hz = (hz - shift_hz for hz in _offsets_hz(capture, segment, annotation.edges_hz))
    is_other_band = bool(shift_hz) or copy.rate_hz < capture.nominal_rate_hz
    if is_other_band and (low_hz > copy.rate_hz / 2 or high_hz < -copy.rate_hz / 2):
        return None
    center_hz = segment.center_hz + shift_hz if segment.center_hz else 0.0
    return replace(annotation, edges_hz=(center_hz + low_hz, center_hz + high_hz))


def _offsets_hz(capture: Capture, segment: Segment, edges_hz: tuple[float, float]) -> list[float]:
    """SigMF counts edges from 0 Hz where the centre is known. Some programs always count from the centre."""
    center_hz = segment.center_hz or 0.0
    if max(map(abs, edges_hz)) <= capture.rate_hz / 2 < center_hz / 2:
        center_hz = 0.0
    return [hertz * (1 + 1e-6 * capture.ppm) - center_hz for hertz in edges_hz]
