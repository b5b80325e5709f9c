"""The one decision rule, from readings and a limit to a verdict.

As the standards say, the measured value decides if its uncertainty is within their allowance. Around that:
noise alone must not turn a verdict, nor may an error of the bench that nobody has declared; and a fault far
beyond its uncertainty fails, whatever the allowance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...dsp.estimates import Estimate
from ..results import Limit, Result, Verdict, display_unit, not_measured

# Derived: a value must be this many of the capture's uncertainties from its limit. With that, a verdict that
# is wrong by more than the stated uncertainty needs an error of three standard deviations.
_GUARD = 0.5
# Chosen: an uncertainty that is just the allowance must not exceed it by this share of rounding.
_ROUNDING = 1e-9
# Chosen: a note lists no more faults than this.
_FAULTS_LISTED = 8
# Chosen: it lists fewer doubts, since each comes with its cure.
_DOUBTS_LISTED = 3


@dataclass(frozen=True, slots=True)
class Reading:
    """One burst's or keying's figure. Each text is a cause with its cure."""

    estimate: Estimate
    extremes: tuple[Estimate, ...] = ()
    """Where the clause judges these in its place."""
    cannot_pass: str = ""
    cannot_fail: str = ""

    @property
    def deciding(self) -> tuple[Estimate, ...]:
        return self.extremes or (self.estimate,)


@dataclass(frozen=True)
class BenchError:
    """What the bench adds to every reading alike, in the limit's unit."""

    declared: float = 0.0
    assumed: float = 0.0
    """An ordinary radio's, where the bench file is silent."""
    cure: str = ""


@dataclass(frozen=True)
class Terms:
    """What bears on a verdict beside the readings."""

    bench: BenchError = BenchError()
    doubt: str = ""
    """Why the bench can support no verdict at all, with the cure."""
    cure: str = "give it a stronger signal"
    """For too large an uncertainty."""
    note: str = ""
    missing: str = "nothing was seen to measure it on"
    """The reason where there are no readings."""
    shortfall: str = ""
    """What the evidence lacks of what the clause asks for."""
    unit: str | None = None
    ceiling: float | None = None
    """A bound that nothing can pass, such as 1 for a modulation factor. Noise near it causes no doubt."""


@dataclass(frozen=True, slots=True)
class _Finding:
    verdict: Verdict
    estimate: Estimate
    excess: float
    reason: str = ""


def judge(signal: str, limit: Limit, readings: Sequence[Reading], terms: Terms) -> Result:
    """Every reading must hold the limit. `value` is their mean on a pass, and otherwise the one at fault."""
    if not readings:
        return not_measured(signal, limit, terms.missing)
    judged = [(reading, estimate) for reading in readings for estimate in reading.deciding]
    too_uncertain = _over_allowance(limit, [estimate for _, estimate in judged], terms)
    findings = [_find(limit, *pair, len(judged), too_uncertain, terms) for pair in judged]
    worst = max(findings, key=lambda finding: (_severity(finding.verdict), finding.excess))
    shown = worst.estimate if worst.excess > 0 else _typical(readings)
    if too_uncertain and worst.verdict == "inconclusive":
        shown = replace(shown, uncertainty=max(shown.uncertainty, worst.estimate.uncertainty))
    values = [estimate.value for _, estimate in judged]
    hidden = ""
    if worst.verdict == "pass" and all(estimate.is_bound for _, estimate in judged):
        hidden = "the capture's noise hides the true figure, which is better"
    undeclared = ""
    if terms.bench.assumed > shown.uncertainty and terms.bench.cure not in worst.reason:
        undeclared = "the uncertainty leaves out the radio's reference, which is not declared"
    return Result(
        signal,
        limit,
        worst.verdict,
        shown.value,
        shown.widened(terms.bench.declared).uncertainty,
        min(values),
        max(values),
        len(readings),
        joined(worst.reason, hidden, undeclared, terms.note, terms.shortfall),
        terms.unit,
        is_complete=not terms.shortfall,
    )


