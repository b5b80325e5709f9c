"""Whether verdicts are right: random devices near each limit, through random radios.

For a slice, set VERDICT_TRIALS (in all), VERDICT_METERS (with commas), VERDICT_FIRST_SEED, VERDICT_IDS (the
targets, with commas), VERDICT_FAMILY (documented, ordinary or ideal) or VERDICT_PROCESSES=1.
`trial(meter, seed)` gives one trial's device, radio, truths and report.
"""

import os
import re
import time
import traceback
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from support.devices.model import Truth
from support.trials import MAKERS, trial

from ._tools import on_all_cores

SHARES = {
    "beacon": 1740,
    "beacon-run": 160,
    "beacon-stuck": 40,
    "homer": 900,
    "dsc-vhf": 400,
    "dsc-hf": 420,
    "dsc-vhf-audio": 600,
    "dsc-hf-audio": 284,
    "sgb": 256,
    "terminal": 200,
}
VERDICTS = ("pass", "fail", "inconclusive", "not-measured")
DECIDED = ("pass", "fail")
DOUBTS_SHOWN = 20


@dataclass(frozen=True)
class Outcome:
    meter: str
    seed: int
    id: str
    is_target: bool
    is_documented: bool
    truth: Truth | None
    """None where the device was only built to keep the limit."""
    verdict: str
    value: float | None
    uncertainty: float | None
    note: str
    circumstances: str

    @property
    def is_inside(self):
        return self.truth is None or self.truth.excess <= 0

    @property
    def is_wrong(self):
        if self.verdict not in DECIDED or (self.verdict == "pass") == self.is_inside:
            return False
        if self.truth is None or self.truth.is_discrete:
            return True
        return abs(self.truth.excess) > (self.uncertainty or 0) + self.truth.leeway

    def __str__(self):
        truth = "built to keep it"
        if self.truth:
            truth = f"{self.truth.value:.10g} ({self.truth.excess:+.3g} beyond the limit)"
        value = "none" if self.value is None else f"{self.value:.10g} ± {self.uncertainty or 0:.3g}"
        return (
            f"{self.meter} seed {self.seed} {self.id}: {self.verdict}, truth {truth}, value {value}, "
            f"note {self.note!r}; {self.circumstances}"
        )


def outcomes_of(meter, seed, made):
    results = {result.id: result for result in made.report.results if result.signal == made.device.signal}
    circumstances = f"{made.device.standard}, aimed at {made.aim.id}, {made.family}: {made.radio.flaws()}"
    outcomes = []
    for name in (*made.truths, *made.device.kept):
        result, truth = results.get(name), made.truths.get(name)
        if result is None:
            said = ("not-measured", None, None, "the report has no such result")
        else:
            said = (result.verdict, result.value, result.uncertainty, result.note)
        if truth or said[0] != "not-measured":
            is_documented = made.family != "ordinary" and name not in made.setup.unserved
            outcomes.append(
                Outcome(meter, seed, name, name == made.aim.id, is_documented, truth, *said, circumstances)
            )
    return outcomes


def attempt(meter, seed, family):
    """The outcomes, what went wrong, and the CPU seconds taken."""
    started = time.process_time()
    try:
        outcomes, trouble = outcomes_of(meter, seed, trial(meter, seed, family)), None
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        outcomes, trouble = (
            [],
            f"{meter} seed {seed}: {error!r} at {Path(frame.filename).name}:{frame.lineno}",
        )
    return outcomes, trouble, time.process_time() - started


def _listed(variable):
    return [name for name in os.environ.get(variable, "").split(",") if name]


