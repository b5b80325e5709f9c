"""Observes DSC transmitters from IQ, and encoders from audio: finds each keying, and its band and channel."""

import math
from collections.abc import Callable

import numpy as np

from ...dsp.arrays import Floats, Samples, block_means, power_of, runs
from ...dsp.decimator import to_complex
from ...dsp.dsc.modulator import AUDIO_CENTER_HZ
from ...dsp.dsc.switching import WIDE_STEP_S, wide_view
from ...dsp.history import History
from ...dsp.spectra import analyser_frames
from ...flowgraphs.common.frequency_plan import CHANNEL_70_HZ, HF_FREQUENCIES_HZ, HF_WATCH_HZ, MF_HF_HZ
from ..options import MeasureOptions
from .band import Band
from .dsc_keying import KeyingRecords
from .dsc_take import Place, Take
from .observer import BaseObserver, Clipping
from .records import Observation, Stream

_WINDOW_S, _STEP_S, _QUIET_S, _LEAST_S = 45.0, 0.002, 0.2, 0.1
_HALF_HZ, _AUDIO_HALF_HZ = 45e3, 3500.0
# A keying may be this much weaker than the strongest, as at a transmitter's low setting.
_WEAKEST_SHARE = 1e-3
# A carrier beyond the band is the transmitter's if it has this share of its power.
_OUTSIDE_SHARE = 0.02
_MOST_PLOTS = 8
# What lies further from a signal's middle is the radio's DC or image, or in audio a harmonic.
_SIGNAL_REACH_HZ, _TONES_REACH_HZ = 10e3, 1200.0
# On MF/HF the tones may lie 1700 Hz from the channel, where the dial was taken for it.
_CHANNEL_REACH_HZ = {"hf": 2 * HF_WATCH_HZ + 1700, "vhf": 20e3}
# Further from the centre than this, a signal was tuned beside on purpose.
_TUNED_REACH_HZ = {"hf": 500.0, "vhf": 5e3}
# The radio's DC, in a filter of 40 Hz.
_DC_HALF_HZ = 50.0


