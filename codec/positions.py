"""Positions as people write them."""

import math
import re
from collections.abc import Callable

from .errors import FieldError
from .quantities import plain_text

Position = tuple[float, float]
"""Degrees north and east."""
OwnPosition = Position | Callable[[], Position | None] | None
"""The user's: fixed, kept up to date, or unknown."""

_EXAMPLES = "43.5,-1.25, '43 30.0N 1 15.0W' or '43-30.0N 001-15.0W'"
# Chosen: longer than any position, and it bounds the time that the patterns take.
_MOST_CHARACTERS = 100
# Digits, with anything that people put between degrees, minutes and seconds.
_PARTS = r"""\d[\d.,·°'": -]*"""
_SIGNED = r"""[+-]?\d{1,3}(?:[.,]\d*)?(?: ?°(?: ?\d[\d.,]* ?'(?: ?\d[\d.,]* ?(?:"|''))?)?)?"""
# A nautical mile is a minute of arc, to within the 0.5 % by which the Earth is no sphere.
_MILES_PER_DEGREE = 60


def present_position(own: OwnPosition) -> Position | None:
    return own() if callable(own) else own


def check_position(latitude: float | None, longitude: float | None) -> None:
    """Refuse half a position, or one that is not on the globe."""
    if (latitude is None) != (longitude is None):
        raise FieldError("latitude" if latitude is None else "longitude", "a position needs both coordinates")
    for name, degrees, limit in (("latitude", latitude, 90), ("longitude", longitude, 180)):
        if degrees is not None and not abs(degrees) <= limit:
            raise FieldError(name, f"{degrees:g} is outside -{limit} to {limit} degrees")


def hemisphere(degrees: float, hemispheres: str) -> str:
    """The letter for a signed coordinate; `hemispheres` is "NS" or "EW"."""
    return hemispheres[1] if degrees < 0 else hemispheres[0]


def format_angle(degrees: float, hemispheres: str) -> str:
    """Degrees, minutes and seconds; `hemispheres` is "NS" or "EW". A zero keeps its sign."""
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    letter = hemisphere(math.copysign(1, degrees), hemispheres)
    return f"{minutes // 60}°{minutes % 60:02}'{seconds:02}\"{letter}"


def format_position(latitude: float, longitude: float) -> str:
    return f"{format_angle(latitude, 'NS')} {format_angle(longitude, 'EW')} ({latitude:.5f}, {longitude:.5f})"


def parse_position(text: str) -> Position:
    """From signed degrees ("43.5,-1.25"), or degrees, minutes and seconds with hemispheres."""
    plain = _plain(text)
    pair = _with_hemispheres(plain) if re.search("[nsew]", plain) else _signed_pair(plain)
    if pair is None:
        raise FieldError("position", f"{text!r:.60} is not like {_EXAMPLES}")
    check_position(*pair)
    return pair


def parse_angle(text: str, hemispheres: str) -> float:
    """One coordinate. `hemispheres` is "NS" or "EW"."""
    plain, letters = _plain(text), hemispheres.lower()
    if re.fullmatch(_SIGNED, plain, re.ASCII):
        return _signed_degrees(plain)
    for form in _forms(letters):
        if re.fullmatch(form, plain, re.ASCII):
            return _lettered_degrees(plain)
    raise FieldError("position", f"{text!r:.60} is not like 43.5 or '43 30.0{hemispheres[0]}'")


def bearing_and_range(origin: Position, target: Position) -> tuple[float, float]:
    """Along the great circle: the first course in degrees true, and the distance in nautical miles."""
    from_rad, to_rad = math.radians(origin[0]), math.radians(target[0])
    apart_rad = math.radians(target[1] - origin[1])
    east = math.cos(to_rad) * math.sin(apart_rad)
    along = math.cos(to_rad) * math.cos(apart_rad)
    north = math.cos(from_rad) * math.sin(to_rad) - math.sin(from_rad) * along
    up = math.sin(from_rad) * math.sin(to_rad) + math.cos(from_rad) * along
    arc_deg = math.degrees(math.atan2(math.hypot(east, north), up))
    return math.degrees(math.atan2(east, north)) % 360, _MILES_PER_DEGREE * arc_deg


