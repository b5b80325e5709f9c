"""Whom an EGC message is for.

    circle     S LLLLLLL, longitude, W and 15 bits of radius in nautical miles       56N034W035
    rectangle  S LLLLLLL, longitude, W and 7 bits northward, degrees eastward        60N010W30025
    coastal    NAVAREA, area letter, subject letter                                  01KA

A rectangle is given by its south-west corner.
"""

import re
from dataclasses import dataclass
from typing import Any

from ..errors import FieldError
from ..positions import bearing_and_range, hemisphere
from .text import ia5

# South, north, west and east of a box that holds each NAVAREA with room to spare. They overlap, so that a
# warning is shown too often rather than missed.
_NAVAREAS = (
    (46, 77, -37, 33),  # 1
    (-8, 51, -37, 16),  # 2
    (28, 50, -8, 57),  # 3
    (3, 69, -100, -33),  # 4
    (-38, 9, -62, -18),  # 5
    (-90, -31, -72, -18),  # 6
    (-90, -4, -22, 82),  # 7
    (-32, 26, 36, 102),  # 8
    (8, 33, 30, 71),  # 9
    (-90, 2, 78, 172),  # 10
    (-14, 48, 93, -178),  # 11
    (-6, 69, 170, -75),  # 12
    (40, 69, 128, -166),  # 13
    (-90, 2, 158, -118),  # 14
    (-90, -16, -122, -65),  # 15
    (-21, -1, -122, -68),  # 16
    (65, 90, -171, -118),  # 17
    (65, 90, -122, -33),  # 18
    (63, 90, -37, 33),  # 19
    (61, 90, 28, 127),  # 20
    (61, 90, 123, -166),  # 21
)
_FLEETS = (
    "all",
    "AOR-E",
    "AOR-W",
    "POR",
    "IOR",
    *(f"Inmarsat-{name}" for name in ("A", "C", "B", "M", "B/M", "Aero-C")),
)
_SUBJECTS = {
    "A": "navigational",
    "L": "navigational",
    "B": "weather warning",
    "C": "ice",
    "D": "search and rescue",
    "E": "forecast",
    "F": "pilots",
    "Z": "no messages",
}
_FORMS = {
    "circle": (r"(\d{1,2})([NS])(\d{1,3})([EW])(\d{1,3})", "56N034W035, or 56,-34,35"),
    "rectangle": (r"(\d{1,2})([NS])(\d{1,3})([EW])(\d\d)(\d{3})", "60N010W30025, or 60,-10,30,25"),
}
# The top bit of a byte marks the south or the west, and the other seven hold a number.
_SIGN, _SIZE = 0x80, 0x7F
# Chosen: 2 mm, so that rounding does not put a ship on the circle outside it.
_RIM_NM = 1e-6


def _in_box(latitude: float, longitude: float, south: float, north: float, west: float, width: float) -> bool:
    return south <= latitude <= north and (longitude - west) % 360 <= width


def navareas_at(latitude: float, longitude: float) -> list[int]:
    return [
        n
        for n, (south, north, west, east) in enumerate(_NAVAREAS, 1)
        if _in_box(latitude, longitude, south, north, west, (east - west) % 360)
    ]


