"""A column's values in the unit that the working uses."""

import math
from collections.abc import Mapping

from ...flowgraphs.errors import SettingError, check_range
from ...sdr.tables import Column

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}
_MILLIWATTS = {"W": 1e3, "mW": 1.0, "uW": 1e-3}
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_METRES |= dict.fromkeys(("metre", "metres", "meter", "meters"), 1.0)
_DBV_AT_0_DBM = 10 * math.log10(50 * 1e-3)  # across 50 ohm
_LEAST_SIZE = 1e-15  # stands for a reading of 0, which has no logarithm
_DECIBELS = ("", "db", "db/m", "db(1/m)", "db1/m", "dbm-1", "dbm^-1")


def plain_unit(unit: str) -> str:
    return unit.lower().replace("µ", "u").replace("μ", "u").replace(" ", "")


def voltages_dbv(column: Column, default_unit: str | None) -> list[float]:
    return _in_decibels(column, default_unit, _VOLTS, 20, _DBV_AT_0_DBM)


def powers_dbm(column: Column, default_unit: str | None) -> list[float]:
    return _in_decibels(column, default_unit, _MILLIWATTS, 10, 0.0)


def lengths_m(column: Column) -> list[float]:
    unit = plain_unit(column.unit)
    if unit not in _METRES:
        raise SettingError(f"the column {column.heading!r} must be in m, cm, mm or ft")
    return [value * _METRES[unit] for value in column.values]


def corrections_db(column: Column) -> list[float]:
    if plain_unit(column.unit) not in _DECIBELS:
        raise SettingError(f"the column {column.heading!r} must be in dB, or dB/m for an antenna factor")
    return column.values


def angles_deg(column: Column, most_deg: float) -> list[float]:
    if plain_unit(column.unit).startswith(("rad", "mrad", "gon")):
        raise SettingError(f"the column {column.heading!r} must be in degrees")
    for value in column.values:
        check_range(column.heading, value, -most_deg, most_deg, "degrees")
    return column.values


def _in_decibels(
    column: Column, default_unit: str | None, linear: Mapping[str, float], per_decade: int, at_0_dbm: float
) -> list[float]:
    unit = plain_unit(column.unit or default_unit or "")
    factors = {name.lower(): factor for name, factor in linear.items()}
    offsets_db = {f"db{name}": per_decade * math.log10(factor) for name, factor in factors.items()}
    offsets_db["dbm"] = at_0_dbm
    if unit in offsets_db:
        for value in column.values:
            check_range(column.heading, value, -300, 300, unit)
        return [value + offsets_db[unit] for value in column.values]
    if unit in factors:
        for value in column.values:
            check_range(column.heading, value, 0, 1e12, unit)
        return [per_decade * math.log10(max(value * factors[unit], _LEAST_SIZE)) for value in column.values]
    choices = ", ".join([*linear, *(f"dB{name}" for name in linear), "dBm"])
    if unit:
        raise SettingError(
            f"the column {column.heading!r} cannot be in {unit!r}: its unit is one of {choices}"
        )
    raise SettingError(f"the column {column.heading!r} needs a unit in its heading, or --unit: {choices}")
