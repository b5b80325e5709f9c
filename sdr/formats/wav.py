"""WAV and RF64, by a chunk walker of our own.

The usual readers return nothing, or a part, without a word when a recorder was stopped before it
wrote the lengths, and they cannot read KiwiSDR's many data chunks.
"""

import re
import struct
from dataclasses import dataclass, field
from datetime import datetime
from io import BufferedIOBase

from ..capture import Capture, Kind, Segment, Source
from ..errors import CaptureError, OutputError
from ..feed import stream_feed
from ..file_names import utc_or_none
from ..sample_format import MOST_CHANNELS, SampleFormat
from ..sources import Extent, FileSource, StreamSource
from ..text_files import decode_text
from . import compressed
from .base import STREAM_HEAD_BYTES, Contents, HeaderWriter, Request

# RIFF specification: a chunk begins with its name and its length, and is padded to an even length.
_CHUNK_HEAD = struct.Struct("<4sI")
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9 _]{3}")
# WAVE specification: the format chunk's tag, channels, rate, bytes a second, bytes a frame, and bits.
_FORMAT = struct.Struct("<HHIIHH")
# WAVE specification: the tags for integers, for floats, and for "see the sub-format".
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# WAVE specification: the sub-format begins with the true tag.
_TRUE_TAG = struct.Struct("<24xH")
# WAVE specification: the bytes that a value can have, by the tag.
_WIDTHS = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}
# WAVE specification: values of this many bits may be padded to four bytes.
_PADDED_BITS = 24
# RF64 specification: a length of all ones says that the true one is in the ds64 chunk, after the file's.
_SEE_DS64 = 0xFFFFFFFF
_DS64_DATA_BYTES = struct.Struct("<8xQ")
# The auxi chunk of HDSDR and SDRuno: the start time, the stop time, and the centre in hertz.
_AUXI = struct.Struct("<16s16xI")
# Its times are Windows's: year, month, day of the week, day, hour, minute, second and millisecond.
_AUXI_TIME = struct.Struct("<8H")
# Its usual length. We leave the rest at zero.
_AUXI_BYTES = 164
# KiwiSDR's stamp before each data chunk: two bytes of status, the second of the GPS week, and nanoseconds.
_KIWI_STAMP = struct.Struct("<2xII")
# Derived: the unit of a stamp's second part.
_NANOSECOND_S = 1e-9
# Chosen: in real files the first stamp is zero or stale, and one more is left out to be safe.
_STALE_STAMPS = 2
# Chosen: nearly a second of samples. A shorter file keeps the header's rate.
_LEAST_STAMPS = 20
# Chosen: the header's rate is rounded to 1 Hz, so stamps that differ from it by more than this are wrong.
_MOST_KIWI_ERROR_HZ = 2
# Chosen: far more than any recorder puts before the samples. It bounds the work on a damaged file.
_MOST_HEADER_CHUNKS = 1000
# Chosen: likewise, with room for a picture.
_MOST_HEADER_CHUNK_BYTES = 1 << 24
# Derived: the file's length has 32 bits, and must count the header too.
_MOST_DATA_BYTES = 2**32 - 4096
# Derived: the auxi chunk has 32 bits for it.
_CENTER_LIMIT_HZ = 2**32
_WRITTEN_TYPES = ("u8", "s16", "s24", "s32", "f32", "f64")


class CompressedWav(CaptureError):
    """A WAV file whose samples are not plain numbers."""


@dataclass
class _Header:
    sample_format: SampleFormat | None = None
    rate_hz: float = 0.0
    center_hz: float | None = None
    start_utc: datetime | None = None
    is_iq: bool = False
    data_bytes: int = 0
    """As the first data chunk states it."""
    kiwi_stamps: list[bytes] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def open_file(request: Request) -> Capture:
    path = request.path
    with path.open("rb") as file:
        file.seek(STREAM_HEAD_BYTES)
        try:
            header, stated = _read_header(file)
        except CompressedWav:
            return compressed.open_audio(path)
        extents = _find_samples(file, header, path.stat().st_size)
    return _capture(header, stated, FileSource(path, stated, extents))


def open_stream(stream: BufferedIOBase, head: bytes, sample_format: SampleFormat | None) -> Capture:
    header, stated = _read_header(stream)
    if header.kiwi_stamps:
        raise CaptureError("a KiwiSDR WAV cannot be read from a pipe; name the file")
    return _capture(header, stated, StreamSource(lambda: stream_feed(stream), stated, header.notes.append))


