"""The antenna sheet of ETS 300 066 clause 11, and the homer's 12 points of clause 10.3.5."""

import math
import os
import re
import statistics
from collections import Counter
from pathlib import Path
from typing import Any

from ..dsp.estimates import Estimate
from ..flowgraphs.errors import SettingError, check_range
from ..sdr.tables import Column, read_table
from .results import Limit, Plot, Report, Result, Trace, judge, limit_lines, not_measured

_COLUMNS = {
    "azimuth": r"az|az[iy]mut\w*|phi",
    "elevation": r"el|elev\w*",
    "vertical": r"v ?v|v|vert\w*|v ?vert\w*|u ?v",
    "horizontal": r"v ?h|h|hor\w*|v ?hor\w*|u ?h",
    "power": r"perp|eirp|e i r p|erp|power",
    "antenna_factor": r"af|afc|af c|antenna factor",
    "cable_loss": r"lc|l c|cable loss|loss",
    "distance": r"r|dist\w*",
}
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6}
_WATTS = {"w": 1e3, "mw": 1.0}
_UNCERTAINTY_DB = 3.0
_FIVE_WATTS_DBM = 10 * math.log10(5000)
_DIPOLE_DBI = 2.15
_EIRP = Limit(
    "eirp", "EIRP", "dBm", round(_FIVE_WATTS_DBM - 5, 2), round(_FIVE_WATTS_DBM + 6, 2), 3, "11.2.3"
)
_GAIN = Limit("antenna_gain", "Share with a gain of -3 to +4 dBi", "", 0.9, None, None, "11.3.3")
_VARIATION = Limit("gain_variation", "Gain variation in azimuth", "dB", None, 3, None, "11.3.3")
_POLARISATION = Limit(
    "polarisation",
    "Polarisation: vertical over horizontal",
    "dB",
    None,
    None,
    None,
    "11.3.3",
    wording="linear or RHCP",
)
_PERP = Limit("perp_median", "Median peak ERP", "dBm", round(10 * math.log10(25), 2), 20, 3, "10.3.5.3")
_PERP_RATIO = Limit("perp_ratio", "Spread of the 11 highest", "dB", None, 6, None, "10.3.5.3")


def _in_decibels(
    column: Column, linear: dict[str, float], per_decade: int, default_unit: str | None
) -> list[float]:
    """dBV for a voltage, and dBm for a power."""
    unit = (column.unit or default_unit or "").lower().replace("µ", "u").replace("μ", "u").replace(" ", "")
    # A voltage given as a power is across 50 ohm.
    offsets = {f"db{name}": per_decade * math.log10(factor) for name, factor in linear.items()} | {
        "dbm": -13.01 * (per_decade == 20)
    }
    if unit in offsets:
        for value in column.values:
            check_range(column.heading, value, -300, 300, unit)
        return [value + offsets[unit] for value in column.values]
    if unit not in linear:
        raise SettingError(
            f"the column {column.heading!r} needs a unit in its heading, or --unit: "
            f"{', '.join([*linear, *offsets])}"
        )
    for value in column.values:
        check_range(column.heading, value, 0, 1e12, unit)
    return [per_decade * math.log10(max(value * linear[unit], 1e-15)) for value in column.values]


