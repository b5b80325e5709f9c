"""The receiver of first-generation bursts in IQ.

1. Narrow the capture to the band that is watched.
2. Find carriers that come on, and grade each by what follows it (`dsp.beacon.iq_finder`).
3. Pass over candidates that are sidebands of a known burst, have no data, or cannot be afforded.
4. Filter out a candidate's channel and demodulate it, until the error correction accepts a reading
   (`outcomes`). If it accepts none, and on request, add the burst to earlier ones (`repeats`).
5. Report the message, unless it is an echo of one that has been reported.
"""

import math
from typing import NamedTuple

from ...dsp.arrays import Samples
from ...dsp.beacon.iq_demodulator import STOP_HZ
from ...dsp.beacon.iq_finder import Channel, Footprint, IqFinder
from ...dsp.beacon.screen import Grade
from ...dsp.beacon.search import FOR_FAINT, FULL, HALF, Candidate, Effort
from ...dsp.history import kept
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.frequency_plan import BEACON_SEARCH_HZ
from ..common.receiver import OVER_BUDGET
from ..common.tuning import Tuning
from .outcomes import NO_SYNC, Decoded, Outcome, better_of, event_of, first_message, is_whole
from .repeats import Repeats

# Tuned on `speed:wide`: the band's sample rate over its half-width. Nearer to 2 needs a longer filter, and
# more gives the search more samples.
_RATE_OVER_PASS = 2.6
# Tuned on `speed:wide`: unless it was asked for, a band wider than this is searched in every other frame.
# That halves the work, and loses the weakest bursts.
_WIDEST_FULL_SEARCH_HZ = 600e3
# Tuned on `cost`: a failed try costs as much as two quiet seconds. Hardly anything but a burst is graded
# likely, so those can be afforded at the pace of a test bench.
_ALLOWANCES = {
    Grade.LIKELY: Allowance(at_once=30, a_second=1.5),
    Grade.POSSIBLE: Allowance(at_once=10, a_second=0.25),
}
_NAMES = {Grade.LIKELY: "likely bursts", Grade.POSSIBLE: "unlikely candidates"}
# Chosen: half the spacing of beacon channels. Failures this near each other count as one neighbour's.
_NEIGHBOUR_HZ = 1500.0
# Chosen: a burst is remembered for this long, well past the last of its sidebands.
_MEMORY_S = 2


class _Heard(NamedTuple):
    footprint: Footprint
    hex_id: str | None
    """None for a burst that could not be read."""


