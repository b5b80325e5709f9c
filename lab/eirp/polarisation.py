"""The polarisation, as the two voltages show it."""

import statistics
from collections.abc import Sequence
from dataclasses import replace

from ..judging.rule import Terms, judge_faults
from ..results import Limit, Result, not_measured
from .evidence import Evidence
from .points import Point

# ETS 300 066 clause 11.3.2, TCN 68-198 clause 10.3.2, QCVN 108 clause 3.2.14.
_CIRCULAR_WITHIN_DB = 10.0
# Chosen: with twice as much power in the horizontal plane, no reading of the text makes a field vertical.
_MOSTLY_HORIZONTAL_DB = 3.0
_CROSS_POLAR_CURE = "check the dipole's alignment and the site's reflections, and measure the others again"


def ratios_db(points: Sequence[Point]) -> list[float]:
    return [round(point.v_over_h_db, 2) for point in points if point.v_over_h_db is not None]


def linear_or_right_hand(
    limit: Limit, points: Sequence[Point], linear_from_db: float, sense: str | None, evidence: Evidence
) -> Result:
    """The texts ask for the linear spacing at each point, and for the circular one at most."""
    ratios = ratios_db(points)
    if not ratios:
        return not_measured(evidence.signal, limit, "needs the columns Vv and Vh")
    linear = sum(abs(ratio) >= linear_from_db for ratio in ratios)
    circular = sum(abs(ratio) <= _CIRCULAR_WITHIN_DB for ratio in ratios)
    count = len(ratios)
    if linear == count:
        return _result(limit, ratios, evidence, f"linear, {_plane(ratios)} at {count} of {count} points")
    if 2 * circular <= count:
        doubt = (
            f"linear needs the voltages {linear_from_db:g} dB apart at every point, and circular within "
            f"{_CIRCULAR_WITHIN_DB:g} dB at most points: {_CROSS_POLAR_CURE}"
        )
        note = f"linear at {linear} and circular at {circular} of {count} points"
        return _result(limit, ratios, evidence, note, doubt=doubt)
    note = f"circular at {circular} of {count} points"
    if sense is None:
        doubt = "the voltages do not show the sense: find it with a circular antenna, and give --sense"
        return _result(limit, ratios, evidence, note, doubt=doubt)
    is_surely_circular = 2 * circular > count + evidence.missing_count
    fault = "left-hand" if sense == "lhcp" and is_surely_circular else ""
    return _result(limit, ratios, evidence, f"{note}, {sense.upper()} by --sense", fault=fault)


def vertical(limit: Limit, points: Sequence[Point], linear_from_db: float, evidence: Evidence) -> Result:
    """The clause gives no figure, so the antenna's own for a linear polarisation serves."""
    ratios = ratios_db(points)
    upright = sum(ratio >= linear_from_db for ratio in ratios)
    flat = sum(ratio <= -_MOSTLY_HORIZONTAL_DB for ratio in ratios)
    note = f"vertical at {upright} of {len(ratios)} points"
    if 2 * flat > len(ratios) + evidence.missing_count and not evidence.doubt:
        return _result(limit, ratios, evidence, note, fault=f"horizontal at {flat} points")
    doubt = ""
    if upright < len(ratios):
        doubt = f"vertical needs Vv {linear_from_db:g} dB over Vh at every point: {_CROSS_POLAR_CURE}"
    return _result(limit, ratios, evidence, note, doubt=doubt)


def _plane(ratios: list[float]) -> str:
    if min(ratios) > 0:
        return "vertical"
    return "horizontal" if max(ratios) < 0 else "in either plane"


def _result(
    limit: Limit, ratios: list[float], evidence: Evidence, note: str, fault: str = "", doubt: str = ""
) -> Result:
    faults = [fault] if fault else []
    doubts = list(filter(None, (evidence.doubt, doubt, evidence.lack)))
    terms = Terms(note=note, shortfall=evidence.lack)
    result = judge_faults(evidence.signal, limit, len(ratios), faults, doubts, terms)
    # The limit is no range, so beside a failure the ratio would look as if it held.
    value = None if faults else statistics.median_high(ratios)
    return replace(result, value=value, least=min(ratios), most=max(ratios))