def work_sheet(
    path: str | os.PathLike[str],
    *,
    distance_m: float | None = None,
    antenna_factor_db: float | None = None,
    cable_loss_db: float | None = None,
    power_dbm: float | None = None,
    homer: bool = False,
    sense: str | None = None,
    unit: str | None = None,
    uncertainty_db: float = _UNCERTAINTY_DB,
) -> Report:
    """Each row has an azimuth, an elevation, and two voltages or a power. Columns may replace settings."""
    columns, name = read_table(Path(path), _COLUMNS), Path(path).name
    check_range("uncertainty", uncertainty_db, 0, 30, "dB")
    homer = (
        homer
        or "elevation" not in columns
        or bool(re.search("perp", columns["power"].heading, re.I) if "power" in columns else 0)
    )
    if "azimuth" not in columns or not (
        "power" in columns
        or {"vertical", "horizontal"} <= columns.keys()
        or (homer and "vertical" in columns)
    ):
        raise SettingError(
            f"{name} needs the columns azimuth, elevation, Vv and Vh; or for a homer azimuth and PERP"
        )
    count = len(columns["azimuth"].values)

    def setting(
        key: str, given: float | None, low: float, high: float, default: float | None = None
    ) -> list[float]:
        values = (
            [given] * count
            if given is not None
            else columns[key].values
            if key in columns
            else [default] * count
        )
        if None in values:
            raise SettingError(f"give --{key.replace('_', '-')}, or a column for it")
        for value in values:
            check_range(key.replace("_", " "), value or 0, low, high)
        return [value or 0 for value in values]

    ratios: list[float] = []
    if "vertical" in columns and ("horizontal" in columns or "power" not in columns):
        vertical = _in_decibels(columns["vertical"], _VOLTS, 20, unit)
        horizontal = (
            _in_decibels(columns["horizontal"], _VOLTS, 20, unit)
            if "horizontal" in columns
            else [-300.0] * count
        )
        ratios = [min(max(v - h, -99), 99) for v, h in zip(vertical, horizontal, strict=True)]
        corrections = zip(
            setting("antenna_factor", antenna_factor_db, -50, 100),
            setting("cable_loss", cable_loss_db, -100, 200, 0),
            setting("distance", distance_m, 0.1, 1e4),
            strict=True,
        )
        # EIRP = (E R)^2 / 30
        levels = [
            10 * math.log10(10 ** (v / 10) + 10 ** (h / 10))
            + factor
            + loss
            + 10 * math.log10(1000 * metres**2 / 30)
            - _DIPOLE_DBI * homer
            for v, h, (factor, loss, metres) in zip(vertical, horizontal, corrections, strict=True)
        ]
    else:
        levels = _in_decibels(columns["power"], _WATTS, 10, unit)
    elevations = columns["elevation"].values if "elevation" in columns else [0.0] * count
    points: dict[tuple[float, float], dict[str, Any]] = {}
    for n, (azimuth, elevation) in enumerate(zip(columns["azimuth"].values, elevations, strict=True)):
        check_range("azimuth", azimuth, -360, 360)
        check_range("elevation", elevation, -90, 90)
        row = {
            "elevation": elevation,
            "azimuth": azimuth,
            "perp_dbm" if homer else "eirp_dbm": round(levels[n], 2),
        }
        row |= {"gain_dbi": round(levels[n] - power_dbm, 2)} if power_dbm is not None else {}
        if (elevation, azimuth) in points:
            raise SettingError(f"{name} has azimuth {azimuth:g} at elevation {elevation:g} twice")
        points[elevation, azimuth] = row | ({"v_over_h_db": round(ratios[n], 1)} if ratios else {})
    # 360 degrees closes the circle, and is no further point.
    rows = [
        row
        for (elevation, azimuth), row in sorted(points.items())
        if not (azimuth == 360 and (elevation, 0) in points)
    ]
    report = Report(
        "ets-300-066",
        "ETS 300 066: radiated power",
        facts={"Table": f"{name}, {len(rows)} points"},
        tables={"points": rows},
    )
    report.untested = (
        "11.3.3: the standing wave ratio",
        "all clauses but 10.3.5.3" if homer else "all clauses but 11",
    )
    report.notes.append(f"the site's uncertainty is taken as {uncertainty_db:g} dB")
    (_homer if homer else _beacon)(report, rows, uncertainty_db, sense)
    return report


