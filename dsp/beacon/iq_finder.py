"""From a stream of IQ to candidates, and from a candidate to its narrow channel and its readings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from ..arrays import Complexes, Samples
from ..downconverter import Downconverter
from ..history import History
from . import iq_demodulator
from .iq_demodulator import AFTER_S, BEFORE_S, LEAST_RATE_HZ, PASS_HZ, STOP_HZ
from .modulator import BIT_RATE
from .screen import Grade
from .search import FULL, Candidate, CarrierSearch, Effort
from .soft_bits import SoftBurst

# Tuned on `channels:beacon-iq`: a likely burst's line is its carrier, which has drifted no further than this.
# Higher also tries its sidebands; lower loses bursts in fast Doppler.
_LIKELY_REACH_HZ = 200.0
# Tuned on `cost`: how many readings of a candidate are tried. Fewer lose bursts whose first clock is wrong.
_MOST_READINGS = {Grade.LIKELY: 5, Grade.POSSIBLE: 3}

# Chosen: two readings of one burst put its first bit within four bits of each other.
SAME_BURST_S = 0.01
# Chosen: two readings of one carrier are nearer than this, and those of its sidebands are further.
_SAME_CARRIER_HZ = 100.0
# Derived: about the first bit, a burst's lines peak from its start to 0.16 s after its end. This is rounded
# outwards.
_SIDEBANDS_FROM_S, _SIDEBANDS_UNTIL_S = -0.2, 0.55
# Derived: a square wave's harmonic k has 4 / (pi k)^2 of its power on each side, or about this over k^2.
_FIRST_HARMONIC_SHARE = 0.5
# Chosen: drift and the width of a bin can put a sideband this much further out than it is.
_SIDEBAND_SLACK_HZ = 200
# Chosen: close to the carrier, a line must have twice the burst's power to be something else.
_MOST_OWN_LINE = 2.0


@dataclass(frozen=True)
class Channel:
    """The narrow IQ about a candidate, with its line at 0 Hz."""

    samples: Complexes
    rate_hz: float
    start_s: float
    """When the samples begin in the stream."""
    candidate_s: float
    """The candidate's time, from that start."""
    candidate: Candidate

    def readings(self) -> Iterator[SoftBurst]:
        """Those that are worth their cost, the likeliest first."""
        grade = self.candidate.grade
        reach_hz = _LIKELY_REACH_HZ if grade is Grade.LIKELY else math.inf
        readings = iq_demodulator.demodulate_iq(self.samples, self.rate_hz, self.candidate_s, reach_hz)
        return islice(readings, _MOST_READINGS[grade])

    def footprint(self, reading: SoftBurst) -> "Footprint":
        """Where one of its readings lies in the stream."""
        offset_hz = self.candidate.offset_hz + (reading.offset_hz or 0.0)
        return Footprint(self.start_s + reading.first_bit_s, offset_hz, reading.power)


@dataclass(frozen=True)
class Footprint:
    """A burst's place in the stream. A strong one makes many candidates, of which one is enough."""

    first_bit_s: float
    offset_hz: float
    power: float

    def accounts_for(self, time_s: float, offset_hz: float, power: float) -> bool:
        """Whether a line of this power is no more than this burst's own sidebands."""
        is_during = _SIDEBANDS_FROM_S < time_s - self.first_bit_s < _SIDEBANDS_UNTIL_S
        harmonic = max(abs(offset_hz - self.offset_hz) - _SIDEBAND_SLACK_HZ, 1.0) / BIT_RATE
        return is_during and power < self.power * min(_FIRST_HARMONIC_SHARE / harmonic**2, _MOST_OWN_LINE)

    def shares_time(self, other: "Footprint") -> bool:
        return abs(self.first_bit_s - other.first_bit_s) <= SAME_BURST_S

    def shares_carrier(self, other: "Footprint") -> bool:
        return abs(self.offset_hz - other.offset_hz) < _SAME_CARRIER_HZ


class IqFinder:
    """Searches a stream within `watch_hz` of zero, and holds the samples that its candidates need.

    Any split of the stream gives the same candidates and the same channels.
    """

    def __init__(self, rate_hz: float, watch_hz: float, effort: Effort = FULL) -> None:
        self._rate_hz = rate_hz
        self._search = CarrierSearch(rate_hz, watch_hz, effort, screens=True)
        self._before = round(BEFORE_S * rate_hz)
        self._after = round(AFTER_S * rate_hz)
        self._band = History()
        self._searched = 0
        self._waiting: list[Candidate] = []

    def process(self, block: Samples) -> list[Candidate]:
        """The candidates whose samples have all come. The block is kept without a copy."""
        self._band.append(block)
        self._search_to(self._band.stop)
        return self._due(self._band.stop - self._after)

    def finish(self, block: Samples) -> list[Candidate]:
        """Takes the stream's last block, and returns all candidates that are left."""
        self._band.append(block)
        self._search_to(self._band.stop + (1 + self._search.lag_slots) * self._search.slot_size)
        return self._due(math.inf)

    def time_s(self, candidate: Candidate) -> float:
        return candidate.sample / self._rate_hz

    def channel(self, candidate: Candidate) -> Channel:
        """Of a candidate that was returned since the last `forget`."""
        start = max(candidate.sample - self._before, 0)
        converter = Downconverter(self._rate_hz, candidate.offset_hz, PASS_HZ, LEAST_RATE_HZ, STOP_HZ)
        return Channel(
            converter.joined(self._band.pieces(start, candidate.sample + self._after)),
            converter.output_rate_hz,
            start_s=start / self._rate_hz,
            candidate_s=(candidate.sample - start) / self._rate_hz,
            candidate=candidate,
        )

    def forget(self) -> None:
        """Drops the samples that only the candidates returned so far would need."""
        next_found = self._searched - self._search.lag_slots * self._search.slot_size
        earliest = min([next_found, *(waiting.sample for waiting in self._waiting)])
        self._band.forget_before(earliest - self._before)

    def _search_to(self, stop: int) -> None:
        size = self._search.slot_size
        while self._searched + size <= stop:
            pieces = self._band.pieces(self._searched, self._searched + size)
            self._waiting += self._search.process(pieces)
            self._searched += size

    def _due(self, sample: float) -> list[Candidate]:
        """Takes those up to `sample` off the waiting list, in the order in which to examine them."""
        due = []
        while self._waiting and self._waiting[0].sample <= sample:
            # A burst goes before its own sidebands and spurs, which can peak a slot earlier.
            stop = self._waiting[0].sample + self._search.slot_size
            candidate = max((each for each in self._waiting if each.sample <= stop), key=_promise)
            if candidate.sample > sample:
                break
            self._waiting.remove(candidate)
            due.append(candidate)
        return due


def _promise(candidate: Candidate) -> tuple[Grade, float]:
    return candidate.grade, candidate.power
