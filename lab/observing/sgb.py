"""Observes second-generation beacons: each burst that decodes is measured against its own chips."""

import math
from collections.abc import Callable

import numpy as np

from ...dsp.arrays import Floats, Samples, phasor
from ...dsp.diagnosis.excerpt import Diagnosis, Keying, diagnose
from ...dsp.estimates import Estimate
from ...dsp.resampler import interpolate
from ...dsp.sgb.metrology import RATE_HZ, BurstMeasurement, measure_burst
from ...dsp.sgb.modulator import spread
from ...flowgraphs.common.events import Event
from ...flowgraphs.receiving.decoder import Decoder
from ...flowgraphs.sgb.event import SgbEvent
from ..options import MeasureOptions
from ..results import Plot, Trace, limit_lines
from ..standards.sgb import SGB_HZ, SGB_MASK
from .band import Band
from .burst_plots import RAMP_SHARES
from .gallery import Gallery
from .mask_spectra import Emission, Mask
from .masks import read_mask
from .observer import BaseObserver, Clipping
from .records import Flaw, Observation, Stream
from .state import LOST_SAMPLES, Sensitivities, flaws_of, state_of

# Chosen: twice the reach of the mask, so that a beacon off its channel is still whole.
_HALF_HZ = 100e3
# Chosen: a slower stream is narrower than the mask, which runs to 50 kHz on each side.
_LEAST_RATE_HZ = 100e3
# Chosen: what the band's filter folds in stays far under the mask and the limit on the EVM.
_STOPBAND_DB = 90
# Chosen: the radio's flaws are read from this much quiet on each side of a burst.
_MARGIN_S = 0.2
# T.018 clause 2.2.2: the length of a burst.
_BURST_S = 1.0
# Chosen: the band's past is kept for this long: a burst, its margins and the decoder's delay.
_KEPT_S = 3
# Chosen: most of a burst's power lies this near its carrier.
_SIGNAL_HALF_HZ = 30e3
# Chosen: noise changes no bit of a burst this strong.
_SURE_DBHZ = 39.0
# Chosen: the uncertainty of a burst's power, for which this standard's table has no limit.
_POWER_ERROR_DB = 0.1
# Tuned on `verdicts`: with more of the error than this from noise, the EVM is only a bound. Higher lets noise
# decide.
_MOST_NOISE_SHARE = 0.8
# Tuned on `verdicts`: the uncertainty of the error's power, as a share of it. Lower gives wrong verdicts near
# the limit.
_TOTAL_ERROR_SHARE = 0.01
# Tuned on `verdicts`: the same for the noise's power, which is taken out of it. Lower gives wrong verdicts on
# weak bursts.
_NOISE_ERROR_SHARE = 0.03
# Chosen: the uncertainty of the EVM that remains without any noise.
_LEAST_EVM_ERROR = 1e-3
# Chosen: one chip in so many is drawn, which keeps the record small.
_PLOT_STRIDE = 16
_SENSITIVITIES = Sensitivities(
    # A step in the gain looks like a slip of part of a chip.
    level=("evm", "burst_length", "chip_rate", "iq_offset"),
    linear=("iq_balance",),
    unbroken=("coding",),
    spectral=("spectrum_mask",),
)


# Tuned on `verdicts`: a burst whose chips have this many times more error than signal or noise was decoded
# from a sideband. Higher judges a sideband's frequency.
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
        if not stream.is_iq or stream.rate_hz < _LEAST_RATE_HZ:
            return False
        middle_hz = (self.options.frequency_hz or SGB_HZ) if stream.center_hz else 0.0
        self._band = Band(stream, middle_hz, _HALF_HZ, attenuation_db=_STOPBAND_DB)
        self._clipping = clipping
        center_hz = stream.center_hz
        if center_hz:
            center_hz += self._band.shift_hz
        self._decoder = Decoder(
            self._band.rate_hz, center_hz=center_hz, signals=["sgb"], live=True, visits=False
        )
        self._waiting: list[SgbEvent] = []
        return True

    def process(self, block: Samples) -> None:
        self._waiting += _bursts(self._decoder.process(self._band.process(block)))
        while self._waiting and self._waiting[0].time_s + _BURST_S + _MARGIN_S < self._band.stop_s:
            self._record(self._waiting.pop(0))
        self._band.forget_before(self._band.stop_s - _KEPT_S)

    def end(self) -> None:
        last = _bursts(self._decoder.process(self._band.flush()) + self._decoder.finish())
        for event in self._waiting + last:
            self._record(event)

    def _record(self, event: SgbEvent) -> None:
        band = self._band
        offset_hz = event.offset_hz or 0.0
        samples, first_s = band.excerpt(event.time_s - _MARGIN_S, event.time_s + _BURST_S + _MARGIN_S)
        start_s = event.time_s - first_s
        span = (
            max(round(start_s * band.rate_hz), 0),
            min(round((start_s + _BURST_S) * band.rate_hz), len(samples)),
        )
        keying = Keying(span, offset_hz, _SIGNAL_HALF_HZ, has_constant_size=False)
        diagnosis = diagnose(samples, band.rate_hz, keying, band.radio)
        measured = _measure(diagnosis, band, event, start_s)
        values = _values(measured, diagnosis, band, event)
        facts = _facts(event, measured)
        emission = Emission(span, offset_hz, measured.power)
        mask = read_mask(diagnosis, band, emission, Mask(_mask_dbc, holds_peaks=False))
        if mask:
            values |= mask.values
            facts["lines"] = mask.lines
        flaws = _flaws(measured, diagnosis, self._clipping.touches(event.time_s, event.time_s + _BURST_S))
        record = Observation("sgb", "burst", event.time_s, _BURST_S, values, facts, flaws)
        self.keep(self._gallery.illustrated(record, lambda: _plots(measured), mask))


