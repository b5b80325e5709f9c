"""Observing captures: their segments as streams, placed in time."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from ...dsp.arrays import Floats
from ...flowgraphs.common.events import utc_text
from ...sdr.capture import Capture
from ...sdr.errors import naming
from .records import Source, Stream
from .session import Session

# Chosen: the number of the clock that captures with good time stamps share. The others count on from it.
_SHARED_CLOCK = 0
_UNKNOWN = "not known"
# Derived: what an image of -20 dB gives. No radio's is stronger.
_MOST_FLATTENING = 0.2
# Chosen: with more of the power than this at 0 Hz, an ellipse may be a carrier on the radio's centre.
_MOST_STEADY_SHARE = 0.01
# Chosen: the determinant of the channels' products over their squared trace is 0.25 for IQ and 0 for one
# sound.
_LEAST_TURNING = 0.01
# Chosen: so many looks, spread over a capture, find its signal without reading all of it.
_GLIMPSES = 200
# Chosen: a look of this length holds many cycles of any tone.
_GLIMPSE_FRAMES = 2048
# Derived: the middle of 0 to 255.
_U8_ZERO = 127.5
# Derived: time stamps in whole seconds can make one file seem to begin this long before the last one ended.
_STAMP_SLACK = timedelta(seconds=1)


def observe_captures(
    session: Session, captures: Sequence[Capture], progress: Callable[[float, float | None], None] | None
) -> None:
    captures, digests = _without_copies(captures)
    sizes = [capture.frame_count for capture in captures]
    total = None if None in sizes else sum(filter(None, sizes))
    done = 0
    first_utc = min((capture.start_utc for capture in captures if capture.start_utc), default=None)
    spare_clocks = count(_SHARED_CLOCK + 1)
    for number, (capture, is_alone) in enumerate(zip(captures, _alone_in_time(captures), strict=True)):
        label = f"Capture {number + 1}" if len(captures) > 1 else "Capture"
        clock = _SHARED_CLOCK if is_alone else next(spare_clocks)
        places = _places(capture, first_utc, clock, spare_clocks)
        with naming(capture.name):
            for frames in _observe(session, capture, number, places, label, digests[number]):
                done += frames
                if progress:
                    progress(done, total)


def _observe(
    session: Session,
    capture: Capture,
    number: int,
    places: Iterator[tuple[float, int]],
    label: str,
    digest: str,
) -> Iterator[int]:
    """Yields the frames of each block once it is observed."""
    is_iq = _is_iq(capture)
    channel = 0 if is_iq else _loudest_channel(capture)
    session.recorder.source(Source({label: _capture_text(capture, is_iq), f"{label} SHA-256": digest}))
    stops = [segment.start_frame for segment in capture.segments[1:]]
    for segment, stop, place in zip(capture.segments, [*stops, None], places, strict=True):
        utc = segment.start_utc.isoformat() if segment.start_utc else None
        session.begin(
            Stream(
                capture.rate_hz,
                segment.center_hz,
                is_iq,
                *place,
                number,
                utc,
                is_in_volts=capture.is_in_volts and is_iq,
            )
        )
        for block in capture.blocks(segment.start_frame, stop):
            session.process(block[:, :2] if is_iq else block[:, channel])
            yield len(block)
    session.end()
    if capture.notes:
        session.recorder.source(Source({}, tuple(f"{capture.name}: {note}" for note in capture.notes)))


def _without_copies(captures: Sequence[Capture]) -> tuple[list[Capture], list[str]]:
    """And their digests. A recording that is given twice is no more evidence."""
    kept: dict[object, tuple[Capture, str]] = {}
    for number, capture in enumerate(captures):
        digest = _digest(capture)
        key = number if digest == _UNKNOWN else (digest.split()[0], capture.center_hz, capture.start_utc)
        if key in kept:
            kept[key][0].note(f"{capture.name} is a copy of it, and is left out")
        else:
            kept[key] = capture, digest
    return [capture for capture, _ in kept.values()], [digest for _, digest in kept.values()]


def _places(
    capture: Capture, first_utc: datetime | None, clock: int, spare_clocks: Iterator[int]
) -> Iterator[tuple[float, int]]:
    """Each segment's start and clock. The pause before one with no stamp and no count is not known."""
    start_s, frame = 0.0, 0
    own_clock = clock
    for segment in capture.segments:
        start_s += (segment.start_frame - frame + segment.lost_frames) / capture.rate_hz
        frame = segment.start_frame
        if segment.start_utc and first_utc:
            start_s = (segment.start_utc - first_utc).total_seconds()
            own_clock = clock
        elif not segment.lost_frames:
            own_clock = next(spare_clocks)
        yield start_s, own_clock


