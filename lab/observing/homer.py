"""Observes a homer: four seconds at a time, pulse by pulse; or with the detector where it is too weak."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...codec.homer import Sweep
from ...dsp.arrays import Floats, Samples, power_of, runs
from ...dsp.diagnosis.floor import cliffs_hz, floor_of
from ...dsp.diagnosis.offsets import steady_dc
from ...dsp.diagnosis.steps import find_blanks
from ...dsp.downconverter import Downconverter
from ...dsp.estimates import Estimate, line_frequency
from ...dsp.homer.carrier import Course, follow_carrier
from ...dsp.homer.detector import against_carrier, strongest_carriers_hz
from ...dsp.homer.metrology import SweepMeasurement, measure_sweeps
from ...dsp.homer.summary import summarise, usual_sweeps
from ...dsp.spectra import analyser_frames, noise_bandwidth_hz
from ...flowgraphs.common.events import Event
from ...flowgraphs.common.frequency_plan import HOMER_VIEW_HZ
from ...flowgraphs.receiving.decoder import Decoder
from ...flowgraphs.signals import signals_in_view
from ..options import MeasureOptions
from ..results import Plot, Trace, limit_lines
from .band import Band
from .homer_gaps import STEP_S, Gaps
from .observer import CLIPPED, BaseObserver, Clipping
from .records import Flaw, Observation, Stream

_CHUNK_S = 4.0
REACH_HZ = 12e3
# This band holds 121.5 MHz and the training frequency beside it.
_BAND_HALF_HZ = 120e3
# Closer to the radio's centre than this, a few seconds cannot tell the carrier from DC.
_ON_CENTRE_HZ = 1.5
# The carrier is off below this share of its size: higher where DC may stand in for it.
_OFF_SHARE, _OFF_SHARE_ON_CENTRE = 0.25, 0.45
# A carrier that keeps this share has faded (26 dB); one that is switched off leaks less. A step's noise
# reaches about a sixth of that in the whole band, and DC counts for the carrier within this distance.
_FADED_SHARE, _OVER_NOISE, _NEAR_DC_HZ = 0.05, 0.5, 400.0
# What the DC of an ordinary radio can do to the modulation factor.
_FACTOR_OF_DC = 0.25
_DC_CURE = "the radio's DC may lie under the carrier: record again 10 kHz off the centre"
ON_CENTRE = Flaw(_DC_CURE, flatters=("modulation_factor",))
_NO_CARRIER = Flaw(
    "a DC blocker may have taken the carrier away: record again 10 kHz off the centre",
    ("sweep_high", "sweep_low", "sweep_range", "sweep_direction"),
    worsens=("frequency",),
)
# Without a carrier, the detector takes a sideband for it, this far from the centre at most.
_SIDEBANDS_HZ = 6e3
_PULSES = ("duty_cycle", "modulation_factor")
# With more of its power across the carrier than this, the phase moves with the pulses, or the carrier drifts.
_MOST_ACROSS = 0.02
# Nearer to the centre than two of the highest tones, that may be a DC blocker's doing.
_CLEAR_OF_CENTRE_HZ = 3000.0
_MOVING_PHASE = Flaw(
    "the phase moves with the pulses, as a DC blocker makes it: record again 10 kHz off the centre", _PULSES
)
# Noise lifts the bottom of a size. Near the limit it acts as a converter's step of this many deviations.
_NOISE_BIAS = 2.5
# From this size over the noise, about 63 dB-Hz, every whole sweep is read.
_CLEAR_SIZE = 6.0
# An end of a chunk or of a gap cuts one sweep, and the few cycles that show its jump.
_UNREAD_SWEEPS, _SLOWEST_SWEEP_S = 1.5, 0.5
_EXCURSION_ERROR_HZ = 300.0
# How far the carrier may lie from where the detector saw it, and from where it was a chunk before.
_FIRST_SEARCH_HZ, _DRIFT_HZ = 200.0, 700.0
_DRAWN_EVERY = 250


@dataclass(frozen=True)
class _Look:
    """A chunk, about one carrier."""

    carrier: Estimate
    """From the band's middle."""
    rate_hz: float
    reach_hz: float
    narrow: Samples
    turned: Samples
    """With the carrier real; or the size alone, where the phase moves."""
    noise: float
    has_moving_phase: bool
    sweeps: list[SweepMeasurement]
    track: tuple[Floats, Floats]


