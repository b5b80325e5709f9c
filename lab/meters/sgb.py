"""Second-generation beacons: each burst that decodes is measured against its own chips."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...codec.sgb import SgbMessage, parse_hex
from ...dsp.arrays import Floats, Samples, phasor
from ...dsp.downconverter import Downconverter
from ...dsp.estimates import Estimate
from ...dsp.history import History
from ...dsp.resampler import interpolate
from ...dsp.sgb.metrology import RATE_HZ, BurstMeasurement, measure_burst
from ...dsp.sgb.modulator import spread
from ...flowgraphs.decoder import Decoder
from ...flowgraphs.events import Event
from ...flowgraphs.sgb.sending import FREQUENCY_HZ
from ..results import Limit, Plot, Report, Result, Trace, limit_lines, not_measured
from ..standards import SGB_MASK
from . import BaseMeter, Stream
from .masks import MaskReading, read_mask

_HALF_HZ, _MARGIN_S = 100e3, 0.15
_ENOUGH_BURSTS = 6


@dataclass(frozen=True)
class _Burst:
    event: Event
    message: SgbMessage
    frequency_hz: float | None
    measured: BurstMeasurement
    mask: MaskReading | None
    reach_hz: float


def _mask_dbc(offsets_hz: Floats) -> Floats:
    return np.interp(np.abs(offsets_hz), *np.array(SGB_MASK).T[:2])  # pyright: ignore[reportCallIssue]


class Meter(BaseMeter):
    def prepare(self) -> None:
        self._bursts: list[_Burst] = []
        self._expected = None if self.options.expect_hex is None else parse_hex(self.options.expect_hex)

    def begin(self, stream: Stream) -> bool:
        if not stream.is_iq or stream.rate_hz < 100e3:
            return False
        to_carrier_hz = FREQUENCY_HZ - (stream.center_hz or FREQUENCY_HZ)
        self._stream, self._shift_hz = (
            stream,
            to_carrier_hz
            if abs(to_carrier_hz) < stream.rate_hz / 2 and stream.rate_hz > 5 * _HALF_HZ
            else 0.0,
        )
        self._front = Downconverter(
            stream.rate_hz, self._shift_hz, _HALF_HZ, 2.4 * _HALF_HZ, attenuation_db=90
        )
        self._rate_hz, self._band, self._waiting = self._front.output_rate_hz, History(), list[Event]()
        self._decoder = Decoder(
            self._rate_hz,
            center_hz=stream.center_hz and stream.center_hz + self._shift_hz,
            signals=["sgb"],
            live=True,
            visits=False,
        )
        return True

    def process(self, block: Samples) -> None:
        self._band.append(band := self._front.process(block))
        self._waiting += self._decoder.process(band)
        while self._waiting and (self._waiting[0].time_s + 1 + _MARGIN_S) * self._rate_hz < self._band.stop:
            self._measure(self._waiting.pop(0))
        self._band.forget_before(self._band.stop - round(3 * self._rate_hz))

    def end(self) -> None:
        self._band.append(band := self._front.flush())
        for event in self._waiting + self._decoder.process(band) + self._decoder.finish():
            self._measure(event)

    @property
    def status(self) -> str:
        return f"burst {len(self._bursts)} of {_ENOUGH_BURSTS}" * bool(self._bursts)

    @property
    def has_enough(self) -> bool:
        return len(self._bursts) >= _ENOUGH_BURSTS

    def _measure(self, event: Event) -> None:
        message, stream, offset_hz = event.message, self._stream, event.offset_hz or 0.0
        assert isinstance(message, SgbMessage)
        first = max(round((event.time_s - _MARGIN_S) * self._rate_hz), self._band.start)
        held, start_s = (
            self._band.get(first, round((event.time_s + 1 + _MARGIN_S) * self._rate_hz)),
            event.time_s - first / self._rate_hz,
        )
        # Widened first, so that the shift wraps nothing round.
        wide = interpolate(
            lambda start, stop: held[start:stop],
            0.0,
            self._rate_hz / RATE_HZ,
            int(len(held) * RATE_HZ / self._rate_hz),
        )
        centred = wide * phasor(np.arange(len(wide)) * (-offset_hz / RATE_HZ))
        sent = [
            bit ^ (number in message.corrected and _is_strong(event))
            for number, bit in enumerate(message.bits, 1)
        ]
        rates = (float(str(event.details[key])) for key in ("chip_rate", "drift_hz_s"))
        sign = -1 if event.details["inverted"] else 1
        measured = measure_burst(
            centred.conj() if sign < 0 else centred,
            spread(sent, bool(message.self_test)),
            start_s,
            next(rates),
            next(rates),
        )
        carrier_hz = self._shift_hz + offset_hz + sign * measured.values["frequency"].value
        span = [round(start_s * self._rate_hz), round((start_s + 1) * self._rate_hz)]
        mask = read_mask(
            held,
            self._rate_hz,
            span,
            measured.power,
            -offset_hz,
            _HALF_HZ,
            carrier_hz,
            stream,
            self.bench,
            _mask_dbc,
            holds_peaks=False,
            needed_hz=45e3,
        )
        self.is_clipped |= stream.is_clipped(event.time_s, event.time_s + 1)
        # Only the first of each beacon is drawn.
        if any(burst.message.hex_id == message.hex_id for burst in self._bursts):
            measured = replace(measured, points=measured.points[:0], envelope=(np.zeros(0), np.zeros(0)))
        self._bursts.append(
            _Burst(
                event,
                message,
                stream.center_hz and stream.center_hz + carrier_hz,
                measured,
                mask,
                stream.reach_hz(carrier_hz, self.bench),
            )
        )

    def add_to(self, report: Report) -> None:
        table, names = self.tables["sgb"], [burst.message.hex_id for burst in self._bursts]
        if not names:
            report.results += [
                not_measured("sgb", limit, "no second-generation burst was decoded")
                for limit in table.values()
            ]
            return
        energies = {
            name: sum(burst.measured.power for burst in self._bursts if burst.message.hex_id == name)
            for name in names
        }
        # An expected ID may be only the first 15 digits.
        expected = [name for name in energies if self._expected and name.startswith(self._expected.hex_id)]
        chosen = max(expected or energies, key=lambda name: energies[name])
        bursts = [burst for burst in self._bursts if burst.message.hex_id == chosen]
        report.notes += [
            f"left out: {names.count(name)} of beacon {name}" for name in energies if name != chosen
        ]
        report.facts["Beacon"] = "; ".join([bursts[0].message.headline, *bursts[0].message.describe()])
        report.facts["Bursts"] = f"{len(bursts)}, with {bursts[0].measured.pulse} pulses"
        report.results += [self._result(limit, bursts) for limit in table.values()]
        (times_s, power), points = bursts[0].measured.envelope, bursts[0].measured.points[::16]
        report.plots += [
            Plot(
                "Chips",
                "I (share of the signal)",
                "Q (share of the signal)",
                (Trace("chips", np.real(points), np.imag(points), "points"),),
            ),
            Plot(
                "Power envelope",
                "time (ms)",
                "power (share)",
                (Trace("power", 1e3 * times_s, power), *limit_lines(1e3 * times_s, 0.1, 0.9)),
            ),
            *(burst.mask.plot() for burst in bursts[:1] if burst.mask),
        ]

    def _result(self, limit: Limit, bursts: list[_Burst]) -> Result:
        name, details, missing = limit.id, {}, "the burst's ends are cut off, or lost in the noise"
        values = [burst.measured.values[name] for burst in bursts if name in burst.measured.values]
        if name == "frequency":
            values = [
                replace(value, value=burst.frequency_hz)
                for burst, value in zip(bursts, values, strict=True)
                if burst.frequency_hz
            ]
            details, missing = (
                {"note": self.bench.reference_note},
                "the capture's centre is not known: give --center",
            )
        elif name == "chip_rate":
            values = [value.widened(value.value * self.bench.reference_error) for value in values]
            details = {"note": self.bench.reference_note}
        elif name == "evm":
            values = [_evm(burst.measured) for burst in bursts]
            is_narrow = min(burst.reach_hz for burst in bursts) < 55e3 and not all(
                limit.holds(value.value) for value in values
            )
            details = {
                "doubt": "the capture's passband distorts the chips: record at 200 kS/s or more" * is_narrow
            }
        elif name == "spectrum_mask" and (masks := [burst.mask for burst in bursts if burst.mask]):
            worst = min(masks, key=lambda mask: mask.margin.value)
            values, details = [mask.margin for mask in masks], {"doubt": worst.doubt, "note": worst.note}
        elif name == "coding":
            faults = list(dict.fromkeys(fault for burst in bursts for fault in self._faults(burst)))
            values, details = [Estimate(len(faults))], {"note": "; ".join(faults[:8])}
        return self.verdict("sgb", limit, values, missing, **details)

    def _faults(self, burst: _Burst) -> list[str]:
        message, expected = burst.message, self._expected
        faults = [
            *message.problems,
            *["Q leads I, or the capture has them swapped"] * bool(burst.event.details["inverted"]),
        ]
        faults += [f"the BCH code shows wrong bits: {', '.join(map(str, message.corrected))}"] * bool(
            message.corrected and _is_strong(burst.event)
        )
        if expected:
            faults += [
                f"{name} is {message.values.get(name)}, not {value}"
                for name, value in expected.values.items()
                if message.values.get(name) != value
            ]
            if expected.is_short_id and not message.hex_id.startswith(expected.hex_id):
                faults.append(f"the ID is {message.hex_id}, which does not begin with {expected.hex_id}")
        return faults


def _is_strong(event: Event) -> bool:
    """Noise cannot have changed a bit."""
    return float(str(event.details["cn0_dbhz"])) > 39


def _evm(measured: BurstMeasurement) -> Estimate:
    total, noise = measured.error_power, measured.noise_power
    if noise is None or noise > 0.8 * total:
        return Estimate(math.sqrt(total), math.sqrt(total), is_bound=True)
    value = math.sqrt(total - noise)
    return Estimate(value, (0.01 * total + 0.03 * noise) / (2 * value)).widened(1e-3)
