"""From a table and the site's figures to a report that states all it rests on."""

import os
import statistics
from collections.abc import Sequence
from pathlib import Path

from ...flowgraphs.common.errors import SettingError, check_range
from ..results import Report
from . import beacon, grid, plots
from .homer import judge_homer
from .inputs import Inputs, Site
from .limits import ANTENNA_UNCERTAINTY_DB, DEFAULT_STANDARD, Rules, rules_of
from .points import Point, read_points
from .sheet import Sheet, read_sheet

# Derived: midway between the strongest lawful homer (20 dBm) and the weakest lawful beacon (32 dBm).
_HOMER_OR_BEACON_DBM = 26.0
# Chosen: a third of the variation allowed in azimuth. A site that repeats less well cannot judge that.
_MOST_CLOSING_DB = 1.0
# ETS 300 066 clause 5.9, TCN 68-198 clause 4.9, QCVN 108 clause 3.1.9.
_MAST_DISTANCE_M = 3.0
# Chosen: ten times what an antenna measurement is allowed, so that only a slip is refused.
_MOST_UNCERTAINTY_DB = 30


def work_sheet(
    path: str | os.PathLike[str],
    *,
    standard: str = DEFAULT_STANDARD,
    distance_m: float | None = None,
    horizontal_distance_m: float | None = None,
    antenna_factor_db: float | None = None,
    cable_loss_db: float | None = None,
    power_dbm: float | None = None,
    dipole_upright: bool = False,
    homer: bool = False,
    sense: str | None = None,
    unit: str | None = None,
    uncertainty_db: float | None = None,
    sheet: str | None = None,
) -> Report:
    r"""Work out a beacon's radiated power from a test site's table of readings, and judge it by a standard.

    Each row has an azimuth, an elevation, and either a radiated power or the voltages Vv and Vh from a
    vertical and a horizontal measuring antenna. From voltages, the field and the equivalent isotropically
    radiated power at the range R are

        E = sqrt(Vv^2 + Vh^2) * antenna factor * cable loss
        EIRP = (E R)^2 / 30

    Columns may take the place of the site's figures. Where both are given, they must agree.

    Args:
        path: A CSV file, or an .xlsx or .ods workbook. Headings name their unit, as in "Vv (dBuV)".
        standard: "ets-300-066", "tcn-68-198" or "qcvn-108".
        distance_m: The range to the measuring antenna, if it is the same at every elevation.
        horizontal_distance_m: The distance to a straight mast. The range is this over cos(elevation).
        antenna_factor_db: The measuring antenna's factor, in dB/m.
        cable_loss_db: The loss between that antenna and the receiver; 0 dB by default.
        power_dbm: The power into the beacon's antenna. Without it, the gain is not judged.
        dipole_upright: Whether the measuring dipole stood upright instead of facing the beacon. Vv is then
            corrected for its pattern.
        homer: Whether the table holds the 12 points of the 121.5 MHz homer. A table with no elevations, or
            with a heading such as PERP, is taken so in any case.
        sense: "rhcp" or "lhcp": the sense of a circular polarisation, which the voltages do not show.
        unit: The readings' unit, such as "mV" or "dBuV", where their headings name none.
        uncertainty_db: The site's uncertainty. Without it, 3 dB is assumed.
        sheet: The name of a workbook's sheet, where several hold a table.

    Returns:
        The report, with a result for each limit, the table of points, and all that was assumed.

    Raises:
        SettingError: A column or a figure is missing, unclear, out of range or in conflict with another.

    Example:
        >>> from pathlib import Path
        >>> from gmdss.lab import work_sheet
        >>> rows = [f"{azimuth},50" for azimuth in range(0, 360, 30)]
        >>> _ = Path("homer.csv").write_text("\n".join(["azimuth,PERP (mW)", *rows]))
        >>> median = work_sheet("homer.csv").result("perp_median")
        >>> median.value, median.limit.unit, median.verdict
        (16.99, 'dBm', 'pass')
    """
    rules = rules_of(standard)
    sense = _checked_sense(sense)
    if distance_m is not None and horizontal_distance_m is not None:
        raise SettingError("give --distance or --horizontal-distance, not both")
    site_db = ANTENNA_UNCERTAINTY_DB if uncertainty_db is None else uncertainty_db
    check_range("uncertainty", site_db, 0, _MOST_UNCERTAINTY_DB, "dB")
    site = Site(
        distance_m, horizontal_distance_m, antenna_factor_db, cable_loss_db, power_dbm, dipole_upright, unit
    )
    inputs = Inputs(read_sheet(Path(path), sheet), site)
    report = Report(standard.lower(), f"{rules.name}: radiated power")
    is_named_homer = homer or _has_peak_heading(inputs.sheet)
    if is_named_homer or not inputs.has("elevation"):
        _work_homer(report, rules, inputs, site_db, is_named_homer)
        if sense:
            report.notes.append("--sense is not used: a homer's polarisation has no sense")
    else:
        _work_beacon(report, rules, inputs, site_db, sense)
    _state_inputs(report, inputs, site_db, is_declared=uncertainty_db is not None)
    return report


