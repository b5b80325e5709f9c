"""Decides which hops of a file are searched when the user has not asked for this signal."""

import math
from collections import Counter

from ...dsp.sgb.acquisition import LEAD
from ...dsp.sgb.band import Band
from ...dsp.sgb.gate import HOPS_AHEAD, Gate, Sign
from ...dsp.sgb.search import HOP, RATE_HZ
from ..common.budget import Allowance, Budget
from ..common.receiver import OVER_BUDGET

# Derived: in places. A beacon's first bursts come 5 s apart (T.018 clause 2.2.1), and within the gate's past
# of about 6 s they would be taken for the noise. So everything is searched for 7 s after a burst.
_WATCHFUL = round(7 * RATE_HZ)
# Tuned on `cost`: in searches, of which noise alone asks for 0.1 a second. Each costs as much as a quiet
# second. More lets a neighbour slow the decoder, and fewer loses bursts beside one.
_ALLOWANCES = {
    Sign.FAINT: Allowance(at_once=20, a_second=0.3),
    Sign.PLAIN: Allowance(at_once=30, a_second=0.4),
}


class Gatekeeper:
    """Lets a search through where the band's level changes, as far as a budget allows, and after a burst."""

    look_ahead = (1 + HOPS_AHEAD) * HOP
    """The places that it must have seen from a hop's start."""

    def __init__(self, band: Band, rejections: Counter[str]) -> None:
        self._band = band
        self._rejections = rejections
        self._gate = Gate(band.rate_hz, HOP / RATE_HZ)
        self._budgets = {sign: Budget(allowance) for sign, allowance in _ALLOWANCES.items()}
        self._next_hop = -LEAD
        self._watchful_until = -math.inf

    def allows(self, first: int) -> bool:
        """Whether to search the hop that starts at the place `first`."""
        has_seen_enough = self._feed_gate(first + HOPS_AHEAD * HOP)
        if not has_seen_enough or first < self._watchful_until:
            return True
        sign = self._gate.sign
        return sign is not Sign.NONE and self._pay(self._budgets[sign], first / RATE_HZ)

    def heard(self, place: float) -> None:
        """A burst that started at `place` has been read."""
        self._watchful_until = place + _WATCHFUL

    def _feed_gate(self, last_hop: int) -> bool:
        """False if the stream ends before the hop that starts at `last_hop` does."""
        while self._next_hop <= last_hop:
            start, stop = self._band.index(self._next_hop), self._band.index(self._next_hop + HOP)
            if stop > self._band.history.stop:
                return False
            self._gate.add(self._band.history.pieces(max(start, 0), stop))
            self._next_hop += HOP
        return True

    def _pay(self, budget: Budget, time_s: float) -> bool:
        if not budget.allows(time_s):
            self._rejections[f"sgb: {OVER_BUDGET} quarters of a second were not searched"] += 1
            return False
        budget.failed(time_s)
        return True
