"""The DSC receiver. Its stages, in order:

1. Narrow the stream to the band that is watched (`dsp.dsc.front_ends`).
2. Search that band for the phasing, hop by hop (`dsp.dsc.finder`).
3. Choose the finds that are worth reading: the strongest of their kind, new, and within the budget.
4. Read a find: its tones, the probability of each character, and from those the call (`reading`).
5. Drop the images of calls already read, and combine the alerts that failed alone (`recent`).
6. Report the event.

A call's length shows only as it is read. So a find waits, and is read again when the codec asks for more.
"""

import math
from dataclasses import dataclass

from ...codec.dsc.soft import NeedMore, SoftCall
from ...codec.errors import Rejected
from ...dsp.arrays import Samples
from ...dsp.dsc.characters import CHARACTER_BITS, LONGEST_CALL_BITS
from ...dsp.dsc.finder import Finder
from ...dsp.dsc.front_ends import FrontEnd, HfFrontEnd, VhfAudioFrontEnd
from ...dsp.dsc.search import LEAST_LIKELY_MATCH, Find
from ..common.events import Event
from ..common.receiver import OVER_BUDGET, Receiver, Span
from ..common.tuning import Tuning
from .budgets import BudgetedVhfIqFrontEnd, ReadingBudgets
from .event import DscDetails, DscEvent
from .reading import read_call
from .recent import Heard, RecentCalls
from .spans import hf_spans, vhf_spans

# Derived: the shortest call's 34 slots, and the 6 in which the codec looks for an expansion.
_FIRST_LOOK_SLOTS = 40
# Derived: a slot's ten bits, from a transmitter whose clock is 0.5 % slow.
_SLOW_SLOT_BITS = 10.05
# Chosen: waited for beyond the last slot, for the error of the find's timing and the filters' ends.
_SPARE_BITS = 3
# ITU-R M.493: the slots before the first format specifier hold nothing but phasing.
_PURE_PHASING_SLOTS = 12


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    """One receiver for each part of the stream that is watched for "dsc-vhf" or "dsc-hf"."""
    if name == "dsc-hf":
        spans = [(low_hz, high_hz) for low_hz, high_hz in hf_spans(tuning) if low_hz < high_hz]
    else:
        spans = vhf_spans(tuning) if tuning.is_iq else [(0.0, 0.0)]
    return [CallReceiver(name, tuning, span_hz) for span_hz in spans]


def _front_end(name: str, tuning: Tuning, span_hz: Span) -> FrontEnd:
    low_hz, high_hz = span_hz
    center_hz = (low_hz + high_hz) / 2
    watch_hz = (high_hz - low_hz) / 2
    if name == "dsc-hf":
        return HfFrontEnd(tuning.rate_hz, center_hz, watch_hz)
    if tuning.is_iq:
        return BudgetedVhfIqFrontEnd(tuning, center_hz, watch_hz)
    return VhfAudioFrontEnd(tuning.rate_hz)


@dataclass
class _Waiting:
    find: Find
    slot_count: int = _FIRST_LOOK_SLOTS
    """How many of its slots must have arrived before it is read."""