def _homer(report: Report, rows: list[dict[str, Any]], uncertainty_db: float, sense: str | None) -> None:
    levels = sorted((row["perp_dbm"] for row in rows), reverse=True)
    doubt = f"the standard asks for 12 points at one elevation, not {len(rows)}" * (len(rows) != 12)
    median = 10 * math.log10(statistics.median(10 ** (level / 10) for level in levels))
    report.results += [
        judge(
            "homer",
            _PERP,
            [Estimate(median, uncertainty_db)],
            doubt=doubt,
            note=f"{10 ** (median / 10):.3g} mW",
            cure="improve the site",
        ),
        judge("homer", _PERP_RATIO, [Estimate(levels[0] - levels[:11][-1])], doubt=doubt),
    ]
    azimuths = [row["azimuth"] for row in rows]
    traces = (
        Trace("PERP", azimuths, [row["perp_dbm"] for row in rows], "points"),
        *limit_lines(azimuths, _PERP.low, _PERP.high),
    )
    report.plots.append(Plot("Peak effective radiated power", "azimuth (degrees)", "PERP (dBm)", traces))


def _beacon(report: Report, rows: list[dict[str, Any]], uncertainty_db: float, sense: str | None) -> None:
    rows = [row for row in rows if 5 <= row["elevation"] <= 60]
    if not rows:
        raise SettingError("no row lies between 5 and 60 degrees of elevation")
    rings = {
        ring: [row for row in rows if round(row["elevation"], -1) == ring]
        for ring in sorted({round(row["elevation"], -1) for row in rows})
    }
    is_whole = all(len(rings.get(ring, ())) >= 12 for ring in (10, 20, 30, 40, 50))
    doubt = "the standard asks for 12 azimuths at each of 10, 20, 30, 40 and 50 degrees" * (not is_whole)
    levels = [row["eirp_dbm"] for row in rows]
    report.results.append(
        judge(
            "beacon",
            _EIRP,
            [Estimate(level, uncertainty_db) for level in levels],
            doubt=doubt * all(map(_EIRP.holds, levels)),
            cure="improve the site",
        )
    )
    if "gain_dbi" in rows[0]:
        gains = [row["gain_dbi"] for row in rows]
        share = sum(-3 <= gain <= 4 for gain in gains) / len(gains)
        report.results.append(
            judge(
                "beacon",
                _GAIN,
                [Estimate(share)],
                doubt=doubt,
                note=f"the gain is {min(gains):.1f} to {max(gains):.1f} dBi",
            )
        )
    else:
        report.results.append(not_measured("beacon", _GAIN, "give the transmitter's power with --power"))
    spreads = [
        max(row["eirp_dbm"] for row in ring) - min(row["eirp_dbm"] for row in ring) for ring in rings.values()
    ]
    report.results += [
        judge("beacon", _VARIATION, [Estimate(round(spread, 2)) for spread in spreads], doubt=doubt),
        _polarisation(rows, sense),
    ]
    traces = [
        Trace(f"{ring:g}°", [row["azimuth"] for row in part], [row["eirp_dbm"] for row in part])
        for ring, part in rings.items()
    ]
    report.plots.append(
        Plot(
            "EIRP at each elevation",
            "azimuth (degrees)",
            "EIRP (dBm)",
            (*traces, *limit_lines([row["azimuth"] for row in rows], _EIRP.low, _EIRP.high)),
        )
    )


def _polarisation(rows: list[dict[str, Any]], sense: str | None) -> Result:
    if "v_over_h_db" not in rows[0]:
        return not_measured("beacon", _POLARISATION, "needs the two voltages")
    ratios = [row["v_over_h_db"] for row in rows]
    kinds = Counter(
        "circular"
        if abs(ratio) <= 10
        else "vertical"
        if ratio >= 20
        else "horizontal"
        if ratio <= -20
        else "unclear"
        for ratio in ratios
    )
    kind, count = kinds.most_common(1)[0]
    doubt = "neither a factor of 10 apart nor within 10 dB at most points" * (
        kind == "unclear" or 2 * count <= len(rows)
    )
    if kind == "circular" and not sense and not doubt:
        doubt = "the voltages do not show the sense: find it with a circular antenna, and give --sense"
    fault = "left-hand" * (kind == "circular" and sense == "lhcp")
    note = f"{'linear, ' * (kind in ('vertical', 'horizontal'))}{kind} at {count} of {len(rows)} points"
    return judge(
        "beacon", _POLARISATION, [Estimate(ratio) for ratio in ratios], doubt=doubt, fault=fault, note=note
    )
