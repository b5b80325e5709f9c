"""The receive chain for second-generation bursts.

1. The front end cuts the band out of the stream.
2. Search: each hop of a quarter of a second is searched for preambles, if the gate lets it through.
3. Examine: sidelobes and repeats are dropped, and it is settled whether I and Q are swapped.
4. Second try: a strong burst that the search missed is acquired without its preamble.
5. Read: a candidate is despread to soft bits, and the BCH code turns these into a message.
6. The message and the estimates become an event.

A place counts samples at two a chip from the start of the stream. Stages 2 to 4 each wait for the samples
that they need, and run in the order in which those arrive, so the blocks' lengths change nothing.
"""

import math

from ...codec.errors import Rejected
from ...codec.sgb.soft import SoftResult, decode_bits
from ...dsp.arrays import Samples
from ...dsp.sgb import acquisition
from ...dsp.sgb.acquisition import BURST, LEAD, LEAST_HELD, SECOND_TRY, TRACKED, Candidate
from ...dsp.sgb.band import LEAST_BAND_RATE_HZ, PASS_HZ, Band
from ...dsp.sgb.demodulator import Demodulated, read_burst
from ...dsp.sgb.modulator import CHIPS
from ...dsp.sgb.search import HOP, RATE_HZ, WINDOW
from ..common.budget import Allowance, Budget
from ..common.events import Event
from ..common.frequency_plan import SGB_HZ
from ..common.receiver import OVER_BUDGET, Receiver
from ..common.tuning import Tuning
from .event import SgbDetails, SgbEvent
from .gating import Gatekeeper

# Chosen: about 60 ppm either side, for a cheap radio's crystal. Further out, the band cuts into the burst.
_WATCH_HZ = 25e3
# Chosen: in bursts that were acquired and could not be read. It is far more than real beacons send, and
# bounds what a signal with the right code and no message can cost.
_READING_ALLOWANCE = Allowance(at_once=16, a_second=1)


def receivers(name: str, tuning: Tuning) -> list[Receiver]:
    """One receiver for IQ, and none for audio, which is too narrow."""
    if not tuning.is_iq:
        return []
    if tuning.span_hz:
        return [BurstReceiver(tuning, sum(tuning.span_hz) / 2)]
    return [BurstReceiver(tuning, SGB_HZ - (tuning.center_hz or SGB_HZ))]


