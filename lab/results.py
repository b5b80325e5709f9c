"""A measurement is a value, a unit, an uncertainty, a limit and its clause."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

from ..flowgraphs.common.events import SCHEMA

Verdict = Literal["pass", "fail", "inconclusive", "not-measured"]
VERDICTS: tuple[Verdict, ...] = ("pass", "fail", "inconclusive", "not-measured")
Overall = Literal["pass", "fail", "incomplete"]

# Chosen: more decimals than this only clutter a table.
_MOST_DECIMALS = 4
# Derived: a tenth of a hertz.
_MOST_MHZ_DECIMALS = 7
# Derived: a smaller value would show as zero, so it gets an exponent.
_LEAST_PLAIN_VALUE = 1e-4


class Method(StrEnum):
    """Which readings a clause holds to its limit."""

    EACH = "each reading"
    EXTREMES = "the extremes within each burst"
    FIRST_15_BITS = "the first 15 bits of each burst"
    ANY_TIME = "at any time"
    THREE_PLACES = "the start, middle and end of a sweep"
    MEAN = "the mean"
    MEDIAN = "the median"
    MOST_POINTS = "90 % of the points"
    ELEVEN_HIGHEST = "the 11 highest"
    WINDOWS = "every window of 18 bursts"
    RULES = "field by field"


def display_unit(unit: str, size: float) -> tuple[float, str]:
    """The factor and unit that suit a value of this size."""
    if unit == "s" and 0 < abs(size) < 1:
        return (1e6, "µs") if abs(size) < 1e-3 else (1e3, "ms")
    return (1e-6, "MHz") if unit == "Hz" and abs(size) >= 1e6 else (1.0, unit)


@dataclass(frozen=True)
class Limit:
    id: str
    label: str
    unit: str
    low: float | None
    high: float | None
    most_uncertainty: float | None = None
    clause: str = ""
    wording: str = ""
    """In place of the range."""
    method: Method = Method.EACH
    least_count: int = 1
    """How many bursts or readings the clause asks for."""

    def holds(self, value: float) -> bool:
        return self.excess(value) <= 0

    def excess(self, value: float) -> float:
        """How far a value lies outside the limit. Inside, it is negative."""
        below = -math.inf if self.low is None else self.low - value
        above = -math.inf if self.high is None else value - self.high
        return max(below, above)

    @property
    def text(self) -> str:
        bounds = [bound for bound in (self.low, self.high) if bound is not None]
        if self.wording or not bounds:
            return self.wording or "none"
        factor, unit = display_unit(self.unit, max(map(abs, bounds)))
        text = f"{' to '.join(f'{bound * factor:.9g}' for bound in bounds)} {unit}".strip()
        if self.high is None:
            return f"at least {text}"
        if self.low is None:
            return f"at most {text}"
        return text


@dataclass(frozen=True)
class Result:
    """One quantity: its value, its uncertainty, its limit and the verdict."""

    signal: str
    """Whose quantity it is."""
    limit: Limit
    """Has `label`, `unit`, `low`, `high`, `most_uncertainty`, `clause`, and `text` for people."""
    verdict: Verdict
    """"pass", "fail", "inconclusive" or "not-measured"."""
    value: float | None = None
    """None if it could not be measured."""
    uncertainty: float | None = None
    """Of the value, at 95 %."""
    least: float | None = None
    """The lowest single reading."""
    most: float | None = None
    """The highest single reading."""
    count: int = 0
    """How many readings there were."""
    note: str = ""
    """What a reader must know, such as why there is no verdict."""
    unit: str | None = None
    """Where it is not the limit's."""
    is_complete: bool = True
    """False where the verdict rests on less evidence than the clause asks for. The note says what lacks."""

    @property
    def id(self) -> str:
        """The quantity's name for programs, such as "bit_rate"."""
        return self.limit.id

    @property
    def is_settled(self) -> bool:
        """Whether nothing more needs to be measured. A value for which there is no limit needs no verdict."""
        if self.verdict == "not-measured":
            return self.limit.low is None and self.limit.high is None and self.value is not None
        return self.verdict == "fail" or (self.verdict == "pass" and self.is_complete)

    def as_dict(self) -> dict[str, object]:
        """Its object in `--json`."""
        return {
            "id": self.id,
            "signal": self.signal,
            "label": self.limit.label,
            "value": self.value,
            "unit": self.unit or self.limit.unit,
            "uncertainty": self.uncertainty,
            "min": self.least,
            "max": self.most,
            "count": self.count,
            "limit": self.limit.text,
            "limit_low": self.limit.low,
            "limit_high": self.limit.high,
            "allowed_uncertainty": self.limit.most_uncertainty,
            "clause": self.limit.clause,
            "verdict": self.verdict,
            "note": self.note,
            "method": str(self.limit.method),
            "complete": self.is_settled,
        }

    def texts(self) -> tuple[str, str]:
        """The value with its uncertainty, to as many digits as that allows; and the range."""
        if self.value is None:
            return "", ""
        factor, unit = display_unit(self.unit or self.limit.unit, self.value)
        uncertainty = (self.uncertainty or 0) * factor
        if 0 < max(abs(self.value), uncertainty) * factor < _LEAST_PLAIN_VALUE:
            form, error = ".2e", f"{uncertainty:.1e}"
        elif uncertainty:
            decimals = _decimals(uncertainty, unit)
            form = f".{decimals}f"
            error = format(max(uncertainty, 10.0**-decimals), form)
        else:
            form, error = ".6g", ""
        value = format(self.value * factor, form)
        if uncertainty:
            value += f" ± {error}"
        value = f"{value} {unit}".strip()
        ends = [format(end * factor, form) for end in (self.least, self.most) if end is not None]
        return value, " to ".join(ends) if len(set(ends)) == 2 else ""


