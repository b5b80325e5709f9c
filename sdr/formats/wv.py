"""Rohde & Schwarz's .wv, for their signal generators: tags in braces, of which one holds 16-bit IQ."""

import math
import os
import re
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..capture import Capture, Segment
from ..errors import CaptureError
from ..sample_format import SampleFormat
from ..sources import Extent, FileSource
from .base import Contents, HeaderWriter, Request

# The .wv format: I and Q are little-endian 16-bit integers.
_SAMPLE_FORMAT = SampleFormat.parse("cs16")
# The .wv format: the level offsets count from this value.
_FULL_SCALE = 32767
# The .wv format: the checksum is the exclusive or of this and of every sample, taken as 32 bits.
_CHECKSUM_START = 0xA50F74FF
# Chosen: room for our tags. The header has one size, so that it can be written again with the levels.
_HEADER_BYTES = 1024
# Chosen: so that the comment fits in that header.
_MOST_COMMENT_CHARACTERS = 200
# Chosen: far more than a generator writes. It bounds the work on a damaged file.
_MOST_TAGS = 1000
# Chosen: likewise, for a tag that holds text.
_MOST_TAG_BYTES = 1 << 16
_TEXT_TAG = re.compile(rb"\s*\{([^:{}]+):([^}]*)\}")
_BINARY_TAG = re.compile(rb"\s*\{([^:{}]+)-(\d{1,15}): ?#")


def open_file(request: Request) -> Capture:
    path = request.path
    with path.open("rb") as file:
        tags, (offset, length) = _walk(file)
    if tags.get("TYPE", "").partition(",")[0].strip() != "SMU-WV":
        raise CaptureError(f"of the .wv types only SMU-WV can be read, not {tags.get('TYPE')!r:.30}")
    held = max(min(length, path.stat().st_size - offset), 0)
    source = FileSource(path, _SAMPLE_FORMAT, [(offset, held)])
    capture = Capture(str(path), source, "wv", "cs16", 2, "iq", _clock_hz(tags))
    if center := re.search(r"centre (\d{1,12}(?:\.\d+)?) Hz$", tags.get("COMMENT", "")):
        capture.segments = (Segment(0, float(center[1]) or None),)
    if held < length:
        capture.note("its header claims more samples than there are; the file was read to its end")
    return capture


def _walk(file: BinaryIO) -> tuple[dict[str, str], Extent]:
    """The text tags, and where the samples lie."""
    tags: dict[str, str] = {}
    samples = None
    place = 0
    for _ in range(_MOST_TAGS):
        file.seek(place)
        head = file.read(_MOST_TAG_BYTES)
        if binary := _BINARY_TAG.match(head):
            start = place + binary.end()
            # A tag's stated length counts the # before its bytes.
            length = max(int(binary[2]) - 1, 0)
            if binary[1] == b"WAVEFORM":
                samples = (start, length)
            place = min(start + length + 1, file.seek(0, os.SEEK_END))
        elif text := _TEXT_TAG.match(head):
            tags[text[1].decode("latin-1").strip()] = text[2].decode("latin-1").strip()
            place += text.end()
        else:
            break
    if samples is None:
        raise CaptureError("this .wv file holds no plain WAVEFORM tag: it is encrypted, a list, or damaged")
    return tags, samples


def _clock_hz(tags: dict[str, str]) -> float:
    try:
        return float(tags.get("CLOCK", 0))
    except ValueError:
        raise CaptureError(f"its CLOCK tag should be a number, not {tags['CLOCK']!r:.40}") from None


class Writer(HeaderWriter):
    """It measures the samples as they pass, because a generator sets its level by their mean and peak."""

    only_iq_type = "cs16"

    def __init__(self, path: Path, is_standard_output: bool) -> None:
        super().__init__(path, is_standard_output)
        self._frames = 0
        self._energy = 0.0
        self._peak_power = 0.0
        self._checksum = _CHECKSUM_START

    def write(self, data: bytes) -> None:
        powers = np.square(np.frombuffer(data, "<i2").reshape(-1, 2) / _FULL_SCALE).sum(axis=1)
        self._frames += len(powers)
        self._energy += float(powers.sum())
        self._peak_power = max(self._peak_power, float(powers.max(initial=0)))
        self._checksum ^= int(np.bitwise_xor.reduce(np.frombuffer(data, "<u4")))
        super().write(data)

    def header(self, contents: Contents) -> bytes:
        tags = {
            "TYPE": f"SMU-WV,{self._checksum}",
            "COMMENT": _comment(contents),
            "DATE": f"{datetime.now():%Y-%m-%d;%H:%M:%S}",
            "CLOCK": f"{contents.rate_hz:.15g}",
            "LEVEL OFFS": "{:.6f},{:.6f}".format(*self._offsets_db),
            "SAMPLES": str(self._frames),
        }
        start = "".join(f"{{{name}:{value}}}" for name, value in tags.items())
        end = f"}}{{WAVEFORM-{self._frames * _SAMPLE_FORMAT.frame_bytes + 1}:#"
        # The padding's length always has three digits, and counts its own #.
        length = _HEADER_BYTES - len(start) - len("{EMPTYTAG-000:") - len(end)
        return f"{start}{{EMPTYTAG-{length}:{'#':{length}}{end}".encode("ascii")

    def trailer(self, contents: Contents) -> bytes:
        return b"}"

    def advice(self, contents: Contents) -> str:
        center_hz = contents.segments[0].center_hz
        mean_db, peak_db = self._offsets_db
        tuning = f"Tune the generator to {center_hz / 1e6:.10g} MHz. " if center_hz else ""
        return f"{tuning}Its level is the whole file's mean, and the peak is {mean_db - peak_db:.2f} dB more"

    @property
    def _offsets_db(self) -> tuple[float, float]:
        """How far the mean and the peak lie below full scale."""
        if not self._energy:
            return 0.0, 0.0
        return -10 * math.log10(self._energy / self._frames), -10 * math.log10(self._peak_power)


def _comment(contents: Contents) -> str:
    """The format has no tag for a frequency. The maker's reader wants plain words in a comment."""
    comment = re.sub(r"[^A-Za-z0-9_.]+", " ", contents.description)[:_MOST_COMMENT_CHARACTERS]
    if center_hz := contents.segments[0].center_hz:
        comment += f" centre {center_hz:.15g} Hz"
    return comment.strip() or "gmdss"
