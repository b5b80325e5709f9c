"""SDRangel's .sdriq: a short header, and then raw IQ."""

import struct
import zlib
from dataclasses import replace
from datetime import UTC, datetime

from ..capture import Capture, Segment
from ..errors import CaptureError
from ..sample_format import SampleFormat
from .base import Request
from .other_files import refuse_other_files
from .raw import open_samples

# SDRangel's header: rate, centre, start time, bits in a value and a zero; then the CRC-32 of these.
_FIELDS = struct.Struct("<IQQI4x")
_CRC = struct.Struct("<I")
_HEADER_BYTES = _FIELDS.size + _CRC.size
# SDRangel's types, by their bits. It keeps 24 bits in the low end of 32, which leaves a factor of 2**8.
_SAMPLE_FORMATS = {16: SampleFormat.parse("cs16"), 24: replace(SampleFormat.parse("cs32"), gain=256)}
# Chosen: old files count seconds and new ones milliseconds. This is the year 5138 in one, 1973 in the other.
_LEAST_START_MS = 1e11
# Chosen: about the year 2920. A later start is no time at all.
_LATEST_START_S = 3e10


def open_file(request: Request) -> Capture:
    refuse_other_files(request.head)
    if not _has_valid_header(request.head):
        raise CaptureError(
            "the .sdriq header fails its checksum; rename the file and give --format and --rate"
        )
    rate_hz, center_hz, start, bits = _FIELDS.unpack_from(request.head)
    if bits not in _SAMPLE_FORMATS:
        raise CaptureError(f"the .sdriq header claims samples of {bits} bits; 16 and 24 are known")
    capture = open_samples(request.path, _SAMPLE_FORMATS[bits], _HEADER_BYTES, "sdriq")
    capture.rate_hz = float(rate_hz)
    capture.segments = (Segment(0, float(center_hz) or None, _start_utc(start)),)
    return capture


def _has_valid_header(head: bytes) -> bool:
    return head[_FIELDS.size : _HEADER_BYTES] == _CRC.pack(zlib.crc32(head[: _FIELDS.size]))


def _start_utc(start: int) -> datetime | None:
    start_s = start / 1000 if start > _LEAST_START_MS else start
    return datetime.fromtimestamp(start_s, UTC) if 0 < start_s < _LATEST_START_S else None
