"""Observes DSC transmitters from IQ, and encoders from audio: finds each keying, and its band and channel."""

from collections.abc import Callable

import numpy as np

from ...dsp.arrays import Floats, Samples, block_means
from ...dsp.decimator import to_complex
from ...dsp.dsc.switching import WIDE_STEP_S, wide_view
from ...dsp.history import History
from ...flowgraphs.common.frequency_plan import CHANNEL_70_HZ, HF_FREQUENCIES_HZ
from ..options import MeasureOptions
from .band import Band
from .dsc_keying import KeyingRecords
from .dsc_place import place_of
from .dsc_spans import find_spans, pauses_about_s, rough_power
from .dsc_take import Place, Take
from .observer import BaseObserver, Clipping
from .records import Observation, Stream

# Chosen: keyings are looked for in this much at a time, which bounds the memory.
_WINDOW_S = 45.0
# Chosen: the radio's flaws are read from this much quiet on each side of a keying.
_QUIET_S = 0.2
# Chosen: the quiet keeps this far from the next keying, which passes by its ramp.
_GUARD_S = 0.02
# Chosen: a keying that began within this share of a window, and is still on, fills it.
_FILLING_SHARE = 0.2
# Chosen: the band's reach on each side of the channel. It holds both adjacent channels on VHF.
_HALF_HZ = 45e3
# Chosen: the band grows by up to this much to hold the radio's image, which bounds the cost.
_MOST_WIDENING_HZ = 60e3
# Chosen: what the band's filter folds in stays far under the adjacent channel's limit of -70 dB.
_STOPBAND_DB = 110
# Chosen: a carrier is followed beyond the band for this long before a keying, and after it.
_OUTSIDE_S = 0.5
# Derived: the wide view is kept for that long, with as much to spare.
_OUTSIDE_KEPT_S = 2 * _OUTSIDE_S
# Chosen: the time beyond the band is cut into so many parts, to find a quiet one.
_OUTSIDE_PARTS = 16
# Chosen: a carrier further out than this share of the band's reach may have left it.
_OUTSIDE_EDGE_SHARE = 0.8
# Chosen: a carrier beyond the band is the transmitter's if it has this share of its power.
_OUTSIDE_SHARE = 0.02
# Chosen: no more plots of one kind are stored, which bounds the file.
_MOST_PLOTS = 8


