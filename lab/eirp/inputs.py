"""The site's figures, each from an option or a column, with a record of where it came from."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...codec.quantities import plain_unit
from ...flowgraphs.common.errors import SettingError, check_range
from .columns import Column, corrections_db, lengths_m, powers_dbm
from .sheet import Sheet

# Derived: an option and a column agree if they differ only as rounding to 0.1 dB does.
_SAME_DB = 0.051
# Derived: 1 % of the range is under 0.1 dB in the result.
_SAME_RANGE_SHARE = 0.01
# Chosen: wider than any real site's ranges, so that only a slip or a wrong unit is refused.
_RANGE_M = (0.1, 1e4)
# Chosen: likewise, with room for an active antenna.
_ANTENNA_FACTORS_DB = (-50, 100)
# Chosen: likewise, with room for an amplifier's gain.
_CABLE_LOSSES_DB = (-100, 200)
# Chosen: likewise, from 10 nW to 100 kW.
_POWERS_DBM = (-50, 80)


@dataclass(frozen=True)
class Site:
    """The options. None is one that was not given."""

    distance_m: float | None
    horizontal_distance_m: float | None
    antenna_factor_db: float | None
    cable_loss_db: float | None
    power_dbm: float | None
    dipole_upright: bool
    unit: str | None


class Inputs:
    """Gives a value for each row, and keeps the facts and assumptions that the report must state."""

    def __init__(self, sheet: Sheet, site: Site) -> None:
        self.sheet, self.site = sheet, site
        self.facts: dict[str, str] = {}
        self.assumptions: list[str] = []
        self._used: set[str] = set()

    def has(self, key: str) -> bool:
        return key in self.sheet.columns

    def column(self, key: str) -> Column:
        self._used.add(self.sheet.columns[key].heading)
        return self.sheet.columns[key]

    @property
    def unused_headings(self) -> list[str]:
        return [heading for heading in self.sheet.headings if heading and heading not in self._used]

    def readings(self, *keys: str) -> list[Column]:
        """The columns to which --unit applies."""
        columns, unit = [self.column(key) for key in keys], self.site.unit
        named = {plain_unit(column.unit) for column in columns}
        if unit and "" not in named and named != {plain_unit(unit)}:
            headings = " and ".join(repr(column.heading) for column in columns)
            raise SettingError(f"--unit {unit} conflicts with the unit in {headings}: leave the option out")
        self.facts["Readings"] = ", ".join(
            column.heading if column.unit else f"{column.heading} in {unit} (--unit)" for column in columns
        )
        if any(cell.unit not in ("", column.unit) for column in columns for _, cell in column.cells):
            self.assumptions.append("a reading that names another unit than its column's is in its own")
        return columns

    def antenna_factors_db(self) -> list[float]:
        given = self.site.antenna_factor_db
        values = self._decibels(
            "antenna_factor", "--antenna-factor", given, "Antenna factor", "dB/m", _ANTENNA_FACTORS_DB
        )
        if values is None:
            raise SettingError("give --antenna-factor, or a column AF")
        return values

    def cable_losses_db(self) -> list[float]:
        given = self.site.cable_loss_db
        values = self._decibels("cable_loss", "--cable-loss", given, "Cable loss", "dB", _CABLE_LOSSES_DB)
        if values is None:
            self.facts["Cable loss"] = "0 dB (assumed)"
            return [0.0] * self.sheet.row_count
        if min(values) < 0:
            self.assumptions.append("a negative cable loss is an amplifier's gain")
        return values

    def transmitter_powers_dbm(self) -> list[float] | None:
        label, given = "Power into the antenna", self.site.power_dbm
        return self._decibels(
            "transmitter_power", "--power", given, label, "dBm", _POWERS_DBM, lambda c: powers_dbm(c, None)
        )

    def ranges_m(self, elevations_deg: list[float]) -> list[float]:
        """Along the line of sight. Every option and column that gives them must agree."""
        sources = self._slant_sources() | self._mast_sources(elevations_deg)
        if not sources:
            raise SettingError("give --distance or --horizontal-distance, or a column for one of them")
        (source, ranges_m), *others = sources.items()
        for range_m in ranges_m:
            check_range("distance", range_m, *_RANGE_M, "m")
        for other, others_m in others:
            pairs = zip(ranges_m, others_m, strict=True)
            if not all(math.isclose(*pair, rel_tol=_SAME_RANGE_SHARE) for pair in pairs):
                raise SettingError(f"{other} conflicts with {source}: leave one of them out")
        self.facts["Range"] = f"{_span(ranges_m)} m ({' and '.join(sources)})"
        return ranges_m

    def _slant_sources(self) -> dict[str, list[float]]:
        sources: dict[str, list[float]] = {}
        if self.has("distance"):
            column = self.column("distance")
            sources[f"the column {column.heading!r}"] = self._lengths_m(column)
        if self.site.distance_m is not None:
            sources[f"--distance {self.site.distance_m:g}"] = [self.site.distance_m] * self.sheet.row_count
        return sources

    def _mast_sources(self, elevations_deg: list[float]) -> dict[str, list[float]]:
        sources: dict[str, list[float]] = {}
        if self.has("horizontal_distance"):
            column = self.column("horizontal_distance")
            sources[f"the column {column.heading!r}"] = self._lengths_m(column)
        if (given_m := self.site.horizontal_distance_m) is not None:
            check_range("horizontal distance", given_m, *_RANGE_M, "m")
            sources[f"--horizontal-distance {given_m:g}"] = [given_m] * self.sheet.row_count
        if not sources:
            return {}
        self.need_mast_elevations("a horizontal distance", elevations_deg)
        cosines = [math.cos(math.radians(elevation)) for elevation in elevations_deg]
        return {
            f"{source} over cos(elevation)": [m / cosine for m, cosine in zip(values_m, cosines, strict=True)]
            for source, values_m in sources.items()
        }

    def need_mast_elevations(self, what: str, elevations_deg: list[float]) -> None:
        if not self.has("elevation"):
            raise SettingError(f"{what} needs a column elevation in {self.sheet.name}")
        if 90 in map(abs, elevations_deg):
            raise SettingError(f"{what} cannot hold at 90 degrees of elevation: take those rows out")

    def _lengths_m(self, column: Column) -> list[float]:
        if not column.unit:
            self.assumptions.append(f"the column {column.heading!r} is in metres")
        return lengths_m(column)

    def _decibels(
        self,
        key: str,
        option: str,
        given: float | None,
        label: str,
        unit: str,
        bounds: tuple[float, float],
        read: Callable[[Column], list[float]] = corrections_db,
    ) -> list[float] | None:
        if self.has(key):
            column = self.column(key)
            values, source = read(column), f"the column {column.heading!r}"
        elif given is not None:
            values, source = [given] * self.sheet.row_count, option
        else:
            return None
        for value in values:
            check_range(label.lower(), value, *bounds, unit)
        if given is not None and not all(abs(value - given) <= _SAME_DB for value in values):
            raise SettingError(
                f"{option} {given:g} conflicts with {source}, which has {_span(values)} {unit}: "
                "leave one of them out"
            )
        self.facts[label] = f"{_span(values)} {unit} ({source})"
        return values


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{round(end, 3):g}" for end in (min(values), max(values))))
