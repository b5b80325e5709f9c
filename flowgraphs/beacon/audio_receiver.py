"""FM audio -> decimation -> sync search behind four bit filters -> soft BCH."""

import math
from collections.abc import Iterator

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.beacon import audio_demodulator
from ...dsp.beacon.soft_bits import SoftBurst
from ...dsp.downconverter import Downconverter
from ...dsp.history import History
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.receiver import OVER_BUDGET
from ..common.tuning import Tuning
from .outcomes import NO_SYNC, event_of, first_message

_ONE_BURST_S = 0.25
# In readings, of which a damaged burst takes about six. Each costs as much as a third of a quiet second.
_ALLOWANCE = Allowance(at_once=100, a_second=5)
_LATE_ALLOWANCE = Allowance(at_once=20, a_second=2)


class AudioReceiver:
    """Searches the audio half a second at a time."""

    latency_s = 1.2

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._front = Downconverter(
            tuning.rate_hz, 0, audio_demodulator.PASS_HZ, audio_demodulator.LEAST_RATE_HZ
        )
        self._rate_hz = self._front.output_rate_hz
        self._audio = History(np.float32)
        self._searched = 0
        self._hop, self._before, self._after = (
            round(s * self._rate_hz) for s in (0.5, 0.04, audio_demodulator.BURST_S + 0.04)
        )
        self._busy_until_s = -math.inf
        self._budget, self._late_budget = Budget(_ALLOWANCE, math.inf), Budget(_LATE_ALLOWANCE, math.inf)

    def process(self, block: Samples) -> list[Event]:
        self._audio.append(self._front.process(block).real)
        return self._search_to(self._audio.stop - self._hop - self._after)

    def finish(self) -> list[Event]:
        self._audio.append(self._front.flush().real)
        return self._search_to(self._audio.stop)

    def _search_to(self, sample: int) -> list[Event]:
        events = []
        while self._searched <= sample:
            events += self._search_hop()
            self._searched += self._hop
            self._audio.forget_before(self._searched - self._before)
        return events

    def _search_hop(self) -> list[Event]:
        start = max(self._searched - self._before, 0)
        start_s, last = start / self._rate_hz, self._searched + self._hop - start
        audio = self._audio.get(start, self._searched + self._hop + self._after)
        stretch = audio_demodulator.Stretch(audio, self._rate_hz, 0, last + self._before)
        is_afforded = self._budget.allows(start_s)
        if not is_afforded:
            self._tuning.rejections[
                f"beacon: {OVER_BUDGET} stretches were searched only for clear bursts"
            ] += 1
        events = []
        for group in _groups(stretch.readings(only_clear=not is_afforded)):
            # The sync also matches a few bits early: the cleanest reading says whose turn it is.
            if group[0].first_bit_s * self._rate_hz <= last:
                events += self._take(group, start_s, self._budget)
        # A stream may begin after the bit sync.
        first = 0 if start else -self._before
        if (
            self._late_budget.allows(start_s)
            and (busy := (self._busy_until_s - start_s) * self._rate_hz) < last
        ):
            events += self._take(stretch.late_readings(round(max(first, busy))), start_s, self._late_budget)
        return events

    def _take(self, readings: list[SoftBurst], start_s: float, budget: Budget) -> list[Event]:
        readings = [reading for reading in readings if start_s + reading.first_bit_s > self._busy_until_s]
        if not readings:
            return []
        outcome = first_message(readings, self._tuning)
        if isinstance(outcome, str):
            self._tuning.rejections[f"beacon: {outcome}"] += 1
            budget.failed(start_s, tries=len(readings))
            if outcome != NO_SYNC:
                # A damaged burst is no reason to look less hard.
                budget.forgive()
            return []
        budget.forgive()
        self._busy_until_s = start_s + outcome[0].first_bit_s + _ONE_BURST_S
        return [event_of(*outcome, start_s, None, False)]


def _groups(readings: list[SoftBurst]) -> Iterator[list[SoftBurst]]:
    """Those of each burst in turn, in the order given."""
    while readings:
        stop_s = min(reading.first_bit_s for reading in readings) + _ONE_BURST_S
        yield [reading for reading in readings if reading.first_bit_s < stop_s]
        readings = [reading for reading in readings if reading.first_bit_s >= stop_s]
