"""The verdicts on the 406 MHz antenna's 60 positions."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ...flowgraphs.common.errors import SettingError
from ..judging.rule import joined
from ..results import Limit, Result, not_measured
from . import grid
from .evidence import Evidence
from .limits import BeaconLimits
from .points import Point
from .polarisation import linear_or_right_hand

# Degrees of elevation. The EIRP's region has its ends (ETS 11.2.1), and the antenna's has not (11.3.1).
LOWEST_DEG, HIGHEST_DEG = 5, 60
# Chosen: levels are judged as the table of points shows them.
_DIGITS = 2
# Chosen: so that 54 of 60 is 90 %, whatever the order of the sum.
_SHARE_DIGITS = 9
_UNEVEN = "points crowd in some directions, which turns the share: measure in equal steps"

_Levels = Sequence[tuple[Point, float]]


def eirp_region(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if LOWEST_DEG <= point.elevation_deg <= HIGHEST_DEG]


def antenna_region(points: Sequence[Point]) -> list[Point]:
    return [point for point in points if LOWEST_DEG < point.elevation_deg < HIGHEST_DEG]


def judge_beacon(
    limits: BeaconLimits, points: Sequence[Point], uncertainty_db: float, sense: str | None
) -> list[Result]:
    inner = antenna_region(points)
    if not inner:
        raise SettingError(f"no row lies between {LOWEST_DEG} and {HIGHEST_DEG} degrees of elevation")
    missing = grid.missing_positions(inner)
    evidence = Evidence("beacon", uncertainty_db, grid.lack_text(missing), len(missing))
    return [
        _eirp(limits, eirp_region(points), evidence),
        _gain(limits, inner, evidence),
        _variation(limits.variation, inner, evidence),
        linear_or_right_hand(limits.polarisation, inner, limits.linear_from_db, sense, evidence),
    ]


def _eirp(limits: BeaconLimits, points: Sequence[Point], evidence: Evidence) -> Result:
    levels = [(point, round(point.eirp_dbm, _DIGITS)) for point in points]
    if limits.eirp_share is None:
        return _at_every_point(limits.eirp, levels, evidence)
    return _at_most_points(limits.eirp, limits.eirp_share, levels, evidence)


def _gain(limits: BeaconLimits, points: Sequence[Point], evidence: Evidence) -> Result:
    levels = [(point, round(point.gain_dbi, _DIGITS)) for point in points if point.gain_dbi is not None]
    if not levels:
        reason = "give the transmitter's power with --power"
        return not_measured(evidence.signal, limits.gain_share or limits.gain, reason)
    if limits.gain_share is None or limits.gain_share.low is None:
        return _at_every_point(limits.gain, levels, evidence)
    result = _at_most_points(limits.gain, limits.gain_share.low, levels, evidence)
    share = statistics.fmean(limits.gain.holds(gain) for _, gain in levels)
    span = f"the gain is {result.least:.2f} to {result.most:.2f} dBi, each ± {evidence.uncertainty_db:g} dB"
    return replace(
        result,
        limit=limits.gain_share,
        value=share,
        uncertainty=0.0,
        least=share,
        most=share,
        note=joined(result.note, span),
    )


def _at_every_point(limit: Limit, levels: _Levels, evidence: Evidence) -> Result:
    return evidence.judge(limit, [level for _, level in levels], _outside_text(limit, levels))


def _at_most_points(limit: Limit, least_share: float, levels: _Levels, evidence: Evidence) -> Result:
    values = [level for _, level in levels]
    inside = [value for value in values if limit.holds(value)]
    note = _outside_text(limit, levels)
    shares = _best_shares(limit, levels, 0.0, evidence.missing_count)
    if len(inside) / len(values) >= least_share:
        result = evidence.judge(limit, inside, note, cannot_pass=_UNEVEN if min(shares) < least_share else "")
    elif max(shares) >= least_share:
        result = evidence.judge(limit, values, note, cannot_fail=evidence.lack or _UNEVEN)
    elif max(_best_shares(limit, levels, evidence.slack_db(limit), evidence.missing_count)) >= least_share:
        result = evidence.judge(limit, values, note, cannot_fail=evidence.too_uncertain(limit))
    else:
        result = evidence.judge(limit, values, note)
    return replace(result, least=min(values), most=max(values), count=len(values))


def _best_shares(limit: Limit, levels: _Levels, slack_db: float, missing_count: int) -> tuple[float, float]:
    """The share that holds if all that was not measured does: of the points, and of the positions."""
    around: dict[grid.Position, list[bool]] = defaultdict(list)
    for point, level in levels:
        around[grid.nearest_position(point)].append(limit.excess(level) > slack_db)
    of_points = 1 - sum(map(sum, around.values())) / (len(levels) + missing_count)
    of_positions = 1 - sum(map(statistics.fmean, around.values())) / grid.POSITION_COUNT
    return round(of_points, _SHARE_DIGITS), round(of_positions, _SHARE_DIGITS)


def _outside_text(limit: Limit, levels: _Levels) -> str:
    outside = [(point, level) for point, level in levels if not limit.holds(level)]
    if not outside:
        return ""
    point, level = max(outside, key=lambda pair: limit.excess(pair[1]))
    return (
        f"outside at {len(outside)} of {len(levels)} points, the worst being {level:.2f} {limit.unit} at "
        f"{grid.place_text(point)}"
    )


def _variation(limit: Limit, points: Sequence[Point], evidence: Evidence) -> Result:
    spreads_db: dict[float, float] = {}
    for elevation_deg, ring in grid.rings(points).items():
        levels = [point.eirp_dbm if point.gain_dbi is None else point.gain_dbi for point in ring]
        if len(levels) > 1:
            spreads_db[elevation_deg] = round(max(levels) - min(levels), _DIGITS)
    if not spreads_db:
        return not_measured(evidence.signal, limit, joined("no elevation has two azimuths", evidence.lack))
    worst_deg = max(spreads_db, key=spreads_db.__getitem__)
    result = evidence.judge(limit, spreads_db.values(), f"greatest at elevation {worst_deg:g}°")
    return replace(result, value=spreads_db[worst_deg])
