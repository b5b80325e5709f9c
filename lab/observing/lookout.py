"""Finds every keying in the 406 MHz band, however far it is from the standard."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...dsp.arrays import Complexes, power_of
from ...dsp.beacon.edges import carrier_span, read_edges
from ...dsp.beacon.search import Candidate, CarrierSearch
from ...dsp.downconverter import Downconverter
from ...dsp.floors import nonzero
from ...flowgraphs.common.events import Event
from ...flowgraphs.receiving.decoder import Decoder
from .band import Band
from .sightings import (
    SAME_CARRIER_HZ,
    Sighting,
    has_sync,
    is_same_keying,
    is_twin,
    later,
    measurable_bursts,
    sighting_of,
)

# Chosen: a keying is examined from this long before the search saw it, which is more than a whole burst.
_BEFORE_S = 0.6
# Chosen: it is examined until this long after, so that a burst far too long still ends in view.
_AFTER_S = 1.5
# Chosen: a candidate waits this much longer, until the search has given those that come soon after it.
_SEARCH_DELAY_S = 0.5
# Chosen: a decoded burst waits for a little more than its length, so that its own candidate goes first.
_DECODED_DELAY_S = 0.6
# Chosen: of the candidates within this time, the strongest goes first.
_TOGETHER_S = 0.3
# Derived: what is examined, with 2 s to spare for the delays above.
LOOK_BACK_S = _BEFORE_S + _AFTER_S + 2
# Chosen: the passband, least rate and stopband in which edges are read. They keep the next channel out, 3 kHz
# away.
_NARROW = (2000.0, 12_000.0, 3000.0)
# Chosen: in that band, edges are read without fail from here up: about 52 dB-Hz.
_SURE_SNR = 30.0
# Chosen: the noise is read from this share of the samples about a keying, as others may hold signals.
_QUIET_QUANTILE = 0.3
# Derived: that quantile of a noise's power is about -ln(1 - 0.3) of its mean.
_QUIET_OVER_MEAN = 0.357
# Chosen: a keying that gives no bits must stand this far above the noise to count as one.
_LEAST_SNR = 6.0
# Chosen: it must last this long, or it is a click.
_LEAST_KEYING_S = 0.05
# Chosen: its candidate must have this share of its power, or it is the skirt of another signal.
_LEAST_LINE_SHARE = 0.05
# Chosen: a keying this near an end of the stream is cut by it.
_AT_END_S = 0.002
# Chosen: a carrier that is still on after this long, over twice a burst, is followed to its end.
_LONG_CARRIER_S = 1.2
# Chosen: no more are followed at once, which bounds the cost.
_MOST_CARRIERS = 64
# Chosen: a carrier that was there from the first samples may be the radio's own.
_LEAST_CARRIER_START_S = 0.01
# Chosen: only a candidate with this share of the keying's power is the carrier itself.
_LEAST_CARRIER_SHARE = 0.1
# Derived: a carrier within the passband of one that is followed cannot be told from it.
_FOLLOWED_HZ = 2000
# Chosen: a carrier's end is found to this, well within the 1 s that its limit allows.
_CHECK_EVERY_S = 0.25
# Chosen: each check looks for this long.
_CHECK_S = 0.03
# Chosen: a carrier has ended once it is 6 dB down.
_ENDED_SHARE = 0.25
# Chosen: a keying this near the radio's centre may be its DC.
_DC_HZ = 50.0
# Chosen: a burst 6 dB stronger than such a keying may have turned an AGC down.
_OUTSHINING = 4
# ETS 300 066 clause 8.5: a burst's sidebands lie at multiples of this.
_BIT_RATE = 400
# Chosen: sidebands fall with the square of their number, but any line 50 dB down may be the burst's.
_FAR_SIDEBAND_SHARE = 1e-5
# Chosen: near the carrier, a candidate up to 3 dB over a keying's mean power is still a part of it.
_MOST_PART_SHARE = 2.0
# Chosen: the search may place a part of a keying this long before its start.
_PART_LEAD_S = 0.1
# Chosen: it may place one this long after the keying's end.
_PART_LAG_S = 0.25
# Chosen: so many earlier sightings are kept, to know their sidebands and twins by.
_EARLIER_KEPT = 7
# Chosen: a candidate until this long after a keying's end may have overlapped it.
_NEIGHBOUR_LAG_S = 0.1
# Chosen: a neighbour with less than this share of its power does not disturb it.
_NEIGHBOUR_SHARE = 0.02


@dataclass
class _Carrier:
    seen: Sighting
    checked_s: float


class Lookout:
    def __init__(self, band: Band, layout: str) -> None:
        self._band = band
        self._searched = 0
        self._search = CarrierSearch(band.rate_hz, band.half_hz)
        self._decoder = Decoder(band.rate_hz, signals=["beacon"], live=True, layout=layout, visits=False)
        self._waiting: list[Candidate] = []
        self._decoded: list[Sighting] = []
        self._recent: list[Sighting] = []
        self._carriers: list[_Carrier] = []

    def process(self, samples: Complexes) -> Iterator[Sighting]:
        """`samples` are the band's newest."""
        self._note(self._decoder.process(samples))
        self._search_to(self._band.history.stop)
        yield from self._due(self._band.stop_s - _AFTER_S - _SEARCH_DELAY_S)

    def finish(self, samples: Complexes) -> Iterator[Sighting]:
        self._note(self._decoder.process(samples) + self._decoder.finish())
        self._search_to(self._band.history.stop + 2 * self._search.slot_size)
        yield from self._due(math.inf)
        yield from (replace(each.seen, stop_s=self._band.stop_s, is_cut=True) for each in self._carriers)

    def _note(self, events: list[Event]) -> None:
        self._decoded += [sighting_of(event) for event in measurable_bursts(events)]

    def _search_to(self, stop: int) -> None:
        size = self._search.slot_size
        while self._searched + size <= stop:
            self._waiting += self._search.process(
                self._band.history.pieces(self._searched, self._searched + size)
            )
            self._searched += size

    def _due(self, due_s: float) -> Iterator[Sighting]:
        rate_hz = self._band.rate_hz
        while self._waiting and self._waiting[0].sample <= due_s * rate_hz:
            # A burst's carrier goes before its sidebands.
            stop = self._waiting[0].sample + _TOGETHER_S * rate_hz
            near = [each for each in self._waiting if each.sample < stop]
            self._waiting.remove(candidate := max(near, key=lambda each: each.power))
            if not any(self._is_part_of(candidate, seen) for seen in self._recent):
                yield from self._if_new(self._examine(candidate))
        while self._decoded and self._decoded[0].start_s + _DECODED_DELAY_S <= due_s:
            yield from self._if_new(self._decoded.pop(0))
        for carrier in self._carriers[:]:
            if self._has_ended(carrier):
                self._carriers.remove(carrier)
                yield replace(carrier.seen, stop_s=carrier.checked_s)

    def _is_part_of(self, candidate: Candidate, seen: Sighting) -> bool:
        """Whether it comes during that keying, and is no stronger than a sideband would be there."""
        time_s = candidate.sample / self._band.rate_hz
        is_during = seen.start_s - _PART_LEAD_S < time_s < seen.stop_s + _PART_LAG_S
        harmonic = max(abs(candidate.offset_hz - seen.offset_hz) - SAME_CARRIER_HZ, 1) / _BIT_RATE
        most_share = min(1 / harmonic**2 + _FAR_SIDEBAND_SHARE, _MOST_PART_SHARE)
        return is_during and candidate.power < seen.power * most_share

    def _if_new(self, seen: Sighting | None) -> Iterator[Sighting]:
        if seen is None or any(is_twin(seen, earlier) for earlier in self._recent):
            return
        self._recent = [*self._recent[-_EARLIER_KEPT:], seen]
        stop = (seen.stop_s + _NEIGHBOUR_LAG_S) * self._band.rate_hz
        others = (
            each
            for each in self._waiting
            if each.sample < stop and each.power > _NEIGHBOUR_SHARE * seen.power
        )
        yield replace(seen, neighbours_hz=tuple(abs(each.offset_hz - seen.offset_hz) for each in others))

    def _narrow(self, start_s: float, stop_s: float, offset_hz: float) -> tuple[Complexes, float, float]:
        """The samples, their rate and their start."""
        samples, first_s = self._band.excerpt(start_s, stop_s)
        channel = Downconverter(self._band.rate_hz, offset_hz, *_NARROW)
        return channel.whole(samples), channel.output_rate_hz, first_s

    def _examine(self, candidate: Candidate) -> Sighting | None:
        """What was keyed there: a burst by its edges or by the decoder, a keying with no bits, or nothing."""
        near_s = candidate.sample / self._band.rate_hz
        narrow, rate_hz, first_s = self._narrow(near_s - _BEFORE_S, near_s + _AFTER_S, candidate.offset_hz)
        span = carrier_span(narrow, rate_hz, near_s - first_s)
        if span is None:
            return None
        start_s, stop_s = (first_s + end / rate_hz for end in span)
        power = float(power_of(narrow[span[0] : span[1]]).mean())
        is_cut = start_s < _AT_END_S or stop_s > self._band.stop_s - _AT_END_S
        seen = Sighting(start_s, stop_s, candidate.offset_hz, power, is_cut=is_cut)
        snr = _snr(power, narrow, span)

        stays_on = span[1] == len(narrow)
        is_long = stays_on and stop_s - start_s > _LONG_CARRIER_S
        if is_long and start_s > _LEAST_CARRIER_START_S and candidate.power > _LEAST_CARRIER_SHARE * power:
            self._follow(replace(seen, is_long=True), near_s)

        outline = read_edges(narrow, rate_hz, span)
        # A line that stays on beats with other signals, and that makes edges too.
        if outline and (span[0] == 0 or is_long) and not has_sync(outline):
            outline = None
        decoded = next((each for each in self._decoded if is_same_keying(each, seen)), None)
        if outline and (decoded is None or snr > _SURE_SNR):
            return replace(seen, outline=later(outline, first_s))
        if decoded:
            return decoded
        is_steady = is_long or (stays_on and start_s < _AT_END_S)
        return seen if not is_steady and self._is_keying(seen, candidate, snr) else None

    def _is_keying(self, seen: Sighting, candidate: Candidate, snr: float) -> bool:
        """Whether something that gave no bits is worth a record."""
        is_clear = snr > _LEAST_SNR and candidate.power > _LEAST_LINE_SHARE * seen.power
        return is_clear and seen.stop_s - seen.start_s > _LEAST_KEYING_S and not self._may_be_dc(seen)

    def _may_be_dc(self, seen: Sighting) -> bool:
        """DC seems to be keyed by a stream's ends, and by an AGC that a burst turns down."""
        is_outshone = any(earlier.power > _OUTSHINING * seen.power for earlier in self._recent)
        return abs(seen.offset_hz - self._band.tuning_hz) < _DC_HZ and (seen.is_cut or is_outshone)

    def _follow(self, seen: Sighting, near_s: float) -> None:
        is_known = any(abs(each.seen.offset_hz - seen.offset_hz) < _FOLLOWED_HZ for each in self._carriers)
        if not is_known and len(self._carriers) < _MOST_CARRIERS:
            self._carriers.append(_Carrier(seen, near_s))

    def _has_ended(self, carrier: _Carrier) -> bool:
        while carrier.checked_s + _CHECK_EVERY_S <= self._band.stop_s:
            piece, *_ = self._narrow(carrier.checked_s, carrier.checked_s + _CHECK_S, carrier.seen.offset_hz)
            if not len(piece) or power_of(piece).mean() < _ENDED_SHARE * carrier.seen.power:
                return True
            carrier.checked_s += _CHECK_EVERY_S
        return False


def _snr(power: float, narrow: Complexes, span: tuple[int, int]) -> float:
    """A keying's power over that of the noise outside its span."""
    rest = power_of(np.delete(narrow, slice(*span)))
    if not len(rest):
        return math.inf
    return power / nonzero(float(np.quantile(rest, _QUIET_QUANTILE)) / _QUIET_OVER_MEAN)
