"""A capture format for test_formats.py: "TOY1", the rate, the centre and the count; then 16-bit IQ."""

import struct

from gmdss.sdr import Segment
from gmdss.sdr.formats.base import HeaderWriter
from gmdss.sdr.formats.raw import open_samples
from gmdss.sdr.sample_format import SampleFormat

HEADER = struct.Struct("<4sddQ")
SAMPLE_FORMAT = SampleFormat.parse("cs16")


def open_file(request):
    _, rate_hz, center_hz, _ = HEADER.unpack_from(request.head)
    capture = open_samples(request.path, SAMPLE_FORMAT, HEADER.size, "toy")
    capture.rate_hz = rate_hz
    capture.segments = (Segment(0, center_hz or None),)
    return capture


class Writer(HeaderWriter):
    only_iq_type = "cs16"

    def header(self, contents):
        frame_count = contents.data_bytes // SAMPLE_FORMAT.frame_bytes
        return HEADER.pack(b"TOY1", contents.rate_hz, contents.segments[0].center_hz or 0, frame_count)
