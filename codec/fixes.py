"""A ship's position from NMEA 0183."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import time
from typing import Any

from .errors import MessageError


@dataclass(frozen=True)
class Fix:
    latitude: float
    longitude: float
    utc: time | None


def parse_fix(line: str) -> Fix | None:
    """The fix in a GGA, RMC or GLL sentence; None for other text, a wrong checksum or an invalid fix."""
    import pynmea2

    match = re.search(r"\$\w\w(GGA|RMC|GLL),[^*]*(\*\w\w)?", line[:1000].upper(), re.ASCII)
    if not match:
        return None
    try:
        sentence: Any = pynmea2.parse(match[0])
        fix = Fix(sentence.latitude, sentence.longitude, sentence.timestamp)
        # Old GLL sentences end before the status.
        valid = (sentence.gps_qual or 0) > 0 if match[1] == "GGA" else sentence.status in ("A", "")
        valid &= sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")
        valid &= all(re.fullmatch(r"\d+[0-5]\d\.\d+", text) for text in (sentence.lat, sentence.lon))
    except (ValueError, TypeError, AttributeError):
        return None
    if not valid or abs(fix.latitude) > 90 or abs(fix.longitude) > 180:
        return None
    return fix if isinstance(fix.utc, time) else Fix(fix.latitude, fix.longitude, None)


def last_fix(lines: Iterable[str]) -> Fix:
    latest = None
    for line in lines:
        latest = parse_fix(line) or latest
    if latest is None:
        raise MessageError("the NMEA input holds no valid fix in a GGA, RMC or GLL sentence")
    return latest
