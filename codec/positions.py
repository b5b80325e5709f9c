"""Positions as people write them."""

import math
import re

from .errors import FieldError


def check_position(latitude: float | None, longitude: float | None) -> None:
    """Refuse half a position, or one that is not on the globe."""
    if (latitude is None) != (longitude is None):
        raise FieldError("latitude" if latitude is None else "longitude", "a position needs both coordinates")
    for name, degrees, limit in (("latitude", latitude, 90), ("longitude", longitude, 180)):
        if degrees is not None and not abs(degrees) <= limit:
            raise FieldError(name, f"{degrees:g} is outside -{limit} to {limit} degrees")


def format_angle(degrees: float, hemispheres: str) -> str:
    """Degrees, minutes and seconds; `hemispheres` is "NS" or "EW"."""
    minutes, seconds = divmod(round(abs(degrees) * 3600), 60)
    return f"{minutes // 60}°{minutes % 60:02}'{seconds:02}\"{hemispheres[math.copysign(1, degrees) < 0]}"


def format_position(latitude: float, longitude: float) -> str:
    return f"{format_angle(latitude, 'NS')} {format_angle(longitude, 'EW')} ({latitude:.5f}, {longitude:.5f})"


def parse_position(text: str) -> tuple[float, float]:
    """From signed degrees ("43.5,-1.25"), or degrees, minutes and seconds with hemispheres."""
    plain = re.sub(r"[°'\"\u2032\u2033:]", " ", text.upper().replace("\u2212", "-")).strip()
    signed, parts = r"([+-]?\d{1,3}(?:\.\d*)?)", r"(\d[\d. ]{0,40})"
    if match := re.fullmatch(rf"{signed}[ ,;]+{signed}", plain, re.ASCII):
        latitude, longitude = float(match[1]), float(match[2])
    elif match := re.fullmatch(rf"{parts}([NS])[ ,;]*{parts}([EW])", plain, re.ASCII):
        latitude, longitude = _degrees(match[1], match[2]), _degrees(match[3], match[4])
    elif match := re.fullmatch(rf"([NS]) *{parts}[,;]? *([EW]) *{parts}", plain, re.ASCII):
        latitude, longitude = _degrees(match[2], match[1]), _degrees(match[4], match[3])
    else:
        raise FieldError("position", f"{text!r:.60} is not like 43.5,-1.25 or '43 30.0N 1 15.0W'")
    check_position(latitude, longitude)
    return latitude, longitude


def _degrees(text: str, hemisphere: str) -> float:
    if not re.fullmatch(r"\d+( +[0-5]?\d){0,2}(\.\d*)? *", text):
        raise FieldError("position", f"{text.strip()!r} is not degrees, then minutes and seconds below 60")
    degrees = sum(float(part) / 60**place for place, part in enumerate(text.split()))
    return -degrees if hemisphere in "SW" else degrees
