"""Measures one burst whose bits are known.

The carrier's phase is followed on the flat middles of the half-bits. All rising edges are then averaged, and
all
falling ones, which lifts their shape out of the noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, Samples, block_means, phasor, smooth
from ..downconverter import Downconverter
from ..estimates import Estimate, regress, slope
from ..ramps import rising_edge
from ..resampler import interpolate
from .edges import Outline

WORKING_RATE_HZ = 96_000.0
_FLAT_SHARE = 0.4
_EDGE_GRID_S = 4e-6
# A lowpass that reaches B Hz gives a step about this much over B between its 0.9 points.
_STEP_RESPONSE = 0.5


@dataclass(frozen=True)
class BurstMeasurement:
    """Times count from the first sample, and frequencies from 0 Hz."""

    power: float
    cn0_dbhz: float
    first_bit_s: float
    values: dict[str, Estimate]
    """`start` and `stop` at 90 % power; `s1`, `s2` and `s3`; and the results under their own IDs."""
    traces: dict[str, tuple[Floats, Floats]]
    """`power`, `phase`, `rising` and `falling`, against time."""


class _Burst:
    def __init__(self, samples: Complexes, rate_hz: float, reach_hz: float, outline: Outline) -> None:
        self.rate_hz, self.reach_hz, self.outline = WORKING_RATE_HZ, reach_hz, outline
        count = int(len(samples) * self.rate_hz / rate_hz)
        self.samples = interpolate(
            lambda start, stop: samples[start:stop], 0.0, rate_hz / self.rate_hz, count
        )
        self.times_s = np.arange(count) / self.rate_hz
        signs = 2.0 * np.array(outline.bits) - 1
        self.levels = np.column_stack([signs, -signs]).ravel()
        self.first_s, self.half_s = outline.first_bit_s, 0.5 / outline.bit_rate
        since_s = self.times_s - self.first_s
        self.carrier = 2 * np.pi * since_s * (outline.offset_hz + outline.drift_hz_s * since_s / 2)
        self.turned = self.samples * phasor(-self.carrier / (2 * np.pi))
        self.start_s = outline.start_s
        self.skew_s = 0.0

    def means(self, samples: Complexes, middles_s: Floats, width_s: float) -> Samples:
        sums = np.concatenate([[0], np.cumsum(samples, dtype=complex)])
        ends = [
            np.interp((middles_s + side * width_s / 2) * self.rate_hz + 0.5, np.arange(len(sums)), sums)
            for side in (1, -1)
        ]
        return (ends[0] - ends[1]) / (width_s * self.rate_hz)

    def follow_carrier(self) -> None:
        """Sets the phase at each flat part, the two deviations, the noise, and `turned`."""
        before = max(int((self.first_s - self.start_s - 0.008) / self.half_s), 0)
        levels = np.concatenate([np.zeros(before), self.levels[:-1]])
        self.flats_s = self.first_s + (np.arange(len(levels)) - before + 0.5) * self.half_s
        flats = self.means(self.turned, self.flats_s, _FLAT_SHARE * self.half_s)
        changes = np.flatnonzero(levels[1:] * levels[:-1] < 0)
        turns = flats[changes + 1] * flats[changes].conj()
        deviation = np.angle(np.where(levels[changes] < 0, turns, turns.conj()).sum()) % (2 * np.pi) / 2
        stripped = flats * np.exp(-1j * deviation * levels)
        guide = np.unwrap(np.angle(smooth(stripped, 9)))
        phases = guide + np.angle(stripped * np.exp(-1j * guide)) + deviation * levels
        phases += np.interp(self.flats_s, self.times_s, self.carrier)

        since_s = self.flats_s - self.first_s
        basis = np.column_stack([levels > 0, levels < 0, np.vander(since_s, 3)])
        (positive, negative, *_), residuals = regress(basis, phases)
        self.phase_noise = float(np.std(np.diff(residuals))) / math.sqrt(2) + 1e-7
        # A wandering carrier is known only near the step from the preamble, and less well.
        wander = np.std(block_means(residuals, 16)) / (self.phase_noise / 4)
        if wander > 1.6 and before > 16:
            near = np.abs(since_s) < 0.05
            (positive, negative, *_), residuals = regress(basis[near], phases[near])
            extra = 2 * math.sqrt(max(np.var(residuals) - self.phase_noise**2, 0))
            positive, negative = positive.widened(extra), negative.widened(extra)
        self.positive, self.negative = positive.widened(0.002), negative.widened(0.002)
        self.bare = phases - np.where(levels > 0, positive.value, negative.value) * (levels != 0)
        trend = np.polyfit(since_s, self.bare, 2)
        rest = smooth(self.bare - np.polyval(trend, since_s), 17 if wander > 1.6 else 201)
        self.carrier = np.polyval(trend, self.times_s - self.first_s) + np.interp(
            self.times_s, self.flats_s, rest
        )
        self.turned = self.samples * phasor(-self.carrier / (2 * np.pi))
        sizes = np.abs(flats)
        self.power = float(np.mean(sizes**2)) / (1 + 2 * self.phase_noise**2)
        self.power_error = 2 * float(np.std(sizes) / np.mean(sizes)) / math.sqrt(len(sizes))
        self.cn0 = 1 / (2 * self.phase_noise**2 * _FLAT_SHARE * self.half_s)

    def edges(self) -> tuple[Samples, Samples]:
        """The half-bit at which each whole edge lies, and its direction."""
        places = np.flatnonzero(np.diff(self.levels[:-1])) + 1
        return places, self.levels[places]

    def fit_clock(self, window_s: float) -> Estimate:
        """The mean phase across an edge shows how early it came. Returns the half-bit's length."""
        places, signs = self.edges()
        middle, swing = (
            (self.positive.value + self.negative.value) / 2,
            (self.positive.value - self.negative.value) / 2,
        )
        expected_s = self.first_s + places * self.half_s + signs * self.skew_s
        means = np.imag(self.means(self.turned, expected_s, 2 * window_s) * np.exp(-1j * middle))
        times_s = expected_s - signs * window_s * means / (math.sqrt(self.power) * math.sin(swing))
        (first, half, skew), _ = regress(np.column_stack([np.ones(len(places)), places, signs]), times_s)
        self.first_s, self.half_s, self.skew_s, self.first_error_s = (
            first.value,
            half.value,
            skew.value,
            first.uncertainty,
        )
        return half

    def frequency(self, start_s: float, stop_s: float) -> Estimate | None:
        inside = (self.flats_s >= start_s) & (self.flats_s <= stop_s)
        if inside.sum() < 10:
            return None
        times_s = self.flats_s[inside]
        # Only the noise is uncertain: what the carrier does in the window is the thing measured.
        error = 2 * self.phase_noise / (np.std(times_s) * math.sqrt(len(times_s)))
        return Estimate(slope(times_s, self.bare[inside]).value, float(error)).scaled(1 / (2 * np.pi))

    def averaged_edges(self, reach_hz: float) -> tuple[Floats, dict[int, Floats], dict[int, float]]:
        """Times, and by direction the mean phase and its noise."""
        band = self.turned
        if reach_hz < self.reach_hz:
            band = Downconverter(self.rate_hz, 0, 0.75 * reach_hz, self.rate_hz, 1.25 * reach_hz, 52).whole(
                band
            )
        fine = interpolate(
            lambda start, stop: band[start:stop],
            self.first_s * self.rate_hz,
            1 / 3,
            round(3 * len(self.levels) * self.half_s * self.rate_hz),
        )
        offsets_s = np.arange(-0.5 * self.half_s, 0.5 * self.half_s, _EDGE_GRID_S)
        places, signs = self.edges()
        shapes, noises = {}, {}
        for sign in (1, -1):
            wanted = (places[signs == sign, None] * self.half_s + offsets_s) * 3 * self.rate_hz
            rows = np.interp(wanted, np.arange(len(fine)), fine)
            shapes[sign] = np.angle(rows.mean(axis=0))
            noises[sign] = math.sqrt(min(reach_hz, self.reach_hz) / self.cn0 / len(rows))
        return offsets_s, shapes, noises


