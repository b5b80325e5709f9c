"""Measures one burst whose bits are known.

`tracking` follows its carrier and clock. From that track come the ramps (`envelope`), the breaks (`slips`),
the edges (`shapes`), and here the times, frequencies, deviations and power.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Complexes, Floats, Samples, block_means, smooth
from ..diagnosis.steps import find_steps
from ..downconverter import Downconverter
from ..estimates import Estimate, averaging_width, extremes, mean_of, sliding_means, white_noise
from ..floors import nonzero
from .edges import Outline
from .envelope import measure_envelope
from .shapes import edge_shapes
from .slips import find_slips_s
from .tracking import RATE_HZ, SYNC_HALVES, Track

# Chosen: the noise to which extremes are averaged is a twentieth of the uncertainty that the standards allow.
_WANTED_RAD, _WANTED_DB = 0.002, 0.025
# Chosen: far below any real noise, in radians or decibels. It keeps the averaging defined without any.
_LEAST_NOISE = 1e-6

# Chosen: half the step from the plain carrier is passed a little off the clock, by up to about a sample.
_FIRST_EDGE_UNCERTAINTY_S = 10e-6

# T.007: each frequency is a mean over a gate of this length. The gates are not checked against its text.
_GATE_S = 0.1
# T.007: gate S1 opens this long after the burst's start.
_S1_DELAY_S = 0.012
# T.007: gate S2 opens at bit 23, which is this many half-bits into the message.
_S2_HALF = 44
# T.007: gate S3 opens at most 15 ms after S2 has closed.
_S3_DELAY_S = 0.115
# Chosen: the bits this near a slip are left out of a gate, as a slip is placed no better than to a bit.
_SLIP_HALVES = 3
# Chosen: a fifth of a gate is the least that stands for it.
_LEAST_GATE_BITS = 8
# Chosen: in square seconds. It keeps the slope finite when slips leave only single bits.
_LEAST_SPREAD = 1e-12

# Chosen: sizes are taken against a mean of this many flat parts, so that a slow droop is no ripple.
_SIZE_FLATS = 17
# Tuned on `verdicts`: in a fade below this share of the usual size, the phase has more noise than the rest
# shows. Such flat parts are left out, if more than this many are left.
_FADED_SHARE, _LEAST_FLATS = 0.6, 12
# Tuned on `verdicts`: a passband of this reach rings into the flat parts by a radian; a wider one by less, in
# proportion. Lower fails good beacons behind narrow filters.
_RINGING_HZ = 100.0
# Chosen: no deviation is claimed to be known better than the noise to which it is averaged.
_LEAST_UNCERTAINTY_RAD = 0.002
# Tuned on `verdicts`: how many standard deviations of the jitter widen an extreme. Fewer fail good beacons
# for a radio's phase noise.
_JITTER_COVERAGE = 2.5

# Chosen: with no more flat parts than this between the ramps, all are used.
_LEAST_SETTLED_FLATS = 16
# Derived: the amplitude of the least power, `floors.SINGLE_FLOOR`.
_LEAST_SIZE = 1e-15
# Chosen: no level is claimed to be known better than about the noise to which it is averaged.
_LEAST_UNCERTAINTY_DB = 0.02
# Chosen: half of the uncertainty that the standards allow. A smaller step in the level bears on no result.
_LEAST_GAIN_STEP_DB = 0.25

# Chosen: from 60 dB-Hz, a quarter of the edges is enough to time them.
_QUARTERS, _QUARTERS_CN0 = 4, 1e6
# Tuned on `verdicts`: a half-bit that lies this far from where its bit puts it shows that the bits, or their
# clock, are wrong. Lower takes a beacon's own faults for that.
_MOST_MISFIT_RAD = 0.8
# Chosen: and this many standard deviations further, which noise does not reach in a burst. The noise counts
# only up to this, or nothing could misfit.
_MISFIT_DEVIATIONS, _MOST_MISFIT_NOISE_RAD = 5, 0.5
# Chosen: noise explains an imbalance of up to this many standard deviations.
_IMBALANCE_DEVIATIONS = 3

# Chosen: for display, the passband is C/N0 over this, which leaves about 0.06 rad of noise.
_TRACE_CN0_OVER_PASS = 300
# Chosen: but it keeps the data's main lobe, and need not be wider than a plot can show.
_LEAST_TRACE_PASS_HZ, _MOST_TRACE_PASS_HZ = 900, 9000
# Chosen: the trace's stopband begins at this many times its passband, and its rate is twice that.
_TRACE_STOP_OVER_PASS = 1.3
# Chosen: the trace leaves out this much at each end, where the power is low and the phase is noise.
_TRACE_MARGIN_S = 0.002
# Chosen: the share of its rate within which the resampled track is taken to be true.
_TRUE_SHARE = 0.4


@dataclass(frozen=True)
class BurstMeasurement:
    """Times count from the first sample, and frequencies from 0 Hz."""

    values: dict[str, Estimate]
    """`start` and `stop` at 90 % power; `s1`, `s2` and `s3`; and the results under their own IDs."""
    slips_s: list[float]
    has_gain_step: bool
    fits: bool
    """Whether each half-bit lies where the bits say, within the noise."""
    track: Track
    traces: dict[str, tuple[Floats, Floats]]
    """`power`, `rising` and `falling`, against time."""

    @property
    def power(self) -> float:
        return self.track.power

    @property
    def imbalance(self) -> float:
        """By what share the positive and negative half-bits differ in size, beyond what noise explains."""
        track = self.track
        high, low = (track.flat_sizes[track.flat_levels == level] for level in (1, -1))
        share = abs(float(high.mean() - low.mean())) / math.sqrt(track.power)
        return max(share - _IMBALANCE_DEVIATIONS * track.noise * math.sqrt(2 / len(high)), 0.0)

    @property
    def cn0_dbhz(self) -> float:
        return 10 * math.log10(self.track.cn0)


def measure_burst(samples: Complexes, rate_hz: float, reach_hz: float, outline: Outline) -> BurstMeasurement:
    """`reach_hz` is how far from the carrier the samples are true."""
    track = Track(samples, rate_hz, outline)
    reach_hz = min(reach_hz, _TRUE_SHARE * RATE_HZ)
    ends, power_trace = measure_envelope(track, reach_hz)
    slips_s = find_slips_s(track)
    levels_db = _settled_levels_db(track, ends)
    edge_values, edge_traces = _edges(track, reach_hz)
    values = {
        **ends,
        **_timing(track, ends),
        **_frequencies(track, ends, slips_s),
        **_deviations(track, reach_hz),
        **_power(levels_db),
        **edge_values,
    }
    has_gain_step = "stair" in ends or _has_step(levels_db)
    traces = {"power": power_trace, **edge_traces}
    return BurstMeasurement(values, slips_s, has_gain_step, _fits(track), track, traces)


def phase_trace(track: Track) -> tuple[Floats, Floats]:
    """The times and the phases for a plot, through a filter that suits the noise."""
    pass_hz = float(np.clip(track.cn0 / _TRACE_CN0_OVER_PASS, _LEAST_TRACE_PASS_HZ, _MOST_TRACE_PASS_HZ))
    stop_hz = _TRACE_STOP_OVER_PASS * pass_hz
    shown = Downconverter(RATE_HZ, 0, pass_hz, 2 * stop_hz, stop_hz)
    phase = np.angle(shown.whole(track.turned))
    times_s = np.arange(len(phase)) / shown.output_rate_hz
    outline = track.outline
    is_on = (times_s > outline.start_s + _TRACE_MARGIN_S) & (times_s < outline.stop_s - _TRACE_MARGIN_S)
    return times_s[is_on], phase[is_on]


def _timing(track: Track, ends: dict[str, Estimate]) -> dict[str, Estimate]:
    moments = ends | {"first_bit": track.first_edge.widened(_FIRST_EDGE_UNCERTAINTY_S)}
    spans = {
        "preamble": ("start", "first_bit"),
        "transmission_time": ("start", "stop"),
        "message_length": ("first_bit", "stop"),
    }
    values = {
        name: _between(moments[start], moments[stop])
        for name, (start, stop) in spans.items()
        if start in moments and stop in moments
    }
    values["bit_rate"], values["first_15_bit_rate"] = track.bit_rates()
    return values | {"first_bit": track.first_edge}


def _between(start: Estimate, stop: Estimate) -> Estimate:
    return Estimate(stop.value - start.value, start.uncertainty).widened(stop.uncertainty)


def _frequencies(track: Track, ends: dict[str, Estimate], slips_s: list[float]) -> dict[str, Estimate]:
    start_s = ends["start"].value if "start" in ends else track.outline.start_s
    s1_s = start_s + _S1_DELAY_S
    s2_s = float(track.boundaries_s[min(_S2_HALF, len(track.levels))])
    gates_s = {
        "s1": (s1_s, min(s1_s + _GATE_S, track.first_bit_s)),
        "s2": (s2_s, s2_s + _GATE_S),
        "s3": (s2_s + _S3_DELAY_S, s2_s + _S3_DELAY_S + _GATE_S),
    }
    found = {name: _frequency(track, *gate_s, slips_s) for name, gate_s in gates_s.items()}
    return {name: value for name, value in found.items() if value}


def _frequency(track: Track, start_s: float, stop_s: float, slips_s: list[float]) -> Estimate | None:
    """The slope of the carrier's phase in a gate, by least squares.

    The phase may take any value after a slip. What else the carrier does is the thing measured.
    """
    inside = (track.bits_s >= start_s) & (track.bits_s <= stop_s)
    for slip_s in slips_s:
        inside &= np.abs(track.bits_s - slip_s) > _SLIP_HALVES * track.half_s
    times_s, phases = track.bits_s[inside], track.bare[inside]
    if len(times_s) < _LEAST_GATE_BITS:
        return None
    pieces = np.searchsorted(slips_s, times_s)
    for piece in np.unique(pieces):
        times_s[pieces == piece] -= times_s[pieces == piece].mean()
    spread = float(times_s @ times_s) + _LEAST_SPREAD
    slope = Estimate(float(times_s @ phases) / spread, 2 * track.bit_noise / math.sqrt(spread))
    return slope.scaled(0.5 / np.pi)


def _deviations(track: Track, reach_hz: float) -> dict[str, Estimate]:
    shares = track.flat_sizes / nonzero(smooth(track.flat_sizes, _SIZE_FLATS))
    is_faded = track.flat_sizes < _FADED_SHARE * np.median(track.flat_sizes[track.flat_levels != 0])
    common = (track.asymmetry.uncertainty, _RINGING_HZ / reach_hz, _LEAST_UNCERTAINTY_RAD)
    values = {}
    for name, level in (("phase_positive", 1), ("phase_negative", -1)):
        is_counted = track.flat_levels == level
        if (is_counted & ~is_faded).sum() > _LEAST_FLATS:
            is_counted &= ~is_faded
        phases = track.flat_phases[is_counted]
        values[name] = mean_of(phases).widened(*common)
        values[f"{name}_low"], values[f"{name}_high"] = _phase_extremes(phases, shares[is_counted], common)
    return values


def _phase_extremes(phases: Floats, sizes: Floats, common: tuple[float, ...]) -> tuple[Estimate, Estimate]:
    """The least and the greatest of one deviation, with the `common` uncertainties added.

    Whatever is added to the signal moves its size as much as its phase. Jitter of the phase alone may be the
    beacon's as well as the radio's, so it is neither counted nor averaged away.
    """
    noise = max(white_noise(phases), _LEAST_NOISE)
    ripple = float(np.std(sliding_means(sizes, averaging_width(len(sizes), noise, _WANTED_RAD))))
    jitter = math.sqrt(max(noise**2 - 2 * white_noise(sizes) ** 2, 0))
    low, high = extremes(phases, noise, _WANTED_RAD, ripple)
    more = (_JITTER_COVERAGE * jitter, *common)
    return low.widened(*more), high.widened(*more)


def _settled_levels_db(track: Track, ends: dict[str, Estimate]) -> Samples:
    """Of the flat parts between the ramps."""
    is_settled = np.ones(len(track.flats_s), bool)
    for name, ramp, sign in (("start", "carrier_rise_time", 1), ("stop", "carrier_fall_time", -1)):
        if name in ends:
            is_settled &= sign * (track.flats_s - ends[name].value) > 2 * ends[ramp].value
    sizes = track.flat_sizes[is_settled] if is_settled.sum() > _LEAST_SETTLED_FLATS else track.flat_sizes
    return 20 * np.log10(nonzero(sizes, _LEAST_SIZE))


def _power(levels_db: Floats) -> dict[str, Estimate]:
    low, high = extremes(levels_db, max(white_noise(levels_db), _LEAST_NOISE), _WANTED_DB)
    # The logarithm's mean is free of the noise's own power.
    values = {"output_power": mean_of(levels_db), "output_power_low": low, "output_power_high": high}
    return {name: value.widened(_LEAST_UNCERTAINTY_DB) for name, value in values.items()}


def _has_step(levels_db: Floats) -> bool:
    """The levels are taken in pairs, as the two halves of a bit may differ in size."""
    return bool(find_steps(block_means(levels_db, 2), _LEAST_GAIN_STEP_DB))


def _edges(track: Track, reach_hz: float) -> tuple[dict[str, Estimate], dict[str, tuple[Floats, Floats]]]:
    """The values of the edges, in the whole message and in its first 15 bits; and their traces."""
    values, traces = {}, {}
    if whole := edge_shapes(track, reach_hz, len(track.levels)):
        values |= whole.values | {"edge_dip": Estimate(whole.dip)}
        values |= _edge_extremes(track, reach_hz, whole.values)
        traces = whole.traces
    if sync := edge_shapes(track, reach_hz, SYNC_HALVES):
        values |= {f"first_15_{name}": value for name, value in sync.values.items()}
    return values, traces


def _edge_extremes(track: Track, reach_hz: float, means: dict[str, Estimate]) -> dict[str, Estimate]:
    """Where a quarter of the message surely has other edges than the whole."""
    if track.cn0 < _QUARTERS_CN0:
        return {}
    bounds = np.linspace(0, len(track.levels), _QUARTERS + 1).astype(int)
    quarters = [edge_shapes(track, reach_hz, stop, first) for first, stop in pairwise(bounds)]
    values = {}
    for name in ("rise_time", "fall_time"):
        times = [shapes.values[name] for shapes in quarters if shapes]
        if odd := [each for each in times if _surely_differ(each, means[name])]:
            ordered = sorted([means[name], *odd], key=lambda each: each.value)
            values |= {f"{name}_low": ordered[0], f"{name}_high": ordered[-1]}
    return values


def _surely_differ(one: Estimate, other: Estimate) -> bool:
    return abs(one.value - other.value) > 2 * (one.uncertainty + other.uncertainty)


def _fits(track: Track) -> bool:
    expected = (track.asymmetry.value + track.swing * track.flat_levels) * (track.flat_levels != 0)
    misfits = np.abs(track.flat_phases - expected)
    allowed = _MOST_MISFIT_RAD + _MISFIT_DEVIATIONS * min(track.noise, _MOST_MISFIT_NOISE_RAD)
    return bool(misfits.max() < allowed)
