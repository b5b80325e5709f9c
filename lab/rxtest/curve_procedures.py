"""From curves to results. No standard sets limits here, so a receiver fails only if it is deaf or wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..results import Limit, Plot, Report, Result, Trace, limit_lines, not_measured
from .curves import RECIPES, Conditions, Point, point, stimuli
from .scoring import wilson
from .stimuli import Stimulus
from .subjects import Subject

_SHARE = 0.9
_MARGIN_DB = 4.0


def crossing(levels: Sequence[float], shares: Sequence[float]) -> float | None:
    """The level from which 90 % come out exact."""
    if shares[-1] < _SHARE:
        return None
    below = max((n for n, share in enumerate(shares) if share < _SHARE), default=None)
    if below is None:
        return levels[0]
    return levels[below] + (levels[below + 1] - levels[below]) * (_SHARE - shares[below]) / (
        shares[below + 1] - shares[below]
    )


class CurveProcedures:
    def __init__(self, signal: str, count: int, seed: int, audio: bool, fading: bool) -> None:
        self._signal, self._count, self._seed, self._recipe = signal, count, seed, (recipe := RECIPES[signal])
        self._conditions = Conditions(recipe.levels[-1], audio=audio, fading=fading)
        self._level_name = "C/N0" if recipe.bit_rate == 1 else "Eb/N0"
        limits = [
            Limit("sensitivity", f"{self._level_name} for 90 % exact", recipe.unit, None, recipe.levels[-1]),
            *[Limit("offset_range", "Offset held", "Hz", 0, None, wording="none")]
            * (not audio or signal == "dsc-hf"),
            *[Limit("drift_range", "Drift held", "Hz/s", 0, None, wording="none")] * bool(recipe.drifts_hz_s),
            Limit("wrong_messages", "Wrong messages", "", None, 0, wording="none"),
        ]
        self.limits = {limit.id: limit for limit in limits}
        self._wrong = self._total = 0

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
            yield from stimuli(self._signal, conditions, self._count, self._seed)

    def run(self, name: str, subject: Subject, report: Report) -> Result:
        limit = self.limits[name]
        if name == "wrong_messages":
            if not self._total:
                return not_measured(self._signal, limit, "it is counted in the other tests")
            return Result(
                self._signal, limit, "fail" if self._wrong else "pass", self._wrong, count=self._total
            )
        points: dict[float, Point] = {}
        for value, conditions in self._steps(name).items():
            points[value] = point(self._signal, conditions, self._count, subject, self._seed)
            self._wrong, self._total = self._wrong + points[value].wrong, self._total + points[value].sent
            if name == "sensitivity" and [each.share for each in points.values()][-2:] == [1, 1]:
                break
        steps, shares = list(points), [each.share for each in points.values()]
        lows, highs = zip(*(wilson(each.share, each.sent) for each in points.values()), strict=True)
        rows = zip(steps, points.values(), lows, highs, strict=True)
        report.tables.setdefault("points", []).extend(
            {"test": name, "at": step, **each._asdict(), "low": round(low, 3), "high": round(high, 3)}
            for step, each, low, high in rows
        )
        traces = (
            Trace("exact", steps, shares),
            Trace("95 % bounds", steps * 2, lows + highs, "points"),
            *limit_lines(steps, _SHARE),
        )
        axis = self._level_name if name == "sensitivity" else name.removesuffix("_range")
        report.plots.append(
            Plot(f"Against {axis}", f"{axis} ({limit.unit})", "share exact", traces, (-0.03, 1.03))
        )
        count = points[steps[0]].sent
        if name != "sensitivity":
            held = steps[: next((n for n, share in enumerate(shares) if share < _SHARE), len(steps))]
            note = (
                f"at {self._conditions.level_db:.1f} {self._recipe.unit}"
                + "; it holds as far as it was tried" * (held == steps)
            )
            return Result(
                self._signal,
                limit,
                "pass" if held else "fail",
                held[-1] if held else None,
                count=count,
                note=note,
            )
        if (level := crossing(steps, shares)) is None:
            return Result(self._signal, limit, "fail", count=count, note="under 90 % at every level")
        self._conditions = replace(self._conditions, level_db=round(level + _MARGIN_DB, 1))
        least, most = crossing(steps, highs) or level, crossing(steps, lows) or steps[-1]
        return Result(self._signal, limit, "pass", level, (most - least) / 2, least, most, count)
