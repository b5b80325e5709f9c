"""Finds every 406 MHz burst in a stream and measures it, however far it is from the standard."""

import math
from dataclasses import dataclass, field, replace

from ...codec.beacon import BeaconMessage
from ...codec.beacon.correction import correct_hard
from ...codec.beacon.frame import LONG_BITS, SHORT_BITS
from ...codec.bits import Bits
from ...dsp.arrays import Complexes, Floats, Samples, power_of
from ...dsp.beacon.edges import Outline, carrier_span, read_edges
from ...dsp.beacon.metrology import WORKING_RATE_HZ, measure_burst
from ...dsp.beacon.search import Candidate, CarrierSearch
from ...dsp.downconverter import Downconverter
from ...dsp.estimates import Estimate
from ...dsp.history import History
from ...flowgraphs.decoder import Decoder
from ...flowgraphs.events import Event
from ..bench import Bench
from . import Stream
from .masks import MaskReading, read_mask

_BEFORE_S, _AFTER_S = 0.6, 1.5
_BAND_CENTER_HZ, _BAND_HALF_HZ = 406.05e6, 140e3


@dataclass
class Burst:
    stream: Stream
    time_s: float
    offset_hz: float
    power: float
    duration_s: float
    sent: Bits
    """As they were on the air, in the sense that gives a sync pattern."""
    message: BeaconMessage
    is_inverted: bool
    is_sure: bool
    """The noise cannot have changed a bit."""
    values: dict[str, Estimate]
    """Times count from the stream's start, and frequencies from its centre."""
    cn0_dbhz: float | None = None
    mask: MaskReading | None = None
    traces: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)


@dataclass
class LongCarrier:
    offset_hz: float
    power: float
    start: int
    checked: int
    duration_s: float = 0.0
    is_on: bool = True


def has_its_start(event: Event) -> bool:
    """A burst can be read without its bit sync, but not measured."""
    lost = event.details["lost_bit_numbers"]
    return not (isinstance(lost, list) and 1 in lost)


def burst_of_event(event: Event, stream: Stream) -> Burst:
    """The little that an FM receiver's audio shows."""
    assert isinstance(event.message, BeaconMessage)
    first_bit_s, bit_rate = (float(str(event.details[key])) for key in ("first_bit_s", "bit_rate"))
    values = {"bit_rate": Estimate(bit_rate, 0.15), "start": Estimate(first_bit_s - 0.16, 0.002)}
    sent = Bits.from_hex(str(event.details["received_hex"]))
    return Burst(stream, event.time_s, 0.0, 1.0, event.duration_s, sent, event.message, False, False, values)