def _capture(header: _Header, stated: SampleFormat, source: Source) -> Capture:
    kind: Kind = "audio"
    if stated.channels == 2:
        kind = "iq" if header.is_iq else "either"
    segments = (Segment(0, header.center_hz, header.start_utc),)
    return Capture(
        "", source, "WAV", stated.value_name, stated.channels, kind, header.rate_hz, segments, header.notes
    )


def _read_header(stream: BufferedIOBase) -> tuple[_Header, SampleFormat]:
    """Reads from the first chunk to the first sample. It never seeks, so a pipe will do."""
    header = _Header()
    large_size = None
    for _ in range(_MOST_HEADER_CHUNKS):
        name, size = _chunk_head(stream)
        if name == b"data" and header.sample_format:
            header.data_bytes = large_size if size == _SEE_DS64 and large_size is not None else size
            return header, header.sample_format
        if name == b"data" or size > _MOST_HEADER_CHUNK_BYTES or not name:
            break
        body = stream.read(_padded(size))
        if name == b"ds64" and len(body) >= _DS64_DATA_BYTES.size:
            [large_size] = _DS64_DATA_BYTES.unpack_from(body)
        else:
            _read_chunk(header, name, body)
    raise CaptureError("the WAV header is damaged or cut short: no format chunk followed by samples")


def _find_samples(file: BufferedIOBase, header: _Header, file_bytes: int) -> list[Extent]:
    """Where the samples lie, in a file that stands at its first one. It reads the chunks after them too."""
    start = file.tell()
    to_the_end = [(start, file_bytes - start)]
    if header.data_bytes > file_bytes - start:
        header.notes.append("the WAV header claims more samples than there are; the file was read to its end")
        return to_the_end
    later = _later_extents(file, header, start + _padded(header.data_bytes), file_bytes)
    if later is None:
        header.notes.append(
            "the WAV header claims fewer samples than there are; the file was read to its end"
        )
        return to_the_end
    extents = [(start, header.data_bytes), *later]
    _refine_kiwi_rate(header, extents)
    return extents


def _later_extents(file: BufferedIOBase, header: _Header, start: int, file_bytes: int) -> list[Extent] | None:
    """The data chunks from `start` on. None if no chunk or tag stands there, so that it must be samples."""
    extents, position = [], start
    while (body_start := position + _CHUNK_HEAD.size) <= file_bytes:
        file.seek(position)
        name, size = _chunk_head(file)
        fits = body_start + size <= file_bytes + 1
        if not _CHUNK_NAME.fullmatch(name) or not (fits or name in (b"data", b"kiwi", b"LIST")):
            if position == start and not name.startswith((b"ID3", b"TAG")):
                return None
            break
        if name == b"data":
            extents.append((body_start, min(size, file_bytes - body_start)))
        elif name in (b"auxi", b"kiwi"):
            _read_chunk(header, name, file.read(min(size, _MOST_HEADER_CHUNK_BYTES)))
        position = body_start + _padded(size)
    return extents


def _padded(size: int) -> int:
    return size + size % 2


def _chunk_head(stream: BufferedIOBase) -> tuple[bytes, int]:
    head = stream.read(_CHUNK_HEAD.size)
    return _CHUNK_HEAD.unpack(head) if len(head) == _CHUNK_HEAD.size else (b"", 0)


def _read_chunk(header: _Header, name: bytes, body: bytes) -> None:
    if name == b"fmt " and len(body) >= _FORMAT.size:
        _read_format(header, body)
    elif name == b"kiwi":
        header.is_iq = True
        header.kiwi_stamps.append(body)
    elif name == b"auxi" and len(body) >= _AUXI.size:
        header.is_iq = True
        _read_auxi(header, body)


