"""The receive chain: band -> phasing search -> a call's tones -> slot probabilities -> call."""

import math
from dataclasses import dataclass, replace
from itertools import chain

from ...codec.dsc.framing import LOST
from ...codec.dsc.soft import NeedMore, SoftCall, decode_slots
from ...codec.errors import Rejected
from ...dsp.arrays import Samples
from ...dsp.blanker import CRASHES, blanked
from ...dsp.dsc.search import PHASING_BITS, Find
from ...dsp.history import History
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.frequency_plan import CHANNEL_70_HZ, HF_FREQUENCIES_HZ, HF_WATCH_HZ, VHF_WATCH_HZ
from ..common.receiver import OVER_BUDGET, Receiver, Span
from ..common.tuning import Tuning
from .ears import AudioEar, CarrierEar, Ear, SidebandEar
from .event import DscDetails, DscEvent
from .reading import CallReading, read_call

_HF_AUDIO_HZ = (380.0, 2820.0)
# A narrow capture was tuned on purpose, so its middle is watched too.
_NARROW_RATE_HZ, _NARROW_REACH_HZ = 48e3, 4e3
_MARGIN_BITS = 8
# A stream may begin this far into the phasing, and still hold the three characters that are needed.
_LEAD_BITS = 115
_FIRST_LOOK_SLOTS = 40
_LONGEST_BITS = 2200
_SAME_CHANNEL_HZ = 3000.0
# Noise matches the phasing by up to 0.27, and the weakest call that can be read by 0.35.
_LEAST_LIKELY_MATCH = 0.32
# Of a call's strength. Its keying's sidebands give finds of up to 0.006 on a clean file.
_MOST_SIDEBAND_SHARE = 0.01
# In finds that are no call: at once, and in the time of a thousand bits.
_LIKELY_ALLOWANCE, _UNLIKELY_ALLOWANCE = (30, 3.0), (12, 0.3)


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    rate_hz = tuning.rate_hz
    if name == "dsc-hf":
        spans = _hf_spans(tuning) if tuning.is_iq else [(_HF_AUDIO_HZ[0], min(_HF_AUDIO_HZ[1], rate_hz / 2))]
        return [
            CallReceiver(name, tuning, SidebandEar(rate_hz, (low + high) / 2, (high - low) / 2), (low, high))
            for low, high in spans
            if low < high
        ]
    if not tuning.is_iq:
        return [CallReceiver(name, tuning, AudioEar(rate_hz), (0.0, 0.0))]
    return [
        CallReceiver(
            name,
            tuning,
            CarrierEar(rate_hz, (low + high) / 2, (high - low) / 2, tuning.is_coarse, tuning.rejections),
            (low, high),
        )
        for low, high in _vhf_spans(tuning)
    ]


def _vhf_spans(tuning: Tuning) -> list[Span]:
    if tuning.span_hz:
        return [tuning.span_hz]
    to_channel_hz, offsets_hz = CHANNEL_70_HZ - (tuning.center_hz or 0), []
    if abs(to_channel_hz) < tuning.rate_hz / 2:
        offsets_hz.append(to_channel_hz)
    # The channel that the user tuned may carry ATIS.
    if not offsets_hz or abs(to_channel_hz) > _SAME_CHANNEL_HZ:
        offsets_hz.append(0.0)
    return [(offset_hz - VHF_WATCH_HZ, offset_hz + VHF_WATCH_HZ) for offset_hz in offsets_hz]


def _hf_spans(tuning: Tuning) -> list[Span]:
    if tuning.span_hz:
        return [tuning.span_hz]
    reach_hz = min(_NARROW_REACH_HZ, tuning.rate_hz / 2)
    wanted = [tuning.in_view(hertz - HF_WATCH_HZ, hertz + HF_WATCH_HZ) for hertz in HF_FREQUENCIES_HZ]
    if tuning.rate_hz <= _NARROW_RATE_HZ:
        wanted.append((-reach_hz, reach_hz))
    spans: list[Span] = []
    for low, high in sorted(filter(None, wanted)):
        if spans and low < spans[-1][1] + 1000:
            spans[-1] = (spans[-1][0], max(high, spans[-1][1]))
        else:
            spans.append((low, high))
    return spans


@dataclass
class _Waiting:
    find: Find
    slot_count: int = _FIRST_LOOK_SLOTS


@dataclass(frozen=True)
class _Heard:
    first: float
    offset_hz: float
    reading: CallReading
    good: bool
    strength: float

    @property
    def bit_count(self) -> int:
        return 10 * len(self.reading.soft.sent)