class BurstReceiver:
    """Watches the band that lies `shift_hz` from the stream's centre."""

    # Derived: about the longest wait, which is a second try's: up to two hops until the burst is noticed, and
    # then a burst and a hop.
    latency_s = 1.9

    def __init__(self, tuning: Tuning, shift_hz: float) -> None:
        self._tuning = tuning
        self._band_hz = tuning.shift_hz + shift_hz
        self.span_hz = (shift_hz - _WATCH_HZ, shift_hz + _WATCH_HZ)
        self._front = tuning.fronts.front(shift_hz, PASS_HZ, LEAST_BAND_RATE_HZ)
        self._band = Band(self._front.output_rate_hz)
        # Unasked, a file is searched only where the band's level rises.
        is_thorough = tuning.asked or tuning.live
        self._gatekeeper = None if is_thorough else Gatekeeper(self._band, tuning.rejections)
        self._look_ahead = self._gatekeeper.look_ahead if self._gatekeeper else WINDOW
        self._reading_budget = Budget(_READING_ALLOWANCE)
        self._next_hop = -LEAD
        self._waiting: list[Candidate] = []
        """Found by the search, and not yet examined."""
        self._heard: list[Candidate] = []
        """Lately read."""
        self._strong_places: list[int] = []
        """Where a strong burst seems to be on."""
        self._no_second_try_before = -math.inf

    def process(self, block: Samples) -> list[Event]:
        self._band.append(self._front.process(block))
        return self._run_stages(now=self._band.settled, last_hop=math.inf)

    def finish(self) -> list[Event]:
        self._band.append(self._front.flush())
        return self._run_stages(now=math.inf, last_hop=self._band.stop - LEAST_HELD)

    def _run_stages(self, now: float, last_hop: float) -> list[Event]:
        """Each stage that is due by the place `now`. No hop is searched that starts after `last_hop`."""
        events = []
        while True:
            search_due = self._search_due(last_hop)
            examination_due = self._examination_due()
            due = min(search_due, examination_due, self._second_try_due())
            if due > now or due == math.inf:
                break
            if due == search_due:
                self._search()
            elif due == examination_due:
                events += self._read(self._examine(self._waiting.pop(0)))
            else:
                events += self._read(self._second_try(self._strong_places.pop(0)))
        needed = [self._next_hop, *(candidate.place for candidate in self._waiting), *self._strong_places]
        self._band.forget_before(min(needed) - SECOND_TRY)
        return events

    def _search_due(self, last_hop: float) -> float:
        return self._next_hop + self._look_ahead if self._next_hop <= last_hop else math.inf

    def _search(self) -> None:
        first = self._next_hop
        self._next_hop += HOP
        if self._gatekeeper and not self._gatekeeper.allows(first):
            return
        self._waiting += acquisition.search_hop(self._band, first)
        if acquisition.is_strong_burst_on(self._band, first):
            self._strong_places.append(first + HOP)

    def _examination_due(self) -> float:
        if not self._waiting:
            return math.inf
        # The code has sidelobes, and a hop's edge can split a peak: the next hop is searched first.
        return self._waiting[0].place + max(BURST, self._look_ahead + HOP + 1)

    def _examine(self, candidate: Candidate) -> list[Candidate]:
        self._heard = acquisition.still_on(self._heard, candidate.place)
        if acquisition.is_ghost(candidate, self._heard, self._waiting):
            return []
        return [acquisition.better_twin(self._band, candidate)]

    def _second_try_due(self) -> float:
        return self._strong_places[0] + SECOND_TRY + HOP if self._strong_places else math.inf

    def _second_try(self, place: int) -> list[Candidate]:
        if place < self._no_second_try_before:
            return []
        versions = acquisition.acquire_strong(self._band, place)
        self._no_second_try_before = versions[0].stop if versions else place + TRACKED
        return versions

    def _read(self, versions: list[Candidate]) -> list[Event]:
        """The event of the first version of one burst that gives a message."""
        if not versions:
            return []
        time_s = versions[0].place / RATE_HZ
        if not self._reading_budget.allows(time_s):
            self._tuning.rejections[f"sgb: {OVER_BUDGET} bursts were not read"] += 1
            return []
        reason = ""
        for candidate in versions:
            burst = read_burst(self._band, candidate, self._band_hz)
            try:
                result = _decode(burst, candidate.has_preamble)
            except Rejected as rejection:
                reason = str(rejection)
            else:
                self._remember(candidate)
                return [_event(burst, result)]
        self._tuning.rejections[f"sgb: {reason}"] += 1
        self._reading_budget.failed(time_s)
        return []

    def _remember(self, candidate: Candidate) -> None:
        """So that no stage finds this burst again, and the gate expects the next."""
        self._heard.append(candidate)
        self._no_second_try_before = max(self._no_second_try_before, candidate.stop)
        if self._gatekeeper:
            self._gatekeeper.heard(candidate.place)


def _decode(burst: Demodulated, has_preamble: bool) -> SoftResult:
    """Raises Rejected."""
    try:
        return decode_bits(burst.soft, burst.self_test, burst.lost)
    except Rejected:
        if has_preamble:
            raise
    # With no preamble, only the check tells a bit from its inverse.
    return decode_bits(-burst.soft, burst.self_test, burst.lost)


def _event(burst: Demodulated, result: SoftResult) -> Event:
    details: SgbDetails = {
        "cn0_dbhz": round(burst.cn0_dbhz, 1),
        "chip_rate": round(burst.chip_rate, 2),
        "drift_hz_s": round(burst.drift_hz_s, 1),
        "inverted": burst.is_mirrored,
        "lost_bit_numbers": list(result.lost_bits),
    }
    notes = list(result.notes)
    if burst.is_mirrored:
        notes.append("I and Q are swapped, so the frequency may be mirrored")
    return SgbEvent(
        "sgb",
        result.message,
        time_s=max(burst.start_s, 0.0),
        duration_s=CHIPS / burst.chip_rate,
        offset_hz=burst.offset_hz,
        details=details,
        notes=tuple(notes),
        doubts=result.doubts,
    )