def _crossing(times_s: Floats, shape: Floats, level: float, noise: float) -> Estimate:
    """Where a rising curve passes a level, going outwards from its middle."""
    middle = int(np.sum(shape < (np.median(shape[:20]) + np.median(shape[-20:])) / 2))
    middle = min(max(middle, 1), len(shape) - 2)
    rising = np.concatenate(
        [np.minimum.accumulate(shape[middle::-1])[:0:-1], np.maximum.accumulate(shape[middle:])]
    )
    early, exact, late = np.interp(level + np.array([-2, 0, 2]) * noise, rising, times_s)
    return Estimate(exact, (late - early) / 2)


def _edge_values(burst: _Burst) -> tuple[dict[str, Estimate], dict[str, tuple[Floats, Floats]]]:
    high, low = burst.positive.value, burst.negative.value
    middle, swing = (high + low) / 2, (high - low) / 2
    reach_hz, values, traces = min(burst.reach_hz, 8000.0), {}, {}
    for _ in range(2):
        times_s, shapes, noises = burst.averaged_edges(reach_hz)
        passes = {}
        for sign, name, trace in ((1, "rise_time", "rising"), (-1, "fall_time", "falling")):
            levels = (middle - sign * 0.9 * swing, middle + sign * 0.9 * swing, 0.1 * high, 0.1 * low)
            start, end, *passes[sign] = (
                _crossing(times_s, sign * shapes[sign], sign * level, noises[sign]) for level in levels
            )
            time_s = end.value - start.value
            blur_s = time_s - math.sqrt(max(time_s**2 - (_STEP_RESPONSE / reach_hz) ** 2, 0))
            values[name] = Estimate(time_s, blur_s).widened(start.uncertainty, end.uncertainty, 1e-6)
            traces[trace] = times_s, shapes[sign]
        # Half-bits are as long as the clock says, but for where their edges cross.
        wide, narrow = (
            burst.half_s + passes[-1][0].value - passes[1][0].value,
            burst.half_s + passes[1][1].value - passes[-1][1].value,
        )
        error_s = math.hypot(*(passes[sign][0].uncertainty + passes[sign][1].uncertainty for sign in (1, -1)))
        values["symmetry"] = Estimate(abs(wide - narrow), error_s).scaled(1 / (wide + narrow)).widened(3e-4)
        # A wider band blurs less and is noisier.
        quickest_s = max(min(values[name].value for name in ("rise_time", "fall_time")), 1e-5)
        reach_hz = min(
            burst.reach_hz, max(float(np.clip(1.3 * (burst.cn0 / 3e4) ** 0.2, 1.2, 5)) / quickest_s, 4000)
        )
    return values, traces


