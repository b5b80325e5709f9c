"""Band -> carrier search -> a narrow channel for each candidate -> coherent demodulator -> soft BCH."""

import math
from dataclasses import dataclass
from itertools import islice

from ...dsp.arrays import Complexes, Samples
from ...dsp.beacon import iq_demodulator
from ...dsp.beacon.modulator import BIT_RATE
from ...dsp.beacon.screen import Grade
from ...dsp.beacon.search import FOR_FAINT, FULL, HALF, Candidate, CarrierSearch, Effort
from ...dsp.downconverter import Downconverter
from ...dsp.history import History, kept
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.frequency_plan import BEACON_SEARCH_HZ
from ..common.receiver import OVER_BUDGET
from ..common.tuning import Tuning
from .outcomes import NO_SYNC, SAME_BURST_S, Outcome, event_of, first_message, is_whole, same_beacon
from .repeats import Repeats

# A failed try costs as much as two quiet seconds. Hardly anything but a burst is graded likely, so those
# can be afforded at the pace of a test bench.
_ALLOWANCES = {
    Grade.LIKELY: Allowance(at_once=30, a_second=1.5),
    Grade.POSSIBLE: Allowance(at_once=10, a_second=0.25),
}
# A likely burst's line is its carrier, which has drifted no further than this.
_LIKELY_REACH_HZ = 200.0
_MOST_READINGS = {Grade.LIKELY: 5, Grade.POSSIBLE: 3}
_LEFT = {Grade.LIKELY: "likely bursts", Grade.POSSIBLE: "unlikely candidates"}
_NEIGHBOUR_HZ = 1500.0
# Unless it was asked for, a band wider than this is searched in every other frame.
_WIDEST_FULL_SEARCH_HZ = 600e3
# Within this of each other, two readings of one burst are at one frequency.
_SAME_CARRIER_HZ = 100.0


@dataclass(frozen=True)
class _Heard:
    first_bit_s: float
    offset_hz: float
    power: float
    hex_id: str | None
    """None for a burst that could not be read."""

    def accounts_for(self, time_s: float, offset_hz: float, power: float) -> bool:
        """Whether a line of this power is no more than this burst's own sidebands."""
        harmonic = max(abs(offset_hz - self.offset_hz) - 200, 1.0) / BIT_RATE
        return -0.2 < time_s - self.first_bit_s < 0.55 and power < self.power * min(0.5 / harmonic**2, 2.0)