@dataclass(frozen=True)
class Address:
    """Whom an EGC message is for: an area, a group or one terminal."""

    kind: str
    """The kind of address, as in `Service.address`."""
    data: bytes
    """The bytes as they are sent."""

    @property
    def fields(self) -> dict[str, Any]:
        """Its parts by name, such as "latitude", "longitude" and "radius_nm" for a circle."""
        data = self.data
        if self.kind in _FORMS:
            place = {
                "latitude": (data[0] & _SIZE) * (-1 if data[0] & _SIGN else 1),
                "longitude": data[1] * (-1 if data[2] & _SIGN else 1),
            }
            if self.kind == "circle":
                return place | {"radius_nm": int.from_bytes(data[2:]) & 0x7FFF}
            return place | {"height_deg": data[2] & _SIZE, "width_deg": data[3]}
        if self.kind == "coastal":
            area, subject = (letter if (letter := chr(byte & 127)).isalpha() else "?" for byte in data[1:])
            return {"navarea": data[0], "area": area, "subject": subject}
        return {self.kind: int.from_bytes(data)} if data else {}

    @property
    def text(self) -> str:
        """The address in words."""
        fields = self.fields
        if self.kind in _FORMS:
            north, east = fields["latitude"], fields["longitude"]
            place = f"{abs(north)}°{hemisphere(north, 'NS')} {abs(east)}°{hemisphere(east, 'EW')}"
            if self.kind == "circle":
                return f"within {fields['radius_nm']} nautical miles of {place}"
            return f"{fields['height_deg']}° north and {fields['width_deg']}° east from {place}"
        if self.kind == "coastal":
            subject = f"{fields['subject']} ({_SUBJECTS.get(fields['subject'], 'other')})"
            return f"NAVAREA {fields['navarea']}, coastal area {fields['area']}, subject {subject}"
        number = int.from_bytes(self.data)
        if self.kind == "fleet" and number < len(_FLEETS):
            return f"{_FLEETS[number]} terminals"
        return f"{self.kind.replace('navarea', 'NAVAREA')} {number}" if self.data else "all ships"

    def covers(self, latitude: float, longitude: float) -> bool:
        """Whether a ship at this position is addressed.

        Args:
            latitude: Degrees north.
            longitude: Degrees east.

        Returns:
            True as well where the address is no area, or one that is not known.
        """
        fields = self.fields
        if self.kind == "rectangle":
            south, west = fields["latitude"], fields["longitude"]
            return _in_box(
                latitude, longitude, south, south + fields["height_deg"], west, fields["width_deg"]
            )
        if self.kind == "circle":
            _, range_nm = bearing_and_range((latitude, longitude), (fields["latitude"], fields["longitude"]))
            return range_nm <= fields["radius_nm"] + _RIM_NM
        if 1 <= fields.get("navarea", 0) <= len(_NAVAREAS):
            return fields["navarea"] in navareas_at(latitude, longitude)
        return True


def _number(text: str, name: str, low: int, high: int) -> int:
    if not (re.fullmatch(r"[+-]?[0-9]{1,9}", text) and low <= int(text) <= high):
        raise FieldError("address", f"the {name} is a whole number from {low} to {high}, not {text!r:.30}")
    return int(text)


def parse_address(kind: str, length: int, text: str) -> Address:
    """From an operator's form. Raises FieldError."""
    text = re.sub(r"\s|^NAVAREA", "", text.upper())
    if kind in _FORMS:
        return Address(kind, _area_bytes(kind, _area_parts(kind, text)))
    if kind == "coastal":
        return Address(kind, _coastal_bytes(text))
    if not length and text:
        raise FieldError("address", "a general call has none")
    low, high = (1, len(_NAVAREAS)) if kind == "navarea" else (0, 256**length - 1)
    return Address(kind, _number(text or "0", kind, low, high).to_bytes(length))


def _area_parts(kind: str, text: str) -> list[str]:
    """Signed latitude and longitude, then a radius, or a height and a width."""
    pattern, examples = _FORMS[kind]
    if match := re.fullmatch(pattern, text):
        latitude = f"-{match[1]}" if match[2] == "S" else match[1]
        longitude = f"-{match[3]}" if match[4] == "W" else match[3]
        return [latitude, longitude, *match.groups()[4:]]
    parts = text.split(",")
    if len(parts) != (3 if kind == "circle" else 4):
        raise FieldError("address", f"a {kind} is written as {examples}")
    return parts


def _area_bytes(kind: str, parts: list[str]) -> bytes:
    latitude = _number(parts[0], "latitude", -90, 90)
    longitude = _number(parts[1], "longitude", -180, 180)
    if kind == "circle":
        high, low = _number(parts[2], "radius", 1, 999).to_bytes(2)
    else:
        high = _number(parts[2], "height", 1, min(90 - latitude, _SIZE))
        low = _number(parts[3], "width", 1, 255)
    south = _SIGN if latitude < 0 else 0
    west = _SIGN if longitude < 0 else 0
    return bytes([south | abs(latitude), abs(longitude), west | high, low])


def _coastal_bytes(text: str) -> bytes:
    if not (match := re.fullmatch(r"(\d{1,2}),?([A-Z]),?([A-Z])", text)):
        raise FieldError(
            "address", "a coastal address is the NAVAREA, an area letter and a subject letter, as in 01KA"
        )
    return bytes([_number(match[1], "NAVAREA", 1, len(_NAVAREAS))]) + ia5(match[2] + match[3])
