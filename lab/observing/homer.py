"""Observes a homer: four seconds at a time, pulse by pulse; or with the detector where it is too weak."""

import math
from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ...dsp.arrays import Floats, Samples, runs
from ...dsp.diagnosis.steps import find_blanks
from ...dsp.estimates import Estimate
from ...dsp.homer.carrier import Course, follow_carrier
from ...dsp.homer.detector import strongest_carriers_hz
from ...dsp.homer.summary import summarise, usual_sweeps
from ...flowgraphs.common.events import Event
from ...flowgraphs.common.frequency_plan import HOMER_VIEW_HZ
from ...flowgraphs.homer.event import HomerEvent
from ...flowgraphs.receiving.decoder import Decoder
from ...flowgraphs.signals import signals_in_view
from ..options import MeasureOptions
from .band import Band
from .homer_gaps import STEP_S, Gaps
from .homer_looks import ON_CENTRE_HZ, REACH_HZ, Look, look_at, look_plots
from .observer import CLIPPED, BaseObserver, Clipping
from .records import Flaw, Observation, Stream

# Chosen: the homer is examined this much at a time, which holds eight sweeps at the slowest legal rate.
_CHUNK_S = 4.0
# Chosen: a chunk is examined once this many have come, so that the last one is not left short.
_WAITING_CHUNKS = 1.5
# Chosen: less than this holds no whole sweep.
_LEAST_CHUNK_S = 0.2
# Chosen: a slower stream leaves too little room for the highest tone on both sides of the carrier.
_LEAST_RATE_HZ = 5000
# Chosen: this band holds 121.5 MHz and the training frequency beside it.
_BAND_HALF_HZ = 120e3
# Chosen: the carrier's size is the one that this share of a chunk's steps stay under.
_ON_QUANTILE = 0.9
# Chosen: the carrier is off below this share of its size, 12 dB down.
_OFF_SHARE = 0.25
# Tuned on `verdicts`: the share is higher where DC may stand in for the carrier. Lower takes DC for it, and
# misses a pause.
_OFF_SHARE_ON_CENTRE = 0.45
# Chosen: a carrier that keeps this share has faded (26 dB). One that is switched off leaks less.
_FADED_SHARE = 0.05
# Chosen: it must also keep this share of the noise's size in the whole band. A step's noise reaches about a
# sixth.
_OVER_NOISE = 0.5
# Chosen: within this distance, the radio's DC counts for the carrier.
_NEAR_DC_HZ = 400.0
# Chosen: a gap of more steps than this shows the radio's DC.
_LEAST_DC_STEPS = 8
# Chosen: so many steps at each end of it may hold a ramp, and are left out.
_RAMP_STEPS = 2
# Tuned on `verdicts`: what the DC of an ordinary radio can do to the modulation factor. Lower gives wrong
# verdicts on the centre.
_FACTOR_OF_DC = 0.25
_DC_CURE = "the radio's DC may lie under the carrier: record again 10 kHz off the centre"
ON_CENTRE = Flaw(_DC_CURE, flatters=("modulation_factor",))
_NO_CARRIER = Flaw(
    "a DC blocker may have taken the carrier away: record again 10 kHz off the centre",
    ("sweep_high", "sweep_low", "sweep_range", "sweep_direction"),
    worsens=("frequency",),
)
# Tuned on `verdicts`: without a carrier, the detector takes a sideband for it, this far from the centre at
# most. Lower judges a sideband's sweep.
_SIDEBANDS_HZ = 6e3
_PULSES = ("duty_cycle", "modulation_factor")
_MOVING_PHASE = Flaw(
    "the phase moves with the pulses, as a DC blocker makes it: record again 10 kHz off the centre", _PULSES
)
# Tuned on `verdicts`: noise lifts the bottom of a size. Near the limit it acts as a converter's step of this
# many deviations. Lower understates the modulation factor's uncertainty.
_NOISE_BIAS = 2.5
# Chosen: from this size over the noise, about 63 dB-Hz, every whole sweep is read.
_CLEAR_SIZE = 6.0
# Chosen: an end of a chunk or of a gap cuts one sweep, and the few cycles that show its jump.
_UNREAD_SWEEPS = 1.5
# Derived: the period at 2 Hz, the slowest legal rate.
_SLOWEST_SWEEP_S = 0.5
# Derived: a median over so many steps keeps what lasts for five of them, or 0.1 s.
_EXCURSION_STEPS = 9
# Chosen: the uncertainty of where the carrier goes meanwhile, a quarter of what is allowed.
_EXCURSION_ERROR_HZ = 300.0
# Tuned on `meters:coverage`: the uncertainty of the carrier that remains without noise. Lower fails to cover
# strong signals.
_FREQUENCY_ERROR_HZ = 0.05
# Chosen: the uncertainty of each end of a sweep that only the detector saw.
_DETECTED_END_ERROR_HZ = 40
# Derived: the range between two such ends is about the root of 2 times as uncertain.
_DETECTED_RANGE_ERROR_HZ = 60
# Chosen: the uncertainty of such a sweep's rate.
_DETECTED_RATE_ERROR_HZ = 0.03
# Chosen: the uncertainty of the carrier that the detector gives.
_DETECTED_CARRIER_ERROR_HZ = 15
# Chosen: how far the carrier may lie from where the detector saw it.
_FIRST_SEARCH_HZ = 200.0
# Chosen: how far it may lie from where it was a chunk before.
_DRIFT_HZ = 700.0
# Chosen: one chunk in so many is stored with its plots: one in about 17 minutes.
_DRAWN_EVERY = 250