def planned():
    """Meter, seed and family. A seed gives the same trial in every slice, except with ideal radios."""
    ids, family = set(_listed("VERDICT_IDS")), os.environ.get("VERDICT_FAMILY")
    meters = [
        name for name in _listed("VERDICT_METERS") or SHARES if not ids or ids & {*MAKERS[name].TARGETS}
    ]
    whole = sum(SHARES[meter] for meter in meters)
    total = int(os.environ.get("VERDICT_TRIALS", whole))
    plan = []
    for meter in meters:
        targets, seed = MAKERS[meter].TARGETS, int(os.environ.get("VERDICT_FIRST_SEED", 0))
        stop = len(plan) + max(round(total * SHARES[meter] / whole), 1)
        while len(plan) < stop:
            is_wanted = not ids or targets[seed // 2 % len(targets)] in ids
            if is_wanted and family != ("documented" if seed % 2 else "ordinary"):
                plan.append((meter, seed, family))
            seed += 1
    return plan


def _tally(outcomes):
    counts = Counter(outcome.verdict for outcome in outcomes)
    return "".join(f"{counts[verdict]:6}" for verdict in VERDICTS)


def _decided(outcomes):
    decided = [outcome.verdict in DECIDED for outcome in outcomes if outcome.is_documented]
    return f"{sum(decided) / len(decided):8.1%}" if decided else f"{'-':>8}"


def _row(label, outcomes):
    targeted = [outcome for outcome in outcomes if outcome.is_target]
    inside = [outcome for outcome in outcomes if outcome.is_inside]
    outside = [outcome for outcome in outcomes if not outcome.is_inside]
    wrong = sum(outcome.is_wrong for outcome in outcomes)
    return (
        f"{label:38}{len(outcomes):7}{len(targeted):6} |{_tally(inside)} |{_tally(outside)} |{wrong:6} |"
        f"{_decided(outcomes)}{_decided(targeted)}"
    )


def print_matrix(outcomes):
    rows = defaultdict(list)
    for outcome in outcomes:
        rows[f"{outcome.meter} {outcome.id}"].append(outcome)
    verdicts = "  pass  fail doubt  none"
    print(f"{'':51} |{'inside the limit':^24} |{'outside the limit':^24} |{'':6} | decided, documented")
    print(f"{'':38} trials aimed |{verdicts} |{verdicts} | wrong |     all   aimed")
    for label in sorted(rows):
        print(_row(label, rows[label]))
    print(_row("all", outcomes))


def print_doubts(outcomes):
    causes = defaultdict(list)
    for outcome in outcomes:
        if outcome.is_documented and outcome.verdict not in DECIDED:
            cause = re.sub(r"\d+(\.\d+)?", "#", outcome.note)[:110]
            causes[f"{outcome.meter} {outcome.id}: {cause}"].append(outcome.seed)
    print("\nThe commonest causes of doubt on the documented bench:")
    for cause, seeds in sorted(causes.items(), key=lambda item: -len(item[1]))[:DOUBTS_SHOWN]:
        print(f"{len(seeds):5} {cause} (seeds {', '.join(map(str, seeds[:3]))})")


def matrix():
    plan, started = planned(), time.monotonic()
    run = map if os.environ.get("VERDICT_PROCESSES") == "1" else on_all_cores
    attempts = list(run(attempt, *zip(*plan, strict=True)))
    outcomes = [outcome for found, _, _ in attempts for outcome in found]
    troubles = [trouble for _, trouble, _ in attempts if trouble]
    wrong = [outcome for outcome in outcomes if outcome.is_wrong]
    print_matrix(outcomes)
    print_doubts(outcomes)
    print()
    for outcome in wrong:
        print("WRONG", outcome)
    for trouble in troubles:
        print("EXCEPTION", trouble)
    costs = defaultdict(list)
    for (meter, _, _), (_, _, seconds) in zip(plan, attempts, strict=True):
        costs[meter].append(seconds)
    print("\nCPU seconds a trial:", ", ".join(f"{name} {sum(s) / len(s):.2f}" for name, s in costs.items()))
    print(
        f"{len(plan)} trials in {time.monotonic() - started:.0f} s: {len(outcomes)} results, "
        f"{len(wrong)} wrong "
        f"({sum(outcome.is_documented for outcome in wrong)} on the documented bench), {len(troubles)} "
        f"exceptions; {_decided(outcomes).strip()} decided on the documented bench"
    )


PARTS = {"matrix": matrix}