def _envelope(burst: _Burst) -> tuple[dict[str, Estimate], tuple[Floats, Floats]]:
    step_s = min(max(100e-6, 0.5 / burst.reach_hz, 12 / burst.cn0), 2e-3)
    width = round(step_s * burst.rate_hz)
    step_s = width / burst.rate_hz
    places = np.clip(((burst.times_s - burst.first_s) / burst.half_s + 1).astype(int), 0, len(burst.levels))
    model = np.concatenate([[0], np.where(burst.levels > 0, burst.positive.value, burst.negative.value)])[
        places
    ]
    stripped = burst.turned * phasor(-smooth(model, round(100e-6 * burst.rate_hz)) / (2 * np.pi))
    noise = 1 / (burst.cn0 * step_s)
    # With little noise the size alone will do, and then no transient of the phase can spoil it.
    sizes = (
        block_means(np.abs(burst.turned), width)
        if burst.cn0 > 300 * burst.reach_hz
        else np.abs(block_means(stripped, width))
    )
    power = np.maximum(sizes**2 / burst.power - noise / 2, 0)
    floor = math.sqrt(max(noise, 2 * burst.reach_hz / burst.cn0 * (burst.cn0 > 300 * burst.reach_hz)))
    amplitude = np.where(power > (2.2 * floor) ** 2, np.sqrt(power), np.sqrt(power) - 0.55 * floor)
    times_s = (np.arange(len(power)) + 0.5) * step_s - 0.5 / burst.rate_hz
    values = {}
    for name, sign, near_s in (("start", 1, burst.start_s), ("stop", -1, burst.outline.stop_s)):
        inside = np.flatnonzero(np.abs(times_s - near_s) < 0.035)[::sign]
        outer, inner = amplitude[inside[: len(inside) // 12 + 1]], amplitude[inside[-len(inside) // 6 :]]
        if len(inside) * step_s > 0.038 and outer.mean() < 0.4 and inner.mean() > 0.6:
            # Against the level close by, which may droop over the burst.
            local = float(inner.mean())
            place, rise = rising_edge(
                amplitude[inside] / (local if abs(local - 1) > 3 * math.sqrt(noise / len(inner)) else 1),
                math.sqrt(noise / 2),
            )
            values[name] = place.scaled(sign * step_s, float(times_s[inside[0]]))
            values["carrier_rise_time" if sign > 0 else "carrier_fall_time"] = rise.scaled(step_s)
    return values, (times_s, smooth(power, int(min(800 * noise, 5e-3 / step_s))))


def measure_burst(samples: Complexes, rate_hz: float, reach_hz: float, outline: Outline) -> BurstMeasurement:
    """`reach_hz` is how far from the carrier the samples are true."""
    burst = _Burst(samples, rate_hz, min(reach_hz, 0.4 * WORKING_RATE_HZ), outline)
    burst.follow_carrier()
    burst.fit_clock(0.4 * burst.half_s)
    burst.follow_carrier()
    burst.fit_clock(0.3 * burst.half_s)
    half = burst.fit_clock(0.24 * burst.half_s)
    values, traces = _edge_values(burst)
    ends, traces["power"] = _envelope(burst)
    values |= ends | {"phase_positive": burst.positive, "phase_negative": burst.negative}
    values["power_db"] = Estimate(10 * math.log10(burst.power), 8.7 * burst.power_error).widened(0.02)
    values["bit_rate"] = Estimate(0.5 / half.value, 0.5 * half.uncertainty / half.value**2).widened(2e-4)
    first_bit = Estimate(burst.first_s + burst.levels[0] * burst.skew_s, burst.first_error_s)

    def between(start: Estimate | None, stop: Estimate | None) -> Estimate | None:
        return (
            start and stop and Estimate(stop.value - start.value, start.uncertainty).widened(stop.uncertainty)
        )

    start, stop = values.get("start"), values.get("stop")
    s1_s, s2_s = (start.value if start else burst.start_s) + 0.012, burst.first_s + 44 * burst.half_s
    more = {
        "preamble": between(start, first_bit),
        "transmission_time": between(start, stop),
        "message_length": between(first_bit, stop),
        "s1": burst.frequency(s1_s, min(s1_s + 0.1, burst.first_s)),
        "s2": burst.frequency(s2_s, s2_s + 0.1),
        "s3": burst.frequency(s2_s + 0.115, s2_s + 0.215),
    }
    shown = Downconverter(
        burst.rate_hz,
        0,
        (pass_hz := float(np.clip(burst.cn0 / 300, 900, 9000))),
        2.6 * pass_hz,
        1.3 * pass_hz,
    )
    phase = np.angle(shown.whole(burst.turned))
    times_s = np.arange(len(phase)) / shown.output_rate_hz
    is_on = (times_s > burst.start_s) & (times_s < outline.stop_s)
    traces["phase"] = times_s[is_on], phase[is_on]
    values |= {name: value for name, value in more.items() if value}
    return BurstMeasurement(burst.power, 10 * math.log10(burst.cn0), burst.first_s, values, traces)