class Observer(BaseObserver):
    def __init__(self, options: MeasureOptions, keep: Callable[[Observation], None]) -> None:
        super().__init__(options, keep)
        self._chunks = 0

    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        assigned_hz = self.options.homer_hz
        is_assigned = assigned_hz and abs(assigned_hz - (stream.center_hz or 0)) < stream.rate_hz / 2
        in_view = signals_in_view(stream.center_hz, stream.rate_hz)
        if stream.rate_hz < _LEAST_RATE_HZ or not (is_assigned or in_view is None or "homer" in in_view):
            return False
        self._stream, self._clipping = stream, clipping
        self._band = Band(stream, assigned_hz or HOMER_VIEW_HZ, _BAND_HALF_HZ)
        kind = "iq" if stream.is_iq else "audio"
        self._decoder = Decoder(
            stream.rate_hz, center_hz=stream.center_hz, kind=kind, signals=["homer"], visits=False
        )
        self._done_s = 0.0
        self._size = 0.0
        self._gaps = Gaps()
        self._carrier_hz: float | None = None
        self._dc: complex | None = None
        return True

    def process(self, block: Samples) -> None:
        self._band.process(block)
        if self._carrier_hz is None:
            self._keep_detected(self._decoder.process(block))
        while self._done_s + _WAITING_CHUNKS * _CHUNK_S < self._band.stop_s:
            self._examine(self._done_s + _CHUNK_S)

    def end(self) -> None:
        self._band.flush()
        if self._band.stop_s - self._done_s > _LEAST_CHUNK_S:
            self._examine(self._band.stop_s)
        if self._carrier_hz is None:
            self._keep_detected(self._decoder.finish())
        for gap in self._gaps.end(self._band.stop_s, is_cut=True):
            self.keep(gap)

    def _keep_detected(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, HomerEvent):
                self.keep(_detected_record(event, self._stream))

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
                self._size = float(np.quantile(own, _ON_QUANTILE))
        shares = course.sizes / (off_share * self._size)
        is_on = shares > 1
        if self._is_on_centre(look) and self._learn_dc(samples, is_on):
            look = self._look(samples, look.carrier.value)
        if look.sweeps:
            self.keep(self._record(look, start_s, stop_s, course.away_hz))
        for first, last in self._unswept_steps(look, is_on):
            self.keep(Observation("homer", "unswept", start_s + first * STEP_S, (last - first) * STEP_S))
        has_blanks = bool(find_blanks(samples))
        for gap in self._gaps.follow(start_s, shares, self._is_filled(look, course), has_blanks):
            self.keep(gap)

    def _is_filled(self, look: Look, course: Course) -> Samples:
        """Where a faded carrier, or one on the move, stands over the noise. DC is neither."""
        least = max(_FADED_SHARE * self._size, _OVER_NOISE * look.noise)
        if abs(look.carrier.value - self._band.tuning_hz) < _NEAR_DC_HZ:
            return course.elsewhere > least
        return (course.elsewhere > least) | (course.sizes > least)

    def _unswept_steps(self, look: Look, is_on: Samples) -> list[tuple[int, int]]:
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

    def _best_look(self, samples: Samples, start_s: float) -> Look | None:
        """At the carrier that sweeps; or else where the homer last was."""
        if not self._stream.is_iq:
            look = self._look(samples, 0.0)
            return look if look.sweeps or self._carrier_hz is not None else None
        known = None if self._carrier_hz is None else self._look(samples, self._carrier_hz)
        if known and known.sweeps:
            return known
        band = self._band
        first = round(start_s * band.rate_hz)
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

    def _is_on_centre(self, look: Look) -> bool:
        return self._stream.is_iq and abs(look.carrier.value - self._band.tuning_hz) < ON_CENTRE_HZ

    def _learn_dc(self, samples: Samples, is_on: Samples) -> bool:
        """Notes the radio's DC if a gap shows it, and says whether one did."""
        gaps = [
            (start + _RAMP_STEPS, stop - _RAMP_STEPS)
            for start, stop in runs(~is_on)
            if stop - start > _LEAST_DC_STEPS
        ]
        if not gaps or self._band.tuning_hz:
            return False
        start, stop = (round(step * STEP_S * self._band.rate_hz) for step in gaps[0])
        self._dc = complex(samples[start:stop].mean())
        return True

    def _look(self, samples: Samples, offset_hz: float) -> Look:
        search_hz = _FIRST_SEARCH_HZ if self._carrier_hz is None else _DRIFT_HZ
        return look_at(samples, self._band, offset_hz, search_hz, self._dc)

    def _record(self, look: Look, start_s: float, stop_s: float, away_hz: Floats) -> Observation:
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
            values["frequency"] = look.carrier.scaled(1, self._band.shift_hz).widened(_FREQUENCY_ERROR_HZ)
            values |= _excursions(values["frequency"], away_hz)
        if self._is_on_centre(look) and self._dc is None:
            factors = [name for name in values if name.startswith("modulation_factor")]
            values |= {name: values[name].widened(_FACTOR_OF_DC) for name in factors}
            flaws.append(ON_CENTRE)
        plots = look_plots(look) if self._chunks % _DRAWN_EVERY == 0 else ()
        self._chunks += 1
        return Observation(
            "homer", "sweeps", start_s, stop_s - start_s, values, {"sweeps": count}, tuple(flaws), plots
        )