class Observer(BaseObserver):
    def __init__(self, options: MeasureOptions, keep: Callable[[Observation], None]) -> None:
        super().__init__(options, keep)
        self._chunks = 0

    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        assigned_hz = self.options.homer_hz
        is_assigned = assigned_hz and abs(assigned_hz - (stream.center_hz or 0)) < stream.rate_hz / 2
        in_view = signals_in_view(stream.center_hz, stream.rate_hz)
        if stream.rate_hz < 5000 or not (is_assigned or in_view is None or "homer" in in_view):
            return False
        self._stream, self._clipping = stream, clipping
        self._band = Band(stream, assigned_hz or HOMER_VIEW_HZ, _BAND_HALF_HZ)
        kind = "iq" if stream.is_iq else "audio"
        self._decoder = Decoder(
            stream.rate_hz, center_hz=stream.center_hz, kind=kind, signals=["homer"], visits=False
        )
        self._done_s, self._size, self._gaps = 0.0, 0.0, Gaps()
        self._carrier_hz: float | None = None
        self._dc: complex | None = None
        return True

    def process(self, block: Samples) -> None:
        self._band.process(block)
        if self._carrier_hz is None:
            self._keep_detected(self._decoder.process(block))
        while self._done_s + 1.5 * _CHUNK_S < self._band.stop_s:
            self._examine(self._done_s + _CHUNK_S)

    def end(self) -> None:
        self._band.flush()
        if self._band.stop_s - self._done_s > 0.2:
            self._examine(self._band.stop_s)
        if self._carrier_hz is None:
            self._keep_detected(self._decoder.finish())
        for gap in self._gaps.end(self._band.stop_s, is_cut=True):
            self.keep(gap)

    def _keep_detected(self, events: list[Event]) -> None:
        for event in events:
            sweep = event.message
            assert isinstance(sweep, Sweep)
            values = {
                "sweep_high": Estimate(sweep.high_hz, 40),
                "sweep_low": Estimate(sweep.low_hz, 40),
                "sweep_range": Estimate(sweep.high_hz - sweep.low_hz, 60),
                "sweep_rate": Estimate(sweep.rate_hz, 0.03),
                "sweep_direction": Estimate(-1 if sweep.downward else 1),
            }
            if event.frequency_hz and self._stream.center_hz and self._stream.is_iq:
                values["frequency"] = Estimate(event.frequency_hz - self._stream.center_hz, 15)
            distance_hz = abs((event.offset_hz or 0) - self._stream.tuning_offset_hz)
            flaws = (_NO_CARRIER,) if self._stream.is_iq and distance_hz < _SIDEBANDS_HZ else ()
            self.keep(Observation("homer", "detected", event.time_s, event.duration_s, values, flaws=flaws))

    def _examine(self, stop_s: float) -> None:
        samples, start_s = self._band.excerpt(self._done_s, stop_s)
        look = self._best_look(samples, start_s)
        self._done_s = stop_s
        self._band.forget_before(stop_s)
        if look is None:
            return
        tuning_hz = self._band.tuning_hz - look.carrier.value
        course = follow_carrier(look.narrow, look.rate_hz, STEP_S, self._size, tuning_hz)
        off_share = _OFF_SHARE_ON_CENTRE if self._is_on_centre(look) else _OFF_SHARE
        if look.sweeps:
            self._carrier_hz = look.carrier.value
            # A fade must not become the size by which its own end is judged.
            if len(own := course.sizes[course.sizes > off_share * self._size]):
                self._size = float(np.quantile(own, 0.9))
        shares = course.sizes / (off_share * self._size)
        is_on = shares > 1
        if self._is_on_centre(look) and self._learn_dc(samples, is_on):
            look = self._look(samples, look.carrier.value)
        if look.sweeps:
            self.keep(self._record(look, start_s, stop_s, course.away_hz))
        for first, last in self._unswept_steps(look, is_on):
            self.keep(Observation("homer", "unswept", start_s + first * STEP_S, (last - first) * STEP_S))
        for gap in self._gaps.follow(
            start_s, shares, self._is_filled(look, course), bool(find_blanks(samples))
        ):
            self.keep(gap)

    def _is_filled(self, look: _Look, course: Course) -> Samples:
        """Where a faded carrier, or one on the move, stands over the noise. DC is neither."""
        least = max(_FADED_SHARE * self._size, _OVER_NOISE * look.noise)
        is_near_centre = abs(look.carrier.value - self._band.tuning_hz) < _NEAR_DC_HZ
        return (course.elsewhere > least) | ((course.sizes > least) & (not is_near_centre))

    def _unswept_steps(self, look: _Look, is_on: Samples) -> list[tuple[int, int]]:
        """Where the carrier is on with no sweep. In noise, only a whole chunk without one shows that."""
        if self._size < _CLEAR_SIZE * look.noise or not self._stream.is_iq:
            return [(0, len(is_on))] if is_on.all() and not look.sweeps else []
        is_bare = is_on.copy()
        for sweep in usual_sweeps(look.sweeps):
            first, last = (
                round(time_s / STEP_S) for time_s in (sweep.start_s, sweep.start_s + sweep.period_s)
            )
            is_bare[first:last] = False
        period_s = max((sweep.period_s for sweep in look.sweeps), default=_SLOWEST_SWEEP_S)
        return [span for span in runs(is_bare) if (span[1] - span[0]) * STEP_S > _UNREAD_SWEEPS * period_s]

    def _best_look(self, samples: Samples, start_s: float) -> _Look | None:
        """At the carrier that sweeps; or else where the homer last was."""
        if not self._stream.is_iq:
            look = self._look(samples, 0.0)
            return look if look.sweeps or self._carrier_hz is not None else None
        known = None if self._carrier_hz is None else self._look(samples, self._carrier_hz)
        if known and known.sweeps:
            return known
        band, first = self._band, round(start_s * self._band.rate_hz)
        places_hz = strongest_carriers_hz(
            band.history, first, first + len(samples), band.rate_hz, band.half_hz, False
        )
        for rank, offset_hz in enumerate(places_hz):
            look = self._look(samples, offset_hz)
            # Seen from the radio's DC, a stronger homer within reach sweeps too.
            is_outshone = any(abs(other_hz - offset_hz) < REACH_HZ for other_hz in places_hz[:rank])
            if look.sweeps and not (is_outshone and self._is_on_centre(look)):
                return look
        return known

    def _is_on_centre(self, look: _Look) -> bool:
        return self._stream.is_iq and abs(look.carrier.value - self._band.tuning_hz) < _ON_CENTRE_HZ

    def _learn_dc(self, samples: Samples, is_on: Samples) -> bool:
        """A gap shows it."""
        gaps = [(start + 2, stop - 2) for start, stop in runs(~is_on) if stop - start > 8]
        if not gaps or self._band.tuning_hz:
            return False
        start, stop = (round(step * STEP_S * self._band.rate_hz) for step in gaps[0])
        self._dc = complex(samples[start:stop].mean())
        return True

    def _look(self, samples: Samples, offset_hz: float) -> _Look:
        band = self._band
        spectrum = floor_of([samples], band.rate_hz)
        low_hz, high_hz = band.true_part_hz(cliffs_hz(spectrum, offset_hz, band.tuning_hz))
        reach_hz = max(min(offset_hz - low_hz, high_hz - offset_hz, REACH_HZ), 1500.0)
        width_hz = min(REACH_HZ, max(reach_hz, 0.48 * band.rate_hz - abs(offset_hz)))
        channel = Downconverter(band.rate_hz, offset_hz, 0.8 * width_hz, 8 * width_hz, 1.2 * width_hz)
        narrow, rate_hz = channel.whole(samples), channel.output_rate_hz
        if self._stream.is_iq:
            search_hz = _FIRST_SEARCH_HZ if self._carrier_hz is None else _DRIFT_HZ
            line = line_frequency(narrow, rate_hz, -search_hz, search_hz)
            narrow = self._centred(narrow, rate_hz, offset_hz, line.value)
            carrier, turned = line.scaled(1, offset_hz), against_carrier(narrow, rate_hz)
        else:
            carrier, narrow, turned = Estimate(0), narrow.real, narrow.real
        frequencies_hz, frames = analyser_frames(narrow, rate_hz, 100, most=40)
        floor = float(np.median(frames[:, np.abs(frequencies_hz) < 0.8 * reach_hz])) / math.log(2)
        noise = math.sqrt(floor / noise_bandwidth_hz(100) * reach_hz * (1 if self._stream.is_iq else 2))
        across = float(np.mean(np.imag(turned) ** 2)) - noise**2
        is_moving = across > _MOST_ACROSS * float(power_of(turned).mean())
        # Where a blocker has taken the carrier, a sideband is taken for it. The power's middle is true.
        middle_hz = offset_hz + np.angle(np.vdot(narrow[:-1], narrow[1:])) * rate_hz / (2 * np.pi)
        if is_moving and abs(middle_hz - band.tuning_hz) > _CLEAR_OF_CENTRE_HZ:
            turned = np.abs(narrow)
        sweeps, track = measure_sweeps(turned, rate_hz, noise)
        return _Look(carrier, rate_hz, reach_hz, narrow, turned, noise, is_moving, sweeps, track)

    def _centred(self, samples: Samples, rate_hz: float, offset_hz: float, line_hz: float) -> Samples:
        """Without DC, and with the carrier at 0 Hz."""

        def moved(samples: Samples, shift_hz: float) -> Samples:
            return Downconverter(rate_hz, shift_hz, rate_hz / 3, rate_hz).whole(samples)

        to_tuning_hz = self._band.tuning_hz - offset_hz
        distance_hz = line_hz - to_tuning_hz
        if abs(to_tuning_hz) > 0.45 * rate_hz:
            return moved(samples, line_hz)
        tuned = moved(samples, to_tuning_hz)
        dc = (self._dc or 0) if abs(distance_hz) < _ON_CENTRE_HZ else steady_dc(tuned, rate_hz, distance_hz)
        return moved(tuned - np.complex64(dc), distance_hz)

    def _record(self, look: _Look, start_s: float, stop_s: float, away_hz: Floats) -> Observation:
        distance_hz = abs(look.carrier.value - self._band.tuning_hz) if self._stream.is_iq else None
        flaws = [Flaw(CLIPPED, _PULSES)] if self._clipping.touches(start_s, stop_s) else []
        graininess = self._band.converter_step
        if look.has_moving_phase and np.iscomplexobj(look.turned):
            flaws.append(_MOVING_PHASE)
        elif look.has_moving_phase:
            graininess = math.hypot(graininess, _NOISE_BIAS * look.noise)
        values, count = summarise(look.sweeps, distance_hz, graininess)
        values["reach_hz"] = Estimate(round(look.reach_hz))
        if self._stream.is_iq:
            values["frequency"] = look.carrier.scaled(1, self._band.shift_hz).widened(0.05)
            values |= _excursions(values["frequency"], away_hz)
        if self._is_on_centre(look) and self._dc is None:
            factors = [name for name in values if name.startswith("modulation_factor")]
            values |= {name: values[name].widened(_FACTOR_OF_DC) for name in factors}
            flaws.append(ON_CENTRE)
        plots = _plots(look) if self._chunks % _DRAWN_EVERY == 0 else ()
        self._chunks += 1
        return Observation(
            "homer", "sweeps", start_s, stop_s - start_s, values, {"sweeps": count}, tuple(flaws), plots
        )


