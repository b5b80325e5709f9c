"""Finds every keying in the 406 MHz band, however far it is from the standard."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...codec.beacon import BeaconMessage
from ...codec.beacon.frame import NORMAL_SYNC, SELF_TEST_SYNC
from ...codec.bits import Bits
from ...dsp.arrays import Complexes, power_of
from ...dsp.beacon.edges import Outline, carrier_span, read_edges
from ...dsp.beacon.search import Candidate, CarrierSearch
from ...dsp.downconverter import Downconverter
from ...flowgraphs.common.events import Event
from ...flowgraphs.receiving.decoder import Decoder
from .band import Band

_BEFORE_S, _AFTER_S = 0.6, 1.5
LOOK_BACK_S = _BEFORE_S + _AFTER_S + 2
_NARROW = (2000.0, 12_000.0, 3000.0)
"""The passband, least rate and stopband in which edges are read."""
# In that band, edges are read without fail from here up: about 52 dB-Hz.
_SURE_SNR = 30.0
# A keying that gives no bits must stand this far above the noise, and last this long, to count as one.
_LEAST_SNR, _LEAST_KEYING_S = 6.0, 0.05
_LONG_CARRIER_S, _MOST_CARRIERS = 1.2, 64
_SAME_CARRIER_HZ, _DC_HZ = 300.0, 50.0
_SYNC_BITS, _MOST_SYNC_ERRORS = 24, 2


@dataclass(frozen=True)
class Sighting:
    """Times count from the stream's start, and the offset from the band's middle."""

    start_s: float
    stop_s: float
    offset_hz: float
    power: float
    outline: Outline | None = None
    """About `offset_hz`. None for a keying whose bits could not be read."""
    received: Bits | None = None
    """The decoder's own reading, where the outline has the bits that it corrected."""
    is_long: bool = False
    is_cut: bool = False
    """By an end of the stream."""
    neighbours_hz: tuple[float, ...] = ()
    """How far away other strong carriers are."""

    @property
    def carrier_hz(self) -> float:
        """It may have been sighted by a sideband."""
        return self.offset_hz + (self.outline.offset_hz if self.outline else 0.0)


@dataclass
class _Carrier:
    seen: Sighting
    checked_s: float


def has_its_start(event: Event) -> bool:
    """A burst can be read without its bit sync, but not measured."""
    lost = event.details["lost_bit_numbers"]
    return not (isinstance(lost, list) and 1 in lost)