def _alone_in_time(captures: Sequence[Capture]) -> list[bool]:
    """Captures that overlap come from two radios, or carry a copied time stamp: they share no clock."""
    spans = [_span(capture) for capture in captures]
    is_alone = [False] * len(captures)
    latest = None
    for (start, stop), number in sorted((span, number) for number, span in enumerate(spans) if span):
        if latest is None or (start > latest[0] and start > latest[1] - _STAMP_SLACK):
            is_alone[number] = True
            latest = start, stop
    return is_alone


def _span(capture: Capture) -> tuple[datetime, datetime] | None:
    if not capture.start_utc or capture.has_rough_time:
        return None
    last = capture.segments[-1]
    rest_s = max((capture.frame_count or 0) - last.start_frame, 0) / capture.rate_hz
    return capture.start_utc, (last.start_utc or capture.start_utc) + timedelta(seconds=rest_s)


def _glimpses(capture: Capture) -> Iterator[Floats]:
    zero = _U8_ZERO if capture.sample_type == "u8" else 0.0
    for start in np.linspace(0, capture.frame_count or 0, _GLIMPSES, endpoint=False):
        if len(values := capture.read(int(start), _GLIMPSE_FRAMES).astype(float)):
            yield values - zero


def _is_iq(capture: Capture) -> bool:
    """Two channels that may be either are audio if they hold one sound, at any level and delay."""
    if capture.kind != "either" or capture.is_pipe:
        return capture.kind != "audio"
    turning = total = power = steady = 0.0
    squares = 0j
    for values in _glimpses(capture):
        left, right = values.T[:2]
        turning += (left @ left) * (right @ right) - (left @ right) ** 2
        total += (left @ left + right @ right) ** 2
        samples = left + 1j * right
        power += left @ left + right @ right
        steady += len(samples) * abs(samples.mean()) ** 2
        squares += samples @ samples
    # IQ with nothing at 0 Hz goes round in circles. One sound, delayed, draws an ellipse.
    is_ellipse = abs(squares) > _MOST_FLATTENING * power and steady < _MOST_STEADY_SHARE * power
    is_iq = turning > _LEAST_TURNING * total and not is_ellipse
    capture.note(f"its two channels are taken as {'IQ' if is_iq else 'audio'}; --kind says otherwise")
    return is_iq


def _loudest_channel(capture: Capture) -> int:
    """The first, unless another has twice its power."""
    if capture.channels == 1 or capture.is_pipe:
        return 0
    powers = sum((values.var(axis=0) for values in _glimpses(capture)), np.zeros(capture.channels))
    channel = int(np.argmax(powers)) if powers.max() > 2 * powers[0] else 0
    capture.note(f"channel {channel + 1} of {capture.channels} is measured")
    return channel


def _capture_text(capture: Capture, is_iq: bool) -> str:
    parts = [capture.name, "IQ" if is_iq else "audio", f"{capture.rate_hz:.10g} S/s"]
    if capture.center_hz:
        parts.append(f"centre {capture.center_hz / 1e6:.10g} MHz")
    if capture.ppm:
        parts.append(f"corrected for {capture.ppm:+g} ppm")
    if capture.duration_s:
        parts.append(f"{capture.duration_s:.2f} s")
    if capture.start_utc:
        parts.append(utc_text(capture.start_utc))
    return ", ".join(parts)


def _digest(capture: Capture) -> str:
    path = Path(capture.name)
    if path.suffix.lower() == ".sigmf-meta" and path.with_suffix(".sigmf-data").is_file():
        path = path.with_suffix(".sigmf-data")
    if capture.is_pipe or not path.is_file():
        return _UNKNOWN
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()} ({path.name})"
