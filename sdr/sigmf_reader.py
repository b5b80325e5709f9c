"""Reading SigMF: a metadata and data pair, or an archive.

The sigmf package writes our metadata, but its reader hashes or loads whole files and refuses
metadata that is merely untidy, so this one streams the samples itself.
"""

import math
import tarfile
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from .capture import Capture, Segment
from .errors import CaptureError
from .sample_format import SampleFormat
from .sources import FileSource
from .text_files import MOST_TEXT_BYTES, decode_text, lowered_keys, parse_json_object, read_text

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
# Segments whose times agree this well with the sample count are one recording.
_CONTIGUOUS_S = 0.02


def sibling(path: Path, suffix: str) -> Path | None:
    """The file with this name and another extension, in either case."""
    candidates = (path.with_suffix(spelling) for spelling in (suffix.lower(), suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


def data_path(meta_path: Path, metadata: dict[str, Any]) -> Path | None:
    dataset = lowered_keys(lowered_keys(metadata).get("global")).get("core:dataset")
    if isinstance(dataset, str) and "\0" not in dataset and len(dataset) < 250:
        named = meta_path.with_name(Path(dataset).name or meta_path.name)
        if named != meta_path and named.is_file():
            return named
    return sibling(meta_path, DATA)


def open_pair(meta_path: Path, override: SampleFormat | None) -> Capture:
    metadata = parse_json_object(read_text(meta_path), meta_path.name)
    path = data_path(meta_path, metadata)
    if path is None:
        raise CaptureError(
            f"its samples are missing: there is no {meta_path.with_suffix(DATA).name} beside it"
        )
    return _capture(metadata, path, 0, path.stat().st_size, override)


def open_archive(path: Path, override: SampleFormat | None) -> Capture:
    try:
        with tarfile.open(path, "r:") as archive:
            members = {member.name.lower(): member for member in archive if member.isreg()}
            metas = [name for name in members if name.endswith(META)]
            if len(metas) != 1:
                raise CaptureError(f"the archive holds {len(metas)} recordings; unpack it and name one")
            data = members.get(metas[0].removesuffix(META) + DATA)
            file = archive.extractfile(members[metas[0]])
            if data is None or file is None or data.issparse():
                raise CaptureError("the archive holds no plain .sigmf-data file; unpack it")
            metadata = parse_json_object(decode_text(file.read(MOST_TEXT_BYTES)), "the archive's metadata")
    except (tarfile.TarError, OverflowError, EOFError, MemoryError) as error:
        raise CaptureError(f"this is not a whole, uncompressed SigMF archive ({error})") from None
    size = min(data.size, path.stat().st_size - data.offset_data)
    return _capture(metadata, path, data.offset_data, size, override)


def _number(table: dict[str, Any], key: str) -> float | None:
    if table.get(key) is None:
        return None
    try:
        number = float(table[key])
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not 0 <= number < 1e18 or isinstance(table[key], bool):
        raise CaptureError(
            f"{key} in the metadata should be a number of zero or more, not {table[key]!r:.40}"
        )
    return number


def _capture(
    metadata: dict[str, Any], path: Path, offset: int, size: int, override: SampleFormat | None
) -> Capture:
    metadata = lowered_keys(metadata)
    shared = lowered_keys(metadata.get("global"))
    if override is None and not isinstance(shared.get("core:datatype"), str):
        raise CaptureError("the metadata has no core:datatype: give --format")
    one = override or SampleFormat.parse(shared["core:datatype"])
    streams = int(_number(shared, "core:num_channels") or 1)
    if streams > 16:
        raise CaptureError(f"the metadata claims {streams} channels; up to 16 can be read")
    sample_format = replace(one, channels=one.channels * streams)
    rate_hz = _number(shared, "core:sample_rate") or 0.0

    listed = metadata.get("captures")
    entries = [lowered_keys(entry) for entry in listed] if isinstance(listed, list) and listed else [{}]
    entries.sort(key=lambda entry: _number(entry, "core:sample_start") or 0)
    starts = [int(_number(entry, "core:sample_start") or 0) for entry in entries]
    # Sample numbers count from core:offset in a recording that was split over files.
    first = int(_number(shared, "core:offset") or 0)
    starts = [start - first for start in starts] if starts[0] >= first else starts
    end = offset + size - int(_number(shared, "core:trailing_bytes") or 0)
    extents, position = [], offset
    for entry, start, stop in zip(entries, [0, *starts[1:]], [*starts[1:], None], strict=True):
        position += int(_number(entry, "core:header_bytes") or 0)
        length = (
            end - position
            if stop is None
            else min((stop - start) * sample_format.frame_bytes, end - position)
        )
        extents.append((position, max(length, 0)))
        position += max(length, 0)

    source = FileSource(path, sample_format, extents)
    kind, name = ("iq", f"c{one.value_name}") if one.channels == 2 else ("audio", one.value_name)
    capture = Capture(str(path), source, "SigMF", name, sample_format.channels, kind, rate_hz)
    capture.segments = _segments(capture, entries, starts)
    if override and str(shared.get("core:datatype")).lower() not in ("none", override.sigmf_name):
        capture.note(f"--format overrides the metadata's {shared['core:datatype']}")
    if streams > 1 and kind == "iq":
        capture.note(f"only the first of {streams} channels is read")
    return capture


def _segments(capture: Capture, entries: list[dict[str, Any]], starts: list[int]) -> tuple[Segment, ...]:
    segments: list[Segment] = []
    for entry, start in zip(entries, [0, *starts[1:]], strict=True):
        segment = Segment(
            start, _number(entry, "core:frequency") or None, _time(capture, entry.get("core:datetime"))
        )
        if segments and start == segments[-1].start_frame:
            segments.pop()
        if not segments or (
            start < (capture.frame_count or 0) and not _continues(segments[-1], segment, capture.rate_hz)
        ):
            segments.append(segment)
    return tuple(segments)


def _continues(earlier: Segment, later: Segment, rate_hz: float) -> bool:
    if later.center_hz not in (None, earlier.center_hz):
        return False
    if later.start_utc is None:
        return True
    if earlier.start_utc is None or not rate_hz:
        return False
    expected_s = (later.start_frame - earlier.start_frame) / rate_hz
    return abs((later.start_utc - earlier.start_utc).total_seconds() - expected_s) < _CONTIGUOUS_S


def _time(capture: Capture, text: object) -> datetime | None:
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(str(text).strip().upper())
        if 1900 < time.year < 3000:
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except ValueError:
        pass
    capture.note(f"core:datetime {text!r:.40} is not an ISO 8601 time, so UTC is unknown")
    return None