def _checked_sense(sense: str | None) -> str | None:
    if sense and sense.lower() not in ("rhcp", "lhcp"):
        raise SettingError(f"the sense is rhcp or lhcp, not {sense!r}")
    return sense.lower() if sense else None


def _has_peak_heading(sheet: Sheet) -> bool:
    headings = [sheet.columns[key].heading for key in ("eirp", "erp") if key in sheet.columns]
    return any(heading.lower().startswith("p") for heading in headings)


def _work_beacon(
    report: Report, rules: Rules, inputs: Inputs, uncertainty_db: float, sense: str | None
) -> None:
    limits = rules.beacon
    points = _distinct(report, inputs, read_points(inputs, "EIRP", is_homer=False, is_vertical_only=False))
    report.results = beacon.judge_beacon(limits, points, uncertainty_db, sense)
    report.plots = plots.beacon_plots(limits, points)
    report.tables["points"] = [_row(point, {"eirp_dbm": point.eirp_dbm}) for point in points]
    report.untested = limits.untested
    report.deviations = (*limits.deviations, *_site_deviations(rules, inputs))
    report.notes += _beacon_notes(points)
    if sense:
        inputs.facts["Sense"] = f"{sense.upper()} (--sense)"
    ranges_m = {point.range_m for point in points}
    if len(ranges_m) == 1 and None not in ranges_m and len(grid.rings(points)) > 1:
        inputs.assumptions.append(
            "the range is the same at every elevation (for a straight mast give --horizontal-distance)"
        )


def _site_deviations(rules: Rules, inputs: Inputs) -> list[str]:
    site = inputs.site
    deviations = []
    if site.distance_m is not None or site.horizontal_distance_m not in (None, _MAST_DISTANCE_M):
        deviations.append(f"{rules.mast_clause}: the range is not that of a mast at {_MAST_DISTANCE_M:g} m")
    if site.dipole_upright:
        deviations.append(f"{rules.mast_clause}: the polarisation is found from Vv after its correction by P")
    return deviations


def _beacon_notes(points: Sequence[Point]) -> list[str]:
    notes: list[str] = []
    outside = len(points) - len(beacon.eirp_region(points))
    at_ends = len(points) - outside - len(beacon.antenna_region(points))
    low, high = f"{beacon.LOWEST_DEG}°", f"{beacon.HIGHEST_DEG}°"
    if outside:
        notes.append(f"points outside {low} to {high} of elevation are not judged: {outside}")
    if at_ends:
        notes.append(f"points at {low} or {high} of elevation count for the EIRP alone: {at_ends}")
    if len(grid.rings(points)) == 1 and _median_dbm(points) < _HOMER_OR_BEACON_DBM:
        notes.append("judged as a 406 MHz antenna; if these are the homer's points, give --homer")
    return notes


