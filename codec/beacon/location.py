"""A position on the air: a coarse point, and in most protocols an offset from it in steps of 4 seconds."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..codings import whole_number
from ..layout import Coding, Field, Layout, Meaning, Value, all_fields
from ..positions import format_angle

AXES = ("latitude", "longitude")
# Chosen: a position half-way between two steps rounds up, even if floating point holds it a hair lower.
_TIE_NUDGE_STEPS = 1e-9
# C/S T.001: an offset counts in steps of 4 seconds of arc.
_OFFSET_STEPS_A_DEGREE = 900


@dataclass(frozen=True)
class Coarse(Coding):
    """A hemisphere flag and a magnitude: whole steps, or degrees followed by `minute_bits` of steps."""

    hemispheres: str
    step_arcmin: int
    minute_bits: int = 0
    flag_last: bool = False

    @property
    def limit_deg(self) -> int:
        return 90 if self.hemispheres == "NS" else 180

    def accepted(self, width: int) -> str:
        return f"-{self.limit_deg} to {self.limit_deg} degrees"

    def nearest_arcmin(self, magnitude_deg: float) -> int:
        return math.floor(magnitude_deg * 60 / self.step_arcmin + 0.5 + _TIE_NUDGE_STEPS) * self.step_arcmin

    def encode(self, value: Value, width: int) -> int:
        if value is None:
            if self.flag_last:
                raise ValueError("the 1993 long message needs a position")
            return ((1 << (width - 1 - self.minute_bits)) - 1) << self.minute_bits
        arcmin = self.nearest_arcmin(abs(float(value)))
        if self.minute_bits:
            magnitude = (arcmin // 60) << self.minute_bits | arcmin % 60 // self.step_arcmin
        else:
            magnitude = arcmin // self.step_arcmin
        flag = int(math.copysign(1, float(value)) < 0)
        return magnitude << 1 | flag if self.flag_last else flag << (width - 1) | magnitude

    def decode(self, raw: int, width: int) -> Meaning:
        if not self.flag_last and raw == self.encode(None, width):
            return Meaning(None, "default (no position)")
        if self.flag_last:
            magnitude, flag = divmod(raw, 2)
        else:
            flag, magnitude = divmod(raw, 1 << (width - 1))
        arcmin = magnitude * self.step_arcmin
        if self.minute_bits:
            whole_deg, steps = divmod(magnitude, 1 << self.minute_bits)
            if steps * self.step_arcmin >= 60:
                return Meaning(None, "out of range", f"{steps * self.step_arcmin} minutes is more than 59")
            arcmin = whole_deg * 60 + steps * self.step_arcmin
        if arcmin > self.limit_deg * 60:
            return Meaning(None, "out of range", f"{arcmin / 60:g} degrees is more than {self.limit_deg}")
        # A float keeps the hemisphere of zero, which the offset needs.
        degrees = math.copysign(arcmin / 60, -1 if flag else 1)
        return Meaning(degrees, format_angle(degrees, self.hemispheres))


@dataclass(frozen=True)
class Offset(Coding):
    """Seconds of arc to add to the coarse magnitude: sign (1 adds), minutes, seconds / 4."""

    most_arcmin: int

    def accepted(self, width: int) -> str:
        return f"up to {self.most_arcmin} minutes"

    def encode(self, value: Value, width: int) -> int:
        if value is None:
            return 1 << (width - 1) | 0b1111
        arcsec = whole_number(value)
        minutes, seconds = divmod(abs(arcsec), 60)
        return (arcsec >= 0) << (width - 1) | minutes << 4 | seconds // 4

    def decode(self, raw: int, width: int) -> Meaning:
        if raw == self.encode(None, width):
            return Meaning(None, "default (no offset)")
        adds, magnitude = divmod(raw, 1 << (width - 1))
        minutes, seconds = magnitude >> 4, (magnitude & 15) * 4
        text = f"{'+' if adds else '-'}{minutes}'{seconds:02}\""
        if minutes > self.most_arcmin or seconds >= 60:
            return Meaning(None, "out of range", f"{text} is not a valid offset")
        return Meaning((minutes * 60 + seconds) * (1 if adds else -1), text)


def coarse_fields(
    first: int, width: int, step_arcmin: int, minute_bits: int = 0, flag_last: bool = False
) -> Layout:
    """A latitude of `width` bits, then a longitude of one more."""
    north, east = (Coarse(sides, step_arcmin, minute_bits, flag_last) for sides in ("NS", "EW"))
    return (
        Field(first, first + width - 1, "coarse_latitude", "Latitude", north),
        Field(first + width, first + 2 * width, "coarse_longitude", "Longitude", east),
    )


def offset_fields(first: int, width: int, most_arcmin: int) -> Layout:
    offset = Offset(most_arcmin)
    return (
        Field(first, first + width - 1, "latitude_offset", "Latitude offset", offset),
        Field(first + width, first + 2 * width - 1, "longitude_offset", "Longitude offset", offset),
    )


def split_position(layout: Layout, latitude: float, longitude: float) -> dict[str, Value]:
    """The coarse and offset field values that stand for a position."""
    values: dict[str, Value] = {}
    for field in all_fields(layout):
        if isinstance(field.coding, Coarse):
            axis, degrees = (
                ("latitude", latitude) if field.coding.limit_deg == 90 else ("longitude", longitude)
            )
            arcsec = math.floor(abs(degrees) * _OFFSET_STEPS_A_DEGREE + 0.5 + _TIE_NUDGE_STEPS) * 4
            values[f"coarse_{axis}"] = degrees
            values[f"{axis}_offset"] = arcsec - 60 * field.coding.nearest_arcmin(abs(degrees))
    return values


def join_position(values: Mapping[str, Value]) -> tuple[float, float, bool] | None:
    """Latitude, longitude and whether offsets refined them; None without a coarse point."""
    refined = all(values.get(f"{axis}_offset") is not None for axis in AXES)
    degrees = []
    for axis in AXES:
        coarse = values.get(f"coarse_{axis}")
        if not isinstance(coarse, float):
            return None
        offset_deg = whole_number(values[f"{axis}_offset"]) / 3600 if refined else 0
        degrees.append(round((abs(coarse) + offset_deg) * math.copysign(1, coarse), 6) + 0.0)
    return degrees[0], degrees[1], refined