def judge_faults(
    signal: str, limit: Limit, count: int, faults: Sequence[str], doubts: Sequence[str], terms: Terms
) -> Result:
    """For rules that `count` messages keep or break. `doubts` are breaches that may be the bench's."""
    if not count and not doubts:
        return not_measured(signal, limit, terms.missing)
    faults, doubts = list(dict.fromkeys(faults)), list(dict.fromkeys(doubts))
    verdict: Verdict = "pass"
    if faults:
        verdict = "fail"
    elif doubts:
        verdict = "inconclusive"
    note = joined(*faults[:_FAULTS_LISTED], *doubts[:_DOUBTS_LISTED], terms.note, terms.shortfall)
    found = float(len(faults))
    return Result(signal, limit, verdict, found, 0.0, found, found, count, note, None, not terms.shortfall)


def worst_of(results: Sequence[Result]) -> Result:
    """Of several runs or criteria under one ID: a failure goes before a doubt, and that before a pass."""

    def rank(result: Result) -> tuple[int, bool, float]:
        if result.value is None:
            return _severity(result.verdict), False, -math.inf
        return _severity(result.verdict), not result.is_complete, result.limit.excess(result.value)

    return max(results, key=rank)


def joined(*texts: str) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _severity(verdict: Verdict) -> int:
    return ("not-measured", "pass", "inconclusive", "fail").index(verdict)


def _typical(readings: Sequence[Reading]) -> Estimate:
    estimates = [reading.estimate for reading in readings]
    return Estimate(math.fsum(estimate.value for estimate in estimates) / len(estimates), _rms(estimates))


def _rms(estimates: Sequence[Estimate]) -> float:
    return math.sqrt(sum(estimate.uncertainty**2 for estimate in estimates) / max(len(estimates), 1))


def _over_allowance(limit: Limit, estimates: Sequence[Estimate], terms: Terms) -> str:
    """Why the uncertainty is too large, if it is. That of a bound inside the limit does not matter."""
    if limit.most_uncertainty is None:
        return ""
    open_ended = [each for each in estimates if not (each.is_bound and limit.holds(each.value))]
    own = _rms(open_ended)
    if math.hypot(own, terms.bench.declared) <= limit.most_uncertainty * (1 + _ROUNDING):
        return ""
    factor, unit = display_unit(limit.unit, limit.most_uncertainty)
    allowed = f"{limit.most_uncertainty * factor:.3g} {unit}".strip()
    cure = terms.bench.cure if terms.bench.declared > own else terms.cure
    return f"the uncertainty exceeds the {allowed} allowed: {cure}"


def _find(
    limit: Limit, reading: Reading, estimate: Estimate, count: int, too_uncertain: str, terms: Terms
) -> _Finding:
    excess = limit.excess(estimate.value)
    if terms.ceiling is not None and terms.ceiling == limit.high and limit.low is not None:
        excess = limit.low - estimate.value
    if excess > 0:
        reason = _against_failing(reading, estimate, excess, count, too_uncertain, terms)
    else:
        reason = _against_passing(reading, estimate, -excess, too_uncertain, terms)
    if reason:
        return _Finding("inconclusive", estimate, excess, reason)
    return _Finding("fail" if excess > 0 else "pass", estimate, excess)


def _against_failing(
    reading: Reading, estimate: Estimate, excess: float, count: int, too_uncertain: str, terms: Terms
) -> str:
    if terms.doubt or reading.cannot_fail:
        return terms.doubt or reading.cannot_fail
    if estimate.is_bound:
        return f"the capture's own noise reaches the limit: {terms.cure}"
    # The worst of many noisy readings lies about this many standard deviations out.
    deviations = math.sqrt(2 * math.log(count) + 4)
    guard = (deviations / 2 - 1 + _GUARD) * estimate.uncertainty
    if too_uncertain and excess <= guard + estimate.widened(terms.bench.declared).uncertainty:
        return too_uncertain
    return _against_deciding(excess, guard, terms)


def _against_passing(
    reading: Reading, estimate: Estimate, margin: float, too_uncertain: str, terms: Terms
) -> str:
    guard = 0.0 if estimate.is_bound else _GUARD * estimate.uncertainty
    return terms.doubt or reading.cannot_pass or too_uncertain or _against_deciding(margin, guard, terms)


def _against_deciding(distance: float, guard: float, terms: Terms) -> str:
    if terms.bench.assumed and distance < guard + terms.bench.assumed:
        return f"an ordinary radio's own error could turn this: {terms.bench.cure}"
    if distance < guard:
        return f"the capture's noise could turn a value so near the limit: {terms.cure}"
    return ""