class BurstFinder:
    def __init__(self, stream: Stream, bench: Bench, layout: str) -> None:
        self._stream, self._bench, self._layout = stream, bench, layout
        to_band_hz = _BAND_CENTER_HZ - (stream.center_hz or 0)
        narrows = abs(to_band_hz) < stream.rate_hz / 2 and stream.rate_hz > 5 * _BAND_HALF_HZ
        self._shift_hz, self._half_hz = (to_band_hz, _BAND_HALF_HZ) if narrows else (0.0, stream.rate_hz / 2)
        self._front = Downconverter(stream.rate_hz, self._shift_hz, self._half_hz, 2.4 * self._half_hz)
        self._rate_hz = self._front.output_rate_hz
        self._search = CarrierSearch(self._rate_hz, self._half_hz)
        self._band, self._searched = History(), 0
        self._waiting: list[Candidate] = []
        # For bursts too weak to be read from their edges.
        self._decoder = Decoder(self._rate_hz, signals=["beacon"], live=True, layout=layout)
        self._decoded: list[Event] = []
        self.bursts: list[Burst] = []
        self.carriers: list[LongCarrier] = []

    def process(self, block: Samples) -> None:
        self._band.append(band := self._front.process(block))
        self._decoded += filter(has_its_start, self._decoder.process(band))
        self._advance(self._band.stop, self._band.stop - (_AFTER_S + 0.5) * self._rate_hz)
        self._band.forget_before(
            self._band.stop - len(block) - round((_BEFORE_S + _AFTER_S + 2) * self._rate_hz)
        )

    def finish(self) -> None:
        self._band.append(band := self._front.flush())
        self._decoded += filter(has_its_start, self._decoder.process(band) + self._decoder.finish())
        self._advance(self._band.stop + 2 * self._search.slot_size, math.inf)

    def _advance(self, stop: int, due: float) -> None:
        size = self._search.slot_size
        while self._searched + size <= stop:
            self._waiting += self._search.process(self._band.pieces(self._searched, self._searched + size))
            self._searched += size
        while self._waiting and self._waiting[0].sample <= due:
            # A burst's carrier goes before its sidebands.
            near = [c for c in self._waiting if c.sample < self._waiting[0].sample + 0.3 * self._rate_hz]
            self._waiting.remove(candidate := max(near, key=lambda c: c.power))
            if not any(self._is_part_of(candidate, burst) for burst in self.bursts[-8:]):
                self._examine(candidate)
        while self._decoded and (self._decoded[0].time_s + 0.6) * self._rate_hz <= due:
            event = self._decoded.pop(0)
            start = max(round((event.time_s - _BEFORE_S) * self._rate_hz), self._band.start)
            self._measure(start, *_outline_of(event, start / self._rate_hz), event)
        for carrier in self.carriers:
            self._follow(carrier)

    def _is_part_of(self, candidate: Candidate, burst: Burst) -> bool:
        harmonic = max(abs(candidate.offset_hz + self._shift_hz - burst.offset_hz) - 300, 1) / 400
        is_during = -0.1 < candidate.sample / self._rate_hz - burst.time_s < burst.duration_s + 0.25
        return is_during and candidate.power < burst.power * min(1 / harmonic**2 + 1e-5, 2.0)

    def _channel(self, start: int, stop: int, offset_hz: float, *limits: float) -> tuple[Complexes, float]:
        channel = Downconverter(self._rate_hz, offset_hz, *limits)
        return channel.joined(self._band.pieces(start, stop)), channel.output_rate_hz

    def _examine(self, candidate: Candidate) -> None:
        start = max(candidate.sample - round(_BEFORE_S * self._rate_hz), self._band.start)
        narrow, rate_hz = self._channel(
            start, candidate.sample + round(_AFTER_S * self._rate_hz), candidate.offset_hz, 2000, 12_000, 3000
        )
        span = carrier_span(narrow, rate_hz, (candidate.sample - start) / self._rate_hz)
        if outline := span and read_edges(narrow, rate_hz, span):
            self._measure(start, candidate.offset_hz, outline, None)
        elif (
            span and span[1] == len(narrow) and span[1] - span[0] > 1.2 * rate_hz and len(self.carriers) < 64
        ):
            first = start + round(span[0] / rate_hz * self._rate_hz)
            power = float(power_of(narrow[span[0] :]).mean())
            if candidate.power > 0.1 * power:
                self.carriers.append(
                    LongCarrier(candidate.offset_hz + self._shift_hz, power, first, candidate.sample)
                )

    def _follow(self, carrier: LongCarrier) -> None:
        step = round(0.25 * self._rate_hz)
        while carrier.is_on and carrier.checked + step <= self._band.stop:
            piece, _ = self._channel(
                carrier.checked,
                carrier.checked + step // 8,
                carrier.offset_hz - self._shift_hz,
                2000,
                6000,
                3000,
            )
            carrier.is_on = bool(len(piece)) and power_of(piece).mean() > 0.25 * carrier.power
            carrier.duration_s = (carrier.checked - carrier.start) / self._rate_hz
            carrier.checked += step

    def _measure(self, start: int, offset_hz: float, outline: Outline, heard: Event | None) -> None:
        lead_s = max(outline.start_s - 0.12, 0)
        first = start + round(lead_s * self._rate_hz)
        lead_s, first_s = (first - start) / self._rate_hz, first / self._rate_hz
        stop = start + round((outline.stop_s + 0.12) * self._rate_hz)
        outline = replace(
            outline,
            first_bit_s=outline.first_bit_s - lead_s,
            start_s=outline.start_s - lead_s,
            stop_s=outline.stop_s - lead_s,
        )
        twins = [
            b
            for b in self.bursts[-8:]
            if abs(b.values["first_bit"].value - first_s - outline.first_bit_s) < 0.02
        ]
        sent, is_inverted = _in_sense(outline.bits)
        if any(twin.sent == sent or abs(twin.offset_hz - offset_hz - self._shift_hz) < 300 for twin in twins):
            return
        carrier_hz = offset_hz + self._shift_hz
        reach_hz = self._stream.reach_hz(carrier_hz, self._bench)
        # Another beacon may be on the air, so the band is no wider than an edge needs.
        others_hz = [
            abs(c.offset_hz - offset_hz)
            for c in self._waiting
            if c.sample < stop and c.power > 0.02 * self._power_near(first, stop, offset_hz)
        ]
        reach_hz = min(
            reach_hz, 38e3, *(max(0.6 * distance, 2000) for distance in others_hz if distance > 2500)
        )
        samples, rate_hz = self._channel(
            first, stop, offset_hz, 0.92 * reach_hz, WORKING_RATE_HZ, 1.08 * reach_hz
        )
        measured = measure_burst(samples, rate_hz, reach_hz, outline)
        values = dict(measured.values)
        for names, shift in ((("start", "stop"), first_s), (("s1", "s2", "s3"), carrier_hz)):
            values |= {name: values[name].scaled(1, shift) for name in names if name in values}
        if heard and isinstance(heard.message, BeaconMessage):
            message, sent, is_inverted = (
                heard.message,
                Bits.from_hex(str(heard.details["received_hex"])),
                bool(heard.details["inverted"]),
            )
        else:
            message = correct_hard(sent.resized(LONG_BITS if sent.length > 128 else SHORT_BITS), self._layout)
        time_s = first_s + outline.start_s
        traces = {
            name: (x + (first_s - time_s) * (name in ("power", "phase")), y)
            for name, (x, y) in measured.traces.items()
        }
        values["first_bit"] = Estimate(first_s + measured.first_bit_s)
        carrier_hz = values["s1"].value if "s1" in values else carrier_hz + outline.offset_hz
        span = [round(time * self._rate_hz) for time in (outline.start_s, outline.stop_s)]
        in_band_hz = self._shift_hz - carrier_hz
        mask = read_mask(
            self._band.get(first, stop),
            self._rate_hz,
            span,
            measured.power,
            in_band_hz,
            self._half_hz,
            carrier_hz,
            self._stream,
            self._bench,
        )
        duration_s = outline.stop_s - outline.start_s
        is_sure = measured.cn0_dbhz > 42
        self.bursts.append(
            Burst(
                self._stream,
                time_s,
                carrier_hz,
                measured.power,
                duration_s,
                sent,
                message,
                is_inverted,
                is_sure,
                values,
                measured.cn0_dbhz,
                mask,
                traces,
            )
        )
        # Only each beacon's first burst is drawn.
        if any(burst.traces and burst.message.hex_id == message.hex_id for burst in self.bursts[:-1]):
            self.bursts[-1].traces = {}
            self.bursts[-1].mask = (
                mask and replace(mask, traces=()) if mask and mask.margin.value > 3 else mask
            )

    def _power_near(self, first: int, stop: int, offset_hz: float) -> float:
        middle = (first + stop) // 2
        return float(
            power_of(
                self._channel(middle, middle + round(0.02 * self._rate_hz), offset_hz, 2000, 6000, 3000)[0]
            ).mean()
        )


def _outline_of(event: Event, zero_s: float) -> tuple[float, Outline]:
    """Its offset, and its outline about that."""
    assert isinstance(event.message, BeaconMessage)
    first_bit_s, bit_rate, drift = (
        float(str(event.details[key] or 0)) for key in ("first_bit_s", "bit_rate", "drift_hz_s")
    )
    received, stop_s = (
        list(Bits.from_hex(str(event.details["received_hex"]))),
        event.time_s + event.duration_s,
    )
    bits = (list(event.message.bits) + received[event.message.bits.length :])[
        : round((stop_s - first_bit_s) * bit_rate)
    ]
    # The decoder takes an inverted burst for a mirror image, and turns its frequency round.
    sign = -1 if event.details["inverted"] else 1
    sent = [bit ^ (sign < 0) for bit in bits]
    return sign * (event.offset_hz or 0), Outline(
        sent, first_bit_s - zero_s, bit_rate, 0.0, sign * drift, event.time_s - zero_s, stop_s - zero_s
    )


def _in_sense(bits: list[int]) -> tuple[Bits, bool]:
    is_inverted = sum(bits[:15]) < 8
    return Bits.of(bit ^ is_inverted for bit in bits), is_inverted