class IqReceiver:
    """Watches from `low_hz` to `high_hz` about the centre."""

    # Derived: a candidate can come 0.58 s after a burst's start, and needs 0.56 s more. The rest is for the
    # search's slots and the filters.
    latency_s = 1.4

    def __init__(self, tuning: Tuning, low_hz: float, high_hz: float) -> None:
        self._tuning = tuning
        self.span_hz = (low_hz, high_hz)
        self.first_upright_s = math.inf
        """When the first burst began whose I and Q were not swapped."""
        watch_hz = (high_hz - low_hz) / 2
        pass_hz = watch_hz + STOP_HZ
        self._shift_hz = (low_hz + high_hz) / 2
        self._front = tuning.fronts.front(self._shift_hz, pass_hz, _RATE_OVER_PASS * pass_hz)
        rate_hz = self._front.output_rate_hz
        seen_hz = rate_hz / 2 if self._front.factor == 1 else watch_hz
        self._finder = IqFinder(rate_hz, seen_hz, _effort(tuning, 2 * watch_hz))
        self._budgets = {grade: Budget(allowance, _NEIGHBOUR_HZ) for grade, allowance in _ALLOWANCES.items()}
        self._repeats = Repeats() if tuning.options.combine else None
        self._heard: list[_Heard] = []

    def process(self, block: Samples) -> list[Event]:
        band = self._narrow(block)
        candidates = self._finder.process(band)
        events = self._examine(candidates)
        self._finder.forget()
        return events

    def finish(self) -> list[Event]:
        return self._examine(self._finder.finish(self._front.flush()))

    def _narrow(self, block: Samples) -> Samples:
        # Where the front end would do nothing, the samples stay as they are and most are never converted.
        if self._front.factor == 1 and not self._shift_hz:
            return kept(block)
        return self._front.process(block)

    def _examine(self, candidates: list[Candidate]) -> list[Event]:
        events = []
        for candidate in candidates:
            if not self._is_worth_a_try(candidate):
                continue
            channel = self._finder.channel(candidate)
            outcome = self._decode(channel)
            if isinstance(outcome, str):
                self._turn_down(candidate, outcome)
            else:
                events += self._report(channel, outcome)
        return events

    def _is_worth_a_try(self, candidate: Candidate) -> bool:
        time_s = self._finder.time_s(candidate)
        self._heard = [heard for heard in self._heard if heard.footprint.first_bit_s > time_s - _MEMORY_S]
        for heard in self._heard:
            if heard.footprint.accounts_for(time_s, candidate.offset_hz, candidate.power):
                return False
        if candidate.grade is Grade.NO_DATA:
            self._count("a line with no data")
            return False
        if not self._budgets[candidate.grade].allows(time_s, candidate.offset_hz):
            self._count(f"{OVER_BUDGET} {_NAMES[candidate.grade]} were not examined")
            return False
        return True

    def _decode(self, channel: Channel) -> Outcome:
        layout = self._tuning.options.layout
        alone = first_message(channel.readings(), layout)
        if self._repeats is None or is_whole(alone):
            return alone
        return better_of(alone, first_message(self._repeats.readings(channel), layout))

    def _turn_down(self, candidate: Candidate, reason: str) -> None:
        self._count(reason)
        time_s = self._finder.time_s(candidate)
        budget = self._budgets[candidate.grade]
        budget.failed(time_s, candidate.offset_hz)
        if reason != NO_SYNC and candidate.grade is Grade.LIKELY:
            # A damaged burst is no reason to avoid its channel, and accounts for its own sidebands.
            budget.forgive(candidate.offset_hz)
            self._heard.append(_Heard(Footprint(time_s, candidate.offset_hz, candidate.power), None))

    def _report(self, channel: Channel, decoded: Decoded) -> list[Event]:
        for budget in self._budgets.values():
            budget.forgive(channel.candidate.offset_hz)
        footprint = channel.footprint(decoded.reading)
        heard = _Heard(footprint, decoded.result.message.hex_id)
        if any(_is_echo(heard, earlier) for earlier in self._heard):
            return []
        self._heard.append(heard)
        if not decoded.reading.inverted:
            self.first_upright_s = min(self.first_upright_s, footprint.first_bit_s)
        return [self._event(decoded, channel.start_s, footprint.offset_hz)]

    def _event(self, decoded: Decoded, start_s: float, offset_hz: float) -> Event:
        """`offset_hz` is from the middle of the band that is watched."""
        offset_hz += self._shift_hz + self._tuning.shift_hz
        if not decoded.reading.inverted:
            return event_of(decoded, start_s, offset_hz)
        if self._could_be_mirrored(offset_hz):
            note = "I and Q are swapped; the frequency allows for that"
            return event_of(decoded, start_s, offset_hz, is_mirrored=True, notes=(note,))
        return event_of(decoded, start_s, offset_hz, notes=("the modulation is inverted",))

    def _could_be_mirrored(self, offset_hz: float) -> bool:
        """Swapped I and Q are far commoner than a beacon with the wrong sense, if the frequency fits."""
        if self._tuning.center_hz is None:
            return True
        center_hz = self._tuning.center_hz - self._tuning.shift_hz
        low_hz, high_hz = BEACON_SEARCH_HZ[0]
        return low_hz <= center_hz - offset_hz <= high_hz or not low_hz <= center_hz + offset_hz <= high_hz

    def _count(self, reason: str) -> None:
        self._tuning.rejections[f"beacon: {reason}"] += 1


def _effort(tuning: Tuning, width_hz: float) -> Effort:
    if tuning.options.combine:
        return FOR_FAINT
    return HALF if width_hz > _WIDEST_FULL_SEARCH_HZ and not tuning.asked else FULL


def _is_echo(heard: _Heard, earlier: _Heard) -> bool:
    """The same burst again; or its harmonic, alias, mirror image or other sideband."""
    if earlier.hex_id is None or not heard.footprint.shares_time(earlier.footprint):
        return False
    return heard.footprint.shares_carrier(earlier.footprint) or heard.hex_id == earlier.hex_id


class MirrorReceiver:
    """Watches the band's mirror image until `direct` has shown that I and Q are not swapped."""

    latency_s = IqReceiver.latency_s

    def __init__(self, direct: IqReceiver, mirror: IqReceiver, rate_hz: float) -> None:
        self._direct = direct
        self._mirror = mirror
        self._rate_hz = rate_hz
        self._frames = 0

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
