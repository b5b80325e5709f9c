"""The verdicts on the homer's 12 points."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..results import Limit, Result
from . import grid, polarisation
from .evidence import Evidence
from .limits import EXACT_DIGITS, Rules, dbm_of
from .points import Point

# ETS 300 066 clause 10.3.5.2, TCN 68-198 clause 9.3.5.2, QCVN 108 clause 3.2.19: the elevation of the turn.
_LOWEST_DEG, _HIGHEST_DEG = 5, 20
# Derived: the best that a point which was not measured could do for a weak homer, since all three standards
# end at 100 mW.
_MOST_HELP_MW = 100.0
# Chosen: the best that it could do for a strong one is no power, but the logarithm needs a little.
_LEAST_HELP_MW = 1e-9


def judge_homer(
    rules: Rules, points: Sequence[Point], uncertainty_db: float, has_elevations: bool
) -> list[Result]:
    limits = rules.homer
    steps, lacking_deg = grid.twelve_steps(points)
    doubt = _elevation_doubt(points) if has_elevations else ""
    evidence = Evidence("homer", uncertainty_db, _lack_text(lacking_deg), len(lacking_deg), doubt)
    levels_dbm = [point.level_dbm(limits.quantity) for point in steps]
    results: list[Result] = []
    if limits.median:
        results.append(_average(limits.median, statistics.median, levels_dbm, evidence))
    if limits.mean:
        results.append(_average(limits.mean, statistics.fmean, levels_dbm, evidence))
    if limits.ratio:
        results.append(_ratio(limits.ratio, levels_dbm, evidence))
    if limits.greatest:
        everywhere_dbm = [point.level_dbm(limits.quantity) for point in points]
        results.append(_greatest(limits.greatest, everywhere_dbm, evidence))
    if limits.polarisation and polarisation.ratios_db(steps):
        results.append(
            polarisation.vertical(limits.polarisation, steps, rules.beacon.linear_from_db, evidence)
        )
    return results


def _lack_text(lacking_deg: Sequence[float]) -> str:
    if not lacking_deg:
        return ""
    return (
        f"the table lacks {len(lacking_deg)} of the {len(grid.AZIMUTHS_DEG)} azimuths "
        f"(±{grid.TOLERANCE_DEG}°): measure {grid.angles_text(lacking_deg)}"
    )


def _elevation_doubt(points: Sequence[Point]) -> str:
    elevations_deg = [point.elevation_deg for point in points]
    low_deg, high_deg = min(elevations_deg), max(elevations_deg)
    cure = f"measure one turn at the elevation of greatest gain between {_LOWEST_DEG}° and {_HIGHEST_DEG}°"
    if grid.apart_deg(high_deg, low_deg) > 2 * grid.TOLERANCE_DEG or grid.repeats_an_azimuth(points):
        return f"the elevations run from {low_deg:g}° to {high_deg:g}°: {cure}"
    middle_deg = statistics.median(elevations_deg)
    if not _LOWEST_DEG <= middle_deg <= _HIGHEST_DEG:
        return f"the elevation is {middle_deg:g}°: {cure}"
    return ""


def _average(
    limit: Limit, average: Callable[[list[float]], float], levels_dbm: list[float], evidence: Evidence
) -> Result:
    """Of the powers in mW, as the limits are written."""
    powers_mw = [10 ** (level / 10) for level in levels_dbm]
    value_dbm = dbm_of(average(powers_mw))
    is_weak = limit.low is not None and value_dbm < limit.low
    help_mw = _MOST_HELP_MW if is_weak else _LEAST_HELP_MW
    best_dbm = dbm_of(average(powers_mw + [help_mw] * evidence.missing_count))
    bound_dbm = limit.low if is_weak else limit.high
    cannot_fail = evidence.lack
    if bound_dbm is not None:
        best_excess_db = bound_dbm - best_dbm if is_weak else best_dbm - bound_dbm
        cannot_fail = "" if best_excess_db > evidence.slack_db(limit) else evidence.lack
    note = _milliwatts_text(value_dbm)
    result = evidence.judge(limit, [_rounded(limit, value_dbm)], note, cannot_fail=cannot_fail)
    return replace(result, count=len(levels_dbm))


def _ratio(limit: Limit, levels_dbm: list[float], evidence: Evidence) -> Result:
    # The lowest is left out of fewer than 12 too, since it may be the lowest of all.
    highest_dbm = sorted(levels_dbm)[1:] or levels_dbm
    spread_db = round(highest_dbm[-1] - highest_dbm[0], EXACT_DIGITS)
    return replace(evidence.judge(limit, [_rounded(limit, spread_db)], ""), count=len(highest_dbm))


def _greatest(limit: Limit, levels_dbm: list[float], evidence: Evidence) -> Result:
    value_dbm = round(max(levels_dbm), EXACT_DIGITS)
    result = evidence.judge(limit, [_rounded(limit, value_dbm)], _milliwatts_text(value_dbm))
    return replace(result, count=len(levels_dbm))


def _rounded(limit: Limit, value: float) -> float:
    """To 0.01 dB, unless that would take it across the limit."""
    short = round(value, 2)
    return short if limit.holds(short) == limit.holds(value) else value


def _milliwatts_text(level_dbm: float) -> str:
    return f"{10 ** (level_dbm / 10):.4g} mW"
