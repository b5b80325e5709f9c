"""Reading SigMF: from the metadata of a pair or an archive to a capture.

The sigmf package writes our metadata, but its reader hashes or loads whole files and refuses
metadata that is merely untidy, so this one streams the samples itself.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from ...archives import Member
from ...capture import Annotation, Capture, Segment
from ...errors import CaptureError
from ...sample_format import MOST_CHANNELS, SampleFormat
from ...sources import Extent, FileSource, VoltsSource
from ...text_files import lowered_keys
from ..base import Request
from .names import EDGE_KEYS, ROUGH_TIME_KEY, VOLTS_KEY

# They describe these very bytes, and would be false of a converted copy.
_LAYOUT_KEYS = {
    f"core:{name}"
    for name in (
        *("datatype", "sample_rate", "num_channels", "offset", "trailing_bytes", "dataset", "sha512"),
        *("version", "recorder", "metadata_only", "collection", "data_doi", "meta_doi"),
    )
} | {VOLTS_KEY, ROUGH_TIME_KEY}
# Chosen: a computer's time stamps jitter. Segments that agree this well with the count are one recording.
_CONTIGUOUS_S = 0.02
# Chosen: three years. A recorder's count that jumps by more has been reset or is wrong.
_LONGEST_GAP_S = 1e8
# Derived: sample counts are signed 64-bit numbers.
_NUMBER_LIMIT = 2**63
# Chosen: SigMF allows negative frequencies, and this is beyond any radio's.
_LEAST_FREQUENCY_HZ = -1e12
# Chosen: wide enough for a clock that was never set, and far from where arithmetic on dates overflows.
_YEARS = range(1901, 3000)

Fields = dict[str, Any]


def described_capture(metadata: Fields, data: Path | Member, data_bytes: int, request: Request) -> Capture:
    """The capture that `metadata` describes, whose samples are in `data`."""
    metadata = lowered_keys(metadata)
    shared = lowered_keys(metadata.get("global"))
    one, streams = _layout(shared, request.sample_format)
    frame = replace(one, channels=one.channels * streams)
    entries, first = _entries(metadata, _count(shared, "core:offset"))
    starts = [_count(entry, "core:sample_start") - first for entry in entries]
    end = data_bytes - _count(shared, "core:trailing_bytes")
    source = FileSource(data, frame, _extents(entries, starts, frame, end))

    rate_hz = float(_number(shared, "core:sample_rate") or 0)
    if one.channels == 2:
        capture = Capture("", source, "SigMF", f"c{one.value_name}", frame.channels, "iq", rate_hz)
    else:
        capture = Capture("", source, "SigMF", one.value_name, frame.channels, "audio", rate_hz)
    capture.segments = _segments(capture, entries, starts, request.rate_hz or rate_hz)
    capture.annotations = _annotations(capture, metadata.get("annotations"), first)
    _take_global_fields(capture, source, metadata.get("global"))
    if request.sample_format and str(shared.get("core:datatype")).lower() not in ("none", one.sigmf_name):
        capture.note(f"--format overrides the metadata's {shared['core:datatype']}")
    if streams > 1 and capture.kind == "iq":
        capture.note(f"only the first of {streams} channels is read")
    return capture


def _layout(shared: Fields, asked: SampleFormat | None) -> tuple[SampleFormat, int]:
    """The layout of one stream's sample, and how many streams are interleaved."""
    if asked is None and not isinstance(shared.get("core:datatype"), str):
        raise CaptureError("the metadata has no core:datatype: give --format")
    one = asked or SampleFormat.parse(shared["core:datatype"])
    streams = _count(shared, "core:num_channels") or 1
    if streams > MOST_CHANNELS:
        raise CaptureError(f"the metadata claims {streams} channels; up to {MOST_CHANNELS} can be read")
    return one, streams


def _number(table: Fields, key: str, least: float = 0.0) -> float | None:
    if table.get(key) is None:
        return None
    try:
        number = float(table[key])
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not least <= number < _NUMBER_LIMIT or isinstance(table[key], bool):
        kind = "a number" if least else "a number of zero or more"
        raise CaptureError(f"{key} in the metadata should be {kind}, not {table[key]!r:.40}")
    # A count beyond 2**53 is exact only as it stands.
    return table[key] if isinstance(table[key], int) else number


def _count(table: Fields, key: str) -> int:
    return int(_number(table, key) or 0)


def _frequency_hz(table: Fields, key: str) -> float | None:
    hertz = _number(table, key, _LEAST_FREQUENCY_HZ)
    return None if hertz is None else float(hertz)


def _entries(metadata: Fields, offset: int) -> tuple[list[Fields], int]:
    """The listed segments in order, and the number that they give to the file's first sample."""
    listed = metadata.get("captures")
    entries = [lowered_keys(entry) for entry in listed] if isinstance(listed, list) and listed else [{}]
    entries.sort(key=lambda entry: _count(entry, "core:sample_start"))
    # Sample numbers count from core:offset in a recording that was split over files.
    return entries, offset if _count(entries[0], "core:sample_start") >= offset else 0


def _extents(entries: list[Fields], starts: list[int], frame: SampleFormat, end: int) -> list[Extent]:
    """Where each segment's samples lie. A segment may have header bytes before them."""
    extents = []
    position = 0
    for entry, start, stop in zip(entries, [0, *starts[1:]], [*starts[1:], None], strict=True):
        position += _count(entry, "core:header_bytes")
        length = end - position
        if stop is not None:
            length = min((stop - start) * frame.frame_bytes, length)
        extents.append((position, max(length, 0)))
        position += max(length, 0)
    return extents


