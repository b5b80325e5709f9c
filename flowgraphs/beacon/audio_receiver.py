"""The receiver of first-generation bursts in an FM receiver's audio.

1. Cut the audio into hops of half a second, each behind four bit filters (`dsp.beacon.audio_finder`).
2. Read the bursts whose sync is found in a hop; then those that lack their bit sync.
3. Let the error correction choose among the readings of each, and report the message (`outcomes`).
"""

import math
from collections.abc import Iterable

from ...dsp.arrays import Samples
from ...dsp.beacon.audio_finder import ONE_BURST_S, AudioFinder, Hop
from ...dsp.beacon.soft_bits import SoftBurst
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.receiver import OVER_BUDGET
from ..common.tuning import Tuning
from .outcomes import NO_SYNC, event_of, first_message

# Chosen: in readings, of which a damaged burst takes about six. Each costs as much as a
# third of a quiet second. More lets speech slow the receiver; fewer lose weak bursts after it.
_ALLOWANCE = Allowance(at_once=100, a_second=5)
# Chosen: less for bursts that lack their bit sync, which are rare and which other data can resemble.
_LATE_ALLOWANCE = Allowance(at_once=20, a_second=2)


class AudioReceiver:
    """Listens to one channel of audio."""

    # Derived: the preamble, a hop and the audio after it are 1.09 s. The rest is for the filters.
    latency_s = 1.2

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._finder = AudioFinder(tuning.rate_hz)
        self._budget = Budget(_ALLOWANCE, math.inf)
        self._late_budget = Budget(_LATE_ALLOWANCE, math.inf)
        self._busy_until_s = -math.inf

    def process(self, block: Samples) -> list[Event]:
        hops = self._finder.process(block)
        return self._examine(hops)

    def finish(self) -> list[Event]:
        return self._examine(self._finder.finish())

    def _examine(self, hops: Iterable[Hop]) -> list[Event]:
        events = []
        for hop in hops:
            events += self._read_bursts(hop)
            events += self._read_late_bursts(hop)
        return events

    def _read_bursts(self, hop: Hop) -> list[Event]:
        is_afforded = self._budget.allows(hop.start_s)
        if not is_afforded:
            self._count(f"{OVER_BUDGET} stretches were searched only for clear bursts")
        events = []
        for readings in hop.bursts(only_clear=not is_afforded):
            events += self._decode(readings, hop.start_s, self._budget)
        return events

    def _read_late_bursts(self, hop: Hop) -> list[Event]:
        if not self._late_budget.allows(hop.start_s):
            return []
        return self._decode(hop.late_readings(self._busy_until_s), hop.start_s, self._late_budget)

    def _decode(self, readings: list[SoftBurst], start_s: float, budget: Budget) -> list[Event]:
        """The event of one burst, unless it has been reported. `budget` pays for a failure."""
        readings = [reading for reading in readings if start_s + reading.first_bit_s > self._busy_until_s]
        if not readings:
            return []
        outcome = first_message(readings, self._tuning.options.layout)
        if isinstance(outcome, str):
            self._count(outcome)
            budget.failed(start_s, tries=len(readings))
            if outcome != NO_SYNC:
                # A damaged burst is no reason to look less hard.
                budget.forgive()
            return []
        budget.forgive()
        self._busy_until_s = start_s + outcome.reading.first_bit_s + ONE_BURST_S
        return [event_of(outcome, start_s)]

    def _count(self, reason: str) -> None:
        self._tuning.rejections[f"beacon: {reason}"] += 1
