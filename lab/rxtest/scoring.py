"""The symbol error rate of TCN 68-201 clause 4.4."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from ...codec.dsc import DscCall, parse_sentence, sentences
from ...codec.dsc.framing import LOST
from .stimuli import PAD_S, Expected
from .subjects import Heard

MOST_SYMBOL_ERROR_RATE = 1e-2


def wilson(share: float, count: float) -> tuple[float, float]:
    """The 95 % interval of a share."""
    weight = 3.84 / max(count, 1e-9)
    half = math.sqrt(weight * (share * (1 - share) + weight / 4))
    return max((share + weight / 2 - half) / (1 + weight), 0.0), min(
        (share + weight / 2 + half) / (1 + weight), 1.0
    )


@dataclass
class Tally:
    calls: int = 0
    symbols: int = 0
    errors: int = 0
    exact: int = 0

    @property
    def rate(self) -> float:
        return self.errors / max(self.symbols, 1)

    @property
    def interval(self) -> tuple[float, float]:
        """A lost call loses all its symbols, so only the calls count as independent."""
        return wilson(self.rate, self.calls)


@dataclass
class Score:
    cases: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    false_calls: int = 0
    """Reported as good, but not sent so."""

    @property
    def worst(self) -> tuple[str, Tally]:
        return max(self.cases.items(), key=lambda pair: pair[1].rate)

    def add(self, expected: tuple[Expected, ...], heard: list[Heard]) -> None:
        calls = [each for each in heard if isinstance(each.get("symbols"), list)]
        pairs = sorted(
            (_errors(sent, call), n, m)
            for n, sent in enumerate(expected)
            for m, call in enumerate(calls)
            if _is_near(sent, call)
        )
        matched: dict[int, tuple[int, int]] = {}
        taken: set[int] = set()
        for (errors, count), n, m in pairs:
            if n not in matched and m not in taken:
                matched[n] = errors, count
                taken.add(m)
                self.false_calls += calls[m].get("ecc_ok") is not False and bool(
                    errors or not expected[n].fields["ecc_ok"]
                )
        # The same call twice is no false one.
        repeats = {m for (errors, _), n, m in pairs if not errors}
        self.false_calls += sum(
            call.get("ecc_ok") is not False for m, call in enumerate(calls) if m not in taken | repeats
        )
        for n, sent in enumerate(expected):
            tally, (errors, count) = (
                self.cases[sent.case],
                matched.get(n, (len(sent.fields["symbols"]) - 1,) * 2),
            )
            tally.calls, tally.symbols, tally.errors, tally.exact = (
                tally.calls + 1,
                tally.symbols + count,
                tally.errors + errors,
                tally.exact + (not errors),
            )


def _is_near(sent: Expected, call: Heard) -> bool:
    time_s = call.get("time_s")
    return not isinstance(time_s, int | float) or -3 < time_s - PAD_S - sent.time_s < 12


def _errors(sent: Expected, call: Heard) -> tuple[int, int]:
    """Wrong information symbols, and all: those before the ECC, or those that a sentence carries."""
    wanted = sent.fields["symbols"]
    if call.get("is_sentence") and (lines := sentences(DscCall(tuple(wanted)))):
        wanted = parse_sentence(lines[0]).symbols
    got = [*call["symbols"], *[LOST] * len(wanted)]
    marks = [symbol != got[n] for n, symbol in enumerate(wanted[:-1]) if symbol != LOST]
    return sum(marks), len(marks)