class Lookout:
    def __init__(self, band: Band, layout: str) -> None:
        self._band, self._searched = band, 0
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
        yield from self._due(self._band.stop_s - _AFTER_S - 0.5)

    def finish(self, samples: Complexes) -> Iterator[Sighting]:
        self._note(self._decoder.process(samples) + self._decoder.finish())
        self._search_to(self._band.history.stop + 2 * self._search.slot_size)
        yield from self._due(math.inf)
        yield from (replace(each.seen, stop_s=self._band.stop_s, is_cut=True) for each in self._carriers)

    def _note(self, events: list[Event]) -> None:
        self._decoded += [_sighting_of(event) for event in events if has_its_start(event)]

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
            near = [each for each in self._waiting if each.sample < self._waiting[0].sample + 0.3 * rate_hz]
            self._waiting.remove(candidate := max(near, key=lambda each: each.power))
            if not any(self._is_part_of(candidate, seen) for seen in self._recent):
                yield from self._if_new(self._examine(candidate))
        while self._decoded and self._decoded[0].start_s + 0.6 <= due_s:
            yield from self._if_new(self._decoded.pop(0))
        for carrier in self._carriers[:]:
            if self._has_ended(carrier):
                self._carriers.remove(carrier)
                yield replace(carrier.seen, stop_s=carrier.checked_s)

    def _is_part_of(self, candidate: Candidate, seen: Sighting) -> bool:
        harmonic = max(abs(candidate.offset_hz - seen.offset_hz) - _SAME_CARRIER_HZ, 1) / 400
        is_during = seen.start_s - 0.1 < candidate.sample / self._band.rate_hz < seen.stop_s + 0.25
        return is_during and candidate.power < seen.power * min(1 / harmonic**2 + 1e-5, 2.0)

    def _if_new(self, seen: Sighting | None) -> Iterator[Sighting]:
        if seen is None or any(_is_twin(seen, earlier) for earlier in self._recent):
            return
        self._recent = [*self._recent[-7:], seen]
        stop = (seen.stop_s + 0.1) * self._band.rate_hz
        others = (each for each in self._waiting if each.sample < stop and each.power > 0.02 * seen.power)
        yield replace(seen, neighbours_hz=tuple(abs(each.offset_hz - seen.offset_hz) for each in others))

    def _narrow(self, start_s: float, stop_s: float, offset_hz: float) -> tuple[Complexes, float, float]:
        """The samples, their rate and their start."""
        samples, first_s = self._band.excerpt(start_s, stop_s)
        channel = Downconverter(self._band.rate_hz, offset_hz, *_NARROW)
        return channel.whole(samples), channel.output_rate_hz, first_s

    def _examine(self, candidate: Candidate) -> Sighting | None:
        near_s = candidate.sample / self._band.rate_hz
        narrow, rate_hz, first_s = self._narrow(near_s - _BEFORE_S, near_s + _AFTER_S, candidate.offset_hz)
        span = carrier_span(narrow, rate_hz, near_s - first_s)
        if span is None:
            return None
        power, rest = power_of(narrow[span[0] : span[1]]), power_of(np.delete(narrow, slice(*span)))
        start_s, stop_s = (first_s + end / rate_hz for end in span)
        is_cut = start_s < 0.002 or stop_s > self._band.stop_s - 0.002
        seen = Sighting(start_s, stop_s, candidate.offset_hz, float(power.mean()), is_cut=is_cut)
        snr = seen.power / (float(np.quantile(rest, 0.3)) / 0.357 + 1e-30) if len(rest) else math.inf
        is_long = span[1] == len(narrow) and stop_s - start_s > _LONG_CARRIER_S
        # A carrier that was there from the first sample may be the radio's own.
        if is_long and start_s > 0.01 and candidate.power > 0.1 * seen.power:
            self._follow(replace(seen, is_long=True), near_s)
        outline = read_edges(narrow, rate_hz, span)
        # A line that stays on beats with other signals, and that makes edges too.
        if outline and (span[0] == 0 or is_long) and not _has_sync(outline):
            outline = None
        decoded = next((each for each in self._decoded if _is_same_keying(each, seen)), None)
        if outline and (decoded is None or snr > _SURE_SNR):
            return replace(seen, outline=_later(outline, first_s))
        is_steady = start_s < 0.002 and span[1] == len(narrow)
        is_clear = snr > _LEAST_SNR and candidate.power > 0.05 * seen.power
        is_keying = is_clear and not is_steady and stop_s - start_s > _LEAST_KEYING_S
        return decoded or (seen if is_keying and not is_long and not self._may_be_dc(seen) else None)

    def _may_be_dc(self, seen: Sighting) -> bool:
        """DC seems to be keyed by a stream's ends, and by an AGC that a burst turns down."""
        is_outshone = any(earlier.power > 4 * seen.power for earlier in self._recent)
        return abs(seen.offset_hz - self._band.tuning_hz) < _DC_HZ and (seen.is_cut or is_outshone)

    def _follow(self, seen: Sighting, near_s: float) -> None:
        is_known = any(abs(each.seen.offset_hz - seen.offset_hz) < 2000 for each in self._carriers)
        if not is_known and len(self._carriers) < _MOST_CARRIERS:
            self._carriers.append(_Carrier(seen, near_s))

    def _has_ended(self, carrier: _Carrier) -> bool:
        while carrier.checked_s + 0.25 <= self._band.stop_s:
            piece, *_ = self._narrow(carrier.checked_s, carrier.checked_s + 0.03, carrier.seen.offset_hz)
            if not len(piece) or power_of(piece).mean() < 0.25 * carrier.seen.power:
                return True
            carrier.checked_s += 0.25
        return False


