"""Positions as people write them."""

import math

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