def _work_homer(report: Report, rules: Rules, inputs: Inputs, uncertainty_db: float, is_named: bool) -> None:
    limits = rules.homer
    rows = read_points(inputs, limits.quantity, is_homer=True, is_vertical_only=bool(limits.polarisation))
    points = _distinct(report, inputs, rows)
    if not is_named and _median_dbm(points) > _HOMER_OR_BEACON_DBM:
        raise SettingError(
            f"{inputs.sheet.name} has no elevations, like a homer's table, but the levels of a 406 MHz "
            "antenna: add a column elevation, or give --homer"
        )
    if not is_named:
        inputs.assumptions.append("a table without elevations is the homer's")
    if not inputs.has("elevation"):
        inputs.assumptions.append("all points lie at one elevation between 5° and 20°")
    report.results = judge_homer(rules, points, uncertainty_db, inputs.has("elevation"))
    report.plots = [plots.homer_plot(limits, points)]
    for point in points:
        levels_dbm = {"perp_dbm": point.level_dbm("ERP"), "eirp_dbm": point.eirp_dbm}
        report.tables.setdefault("points", []).append(_row(point, levels_dbm))
    _qualify_homer(report, rules, points)


def _qualify_homer(report: Report, rules: Rules, points: Sequence[Point]) -> None:
    limits = rules.homer
    report.untested = limits.untested
    if limits.polarisation and points[0].v_over_h_db is None:
        report.untested = (f"{limits.polarisation.clause}: that the field is vertical", *limits.untested)
    elif limits.polarisation:
        report.deviations = (
            f"{limits.polarisation.clause} gives no figure: vertical is taken as Vv "
            f"{rules.beacon.linear_from_db:g} dB over Vh",
        )
    if between := len(points) - len(grid.twelve_steps(points)[0]):
        report.notes.append(f"points between the steps of 30° are left out of the 12: {between}")
    if any(point.range_m is not None and point.range_m < limits.least_range_m for point in points):
        report.reservations.append(f"the method asks for a range of {limits.least_range_m:g} m or more")


def _median_dbm(points: Sequence[Point]) -> float:
    return statistics.median(point.eirp_dbm for point in points)


def _distinct(report: Report, inputs: Inputs, rows: Sequence[Point]) -> list[Point]:
    points, closings = grid.distinct(inputs.sheet.name, rows)
    if not closings:
        return points
    inputs.assumptions.append("a row that closes the circle is a check, and no further point")
    gap_db, first = max(((abs(a.eirp_dbm - b.eirp_dbm), a) for a, b in closings), key=lambda pair: pair[0])
    if round(gap_db, 2) > _MOST_CLOSING_DB:
        report.reservations.append(
            f"{grid.place_text(first)} reads {gap_db:.1f} dB differently after a whole turn: find what "
            "drifted, and measure that turn again"
        )
    return points


def _row(point: Point, levels_dbm: dict[str, float]) -> dict[str, float]:
    row = {"elevation": point.elevation_deg, "azimuth": point.azimuth_deg}
    row |= {name: round(level, 2) for name, level in levels_dbm.items()}
    for name, value, digits in (
        ("gain_dbi", point.gain_dbi, 2),
        ("v_over_h_db", point.v_over_h_db, 1),
        ("range_m", point.range_m, 3),
    ):
        if value is not None:
            row[name] = round(value, digits)
    return row


def _state_inputs(report: Report, inputs: Inputs, uncertainty_db: float, is_declared: bool) -> None:
    sheet = inputs.sheet
    report.facts["Table"] = f"{sheet.name}, {len(report.tables['points'])} points"
    report.facts["Table SHA-256"] = sheet.sha256
    report.facts |= inputs.facts
    if inputs.unused_headings:
        report.facts["Columns not used"] = ", ".join(map(repr, inputs.unused_headings))
    if sheet.unused_titles:
        report.facts["Rows not used"] = ", ".join(map(repr, sheet.unused_titles))
    source = "--uncertainty" if is_declared else "assumed: give the site's own with --uncertainty"
    report.facts["Site uncertainty"] = f"±{uncertainty_db:g} dB ({source})"
    assumptions = list(inputs.assumptions)
    if any(result.limit.unit == "dB" for result in report.results):
        assumptions.append("the site's error cancels in a difference of two levels")
    if assumptions:
        report.facts["Assumptions"] = "; ".join(assumptions)
