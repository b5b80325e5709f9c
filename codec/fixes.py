"""A ship's position from NMEA 0183."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import time
from typing import Any

from .errors import MessageError

# Chosen: a sentence has at most 82 characters, so this holds several and a logger's stamps.
_MOST_CHARACTERS = 1000
# Loggers add a time before or after a sentence.
_SENTENCE = re.compile(r"\$\w\w(GGA|RMC|GLL|GNS),[^*$]*(\*\w\w)?", re.ASCII)
# The place of the mode, which came with NMEA 2.3. N is "no fix"; GNS has a letter for each constellation.
_MODE_FIELDS = {"RMC": 11, "GLL": 6, "GNS": 5}


@dataclass(frozen=True)
class Fix:
    latitude: float
    longitude: float
    utc: time | None
    is_lost: bool = False
    """The receiver has said since that it has no fix."""


def updated_fix(earlier: Fix | None, line: str) -> Fix | None:
    """What is known after this line. Other text, or a sentence with a wrong checksum, changes nothing."""
    import pynmea2

    for match in _SENTENCE.finditer(line[:_MOST_CHARACTERS].upper()):
        try:
            sentence: Any = pynmea2.parse(match[0].strip())
            sentence.data = [re.split(r"\s", field.strip())[0] for field in sentence.data]
            if _has_fix(match[1], sentence):
                earlier = _fix_of(sentence) or earlier
            elif earlier:
                earlier = replace(earlier, is_lost=True)
        except (ValueError, TypeError, AttributeError):
            continue
    return earlier


def last_fix(lines: Iterable[str], name: str = "the NMEA input") -> Fix:
    latest = None
    for line in lines:
        latest = updated_fix(latest, line)
    if latest is None:
        raise MessageError(f"{name} holds no valid fix in a GGA, RMC, GLL or GNS sentence")
    return latest


def _has_fix(kind: str, sentence: Any) -> bool:
    if kind == "GGA":
        return (sentence.gps_qual or 0) > 0
    place = _MODE_FIELDS[kind]
    mode = sentence.data[place] if place < len(sentence.data) else ""
    if set(mode) == {"N"}:
        return False
    # Old GLL sentences end before the status.
    return bool(mode) if kind == "GNS" else sentence.status in ("A", "")


def _fix_of(sentence: Any) -> Fix | None:
    has_hemispheres = sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")
    has_digits = all(re.fullmatch(r"\d+[0-5]\d\.\d+", text) for text in (sentence.lat, sentence.lon))
    if not (
        has_hemispheres and has_digits and abs(sentence.latitude) <= 90 and abs(sentence.longitude) <= 180
    ):
        return None
    utc = sentence.timestamp
    return Fix(sentence.latitude, sentence.longitude, utc if isinstance(utc, time) else None)