class IqReceiver:
    """Watches from `low_hz` to `high_hz` about the centre."""

    latency_s = 1.4

    def __init__(self, tuning: Tuning, low_hz: float, high_hz: float) -> None:
        self._tuning = tuning
        watch_hz = (high_hz - low_hz) / 2
        pass_hz = watch_hz + iq_demodulator.STOP_HZ
        self._shift_hz = (low_hz + high_hz) / 2
        self._front = tuning.fronts.front(self._shift_hz, pass_hz, 2.6 * pass_hz)
        self._rate_hz = self._front.output_rate_hz
        self.span_hz = (low_hz, high_hz)
        seen_hz = self._rate_hz / 2 if self._front.factor == 1 else watch_hz
        self._search = CarrierSearch(self._rate_hz, seen_hz, _effort(tuning, 2 * watch_hz), screens=True)
        # Where the front end would do nothing, the samples stay as they are and most are never converted.
        self._is_direct = self._front.factor == 1 and not self._shift_hz
        self._budgets = {grade: Budget(allowance, _NEIGHBOUR_HZ) for grade, allowance in _ALLOWANCES.items()}
        self._repeats = Repeats() if tuning.options.combine else None
        self.first_upright_s = math.inf
        """When the first burst began whose I and Q were not swapped."""
        self._band = History()
        self._searched = 0
        self._waiting: list[Candidate] = []
        self._heard: list[_Heard] = []
        self._before = round(iq_demodulator.BEFORE_S * self._rate_hz)
        self._after = round(iq_demodulator.AFTER_S * self._rate_hz)

    def process(self, block: Samples) -> list[Event]:
        self._band.append(kept(block) if self._is_direct else self._front.process(block))
        self._search_to(self._band.stop)
        events = self._examine_to(self._band.stop - self._after)
        earliest = min(
            [
                self._searched - self._search.lag_slots * self._search.slot_size,
                *(waiting.sample for waiting in self._waiting),
            ]
        )
        self._band.forget_before(earliest - self._before)
        return events

    def finish(self) -> list[Event]:
        self._band.append(self._front.flush())
        self._search_to(self._band.stop + (1 + self._search.lag_slots) * self._search.slot_size)
        return self._examine_to(math.inf)

    def _search_to(self, stop: int) -> None:
        size = self._search.slot_size
        while self._searched + size <= stop:
            pieces = self._band.pieces(self._searched, self._searched + size)
            self._waiting += self._search.process(pieces)
            self._searched += size

    def _examine_to(self, sample: float) -> list[Event]:
        events = []
        while self._waiting and self._waiting[0].sample <= sample:
            # A burst goes before its own sidebands and spurs, which can peak a slot earlier.
            stop = self._waiting[0].sample + self._search.slot_size
            candidate = max((each for each in self._waiting if each.sample <= stop), key=_promise)
            if candidate.sample > sample:
                break
            self._waiting.remove(candidate)
            if self._is_worth_a_try(candidate):
                events += self._examine(candidate)
        return events

    def _is_worth_a_try(self, candidate: Candidate) -> bool:
        time_s = candidate.sample / self._rate_hz
        self._heard = [heard for heard in self._heard if heard.first_bit_s > time_s - 2]
        if any(heard.accounts_for(time_s, candidate.offset_hz, candidate.power) for heard in self._heard):
            return False
        if candidate.grade is Grade.NO_DATA:
            self._tuning.rejections["beacon: a line with no data"] += 1
            return False
        if not self._budgets[candidate.grade].allows(time_s, candidate.offset_hz):
            self._tuning.rejections[f"beacon: {OVER_BUDGET} {_LEFT[candidate.grade]} were not examined"] += 1
            return False
        return True

    def _channel(self, start: int, stop: int, offset_hz: float) -> tuple[Complexes, float]:
        limits = (iq_demodulator.PASS_HZ, iq_demodulator.LEAST_RATE_HZ, iq_demodulator.STOP_HZ)
        channel = Downconverter(self._rate_hz, offset_hz, *limits)
        return channel.joined(self._band.pieces(start, stop)), channel.output_rate_hz

    def _read(self, candidate: Candidate, start: int) -> Outcome:
        samples, rate_hz = self._channel(start, candidate.sample + self._after, candidate.offset_hz)
        start_s, candidate_s = start / self._rate_hz, (candidate.sample - start) / self._rate_hz
        reach_hz = _LIKELY_REACH_HZ if candidate.grade is Grade.LIKELY else math.inf
        readings = iq_demodulator.demodulate_iq(samples, rate_hz, candidate_s, reach_hz=reach_hz)
        outcome = first_message(islice(readings, _MOST_READINGS[candidate.grade]), self._tuning)
        if self._repeats and not is_whole(outcome):
            readings = self._repeats.readings(samples, rate_hz, start_s, candidate_s, candidate.offset_hz)
            together = first_message(readings, self._tuning)
            if isinstance(outcome, str) or (is_whole(together) and same_beacon(outcome, together)):
                outcome = outcome if isinstance(together, str) else together
        return outcome

    def _turn_down(self, candidate: Candidate, reason: str) -> None:
        time_s = candidate.sample / self._rate_hz
        self._tuning.rejections[f"beacon: {reason}"] += 1
        budget = self._budgets[candidate.grade]
        budget.failed(time_s, candidate.offset_hz)
        if reason != NO_SYNC and candidate.grade is Grade.LIKELY:
            # A damaged burst is no reason to avoid its channel, and accounts for its own sidebands.
            budget.forgive(candidate.offset_hz)
            self._heard.append(_Heard(time_s, candidate.offset_hz, candidate.power, None))

    def _examine(self, candidate: Candidate) -> list[Event]:
        start = max(candidate.sample - self._before, 0)
        start_s, outcome = start / self._rate_hz, self._read(candidate, start)
        if isinstance(outcome, str):
            self._turn_down(candidate, outcome)
            return []
        reading, result = outcome
        for budget in self._budgets.values():
            budget.forgive(candidate.offset_hz)
        offset_hz = candidate.offset_hz + (reading.offset_hz or 0.0)
        heard = _Heard(start_s + reading.first_bit_s, offset_hz, reading.power, result.message.hex_id)
        if any(self._is_echo(heard, earlier) for earlier in self._heard):
            return []
        self._heard.append(heard)
        if not reading.inverted:
            self.first_upright_s = min(self.first_upright_s, heard.first_bit_s)
        offset_hz += self._shift_hz + self._tuning.shift_hz
        mirrored = reading.inverted and self._could_be_mirrored(offset_hz)
        notes = (
            ("I and Q are swapped; the frequency allows for that",)
            if mirrored
            else ("the modulation is inverted",)
        )
        return [event_of(reading, result, start_s, offset_hz, mirrored, notes if reading.inverted else ())]

    def _is_echo(self, heard: _Heard, earlier: _Heard) -> bool:
        """The same burst again; or its harmonic, alias, mirror image or other sideband."""
        if earlier.hex_id is None or abs(heard.first_bit_s - earlier.first_bit_s) > SAME_BURST_S:
            return False
        return abs(heard.offset_hz - earlier.offset_hz) < _SAME_CARRIER_HZ or heard.hex_id == earlier.hex_id

    def _could_be_mirrored(self, offset_hz: float) -> bool:
        """Swapped I and Q are far commoner than a beacon with the wrong sense, if the frequency fits."""
        if self._tuning.center_hz is None:
            return True
        center_hz, (low_hz, high_hz) = (
            self._tuning.center_hz - self._tuning.shift_hz,
            BEACON_SEARCH_HZ[0],
        )
        return low_hz <= center_hz - offset_hz <= high_hz or not low_hz <= center_hz + offset_hz <= high_hz


def _promise(candidate: Candidate) -> tuple[Grade, float]:
    return candidate.grade, candidate.power


def _effort(tuning: Tuning, width_hz: float) -> Effort:
    if tuning.options.combine:
        return FOR_FAINT
    return HALF if width_hz > _WIDEST_FULL_SEARCH_HZ and not tuning.asked else FULL


class MirrorReceiver:
    """Watches the band's mirror image until `direct` has shown that I and Q are not swapped."""

    latency_s = IqReceiver.latency_s

    def __init__(self, direct: IqReceiver, mirror: IqReceiver, rate_hz: float) -> None:
        self._direct, self._mirror, self._rate_hz, self._frames = direct, mirror, rate_hz, 0

    def process(self, block: Samples) -> list[Event]:
        if self._is_done():
            return []
        self._frames += len(block)
        return self._in_time(self._mirror.process(block))

    def finish(self) -> list[Event]:
        return [] if self._is_done() else self._in_time(self._mirror.finish())

    def _is_done(self) -> bool:
        return self._frames / self._rate_hz > self._direct.first_upright_s + 2 * self.latency_s

    def _in_time(self, events: list[Event]) -> list[Event]:
        """The end is a time, so that it does not depend on the blocks."""
        return [event for event in events if event.time_s < self._direct.first_upright_s + self.latency_s]
