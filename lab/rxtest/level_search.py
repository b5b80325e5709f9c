"""Finds, by halving, the level at which the symbol error rate reaches 1e-2. It decides no verdict."""

from collections.abc import Callable
from dataclasses import dataclass

from ..results import Plot, Report, Trace, limit_lines
from .dsc_tests import LevelTest
from .rates import PLOTTED_SHARES, Rate
from .scoring import MOST_SYMBOL_ERROR_RATE
from .subjects import Unmakeable

# Chosen: a power of two, so that five halvings end on whole decibels.
_SEARCH_DB = 32.0

Point = tuple[str, Rate]
"""The worst case at a level, and its rate."""


@dataclass(frozen=True)
class Search:
    points: dict[float, Point]
    good: float | None
    """The hardest level that held."""
    bad: float | None
    """The easiest that did not."""

    @property
    def note(self) -> str:
        if self.bad is None:
            return "it holds as far as it was tried"
        return "it fails as far back as it was tried" if self.good is None else ""


def search(test: LevelTest, at_limit: Point, try_level: Callable[[float], Point], halvings: int) -> Search:
    """Away from the limit, on the side where the crossing lies. `try_level` may raise Unmakeable."""
    start = test.limit_level
    points = {start: at_limit}
    holds_at_limit = _holds(at_limit)
    is_upwards = holds_at_limit == test.is_harder_upwards
    near, far = start, start + (_SEARCH_DB if is_upwards else -_SEARCH_DB)
    for _ in range(halvings):
        level = (near + far) / 2
        try:
            points[level] = try_level(level)
        except Unmakeable:
            far = level
            continue
        if _holds(points[level]) == holds_at_limit:
            near = level
        else:
            far = level
    crossed = far if far in points else None
    return Search(points, near, crossed) if holds_at_limit else Search(points, crossed, near)


def _holds(point: Point) -> bool:
    return point[1].value <= MOST_SYMBOL_ERROR_RATE


def show(test: LevelTest, found: Search, report: Report) -> None:
    rows = [
        {
            "test": test.limit.id,
            "level": level,
            "case": case,
            "calls": rate.trials,
            "rate": round(rate.value, 4),
            "low": round(rate.lower, 4),
            "high": round(rate.upper, 4),
        }
        for level, (case, rate) in sorted(found.points.items())
    ]
    report.tables.setdefault("points", []).extend(rows)
    levels = sorted(found.points)
    traces = (
        Trace("worst case", levels, [row["rate"] for row in rows]),
        Trace("95 % bound", levels, [row["high"] for row in rows], "points"),
        Trace("limit", [test.limit_level] * 2, [0, 1], "limit"),
        *limit_lines(levels, MOST_SYMBOL_ERROR_RATE),
    )
    report.plots.append(
        Plot(test.limit.label, f"level ({test.limit.unit})", "symbol error rate", traces, PLOTTED_SHARES)
    )
