"""Bounds what the DSC receivers spend on signals that turn out to be no call."""

from ...dsp.arrays import Complexes
from ...dsp.dsc.front_ends import VhfIqFrontEnd
from ...dsp.dsc.modulator import Keying
from ...dsp.dsc.search import LEAST_LIKELY_MATCH, Find
from ..common.budget import Allowance, Budget
from ..common.receiver import OVER_BUDGET
from ..common.tuning import Tuning

# Tuned on `cost`: failed searches of a second or third carrier. Each costs as much as a quiet second.
_CARRIER_ALLOWANCE = Allowance(at_once=20, a_second=0.5)
# Chosen: carriers this close share a record of failures, as speech moves the place where one is found.
_SAME_CARRIER_HZ = 4000.0
# Tuned on `cost` and `false_alarms`: failed readings of finds that match well, at once and in the time of a
# thousand bits. Fewer may turn a call away in a busy band; more let other FSK slow the receiver.
_LIKELY_FAILURES = (30, 3.0)
# Tuned on `cost` and `false_alarms`: the same for finds that noise could have made.
_UNLIKELY_FAILURES = (12, 0.3)


class BudgetedVhfIqFrontEnd(VhfIqFrontEnd):
    """Searches the weaker carriers only while they do not fail too often."""

    def __init__(self, tuning: Tuning, center_hz: float, watch_hz: float) -> None:
        super().__init__(tuning.rate_hz, center_hz, watch_hz, tuning.is_coarse)
        self._rejections = tuning.rejections
        self._budget = Budget(_CARRIER_ALLOWANCE, _SAME_CARRIER_HZ)
        self._searched_s = 0.0

    def search(self, samples: Complexes, stop: int) -> list[Find]:
        self._searched_s += stop / self.converter.output_rate_hz
        carriers = self.carriers(samples)
        if not carriers:
            return []
        # A call may follow speech with no gap, so the strongest is searched however often it has held none.
        finds = self.search_carrier(samples, stop, carriers[0])
        for carrier in carriers[1:]:
            if not self._budget.allows(self._searched_s, carrier.offset_hz):
                self._rejections[f"dsc-vhf: {OVER_BUDGET} weaker carriers were not searched"] += 1
            elif found := self.search_carrier(samples, stop, carrier):
                finds += found
            else:
                self._budget.failed(self._searched_s, carrier.offset_hz)
        return finds


class ReadingBudgets:
    """Two stores of failed readings, so that poor finds cannot use up what the good ones need."""

    def __init__(self, keying: Keying) -> None:
        self._likely = _budget(keying, *_LIKELY_FAILURES)
        self._unlikely = _budget(keying, *_UNLIKELY_FAILURES)

    def of(self, find: Find) -> Budget:
        return self._likely if find.match > LEAST_LIKELY_MATCH else self._unlikely


def _budget(keying: Keying, at_once: float, in_a_thousand_bits: float) -> Budget:
    return Budget(Allowance(at_once, a_second=in_a_thousand_bits * keying.bit_rate / 1000))
