"""Reads a strong burst from its phase edges, with no use of the sync pattern or of any nominal value."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats, power_of, runs, smooth
from .bit_timing import LONG_BITS, SHORT_BITS

_LEAST_EDGES = 40
# A burst ends where its power falls below this share: lower in a clean capture, to follow one that droops.
_ON_SHARES = (0.03, 0.3)
_MOST_OVER_LEVEL = 6.0
# The most by which a gap between edges may miss a whole number of half-bits, in half-bits.
_MOST_MISS = 0.35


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
    power = smooth(power_of(samples), round(0.002 * rate_hz))
    near = power[max(round((near_s - 0.2) * rate_hz), 0) : round((near_s + 0.1) * rate_hz)]
    if not len(near):
        return None
    level, top = (
        np.quantile(near, 0.8),
        max(round((near_s - 0.2) * rate_hz), 0) + int(np.argsort(near)[int(0.8 * len(near))]),
    )
    threshold = np.clip(
        2 * np.sqrt(level * np.quantile(power, 0.05)), *(level * share for share in _ON_SHARES)
    )
    span = next((span for span in runs(power > threshold) if span[0] <= top < span[1]), None)
    if span is None:
        return None
    inside, ends = power[span[0] : span[1]], round(0.03 * rate_hz)
    # This is only the floor, such as DC, on which something stronger stands.
    if np.quantile(inside, 0.85) > _MOST_OVER_LEVEL * level:
        return None
    first, last = (
        int(np.argmax(part > _ON_SHARES[1] * part[:ends].max())) for part in (inside, inside[::-1])
    )
    return span[0] + first, span[1] - last


def read_edges(samples: Complexes, rate_hz: float, span: tuple[int, int]) -> Outline | None:
    """None unless the edges are those of a biphase code. The carrier must lie near 0 Hz."""
    margin, lag = round(0.002 * rate_hz), max(round(0.0005 * rate_hz), 1)
    start, stop = span[0] + margin, span[1]
    if stop - start < 0.08 * rate_hz:
        return None
    phase = smooth(np.unwrap(np.angle(samples[start:stop]).astype(float)), max(lag // 2, 1))
    steps = phase[lag:] - phase[:-lag]
    steps -= steps.mean()
    size = np.quantile(np.abs(steps), 0.95)
    found = sorted((a, b, sign) for sign in (1, -1) for a, b in runs(sign * steps > 0.55 * size))
    if len(found) < _LEAST_EDGES:
        return None
    places = np.array([a + np.arange(b - a) @ steps[a:b] / steps[a:b].sum() for a, b, _ in found]) + lag / 2
    signs = np.array([sign for _, _, sign in found])
    # What comes long before the rest belongs to the power ramp.
    gaps = np.diff(places)
    late = np.flatnonzero(gaps[:10] > 6 * np.median(gaps))
    first = late[-1] + 1 if len(late) else 0
    places, signs = places[first:], signs[first:]
    # A rising and a falling edge together are free of any asymmetry.
    pairs = places[2:] - places[:-2]
    half = np.median(pairs[pairs < 1.2 * np.quantile(pairs, 0.1)]) / 2
    halves = 1 + np.concatenate([[0], np.cumsum(np.maximum(np.rint(np.diff(places) / half), 1))]).astype(int)
    # The step from the plain carrier is half as large, and may or may not have been seen.
    if np.mean(halves % 2) < 0.5 or (
        abs(steps[int(places[0] - lag / 2)]) < 0.75 * size and np.mean(halves[-40:] % 2) <= 0.5
    ):
        halves -= 1
    basis = np.column_stack([np.ones(len(places)), halves, signs])
    fit = np.linalg.lstsq(basis[1:-1], places[1:-1])[0]
    is_middle = halves % 2 == 1
    count = (halves[is_middle][-1] + 1) // 2 if is_middle.any() else 0
    # The clock may wander, as long as each edge comes a whole number of half-bits after the last.
    lates = (places - basis @ fit)[1:-1]
    misses = np.abs(np.diff(lates)) / half
    if misses.max() > _MOST_MISS or misses.mean() > 0.12 or not 24 <= count <= is_middle.sum() + 1:
        return None
    bits = np.zeros(count, int)
    bits[halves[is_middle] // 2] = signs[is_middle] < 0
    # The return to the plain carrier at the end looks like one bit more.
    bits = bits[:-1] if count in (SHORT_BITS + 1, LONG_BITS + 1) else bits
    # Biphase has no mean, so whole bits show the carrier.
    carrier = np.polyfit((np.arange(len(phase) - margin) - fit[0]) / rate_hz, phase[:-margin], 2) / (
        2 * np.pi
    )
    times_s = ((start + fit[0]) / rate_hz, span[0] / rate_hz, span[1] / rate_hz)
    lates_s = np.interp(np.arange(2 * len(bits) + 1), halves[1:-1], smooth(lates, 3)) / rate_hz
    return Outline(
        bits.tolist(), times_s[0], rate_hz / (2 * fit[1]), carrier[1], 2 * carrier[0], *times_s[1:], lates_s
    )
