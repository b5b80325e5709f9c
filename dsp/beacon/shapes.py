"""The shape of a burst's phase edges. All rising ones are averaged, and all falling ones, to lift it out of
the noise."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Samples, fast_length, phasor
from ..estimates import Estimate
from .tracking import RATE_HZ, Track

_UPSAMPLING = 4
# A lowpass that reaches B Hz gives a step about this much over B between its 0.9 points.
_STEP_RESPONSE = 0.5


@dataclass(frozen=True)
class Shapes:
    values: dict[str, Estimate]
    dip: float
    """How far the size strays during an edge, as a share. A filter makes it; a pure phase shift does not."""
    traces: dict[str, tuple[Floats, Floats]]


def blur_s(time_s: float, reach_hz: float) -> float:
    """How much of an edge's time a passband of this reach may have added."""
    return time_s - math.sqrt(max(time_s**2 - (_STEP_RESPONSE / reach_hz) ** 2, 0))


class _MeanEdge:
    """Kept as a spectrum, in which edges are moved by parts of a sample, and filtered, at no cost."""

    def __init__(self, track: Track, places: Samples) -> None:
        size = fast_length(3.2 * track.half_s * RATE_HZ)
        starts = track.boundaries_s[places] * RATE_HZ - size / 2
        wanted = np.floor(starts).astype(int)[:, None] + np.arange(size)
        taper = np.sin(np.pi / 2 * np.clip((0.5 - np.abs(np.arange(size) / size - 0.5)) / 0.15, 0, 1)) ** 2
        self._frequencies_hz = np.fft.fftfreq(size, 1 / RATE_HZ)
        shifts = phasor(np.outer(starts % 1, self._frequencies_hz / RATE_HZ).ravel()).reshape(-1, size)
        self._spectrum = (np.fft.fft(track.turned.take(wanted, mode="clip") * taper) * shifts).mean(axis=0)
        times_s = (np.arange(size * _UPSAMPLING) / _UPSAMPLING - size / 2) / RATE_HZ
        self._inside = np.abs(times_s) < track.half_s / 2
        self.times_s, self.count = times_s[self._inside], len(places)

    def within(self, reach_hz: float) -> Samples:
        slope = np.clip((1.25 - np.abs(self._frequencies_hz) / reach_hz) / 0.5, 0, 1)
        kept, half = self._spectrum * np.sin(np.pi / 2 * slope) ** 2, len(slope) // 2
        padded = np.concatenate([kept[:half], np.zeros(len(kept) * (_UPSAMPLING - 1)), kept[half:]])
        return _UPSAMPLING * np.fft.ifft(padded)[self._inside]


def _crossings(times_s: Floats, shape: Floats, levels: Floats, noise: float) -> list[Estimate]:
    """Where a rising curve passes each level, going outwards from its middle."""
    middle = int(np.sum(shape < (np.median(shape[:20]) + np.median(shape[-20:])) / 2))
    middle = min(max(middle, 1), len(shape) - 2)
    rising = np.concatenate(
        [np.minimum.accumulate(shape[middle::-1])[:0:-1], np.maximum.accumulate(shape[middle:])]
    )
    rows = np.interp(levels[:, None] + np.array([-2, 0, 2]) * noise, rising, times_s)
    return [Estimate(exact, (late - early) / 2) for early, exact, late in rows]


def edge_shapes(track: Track, passband_reach_hz: float, halves: int, first: int = 0) -> Shapes | None:
    """Of the edges in the message's first `halves` half-bits, from half-bit `first` on."""
    places = track.edges[(track.edges > first) & (track.edges <= halves)]
    levels, phases = (
        column[track.flat_levels != 0][first:halves] for column in (track.flat_levels, track.flat_phases)
    )
    if len(places) < 8:
        return None
    peaks = float(phases[levels > 0].mean()), float(phases[levels < 0].mean())
    edges = {sign: _MeanEdge(track, places[track.levels[places] == sign]) for sign in (1, -1)}
    rough = _read(track, edges, peaks, 8000.0, passband_reach_hz)
    # A wider band blurs less and is noisier.
    quickest_s = max(min(rough.values[name].value for name in ("rise_time", "fall_time")), 1e-5)
    strength = track.cn0 * len(places) / 200
    reach_hz = max(float(np.clip(1.3 * (strength / 3e4) ** 0.2, 1.2, 5)) / quickest_s, 4000)
    return _read(track, edges, peaks, reach_hz, passband_reach_hz)


def _read(
    track: Track,
    edges: dict[int, _MeanEdge],
    peaks: tuple[float, float],
    filter_hz: float,
    passband_hz: float,
) -> Shapes:
    (high, low), reach_hz = peaks, min(filter_hz, passband_hz)
    middle, swing = (high + low) / 2, (high - low) / 2
    values, traces, passes, dip = {}, {}, {}, 0.0
    for sign, name, trace in ((1, "rise_time", "rising"), (-1, "fall_time", "falling")):
        curve, times_s = edges[sign].within(filter_hz), edges[sign].times_s
        noise = math.sqrt(reach_hz / track.cn0 / edges[sign].count)
        shape = np.angle(curve * np.exp(-1j * middle)) + middle
        levels = (middle - sign * 0.9 * swing, middle + sign * 0.9 * swing, 0.1 * high, 0.1 * low)
        start, end, *passes[sign] = _crossings(times_s, sign * shape, sign * np.array(levels), noise)
        time_s = end.value - start.value
        values[name] = Estimate(time_s, blur_s(time_s, reach_hz)).widened(
            start.uncertainty, end.uncertainty, 1e-6
        )
        sizes = np.abs(curve) / (np.median(np.abs(curve)) + 1e-30)
        dip = max(dip, float(np.abs(sizes - 1).max()) - 3.5 * noise)
        traces[trace] = times_s, shape
    # Half-bits are as long as the clock says, but for where their edges cross.
    wide = track.half_s + passes[-1][0].value - passes[1][0].value
    narrow = track.half_s + passes[1][1].value - passes[-1][1].value
    error_s = math.hypot(*(passes[sign][0].uncertainty + passes[sign][1].uncertainty for sign in (1, -1)))
    # Where the plain carrier lies decides where a slanting edge is crossed.
    slant_s = (values["rise_time"].value + values["fall_time"].value) / max(swing, 0.1)
    difference = Estimate(abs(wide - narrow), error_s).widened(slant_s * track.asymmetry.uncertainty)
    values["symmetry"] = difference.scaled(1 / max(wide + narrow, 1e-6)).widened(3e-4)
    return Shapes(values, dip, traces)
