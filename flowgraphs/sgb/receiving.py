"""The receive chain: band -> preamble search -> despreading about the carrier -> soft BCH.

A strong burst that the search misses gets a second try, which needs no preamble.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...codec.errors import Rejected
from ...codec.sgb.soft import SoftResult, decode_bits
from ...dsp.arrays import Complexes, Samples, phasor
from ...dsp.history import History
from ...dsp.resampler import interpolate
from ...dsp.sgb import strong
from ...dsp.sgb.demodulator import MARGIN_CHIPS, SoftBurst, demodulate
from ...dsp.sgb.gate import HOPS_AHEAD, Gate, Sign
from ...dsp.sgb.modulator import CHIP_RATE, CHIPS
from ...dsp.sgb.search import HOP, PREAMBLE, RATE_HZ, WINDOW, Acquired, search
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.frequency_plan import SGB_HZ
from ..common.receiver import OVER_BUDGET, Receiver
from ..common.tuning import Tuning
from .event import SgbDetails, SgbEvent

_PASS_HZ, _WATCH_HZ = 58e3, 25e3
# The search starts this far before the stream, for a burst that had just begun.
_LEAD = PREAMBLE // 2
# Bursts that follow this closely would be taken for the noise.
_WATCHFUL = round(7 * RATE_HZ)
_BURST = 2 * (CHIPS + 2 * MARGIN_CHIPS)
# In searches, of which noise alone asks for 0.1 a second. Each costs as much as a quiet second.
_ALLOWANCES = {
    Sign.FAINT: Allowance(at_once=20, a_second=0.3),
    Sign.PLAIN: Allowance(at_once=30, a_second=0.4),
}
# In bursts that were acquired and could not be read.
_READING_ALLOWANCE = Allowance(at_once=16, a_second=1)
# The second try follows the carrier for this long, and needs the rest of a burst whose clock is slow.
_TRACKED, _SECOND_TRY = round(0.5 * RATE_HZ), round(1.02 * _BURST)


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    if not tuning.is_iq:
        return []
    if tuning.span_hz:
        return [BurstReceiver(tuning, sum(tuning.span_hz) / 2)]
    return [BurstReceiver(tuning, SGB_HZ - (tuning.center_hz or SGB_HZ))]


@dataclass(frozen=True)
class _Found:
    """Places count samples at two a chip of the nominal rate."""

    place: float
    acquired: Acquired
    drift_hz_s: float = 0.0
    clock: float = 1.0
    """The chip rate over the nominal one."""
    has_preamble: bool = True


class BurstReceiver:
    latency_s = 1.9

    def __init__(self, tuning: Tuning, shift_hz: float) -> None:
        self._tuning, self._shift_hz = tuning, shift_hz
        self.span_hz = (shift_hz - _WATCH_HZ, shift_hz + _WATCH_HZ)
        self._front = tuning.fronts.front(shift_hz, _PASS_HZ, 2.3 * _PASS_HZ)
        self._rate_hz = self._front.output_rate_hz
        self._step = self._rate_hz / RATE_HZ
        self._band, self._searched = History(), -_LEAD
        # Unasked, a file is searched only where the band's level rises.
        is_thorough = tuning.asked or tuning.live
        self._gate = None if is_thorough else Gate(self._rate_hz, HOP / RATE_HZ)
        self._look_ahead = (1 + HOPS_AHEAD) * HOP if self._gate else WINDOW
        self._budgets = {sign: Budget(allowance) for sign, allowance in _ALLOWANCES.items()}
        self._reading_budget = Budget(_READING_ALLOWANCE)
        self._gated, self._last_found = 0, -math.inf
        self._waiting: list[_Found] = []
        self._heard: list[_Found] = []
        self._strong_places: list[int] = []
        """Where a strong burst seems to be on."""
        self._settled_until = -math.inf

    def process(self, block: Samples) -> list[Event]:
        self._band.append(self._front.process(block))
        return self._advance(self._band.stop / self._step - 64, math.inf)

    def finish(self) -> list[Event]:
        self._band.append(self._front.flush())
        # A burst needs most of its length.
        return self._advance(math.inf, self._band.stop / self._step - _BURST // 2)

    def _advance(self, now: float, last_start: float) -> list[Event]:
        """Do each search and each reading in the order in which their samples arrive."""
        events = []
        while True:
            search_due = self._searched + self._look_ahead if self._searched <= last_start else math.inf
            # The code has sidelobes, and a hop's edge can split a peak: the next hop is searched first.
            reading_due = math.inf
            if self._waiting:
                reading_due = self._waiting[0].place + max(_BURST, self._look_ahead + HOP + 1)
            second_due = self._strong_places[0] + _SECOND_TRY + HOP if self._strong_places else math.inf
            due = min(search_due, reading_due, second_due)
            if due > now or due == math.inf:
                break
            if due == search_due:
                self._search()
            elif due == reading_due:
                events += self._examine(self._waiting.pop(0))
            else:
                events += self._try_again(self._strong_places.pop(0))
        places = [self._searched, *(found.place for found in self._waiting), *self._strong_places]
        self._band.forget_before(int((min(places) - _SECOND_TRY) * self._step))
        return events

    def _search(self) -> None:
        if self._is_worth_a_search():
            finds = search(self._samples(self._searched, WINDOW))
            self._waiting += [_Found(self._searched + found.sample, found) for found in finds]
            hop = self._band.get(
                round(self._searched * self._step), round((self._searched + HOP) * self._step)
            )
            if len(hop) > HOP * self._step / 2 and strong.has_lines(hop, self._rate_hz):
                self._strong_places.append(self._searched + HOP)
        self._searched += HOP

    def _is_worth_a_search(self) -> bool:
        if not self._gate:
            return True
        while self._gated <= self._searched + _LEAD + HOPS_AHEAD * HOP:
            start, stop = (round((place - _LEAD) * self._step) for place in (self._gated, self._gated + HOP))
            if stop > self._band.stop:
                return True
            self._gate.add(self._band.pieces(max(start, 0), stop))
            self._gated += HOP
        if self._searched < self._last_found + _WATCHFUL:
            return True
        if (sign := self._gate.sign) is Sign.NONE:
            return False
        budget, time_s = self._budgets[sign], self._searched / RATE_HZ
        if not budget.allows(time_s):
            self._tuning.rejections[f"sgb: {OVER_BUDGET} quarters of a second were not searched"] += 1
            return False
        budget.failed(time_s)
        return True

    def _samples(
        self, first: float, count: int, offset_hz: float = 0.0, drift_hz_s: float = 0.0, clock: float = 1.0
    ) -> Complexes:
        """At two a chip. The carrier is at `offset_hz` at the place `first`."""

        def read(start: int, stop: int) -> Complexes:
            held = self._band.get(start, stop)
            if not offset_hz and not drift_hz_s:
                return held
            since_s = (start + np.arange(len(held))) / self._rate_hz - first / RATE_HZ
            return held * phasor(-since_s * (offset_hz + drift_hz_s / 2 * since_s))

        return interpolate(read, first * self._step, self._step / clock, count, 1 / self._step)

    def _examine(self, found: _Found) -> list[Event]:
        self._heard = [other for other in self._heard if other.place > found.place - _BURST]
        rivals = [*self._heard, *(other for other in self._waiting if other.place < found.place + HOP)]
        is_sidelobe = any(found.acquired.strength < 0.05 * other.acquired.strength for other in rivals)
        if is_sidelobe or any(abs(other.place - found.place) <= 8 for other in self._heard):
            return []
        acquired = max(
            found.acquired,
            found.acquired.twin,
            key=lambda each: each.fit(self._samples(found.place, PREAMBLE, each.offset_hz)),
        )
        return self._read([replace(found, acquired=acquired)])

    def _try_again(self, place: int) -> list[Event]:
        if place < self._settled_until:
            return []
        self._settled_until = place + _TRACKED
        start = round(place * self._step)
        track = strong.find_track(self._band.get(start, start + round(_TRACKED * self._step)), self._rate_hz)
        if not track:
            return []
        clock, middle = track.chip_rate / CHIP_RATE, place + track.at_s * RATE_HZ
        probe = self._samples(middle, strong.PROBE, track.offset_hz, track.drift_hz_s, clock)
        if not (where := strong.find_place(probe)):
            return []
        first = middle - where[0] / clock
        offset_hz = track.offset_hz + track.drift_hz_s * (first - middle) / RATE_HZ
        self._settled_until = first + _BURST / clock
        return self._read(
            [
                _Found(
                    first, Acquired(0, offset_hz, where[1], is_mirrored, 0.0), track.drift_hz_s, clock, False
                )
                for is_mirrored in (False, True)
            ]
        )

    def _read(self, versions: list[_Found]) -> list[Event]:
        time_s, reason = versions[0].place / RATE_HZ, ""
        if not self._reading_budget.allows(time_s):
            self._tuning.rejections[f"sgb: {OVER_BUDGET} bursts were not read"] += 1
            return []
        for found in versions:
            acquired, first = found.acquired, found.place - 2 * MARGIN_CHIPS / found.clock
            samples = self._samples(first, _BURST, acquired.offset_hz, found.drift_hz_s, found.clock)
            burst = demodulate(samples.conj() if acquired.is_mirrored else samples, acquired.self_test)
            # With no preamble, only the check tells a bit from its inverse.
            for sign in (1,) if found.has_preamble else (1, -1):
                try:
                    result = decode_bits(sign * burst.llrs.astype(np.float64), acquired.self_test, burst.lost)
                except Rejected as rejection:
                    reason = str(rejection)
                    continue
                self._heard.append(found)
                self._last_found = found.place
                self._settled_until = max(self._settled_until, found.place + _BURST / found.clock)
                return [self._event(found, burst, result)]
        self._tuning.rejections[f"sgb: {reason}"] += 1
        self._reading_budget.failed(time_s)
        return []

    def _event(self, found: _Found, burst: SoftBurst, result: SoftResult) -> Event:
        is_mirrored, notes = found.acquired.is_mirrored, list(result.notes)
        sign, chip_rate = -1 if is_mirrored else 1, burst.chip_rate * found.clock
        duration_s = CHIPS / chip_rate
        details: SgbDetails = {
            "cn0_dbhz": round(burst.cn0_dbhz, 1),
            "chip_rate": round(chip_rate, 2),
            "drift_hz_s": round(burst.drift_hz_s + sign * found.drift_hz_s, 1),
            "inverted": is_mirrored,
            "lost_bit_numbers": list(result.lost_bits),
        }
        time_s = max(found.place / RATE_HZ + burst.late_chips / CHIP_RATE, 0.0)
        offset_hz = found.acquired.offset_hz + found.drift_hz_s * duration_s / 2 + sign * burst.offset_hz
        offset_hz += self._tuning.shift_hz + self._shift_hz
        if is_mirrored:
            notes.append("I and Q are swapped, so the frequency may be mirrored")
        return SgbEvent(
            "sgb",
            result.message,
            time_s,
            duration_s,
            offset_hz,
            details=details,
            notes=tuple(notes),
            doubts=result.doubts,
        )
