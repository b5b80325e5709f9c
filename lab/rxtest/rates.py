"""What a number of trials can say of a rate.

With k bad trials in n, the one-sided Clopper-Pearson bounds are quantiles of beta distributions:

    lower = B(0.05; k, n - k + 1)        upper = B(0.95; k + 1, n - k)

A trial that is bad in part, such as a call with some wrong symbols, adds that part to k. A rate passes if its
upper bound is within the limit, and fails if its lower bound is beyond it.
"""

from bisect import bisect_left
from dataclasses import dataclass

from scipy.special import betaincinv

from ..results import Verdict

# Chosen: the usual confidence. With it, 299 trials with no error pass a limit of 1 %.
CONFIDENCE = 0.95
# Chosen: nobody would run more, so no advice goes beyond it.
MOST_TRIALS = 100_000
# Chosen: a plot of a rate goes a little beyond 0 and 1, so that points there show whole.
PLOTTED_SHARES = (-0.03, 1.03)
NONE_BELOW = 1e-2
"""No count proves a rate of 0. "None" passes below this, TCN 68-201's limit on its other error rates."""


@dataclass(frozen=True)
class Rate:
    bad: float
    trials: int

    @property
    def value(self) -> float:
        return self.bad / max(self.trials, 1)

    @property
    def lower(self) -> float:
        if self.bad <= 0:
            return 0.0
        return float(betaincinv(self.bad, self.trials - self.bad + 1, 1 - CONFIDENCE))

    @property
    def upper(self) -> float:
        if self.bad >= self.trials:
            return 1.0
        return float(betaincinv(self.bad + 1, self.trials - self.bad, CONFIDENCE))

    @property
    def text(self) -> str:
        return f"{self.value:.2g} ({self.lower:.2g} to {self.upper:.2g})"

    def verdict(self, most: float) -> Verdict:
        if self.lower > most or (most == 0 and self.bad > 0):
            return "fail"
        return "pass" if self.upper <= (most or NONE_BELOW) else "inconclusive"

    def trials_to_settle(self, most: float) -> int | None:
        """How many in all, if the rate stays as it is. None if that is over MOST_TRIALS."""

        def is_settled(trials: int) -> bool:
            return Rate(self.value * trials, trials).verdict(most) != "inconclusive"

        trials = bisect_left(range(MOST_TRIALS + 1), True, lo=self.trials, key=is_settled)
        return trials if trials <= MOST_TRIALS else None

    def cure(self, most: float, noun: str) -> str:
        """Empty where there is a verdict. `noun` is what the trials are, in the plural."""
        if self.verdict(most) != "inconclusive":
            return ""
        if (trials := self.trials_to_settle(most)) is None:
            return f"the rate is so near the limit that {MOST_TRIALS} {noun} would not settle it"
        return f"too few {noun}: at this rate {trials} would settle it, so give --count {trials} or more"
