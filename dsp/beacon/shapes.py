"""The shape of a burst's phase edges: their times and their symmetry.

All rising edges are averaged, and all falling ones, to lift the shape out of the noise.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Samples, fast_length, phasor
from ..estimates import Estimate
from ..floors import nonzero
from .tracking import RATE_HZ, Track

# T.001: an edge is timed between this share of the two peaks, and a half-bit at this share of its own.
_EDGE_LEVEL, _WIDTH_LEVEL = 0.9, 0.1
# Derived: a lowpass that reaches B Hz gives a step about this much over B between its 0.9 points.
_STEP_RESPONSE = 0.5
# Chosen: four edges each way are the fewest that are worth a mean.
_LEAST_EDGES = 8

# Chosen: this many half-bits are cut out about an edge, so that the taper stays far from its middle one.
_CUT_HALVES = 3.2
# Chosen: the share of the cut that is tapered at each end, so that filtering it does not ring.
_TAPER_SHARE = 0.15
# Chosen: 2.6 µs a point, so that straight lines between points follow the quickest edge.
_UPSAMPLING = 4
# Chosen: the lowpass falls from 0.75 to 1.25 of its reach, gently enough to ring little.
_ROLL_OFF = 0.5
# Chosen: about 50 µs at each end of a mean edge show its levels.
_END_POINTS = 20

# Chosen: a first reading through this reach, which blurs a step to about the quickest edge that is allowed.
_ROUGH_REACH_HZ = 8000.0
# Chosen: no edge is taken to be quicker than a sample.
_QUICKEST_S = 1e-5
# Tuned on `meters:coverage`: the reach times an edge's time is this for so many edges at this C/N0 in Hz.
# A wider band blurs less and is noisier.
_USUAL_REACH_EDGES, _USUAL_EDGES, _USUAL_CN0 = 1.3, 200, 3e4
# Derived: blur falls with the square of the reach, and noise grows with its root. They balance at a reach
# that grows with this power of the signal's strength.
_REACH_EXPONENT = 0.2
# Tuned on `meters:coverage`: the bounds of that product. Lower rounds the edge; higher only adds noise.
_LEAST_REACH_EDGES, _MOST_REACH_EDGES = 1.2, 5
# Chosen: however slow the edges are, the band keeps ten harmonics of the bit rate.
_LEAST_REACH_HZ = 4000

# Chosen: no time is known better than about a tenth of a sample.
_LEAST_TIME_UNCERTAINTY_S = 1e-6
# Chosen: about that error over a whole bit.
_LEAST_SYMMETRY_UNCERTAINTY = 3e-4
# Chosen: the size must stray by more standard deviations than noise does at any point of an edge.
_DIP_DEVIATIONS = 3.5
# Chosen: these keep the symmetry finite for a burst with hardly any deviation, or with nonsense for widths.
_LEAST_SWING_RAD, _LEAST_BIT_S = 0.1, 1e-6


@dataclass(frozen=True)
class Shapes:
    values: dict[str, Estimate]
    """`rise_time`, `fall_time` and `symmetry`."""
    dip: float
    """How far the size strays during an edge, as a share. A filter makes it; a pure phase shift does not."""
    traces: dict[str, tuple[Floats, Floats]]
    """The phase of the mean `rising` and `falling` edge, against time."""


def blur_s(time_s: float, reach_hz: float) -> float:
    """How much of an edge's time a passband of this reach may have added."""
    return time_s - math.sqrt(max(time_s**2 - (_STEP_RESPONSE / reach_hz) ** 2, 0))


class _MeanEdge:
    """Kept as a spectrum, in which edges are moved by parts of a sample, and filtered, at no cost."""

    def __init__(self, track: Track, places: Samples) -> None:
        self.count = len(places)
        size = fast_length(_CUT_HALVES * track.half_s * RATE_HZ)
        self._frequencies_hz = np.fft.fftfreq(size, 1 / RATE_HZ)
        starts = track.boundaries_s[places] * RATE_HZ - size / 2
        cuts = track.turned.take(np.floor(starts).astype(int)[:, None] + np.arange(size), mode="clip")
        from_the_ends = 0.5 - np.abs(np.arange(size) / size - 0.5)
        taper = _soft_step(from_the_ends / _TAPER_SHARE)
        shifts = phasor(np.outer(starts % 1, self._frequencies_hz / RATE_HZ).ravel()).reshape(-1, size)
        self._spectrum = (np.fft.fft(cuts * taper) * shifts).mean(axis=0)
        times_s = (np.arange(size * _UPSAMPLING) / _UPSAMPLING - size / 2) / RATE_HZ
        self._inside = np.abs(times_s) < track.half_s / 2
        self.times_s = times_s[self._inside]

    def within(self, reach_hz: float) -> Samples:
        """The edge at `times_s`, through a lowpass of this reach."""
        gains = _soft_step((1 + _ROLL_OFF / 2 - np.abs(self._frequencies_hz) / reach_hz) / _ROLL_OFF)
        kept = self._spectrum * gains
        half = len(kept) // 2
        padded = np.concatenate([kept[:half], np.zeros(len(kept) * (_UPSAMPLING - 1)), kept[half:]])
        return _UPSAMPLING * np.fft.ifft(padded)[self._inside]


def _soft_step(progress: Floats) -> Floats:
    """A raised cosine from 0 to 1 as `progress` goes from 0 to 1."""
    return np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2


class _Peaks(NamedTuple):
    """The mean phases of the positive and of the negative half-bits."""

    high: float
    low: float

    @property
    def middle(self) -> float:
        return (self.high + self.low) / 2

    @property
    def swing(self) -> float:
        return (self.high - self.low) / 2


