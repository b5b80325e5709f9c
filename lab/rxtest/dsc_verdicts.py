"""From what a DSC receiver showed to results."""

import math
from dataclasses import replace

from ..results import Limit, Result, Verdict
from .dsc_stimuli import CONTROL, WRONG_ECC
from .dsc_tests import SCANNING_CALLS
from .rates import Rate
from .scoring import MOST_SYMBOL_ERROR_RATE, Score, Tally

# Chosen: as many missed calls as a note has room for.
_MOST_NAMED = 4


def joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def deciding_case(score: Score) -> tuple[str, Rate]:
    """One that fails, or else one that is undecided; and of those, the worst."""
    order: tuple[Verdict, ...] = ("pass", "inconclusive", "fail")
    return max(
        ((name, tally.error_rate) for name, tally in score.cases.items()),
        key=lambda case: (order.index(case[1].verdict(MOST_SYMBOL_ERROR_RATE)), case[1].value),
    )


def error_rate(signal: str, limit: Limit, rate: Rate) -> Result:
    most = limit.high or 0
    return Result(
        signal,
        limit,
        rate.verdict(most),
        rate.value,
        (rate.upper - rate.lower) / 2,
        rate.lower,
        rate.upper,
        rate.trials,
        rate.cure(most, "calls"),
    )


def with_calibration(result: Result, uncertainty_db: float | None) -> Result:
    """A level in dBµV is no surer than the bench's calibration."""
    if uncertainty_db is None:
        doubt = "the level's uncertainty is not known: declare level_uncertainty_db in the bench file"
        return replace(result, verdict="inconclusive", note=joined(doubt, result.note))
    if uncertainty_db:
        result = replace(result, uncertainty=math.hypot(result.uncertainty or 0, uncertainty_db))
    allowed_db = result.limit.most_uncertainty or 0
    is_far_beyond = result.value is None or result.limit.excess(result.value) > (result.uncertainty or 0)
    if uncertainty_db <= allowed_db or (result.verdict == "fail" and is_far_beyond):
        return result
    doubt = f"the uncertainty exceeds the {allowed_db:g} dB allowed: calibrate the level more closely"
    return replace(result, verdict="inconclusive", note=joined(doubt, result.note))


def scanning(signal: str, limit: Limit, tally: Tally) -> Result:
    missed, most = tally.miss_rate, 1 - (limit.low or 0)
    is_complete = tally.calls >= SCANNING_CALLS
    return Result(
        signal,
        limit,
        missed.verdict(most),
        tally.exact / tally.calls,
        (missed.upper - missed.lower) / 2,
        1 - missed.upper,
        1 - missed.lower,
        tally.calls,
        joined(missed.cure(most, "calls"), "" if is_complete else f"the clause asks for {SCANNING_CALLS}"),
        is_complete=is_complete,
    )


def scanning_errors(signal: str, limit: Limit, tally: Tally) -> Result:
    """Only the calls that were shown count, or the share that the clause lets a receiver miss would fail."""
    if not tally.shown:
        return Result(signal, limit, "inconclusive", note="no distress call was shown, so none had errors")
    return error_rate(signal, limit, tally.shown_error_rate)


def call_types(signal: str, limit: Limit, score: Score, allows_distress: bool) -> Result:
    missed = [name for name, tally in score.cases.items() if not tally.good]
    verdict: Verdict = "pass"
    note = ""
    if missed:
        verdict, note = "fail", f"missed {'; '.join(missed[:_MOST_NAMED])}"
    elif not allows_distress:
        verdict, note = "inconclusive", "distress and urgency calls need --allow-distress"
    count = len(score.cases)
    return Result(signal, limit, verdict, 1 - len(missed) / count, count=count, note=note)


def error_check(signal: str, limit: Limit, score: Score, false_calls: int) -> Result:
    """Clause 3.6.13 has a call with a wrong ECC shown, and marked. Silence is evidence of neither."""
    controls, wrong = score.cases[CONTROL], score.cases[WRONG_ECC]
    verdict: Verdict = "inconclusive"
    if false_calls:
        verdict, note = "fail", "from calls with a wrong ECC, and all the tests before"
    elif controls.good < controls.calls:
        note = (
            f"only {controls.good} of {controls.calls} control calls with a right ECC were shown as good: "
            "check the receiver's input, its output and --mmsi"
        )
    elif wrong.flagged < wrong.calls:
        note = (
            f"only {wrong.flagged} of {wrong.calls} calls with a wrong ECC were shown and marked, which NMEA "
            'cannot do: print them as JSON with "ecc_ok": false, or look for them on the display'
        )
    else:
        verdict, note = "pass", "each control call was shown as good, and each wrong ECC as wrong"
    return Result(signal, limit, verdict, false_calls, count=wrong.calls, note=note)
