"""The homer: four seconds at a time, pulse by pulse; or from the detector when it is too weak for that."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from ...codec.homer import Sweep
from ...dsp.arrays import Samples, runs
from ...dsp.downconverter import Downconverter
from ...dsp.estimates import Estimate, line_frequency, mean_of
from ...dsp.history import History
from ...dsp.homer.detector import against_carrier, strongest_carriers_hz
from ...dsp.homer.metrology import SweepMeasurement, carrier_level, measure_sweeps
from ...dsp.spectra import analyser_frames, noise_bandwidth_hz
from ...flowgraphs.decoder import Decoder
from ...flowgraphs.events import Event
from ...flowgraphs.signals import signals_in_view
from ..results import Plot, Report, Trace, limit_lines
from . import BaseMeter, Stream

_CHUNK_S, _STEP_S = 4.0, 0.02
_REACH_HZ = 12e3
# One 406 MHz burst falls into any stretch this long.
_ONE_GAP_S = 54.0


class Meter(BaseMeter):
    def prepare(self) -> None:
        self._sweeps: list[SweepMeasurement] = []
        self._detected: list[Sweep] = []
        self._frequencies: list[Estimate] = []
        self._gaps_s: list[float] = []
        self._watched_s, self._reach_hz, self._is_iq = 0.0, math.inf, False
        self._plots: list[Plot] = []

    def begin(self, stream: Stream) -> bool:
        in_view = signals_in_view(stream.center_hz, stream.rate_hz)
        if (in_view is not None and "homer" not in in_view) or stream.rate_hz < 5000:
            return False
        self._stream = stream
        to_homer_hz = 121.575e6 - (stream.center_hz or 0)
        self._shift_hz = (
            to_homer_hz if abs(to_homer_hz) < stream.rate_hz / 2 and stream.rate_hz > 600e3 else 0.0
        )
        half_hz = 140e3 if self._shift_hz else stream.rate_hz / 2
        self._front = Downconverter(stream.rate_hz, self._shift_hz, half_hz, 2.4 * half_hz)
        self._rate_hz, self._band, self._done = self._front.output_rate_hz, History(), 0
        self._decoder = Decoder(
            stream.rate_hz,
            center_hz=stream.center_hz,
            kind="iq" if stream.is_iq else "audio",
            signals=["homer"],
            visits=False,
        )
        self._carrier_hz: float | None = None
        self._levels: list[float] = []
        return True

    def process(self, block: Samples) -> None:
        self._band.append(self._front.process(block))
        self._note(self._decoder.process(block))
        while self._done + 1.5 * _CHUNK_S * self._rate_hz < self._band.stop:
            self._examine(self._done + round(_CHUNK_S * self._rate_hz))

    def end(self) -> None:
        self._band.append(self._front.flush())
        self._note(self._decoder.finish())
        if self._band.stop - self._done > 0.2 * self._rate_hz:
            self._examine(self._band.stop)
        if self._carrier_hz is not None:
            levels = np.array(self._levels)
            spans = runs(levels > 0.4 * np.quantile(levels, 0.9))
            self._gaps_s += [(b[0] - a[1]) * _STEP_S for a, b in pairwise(spans)]
            self._watched_s = max(self._watched_s, (spans[-1][1] - spans[0][0]) * _STEP_S if spans else 0)

    @property
    def status(self) -> str:
        return f"homer: {len(self._sweeps)} sweeps" * bool(self._sweeps)

    @property
    def has_enough(self) -> bool:
        return len(self._levels) * _STEP_S > _ONE_GAP_S + 1 if self._sweeps else False

    def _note(self, events: list[Event]) -> None:
        for event in events:
            assert isinstance(event.message, Sweep)
            self._detected.append(event.message)
            if event.frequency_hz and not self._sweeps:
                self._frequencies.append(Estimate(event.frequency_hz, 15))

    def _examine(self, stop: int) -> None:
        samples, stream = self._band.get(self._done, stop), self._stream
        span_s = (self._done / self._rate_hz, stop / self._rate_hz)
        offsets_hz = [0.0]
        if stream.is_iq and self._carrier_hz is not None:
            offsets_hz = [self._carrier_hz]
        elif stream.is_iq:
            half_hz = self._rate_hz / 2
            offsets_hz = strongest_carriers_hz(
                self._band, self._done, stop, self._rate_hz, half_hz, only_am=False
            )
        self._done = stop
        self._band.forget_before(stop)
        for offset_hz in offsets_hz:
            reach_hz = min(stream.reach_hz(offset_hz + self._shift_hz, self.bench), _REACH_HZ)
            channel = Downconverter(self._rate_hz, offset_hz, 0.8 * reach_hz, 8 * reach_hz, 1.2 * reach_hz)
            wide, rate_hz = channel.whole(samples), channel.output_rate_hz
            line = line_frequency(wide, rate_hz, -200, 200) if stream.is_iq else Estimate(0)
            narrow = (
                Downconverter(rate_hz, line.value, rate_hz / 3, rate_hz).whole(wide)
                if stream.is_iq
                else wide.real
            )
            turned = against_carrier(narrow.astype(np.complex64), rate_hz) if stream.is_iq else narrow
            frequencies_hz, frames = analyser_frames(narrow, rate_hz, 100, most=40)
            density = (
                float(np.median(frames[:, np.abs(frequencies_hz) < 0.8 * reach_hz]))
                / noise_bandwidth_hz(100)
                / math.log(2)
            )
            sweeps, track = measure_sweeps(
                turned, rate_hz, math.sqrt(density * reach_hz * (1 if stream.is_iq else 2))
            )
            if sweeps:
                self._carrier_hz, self._is_iq, self._reach_hz = (
                    offset_hz + line.value,
                    stream.is_iq,
                    min(self._reach_hz, reach_hz),
                )
                self._frequencies = self._frequencies if self._sweeps else []
                self._sweeps += sweeps
                self.is_clipped |= stream.is_clipped(*span_s)
                self._plots = self._plots or _plots(track, np.real(turned), rate_hz)
                if stream.center_hz and stream.is_iq:
                    self._frequencies.append(
                        line.scaled(1, stream.center_hz + self._shift_hz + offset_hz).widened(0.05)
                    )
            if self._carrier_hz is not None:
                levels = carrier_level(narrow, rate_hz, _STEP_S)
                self._levels += levels.tolist()
                return

    def _values(self) -> dict[str, list[Estimate]]:
        values: dict[str, list[Estimate]] = defaultdict(list, frequency=self._frequencies)
        if self._sweeps:
            # A Morse letter or a gap leaves odd pieces.
            usual_s = np.median([sweep.period_s for sweep in self._sweeps])
            sweeps = [
                sweep for sweep in self._sweeps if abs(sweep.period_s / usual_s - 1) < 0.1
            ] or self._sweeps
            ends = np.array([(sweep.first_hz, sweep.last_hz) for sweep in sweeps])
            few = 1 if len(sweeps) > 2 else 4
            values["sweep_high"] = [mean_of(ends.max(axis=1)).widened(3 * few)]
            values["sweep_low"] = [mean_of(ends.min(axis=1)).widened(3 * few)]
            values["sweep_range"] = [mean_of(np.ptp(ends, axis=1)).widened(5 * few)]
            values["sweep_direction"] = [Estimate(np.sign(np.median(np.diff(ends))))]
            values["sweep_rate"] = [
                mean_of(1 / np.array([sweep.period_s for sweep in sweeps])).widened(0.002 * few)
            ]
            # A pulse needs its first harmonics.
            blur = 0.12 * (values["sweep_high"][0].value / self._reach_hz) ** 2 * 1.5
            values["duty_cycle"] = [
                mean_of(column).widened(0.002 * few, blur / 2)
                for column in np.array([sweep.duty_cycles for sweep in sweeps]).T
            ]
            for place in (
                np.array([sweep.levels for sweep in sweeps]).transpose(1, 0, 2) if self._is_iq else ()
            ):
                top, bottom = np.abs(place.mean(axis=0))
                along = np.real(place[:, 1] * np.exp(-1j * np.angle(place[:, 1].mean())))
                scatter = mean_of(along).uncertainty * 2 * top / (top + bottom) ** 2
                values["modulation_factor"].append(
                    Estimate((top - bottom) / (top + bottom), scatter).widened(0.004 * few, blur)
                )
        elif self._detected:
            sweep = self._detected[0]
            values["sweep_high"], values["sweep_low"] = (
                [Estimate(sweep.high_hz, 40)],
                [Estimate(sweep.low_hz, 40)],
            )
            values["sweep_range"], values["sweep_rate"] = (
                [Estimate(sweep.high_hz - sweep.low_hz, 60)],
                [Estimate(sweep.rate_hz, 0.03)],
            )
            values["sweep_direction"] = [Estimate(-1 if sweep.downward else 1)]
        if self._sweeps and (self._gaps_s or self._watched_s > _ONE_GAP_S):
            values["interruption"] = [Estimate(max(self._gaps_s, default=0), 1.5 * _STEP_S)]
        return values

    def add_to(self, report: Report) -> None:
        values, is_found = self._values(), bool(self._sweeps or self._detected)
        reasons = {
            "frequency": "needs IQ with a known centre",
            "modulation_factor": "needs IQ, well above the noise",
            "interruption": f"no gap was seen; a clear signal of {_ONE_GAP_S:g} s would hold one",
        }
        for name, limit in self.tables["homer"].items():
            missing = (
                reasons.get(name, "the pulses are too weak or too distorted")
                if is_found
                else "no homer was found"
            )
            note = self.bench.reference_note * (name == "frequency")
            cure = "give it a stronger signal, and record at 48 kS/s or more"
            report.results.append(self.verdict("homer", limit, values[name], missing, note=note, cure=cure))
        report.plots += self._plots


def _plots(track: tuple[Samples, Samples], envelope: Samples, rate_hz: float) -> list[Plot]:
    shown = track[0] < track[0][0] + 1.5
    times_s, tones_hz = track[0][shown], track[1][shown]
    start = round(track[0][len(track[0]) // 2] * rate_hz)
    piece = envelope[start : start + round(0.008 * rate_hz)]
    return [
        Plot(
            "Sweep",
            "time (s)",
            "tone (Hz)",
            (Trace("tone", times_s, tones_hz), *limit_lines(times_s, 300, 1600)),
            (0, max(1800, 1.1 * float(tones_hz.max()))),
        ),
        Plot(
            "Homer's envelope",
            "time (ms)",
            "size (share of the peak)",
            (Trace("envelope", 1e3 * np.arange(len(piece)) / rate_hz, piece / np.abs(piece).max()),),
        ),
    ]