def _plain(text: str) -> str:
    if len(text) > _MOST_CHARACTERS:
        return ""
    named = re.fullmatch(r"lat[a-z]*[.:= ]*(.+?)[ ,;]*lon[a-z]*[.:= ]*(.+)", plain := plain_text(text))
    return f"{named[1]} {named[2]}" if named else plain.strip("()[] ")


def _forms(letters: str) -> list[str]:
    """The hemisphere comes last, first, or in place of the degree sign."""
    return [rf"{_PARTS}[{letters}]", rf"[{letters}] ?{_PARTS}", rf"\d+ ?[{letters}] ?{_PARTS}"]


def _with_hemispheres(plain: str) -> Position | None:
    # A dash may part the two, but in 43.5N -1.25E it is a sign, which contradicts or repeats the letter.
    if re.search(r"[ ,;/]-\S", plain):
        return None
    for north, east in zip(_forms("ns"), _forms("ew"), strict=True):
        for first, second, step in ((north, east, 1), (east, north, -1)):
            if match := re.fullmatch(rf"({first})[ ,;/-]*(?<![\d.])({second})", plain, re.ASCII):
                latitude, longitude = map(_lettered_degrees, match.groups()[::step])
                return latitude, longitude
    if match := re.fullmatch(rf"([ns] ?{_PARTS})([ew] ?{_PARTS})", plain, re.ASCII):
        return _lettered_degrees(match[1]), _lettered_degrees(match[2])
    return None


def _signed_pair(plain: str) -> Position | None:
    if re.fullmatch(r"[+-]?\d+,\d+", plain, re.ASCII) and not plain.endswith(",0"):
        latitude, longitude = plain.split(",")
        raise FieldError(
            "position",
            f"{plain!r} may be a latitude alone, with a decimal comma: add the longitude, or write "
            f"{latitude}.0,{longitude}.0",
        )
    # A comma may part the two or start decimals, so each place where they may part is tried.
    pairs = {
        (_signed_degrees(first), _signed_degrees(second))
        for gap in re.finditer(r" ?[,;/] ?| ", plain)
        if re.fullmatch(_SIGNED, first := plain[: gap.start()], re.ASCII)
        and re.fullmatch(_SIGNED, second := plain[gap.end() :], re.ASCII)
    }
    return pairs.pop() if len(pairs) == 1 else None


def _signed_degrees(text: str) -> float:
    degrees = _degrees(text.lstrip("+-"))
    return -degrees if text.startswith("-") else degrees


def _lettered_degrees(text: str) -> float:
    digits = re.sub("[nsew]", " ", text).strip(" ,-")
    # As in NMEA and NAVTEX: 4330.0N is 43 30.0N.
    degree_digits = 2 if re.search("[ns]", text) else 3
    if packed := re.fullmatch(rf"(\d{{{degree_digits}}})(\d\d)(\d\d)?([.,]\d*)?", digits):
        digits = " ".join(filter(None, packed.groups()[:3])) + (packed[4] or "")
    return -_degrees(digits) if re.search("[sw]", text) else _degrees(digits)


def _degrees(text: str) -> float:
    # Charts put the sign before the decimals: 43°30'·5.
    with_points = re.sub(r"""['"°]?[.,·](?=\d)""", ".", text)
    spaced = " ".join(re.sub(r"""[°'":-]""", " ", with_points).split())
    if not re.fullmatch(r"\d{1,3}( [0-5]?\d){0,2}(\.\d*)?", spaced):
        raise FieldError("position", f"{text!r} is not degrees, then minutes and seconds below 60")
    return sum(float(part) / 60**place for place, part in enumerate(spaced.split()))
