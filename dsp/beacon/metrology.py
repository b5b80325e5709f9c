"""Measures one burst whose bits are known."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Complexes, Floats, Samples, smooth
from ..diagnosis.steps import find_steps
from ..downconverter import Downconverter
from ..estimates import Estimate, averaging_width, extremes, mean_of, sliding_means, white_noise
from .edges import Outline
from .envelope import measure_envelope
from .shapes import edge_shapes
from .tracking import RATE_HZ, SYNC_HALVES, Track

# The noise to which extremes are averaged: a twentieth of the uncertainty that the standards allow.
_WANTED_RAD, _WANTED_DB = 0.002, 0.025
# A passband of this reach rings into the flat parts by a radian; a wider one by less, in proportion.
_RINGING_HZ = 100.0
_LEAST_GAIN_STEP_DB = 0.25
# From 60 dB-Hz, a quarter of the edges is enough to time them.
_QUARTERS_CN0 = 1e6
# In a fade below this share of the usual size, the phase has more noise than the rest shows.
_FADED_SHARE, _LEAST_FLATS = 0.6, 12
# A half-bit that lies this far from where its bit puts it shows that the bits, or their clock, are wrong.
_MOST_MISFIT_RAD = 0.8
_S1_DELAY_S, _S3_DELAY_S, _GATE_S, _S2_HALF = 0.012, 0.115, 0.1, 44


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
        return max(share - 3 * track.noise * math.sqrt(2 / len(high)), 0.0)

    @property
    def cn0_dbhz(self) -> float:
        return 10 * math.log10(self.track.cn0)


def measure_burst(samples: Complexes, rate_hz: float, reach_hz: float, outline: Outline) -> BurstMeasurement:
    """`reach_hz` is how far from the carrier the samples are true."""
    track, reach_hz = Track(samples, rate_hz, outline), min(reach_hz, 0.4 * RATE_HZ)
    values, power_trace = measure_envelope(track, reach_hz)
    traces, slips_s = {"power": power_trace}, track.slips_s()
    values |= _timing(track, values) | _frequencies(track, values, slips_s) | _deviations(track, reach_hz)
    levels_db = _settled_levels_db(track, values)
    values |= _power(levels_db)
    if shapes := edge_shapes(track, reach_hz, len(track.levels)):
        values |= shapes.values | {"edge_dip": Estimate(shapes.dip)}
        values |= _edge_extremes(track, reach_hz, shapes.values)
        traces |= shapes.traces
    if shapes := edge_shapes(track, reach_hz, SYNC_HALVES):
        values |= {f"first_15_{name}": value for name, value in shapes.values.items()}
    has_gain_step = "stair" in values or bool(
        find_steps(levels_db[: len(levels_db) // 2 * 2].reshape(-1, 2).mean(1), _LEAST_GAIN_STEP_DB)
    )
    return BurstMeasurement(values, slips_s, has_gain_step, _fits(track), track, traces)


def phase_trace(track: Track) -> tuple[Floats, Floats]:
    pass_hz = float(np.clip(track.cn0 / 300, 900, 9000))
    shown = Downconverter(RATE_HZ, 0, pass_hz, 2.6 * pass_hz, 1.3 * pass_hz)
    phase = np.angle(shown.whole(track.turned))
    times_s = np.arange(len(phase)) / shown.output_rate_hz
    is_on = (times_s > track.outline.start_s + 0.002) & (times_s < track.outline.stop_s - 0.002)
    return times_s[is_on], phase[is_on]


def _edge_extremes(track: Track, reach_hz: float, means: dict[str, Estimate]) -> dict[str, Estimate]:
    """Where a quarter of the message surely has other edges than the whole."""
    if track.cn0 < _QUARTERS_CN0:
        return {}
    bounds = np.linspace(0, len(track.levels), 5).astype(int)
    quarters = [
        shapes for first, stop in pairwise(bounds) if (shapes := edge_shapes(track, reach_hz, stop, first))
    ]
    values = {}
    for name in ("rise_time", "fall_time"):
        mean = means[name]
        times = [shapes.values[name] for shapes in quarters]
        odd = [
            each for each in times if abs(each.value - mean.value) > 2 * (each.uncertainty + mean.uncertainty)
        ]
        if odd:
            ordered = sorted([mean, *odd], key=lambda each: each.value)
            values |= {f"{name}_low": ordered[0], f"{name}_high": ordered[-1]}
    return values


def _fits(track: Track) -> bool:
    expected = (track.asymmetry.value + track.swing * track.flat_levels) * (track.flat_levels != 0)
    misfits = np.abs(track.flat_phases - expected)
    return bool(misfits.max() < _MOST_MISFIT_RAD + 5 * min(track.noise, 0.5))


def _between(start: Estimate, stop: Estimate) -> Estimate:
    return Estimate(stop.value - start.value, start.uncertainty).widened(stop.uncertainty)


def _timing(track: Track, ends: dict[str, Estimate]) -> dict[str, Estimate]:
    # Half the step from the plain carrier is passed a little off the clock.
    moments = ends | {"first_bit": track.first_edge.widened(10e-6)}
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


def _frequencies(track: Track, ends: dict[str, Estimate], slips_s: list[float]) -> dict[str, Estimate]:
    s1_s = (ends["start"].value if "start" in ends else track.outline.start_s) + _S1_DELAY_S
    s2_s = float(track.boundaries_s[min(_S2_HALF, len(track.levels))])
    gates_s = {
        "s1": (s1_s, min(s1_s + _GATE_S, track.first_bit_s)),
        "s2": (s2_s, s2_s + _GATE_S),
        "s3": (s2_s + _S3_DELAY_S, s2_s + _S3_DELAY_S + _GATE_S),
    }
    found = {name: track.frequency(*gate_s, slips_s) for name, gate_s in gates_s.items()}
    return {name: value for name, value in found.items() if value}


def _deviations(track: Track, reach_hz: float) -> dict[str, Estimate]:
    values = {}
    shares = track.flat_sizes / (smooth(track.flat_sizes, 17) + 1e-30)
    is_faded = track.flat_sizes < _FADED_SHARE * np.median(track.flat_sizes[track.flat_levels != 0])
    for name, level in (("phase_positive", 1), ("phase_negative", -1)):
        is_counted = track.flat_levels == level
        if (is_counted & ~is_faded).sum() > _LEAST_FLATS:
            is_counted &= ~is_faded
        phases, sizes = track.flat_phases[is_counted], shares[is_counted]
        noise = max(white_noise(phases), 1e-6)
        # Whatever is added to the signal moves its size as much as its phase. Jitter of the phase alone
        # may be the beacon's as well as the radio's, so it is neither counted nor averaged away.
        ripple = float(np.std(sliding_means(sizes, averaging_width(len(sizes), noise, _WANTED_RAD))))
        jitter = math.sqrt(max(noise**2 - 2 * white_noise(sizes) ** 2, 0))
        common = (track.asymmetry.uncertainty, _RINGING_HZ / reach_hz, 0.002)
        low, high = extremes(phases, noise, _WANTED_RAD, ripple)
        values[name] = mean_of(phases).widened(*common)
        values[f"{name}_low"], values[f"{name}_high"] = (
            end.widened(2.5 * jitter, *common) for end in (low, high)
        )
    return values


def _settled_levels_db(track: Track, ends: dict[str, Estimate]) -> Samples:
    """Of the flat parts between the ramps."""
    is_settled = np.ones(len(track.flats_s), bool)
    for name, ramp, sign in (("start", "carrier_rise_time", 1), ("stop", "carrier_fall_time", -1)):
        if name in ends:
            is_settled &= sign * (track.flats_s - ends[name].value) > 2 * ends[ramp].value
    sizes = track.flat_sizes[is_settled] if is_settled.sum() > 16 else track.flat_sizes
    return 20 * np.log10(sizes + 1e-15)


def _power(levels_db: Floats) -> dict[str, Estimate]:
    low, high = extremes(levels_db, max(white_noise(levels_db), 1e-6), _WANTED_DB)
    # The logarithm's mean is free of the noise's own power.
    values = {"output_power": mean_of(levels_db), "output_power_low": low, "output_power_high": high}
    return {name: value.widened(0.02) for name, value in values.items()}
