"""A PortaPack's NAME.C16 or NAME.C8: raw samples, with their rate and centre in NAME.TXT."""

import re

from ..capture import Capture, Segment
from ..text_files import read_text
from . import raw
from .base import Request
from .siblings import sibling


def open_file(request: Request) -> Capture:
    """Without the text file, these are plain raw samples."""
    capture = raw.open_file(request)
    if text_file := sibling(request.path, ".txt"):
        settings = dict(re.findall(r"(\w+)\s*=\s*(\d{1,12})\b", read_text(text_file).lower()))
        capture.container = "PortaPack"
        capture.rate_hz = float(settings.get("sample_rate", 0))
        capture.segments = (Segment(0, float(settings.get("center_frequency", 0)) or None),)
    return capture