class _EdgeReading(NamedTuple):
    time_s: Estimate
    """Between its 0.9 points."""
    high_side_s: Estimate
    """When it passes the level at which a positive half-bit is timed."""
    low_side_s: Estimate
    """The same for a negative one."""
    dip: float
    trace: tuple[Floats, Floats]


def edge_shapes(track: Track, passband_reach_hz: float, halves: int, first: int = 0) -> Shapes | None:
    """Of the edges in the message's first `halves` half-bits, from half-bit `first` on."""
    places = track.edges[(track.edges > first) & (track.edges <= halves)]
    if len(places) < _LEAST_EDGES:
        return None
    peaks = _peaks(track, slice(first, halves))
    edges = {sign: _MeanEdge(track, places[track.levels[places] == sign]) for sign in (1, -1)}

    def read(filter_hz: float) -> list[_EdgeReading]:
        return [
            _read_edge(edge, sign, peaks, track.cn0, filter_hz, passband_reach_hz)
            for sign, edge in edges.items()
        ]

    quickest_s = min(rough.time_s.value for rough in read(_ROUGH_REACH_HZ))
    rising, falling = read(_best_reach_hz(quickest_s, track.cn0, len(places)))
    symmetry = _symmetry(track, rising, falling, peaks.swing)
    return Shapes(
        values={"rise_time": rising.time_s, "fall_time": falling.time_s, "symmetry": symmetry},
        dip=max(0.0, rising.dip, falling.dip),
        traces={"rising": rising.trace, "falling": falling.trace},
    )


def _peaks(track: Track, halves: slice) -> _Peaks:
    is_message = track.flat_levels != 0
    levels, phases = track.flat_levels[is_message][halves], track.flat_phases[is_message][halves]
    return _Peaks(float(phases[levels > 0].mean()), float(phases[levels < 0].mean()))


def _best_reach_hz(edge_s: float, cn0: float, edge_count: int) -> float:
    """The lowpass that times such edges best."""
    strength = cn0 * edge_count / _USUAL_EDGES / _USUAL_CN0
    product = np.clip(_USUAL_REACH_EDGES * strength**_REACH_EXPONENT, _LEAST_REACH_EDGES, _MOST_REACH_EDGES)
    return max(float(product) / max(edge_s, _QUICKEST_S), _LEAST_REACH_HZ)


def _read_edge(
    edge: _MeanEdge, sign: int, peaks: _Peaks, cn0: float, filter_hz: float, passband_hz: float
) -> _EdgeReading:
    """`sign` is 1 for a rising edge and -1 for a falling one."""
    curve = edge.within(filter_hz)
    reach_hz = min(filter_hz, passband_hz)
    noise = math.sqrt(reach_hz / cn0 / edge.count)
    phase = np.angle(curve * np.exp(-1j * peaks.middle)) + peaks.middle
    to_end = sign * _EDGE_LEVEL * peaks.swing
    levels = [
        peaks.middle - to_end,
        peaks.middle + to_end,
        _WIDTH_LEVEL * peaks.high,
        _WIDTH_LEVEL * peaks.low,
    ]
    start, end, high_side, low_side = _crossings(edge.times_s, sign * phase, sign * np.array(levels), noise)
    time_s = end.value - start.value
    blurred = Estimate(time_s, blur_s(time_s, reach_hz))
    sizes = np.abs(curve) / nonzero(np.median(np.abs(curve)))
    return _EdgeReading(
        time_s=blurred.widened(start.uncertainty, end.uncertainty, _LEAST_TIME_UNCERTAINTY_S),
        high_side_s=high_side,
        low_side_s=low_side,
        dip=float(np.abs(sizes - 1).max()) - _DIP_DEVIATIONS * noise,
        trace=(edge.times_s, phase),
    )


def _crossings(times_s: Floats, shape: Floats, levels: Floats, noise: float) -> list[Estimate]:
    """Where a rising curve passes each level, going outwards from its middle."""
    halfway = (np.median(shape[:_END_POINTS]) + np.median(shape[-_END_POINTS:])) / 2
    middle = min(max(int(np.sum(shape < halfway)), 1), len(shape) - 2)
    before = np.minimum.accumulate(shape[middle::-1])[:0:-1]
    rising = np.concatenate([before, np.maximum.accumulate(shape[middle:])])
    # Two standard deviations either way give the uncertainty.
    rows = np.interp(levels[:, None] + np.array([-2, 0, 2]) * noise, rising, times_s)
    return [Estimate(exact, (late - early) / 2) for early, exact, late in rows]


def _symmetry(track: Track, rising: _EdgeReading, falling: _EdgeReading, swing: float) -> Estimate:
    """|t1 - t2| / (t1 + t2) for the widths of a positive and a negative half-bit."""
    # Half-bits are as long as the clock says, but for where their edges cross.
    positive_s = track.half_s + falling.high_side_s.value - rising.high_side_s.value
    negative_s = track.half_s + rising.low_side_s.value - falling.low_side_s.value
    errors_s = (edge.high_side_s.uncertainty + edge.low_side_s.uncertainty for edge in (rising, falling))
    difference = Estimate(abs(positive_s - negative_s), math.hypot(*errors_s))
    # Where the plain carrier lies decides where a slanting edge is crossed.
    slant_s = (rising.time_s.value + falling.time_s.value) / max(swing, _LEAST_SWING_RAD)
    difference = difference.widened(slant_s * track.asymmetry.uncertainty)
    bit_s = max(positive_s + negative_s, _LEAST_BIT_S)
    return difference.scaled(1 / bit_s).widened(_LEAST_SYMMETRY_UNCERTAINTY)