def _excursions(frequency: Estimate, away_hz: Floats) -> dict[str, Estimate]:
    """Where the carrier goes for a tenth of a second or more."""
    lasting_hz = ndimage.median_filter(away_hz, 9)
    ends = {"frequency_low": min(lasting_hz.min(), 0), "frequency_high": max(lasting_hz.max(), 0)}
    return {
        name: frequency.scaled(1, hertz).widened(_EXCURSION_ERROR_HZ if hertz else 0)
        for name, hertz in ends.items()
    }


def _plots(look: _Look) -> tuple[Plot, ...]:
    shown = look.track[0] < look.track[0][0] + 1.5
    times_s, tones_hz = look.track[0][shown], look.track[1][shown]
    start = round(look.track[0][len(look.track[0]) // 2] * look.rate_hz)
    piece = np.real(look.turned[start : start + round(0.008 * look.rate_hz)])
    sweep = (Trace("tone", times_s, tones_hz), *limit_lines(times_s, 300, 1600))
    envelope = Trace("envelope", 1e3 * np.arange(len(piece)) / look.rate_hz, piece / np.abs(piece).max())
    return (
        Plot("Sweep", "time (s)", "tone (Hz)", sweep, (0, max(1800, 1.1 * float(tones_hz.max())))),
        Plot("Homer's envelope", "time (ms)", "size (share of the peak)", (envelope,)),
    )