class CallReceiver:
    """Receives the calls whose centres lie in `span_hz`. Sample numbers count the samples of that band."""

    def __init__(self, name: str, tuning: Tuning, span_hz: Span) -> None:
        self._name = name
        self._tuning = tuning
        self.span_hz = span_hz
        front_end = _front_end(name, tuning, span_hz)
        self._keying = front_end.keying
        self._finder = Finder(front_end)
        self._waiting: list[_Waiting] = []
        self._budgets = ReadingBudgets(self._keying)
        self._recent = RecentCalls(self._finder)
        self.latency_s = (LONGEST_CALL_BITS + front_end.hop_bits) / self._keying.bit_rate

    @property
    def is_engaged(self) -> bool:
        return any(waiting.find.match > LEAST_LIKELY_MATCH for waiting in self._waiting)

    def process(self, block: Samples) -> list[Event]:
        self._finder.take(block)
        events = self._search_and_read(now=self._finder.stop)
        self._finder.forget(wanted=[waiting.find for waiting in self._waiting])
        return events

    def finish(self) -> list[Event]:
        self._finder.flush()
        return self._search_and_read(now=math.inf)

    def _search_and_read(self, now: float) -> list[Event]:
        """Do each search and each reading in the order in which their samples arrive, whatever the blocks."""
        events = []
        finder = self._finder
        while True:
            search_due = finder.search_due if finder.has_unsearched else math.inf
            waiting = self._next_to_read()
            if waiting and self._due(waiting) <= min(now, search_due):
                events += self._examine(waiting)
            elif finder.has_unsearched and search_due <= now:
                self._waiting += map(_Waiting, finder.search())
            else:
                return events

    def _next_to_read(self) -> _Waiting | None:
        strongest = [waiting for waiting in self._waiting if self._is_strongest(waiting.find)]
        return min(strongest, key=self._due, default=None)

    def _is_strongest(self, find: Find) -> bool:
        """No other find hides this one, and the search has gone so far that none can."""
        finder = self._finder
        if finder.has_unsearched and find.sample + finder.look_ahead >= finder.searched:
            return False
        return not any(finder.hides(other.find, find) for other in self._waiting)

    def _due(self, waiting: _Waiting) -> int:
        """How many samples must have arrived before this find is read."""
        bits = _SLOW_SLOT_BITS * waiting.slot_count + _SPARE_BITS
        return round(waiting.find.sample + bits * self._finder.bit)

    def _examine(self, waiting: _Waiting) -> list[Event]:
        """Take one find through stages 3 to 6. It stops waiting, unless the codec asks for more of it."""
        try:
            heard = self._read(waiting) if self._is_worth_reading(waiting) else None
        except NeedMore as wish:
            # At least one more pair of slots, so that every try gets further.
            waiting.slot_count = max(wish.slot_count, waiting.slot_count + 2)
            return []
        self._waiting.remove(waiting)
        if heard is None or self._recent.have_image(heard):
            return []
        soft, combined = self._recent.combined_with(heard)
        self._recent.add(heard)
        return [self._event(heard, soft, combined)]

    def _is_worth_reading(self, waiting: _Waiting) -> bool:
        find = waiting.find
        self._recent.forget_long_before(find)
        if self._recent.cover(find):
            return False
        has_begun = waiting.slot_count > _FIRST_LOOK_SLOTS
        if has_begun or self._budgets.of(find).allows(find.sample / self._finder.rate_hz):
            return True
        # A call's own sidebands are not worth a warning.
        if not self._recent.have_sideband(find):
            self._count(f"{OVER_BUDGET} possible calls were not read")
        return False

    def _read(self, waiting: _Waiting) -> Heard | None:
        """None if the find is no call. Raises NeedMore."""
        finder, find = self._finder, waiting.find
        start, stop = finder.start_of(find), self._due(waiting)
        first_s = (find.sample - start) / finder.rate_hz
        try:
            reading = read_call(
                finder.basebands(find, stop),
                self._keying,
                first_s,
                find.sign,
                more_to_come=stop <= finder.stop,
            )
        except Rejected as reason:
            self._count(str(reason))
            self._budgets.of(find).failed(find.sample / finder.rate_hz)
            return None
        detector = reading.detector
        return Heard(find, start + detector.clock.first * finder.rate_hz / detector.baseband.rate_hz, reading)

    def _count(self, reason: str) -> None:
        self._tuning.rejections[f"{self._name}: {reason}"] += 1

    def _event(self, heard: Heard, soft: SoftCall, combined: int) -> Event:
        detector = heard.reading.detector
        tuned_hz = self._tuned_hz(heard)
        is_hf_audio = self._name == "dsc-hf" and not self._tuning.is_iq
        copies = zip(soft.sent[_PURE_PHASING_SLOTS:], soft.heard[_PURE_PHASING_SLOTS:], strict=True)
        details: DscDetails = {
            "ebn0_db": round(detector.ebn0_db, 1),
            "bit_rate": round(detector.bit_rate, 2),
            "inverted": heard.find.sign < 0,
            "audio_center_hz": round(tuned_hz, 1) if is_hf_audio else None,
            "bad_copies": sum(sent != copy for sent, copy in copies),
            "combined": combined,
            "slots": soft.heard,
        }
        return DscEvent(
            self._name,
            soft.call,
            time_s=max(heard.first / self._finder.rate_hz, 0.0),
            duration_s=CHARACTER_BITS * len(soft.sent) / detector.bit_rate,
            offset_hz=tuned_hz if self._tuning.is_iq else None,
            details=details,
            notes=_notes(soft, details),
            whole=bool(soft.call.ecc_ok) and soft.call.expansion_ok is not False,
        )

    def _tuned_hz(self, heard: Heard) -> float:
        """Where the call lies in the capture: the middle of its tones on MF/HF, and its carrier on VHF."""
        detector = heard.reading.detector
        band_hz = self._tuning.shift_hz + sum(self.span_hz) / 2
        rest_hz = detector.offset_hz if self._name == "dsc-hf" else detector.baseband.carrier_hz
        return band_hz + heard.find.offset_hz + rest_hz


def _notes(soft: SoftCall, details: DscDetails) -> tuple[str, ...]:
    notes = []
    if details["combined"] > 1:
        notes.append(f"{details['combined']} alerts were combined to read this one")
    if details["inverted"]:
        notes.append("the tones are swapped, as in the lower sideband")
    if soft.call.expansion_ok is False:
        notes.append("the expansion fails its check and is not used")
    return tuple(notes)