def _bursts(events: list[Event]) -> list[SgbEvent]:
    return [event for event in events if isinstance(event, SgbEvent)]


def _is_sure(event: SgbEvent) -> bool:
    """Whether the bits that were corrected were sent wrong, and not changed by noise."""
    return event.details["cn0_dbhz"] > _SURE_DBHZ


def _measure(diagnosis: Diagnosis, band: Band, event: SgbEvent, start_s: float) -> BurstMeasurement:
    samples, message = diagnosis.samples, event.message
    offset_hz = event.offset_hz or 0.0
    # Widened first, so that the shift wraps nothing round.
    count = int(len(samples) * RATE_HZ / band.rate_hz)
    wide = interpolate(lambda start, stop: samples[start:stop], 0.0, band.rate_hz / RATE_HZ, count)
    centred = wide * phasor(np.arange(len(wide)) * (-offset_hz / RATE_HZ))
    if event.details["inverted"]:
        centred = centred.conj()
    wrong_bits = message.corrected if _is_sure(event) else ()
    sent = [bit ^ (number in wrong_bits) for number, bit in enumerate(message.bits, 1)]
    chips = spread(sent, bool(message.self_test))
    return measure_burst(centred, chips, start_s, event.details["chip_rate"], event.details["drift_hz_s"])


def _values(
    measured: BurstMeasurement, diagnosis: Diagnosis, band: Band, event: SgbEvent
) -> dict[str, Estimate]:
    sign = -1 if event.details["inverted"] else 1
    values = measured.values | {"evm": _evm(measured)} | state_of(diagnosis, band)
    values["carrier_hz"] = values.pop("frequency").scaled(sign, band.shift_hz + (event.offset_hz or 0.0))
    values["phase_evm"] = Estimate(math.sqrt(measured.phase_power))
    values["output_power"] = Estimate(10 * math.log10(measured.power), _POWER_ERROR_DB)
    return values


def _facts(event: SgbEvent, measured: BurstMeasurement) -> dict[str, object]:
    return {
        "hex_id": event.message.hex_id,
        "hex": event.message.hex,
        "self_test": event.message.self_test,
        "pulse": measured.pulse,
        "wrong_bits": list(event.message.corrected),
        "sure": _is_sure(event),
        "inverted": event.details["inverted"],
    }


def _flaws(measured: BurstMeasurement, diagnosis: Diagnosis, is_clipped: bool) -> tuple[Flaw, ...]:
    flaws = flaws_of(diagnosis, _SENSITIVITIES, is_clipped, measured.has_slip, measured.has_gain_step)
    if measured.error_power > _MOST_ERROR * max(measured.noise_power or math.inf, 1):
        flaws.append(_MISFIT)
    if measured.is_error_brief:
        flaws.append(Flaw(LOST_SAMPLES, worsens=("evm",), is_accident=True))
    return tuple(flaws)


def _evm(measured: BurstMeasurement) -> Estimate:
    total, noise = measured.error_power, measured.noise_power
    if noise is None or noise > _MOST_NOISE_SHARE * total:
        return Estimate(math.sqrt(total), math.sqrt(total), is_bound=True)
    value = math.sqrt(total - noise)
    power_error = _TOTAL_ERROR_SHARE * total + _NOISE_ERROR_SHARE * noise
    return Estimate(value, power_error / (2 * value)).widened(_LEAST_EVM_ERROR)


def _plots(measured: BurstMeasurement) -> tuple[Plot, ...]:
    times_s, power = measured.envelope
    points = measured.points[::_PLOT_STRIDE]
    chips = Trace("chips", np.real(points), np.imag(points), "points")
    powers = (Trace("power", 1e3 * times_s, power), *limit_lines(1e3 * times_s, *RAMP_SHARES))
    return (
        Plot("Chips", "I (share of the signal)", "Q (share of the signal)", (chips,)),
        Plot("Power envelope", "time (ms)", "power (share)", powers),
    )
