"""What bears on every verdict of one table: the site's uncertainty, and what the table lacks."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...dsp.estimates import Estimate
from ..judging.rule import BenchError, Reading, Terms, judge
from ..results import Limit, Result

_SITE_CURE = "calibrate or improve the site, and give its figure with --uncertainty"


@dataclass(frozen=True)
class Evidence:
    signal: str
    uncertainty_db: float
    lack: str = ""
    """Directions that were not measured, with the cure. Nothing passes without them."""
    missing_count: int = 0
    doubt: str = ""
    """Why the table can support no verdict at all, with the cure."""

    def slack_db(self, limit: Limit) -> float:
        """How far outside the limit a level must lie to fail."""
        is_allowed = limit.most_uncertainty is None or self.uncertainty_db <= limit.most_uncertainty
        return 0.0 if is_allowed else self.uncertainty_db

    def judge(
        self, limit: Limit, values: Iterable[float], note: str, cannot_pass: str = "", cannot_fail: str = ""
    ) -> Result:
        readings = [
            Reading(Estimate(value), cannot_pass=self.lack or cannot_pass, cannot_fail=cannot_fail)
            for value in values
        ]
        # A limit in plain dB is on a difference of levels, in which the site's error cancels.
        bench = BenchError() if limit.unit == "dB" else BenchError(self.uncertainty_db, cure=_SITE_CURE)
        return judge(self.signal, limit, readings, Terms(bench, self.doubt, note=note, shortfall=self.lack))

    def too_uncertain(self, limit: Limit) -> str:
        return f"the uncertainty exceeds the {limit.most_uncertainty:g} dB allowed: {_SITE_CURE}"
