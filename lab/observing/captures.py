"""Observing captures: their segments as streams, placed in time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from ...flowgraphs.events import utc_text
from ...sdr.capture import Capture
from .records import Source, Stream
from .session import Session

_SHARED_CLOCK = 0
# Time stamps in whole seconds can make one file seem to begin this long before the last one ended.
_STAMP_SLACK = timedelta(seconds=1)


def observe_captures(
    session: Session, captures: Sequence[Capture], progress: Callable[[float, float | None], None] | None
) -> None:
    sizes = [capture.frame_count for capture in captures]
    total, done = None if None in sizes else sum(filter(None, sizes)), 0
    first_utc = min((capture.start_utc for capture in captures if capture.start_utc), default=None)
    spare_clocks = count(_SHARED_CLOCK + 1)
    for number, (capture, is_alone) in enumerate(zip(captures, _alone_in_time(captures), strict=True)):
        is_iq = _is_iq(capture)
        label = f"Capture {number + 1}" if len(captures) > 1 else "Capture"
        session.recorder.source(
            Source({label: _capture_text(capture, is_iq), f"{label} SHA-256": _digest(capture)})
        )
        clock = _SHARED_CLOCK if is_alone else next(spare_clocks)
        stops = [segment.start_frame for segment in capture.segments[1:]]
        places = _places(capture, first_utc, clock, spare_clocks)
        for segment, stop, place in zip(capture.segments, [*stops, None], places, strict=True):
            utc = segment.start_utc and segment.start_utc.isoformat()
            session.begin(Stream(capture.rate_hz, segment.center_hz, is_iq, *place, number, utc))
            for block in capture.blocks(segment.start_frame, stop):
                session.process(block[:, :2] if is_iq else block[:, 0])
                done += len(block)
                if progress:
                    progress(done, total)
        session.end()
        if capture.notes:
            session.recorder.source(Source({}, tuple(f"{capture.name}: {note}" for note in capture.notes)))


def _places(
    capture: Capture, first_utc: datetime | None, clock: int, spare_clocks: Iterator[int]
) -> Iterator[tuple[float, int]]:
    """Each segment's start and clock. Nothing tells how long the pause before an unstamped one was."""
    start_s, frame = 0.0, 0
    for segment in capture.segments:
        start_s, frame = start_s + (segment.start_frame - frame) / capture.rate_hz, segment.start_frame
        if segment.start_utc and first_utc:
            start_s = (segment.start_utc - first_utc).total_seconds()
            yield start_s, clock
        else:
            yield start_s, next(spare_clocks)


def _alone_in_time(captures: Sequence[Capture]) -> list[bool]:
    """Captures that overlap come from two radios, or carry a copied time stamp: they share no clock."""
    spans = [_span(capture) for capture in captures]
    is_alone, latest = [False] * len(captures), None
    for (start, stop), number in sorted((span, number) for number, span in enumerate(spans) if span):
        if latest is None or (start > latest[0] and start > latest[1] - _STAMP_SLACK):
            is_alone[number], latest = True, (start, stop)
    return is_alone


def _span(capture: Capture) -> tuple[datetime, datetime] | None:
    if not capture.start_utc:
        return None
    last = capture.segments[-1]
    rest_s = max((capture.frame_count or 0) - last.start_frame, 0) / capture.rate_hz
    return capture.start_utc, (last.start_utc or capture.start_utc) + timedelta(seconds=rest_s)


def _is_iq(capture: Capture) -> bool:
    """Two channels that may be either are audio if their spectrum is its own mirror image."""
    if capture.kind != "either" or capture.is_pipe:
        return capture.kind != "audio"
    turning = total = 0.0
    for start in np.linspace(0, capture.frame_count or 0, 200, endpoint=False):
        values = capture.read(int(start), 2048).astype(float)
        left, right = (values - 127.5 * (capture.sample_type == "u8")).T[:2]
        turning += (left @ left) * (right @ right) - (left @ right) ** 2
        total += (left @ left + right @ right) ** 2
    is_iq = turning > 0.01 * total
    capture.note(f"its two channels are taken as {'IQ' if is_iq else 'audio'}; --kind says otherwise")
    return is_iq


def _capture_text(capture: Capture, is_iq: bool) -> str:
    parts = [capture.name, "IQ" if is_iq else "audio", f"{capture.rate_hz:.10g} S/s"]
    parts += [f"centre {capture.center_hz / 1e6:.10g} MHz"] if capture.center_hz else []
    parts += [f"corrected for {capture.ppm:+g} ppm"] if capture.ppm else []
    parts += [f"{capture.duration_s:.2f} s"] if capture.duration_s else []
    return ", ".join(parts + ([utc_text(capture.start_utc)] if capture.start_utc else []))


def _digest(capture: Capture) -> str:
    path = Path(capture.name)
    if path.suffix.lower() == ".sigmf-meta" and path.with_suffix(".sigmf-data").is_file():
        path = path.with_suffix(".sigmf-data")
    if capture.is_pipe or not path.is_file():
        return "not known"
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()} ({path.name})"
