"""The records of one DSC keying: itself, and each test signal and call in it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...codec.dsc import framing
from ...dsp.arrays import Complexes, Samples, phasor, power_of, smooth
from ...dsp.dsc import HF, VHF
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ
from ...dsp.dsc.parts import Part, are_as_due, count_dots, find_parts
from ...dsp.dsc.tones import Tones, has_level_step, measure_dots, measure_known_call, measure_tone, tones_of
from ...dsp.estimates import Estimate
from ...flowgraphs.dsc.event import DscEvent
from ...flowgraphs.receiving.inputs import decode_samples
from .band import Band
from .dsc_lines import beside_tone
from .dsc_spans import rough_power
from .dsc_spectra import SpectrumSetting, spectrum_of, tones_plot
from .dsc_take import HOLE_S, POSSIBLE_AUDIO_GAIN, SENSITIVITIES, Place, Take, examine, find_slips_s
from .dsc_transmitter import Transmitter
from .records import Flaw, Observation
from .state import LOST_SAMPLES, OFF_CENTRE

_TIMED = ("tone", "size", "level_change", "residual_modulation", "bit_rate", "coding")
_SLIP = Flaw(LOST_SAMPLES, _TIMED, SENSITIVITIES.spectral, is_accident=True)
_TONE_ON_DC = Flaw(f"this tone may be the radio's DC: {OFF_CENTRE}", worsens=("tone", "residual_modulation"))
# Tuned on `verdicts`: a tone this near the radio's centre may be its DC. Lower fails a transmitter for DC
# that an AGC lifts.
_ON_DC_HZ = 3.0
# Tuned on `verdicts`: a smaller step in the gain can hide in the scatter of the floors. Lower blames the
# encoder for the sound card's step.
_SHOWN_STEP_DB = 1.0
_WRONG_BITS = Flaw(
    "the call holds wrong bits: record dots and steady tones",
    worsens=("bit_rate", "level_change"),
    is_accident=True,
)
# Chosen: switching transients and ramps are over this long after a keying's start.
_SETTLING_S = 0.03
# Chosen: they begin no more than this long before its end.
_LEAVING_S = 0.012
# Chosen: so many bits at each end of a test signal may belong to its neighbour, or to a ramp.
_EDGE_BITS = 3
# Chosen: a bare carrier has less modulation than this. It is a tenth of the nominal index.
_LEAST_INDEX = 0.2
# Chosen: the index is averaged over so many samples of the tones, so that noise does not break them up.
_INDEX_SMOOTHING = 40
# Chosen: a slower stream cannot hold the VHF tones with their sidebands, so no call is looked for.
_LEAST_VHF_RATE_HZ = 6000
# Chosen: a slip rings on in the tones' filter for this long.
_RINGING_S = 0.012
# Derived: a steady tone must hold one gate of 0.1 s, with a little to spare.
_LEAST_TONE_S = 0.12
# Chosen: shorter dots are no test signal. The pattern before a call can be 20 bits.
_LEAST_DOTS = 30
# ITU-R M.493: the longest pattern of dots before a call.
_MOST_DOTS = 200
# Chosen: the tones get this much silence about them, in which the decoder finds a call's ends.
_PAD_S = 0.2
# Chosen: the decoder's end of a call and the keying's own agree within this.
_OVERRUN_S = 0.01
# Chosen: a keying that ends this near the capture's end is cut by it. Keyings are found in steps of 2 ms.
_AT_END_S = 0.003
# Chosen: a call is fitted to the bits that it should hold, so it must hold nearly all of them.
_MOST_WRONG_SLOTS = 2
# Chosen: a keying counts from a tenth of its power. Over this share, the foot of its ramp may hold dots.
_FOOT_SHARE = 0.01
# Chosen: noise, too, can change tone about once a bit, but not as evenly as this.
_MOST_DOT_JITTER = 2e-3


class KeyingRecords:
    def __init__(
        self, take: Take, band: Band, place: Place, wants_plot: Callable[[str, str, str], bool]
    ) -> None:
        self._take, self._band, self._place = take, band, place
        self._wants_plot = wants_plot
        self._rate_hz = band.rate_hz
        self._keying = VHF if place.band == "vhf" else HF
        self._signal = f"dsc-{place.band}"
        self._is_fm = band.stream.is_iq and place.band == "vhf"
        self._examined = examined = examine(take, band, place)
        self._samples, self._diagnosis, self._flaws = examined.samples, examined.diagnosis, examined.flaws
        self._on = self._samples[take.span[0] : take.span[1]]
        self._start_s = take.first_s + take.span[0] / self._rate_hz
        self._tones: Tones = tones_of(
            self._on, self._rate_hz, place.band, place.middle_hz - place.to_nominal_hz
        )
        least_size = _LEAST_INDEX if self._is_fm else 0
        self._is_modulated = smooth(np.abs(self._tones.samples), _INDEX_SMOOTHING) > least_size
        self._slips_s = find_slips_s(take, self._on, self._rate_hz, self._tones, self._is_modulated)

    def observations(self) -> Iterator[Observation]:
        tones = self._tones
        events = self._decoded()
        yield self._keying_record()
        is_open = self._is_modulated.copy()
        for event in events:
            first = round(event.time_s * tones.rate_hz)
            is_open[max(first, 0) : max(first + round(event.duration_s * tones.rate_hz), 0)] = False
            yield self._call_record(event, first / tones.rate_hz)
        for part in find_parts(tones.samples, tones.rate_hz, self._keying, is_open):
            yield from self._part_records(part)

    def _decoded(self) -> list[DscEvent]:
        """Times count from the keying's start."""
        if self._rate_hz < _LEAST_VHF_RATE_HZ and self._place.band == "vhf":
            return []
        events = self._decode(self._samples, self._rate_hz, self._take.span[0] / self._rate_hz)
        if events or self._place.band == "hf":
            return events
        # The tones alone are free of what the carrier does. No VHF receiver looks for them swapped.
        if self._is_fm and (events := self._decode_tones(self._tones.samples)):
            return events
        swapped = self._decode_tones(self._tones.samples.conj())
        return [replace(event, details={**event.details, "inverted": True}) for event in swapped]

    def _decode_tones(self, tones: Complexes) -> list[DscEvent]:
        rate_hz = self._tones.rate_hz
        audio = np.real(tones * phasor(np.arange(len(tones)) * (AUDIO_CENTER_HZ / rate_hz)))
        return self._decode(np.pad(audio, round(_PAD_S * rate_hz)), rate_hz, _PAD_S)

    def _decode(self, samples: Samples, rate_hz: float, lead_s: float) -> list[DscEvent]:
        events = decode_samples(samples, rate_hz, signals=[self._signal], visits=False)
        calls = (event for event in events if isinstance(event, DscEvent))
        return [replace(call, time_s=call.time_s - lead_s) for call in calls]

    def _record(
        self, kind: str, span_s: tuple[float, float], values: dict[str, Estimate], has_slip: bool = False
    ) -> Observation:
        """`span_s` counts from the keying's start."""
        flaws = list(self._flaws)
        if has_slip or self._slips_between(span_s[0] - _RINGING_S, span_s[1] + _RINGING_S):
            flaws.append(_SLIP)
        if "level_change" in values and self._may_hide_a_gain_step(span_s, values["level_change"].value):
            flaws.append(POSSIBLE_AUDIO_GAIN)
        values = values | self._examined.state
        facts = {"nominal_hz": self._place.nominal_hz, "keyed_s": round(self._start_s, 3)}
        return Observation(
            self._signal, kind, self._start_s + span_s[0], span_s[1] - span_s[0], values, facts, tuple(flaws)
        )

    def _slips_between(self, start_s: float, stop_s: float) -> bool:
        return any(start_s < slip_s < stop_s for slip_s in self._slips_s)

    def _may_hide_a_gain_step(self, span_s: tuple[float, float], change_db: float) -> bool:
        """A step in an encoder's level is its own only if the floor would have shown one in the gain."""
        if self._diagnosis or (change_db > _SHOWN_STEP_DB and "is_coarse" not in self._examined.state):
            return False
        return has_level_step(self._tones.between(max(span_s[0], 0), span_s[1]))

    def _keying_record(self) -> Observation:
        found = Transmitter(self._take, self._examined, self._band, self._place)
        if self._diagnosis:
            found.add_power(self._diagnosis.left_share)
        if self._tones.carrier:
            found.add_carrier(
                self._tones, self._is_modulated, partial(self._wants_plot, self._signal, "keying")
            )
        record = self._record("keying", (0.0, len(self._on) / self._rate_hz), found.values)
        facts = {**record.facts, "is_still": self._examined.is_still}
        return replace(record, facts=facts, plots=tuple(found.plots), flaws=(*self._flaws, *found.flaws))

    def _tone_record(self, start_s: float, stop_s: float) -> Observation:
        values, has_slip = measure_tone(self._tones.between(start_s, stop_s), self._keying)
        on = self._on[round(start_s * self._rate_hz) : round(stop_s * self._rate_hz)]
        values |= beside_tone(on, values["tone"].value, self._examined, self._band, self._place)
        record = self._record("tone", (start_s, stop_s), values, has_slip)
        return replace(record, flaws=(*record.flaws, _TONE_ON_DC)) if self._may_be_dc(values) else record

    def _may_be_dc(self, values: dict[str, Estimate]) -> bool:
        """DC that an AGC lifts runs on from an MF/HF keying like one more tone."""
        centre_hz = self._place.centre_hz(self._band)
        ends = values["tone_low"], values["tone_high"]
        return not self._tones.is_audio and any(abs(end.value - centre_hz) < _ON_DC_HZ for end in ends)

    def _part_records(self, part: Part) -> Iterator[Observation]:
        tones = self._tones
        bit_s = 1 / self._keying.bit_rate
        start_s = max(part.start / tones.rate_hz + _EDGE_BITS * bit_s, _SETTLING_S)
        stop_s = min(
            part.stop / tones.rate_hz - _EDGE_BITS * bit_s, len(tones.samples) / tones.rate_hz - _LEAVING_S
        )
        if part.kind == "data":
            record = self._record("unread", (part.start / tones.rate_hz, part.stop / tones.rate_hz), {})
            yield replace(record, facts={**record.facts, "cut": self._is_cut})
        elif part.kind == "tone" and stop_s - start_s > _LEAST_TONE_S:
            yield self._tone_record(start_s, stop_s)
        elif part.kind == "dots" and stop_s - start_s > _LEAST_DOTS * bit_s:
            record = self._record(
                "dots", (start_s, stop_s), *measure_dots(tones.between(start_s, stop_s), self._keying)
            )
            if record.values["bit_rate"].uncertainty < _MOST_DOT_JITTER * self._keying.bit_rate:
                yield self._with_spectrum(record, start_s, stop_s)

    def _call_record(self, event: DscEvent, first_s: float) -> Observation:
        call, tones = event.message, self._tones
        bit_rate, is_inverted = event.details["bit_rate"], event.details["inverted"]
        stop_s = first_s + event.duration_s
        overrun_s = stop_s - len(tones.samples) / tones.rate_hz
        is_inside = first_s > 0 and overrun_s < _OVERRUN_S
        slots = self._slots(event)
        wrong = sum(a != b for a, b in zip(slots, framing.slots(call.symbols, call.expansion), strict=False))
        values = {}
        if event.whole and is_inside and not is_inverted and wrong <= _MOST_WRONG_SLOTS:
            bits = framing.bits(call.symbols, call.expansion, 0)
            values = measure_known_call(tones, self._keying, bits, first_s, bit_rate)
        # A call that goes on beyond a pause had a hole put into it.
        before_s, after_s = self._take.pauses_s
        record = self._record("call", (first_s, stop_s), values, before_s < -first_s or after_s < overrun_s)
        facts = {
            **record.facts,
            "symbols": call.symbols,
            "expansion": call.expansion,
            "inverted": is_inverted,
            "ebn0_db": event.details["ebn0_db"],
            "slots": slots,
            "cut": not is_inside and self._is_cut,
            "ends_early": overrun_s > 2 / bit_rate,
            **self._dot_facts(first_s, bit_rate),
        }
        flaws = (*record.flaws, _WRONG_BITS) if wrong else record.flaws
        record = replace(record, facts=facts, flaws=flaws)
        return self._with_spectrum(record, max(first_s, _SETTLING_S), stop_s - _LEAVING_S)

    def _slots(self, event: DscEvent) -> list[int]:
        """As they were sent. The decoder follows the phase, and a drift can make it misread clean bits."""
        heard = event.details["slots"]
        if not event.whole:
            return heard
        call, tones, bit_rate = event.message, self._tones, event.details["bit_rate"]
        bits = np.array(framing.bits(call.symbols, call.expansion, 0)) ^ event.details["inverted"]
        is_due = are_as_due(tones.samples, tones.rate_hz, self._keying, bit_rate, event.time_s, bits)
        rows = zip(heard, framing.slots(call.symbols, call.expansion), is_due.reshape(-1, 10), strict=False)
        return [due if row.all() else slot for slot, due, row in rows]

    def _dot_facts(self, first_s: float, bit_rate: float) -> dict[str, object]:
        """Of those before a call. The capture may have missed their start."""
        tones = self._tones
        dots = count_dots(tones.samples, tones.rate_hz, self._keying, bit_rate, first_s) if first_s > 0 else 0
        begin_the_keying = first_s - (dots + _EDGE_BITS) / bit_rate < 0
        has_slip = self._slips_between(first_s - _MOST_DOTS / bit_rate, first_s)
        return {
            "dots": dots,
            "is_late": self._take.span[0] == 0 and begin_the_keying,
            "is_faint_at_first": begin_the_keying and self._has_slow_start(),
            "dots_slip": has_slip or (begin_the_keying and self._take.pauses_s[0] < HOLE_S),
        }

    def _has_slow_start(self) -> bool:
        """Whether the signal is there already, two bits before the keying is strong enough to count."""
        start = self._take.span[0]
        bit = round(self._rate_hz / self._keying.bit_rate)
        foot = self._samples[max(start - 3 * bit, 0) : max(start - bit, 0)]
        return bool(len(foot) and power_of(foot).mean() > _FOOT_SHARE * rough_power(self._on))

    @property
    def _is_cut(self) -> bool:
        """By an end of the capture."""
        start, stop = self._take.span
        return start == 0 or stop >= len(self._samples) - _AT_END_S * self._rate_hz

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