class Observer(BaseObserver):
    def __init__(self, options: MeasureOptions, keep: Callable[[Observation], None]) -> None:
        super().__init__(options, keep)
        self._drawn: list[tuple[str, str, str]] = []

    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        assigned_hz, center_hz = self.options.frequency_hz, stream.center_hz or 0
        channels_hz = [assigned_hz] if assigned_hz else (CHANNEL_70_HZ, *HF_FREQUENCIES_HZ)
        nearest_hz = min(channels_hz, key=lambda hertz: abs(hertz - center_hz))
        is_in_view = center_hz and abs(nearest_hz - center_hz) < stream.rate_hz / 2
        # The radio's centre stays in the band where it can, for its image to be measured.
        half_hz = _HALF_HZ + min(2 * abs(nearest_hz - center_hz), 60e3) if is_in_view else _HALF_HZ
        self._band = Band(stream, nearest_hz if is_in_view else center_hz, half_hz, attenuation_db=110)
        self._stream, self._clipping, self._done_s = stream, clipping, 0.0
        self._wide, self._rest = History(), np.zeros(0, np.complex64)
        return True

    def process(self, block: Samples) -> None:
        self._band.process(block)
        if self._band.rate_hz < self._stream.rate_hz:
            samples = np.concatenate([self._rest, to_complex(block)])
            self._wide.append(steps := wide_view(samples, self._stream.rate_hz))
            self._rest = samples[len(steps) * round(WIDE_STEP_S * self._stream.rate_hz) :]
        if self._band.stop_s - self._done_s > _WINDOW_S:
            self._examine(is_last=False)

    def end(self) -> None:
        self._band.flush()
        self._examine(is_last=True)

    def _examine(self, is_last: bool) -> None:
        rate_hz = self._band.rate_hz
        samples, first_s = self._band.excerpt(self._done_s, self._band.stop_s)
        samples = samples if self._stream.is_iq else np.real(samples)
        spans, self._done_s = _spans(samples, rate_hz), self._band.stop_s
        edges = [0, *(edge for span in spans for edge in span), len(samples)]
        # What is still on is left for the next window, unless it fills this one.
        if (
            not is_last
            and spans
            and spans[-1][1] > len(samples) - _QUIET_S * rate_hz
            and spans[-1][0] > 0.2 * len(samples)
        ):
            self._done_s = first_s + max(spans.pop()[0] / rate_hz - _QUIET_S, edges[-4] / rate_hz)
        quiet, guard = round(_QUIET_S * rate_hz), round(0.02 * rate_hz)
        for number, (start, stop) in enumerate(spans):
            # The quiet ends where the next keying begins.
            first = min(max(start - quiet, edges[2 * number] + (guard if number else 0)), start)
            last = max(
                min(stop + quiet, edges[2 * number + 3] - (guard if 2 * number + 4 < len(edges) else 0)), stop
            )
            pauses_s = _pauses_s(samples, (start, stop), rate_hz)
            if not self._stream.is_iq:
                # A scrap of signal beyond a hole is no quiet. In IQ it may be DC, which shows an AGC.
                first = max(first, start - round(min(pauses_s[0], _QUIET_S) * rate_hz))
                last = min(last, stop + round(min(pauses_s[1], _QUIET_S) * rate_hz))
            self._record(
                samples[first:last], (start - first, stop - first), first_s + first / rate_hz, pauses_s
            )
        self._band.forget_before(self._done_s)
        self._wide.forget_before(round((self._done_s - 1) / WIDE_STEP_S))

    def _record(
        self, samples: Samples, span: tuple[int, int], first_s: float, pauses_s: tuple[float, float]
    ) -> None:
        place = self._place(samples[span[0] : span[1]])
        if place is None:
            return
        start_s, stop_s = (first_s + edge / self._band.rate_hz for edge in span)
        level = float(power_of(samples[span[0] : span[1] : 16]).mean())
        outside_hz = {
            sign: self._outside_hz(time_s, sign, level, place)
            for sign, time_s in ((1, start_s), (-1, stop_s))
        }
        take = Take(samples, span, first_s, self._clipping.touches(start_s, stop_s), outside_hz, pauses_s)
        for observation in KeyingRecords(take, self._band, place, self._wants_plot).observations():
            self.keep(observation)

    def _wants_plot(self, *name: str) -> bool:
        signal, kind, title = name
        is_wanted = self._drawn.count((signal, kind, title)) < _MOST_PLOTS
        if is_wanted:
            self._drawn.append((signal, kind, title))
        return is_wanted

    def _outside_hz(self, edge_s: float, sign: int, level: float, place: Place) -> Floats:
        """Where the carrier was before it came into the band, or after it left, from the switching on."""
        if not self._wide.stop:
            return np.zeros(0)
        width = round(WIDE_STEP_S * self._stream.rate_hz)
        edge, count = round(edge_s * self._stream.rate_hz / width), round(0.5 / WIDE_STEP_S)
        outward = self._wide.get(*sorted((edge, edge - sign * count)))[::-sign]
        # The radio's own DC and noise are what the quietest part holds.
        if len(parts := block_means(outward, count // 16)):
            outward = outward - parts[np.argmin(np.abs(parts))]
        is_off = np.abs(outward) < _OUTSIDE_SHARE * level
        hertz = (
            np.angle(outward[: np.argmax(is_off) if is_off.any() else 0]) * self._stream.rate_hz / (2 * np.pi)
        )
        hertz = hertz - self._band.shift_hz - place.to_nominal_hz
        far = np.flatnonzero(np.abs(hertz) > 0.8 * _HALF_HZ)
        return hertz[far[0] :][::-1] if len(far) else np.zeros(0)

    def _place(self, on: Samples) -> Place | None:
        """None if it is no signal at all."""
        stream, rate_hz = self._stream, self._band.rate_hz
        frequencies_hz, frames = analyser_frames(on, rate_hz, 40, most=30)
        if not len(frames):
            return None
        mean = frames.mean(axis=0)
        levels = mean * (stream.is_iq | (frequencies_hz > 100))
        is_dc = stream.is_iq & (np.abs(frequencies_hz - self._band.tuning_hz) < _DC_HALF_HZ)
        if levels[is_dc].sum() < 0.3 * levels.sum():
            levels[is_dc] = 0
        seen = np.abs(frequencies_hz) < (self._band.half_hz if stream.is_iq else _AUDIO_HALF_HZ)
        if levels.max() <= 15 * np.quantile(mean[seen], 0.2):
            return None
        strong = levels * (levels > 0.05 * levels.max())
        reach_hz = _SIGNAL_REACH_HZ if stream.is_iq else _TONES_REACH_HZ
        strong *= np.abs(frequencies_hz - _weighted_median(frequencies_hz, strong)) < reach_hz
        middle_hz = float(strong @ frequencies_hz / strong.sum())
        spread_hz = math.sqrt(strong @ (frequencies_hz - middle_hz) ** 2 / strong.sum())
        name = self._band_name(middle_hz, spread_hz)
        return Place(name, middle_hz, *self._nominal(name, middle_hz))

    def _band_name(self, middle_hz: float, spread_hz: float) -> str:
        asked = [name for name in self.options.signals if name.startswith("dsc-")]
        if len(asked) == 1:
            return asked[0].removeprefix("dsc-")
        if not self._stream.is_iq:
            return "hf" if spread_hz < 150 and abs(middle_hz - AUDIO_CENTER_HZ) < 240 else "vhf"
        if self._stream.center_hz:
            return "hf" if self._stream.center_hz < MF_HF_HZ[1] else "vhf"
        is_bare = spread_hz < 30 and not 50 < abs(middle_hz) < 120
        return "vhf" if self._band.rate_hz >= 16e3 and (spread_hz > 400 or is_bare) else "hf"

    def _nominal(self, name: str, middle_hz: float) -> tuple[float, float | None]:
        """The assigned frequency, from the middle of the band and as it is."""
        if not (self._stream.is_iq and self._stream.center_hz):
            return 0.0, None
        zero_hz = self._stream.center_hz + self._band.shift_hz
        nominal_hz = self.options.frequency_hz or _assigned_hz(name, zero_hz + middle_hz, self._stream)
        return (nominal_hz - zero_hz, nominal_hz) if nominal_hz else (middle_hz, None)


def _assigned_hz(band: str, signal_hz: float, stream: Stream) -> float | None:
    """A DSC channel near the signal, or the centre if it was tuned to that; or channel 70, if in view."""
    center_hz = stream.center_hz or 0
    channels_hz = HF_FREQUENCIES_HZ if band == "hf" else (CHANNEL_70_HZ,)
    nearest_hz = min(channels_hz, key=lambda hertz: abs(hertz - signal_hz))
    if abs(nearest_hz - signal_hz) < _CHANNEL_REACH_HZ[band]:
        return nearest_hz
    if abs(center_hz - signal_hz) < _TUNED_REACH_HZ[band]:
        return center_hz
    return nearest_hz if band == "vhf" and abs(nearest_hz - center_hz) < stream.rate_hz / 2 else None


def _weighted_median(values: Floats, weights: Floats) -> float:
    return float(values[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])


def _pauses_s(samples: Samples, span: tuple[int, int], rate_hz: float) -> tuple[float, float]:
    """How long it is before and after a keying until something as strong is there, if that is within 1 s."""
    width, reach = max(round(_STEP_S * rate_hz), 8), round(rate_hz)
    level = float(power_of(samples[span[0] : span[1] : 16]).mean())
    pauses_s = []
    for outward in (samples[max(span[0] - reach, 0) : span[0]][::-1], samples[span[1] : span[1] + reach]):
        strong = np.flatnonzero(_block_powers(outward, width)[1:] > 0.3 * level)
        pauses_s.append(float(strong[0]) * width / rate_hz if len(strong) else math.inf)
    return pauses_s[0], pauses_s[1]


def _block_powers(samples: Samples, width: int) -> Floats:
    """Audio loses each block's own mean, as an AGC makes a sound card's DC come and go."""
    if np.iscomplexobj(samples):
        return block_means(power_of(samples), width)
    return samples[: len(samples) // width * width].reshape(-1, width).var(axis=1)


def _spans(samples: Samples, rate_hz: float) -> list[tuple[int, int]]:
    width = max(round(_STEP_S * rate_hz), 8)
    if len(samples) < _LEAST_S * rate_hz:
        return []
    power = _block_powers(samples, width)
    if len(power) < 50:
        return []
    level, floor = np.sort(power)[-25], np.quantile(power, 0.02)
    is_on = (
        np.convolve(power > max(_WEAKEST_SHARE * level, min(4 * floor, 0.6 * level)), np.ones(3), "same") > 1
    )
    spans = []
    for start, stop in runs(is_on):
        # Without its ramps' feet, and whatever tail a radio's filter or AGC adds.
        own = power[start:stop] > 0.1 * np.quantile(power[start:stop], 0.9)
        inside = np.flatnonzero(own)
        if len(inside) and (inside[-1] - inside[0]) * width > _LEAST_S * rate_hz:
            spans.append(((start + int(inside[0])) * width, (start + int(inside[-1]) + 1) * width))
    return spans
