"""Runs the DSC tests on a receiver."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ..results import Limit, Plot, Report, Result, Trace, limit_lines, not_measured
from .annex_a import calls_for
from .dsc_stimuli import Builder
from .dsc_tests import LEVEL_TESTS, LevelTest, other_limits
from .scoring import MOST_SYMBOL_ERROR_RATE, Score, Tally, wilson
from .stimuli import Stimulus
from .subjects import Subject, Unmakeable

_SEARCH_DB = 32.0
_SCANNING_CALLS = 200


def _interval_text(tally: Tally) -> str:
    return "symbol error rate {:.2g} ({:.2g} to {:.2g})".format(tally.rate, *tally.interval)


class Procedures:
    def __init__(
        self,
        builder: Builder,
        count: int,
        is_quick: bool,
        for_iq: bool,
        for_audio: bool,
        equipment_class: str,
    ) -> None:
        self._builder, self._count, self._is_quick, self._is_audio = builder, count, is_quick, not for_iq
        self._signal, self._annex = (
            f"dsc-{builder.band}",
            calls_for(builder.band, equipment_class, builder.mmsi),
        )
        self._level_tests = {test.limit.id: test for test in LEVEL_TESTS[builder.band] if for_iq}
        limits = [
            *(test.limit for test in self._level_tests.values()),
            *other_limits(builder.band, for_iq, for_audio),
        ]
        self.limits = {limit.id: limit for limit in limits}
        self._false_calls = 0

    def stimuli(self, name: str, allows_distress: bool = True) -> Iterator[Stimulus]:
        """Those that decide the verdict."""
        builder, count = self._builder, self._count
        if test := self._level_tests.get(name):
            return builder.at_level(test, self._limit_level(test), self._count_for(test))
        makers: dict[str, Callable[[], Iterator[Stimulus]]] = {
            "dynamic_range": lambda: builder.dynamic_range(count),
            "decoder_dynamic_range": lambda: builder.decoder_dynamic_range(count),
            "scanning": lambda: builder.scanning(
                count if self._is_quick else _SCANNING_CALLS, self._is_audio
            ),
            "call_types": lambda: builder.these(
                [call for call in self._annex if allows_distress or not call.is_alert], self._is_audio
            ),
            "error_check": lambda: builder.wrong_ecc(min(count, 10), self._is_audio),
        }
        return makers[name]()

    def run(self, name: str, subject: Subject, report: Report) -> Result:
        limit = self.limits[name]
        if subject.is_radio and name in ("scanning", "decoder_dynamic_range"):
            return not_measured(
                self._signal,
                limit,
                "one SDR cannot cover six bands at once"
                if name == "scanning"
                else "this needs an audio input",
            )
        try:
            score = self._score(subject, self.stimuli(name, subject.allows_distress))
        except Unmakeable as reason:
            return not_measured(self._signal, limit, str(reason))
        if name in self._level_tests:
            return self._search(self._level_tests[name], subject, score, report)
        return self._judge(limit, score, subject)

    def _score(self, subject: Subject, stimuli: Iterable[Stimulus]) -> Score:
        score = Score()
        for stimulus in stimuli:
            score.add(stimulus.expected, subject.hear(stimulus))
        self._false_calls += score.false_calls
        return score

    def _judge(self, limit: Limit, score: Score, subject: Subject) -> Result:
        tallies = score.cases
        if limit.id == "error_check":
            value, interval, count, note = (
                self._false_calls,
                None,
                tallies[""].calls,
                "from calls with a wrong ECC, and all the tests before",
            )
        elif limit.id == "call_types":
            missed = [name for name, tally in tallies.items() if tally.errors]
            value, interval, count = 1 - len(missed) / len(tallies), None, len(tallies)
            note = f"missed {'; '.join(missed[:4])}" * bool(missed)
            if not subject.allows_distress and not missed:
                return Result(
                    self._signal,
                    limit,
                    "inconclusive",
                    value,
                    count=count,
                    note="distress and urgency calls need --allow-distress",
                )
        elif limit.id == "scanning":
            tally = tallies["distress"]
            value, count, note = (
                tally.exact / tally.calls,
                tally.calls,
                "six frequencies of the 8 MHz band stand for the six bands" * (not self._is_audio),
            )
            interval = wilson(value, count)
        else:
            value, interval, count, note = tallies[""].rate, tallies[""].interval, tallies[""].calls, ""
        least, most = interval or (None, None)
        uncertainty = (interval[1] - interval[0]) / 2 if interval else None
        return Result(
            self._signal,
            limit,
            "pass" if limit.holds(value) else "fail",
            value,
            uncertainty,
            least,
            most,
            count,
            note,
        )

    @staticmethod
    def _limit_level(test: LevelTest) -> float:
        return float(test.limit.high or 0 if test.limit.low is None else test.limit.low)

    def _count_for(self, test: LevelTest) -> int:
        """The cases share the calls, and a wide stimulus is slow to make."""
        is_wide = test.rate_hz > (1e6 if self._builder.band == "vhf" else 100e3)
        return max(math.ceil(self._count / len(test.cases) / (1 + is_wide)), 1)

    def _search(self, test: LevelTest, subject: Subject, at_limit: Score, report: Report) -> Result:
        """The limit's level gives the verdict. Halving then finds where the rate reaches 1e-2."""
        start, harder = self._limit_level(test), -1 if test.limit.low is None else 1
        points = {start: at_limit.worst}
        passes = at_limit.worst[1].rate <= MOST_SYMBOL_ERROR_RATE
        good, bad = (start, start + harder * _SEARCH_DB) if passes else (start - harder * _SEARCH_DB, start)
        for _ in range(3 if self._is_quick else 5):
            level = (good + bad) / 2
            try:
                points[level] = self._score(
                    subject, self._builder.at_level(test, level, -(-self._count_for(test) // 3))
                ).worst
            except Unmakeable:
                good, bad = (good, level) if passes else (level, bad)
                continue
            good, bad = (level, bad) if points[level][1].rate <= MOST_SYMBOL_ERROR_RATE else (good, level)
        notes = [f"at the limit, {points[start][0]}: {_interval_text(points[start][1])}"]
        notes += ["it holds as far as it was tried"] * (bad not in points) + [
            "it fails as far back as it was tried"
        ] * (good not in points)
        notes += [test.note] * bool(
            test.note and not (subject.is_radio and test.limit.id == "intermodulation")
        )
        value = good if good in points else bad
        if harder < 0 and not subject.is_radio:
            bit_rate = 1200 if self._builder.band == "vhf" else 100
            notes.append(f"Eb/N0 = {value - self._builder.noise_dbuv - 10 * math.log10(bit_rate):.1f} dB")
        levels = sorted(points)
        rows = [
            {
                "test": test.limit.id,
                "level": level,
                "case": points[level][0],
                "calls": points[level][1].calls,
                "rate": round(points[level][1].rate, 4),
                **{
                    name: round(end, 4)
                    for name, end in zip(("low", "high"), points[level][1].interval, strict=True)
                },
            }
            for level in levels
        ]
        report.tables.setdefault("points", []).extend(rows)
        traces = (
            Trace("worst case", levels, [row["rate"] for row in rows]),
            Trace("95 % bound", levels, [row["high"] for row in rows], "points"),
            Trace("limit", [start] * 2, [0, 1], "limit"),
            *limit_lines(levels, MOST_SYMBOL_ERROR_RATE),
        )
        report.plots.append(
            Plot(test.limit.label, f"level ({test.limit.unit})", "symbol error rate", traces, (-0.03, 1.03))
        )
        result = Result(
            self._signal,
            test.limit,
            "pass" if passes else "fail",
            value,
            count=sum(tally.calls for tally in at_limit.cases.values()),
            note="; ".join(notes),
        )
        return (
            replace(result, uncertainty=abs(bad - good), least=min(good, bad), most=max(good, bad))
            if {good, bad} <= points.keys()
            else result
        )
