"""Measures one spell of a DSC transmitter or encoder: test signals and calls, in any order."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from ...codec.dsc import DscCall, framing
from ...dsp.arrays import Complexes, Floats, Samples, phasor, power_of, smooth
from ...dsp.downconverter import Downconverter
from ...dsp.dsc import metrology
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ, HF, VHF
from ...dsp.estimates import Estimate, line_frequency, mean_of
from ...dsp.resampler import interpolate
from ...dsp.spectra import analyser_frames, decibels, noise_bandwidth_hz
from ...flowgraphs.events import Event
from ..results import Plot, Trace, limit_lines
from ..standards import ADJACENT_FILTER

_PIECE_BITS = 40
_TONE_RATES_HZ = {"vhf": 24_000.0, "hf": 4000.0}
_TRANSIENT_SPANS = ((0.005, 25e3), (0.025, 12.5e3), (math.inf, 1500.0))


@dataclass
class Readings:
    """What all emissions have shown so far, by ID."""

    values: dict[str, list[Estimate]] = field(default_factory=lambda: defaultdict(list))
    steady_rms_hz: list[tuple[float, float, int]] = field(default_factory=list)
    """A discriminator's output, the noise's part in it, and how many independent values they rest on."""
    dots_rms_hz: list[float] = field(default_factory=list)
    transients: list[tuple[Estimate, float]] = field(default_factory=list)
    """The worst error of each switching, and its limit."""
    calls: list[Event] = field(default_factory=list)
    plots: dict[str, Plot] = field(default_factory=dict)


class Emission:
    """`samples` are audio, or IQ about the nominal frequency; `span` is where the signal is on."""

    def __init__(
        self,
        samples: Samples,
        rate_hz: float,
        span: tuple[int, int],
        band: str,
        reach_hz: float,
        readings: Readings,
    ) -> None:
        self._all, self._rate_hz, self._span, self._band = samples, rate_hz, span, band
        self._reach_hz, self._readings, self._values = reach_hz, readings, readings.values
        self._keying, self._tone_rate_hz = VHF if band == "vhf" else HF, _TONE_RATES_HZ[band]
        self._on, self._is_iq = samples[span[0] : span[1]], np.iscomplexobj(samples)
        self._is_fm = self._is_iq and band == "vhf"

    def measure(self, calls: list[tuple[float, Event]]) -> None:
        """`calls` are the events in it, each with its time from the start of the samples."""
        tones = self._tones()
        if self._is_iq:
            middle = self._on[len(self._on) // 10 : len(self._on) * 9 // 10]
            self._values["output_power"].append(Estimate(10 * math.log10(power_of(middle).mean()), 0.05))
        size = round(_PIECE_BITS * self._tone_rate_hz / self._keying.bit_rate)
        kinds = [self._kind(tones[start : start + size]) for start in range(0, len(tones) - size + 1, size)]
        for time_s, event in calls:
            first = (time_s - self._span[0] / self._rate_hz) * self._tone_rate_hz
            covered = range(
                max(int(first / size), 0),
                min(int((first + event.duration_s * self._tone_rate_hz) / size) + 1, len(kinds)),
            )
            kinds[covered.start : covered.stop] = ["call"] * len(covered)
            self._call(tones, first / self._tone_rate_hz, event)
        place = 0
        for kind, group in groupby(kinds):
            count = len(list(group))
            # The pieces at each end may hold a part of something else.
            start, stop, place = (place + 0.8) * size, (place + count - 0.8) * size, place + count
            if count >= 3:
                self._test_signal(
                    kind,
                    tones[round(start) : round(stop)],
                    start / self._tone_rate_hz,
                    stop / self._tone_rate_hz,
                )
        if self._is_fm:
            self._transients(kinds.count("carrier") > 0.6 * len(kinds))

    def _resampled(self, samples: Samples, rate_hz: float, pass_hz: float) -> Complexes:
        channel = Downconverter(rate_hz, 0, pass_hz, max(self._tone_rate_hz, 2.5 * pass_hz), 1.25 * pass_hz)
        narrow, step = channel.whole(samples), channel.output_rate_hz / self._tone_rate_hz
        return interpolate(lambda start, stop: narrow[start:stop], 0.0, step, int(len(narrow) / step))

    def _tones(self) -> Complexes:
        if self._is_iq and not self._is_fm:
            return self._resampled(self._on, self._rate_hz, 1200)
        if not self._is_fm:
            return self._resampled(
                metrology.analytic_tones(self._on, self._rate_hz, AUDIO_CENTER_HZ),
                self._rate_hz,
                1500 if self._band == "hf" else 4000,
            )
        rough_hz = float(np.angle(np.vdot(self._on[:-1], self._on[1:]))) * self._rate_hz / (2 * np.pi)
        channel = Downconverter(self._rate_hz, rough_hz, 14e3, 48e3, 18e3)
        narrow, rate_hz = channel.whole(self._on), channel.output_rate_hz
        phase = np.unwrap(np.angle(narrow).astype(float))
        slow = smooth(phase, round(0.004 * rate_hz))
        # Past the switching transients.
        inner = slice(round(0.03 * rate_hz), -round(0.012 * rate_hz))
        steps_hz = (
            np.diff(slow[inner][:: max(len(slow[inner]) // 12, 1)])
            * rate_hz
            / max(len(slow[inner]) // 12, 1)
            / (2 * np.pi)
        )
        if len(steps_hz) > 3:
            self._values["frequency"].append(mean_of(steps_hz).scaled(1, rough_hz).widened(0.05))
        audio = (phase - slow).astype(np.float32)
        return self._resampled(metrology.analytic_tones(audio, rate_hz, AUDIO_CENTER_HZ), rate_hz, 4000)

    def _kind(self, piece: Complexes) -> str:
        if self._is_fm and np.abs(piece).mean() < 0.2:
            return "carrier"
        return metrology.classify(piece, self._tone_rate_hz, self._keying)

    def _test_signal(self, kind: str, tones: Complexes, start_s: float, stop_s: float) -> None:
        cutoff_hz = 3000 if self._band == "vhf" else 1000
        if kind in ("b", "y"):
            self._tone(
                kind,
                line_frequency(tones, self._tone_rate_hz).widened(2e-3),
                mean_of(np.abs(tones[:: max(len(tones) // 200, 1)])).widened(
                    0.002 * float(np.abs(tones).mean())
                ),
            )
            freedom = round((stop_s - start_s) * cutoff_hz)
            self._readings.steady_rms_hz.append(
                (*metrology.residual_rms_hz(tones, self._tone_rate_hz, cutoff_hz), freedom)
            )
        elif kind == "dots":
            self._values["bit_rate"].append(metrology.dot_rate(tones, self._tone_rate_hz, self._keying))
            self._readings.dots_rms_hz.append(
                metrology.residual_rms_hz(tones, self._tone_rate_hz, cutoff_hz)[0]
            )
        if kind in ("dots", "call"):
            self._spectrum(self._on[round(start_s * self._rate_hz) : round(stop_s * self._rate_hz)], kind)
            track_hz = metrology.instantaneous_hz(
                tones[: round(60 * self._tone_rate_hz / self._keying.bit_rate)], self._tone_rate_hz, 3
            )
            times_ms, half_hz = 1e3 * np.arange(len(track_hz)) / self._tone_rate_hz, self._keying.shift_hz / 2
            traces = (Trace("tone", times_ms, track_hz), *limit_lines(times_ms, -half_hz, half_hz))
            self._readings.plots.setdefault(
                "tones",
                Plot("Tones", "time (ms)", "from the middle (Hz)", traces, (-2 * half_hz, 2 * half_hz)),
            )

    def _tone(self, name: str, frequency: Estimate, size: Estimate) -> None:
        self._values[f"tone_{name}"].append(
            frequency.scaled(1, AUDIO_CENTER_HZ * (self._is_fm or not self._is_iq))
        )
        self._values[f"size_{name}"].append(size)

    def _call(self, tones: Complexes, first_s: float, event: Event) -> None:
        call = event.message
        assert isinstance(call, DscCall)
        if (
            not event.whole
            or event.details["inverted"]
            or first_s + event.duration_s > len(tones) / self._tone_rate_hz + 0.01
        ):
            return
        bits = np.array(framing.bits(call.symbols, call.expansion, 0))[2:-4]
        bit_rate = float(str(event.details["bit_rate"]))
        # The middle of the tones may be off, which the fit takes up only within half the bit rate.
        span = slice(
            max(round(first_s * self._tone_rate_hz), 0),
            round((first_s + event.duration_s) * self._tone_rate_hz),
        )
        track_hz = metrology.instantaneous_hz(tones[span], self._tone_rate_hz, 5)
        error_hz = float(np.mean(track_hz) - self._keying.shift_hz * np.mean(0.5 - bits))
        centred = tones * phasor(np.arange(len(tones)) * (-error_hz / self._tone_rate_hz))
        values = metrology.measure_call(
            centred, self._tone_rate_hz, self._keying, bits, first_s + 2 / bit_rate, bit_rate
        )
        self._values["bit_rate"].append(values["bit_rate"])
        for name in "by":
            self._tone(name, values[f"tone_{name}"].scaled(1, error_hz), values[f"size_{name}"])

    def _spectrum(self, samples: Samples, kind: str) -> None:
        resolution_hz = 100 if self._band == "vhf" else 10
        frequencies_hz, frames = analyser_frames(samples, self._rate_hz, resolution_hz)
        if len(frames) < 2:
            return
        levels, power = frames.mean(axis=0), float(power_of(samples).mean())
        reach_hz = min(self._reach_hz, 40e3 if self._is_fm else 1000 if self._is_iq else 6000)
        shown = (np.abs(frequencies_hz) < reach_hz) & (self._is_iq | (frequencies_hz >= 0))
        trace = Trace(
            kind, frequencies_hz[shown] / 1e3, decibels(levels[shown] / power * (1 if self._is_iq else 2))
        )
        plot = Plot(
            f"Spectrum in {resolution_hz} Hz",
            "offset (kHz)" if self._is_iq else "frequency (kHz)",
            "level (dBc)",
            (trace,),
            (-120, 5),
        )
        if kind == "dots" or "spectrum" not in self._readings.plots:
            self._readings.plots["spectrum"] = plot
        if self._is_fm and self._reach_hz > 33e3:
            self._values[f"adjacent_{kind}"].append(
                self._adjacent(frequencies_hz, levels / power, len(frames))
            )

    def _adjacent(self, frequencies_hz: Floats, levels: Floats, looks: int) -> Estimate:
        carrier_hz = self._values["frequency"][-1].value if self._values["frequency"] else 0.0
        per_bin = (frequencies_hz[1] - frequencies_hz[0]) / noise_bandwidth_hz(100)
        quiet = analyser_frames(
            self._all[: max(self._span[0] - round(0.02 * self._rate_hz), 0)], self._rate_hz, 100
        )[1]
        sides, points = [], np.array(ADJACENT_FILTER).T
        for sign in (1, -1):
            distances_hz = np.abs(frequencies_hz - carrier_hz - sign * 25e3)
            weights = 10 ** (np.interp(distances_hz, points[0], points[1], right=-200) / 10) * per_bin
            # Without a quiet spell, a flat floor cannot be told from the transmitter's own noise.
            floor = (
                quiet.mean(axis=0) / power_of(self._on).mean()
                if len(quiet)
                else np.full(len(levels), np.quantile(levels[distances_hz < 8e3], 0.4))
            )
            sides.append((float(levels @ weights), float(floor @ weights)))
        total, noise = max(sides)
        return less_noise_db(total, noise, 100 * looks, noise_is_known=len(quiet) > 3)

    def _transients(self, is_bare: bool) -> None:
        lag = max(round(self._rate_hz / 100e3), 1)
        # Tones are averaged away; a bare carrier can be followed closely.
        width = round((0.0002 if is_bare else 0.0023) * self._rate_hz)
        level = float(power_of(self._on[len(self._on) // 4 : len(self._on) * 3 // 4]).mean())
        for sign, edge in ((1, self._span[0]), (-1, self._span[1])):
            before, after = (round(span_s * self._rate_hz) for span_s in (0.04, 0.1))
            first = max(edge - (before if sign > 0 else after), 0)
            piece = self._all[first : edge + (after if sign > 0 else before)]
            power = smooth(power_of(piece), round(0.0002 * self._rate_hz))[::sign] / level
            noise = float(np.median(power[: before // 8]))
            if len(piece) < after + before // 4 or noise > 0.05:
                continue
            # Noise or a narrow capture may hide the first thousandth of the power.
            start = int(np.argmax(power > max(1e-3, 30 * noise)))
            turns = piece[lag:] * piece[:-lag].conj()
            is_on = (np.arange(len(power)) >= start)[::sign][: len(turns)]
            steps = np.angle(turns) * is_on
            errors_hz = (
                (smooth(steps, width) / (smooth(is_on, width) + 1e-9))[::sign]
                * self._rate_hz
                / (2 * np.pi * lag)
            )
            times_s = (np.arange(len(errors_hz)) - start) / self._rate_hz
            spans = _TRANSIENT_SPANS if sign > 0 else _TRANSIENT_SPANS[::2]
            limits_hz = np.array([limit for _, limit in spans])[
                np.searchsorted([end for end, _ in spans], times_s - width / self._rate_hz)
            ]
            inside = np.flatnonzero((times_s >= 0) & (np.arange(len(times_s)) < len(times_s) - 2 * width))
            worst = inside[np.argmax(np.abs(errors_hz[inside]) / limits_hz[inside])]
            scatter_hz = 3 * float(np.std(errors_hz[inside[-len(inside) // 3 :]]))
            self._readings.transients.append(
                (Estimate(float(errors_hz[worst]), scatter_hz).widened(5), float(limits_hz[worst]))
            )
            x = 1e3 * sign * times_s[inside]
            traces = (
                Trace("error", x, errors_hz[inside] / 1e3),
                *(Trace("limit", x, side * limits_hz[inside] / 1e3, "limit") for side in (1, -1)),
            )
            name = "Switching on" if sign > 0 else "Switching off"
            self._readings.plots.setdefault(name, Plot(name, "time (ms)", "frequency error (kHz)", traces))


def less_noise_db(total: float, noise: float, freedom: int, noise_is_known: bool) -> Estimate:
    """A power that holds the capture's noise too. It is an upper bound when that is much of it."""
    scatter = 2 * 4.34 / math.sqrt(max(freedom, 1))
    rest = max(total - noise, 0.01 * total)
    if noise > (0.7 if noise_is_known else 0.3) * total:
        return Estimate(
            10 * math.log10(total + 1e-20), 10 * math.log10(total / rest + 1e-20) + scatter, is_bound=True
        )
    doubt = scatter * total / (rest + 1e-30) + (
        0 if noise_is_known else 10 * math.log10(total / rest + 1e-20)
    )
    return Estimate(10 * math.log10(rest + 1e-20), doubt).widened(0.3)
