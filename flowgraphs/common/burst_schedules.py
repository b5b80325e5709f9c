"""When beacons of both generations send their bursts: clause 2.2.1 of C/S T.001 and of T.018."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# Derived: the least and the greatest period must lie within 0.2 s of the limits, and on the right side of
# them. So they aim this far inside.
_INSET_S = 0.05
# Derived: less than the inset, so that no period leaves the limits.
_JITTER_S = 0.03


@dataclass(frozen=True)
class Phase:
    """A run of bursts, and the limits of the period before each."""

    least_s: float
    most_s: float
    bursts: int | None = None
    """None for all that follow."""
    window: int | None = None
    """The number of bursts over which the periods must span the limits; None where they need not vary."""

    def periods_s(self, count: int, random: np.random.Generator) -> list[float]:
        """Independent draws would often miss an end of the range, so even steps are shuffled instead."""
        if self.window is None:
            return [(self.least_s + self.most_s) / 2] * count
        steps_s = np.linspace(self.least_s + _INSET_S, self.most_s - _INSET_S, self.window - 1)
        cycle_s = np.resize(random.permutation(steps_s), count)
        return (cycle_s + random.uniform(-_JITTER_S, _JITTER_S, count)).tolist()


Schedule = Sequence[Phase]

# T.001 and T.018, clause 2.2.1: an ELT(DT), an aircraft's beacon for distress in flight, starts fast.
ELT_DT_FAST_BURSTS = 24
# The same clauses: then it sends 18 bursts at half that pace.
_ELT_DT_START = (Phase(4.8, 5.0, ELT_DT_FAST_BURSTS), Phase(9.8, 10.0, 18))
# T.018 clause 2.2.1: the first six bursts.
_SGB_START = Phase(4.8, 5.0, 6)
# T.018 clause 2.2.1: all bursts after the middle phase.
_SGB_END = Phase(115.0, 125.0, window=50)

# T.001 clause 2.2.1. The window is that of QCVN 108's test.
FIRST_GENERATION: Schedule = (Phase(47.5, 52.5, window=18),)
# T.001 clause 2.2.1.
FIRST_GENERATION_ELT_DT: Schedule = (*_ELT_DT_START, Phase(27.0, 30.0, window=18))
# T.018 clause 2.2.1.
SECOND_GENERATION: Schedule = (_SGB_START, Phase(25.0, 35.0, 59, window=59), _SGB_END)
# T.018 clause 2.2.1: with two-way communication, the middle phase is twice as long.
SECOND_GENERATION_TWO_WAY: Schedule = (_SGB_START, Phase(25.0, 35.0, 119, window=119), _SGB_END)
# T.018 clause 2.2.1.
SECOND_GENERATION_ELT_DT: Schedule = (*_ELT_DT_START, Phase(27.0, 30.0, window=73))
# T.001 clause 3.4 and T.018 clause 4.5.7. A beacon stops after ten; here the count decides.
CANCELLATION: Schedule = (Phase(9.5, 10.5),)


def start_times_s(schedule: Schedule, count: int, period_s: float | None, seed: int | None) -> list[float]:
    """When each of `count` bursts starts, the first at 0. A `period_s` replaces the schedule."""
    if period_s is not None:
        return [number * period_s for number in range(count)]
    random = np.random.default_rng(seed)
    before_s: list[float] = []
    for phase in schedule:
        left = count - len(before_s)
        before_s += phase.periods_s(min(phase.bursts or left, left), random)
    return np.cumsum([0.0, *before_s[1:]]).tolist()
