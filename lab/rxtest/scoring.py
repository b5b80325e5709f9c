"""The symbol error rate of TCN 68-201 clause 4.4."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...codec.dsc import DscCall, parse_sentence, sentences
from ...codec.dsc.framing import LOST
from .rates import Rate
from .stimuli import PAD_S, Expected
from .subjects import Heard

# TCN 68-201: the limit of its tests of level.
MOST_SYMBOL_ERROR_RATE = 1e-2
# Chosen: a decoder may stamp a call anywhere from its first dot, 2 s early on MF/HF, to its end, 10 s late.
_EARLIEST_S, _LATEST_S = -3.0, 12.0
# Derived: a short beacon message is 28 hex digits, and the first 26 lie within its sync and first block.
_SHORT_DIGITS, _FIRST_BLOCK_DIGITS = 28, 26


class _Match(NamedTuple):
    """A report set against a call that was sent."""

    errors: int
    symbols: int
    sent: int
    heard: int


@dataclass
class Tally:
    calls: int = 0
    symbols: int = 0
    errors: int = 0
    shown: int = 0
    shown_loss: float = 0.0
    """The share of wrong symbols in each call that was shown, summed."""
    exact: int = 0
    flagged: int = 0
    """Exact, and marked as failing the ECC."""

    @property
    def good(self) -> int:
        return self.exact - self.flagged

    @property
    def error_rate(self) -> Rate:
        """A lost call loses all its symbols, so only the calls count as independent."""
        return Rate(self.shown_loss + (self.calls - self.shown), self.calls)

    @property
    def shown_error_rate(self) -> Rate:
        return Rate(self.shown_loss, self.shown)

    @property
    def miss_rate(self) -> Rate:
        return Rate(self.calls - self.exact, self.calls)

    def add_lost(self, symbols: int) -> None:
        self.calls += 1
        self.symbols += symbols
        self.errors += symbols

    def add_shown(self, errors: int, symbols: int, is_flagged: bool) -> None:
        self.calls += 1
        self.symbols += symbols
        self.errors += errors
        self.shown += 1
        self.shown_loss += errors / symbols
        if not errors:
            self.exact += 1
            self.flagged += is_flagged


@dataclass
class Score:
    cases: dict[str, Tally] = field(default_factory=lambda: defaultdict(Tally))
    false_calls: int = 0
    """Reported as good, but not sent so."""

    @property
    def worst(self) -> tuple[str, Tally]:
        return max(self.cases.items(), key=lambda pair: pair[1].error_rate.value)

    def add(self, expected: tuple[Expected, ...], heard: list[Heard]) -> None:
        calls = [each for each in heard if isinstance(each.get("symbols"), list)]
        candidates = sorted(_candidates(expected, calls), key=lambda match: match.errors)
        matches = _paired(candidates)
        for number, sent in enumerate(expected):
            tally = self.cases[sent.case]
            if match := matches.get(number):
                tally.add_shown(match.errors, match.symbols, _is_flagged(calls[match.heard]))
            else:
                tally.add_lost(len(sent.fields["symbols"]) - 1)
        # The same call twice is no false one.
        true = {each.heard for each in candidates if not each.errors and expected[each.sent].fields["ecc_ok"]}
        self.false_calls += sum(not _is_flagged(call) for n, call in enumerate(calls) if n not in true)


def _is_flagged(call: Heard) -> bool:
    return call.get("ecc_ok") is False


def _is_near(sent: Expected, call: Heard) -> bool:
    time_s = call.get("time_s")
    start_s = PAD_S + sent.time_s
    return not isinstance(time_s, int | float) or start_s + _EARLIEST_S < time_s < start_s + _LATEST_S


def _candidates(expected: tuple[Expected, ...], calls: list[Heard]) -> Iterator[_Match]:
    """The information symbols are those before the ECC, or those that a sentence carries."""
    has_sentences = any(call.get("is_sentence") for call in calls)
    for n, sent in enumerate(expected):
        whole = sent.fields["symbols"]
        carried = _in_a_sentence(whole) if has_sentences else whole
        for m, call in enumerate(calls):
            if _is_near(sent, call):
                wanted = carried if call.get("is_sentence") else whole
                got = [*call["symbols"], *[LOST] * len(wanted)]
                marks = [symbol != got[place] for place, symbol in enumerate(wanted[:-1]) if symbol != LOST]
                yield _Match(sum(marks), len(marks), n, m)


def _in_a_sentence(symbols: list[int]) -> list[int]:
    lines = sentences(DscCall(tuple(symbols)))
    return list(parse_sentence(lines[0]).symbols) if lines else symbols


def with_sentences_resolved(expected: tuple[Expected, ...], heard: list[Heard]) -> list[Heard]:
    """A sentence carries only part of a call. One that fits a call that was sent gets all its symbols."""
    if not any(each.get("is_sentence") for each in heard):
        return heard
    sent = [each.fields["symbols"] for each in expected if "symbols" in each.fields]
    whole = {str(_in_a_sentence(symbols)): symbols for symbols in sent}
    return [
        each | {"symbols": whole[key]} if (key := str(each.get("symbols"))) in whole else each
        for each in heard
    ]


def is_first_block_of(heard_hex: str, sent_hex: str) -> bool:
    """Whether a beacon message came right, but without its second block."""
    is_short = len(heard_hex) == _SHORT_DIGITS
    return is_short and heard_hex[:_FIRST_BLOCK_DIGITS] == sent_hex[:_FIRST_BLOCK_DIGITS]


def _paired(candidates: list[_Match]) -> dict[int, _Match]:
    """The best report of each call, from candidates in order of their errors."""
    # A second report of one call must not stand in for a like call that was lost.
    exact = {match.heard for match in candidates if not match.errors}
    matches: dict[int, _Match] = {}
    taken: set[int] = set()
    for match in candidates:
        is_free = match.sent not in matches and match.heard not in taken
        if is_free and not (match.errors and match.heard in exact):
            matches[match.sent] = match
            taken.add(match.heard)
    return matches
