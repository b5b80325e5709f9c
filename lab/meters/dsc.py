"""DSC transmitters from IQ, and encoders from audio."""

import math
from dataclasses import replace

import numpy as np

from ...codec.dsc import DscCall, framing
from ...dsp.arrays import Samples, block_means, power_of, runs
from ...dsp.downconverter import Downconverter
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ, HF, VHF
from ...dsp.estimates import Estimate
from ...dsp.history import History
from ...dsp.spectra import analyser_frames
from ...flowgraphs.decoder import decode_samples
from ...flowgraphs.dsc.channels import CHANNEL_70_HZ, HF_FREQUENCIES_HZ, HF_WATCH_HZ
from ..results import Limit, Report, Result, not_measured
from ..standards import REDUCED_POWER_DBM
from . import BaseMeter, Stream
from .dsc_emission import Emission, Readings, less_noise_db

_WINDOW_S = 45.0
_STEP_S = 0.002
_HALF_HZ = 45e3
_TONE = "needs a steady {} or a call"
_MISSING = {
    "tone_b": _TONE.format("B"),
    "tone_y": _TONE.format("Y"),
    "modulation_index": _TONE.format("B and Y"),
    "tone_balance": _TONE.format("B and Y"),
    "bit_rate": "needs dots or a call",
    "residual_modulation": "needs a steady B or Y",
    "adjacent_channel_power": "needs dots or a call, recorded at 96 kS/s or more",
    "transient_frequency": "needs the moment of switching on or off, well above the noise",
    "coding": "needs a call",
}