class CallReceiver:
    def __init__(self, name: str, tuning: Tuning, ear: Ear, span_hz: Span) -> None:
        self._name, self._tuning, self._ear, self.span_hz = name, tuning, ear, span_hz
        self._shift_hz = tuning.shift_hz + sum(span_hz) / 2
        self._budgets = {
            is_likely: Budget(Allowance(at_once, pace * ear.keying.bit_rate / 1000))
            for is_likely, (at_once, pace) in ((True, _LIKELY_ALLOWANCE), (False, _UNLIKELY_ALLOWANCE))
        }
        self._rate_hz = ear.front.output_rate_hz
        self._bit = self._rate_hz / ear.keying.bit_rate
        self._hop, self._margin = round(ear.hop_bits * self._bit), round(_MARGIN_BITS * self._bit)
        self._look_ahead = round((PHASING_BITS + _MARGIN_BITS) * self._bit)
        self.latency_s = (_LONGEST_BITS + ear.hop_bits) / ear.keying.bit_rate
        self._band = History(lead=round(_LEAD_BITS * self._bit))
        self._searched = self._first = self._band.start
        self._waiting: list[_Waiting] = []
        self._heard: list[_Heard] = []

    @property
    def is_engaged(self) -> bool:
        return any(waiting.find.match > _LEAST_LIKELY_MATCH for waiting in self._waiting)

    def process(self, block: Samples) -> list[Event]:
        self._band.append(self._ear.front.process(block))
        events = self._advance(self._band.stop)
        earliest = min([self._searched, *(waiting.find.sample for waiting in self._waiting)])
        self._band.forget_before(int(earliest) - 2 * self._margin)
        return events

    def finish(self) -> list[Event]:
        self._band.append(self._ear.front.flush())
        return self._advance(math.inf)

    def _advance(self, now: float) -> list[Event]:
        """Do each search and each reading in the order in which their samples arrive."""
        events = []
        while True:
            searching = self._searched < self._band.stop
            search_due = self._searched + self._hop + self._look_ahead if searching else math.inf
            # A stronger find close by may still come.
            ready = [
                w for w in self._waiting if not searching or w.find.sample + self._look_ahead < self._searched
            ]
            waiting = min(filter(self._is_strongest, ready), key=self._due, default=None)
            if waiting and self._due(waiting) <= min(now, search_due):
                events += self._examine(waiting)
            elif searching and search_due <= now:
                self._search()
            else:
                return events

    def _due(self, waiting: _Waiting) -> int:
        return round(waiting.find.sample + (10.05 * waiting.slot_count + 3) * self._bit)

    def _is_strongest(self, waiting: _Waiting) -> bool:
        """Of those that start within a phasing of each other, on its channel; and of its images elsewhere."""
        return not any(
            other.find.strength
            > waiting.find.strength * (1 if self._close(waiting.find, other.find.offset_hz) else 5)
            and abs(other.find.sample - waiting.find.sample)
            < (self._look_ahead if self._close(waiting.find, other.find.offset_hz) else self._margin)
            for other in self._waiting
        )

    def _close(self, find: Find, offset_hz: float) -> bool:
        return abs(find.offset_hz - offset_hz) < self._ear.apart_hz

    def _search(self) -> None:
        # The time before the stream is a hop of its own, as its silence would hide steady carriers.
        stop = self._searched + self._hop if self._searched >= 0 else 0
        start = self._with_margin(self._searched)
        samples = self._band.get(start, stop + self._look_ahead)
        for find in self._ear.search(samples, stop - start):
            self._waiting.append(_Waiting(replace(find, sample=start + find.sample)))
        self._searched = stop

    def _with_margin(self, sample: int) -> int:
        return max(sample - self._margin, self._first if sample < 0 else 0)

    def _examine(self, waiting: _Waiting) -> list[Event]:
        find = waiting.find
        self._heard = [heard for heard in self._heard if heard.first > find.sample - 4000 * self._bit]
        if any(self._is_inside(find, heard) for heard in self._heard):
            self._waiting.remove(waiting)
            return []
        budget, time_s = self._budgets[find.match > _LEAST_LIKELY_MATCH], find.sample / self._rate_hz
        if waiting.slot_count == _FIRST_LOOK_SLOTS and not budget.allows(time_s):
            self._waiting.remove(waiting)
            if not any(self._is_sideband(find, heard) for heard in self._heard):
                self._tuning.rejections[f"{self._name}: {OVER_BUDGET} possible calls were not read"] += 1
            return []
        start = self._with_margin(int(find.sample))
        try:
            reading = self._read(find, start, self._due(waiting))
        except NeedMore as wish:
            waiting.slot_count = max(wish.slot_count, waiting.slot_count + 2)
            return []
        except Rejected as reason:
            self._waiting.remove(waiting)
            self._tuning.rejections[f"{self._name}: {reason}"] += 1
            budget.failed(time_s)
            return []
        self._waiting.remove(waiting)
        first = start + reading.demodulator.first * self._rate_hz / reading.tones.rate_hz
        heard = _Heard(first, find.offset_hz, reading, bool(reading.soft.call.ecc_ok), find.strength)
        if any(self._is_image(heard, earlier) for earlier in self._heard):
            return []
        soft, combined = self._with_earlier_alerts(heard)
        self._heard.append(heard)
        return [self._event(heard, soft, combined, find.sign)]

    def _read(self, find: Find, start: int, stop: int) -> CallReading:
        samples = self._band.get(start, stop)
        versions = self._ear.tones(samples, find)
        if (without_crashes := blanked(samples, self._rate_hz, CRASHES)) is not samples:
            versions = chain(self._ear.tones(without_crashes, find), versions)
        first_s = (find.sample - start) / self._rate_hz
        return read_call(versions, self._ear.keying, first_s, find.sign, stop <= self._band.stop)

    def _is_inside(self, find: Find, heard: _Heard) -> bool:
        # Another call may have cut into one that failed.
        bits = heard.bit_count - 30 if heard.good else PHASING_BITS
        inside = -self._look_ahead < find.sample - heard.first < bits * self._bit
        return inside and self._close(find, heard.offset_hz)

    def _is_sideband(self, find: Find, heard: _Heard) -> bool:
        """A faint and poor match while a call was on, which is not worth a warning."""
        is_during = 0 <= find.sample - heard.first < heard.bit_count * self._bit
        is_faint = find.strength < _MOST_SIDEBAND_SHARE * heard.strength
        return is_during and is_faint and find.match <= _LEAST_LIKELY_MATCH

    def _is_image(self, heard: _Heard, earlier: _Heard) -> bool:
        """The mirror image or a distortion product of a call already heard."""
        pairs = list(zip(heard.reading.soft.call.symbols, earlier.reading.soft.call.symbols, strict=False))
        alike = sum(a in (b, LOST) for a, b in pairs) > (0.99 if heard.good else 0.5) * len(pairs)
        weaker = heard.reading.demodulator.power < 0.03 * earlier.reading.demodulator.power
        return alike and abs(heard.first - earlier.first) < self._margin and (weaker or not heard.good)

    def _with_earlier_alerts(self, heard: _Heard) -> tuple[SoftCall, int]:
        """The alerts of an attempt are alike, so those that failed can be heard together."""
        soft, chances = heard.reading.soft, heard.reading.chances.copy()
        if heard.good or soft.call.type != "distress_alert":
            return soft, 1
        count = 1
        for earlier in reversed(self._heard):
            gap_bits = (heard.first - earlier.first) / self._bit
            in_step = any(abs(gap_bits - n * period) < 2 + n for n in range(1, 5) for period in (540, 720))
            same_kind = earlier.reading.soft.call.type == "distress_alert" and not earlier.good
            if not (in_step and same_kind and abs(earlier.offset_hz - heard.offset_hz) < self._ear.apart_hz):
                continue
            slots = min(52, len(chances), len(earlier.reading.chances))
            chances[:slots] *= earlier.reading.chances[:slots]
            chances /= chances.sum(axis=1, keepdims=True)
            count += 1
        try:
            together = decode_slots(chances) if count > 1 else soft
        except Rejected:
            return soft, 1
        return (together, count) if together.call.ecc_ok else (soft, 1)

    def _event(self, heard: _Heard, soft: SoftCall, combined: int, sign: int) -> Event:
        reading, demodulator = heard.reading, heard.reading.demodulator
        is_hf = self._name == "dsc-hf"
        tuned_hz = (
            self._shift_hz + heard.offset_hz + (demodulator.offset_hz if is_hf else reading.tones.carrier_hz)
        )
        bit_rate = reading.tones.rate_hz / demodulator.period
        bad_copies = sum(a != b for a, b in zip(soft.sent[12:], soft.heard[12:], strict=True))
        details: DscDetails = {
            "ebn0_db": round(reading.ebn0_db, 1),
            "bit_rate": round(bit_rate, 2),
            "inverted": sign < 0,
            "audio_center_hz": round(tuned_hz, 1) if is_hf and not self._tuning.is_iq else None,
            "bad_copies": bad_copies,
            "combined": combined,
            "slots": soft.heard,
        }
        notes = [f"{combined} alerts were combined to read this one"] * (combined > 1)
        notes += ["the tones are swapped, as in the lower sideband"] * (sign < 0)
        notes += ["the expansion fails its check and is not used"] * (soft.call.expansion_ok is False)
        return DscEvent(
            self._name,
            soft.call,
            max(heard.first / self._rate_hz, 0.0),
            10 * len(soft.sent) / bit_rate,
            tuned_hz if self._tuning.is_iq else None,
            details=details,
            notes=tuple(notes),
            whole=bool(soft.call.ecc_ok) and soft.call.expansion_ok is not False,
        )
