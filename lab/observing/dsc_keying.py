"""The records of one DSC keying: itself, and each test signal and call in it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...codec.dsc import DscCall, framing
from ...dsp.arrays import Complexes, Floats, Samples, block_means, phasor, power_of, smooth
from ...dsp.diagnosis.excerpt import Diagnosis, Keying, diagnose, diagnose_audio
from ...dsp.diagnosis.steps import find_blanks, find_clicks
from ...dsp.dsc import HF, VHF
from ...dsp.dsc.parts import Part, count_dots, find_parts
from ...dsp.dsc.switching import AFTER_S, BEFORE_S, Switching, measure_switching
from ...dsp.dsc.tones import Tones, measure_dots, measure_known_call, measure_tone, tones_of
from ...dsp.estimates import Estimate
from ...flowgraphs.decoder import decode_samples
from ...flowgraphs.events import Event
from ..results import Plot, Trace
from ..standards.dsc import TRANSIENT_HZ
from .band import Band
from .dsc_spectra import SpectrumSetting, spectrum_of, tones_plot
from .observer import CLIPPED
from .records import Flaw, Observation
from .state import GAIN_CHANGE, LOST_SAMPLES, OFF_CENTRE, Sensitivities, flaws_of, state_of

_SENSITIVITIES = Sensitivities(
    level=("output_power",),
    linear=("size", "residual_modulation", "transient_frequency"),
    unbroken=(),
    spectral=("adjacent_channel_power",),
)
_TIMED = ("tone", "size", "level_change", "residual_modulation", "bit_rate", "coding")
_SLIP = Flaw(LOST_SAMPLES, _TIMED, _SENSITIVITIES.spectral, is_accident=True)
_CLIPPED_AUDIO = Flaw(CLIPPED, ("size", "level_change", "residual_modulation"))
_WRONG_BITS = Flaw(
    "the call holds wrong bits: record dots and steady tones",
    worsens=("bit_rate", "level_change"),
    is_accident=True,
)
_AUDIO_LEVELS = ("size", "level_change")
_AUDIO_GAIN = Flaw(GAIN_CHANGE, _AUDIO_LEVELS, is_accident=True)
_COARSE_AUDIO = Flaw("the recording is too coarse to show an AGC: record with 16 bits", _AUDIO_LEVELS)
# Of a converter with 13 bits. A finer one hides no floor that a sound card has.
_COARSE_AUDIO_POWER = 2.0**-24 / 12
# A carrier that keeps this share of its power at one phase is the radio's DC, or locked to the radio.
_STILL_SHARE = 0.5
# Switching transients and ramps are over by then.
_SETTLING_S, _LEAVING_S = 0.03, 0.012
# A bare carrier has less modulation than this.
_LEAST_INDEX = 0.2
_LEAST_CLICK = 0.05
# A slip rings on in the tones' filter for this long.
_RINGING_S = 0.012
# A power ramp's foot is shorter than this, and the tail of a DC blocker is not.
_LONG_FOOT_S = 1e-3
_TAIL = Flaw(f"a DC blocker's tail may prolong the keying: {OFF_CENTRE}", worsens=("transient_frequency",))
_LEAST_TONE_S = 0.12
# A call is fitted to the bits that it should hold, so it must hold nearly all of them.
_MOST_WRONG_SLOTS = 2
# Noise, too, can change tone about once a bit, but not as evenly as this.
_MOST_DOT_JITTER = 2e-3
_HALVES_HZ = {"hf": 400.0, "vhf": 8e3}
# Within this of the radio's centre, what is left of DC, a blocker or an image can shake the tones.
_NEAR_CENTRE_HZ = {"hf": 1500.0, "vhf": 9e3}
# Nearer than this, a blocker of 100 Hz takes 0.25 dB or more.
_BLOCKED_HZ = 400.0


@dataclass(frozen=True)
class Place:
    band: str
    middle_hz: float
    """This and the next count from the middle of the samples."""
    to_nominal_hz: float
    nominal_hz: float | None


@dataclass(frozen=True)
class Take:
    """A keying, with the quiet about it."""

    samples: Samples
    span: tuple[int, int]
    first_s: float
    is_clipped: bool
    outside_hz: dict[int, Floats]
    """By 1 for switching on, and -1 for off: what the carrier did beyond the samples' band."""
    pauses_s: tuple[float, float]
    """Until the nearest signal before it, and after it."""