class Observer(BaseObserver):
    def __init__(self, options: MeasureOptions, keep: Callable[[Observation], None]) -> None:
        super().__init__(options, keep)
        self._drawn: list[tuple[str, str, str]] = []

    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        assigned_hz = self.options.frequency_hz
        center_hz = stream.center_hz or 0
        channels_hz = [assigned_hz] if assigned_hz else (CHANNEL_70_HZ, *HF_FREQUENCIES_HZ)
        nearest_hz = min(channels_hz, key=lambda hertz: abs(hertz - center_hz))
        is_in_view = center_hz and abs(nearest_hz - center_hz) < stream.rate_hz / 2
        middle_hz = nearest_hz if is_in_view else center_hz
        # The radio's centre stays in the band where it can, for its image to be measured.
        half_hz = _HALF_HZ + min(2 * abs(middle_hz - center_hz), _MOST_WIDENING_HZ)
        self._band = Band(stream, middle_hz, half_hz, attenuation_db=_STOPBAND_DB)
        self._stream, self._clipping = stream, clipping
        self._done_s = 0.0
        self._wide = History()
        self._rest = np.zeros(0, np.complex64)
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
        if not self._stream.is_iq:
            samples = np.real(samples)
        spans = find_spans(samples, rate_hz)
        self._done_s = self._band.stop_s
        count = len(spans)
        if spans and not is_last and _can_wait(spans[-1], len(samples), rate_hz):
            count -= 1
            earlier_stop = spans[-2][1] if count else 0
            self._done_s = first_s + max(spans[-1][0] / rate_hz - _QUIET_S, earlier_stop / rate_hz)
        for number, (start, stop) in enumerate(spans[:count]):
            first, last = _with_quiet(spans, number, len(samples), rate_hz)
            pauses_s = pauses_about_s(samples, (start, stop), rate_hz)
            if not self._stream.is_iq:
                # A scrap of signal beyond a hole is no quiet. In IQ it may be DC, which shows an AGC.
                first = max(first, start - round(min(pauses_s[0], _QUIET_S) * rate_hz))
                last = min(last, stop + round(min(pauses_s[1], _QUIET_S) * rate_hz))
            self._record(
                samples[first:last], (start - first, stop - first), first_s + first / rate_hz, pauses_s
            )
        self._band.forget_before(self._done_s)
        self._wide.forget_before(round((self._done_s - _OUTSIDE_KEPT_S) / WIDE_STEP_S))

    def _record(
        self, samples: Samples, span: tuple[int, int], first_s: float, pauses_s: tuple[float, float]
    ) -> None:
        place = place_of(samples[span[0] : span[1]], self._band, self.options)
        if place is None:
            return
        start_s, stop_s = (first_s + edge / self._band.rate_hz for edge in span)
        level = rough_power(samples[span[0] : span[1]])
        outside_hz = {
            sign: self._outside_hz(time_s, sign, level, place)
            for sign, time_s in ((1, start_s), (-1, stop_s))
        }
        take = Take(samples, span, first_s, self._clipping.touches(start_s, stop_s), outside_hz, pauses_s)
        for observation in KeyingRecords(take, self._band, place, self._wants_plot).observations():
            self.keep(observation)

    def _wants_plot(self, signal: str, kind: str, title: str) -> bool:
        is_wanted = self._drawn.count((signal, kind, title)) < _MOST_PLOTS
        if is_wanted:
            self._drawn.append((signal, kind, title))
        return is_wanted

    def _outside_hz(self, edge_s: float, sign: int, level: float, place: Place) -> Floats:
        """Where the carrier was before it came into the band, or after it left, from the switching on."""
        if not self._wide.stop:
            return np.zeros(0)
        rate_hz = self._stream.rate_hz
        edge = round(edge_s * rate_hz / round(WIDE_STEP_S * rate_hz))
        count = round(_OUTSIDE_S / WIDE_STEP_S)
        outward = self._wide.get(*sorted((edge, edge - sign * count)))[::-sign]
        # The radio's own DC and noise are what the quietest part holds.
        if len(parts := block_means(outward, count // _OUTSIDE_PARTS)):
            outward = outward - parts[np.argmin(np.abs(parts))]
        is_off = np.abs(outward) < _OUTSIDE_SHARE * level
        first_off = np.argmax(is_off) if is_off.any() else 0
        hertz = np.angle(outward[:first_off]) * rate_hz / (2 * np.pi)
        hertz = hertz - self._band.shift_hz - place.to_nominal_hz
        far = np.flatnonzero(np.abs(hertz) > _OUTSIDE_EDGE_SHARE * _HALF_HZ)
        return hertz[far[0] :][::-1] if len(far) else np.zeros(0)


def _can_wait(span: tuple[int, int], size: int, rate_hz: float) -> bool:
    """A keying that is still on is left for the next window, unless it fills this one."""
    start, stop = span
    return stop > size - _QUIET_S * rate_hz and start > _FILLING_SHARE * size


def _with_quiet(spans: list[tuple[int, int]], number: int, size: int, rate_hz: float) -> tuple[int, int]:
    """A keying's span with the quiet about it, which ends short of its neighbours."""
    quiet, guard = round(_QUIET_S * rate_hz), round(_GUARD_S * rate_hz)
    start, stop = spans[number]
    earliest = spans[number - 1][1] + guard if number else 0
    latest = spans[number + 1][0] - guard if number + 1 < len(spans) else size
    return min(max(start - quiet, earliest), start), max(min(stop + quiet, latest), stop)