def _detected_record(event: HomerEvent, stream: Stream) -> Observation:
    """Of a homer that is too weak for its pulses to be measured."""
    sweep = event.message
    values = {
        "sweep_high": Estimate(sweep.high_hz, _DETECTED_END_ERROR_HZ),
        "sweep_low": Estimate(sweep.low_hz, _DETECTED_END_ERROR_HZ),
        "sweep_range": Estimate(sweep.high_hz - sweep.low_hz, _DETECTED_RANGE_ERROR_HZ),
        "sweep_rate": Estimate(sweep.rate_hz, _DETECTED_RATE_ERROR_HZ),
        "sweep_direction": Estimate(-1 if sweep.downward else 1),
    }
    if event.frequency_hz and stream.center_hz and stream.is_iq:
        values["frequency"] = Estimate(event.frequency_hz - stream.center_hz, _DETECTED_CARRIER_ERROR_HZ)
    distance_hz = abs((event.offset_hz or 0) - stream.tuning_offset_hz)
    flaws = (_NO_CARRIER,) if stream.is_iq and distance_hz < _SIDEBANDS_HZ else ()
    return Observation("homer", "detected", event.time_s, event.duration_s, values, flaws=flaws)


def _excursions(frequency: Estimate, away_hz: Floats) -> dict[str, Estimate]:
    """Where the carrier goes for a tenth of a second or more."""
    lasting_hz = ndimage.median_filter(away_hz, _EXCURSION_STEPS)
    ends = {"frequency_low": min(lasting_hz.min(), 0), "frequency_high": max(lasting_hz.max(), 0)}
    return {
        name: frequency.scaled(1, hertz).widened(_EXCURSION_ERROR_HZ if hertz else 0)
        for name, hertz in ends.items()
    }