def _read_format(header: _Header, body: bytes) -> None:
    tag, channels, rate_hz, _, frame_bytes, bits = _FORMAT.unpack_from(body)
    if tag == _EXTENSIBLE and len(body) >= _TRUE_TAG.size:
        [tag] = _TRUE_TAG.unpack_from(body)
    if tag not in _WIDTHS:
        raise CompressedWav(f"the WAV file is compressed (format {tag}); save it as PCM or float")
    if not 1 <= channels <= MOST_CHANNELS:
        raise CaptureError(f"the WAV header claims {channels} channels; 1 to {MOST_CHANNELS} can be read")
    width = -(-bits // 8)
    # Some recorders leave the frame size wrong; it counts only where it pads the samples.
    if bits == _PADDED_BITS:
        width = max(width, frame_bytes // channels)
    if width not in _WIDTHS[tag]:
        raise CaptureError(f"the WAV header claims samples of {bits} bits, which is no known format")
    integer_code = "u" if width == 1 else "i"
    header.sample_format = SampleFormat("f" if tag == _FLOAT else integer_code, width, channels)
    header.rate_hz = float(rate_hz)


def _read_auxi(header: _Header, body: bytes) -> None:
    text = decode_text(body)
    # SDR Console puts XML under the same name.
    if text.lstrip().startswith("<"):
        found = re.search(r'RadioCenterFreq="(\d{1,12})"', text)
        center_hz = found[1] if found else 0
    else:
        start, center_hz = _AUXI.unpack_from(body)
        year, month, _, *day_to_second, millisecond = _AUXI_TIME.unpack(start)
        header.start_utc = utc_or_none(year, month, *day_to_second, 1000 * millisecond)
    header.center_hz = float(center_hz) or None


def _refine_kiwi_rate(header: _Header, extents: list[Extent]) -> None:
    """The header's rate is rounded to 1 Hz. The GNSS stamps give the true one."""
    stamps = header.kiwi_stamps[_STALE_STAMPS : len(extents)]
    are_whole = all(len(stamp) == _KIWI_STAMP.size for stamp in stamps)
    if len(stamps) < _LEAST_STAMPS or not are_whole or not header.sample_format:
        return
    first_s, first_ns = _KIWI_STAMP.unpack(stamps[0])
    last_s, last_ns = _KIWI_STAMP.unpack(stamps[-1])
    span_s = last_s - first_s + (last_ns - first_ns) * _NANOSECOND_S
    between_stamps = extents[_STALE_STAMPS : _STALE_STAMPS + len(stamps) - 1]
    frames = sum(length for _, length in between_stamps) / header.sample_format.frame_bytes
    if span_s > 0 and abs(frames / span_s - header.rate_hz) < _MOST_KIWI_ERROR_HZ:
        header.rate_hz = frames / span_s


class Writer(HeaderWriter):
    default_type = "s16"

    def choose_sample_format(self, asked: str | None, audio: bool) -> SampleFormat:
        chosen = super().choose_sample_format(asked, audio)
        if chosen.value_name not in _WRITTEN_TYPES:
            raise OutputError(f"a WAV file cannot hold {asked}; use u8, s16, s24, s32 or f32")
        return chosen

    def check_settings(self, contents: Contents) -> None:
        if contents.rate_hz % 1 or (contents.segments[0].center_hz or 0) >= _CENTER_LIMIT_HZ:
            raise OutputError(
                "a WAV header holds only a whole sample rate and a centre below 4.29 GHz; use SigMF"
            )

    def check_size(self, data_bytes: int) -> None:
        if data_bytes > _MOST_DATA_BYTES:
            raise OutputError(f"{data_bytes / 1e9:.3g} GB is more than the 4.29 GB of a WAV file; use SigMF")

    def header(self, contents: Contents) -> bytes:
        """IQ gets an auxi chunk, which marks it as IQ and holds the centre."""
        body = b"WAVE" + _format_chunk(contents.sample_format, int(contents.rate_hz))
        if contents.sample_format.channels == 2:
            body += _auxi_chunk(contents.segments[0])
        body += _CHUNK_HEAD.pack(b"data", contents.data_bytes)
        return _CHUNK_HEAD.pack(b"RIFF", len(body) + _padded(contents.data_bytes)) + body

    def trailer(self, contents: Contents) -> bytes:
        return bytes(contents.data_bytes % 2)


def _format_chunk(form: SampleFormat, rate_hz: int) -> bytes:
    tag = _FLOAT if form.code == "f" else _PCM
    bytes_a_second = rate_hz * form.frame_bytes
    body = _FORMAT.pack(tag, form.channels, rate_hz, bytes_a_second, form.frame_bytes, 8 * form.width)
    return _CHUNK_HEAD.pack(b"fmt ", len(body)) + body


def _auxi_chunk(segment: Segment) -> bytes:
    start = bytes(_AUXI_TIME.size)
    if at := segment.start_utc:
        days_since_sunday = int(f"{at:%w}")
        date = (at.year, at.month, days_since_sunday, at.day)
        start = _AUXI_TIME.pack(*date, at.hour, at.minute, at.second, at.microsecond // 1000)
    body = _AUXI.pack(start, round(segment.center_hz or 0)).ljust(_AUXI_BYTES, b"\0")
    return _CHUNK_HEAD.pack(b"auxi", len(body)) + body