class Meter(BaseMeter):
    def prepare(self) -> None:
        self._readings: dict[str, Readings] = {}
        self._nominal_hz: dict[str, float | None] = {}
        self._is_narrow = False

    def begin(self, stream: Stream) -> bool:
        self._stream, center_hz = stream, stream.center_hz
        channels_hz = (
            [self.options.frequency_hz] if self.options.frequency_hz else (CHANNEL_70_HZ, *HF_FREQUENCIES_HZ)
        )
        nearest_hz = min(channels_hz, key=lambda hertz: abs(hertz - (center_hz or 0)))
        in_view = stream.is_iq and center_hz and abs(nearest_hz - center_hz) < stream.rate_hz / 2
        self._shift_hz = nearest_hz - (center_hz or 0) if in_view else 0.0
        half_hz = _HALF_HZ if stream.is_iq else 7e3
        # A narrow capture is left as it is, so that nothing wraps round its edges.
        self._shift_hz *= stream.rate_hz > 5 * half_hz
        self._front = Downconverter(
            stream.rate_hz, self._shift_hz, half_hz, 2.4 * half_hz, attenuation_db=110
        )
        self._rate_hz, self._band, self._done = self._front.output_rate_hz, History(), 0
        return True

    def process(self, block: Samples) -> None:
        self._band.append(self._front.process(block))
        if self._band.stop - self._done > _WINDOW_S * self._rate_hz:
            self._examine(is_last=False)

    def end(self) -> None:
        self._band.append(self._front.flush())
        self._examine(is_last=True)

    def _examine(self, is_last: bool) -> None:
        samples = self._band.get(self._done, self._band.stop)
        samples, start = samples if self._stream.is_iq else np.real(samples), self._done
        spans, self._done = self._spans(samples), self._band.stop
        # What is still on is left for the next window, unless it fills this one.
        if (
            not is_last
            and spans
            and spans[-1][1] > len(samples) - 0.2 * self._rate_hz
            and spans[-1][0] > 0.2 * len(samples)
        ):
            self._done = start + spans.pop()[0] - round(0.1 * self._rate_hz)
        margin = round(0.1 * self._rate_hz)
        for low, high in spans:
            first = max(low - margin, 0)
            if self._measure(samples[first : high + margin], (low - first, high - first)):
                self.is_clipped |= self._stream.is_clipped(
                    (start + low) / self._rate_hz, (start + high) / self._rate_hz
                )
        self._band.forget_before(self._done)

    def _spans(self, samples: Samples) -> list[tuple[int, int]]:
        width = max(round(_STEP_S * self._rate_hz), 8)
        power = (
            block_means(power_of(samples - (0 if self._stream.is_iq else samples.mean())), width)
            if len(samples)
            else samples
        )
        if len(power) < 50:
            return []
        level = np.sort(power)[-25]
        is_on = (
            np.convolve(
                power > max(0.1 * level, min(3 * np.quantile(power, 0.02), 0.6 * level)), np.ones(3), "same"
            )
            > 1
        )
        return [(a * width, b * width) for a, b in runs(is_on) if (b - a) * width > 0.1 * self._rate_hz]

    def _measure(self, samples: Samples, span: tuple[int, int]) -> bool:
        """Whether it was a signal at all."""
        stream = self._stream
        frequencies_hz, frames = analyser_frames(samples[span[0] : span[1]], self._rate_hz, 40, most=60)
        levels = frames.mean(axis=0) * (stream.is_iq | (frequencies_hz > 100)) if len(frames) else np.zeros(1)
        seen = np.abs(frequencies_hz) < (_HALF_HZ if stream.is_iq else 3500)
        if not len(frames) or levels.max() <= 15 * np.quantile(frames.mean(axis=0)[seen], 0.2):
            return False
        strong = levels * (levels > 0.05 * levels.max())
        middle_hz = float(strong @ frequencies_hz / strong.sum())
        spread_hz = math.sqrt(strong @ (frequencies_hz - middle_hz) ** 2 / strong.sum())
        band = self._band_of(middle_hz, spread_hz)
        name = f"dsc-{band}" + " audio" * (not stream.is_iq)
        to_nominal_hz, self._nominal_hz[name] = self._nominal(band, middle_hz)
        reach_hz = min(stream.reach_hz(self._shift_hz + to_nominal_hz, self.bench), _HALF_HZ)
        self._is_narrow |= name == "dsc-vhf" and reach_hz < 10e3
        if to_nominal_hz:
            samples = Downconverter(self._rate_hz, to_nominal_hz, self._rate_hz / 3, self._rate_hz).whole(
                samples
            )
        readings = self._readings.setdefault(name, Readings())
        events = (
            decode_samples(samples, self._rate_hz, signals=[f"dsc-{band}"], visits=False)
            if self._rate_hz >= 6000 or band == "hf"
            else []
        )
        readings.calls += events
        Emission(samples, self._rate_hz, span, band, reach_hz, readings).measure(
            [(event.time_s, event) for event in events]
        )
        return True

    def _band_of(self, middle_hz: float, spread_hz: float) -> str:
        asked = [name for name in self.options.signals if name.startswith("dsc-")]
        if len(asked) == 1:
            return asked[0].removeprefix("dsc-")
        if not self._stream.is_iq:
            return "hf" if spread_hz < 150 and abs(middle_hz - AUDIO_CENTER_HZ) < 240 else "vhf"
        if self._stream.center_hz:
            return "hf" if self._stream.center_hz < 30e6 else "vhf"
        is_bare = spread_hz < 30 and not 50 < abs(middle_hz) < 120
        return "vhf" if self._rate_hz >= 16e3 and (spread_hz > 400 or is_bare) else "hf"

    def _nominal(self, band: str, middle_hz: float) -> tuple[float, float | None]:
        """The assigned frequency, from the middle of the samples and as it is."""
        if not (self._stream.is_iq and self._stream.center_hz):
            return 0.0, None
        zero_hz = self._stream.center_hz + self._shift_hz
        channels_hz, reach_hz = (HF_FREQUENCIES_HZ, HF_WATCH_HZ) if band == "hf" else ((CHANNEL_70_HZ,), 20e3)
        nearest_hz = min(channels_hz, key=lambda hertz: abs(hertz - zero_hz - middle_hz))
        nominal_hz = self.options.frequency_hz or (
            nearest_hz if abs(nearest_hz - zero_hz - middle_hz) < reach_hz else self._stream.center_hz
        )
        return nominal_hz - zero_hz, nominal_hz

    def add_to(self, report: Report) -> None:
        for name, readings in self._readings.items():
            signal = name.removesuffix(" audio")
            report.facts[signal] = (
                "an encoder, from its audio" if name != signal else "a transmitter, from IQ"
            )
            if readings.calls:
                report.facts["Calls"] = "; ".join(
                    list(dict.fromkeys(event.message.headline for event in readings.calls))[:20]
                )
            report.results += [
                self._result(signal, limit, readings, self._nominal_hz[name], name != signal)
                for limit in self.tables[name].values()
            ]
            report.plots += readings.plots.values()
        if not self._readings:
            signal = next((name for name in self.options.signals if name in self.tables), "dsc-vhf")
            report.results += [
                not_measured(signal, limit, "no DSC signal was found")
                for limit in self.tables[signal].values()
            ]

    def _result(
        self, signal: str, limit: Limit, readings: Readings, nominal_hz: float | None, is_audio: bool
    ) -> Result:
        name, values, missing = limit.id, readings.values, _MISSING.get(limit.id, "the signal is too short")
        estimates, details = _best(values[name]), {}
        if name == "output_power":
            limit = (
                replace(limit, low=REDUCED_POWER_DBM[0], high=REDUCED_POWER_DBM[1])
                if self.options.reduced_power
                else limit
            )
            return self.power_verdict(signal, limit, values[name], missing)
        if name == "coding":
            return self._coding(signal, limit, readings)
        if name == "frequency" or (name in ("tone_b", "tone_y") and signal == "dsc-hf" and not is_audio):
            details = {
                "note": self.bench.reference_note,
                "cure": "use a stronger signal or a better reference",
            }
            if nominal_hz:
                limit = replace(limit, low=(limit.low or 0) + nominal_hz, high=(limit.high or 0) + nominal_hz)
                estimates = [estimate.scaled(1, nominal_hz) for estimate in estimates]
            else:
                details["doubt"] = "this counts from the capture's centre, which is not known: give --center"
        elif name == "bit_rate":
            details = {
                "by_mean": True,
                "note": self.bench.reference_note,
                "cure": "record several seconds of dots, on a good reference",
            }
        elif name == "modulation_index":
            estimates = [*_best(values["size_b"]), *_best(values["size_y"])]
            details = {"note": "only one tone was seen" * (bool(values["size_b"]) != bool(values["size_y"]))}
        elif name == "tone_balance" and values["size_b"] and values["size_y"]:
            b, y = (
                min(values[size], key=lambda estimate: estimate.uncertainty) for size in ("size_b", "size_y")
            )
            estimates = [
                Estimate(
                    20 * math.log10(b.value / y.value),
                    8.7 * math.hypot(b.uncertainty / b.value, y.uncertainty / y.value),
                )
            ]
        elif name == "residual_modulation":
            # Ideal dots lose about 5 % of their size in the lowpass.
            dots_hz = float(
                np.mean(readings.dots_rms_hz or 0.47 * (VHF if signal == "dsc-vhf" else HF).shift_hz)
            )
            estimates = [
                less_noise_db((rms / dots_hz) ** 2, (noise / dots_hz) ** 2, freedom, True)
                for rms, noise, freedom in readings.steady_rms_hz
            ]
            details = {"note": "against ideal dots, as none were recorded" * (not readings.dots_rms_hz)}
        elif name == "adjacent_channel_power":
            estimates = values["adjacent_dots"] or values["adjacent_call"]
            details = {"note": "from a call, not from dots" * (not values["adjacent_dots"])}
        elif name == "transient_frequency" and readings.transients:
            worst, bound_hz = max(readings.transients, key=lambda pair: abs(pair[0].value) / pair[1])
            limit, estimates = replace(limit, low=-bound_hz, high=bound_hz), [worst]
            details = {"note": "the worst moment, against the limit of its period"}
        if self._is_narrow and name in ("modulation_index", "residual_modulation", "transient_frequency"):
            details["doubt"] = "the capture is too narrow for the signal: record at 48 kS/s or more"
        return self.verdict(signal, limit, estimates, missing, **details)

    def _coding(self, signal: str, limit: Limit, readings: Readings) -> Result:
        faults, unsure = [], []
        for event in readings.calls:
            call, heard = event.message, event.details["slots"]
            assert isinstance(call, DscCall) and isinstance(heard, list)
            found = [*call.problems, *["the expansion's ECC is wrong"] * (call.expansion_ok is False)]
            found += ["B and Y are swapped"] * bool(event.details["inverted"])
            wrong = [
                n
                for n, pair in enumerate(
                    zip(heard, framing.slots(call.symbols, call.expansion), strict=False)
                )
                if pair[0] != pair[1]
            ]
            found += [f"wrong phasing or time diversity in slots {', '.join(map(str, wrong[:6]))}"] * bool(
                wrong
            )
            (faults if float(str(event.details["ebn0_db"])) > 14 else unsure).extend(found)
        faults = list(dict.fromkeys(faults))
        doubt = f"{unsure[0]}, which may be noise: give it a stronger signal" if unsure and not faults else ""
        estimates = [Estimate(len(faults))] * bool(readings.calls)
        result = self.verdict(
            signal, limit, estimates, _MISSING["coding"], doubt=doubt, note="; ".join(faults[:8])
        )
        return replace(result, count=len(readings.calls))


def _best(estimates: list[Estimate]) -> list[Estimate]:
    """A test signal beats a call."""
    least = min((estimate.uncertainty for estimate in estimates), default=0)
    return [estimate for estimate in estimates if estimate.uncertainty <= 3 * least]