def _take_global_fields(capture: Capture, source: FileSource, fields: object) -> None:
    shared = lowered_keys(fields)
    if isinstance(fields, dict):
        capture.metadata = {key: value for key, value in fields.items() if key.lower() not in _LAYOUT_KEYS}
    capture.has_rough_time = shared.get(ROUGH_TIME_KEY) is True
    if capture.kind == "iq" and (volts := _number(shared, VOLTS_KEY)):
        capture.source = VoltsSource(source, volts)
        capture.channels = 2
        capture.is_in_volts = True


def _segments(
    capture: Capture, entries: list[Fields], starts: list[int], rate_hz: float
) -> tuple[Segment, ...]:
    """The listed segments, less those that lie beyond the samples or only continue the one before."""
    segments: list[Segment] = []
    for segment in _listed_segments(capture, entries, starts, rate_hz):
        start = segment.start_frame
        if start == starts[0]:
            segments = [_from_the_first_sample(capture, segment, rate_hz)]
        elif start < (capture.frame_count or 0):
            if start == segments[-1].start_frame:
                segment = replace(segment, lost_frames=segment.lost_frames + segments.pop().lost_frames)
            if not _continues(segments[-1], segment, rate_hz):
                segments.append(_completed(segments[-1], segment, rate_hz))
    return tuple(segments)


def _listed_segments(
    capture: Capture, entries: list[Fields], starts: list[int], rate_hz: float
) -> Iterator[Segment]:
    """One for each entry, with the samples that core:global_index shows to be lost before it."""
    # How far the radio's own count has run ahead of the file's.
    skipped = None
    for entry, start in zip(entries, starts, strict=True):
        segment = Segment(start, _center_hz(capture, entry), _time(capture, entry.get("core:datetime")))
        if entry.get("core:global_index") is not None:
            earlier_skipped, skipped = skipped, _count(entry, "core:global_index") - start
            if earlier_skipped is not None and 0 < skipped - earlier_skipped < _LONGEST_GAP_S * rate_hz:
                segment = replace(segment, lost_frames=skipped - earlier_skipped)
        elif skipped is None:
            skipped = _count(entry, "core:sample_start") - start
        yield segment


def _from_the_first_sample(capture: Capture, segment: Segment, rate_hz: float) -> Segment:
    """A segment's time is that of its own first sample, which need not be the file's."""
    start_utc = segment.start_utc
    if start_utc and 0 < segment.start_frame <= (capture.frame_count or 0):
        start_utc = _later(start_utc, -segment.start_frame, rate_hz)
    return Segment(0, segment.center_hz, start_utc)


def _completed(earlier: Segment, later: Segment, rate_hz: float) -> Segment:
    """With the tuning of the one before, and after a counted gap with its clock, where it gives none."""
    start_utc = later.start_utc
    if start_utc is None and later.lost_frames and earlier.start_utc:
        start_utc = _later(
            earlier.start_utc, later.start_frame - earlier.start_frame + later.lost_frames, rate_hz
        )
    return replace(later, center_hz=later.center_hz or earlier.center_hz, start_utc=start_utc)


def _later(utc: datetime, frames: int, rate_hz: float) -> datetime | None:
    try:
        return utc + timedelta(seconds=frames / rate_hz)
    except (OverflowError, ZeroDivisionError):
        return None


def _continues(earlier: Segment, later: Segment, rate_hz: float) -> bool:
    if later.lost_frames or later.center_hz not in (None, earlier.center_hz):
        return False
    if later.start_utc is None:
        return True
    if earlier.start_utc is None or not rate_hz:
        return False
    expected_s = (later.start_frame - earlier.start_frame) / rate_hz
    return abs((later.start_utc - earlier.start_utc).total_seconds() - expected_s) < _CONTIGUOUS_S


def _center_hz(capture: Capture, entry: Fields) -> float | None:
    center_hz = _frequency_hz(entry, "core:frequency")
    if center_hz and center_hz < 0:
        capture.note(f"core:frequency, {center_hz:.10g} Hz, is no radio frequency, so the centre is unknown")
        return None
    return center_hz or None


def _time(capture: Capture, text: object) -> datetime | None:
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(str(text).strip().upper())
        if time.year in _YEARS:
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except ValueError:
        pass
    capture.note(f"core:datetime {text!r:.40} is not an ISO 8601 time, so UTC is unknown")
    return None


def _annotations(capture: Capture, listed: object, first: int) -> tuple[Annotation, ...]:
    """A faulty one is no reason to refuse the samples."""
    annotations = []
    for entry in listed if isinstance(listed, list) else ():
        try:
            annotations.append(_annotation(entry, first))
        except CaptureError as error:
            capture.note(f"an annotation is left out: {str(error).partition(', not')[0]}")
    return tuple(annotations)


def _annotation(entry: object, first: int) -> Annotation:
    if not isinstance(entry, dict):
        raise CaptureError("it is not an object")
    fields = {key.lower() if key.lower().startswith("core:") else key: value for key, value in entry.items()}
    start = _count(fields, "core:sample_start") - first
    count = _number(fields, "core:sample_count")
    low_hz, high_hz = (_frequency_hz(fields, key) for key in EDGE_KEYS)
    edges_hz = None if low_hz is None or high_hz is None else (low_hz, high_hz)
    label, comment = (str(fields.pop(key, None) or "") for key in ("core:label", "core:comment"))
    for key in ("core:sample_start", "core:sample_count", *EDGE_KEYS):
        fields.pop(key, None)
    return Annotation(start, None if count is None else int(count), label, comment, edges_hz, fields)
