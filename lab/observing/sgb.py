"""Observes second-generation beacons: each burst that decodes is measured against its own chips."""

import math
from collections.abc import Callable

import numpy as np

from ...codec.sgb import SgbMessage
from ...dsp.arrays import Floats, Samples, phasor
from ...dsp.diagnosis.excerpt import Diagnosis, Keying, diagnose
from ...dsp.estimates import Estimate
from ...dsp.resampler import interpolate
from ...dsp.sgb.metrology import RATE_HZ, BurstMeasurement, measure_burst
from ...dsp.sgb.modulator import spread
from ...flowgraphs.common.events import Event
from ...flowgraphs.receiving.decoder import Decoder
from ..options import MeasureOptions
from ..results import Plot, Trace, limit_lines
from ..standards.sgb import SGB_HZ, SGB_MASK
from .band import Band
from .gallery import Gallery
from .masks import Emission, Mask, read_mask
from .observer import BaseObserver, Clipping
from .records import Flaw, Observation, Stream
from .state import LOST_SAMPLES, Sensitivities, flaws_of, state_of

_HALF_HZ, _MARGIN_S, _BURST_S = 100e3, 0.2, 1.0
_SIGNAL_HALF_HZ = 30e3
# Noise changes no bit of a burst this strong.
_SURE_DBHZ = 39.0
_SENSITIVITIES = Sensitivities(
    # A step in the gain looks like a slip of part of a chip.
    level=("evm", "burst_length", "chip_rate", "iq_offset"),
    linear=("iq_balance",),
    unbroken=("coding",),
    spectral=("spectrum_mask",),
)


# A burst whose chips have this many times more error than signal or noise was decoded from a sideband.
_MOST_ERROR = 3.0
_MISFIT = Flaw(
    "the chips do not fit the message: record at 200 kS/s or more, with no narrow filter",
    ("carrier_hz", "coding"),
    is_accident=True,
)


def _mask_dbc(offsets_hz: Floats) -> Floats:
    edges_hz, levels_dbc = zip(*SGB_MASK, strict=True)
    return np.interp(np.abs(offsets_hz), edges_hz, levels_dbc)


class Observer(BaseObserver):
    def __init__(self, options: MeasureOptions, keep: Callable[[Observation], None]) -> None:
        super().__init__(options, keep)
        self._gallery = Gallery()

    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        if not stream.is_iq or stream.rate_hz < 100e3:
            return False
        middle_hz = (self.options.frequency_hz or SGB_HZ) if stream.center_hz else 0.0
        self._band, self._clipping = Band(stream, middle_hz, _HALF_HZ, attenuation_db=90), clipping
        center_hz = stream.center_hz and stream.center_hz + self._band.shift_hz
        self._decoder = Decoder(
            self._band.rate_hz, center_hz=center_hz, signals=["sgb"], live=True, visits=False
        )
        self._waiting: list[Event] = []
        return True

    def process(self, block: Samples) -> None:
        self._waiting += self._decoder.process(self._band.process(block))
        while self._waiting and self._waiting[0].time_s + _BURST_S + _MARGIN_S < self._band.stop_s:
            self._record(self._waiting.pop(0))
        self._band.forget_before(self._band.stop_s - 3)

    def end(self) -> None:
        for event in self._waiting + self._decoder.process(self._band.flush()) + self._decoder.finish():
            self._record(event)

    def _record(self, event: Event) -> None:
        message, band, offset_hz = event.message, self._band, event.offset_hz or 0.0
        assert isinstance(message, SgbMessage)
        samples, first_s = band.excerpt(event.time_s - _MARGIN_S, event.time_s + _BURST_S + _MARGIN_S)
        start_s, sign = event.time_s - first_s, -1 if event.details["inverted"] else 1
        span = (
            max(round(start_s * band.rate_hz), 0),
            min(round((start_s + _BURST_S) * band.rate_hz), len(samples)),
        )
        keying = Keying(span, offset_hz, _SIGNAL_HALF_HZ, has_constant_size=False)
        diagnosis = diagnose(samples, band.rate_hz, keying, band.radio)
        is_sure = float(str(event.details["cn0_dbhz"])) > _SURE_DBHZ
        measured = _measure(diagnosis, band, event, start_s, is_sure)
        values = measured.values | {"evm": _evm(measured)} | state_of(diagnosis, band)
        values["carrier_hz"] = values.pop("frequency").scaled(sign, band.shift_hz + offset_hz)
        values["phase_evm"] = Estimate(math.sqrt(measured.phase_power))
        values["output_power"] = Estimate(10 * math.log10(measured.power), 0.1)
        mask = read_mask(diagnosis, band, Emission(span, offset_hz, measured.power), Mask(_mask_dbc, False))
        facts = {
            "hex_id": message.hex_id,
            "hex": message.hex,
            "self_test": message.self_test,
            "pulse": measured.pulse,
        }
        facts |= {"wrong_bits": list(message.corrected), "sure": is_sure, "inverted": sign < 0}
        if mask:
            values |= mask.values
            facts["lines"] = mask.lines
        is_clipped = self._clipping.touches(event.time_s, event.time_s + _BURST_S)
        flaws = flaws_of(diagnosis, _SENSITIVITIES, is_clipped, measured.has_slip, measured.has_gain_step)
        if measured.error_power > _MOST_ERROR * max(measured.noise_power or math.inf, 1):
            flaws.append(_MISFIT)
        if measured.is_error_brief:
            flaws.append(Flaw(LOST_SAMPLES, worsens=("evm",), is_accident=True))
        record = Observation("sgb", "burst", event.time_s, _BURST_S, values, facts, tuple(flaws))
        self.keep(self._gallery.illustrated(record, lambda: _plots(measured), mask))


def _measure(
    diagnosis: Diagnosis, band: Band, event: Event, start_s: float, is_sure: bool
) -> BurstMeasurement:
    message, samples, offset_hz = event.message, diagnosis.samples, event.offset_hz or 0.0
    assert isinstance(message, SgbMessage)
    # Widened first, so that the shift wraps nothing round.
    count = int(len(samples) * RATE_HZ / band.rate_hz)
    wide = interpolate(lambda start, stop: samples[start:stop], 0.0, band.rate_hz / RATE_HZ, count)
    centred = wide * phasor(np.arange(len(wide)) * (-offset_hz / RATE_HZ))
    sent = [bit ^ (is_sure and number in message.corrected) for number, bit in enumerate(message.bits, 1)]
    chip_rate, drift_hz_s = (float(str(event.details[key])) for key in ("chip_rate", "drift_hz_s"))
    chips = spread(sent, bool(message.self_test))
    return measure_burst(
        centred.conj() if event.details["inverted"] else centred, chips, start_s, chip_rate, drift_hz_s
    )


def _evm(measured: BurstMeasurement) -> Estimate:
    total, noise = measured.error_power, measured.noise_power
    if noise is None or noise > 0.8 * total:
        return Estimate(math.sqrt(total), math.sqrt(total), is_bound=True)
    value = math.sqrt(total - noise)
    return Estimate(value, (0.01 * total + 0.03 * noise) / (2 * value)).widened(1e-3)


def _plots(measured: BurstMeasurement) -> tuple[Plot, ...]:
    (times_s, power), points = measured.envelope, measured.points[::16]
    chips = Trace("chips", np.real(points), np.imag(points), "points")
    powers = (Trace("power", 1e3 * times_s, power), *limit_lines(1e3 * times_s, 0.1, 0.9))
    return (
        Plot("Chips", "I (share of the signal)", "Q (share of the signal)", (chips,)),
        Plot("Power envelope", "time (ms)", "power (share)", powers),
    )
