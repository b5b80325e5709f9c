"""Reads a strong burst from its phase edges, with no use of the sync pattern or of any nominal value."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, power_of, runs, smooth
from .bit_timing import LONG_BITS, SHORT_BITS, SYNC_BITS

# Chosen: the power is smoothed over about a bit, so that the dips at filtered edges do not show.
_POWER_SMOOTHING_S = 0.002
# Derived: a candidate's time is about the first bit, so the burst is on for most of this span about it.
_NEAR_BEFORE_S, _NEAR_AFTER_S = 0.2, 0.1
# Chosen: the burst's level is this quantile of that span, which holds even if it is on for only a quarter.
_LEVEL_QUANTILE = 0.8
# Chosen: the floor is this quantile of all samples, which holds even if the burst nearly fills them.
_FLOOR_QUANTILE = 0.05
# Tuned on `verdicts`: a burst ends where its power falls below the upper share. In a clean capture it may go
# down to the lower one, to follow a burst that droops. Lower joins it to noise; higher cuts it short.
_LEAST_ON_SHARE, _MOST_ON_SHARE = 0.03, 0.3
# Tuned on `verdicts`: where this quantile of a stretch is so many times its level, it is only a floor, such
# as DC, on which something stronger stands. Lower drops bursts whose power rises.
_UPPER_QUANTILE, _MOST_OVER_LEVEL = 0.85, 6.0
# Chosen: each end is placed against the greatest power within this of it, which is longer than any ramp.
_END_S = 0.03

# Chosen: the phase is not used this near an end, where the power is low.
_MARGIN_S = 0.002
# Chosen: 32 bits, hardly more than the sync.
_SHORTEST_S = 0.08
# Chosen: the phase is compared across this time: twice the slowest edge of T.001, and under half a bit.
_LAG_S = 0.0005
# Derived: edges fill more than a twentieth of a burst, so this quantile of the steps is about a whole edge.
_EDGE_QUANTILE = 0.95
# Chosen: an edge is a step of a little over half of that.
_LEAST_EDGE_SHARE = 0.55
# Derived: midway between a whole edge and the step from the plain carrier, which is half as large.
_HALF_STEP_SHARE = 0.75
# Derived: about as many as the 24 bits of the sync have.
_LEAST_EDGES = 40
# Chosen: among the first few edges, a gap of this many usual ones is none of a biphase code's, which has two.
_RAMP_EDGES, _LEAST_RAMP_GAP = 10, 6
# Derived: two gaps last 2, 3 or 4 half-bits, and the run of ones puts this quantile among the shortest.
# Those within this factor of it are of two half-bits.
_SHORT_PAIR_QUANTILE, _SHORT_PAIR_FACTOR = 0.1, 1.2
# Chosen: enough edges at the end to be in the data, where more lie in the middles of bits than between them.
_LAST_EDGES = 40
# Tuned on `verdicts`: the most by which a gap between edges may miss a whole number of half-bits, and the
# most on average, in half-bits. Higher takes beats and noise for a code; lower refuses a wandering clock.
_MOST_MISS, _MOST_MEAN_MISS = 0.35, 0.12
# Chosen: the clock's wander is smoothed over this many edges, so that one noisy edge does not bend it.
_WANDER_EDGES = 3


@dataclass(frozen=True)
class Outline:
    """A first reading of a burst. Times count from the first of its samples."""

    bits: list[int]
    first_bit_s: float
    bit_rate: float
    offset_hz: float
    """At the first bit."""
    drift_hz_s: float
    start_s: float
    stop_s: float
    lates_s: Floats | None = None
    """How much later than `bit_rate` says each half-bit begins, and the last one ends."""


def carrier_span(samples: Complexes, rate_hz: float, near_s: float) -> tuple[int, int] | None:
    """The stretch about this time in which the power stands well above the rest."""
    power = smooth(power_of(samples), round(_POWER_SMOOTHING_S * rate_hz))
    first_near = max(round((near_s - _NEAR_BEFORE_S) * rate_hz), 0)
    near = power[first_near : round((near_s + _NEAR_AFTER_S) * rate_hz)]
    if not len(near):
        return None
    level = np.quantile(near, _LEVEL_QUANTILE)
    at_level = first_near + int(np.argsort(near)[int(_LEVEL_QUANTILE * len(near))])
    # In decibels, the threshold lies 3 dB above the middle between the level and the floor.
    between = 2 * np.sqrt(level * np.quantile(power, _FLOOR_QUANTILE))
    threshold = np.clip(between, level * _LEAST_ON_SHARE, level * _MOST_ON_SHARE)
    span = next((span for span in runs(power > threshold) if span[0] <= at_level < span[1]), None)
    if span is None:
        return None
    inside = power[span[0] : span[1]]
    if np.quantile(inside, _UPPER_QUANTILE) > _MOST_OVER_LEVEL * level:
        return None
    return span[0] + _foot_length(inside, rate_hz), span[1] - _foot_length(inside[::-1], rate_hz)


def _foot_length(power: Floats, rate_hz: float) -> int:
    """How many samples pass before a rising power is on."""
    top = power[: round(_END_S * rate_hz)].max()
    return int(np.argmax(power > _MOST_ON_SHARE * top))


class _Edges(NamedTuple):
    places: Floats
    """In samples."""
    signs: np.ndarray
    """1 for a rising edge, and -1 for a falling one."""
    starts_small: bool
    """The first may be the step from the plain carrier."""


class _Clock(NamedTuple):
    """In samples."""

    first_bit: float
    half_bit: float
    lates: Floats
    """How much later than that each edge comes, but for the first and the last."""


def read_edges(samples: Complexes, rate_hz: float, span: tuple[int, int]) -> Outline | None:
    """None unless the edges are those of a biphase code. The carrier must lie near 0 Hz."""
    margin = round(_MARGIN_S * rate_hz)
    start, stop = span[0] + margin, span[1]
    if stop - start < _SHORTEST_S * rate_hz:
        return None
    lag = max(round(_LAG_S * rate_hz), 1)
    phase = smooth(np.unwrap(np.angle(samples[start:stop]).astype(float)), max(lag // 2, 1))
    edges = _find_edges(phase, lag)
    if edges is None:
        return None

    rough_half_bit = _rough_half_bit(edges.places)
    halves = _half_bit_numbers(edges, rough_half_bit)
    clock = _fit_clock(edges, halves)
    bits = _bits(edges, halves)
    if bits is None or not _keeps_time(clock, rough_half_bit):
        return None

    # Biphase has no mean, so whole bits show the carrier.
    since_s = (np.arange(len(phase) - margin) - clock.first_bit) / rate_hz
    curve, slope, _ = np.polyfit(since_s, phase[:-margin], 2) / (2 * np.pi)
    lates = np.interp(np.arange(2 * len(bits) + 1), halves[1:-1], smooth(clock.lates, _WANDER_EDGES))
    return Outline(
        bits,
        first_bit_s=(start + clock.first_bit) / rate_hz,
        bit_rate=rate_hz / (2 * clock.half_bit),
        offset_hz=slope,
        drift_hz_s=2 * curve,
        start_s=span[0] / rate_hz,
        stop_s=span[1] / rate_hz,
        lates_s=lates / rate_hz,
    )


def _find_edges(phase: Floats, lag: int) -> _Edges | None:
    """Each lies at the centre of gravity of a run of large steps in the phase. None if there are too few."""
    steps = phase[lag:] - phase[:-lag]
    steps -= steps.mean()
    size = np.quantile(np.abs(steps), _EDGE_QUANTILE)
    found = sorted((run, sign) for sign in (1, -1) for run in runs(sign * steps > _LEAST_EDGE_SHARE * size))
    if len(found) < _LEAST_EDGES:
        return None
    places = np.array([a + np.arange(b - a) @ steps[a:b] / steps[a:b].sum() for (a, b), _ in found]) + lag / 2
    signs = np.array([sign for _, sign in found])
    first = _count_ramp_edges(places)
    first_step = steps[int(places[first] - lag / 2)]
    return _Edges(places[first:], signs[first:], abs(first_step) < _HALF_STEP_SHARE * size)


def _count_ramp_edges(places: Floats) -> int:
    """What comes long before the rest belongs to the power ramp."""
    gaps = np.diff(places)
    long_gaps = np.flatnonzero(gaps[:_RAMP_EDGES] > _LEAST_RAMP_GAP * np.median(gaps))
    return long_gaps[-1] + 1 if len(long_gaps) else 0


def _rough_half_bit(places: Floats) -> float:
    """In samples. A rising and a falling edge together are free of any asymmetry."""
    pairs = places[2:] - places[:-2]
    short_pairs = pairs[pairs < _SHORT_PAIR_FACTOR * np.quantile(pairs, _SHORT_PAIR_QUANTILE)]
    return float(np.median(short_pairs)) / 2


def _half_bit_numbers(edges: _Edges, half_bit: float) -> np.ndarray:
    """How many half-bits after the start of bit 1 each edge lies. It is odd in the middle of a bit."""
    gaps = np.maximum(np.rint(np.diff(edges.places) / half_bit), 1)
    halves = 1 + np.concatenate([[0], np.cumsum(gaps)]).astype(int)
    # The step from the plain carrier may or may not have been seen. If it was, the count is one too high,
    # and then most edges seem to lie between the bits.
    is_one_high = np.mean(halves % 2) < 0.5 or (
        edges.starts_small and np.mean(halves[-_LAST_EDGES:] % 2) <= 0.5
    )
    return halves - 1 if is_one_high else halves


def _fit_clock(edges: _Edges, halves: np.ndarray) -> _Clock:
    """By least squares, with a skew between rising and falling edges. Those at the ends may be half steps."""
    basis = np.column_stack([np.ones(len(halves)), halves, edges.signs])
    fit = np.linalg.lstsq(basis[1:-1], edges.places[1:-1])[0]
    return _Clock(first_bit=fit[0], half_bit=fit[1], lates=(edges.places - basis @ fit)[1:-1])


def _keeps_time(clock: _Clock, half_bit: float) -> bool:
    """The clock may wander, as long as each edge comes a whole number of half-bits after the last."""
    misses = np.abs(np.diff(clock.lates)) / half_bit
    return not (misses.max() > _MOST_MISS or misses.mean() > _MOST_MEAN_MISS)


def _bits(edges: _Edges, halves: np.ndarray) -> list[int] | None:
    """A 1 falls in its middle. None if there are too few bits, or more than one lacks the edge there."""
    is_middle = halves % 2 == 1
    count = (halves[is_middle][-1] + 1) // 2 if is_middle.any() else 0
    if not SYNC_BITS <= count <= is_middle.sum() + 1:
        return None
    bits = np.zeros(count, int)
    bits[halves[is_middle] // 2] = edges.signs[is_middle] < 0
    # The return to the plain carrier at the end looks like one bit more.
    if count in (SHORT_BITS + 1, LONG_BITS + 1):
        bits = bits[:-1]
    return bits.tolist()