def _is_same_keying(one: Sighting, other: Sighting) -> bool:
    overlaps = one.start_s < other.stop_s and other.start_s < one.stop_s
    apart_hz = min(abs(one.offset_hz - other.offset_hz), abs(one.carrier_hz - other.carrier_hz))
    return overlaps and apart_hz < _SAME_CARRIER_HZ


def _is_twin(seen: Sighting, earlier: Sighting) -> bool:
    """The same keying again, or its sideband, image or spur."""
    if _is_same_keying(seen, earlier):
        return True
    is_within = earlier.start_s - 0.03 < seen.start_s and seen.stop_s < earlier.stop_s + 0.03
    if not (seen.outline and earlier.outline):
        return is_within and seen.power < earlier.power
    # A burst's sidebands beat with the radio's DC, and that makes edges too.
    if seen.start_s < earlier.stop_s and seen.power < earlier.power and not _has_sync(seen.outline):
        return True
    if abs(seen.outline.first_bit_s - earlier.outline.first_bit_s) > 0.02:
        return False
    differing = np.array([a != b for a, b in zip(seen.outline.bits, earlier.outline.bits, strict=False)])
    distance = min(differing.sum(), (~differing).sum())
    return distance == 0 or (distance < 0.1 * len(differing) and seen.power < 0.1 * earlier.power)


def _has_sync(outline: Outline) -> bool:
    """In either sense."""
    sync = Bits.of(outline.bits[:_SYNC_BITS]).get(1, _SYNC_BITS)
    counts = [(sync ^ pattern).bit_count() for pattern in (NORMAL_SYNC, SELF_TEST_SYNC)]
    return any(min(count, _SYNC_BITS - count) <= _MOST_SYNC_ERRORS for count in counts)


def _later(outline: Outline, delay_s: float) -> Outline:
    return replace(
        outline,
        first_bit_s=outline.first_bit_s + delay_s,
        start_s=outline.start_s + delay_s,
        stop_s=outline.stop_s + delay_s,
    )


def about_its_carrier(seen: Sighting) -> Sighting:
    """A filter about the sideband by which it was sighted would cut into it."""
    assert seen.outline
    return replace(seen, offset_hz=seen.carrier_hz, outline=replace(seen.outline, offset_hz=0.0))


def outline_from(seen: Sighting, zero_s: float) -> Outline:
    """With its times counted from `zero_s`."""
    assert seen.outline
    return _later(seen.outline, -zero_s)


def _sighting_of(event: Event) -> Sighting:
    assert isinstance(event.message, BeaconMessage)
    first_bit_s, bit_rate, drift, level_dbfs = (
        float(str(event.details[key] or 0)) for key in ("first_bit_s", "bit_rate", "drift_hz_s", "level_dbfs")
    )
    received, stop_s = Bits.from_hex(str(event.details["received_hex"])), event.time_s + event.duration_s
    count = round((stop_s - first_bit_s) * bit_rate)
    bits = (list(event.message.bits) + list(received)[event.message.bits.length :])[:count]
    # The decoder takes an inverted burst for a mirror image, and turns its frequency round.
    sign = -1 if event.details["inverted"] else 1
    sent = [bit ^ (sign < 0) for bit in bits]
    outline = Outline(sent, first_bit_s, bit_rate, 0.0, sign * drift, event.time_s, stop_s)
    offset_hz = sign * (event.offset_hz or 0)
    return Sighting(
        event.time_s, stop_s, offset_hz, 10 ** (level_dbfs / 10), outline, received.resized(count)
    )
