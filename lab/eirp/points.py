"""From a table's readings to the EIRP in each direction, by the steps of ETS 300 066 11.2.2."""

import math
from dataclasses import dataclass

from ...codec.quantities import plain_unit
from ...flowgraphs.common.errors import SettingError
from .columns import angles_deg, powers_dbm, voltages_dbv
from .inputs import Inputs
from .limits import DIPOLE_GAIN_DBI, Radiated

# Chosen: beyond any real antenna, and shown where one voltage is 0.
_MOST_RATIO_DB = 99.0
# Derived: the impedance of free space, 120 pi ohm, over the 4 pi of a sphere.
_FREE_SPACE_OHM = 30


@dataclass(frozen=True)
class Point:
    azimuth_deg: float
    elevation_deg: float
    eirp_dbm: float
    gain_dbi: float | None = None
    v_over_h_db: float | None = None
    range_m: float | None = None

    def level_dbm(self, quantity: Radiated) -> float:
        return self.eirp_dbm - DIPOLE_GAIN_DBI if quantity == "ERP" else self.eirp_dbm


@dataclass(frozen=True)
class _Level:
    eirp_dbm: float
    v_over_h_db: float | None = None
    range_m: float | None = None


def read_points(inputs: Inputs, quantity: Radiated, is_homer: bool, is_vertical_only: bool) -> list[Point]:
    """One for each row. `quantity` is what the clause limits."""
    count = inputs.sheet.row_count
    azimuths_deg = angles_deg(inputs.column("azimuth"), 360)
    elevations_deg = [0.0] * count
    if inputs.has("elevation"):
        elevations_deg = angles_deg(inputs.column("elevation"), 90)
    power_key = next((key for key in (quantity.lower(), "eirp", "erp", "power") if inputs.has(key)), None)
    if inputs.has("vertical") and (inputs.has("horizontal") or (is_homer and not power_key)):
        levels = _from_voltages(inputs, elevations_deg, is_vertical_only)
    elif power_key:
        levels = _from_powers(inputs, power_key, quantity)
    else:
        raise SettingError(
            f"{inputs.sheet.name} needs the columns azimuth, elevation, Vv and Vh; or for a homer azimuth "
            "and PERP"
        )
    fed_dbm = inputs.transmitter_powers_dbm()
    return [
        Point(
            azimuths_deg[row],
            elevations_deg[row],
            level.eirp_dbm,
            level.eirp_dbm - fed_dbm[row] if fed_dbm else None,
            level.v_over_h_db,
            level.range_m,
        )
        for row, level in enumerate(levels)
    ]


def _from_powers(inputs: Inputs, key: str, quantity: Radiated) -> list[_Level]:
    (column,) = inputs.readings(key)
    _refuse_corrections(inputs, key)
    held = quantity if key == "power" else key.upper()
    if key == "power":
        inputs.assumptions.append(f"the column {column.heading!r} is {quantity}")
    if held != quantity:
        inputs.facts["Readings"] += f", turned into {quantity}: EIRP is ERP plus {DIPOLE_GAIN_DBI} dB"
    offset_db = DIPOLE_GAIN_DBI if held == "ERP" else 0.0
    return [_Level(level + offset_db) for level in powers_dbm(column, inputs.site.unit)]


def _refuse_corrections(inputs: Inputs, key: str) -> None:
    """A radiated power has the site's figures in it already."""
    site, heading = inputs.site, inputs.sheet.columns[key].heading
    is_given = {
        "--distance": site.distance_m is not None,
        "--horizontal-distance": site.horizontal_distance_m is not None,
        "--antenna-factor": site.antenna_factor_db is not None,
        "--cable-loss": site.cable_loss_db is not None,
        "--dipole-upright": site.dipole_upright,
    }
    if options := [option for option, given in is_given.items() if given]:
        raise SettingError(
            f"{options[0]} conflicts with the column {heading!r}, which is a radiated power already: leave "
            "the option out, or head a receiver's readings Vv and Vh"
        )
    if key == "power" and any(map(inputs.has, ("distance", "antenna_factor", "cable_loss"))):
        raise SettingError(
            f"the column {heading!r} may be radiated or received: head it EIRP or ERP, or Vv if received"
        )


def _from_voltages(inputs: Inputs, elevations_deg: list[float], is_vertical_only: bool) -> list[_Level]:
    if inputs.has("power"):
        raise SettingError(
            f"beside voltages, the column {inputs.sheet.columns['power'].heading!r} is unclear: head it Pt "
            "if it is the power into the antenna, or start its heading with # to leave it out"
        )
    columns = inputs.readings(*filter(inputs.has, ("vertical", "horizontal")))
    verticals_dbv, *others = [voltages_dbv(column, inputs.site.unit) for column in columns]
    if any(plain_unit(column.unit or inputs.site.unit or "") == "dbm" for column in columns):
        inputs.assumptions.append("readings in dBm are across 50 ohm")
    if not others and not is_vertical_only:
        inputs.assumptions.append("the field has no horizontal part")
    ranges_m = inputs.ranges_m(elevations_deg)
    factors_db, losses_db = inputs.antenna_factors_db(), inputs.cable_losses_db()
    patterns_db = _dipole_patterns_db(inputs, elevations_deg)
    levels: list[_Level] = []
    for row, range_m in enumerate(ranges_m):
        horizontal_dbv = others[0][row] if others else None
        total_dbv, ratio_db = _combined(
            verticals_dbv[row] - patterns_db[row], horizontal_dbv, is_vertical_only
        )
        field_dbv_m = total_dbv + factors_db[row] + losses_db[row]
        levels.append(_Level(_eirp_dbm(field_dbv_m, range_m), ratio_db, range_m))
    return levels


def _combined(
    vertical_dbv: float, horizontal_dbv: float | None, is_vertical_only: bool
) -> tuple[float, float | None]:
    """The voltage that counts for the power, and the vertical one over the horizontal one in dB."""
    if horizontal_dbv is None:
        return vertical_dbv, None
    ratio_db = min(max(vertical_dbv - horizontal_dbv, -_MOST_RATIO_DB), _MOST_RATIO_DB)
    if is_vertical_only:
        return vertical_dbv, ratio_db
    return 10 * math.log10(10 ** (vertical_dbv / 10) + 10 ** (horizontal_dbv / 10)), ratio_db


def _eirp_dbm(field_dbv_m: float, range_m: float) -> float:
    """(E R)^2 / 30, in watts."""
    return field_dbv_m + 10 * math.log10(1000 * range_m**2 / _FREE_SPACE_OHM)


def _dipole_patterns_db(inputs: Inputs, elevations_deg: list[float]) -> list[float]:
    """P of ETS 300 066 5.9: what an upright dipole hears of a wave that comes from below."""
    if not inputs.site.dipole_upright:
        inputs.facts["Measuring antenna"] = "perpendicular to the line of sight (assumed), so P = 1"
        return [0.0] * len(elevations_deg)
    inputs.need_mast_elevations("--dipole-upright", elevations_deg)
    factor = inputs.sheet.columns.get("antenna_factor")
    if factor and factor.heading.lower().replace("_", "").replace(" ", "").startswith("afc"):
        raise SettingError(
            f"--dipole-upright conflicts with the column {factor.heading!r}, which is corrected already"
        )
    inputs.facts["Measuring antenna"] = "an upright dipole: Vv is divided by P = cos(90° sin θ) / cos θ"
    angles_rad = map(math.radians, elevations_deg)
    patterns = [math.cos(math.pi / 2 * math.sin(angle)) / math.cos(angle) for angle in angles_rad]
    return [20 * math.log10(pattern) for pattern in patterns]
