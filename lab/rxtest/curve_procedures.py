"""From curves to results. No standard sets limits here, so a receiver fails only if it is deaf or wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile

from ..results import Limit, Plot, Report, Result, Trace, limit_lines, not_measured
from .curves import Conditions, Point, point, stimuli
from .rates import PLOTTED_SHARES, Rate
from .recipes import RECIPES
from .sampling import Sampling
from .stimuli import Stimulus
from .subjects import Subject
from .wrong_messages import wrong_messages

# Chosen: the share of exact messages at which docs/performance.md states each sensitivity.
_SHARE = 0.9
_MOST_MISSED = 1 - _SHARE
# Chosen: offset and drift are tried this far above the sensitivity, where noise alone loses little.
_MARGIN_DB = 4.0


def crossing(levels: Sequence[float], shares: Sequence[float]) -> float | None:
    """The level from which 90 % come out exact."""
    if shares[-1] < _SHARE:
        return None
    below = max((n for n, share in enumerate(shares) if share < _SHARE), default=None)
    if below is None:
        return levels[0]
    level_step, share_step = levels[below + 1] - levels[below], shares[below + 1] - shares[below]
    return levels[below] + level_step * (_SHARE - shares[below]) / share_step


def _missed(each: Point) -> Rate:
    return Rate(each.sent - each.exact, each.sent)


def _share_bounds(points: dict[float, Point]) -> tuple[list[float], list[float]]:
    rates = [_missed(each) for each in points.values()]
    return [1 - rate.upper for rate in rates], [1 - rate.lower for rate in rates]


class CurveProcedures:
    def __init__(self, signal: str, sampling: Sampling, seed: int, audio: bool, fading: bool) -> None:
        self._signal, self._sampling, self._seed = signal, sampling, seed
        self._recipe = recipe = RECIPES[signal]
        self._conditions = Conditions(recipe.levels[-1], audio=audio, fading=fading)
        self._level_name = "C/N0" if recipe.bit_rate == 1 else "Eb/N0"
        limits = [
            Limit("sensitivity", f"{self._level_name} for 90 % exact", recipe.unit, None, recipe.levels[-1])
        ]
        if not audio or signal == "dsc-hf":
            limits.append(Limit("offset_range", "Offset held", "Hz", 0, None, wording="none"))
        if recipe.drifts_hz_s:
            limits.append(Limit("drift_range", "Drift held", "Hz/s", 0, None, wording="none"))
        limits.append(Limit("wrong_messages", "Wrong messages", "", None, 0, wording="none"))
        self.limits = {limit.id: limit for limit in limits}
        self._total = Point(0, 0, 0)

    def _steps(self, name: str) -> dict[float, Conditions]:
        recipe = self._recipe
        field, values = {
            "sensitivity": ("level_db", recipe.levels),
            "offset_range": ("offset_hz", recipe.offsets_hz),
            "drift_range": ("drift_hz_s", recipe.drifts_hz_s),
        }.get(name, ("", ()))
        still = {} if name == "sensitivity" else {"offset_hz": 0.0, "drift_hz_s": 0.0}
        return {value: replace(self._conditions, **still | {field: value}) for value in values}

    def stimuli(self, name: str) -> Iterator[Stimulus]:
        for conditions in self._steps(name).values():
            yield from stimuli(self._signal, conditions, self._sampling.count, self._seed)

    def run(self, name: str, subject: Subject, report: Report) -> list[Result]:
        limit, total = self.limits[name], self._total
        if name == "wrong_messages":
            if not total.sent:
                return [not_measured(self._signal, limit, "it is counted in the other tests")]
            return [wrong_messages(self._signal, limit, total.wrong, total.exact, total.sent)]
        steps = self._steps(name)
        points = self._curve(name, steps, subject)
        # The easiest step says whether the receiver hears at all: the strongest level, or no offset.
        easiest = max(points) if name == "sensitivity" else min(points)
        points[easiest] = self._settled(points[easiest], steps[easiest], subject)
        self._show(limit, points, report)
        result = self._sensitivity(limit, points) if name == "sensitivity" else self._range(limit, points)
        missed = _missed(points[easiest])
        note = "; ".join(filter(None, (result.note, missed.cure(_MOST_MISSED, "messages"))))
        return [replace(result, verdict=missed.verdict(_MOST_MISSED), count=missed.trials, note=note)]

    def reservations(self, names: list[str]) -> list[str]:
        """What the tests `names` showed, but none of them judges."""
        if not self._total.wrong or "wrong_messages" in names:
            return []
        return [f"wrong messages were shown ({self._total.wrong}): add wrong_messages to --only"]

    def _point(self, conditions: Conditions, count: int, subject: Subject, batch: int = 0) -> Point:
        found = point(self._signal, conditions, count, subject, self._seed, batch)
        self._total = self._total.plus(found)
        return found

    def _curve(self, name: str, steps: dict[float, Conditions], subject: Subject) -> dict[float, Point]:
        points: dict[float, Point] = {}
        for value, conditions in steps.items():
            points[value] = self._point(conditions, self._sampling.count, subject)
            if name == "sensitivity" and [each.share for each in points.values()][-2:] == [1, 1]:
                break
        return points

    def _settled(self, found: Point, conditions: Conditions, subject: Subject) -> Point:
        for batch, total in enumerate(self._sampling.later_totals, 1):
            if _missed(found).verdict(_MOST_MISSED) != "inconclusive":
                break
            found = found.plus(self._point(conditions, total - found.sent, subject, batch))
        return found

    def _show(self, limit: Limit, points: dict[float, Point], report: Report) -> None:
        steps = list(points)
        lows, highs = _share_bounds(points)
        report.tables.setdefault("points", []).extend(
            {"test": limit.id, "at": step, **each._asdict(), "low": round(low, 3), "high": round(high, 3)}
            for (step, each), low, high in zip(points.items(), lows, highs, strict=True)
        )
        traces = (
            Trace("exact", steps, [each.share for each in points.values()]),
            Trace("95 % bounds", steps * 2, lows + highs, "points"),
            *limit_lines(steps, _SHARE),
        )
        axis = self._level_name if limit.id == "sensitivity" else limit.id.removesuffix("_range")
        report.plots.append(
            Plot(f"Against {axis}", f"{axis} ({limit.unit})", "share exact", traces, PLOTTED_SHARES)
        )

    def _range(self, limit: Limit, points: dict[float, Point]) -> Result:
        """The value, still without a verdict."""
        held = list(takewhile(lambda step: points[step].share >= _SHARE, points))
        note = f"at {self._conditions.level_db:.1f} {self._recipe.unit}"
        if len(held) == len(points):
            note += "; it holds as far as it was tried"
        return Result(self._signal, limit, "inconclusive", held[-1] if held else None, note=note)

    def _sensitivity(self, limit: Limit, points: dict[float, Point]) -> Result:
        """The value, still without a verdict. It also sets the level of the tests that follow."""
        steps = list(points)
        lows, highs = _share_bounds(points)
        if (level := crossing(steps, [each.share for each in points.values()])) is None:
            return Result(self._signal, limit, "inconclusive", note="under 90 % at the strongest level")
        self._conditions = replace(self._conditions, level_db=round(level + _MARGIN_DB, 1))
        least, most = crossing(steps, highs) or level, crossing(steps, lows) or steps[-1]
        return Result(self._signal, limit, "inconclusive", level, (most - least) / 2, least, most)