class KeyingRecords:
    def __init__(self, take: Take, band: Band, place: Place, wants_plot: Callable[..., bool]) -> None:
        self._take, self._band, self._place, self._wants_plot = take, band, place, wants_plot
        self._rate_hz, self._keying = band.rate_hz, VHF if place.band == "vhf" else HF
        self._signal, self._is_fm = f"dsc-{place.band}", band.stream.is_iq and place.band == "vhf"
        self._diagnosis: Diagnosis | None = None
        self._state: dict[str, Estimate] = {}
        self._samples, self._flaws = take.samples, [_CLIPPED_AUDIO] if take.is_clipped else []
        if band.stream.is_iq:
            self._diagnose()
        else:
            self._diagnose_audio()
        self._on = self._samples[take.span[0] : take.span[1]]
        self._start_s = take.first_s + take.span[0] / self._rate_hz
        self._tones: Tones = tones_of(
            self._on, self._rate_hz, place.band, place.middle_hz - place.to_nominal_hz
        )
        self._slips_s = self._find_slips_s()

    @property
    def _is_near_centre(self) -> bool:
        return abs(self._place.middle_hz - self._band.tuning_hz) < _NEAR_CENTRE_HZ[self._place.band]

    def _diagnose(self) -> None:
        """Leaves the samples about the assigned frequency."""
        take, place = self._take, self._place
        keying = Keying(take.span, place.middle_hz, _HALVES_HZ[place.band])
        self._diagnosis = diagnosis = diagnose(take.samples, self._rate_hz, keying, self._band.radio)
        self._state = state_of(diagnosis, self._band)
        self._state["middle_hz"] = Estimate(round(place.middle_hz + self._band.shift_hz))
        self._flaws = flaws_of(replace(diagnosis, has_blanks=False), _SENSITIVITIES, take.is_clipped, False)
        if diagnosis.blocker_hz and self._is_near_centre:
            text = f"the radio's DC blocker lies on the signal: {OFF_CENTRE}"
            self._flaws.append(Flaw(text, worsens=("residual_modulation", "transient_frequency", "tone")))
        elif diagnosis.is_coarse and abs(place.middle_hz - self._band.tuning_hz) < _BLOCKED_HZ:
            text = f"the converter's steps may hide a DC blocker that weakens the signal: {OFF_CENTRE}"
            self._flaws.append(Flaw(text, _SENSITIVITIES.level))
        self._samples = diagnosis.samples * phasor(
            np.arange(len(take.samples)) * (-place.to_nominal_hz / self._rate_hz)
        )

    def _diagnose_audio(self) -> None:
        keying, radio = Keying(self._take.span, self._place.middle_hz, 0.0), self._band.radio
        gain_change_db, is_coarse = diagnose_audio(self._take.samples, self._rate_hz, keying, radio)
        if gain_change_db:
            self._state["gain_change_db"] = Estimate(round(gain_change_db, 1))
            self._flaws.append(_AUDIO_GAIN)
        if is_coarse:
            self._state["is_coarse"] = Estimate(1)
        if is_coarse and radio.converter_power > _COARSE_AUDIO_POWER:
            self._flaws.append(_COARSE_AUDIO)

    def _is_still(self) -> bool:
        """Whether it stands at the radio's centre without turning, as DC does when an AGC raises it."""
        on = self._take.samples[self._take.span[0] : self._take.span[1]]
        turned = on * phasor(np.arange(len(on)) * (-self._band.tuning_hz / self._rate_hz))
        narrow = block_means(turned, max(round(0.001 * self._rate_hz), 1))
        return bool(abs(narrow.mean()) ** 2 > _STILL_SHARE * power_of(narrow).mean())

    def _find_slips_s(self) -> list[float]:
        """From the keying's start."""
        first, last = round(0.004 * self._rate_hz), -round(0.004 * self._rate_hz)
        raw = self._take.samples[self._take.span[0] : self._take.span[1]][first:last]
        places = [*find_clicks(self._on[first:last], _LEAST_CLICK), *(start for start, _ in find_blanks(raw))]
        slips_s = [(first + place) / self._rate_hz for place in places]
        if not self._band.stream.is_iq:
            # At a low rate, audio itself bends as sharply as a click.
            tones = self._tones.between(_LEAVING_S, len(self._on) / self._rate_hz - _LEAVING_S)
            slips_s += [
                _LEAVING_S + place / tones.rate_hz for place in find_clicks(tones.samples, _LEAST_CLICK / 5)
            ]
        return slips_s

    def observations(self) -> Iterator[Observation]:
        tones, events = self._tones, self._decoded()
        is_modulated = smooth(np.abs(tones.samples), 40) > (_LEAST_INDEX if self._is_fm else 0)
        yield self._keying_record(is_modulated)
        is_open = is_modulated.copy()
        for event in events:
            first = round((event.time_s - self._take.span[0] / self._rate_hz) * tones.rate_hz)
            is_open[max(first, 0) : max(first + round(event.duration_s * tones.rate_hz), 0)] = False
            yield self._call_record(event, first / tones.rate_hz)
        for part in find_parts(tones.samples, tones.rate_hz, self._keying, is_open):
            yield from self._part_records(part)

    def _decoded(self) -> list[Event]:
        if self._rate_hz < 6000 and self._place.band == "vhf":
            return []
        return decode_samples(self._samples, self._rate_hz, signals=[self._signal], visits=False)

    def _record(
        self, kind: str, span_s: tuple[float, float], values: dict[str, Estimate], has_slip: bool = False
    ) -> Observation:
        """`span_s` counts from the keying's start."""
        flaws, place = list(self._flaws), self._place
        if has_slip or any(
            span_s[0] - _RINGING_S < slip_s < span_s[1] + _RINGING_S for slip_s in self._slips_s
        ):
            flaws.append(_SLIP)
        values = values | self._state
        facts = {"nominal_hz": place.nominal_hz, "keyed_s": round(self._start_s, 3)}
        return Observation(
            self._signal, kind, self._start_s + span_s[0], span_s[1] - span_s[0], values, facts, tuple(flaws)
        )

    def _keying_record(self, is_modulated: Samples) -> Observation:
        values, plots, flaws, count = {}, [], list(self._flaws), len(self._on)
        if self._diagnosis:
            power = float(power_of(self._on[count // 10 : count * 9 // 10]).mean())
            values["output_power"] = Estimate(10 * math.log10(power + 1e-30), 0.05).widened(
                8.7 * self._diagnosis.left_share
            )
        if self._tones.carrier:
            values["frequency"] = self._tones.carrier
            for sign, switching in self._switchings(is_modulated):
                values |= {
                    f"{name}_{'on' if sign > 0 else 'off'}": worst for name, worst in switching.worst.items()
                }
                if sign < 0 and switching.foot_s > _LONG_FOOT_S and self._is_near_centre:
                    flaws.append(_TAIL)
                if self._wants_plot(self._signal, "keying", str(sign)):
                    plots.append(_switching_plot(switching, sign))
        record = self._record("keying", (0.0, count / self._rate_hz), values)
        facts = {**record.facts, "is_still": bool(self._diagnosis) and self._is_still()}
        return replace(record, facts=facts, plots=tuple(plots), flaws=tuple(flaws))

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
            is_cut = (
                self._take.span[0] == 0 or self._take.span[1] >= len(self._samples) - 0.003 * self._rate_hz
            )
            record = self._record("unread", (part.start / tones.rate_hz, part.stop / tones.rate_hz), {})
            yield replace(record, facts={**record.facts, "cut": is_cut})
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
        is_inside = first_s > 0 and stop_s < len(tones.samples) / tones.rate_hz + 0.01
        is_sound = event.whole and is_inside and not event.details["inverted"]
        due = framing.slots(call.symbols, call.expansion)
        wrong = sum(a != b for a, b in zip(np.atleast_1d(event.details["slots"]), due, strict=False))
        values = {}
        if is_sound and wrong <= _MOST_WRONG_SLOTS:
            bits = framing.bits(call.symbols, call.expansion, 0)
            values = measure_known_call(tones, self._keying, bits, first_s, bit_rate)
        dots = count_dots(tones.samples, tones.rate_hz, self._keying, bit_rate, first_s) if first_s > 0 else 0
        # A call that goes on beyond a pause had a hole put into it.
        before_s, after_s = self._take.pauses_s
        is_split = before_s < -first_s or after_s < stop_s - len(tones.samples) / tones.rate_hz
        record = self._record("call", (first_s, stop_s), values, is_split)
        facts = {"symbols": call.symbols, "expansion": call.expansion, "dots": dots}
        facts |= {name: event.details[name] for name in ("slots", "inverted", "ebn0_db")}
        # The capture may have missed the start of the dots, or the call's end.
        facts["is_late"] = self._take.span[0] == 0 and first_s - (dots + 3) / bit_rate < 0
        facts["cut"] = not is_inside and (
            self._take.span[0] == 0 or self._take.span[1] >= len(self._samples) - 0.003 * self._rate_hz
        )
        facts["ends_early"] = stop_s - len(tones.samples) / tones.rate_hz > 2 / bit_rate
        facts["dots_slip"] = any(first_s - 200 / bit_rate < slip_s < first_s for slip_s in self._slips_s)
        flaws = (*record.flaws, _WRONG_BITS) if wrong else record.flaws
        record = replace(record, facts={**record.facts, **facts}, flaws=flaws)
        return self._with_spectrum(record, max(first_s, _SETTLING_S), stop_s - _LEAVING_S)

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
