"""The records of one DSC keying: itself, and each test signal and call in it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...codec.dsc import DscCall, framing
from ...dsp.arrays import Complexes, Samples, block_means, phasor, power_of, smooth
from ...dsp.diagnosis.excerpt import Diagnosis
from ...dsp.dsc import HF, VHF
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ
from ...dsp.dsc.parts import Part, are_as_due, count_dots, find_parts
from ...dsp.dsc.switching import AFTER_S, BEFORE_S, Switching, measure_switching
from ...dsp.dsc.tones import Tones, course_of, measure_dots, measure_known_call, measure_tone, tones_of
from ...dsp.estimates import Estimate
from ...flowgraphs.decoder import decode_samples
from ...flowgraphs.events import Event
from ..results import Plot, Trace
from ..standards.dsc import TRANSIENT_HZ
from .band import Band
from .dsc_spectra import SpectrumSetting, spectrum_of, tones_plot
from .dsc_take import SENSITIVITIES, Place, Take, examine, find_slips_s
from .records import Flaw, Observation
from .state import LOST_SAMPLES, OFF_CENTRE

_TIMED = ("tone", "size", "level_change", "residual_modulation", "bit_rate", "coding")
_SLIP = Flaw(LOST_SAMPLES, _TIMED, SENSITIVITIES.spectral, is_accident=True)
_WRONG_BITS = Flaw(
    "the call holds wrong bits: record dots and steady tones",
    worsens=("bit_rate", "level_change"),
    is_accident=True,
)
# Switching transients and ramps are over by then.
_SETTLING_S, _LEAVING_S = 0.03, 0.012
# A bare carrier has less modulation than this.
_LEAST_INDEX = 0.2
# A slip rings on in the tones' filter for this long.
_RINGING_S = 0.012
# A power ramp's foot is shorter than this, and the tail of a DC blocker is not.
_LONG_FOOT_S, _AT_CENTRE_HZ = 1e-3, 500.0
_TAIL = Flaw(
    f"the radio's DC or its blocker may prolong the keying: {OFF_CENTRE}", worsens=("transient_frequency",)
)
_DC_WITHIN = Flaw(
    f"the radio's DC takes the carrier's place for a while: switch its AGC off, or {OFF_CENTRE}",
    worsens=("frequency", "output_power"),
    is_accident=True,
)
# Where the power falls this far, what is left may be the floor, which has no frequency.
_DROPOUT_DB = 10.0
_DROPOUT = Flaw("the carrier drops out within the keying: record again", worsens=("frequency",))
_LEAST_TONE_S = 0.12
# Power is followed in whole cycles of dots on either band, and averaged to a thirtieth of what is allowed.
_LONGEST_RAMP_S, _POWER_STEP_S, _WANTED_DB = 0.15, 0.02, 0.025
# Silence about the tones, in which the decoder finds a call's ends.
_PAD_S = 0.2
# The decoder's end of a call and the keying's own agree within this.
_OVERRUN_S = 0.01
# A pause shorter than this is more like zeros in place of lost samples than like a new keying.
_HOLE_S = 0.1
# A call is fitted to the bits that it should hold, so it must hold nearly all of them.
_MOST_WRONG_SLOTS = 2
# Noise, too, can change tone about once a bit, but not as evenly as this.
_MOST_DOT_JITTER = 2e-3


class KeyingRecords:
    def __init__(self, take: Take, band: Band, place: Place, wants_plot: Callable[..., bool]) -> None:
        self._take, self._band, self._place, self._wants_plot = take, band, place, wants_plot
        self._rate_hz, self._keying = band.rate_hz, VHF if place.band == "vhf" else HF
        self._signal, self._is_fm = f"dsc-{place.band}", band.stream.is_iq and place.band == "vhf"
        self._examined = examined = examine(take, band, place)
        self._samples, self._diagnosis, self._flaws = examined.samples, examined.diagnosis, examined.flaws
        self._on = self._samples[take.span[0] : take.span[1]]
        self._start_s = take.first_s + take.span[0] / self._rate_hz
        self._tones: Tones = tones_of(
            self._on, self._rate_hz, place.band, place.middle_hz - place.to_nominal_hz
        )
        self._slips_s = find_slips_s(take, self._on, self._rate_hz, self._tones)

    def observations(self) -> Iterator[Observation]:
        tones, events = self._tones, self._decoded()
        is_modulated = smooth(np.abs(tones.samples), 40) > (_LEAST_INDEX if self._is_fm else 0)
        yield self._keying_record(is_modulated)
        is_open = is_modulated.copy()
        for event in events:
            first = round(event.time_s * tones.rate_hz)
            is_open[max(first, 0) : max(first + round(event.duration_s * tones.rate_hz), 0)] = False
            yield self._call_record(event, first / tones.rate_hz)
        for part in find_parts(tones.samples, tones.rate_hz, self._keying, is_open):
            yield from self._part_records(part)

    def _decoded(self) -> list[Event]:
        """Times count from the keying's start."""
        if self._rate_hz < 6000 and self._place.band == "vhf":
            return []
        events = self._decode(self._samples, self._rate_hz, self._take.span[0] / self._rate_hz)
        if events or self._place.band == "hf":
            return events
        # The tones alone are free of what the carrier does. No VHF receiver looks for them swapped.
        if self._is_fm and (events := self._decode_tones(self._tones.samples)):
            return events
        swapped = self._decode_tones(self._tones.samples.conj())
        return [replace(event, details={**event.details, "inverted": True}) for event in swapped]

    def _decode_tones(self, tones: Complexes) -> list[Event]:
        rate_hz = self._tones.rate_hz
        audio = np.real(tones * phasor(np.arange(len(tones)) * (AUDIO_CENTER_HZ / rate_hz)))
        return self._decode(np.pad(audio, round(_PAD_S * rate_hz)), rate_hz, _PAD_S)

    def _decode(self, samples: Samples, rate_hz: float, lead_s: float) -> list[Event]:
        events = decode_samples(samples, rate_hz, signals=[self._signal], visits=False)
        return [replace(event, time_s=event.time_s - lead_s) for event in events]

    def _record(
        self, kind: str, span_s: tuple[float, float], values: dict[str, Estimate], has_slip: bool = False
    ) -> Observation:
        """`span_s` counts from the keying's start."""
        flaws, place = list(self._flaws), self._place
        if has_slip or any(
            span_s[0] - _RINGING_S < slip_s < span_s[1] + _RINGING_S for slip_s in self._slips_s
        ):
            flaws.append(_SLIP)
        values = values | self._examined.state
        facts = {"nominal_hz": place.nominal_hz, "keyed_s": round(self._start_s, 3)}
        return Observation(
            self._signal, kind, self._start_s + span_s[0], span_s[1] - span_s[0], values, facts, tuple(flaws)
        )

    def _keying_record(self, is_modulated: Samples) -> Observation:
        values, plots, flaws, count = {}, [], list(self._flaws), len(self._on)
        if self._diagnosis:
            values |= self._power(self._diagnosis)
        if self._tones.carrier:
            values |= self._tones.carrier
            flaws += self._frequency_flaws(values)
            for sign, switching in self._switchings(is_modulated):
                values |= {
                    f"{name}_{'on' if sign > 0 else 'off'}": worst for name, worst in switching.worst.items()
                }
                if self._may_be_dc(switching, sign):
                    flaws.append(_TAIL)
                if self._wants_plot(self._signal, "keying", str(sign)):
                    plots.append(_switching_plot(switching, sign))
        record = self._record("keying", (0.0, count / self._rate_hz), values)
        facts = {**record.facts, "is_still": self._examined.is_still}
        return replace(record, facts=facts, plots=tuple(plots), flaws=tuple(flaws))

    def _frequency_flaws(self, values: dict[str, Estimate]) -> Iterator[Flaw]:
        """What can put something other than the carrier among its extremes."""
        centre_hz = self._band.tuning_hz - self._place.to_nominal_hz
        farthest_hz = max(values["frequency_low"].value, values["frequency_high"].value, key=abs)
        is_tuned_beside = abs(self._place.middle_hz - self._band.tuning_hz) > 2 * _AT_CENTRE_HZ
        if is_tuned_beside and abs(farthest_hz - centre_hz) < _AT_CENTRE_HZ:
            yield _DC_WITHIN
        elif values["output_power_low"].value < values["output_power"].value - _DROPOUT_DB:
            yield _DROPOUT

    def _may_be_dc(self, switching: Switching, sign: int) -> bool:
        """A blocker's tail, or DC that an AGC lifts, seems to be the carrier at the radio's centre."""
        if self._examined.is_near_centre:
            return sign < 0 and switching.foot_s > _LONG_FOOT_S
        centre_hz = self._band.tuning_hz - self._place.to_nominal_hz
        return any(
            abs(worst.value - centre_hz) < worst.uncertainty + _AT_CENTRE_HZ
            for worst in switching.worst.values()
        )

    def _power(self, diagnosis: Diagnosis) -> dict[str, Estimate]:
        """Between the ramps."""
        ramp = min(len(self._on) // 10, round(_LONGEST_RAMP_S * self._rate_hz))
        powers = block_means(power_of(self._on[ramp:-ramp]), round(_POWER_STEP_S * self._rate_hz)) + 1e-30
        values = course_of("output_power", 10 * np.log10(powers), _WANTED_DB)
        values["output_power"] = Estimate(10 * math.log10(powers.mean()))
        return {name: value.widened(0.05, 8.7 * diagnosis.left_share) for name, value in values.items()}

    def _switchings(self, is_modulated: Samples) -> Iterator[tuple[int, Switching]]:
        level = float(power_of(self._on[len(self._on) // 4 : len(self._on) * 3 // 4]).mean()) + 1e-30
        outer, inner = round(BEFORE_S * self._rate_hz), round(AFTER_S * self._rate_hz)
        for sign, edge in zip((1, -1), self._take.span, strict=True):
            first, last = sorted((edge - sign * outer, edge + sign * inner))
            # A transient itself passes for modulation, so the time after it is looked at.
            near = is_modulated[::sign][
                round(0.045 * self._tones.rate_hz) : round(AFTER_S * self._tones.rate_hz)
            ]
            piece, is_bare = self._samples[max(first, 0) : last], near.sum() <= 0.2 * len(near)
            switching = measure_switching(
                piece, self._rate_hz, level, sign, is_bare, self._take.outside_hz[sign]
            )
            if switching:
                yield sign, switching

    def _part_records(self, part: Part) -> Iterator[Observation]:
        tones, bit_s = self._tones, 1 / self._keying.bit_rate
        start_s = max(part.start / tones.rate_hz + 3 * bit_s, _SETTLING_S)
        stop_s = min(part.stop / tones.rate_hz - 3 * bit_s, len(tones.samples) / tones.rate_hz - _LEAVING_S)
        if part.kind == "data":
            record = self._record("unread", (part.start / tones.rate_hz, part.stop / tones.rate_hz), {})
            yield replace(record, facts={**record.facts, "cut": self._is_cut})
        elif part.kind == "tone" and stop_s - start_s > _LEAST_TONE_S:
            yield self._record(
                "tone", (start_s, stop_s), *measure_tone(tones.between(start_s, stop_s), self._keying)
            )
        elif part.kind == "dots" and stop_s - start_s > 30 * bit_s:
            record = self._record(
                "dots", (start_s, stop_s), *measure_dots(tones.between(start_s, stop_s), self._keying)
            )
            if record.values["bit_rate"].uncertainty < _MOST_DOT_JITTER * self._keying.bit_rate:
                yield self._with_spectrum(record, start_s, stop_s)

    def _call_record(self, event: Event, first_s: float) -> Observation:
        call, tones = event.message, self._tones
        assert isinstance(call, DscCall)
        bit_rate, stop_s = float(str(event.details["bit_rate"])), first_s + event.duration_s
        overrun_s = stop_s - len(tones.samples) / tones.rate_hz
        is_inside, slots = first_s > 0 and overrun_s < _OVERRUN_S, self._slots(event, call, bit_rate)
        wrong = sum(a != b for a, b in zip(slots, framing.slots(call.symbols, call.expansion), strict=False))
        values = {}
        if event.whole and is_inside and not event.details["inverted"] and wrong <= _MOST_WRONG_SLOTS:
            bits = framing.bits(call.symbols, call.expansion, 0)
            values = measure_known_call(tones, self._keying, bits, first_s, bit_rate)
        # A call that goes on beyond a pause had a hole put into it.
        before_s, after_s = self._take.pauses_s
        record = self._record("call", (first_s, stop_s), values, before_s < -first_s or after_s < overrun_s)
        facts = {**record.facts, "symbols": call.symbols, "expansion": call.expansion}
        facts |= {name: event.details[name] for name in ("inverted", "ebn0_db")} | {"slots": slots}
        facts |= {"cut": not is_inside and self._is_cut, "ends_early": overrun_s > 2 / bit_rate}
        flaws = (*record.flaws, _WRONG_BITS) if wrong else record.flaws
        record = replace(record, facts=facts | self._dot_facts(first_s, bit_rate), flaws=flaws)
        return self._with_spectrum(record, max(first_s, _SETTLING_S), stop_s - _LEAVING_S)

    def _slots(self, event: Event, call: DscCall, bit_rate: float) -> list[int]:
        """As they were sent. The decoder follows the phase, and a drift can make it misread clean bits."""
        heard, tones = event.details["slots"], self._tones
        assert isinstance(heard, list)
        if not event.whole:
            return heard
        bits = np.array(framing.bits(call.symbols, call.expansion, 0)) ^ bool(event.details["inverted"])
        is_due = are_as_due(tones.samples, tones.rate_hz, self._keying, bit_rate, event.time_s, bits)
        rows = zip(heard, framing.slots(call.symbols, call.expansion), is_due.reshape(-1, 10), strict=False)
        return [due if row.all() else slot for slot, due, row in rows]

    def _dot_facts(self, first_s: float, bit_rate: float) -> dict[str, object]:
        """Of those before a call. The capture may have missed their start."""
        tones = self._tones
        dots = count_dots(tones.samples, tones.rate_hz, self._keying, bit_rate, first_s) if first_s > 0 else 0
        begin_the_keying = first_s - (dots + 3) / bit_rate < 0
        has_slip = any(first_s - 200 / bit_rate < slip_s < first_s for slip_s in self._slips_s)
        return {
            "dots": dots,
            "is_late": self._take.span[0] == 0 and begin_the_keying,
            "dots_slip": has_slip or (begin_the_keying and self._take.pauses_s[0] < _HOLE_S),
        }

    @property
    def _is_cut(self) -> bool:
        """By an end of the capture."""
        start, stop = self._take.span
        return start == 0 or stop >= len(self._samples) - 0.003 * self._rate_hz

    def _with_spectrum(self, record: Observation, start_s: float, stop_s: float) -> Observation:
        on: Complexes = self._on[round(start_s * self._rate_hz) : round(stop_s * self._rate_hz)]
        setting = SpectrumSetting(self._rate_hz, self._place.band, record.kind)
        if self._diagnosis:
            shift_hz = self._place.to_nominal_hz
            low_hz, high_hz = self._band.true_part_hz(self._diagnosis.passband_hz)
            setting = replace(
                setting,
                passband_hz=(low_hz - shift_hz, high_hz - shift_hz),
                quiet=tuple(self._samples[part] for part in self._diagnosis.quiet),
                converter_density=self._band.radio.converter_density,
                image_hz=2 * (self._band.tuning_hz - shift_hz) if self._diagnosis.image_share else None,
            )
        values, flaws, plot = spectrum_of(on, setting)
        plots = ()
        if plot and self._wants_plot(self._signal, record.kind, "spectrum"):
            plots = (tones_plot(self._tones.between(start_s, stop_s), self._keying), plot)
        return replace(record, values={**record.values, **values}, flaws=record.flaws + flaws, plots=plots)


def _switching_plot(switching: Switching, sign: int) -> Plot:
    shown = slice(None, None, max(len(switching.times_s) // 2000, 1))
    times_ms = 1e3 * sign * switching.times_s[shown]
    limits_khz = np.array([TRANSIENT_HZ[name] for name in switching.periods[shown]]) / 1e3
    limits = (Trace("limit", times_ms, side * limits_khz, "limit") for side in (1, -1))
    traces = (Trace("error", times_ms, switching.errors_hz[shown] / 1e3), *limits)
    return Plot("Switching on" if sign > 0 else "Switching off", "time (ms)", "frequency error (kHz)", traces)