def _decimals(uncertainty: float, unit: str) -> int:
    """Enough for two digits of the uncertainty."""
    most = _MOST_MHZ_DECIMALS if unit == "MHz" else _MOST_DECIMALS
    return min(max(1 - math.floor(math.log10(uncertainty)), 0), most)


def not_measured(signal: str, limit: Limit, reason: str) -> Result:
    return Result(signal, limit, "not-measured", note=reason)


@dataclass(frozen=True)
class Trace:
    label: str
    x: Any
    y: Any
    style: Literal["line", "points", "limit"] = "line"


@dataclass(frozen=True)
class Plot:
    """Drawn by the HTML report and by the scope."""

    title: str
    x_label: str
    y_label: str
    traces: tuple[Trace, ...]
    y_range: tuple[float, float] | None = None
    marks: tuple[tuple[float, str], ...] = ()
    """Named places along x."""
    log_y: bool = False


def limit_lines(x: Any, *levels: float | None) -> tuple[Trace, ...]:
    return tuple(
        Trace("limit", [min(x), max(x)], [level, level], "limit") for level in levels if level is not None
    )


@dataclass
class Report:
    """What a measurement, a site's readings or a receiver test came to."""

    standard: str
    """Its key in `STANDARDS`; empty if there is none."""
    title: str
    """For people."""
    results: list[Result] = field(default_factory=list)
    """One for each quantity."""
    facts: dict[str, str] = field(default_factory=dict)
    """The device, the bench and the input."""
    notes: list[str] = field(default_factory=list)
    """What a reader must know of the whole."""
    plots: list[Plot] = field(default_factory=list)
    """For `html_page` and the scope."""
    untested: tuple[str, ...] = ()
    """Clauses that this report does not cover."""
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    """Rows of further figures, such as one for each burst, by title."""
    deviations: tuple[str, ...] = ()
    """Where the method differs from the standard's text."""
    reservations: list[str] = field(default_factory=list)
    """What keeps the whole from passing, though no single result shows it."""

    @property
    def failed(self) -> bool:
        """Whether any result fails."""
        return any(result.verdict == "fail" for result in self.results)

    @property
    def overall(self) -> Overall:
        """ "pass", "fail" or "incomplete". For a pass, every result passes on all the evidence asked for."""
        if self.failed:
            return "fail"
        is_settled = all(result.is_settled for result in self.results)
        has_pass = any(result.verdict == "pass" for result in self.results)
        return "pass" if has_pass and is_settled and not self.reservations else "incomplete"

    @property
    def overall_text(self) -> str:
        """The overall verdict, with the counts behind it."""
        text = f"Overall: {self.overall} ({self.summary_text})"
        short = sum(result.verdict == "pass" and not result.is_complete for result in self.results)
        if short:
            text += f". {short} of the passes rest on less evidence than the standard asks for"
        return text

    @property
    def summary(self) -> dict[str, int]:
        """How many results have each verdict."""
        return {verdict: sum(result.verdict == verdict for result in self.results) for verdict in VERDICTS}

    @property
    def summary_text(self) -> str:
        """The same in words."""
        return ", ".join(f"{count} {verdict.replace('-', ' ')}" for verdict, count in self.summary.items())

    def result(self, id: str, signal: str | None = None) -> Result:
        """The result with this `id`, of any signal or of the one named. Raises KeyError."""
        for result in self.results:
            if result.id == id and signal in (None, result.signal):
                return result
        raise KeyError(id)

    def as_dict(self) -> dict[str, object]:
        """The object that `--json` prints."""
        return {
            "schema": SCHEMA,
            "standard": self.standard,
            "title": self.title,
            "overall": self.overall,
            "summary": self.summary,
            "results": [result.as_dict() for result in self.results],
            "facts": self.facts,
            "notes": self.notes,
            "untested": list(self.untested),
            "deviations": list(self.deviations),
            "reservations": self.reservations,
            "tables": self.tables,
        }
