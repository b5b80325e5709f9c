"""Follows the carrier and the bit clock through a burst whose bits are known.

Each bit has one positive and one negative half, so the mean of its two flat parts is the carrier's phase,
whatever the deviation does. The clock is followed edge by edge.
"""

import math

import numpy as np

from ..arrays import Complexes, Floats, Samples, phasor, smooth
from ..diagnosis.steps import find_clicks, find_steps
from ..estimates import Estimate, regress, sliding_means, white_noise
from ..resampler import interpolate
from .edges import Outline

RATE_HZ = 96_000.0
SYNC_HALVES = 30
_FLAT_SHARE = 0.4
# The power ramp is over by then.
_SETTLING_S = 0.008
# Breaks smaller than these bear on no result.
_LEAST_SLIP_RAD, _LEAST_SLIP_S, _LEAST_CLICK = 0.015, 6e-6, 0.08
_LASTING_HALVES = 12
# In the last bit, the uncertainty that a deviation may have.
_LEAST_LATE_SLIP_RAD = 0.04
# Before the carrier is followed bit by bit, only a jump that no settling makes is a break.
_EARLY_S, _EARLY_STEP_S, _LEAST_EARLY_SLIP_RAD = (0.004, 0.03), 0.5e-3, 0.2


class Track:
    """Times count from the first sample."""

    def __init__(self, samples: Complexes, rate_hz: float, outline: Outline) -> None:
        count = int(len(samples) * RATE_HZ / rate_hz)
        self._samples = interpolate(lambda start, stop: samples[start:stop], 0.0, rate_hz / RATE_HZ, count)
        self.times_s, self.outline = np.arange(count) / RATE_HZ, outline
        signs = 2.0 * np.array(outline.bits) - 1
        self.levels = np.column_stack([signs, -signs]).ravel()
        self.half_s, self.skew_s = 0.5 / outline.bit_rate, 0.0
        self.boundaries_s = outline.first_bit_s + self.half_s * np.arange(len(self.levels) + 1)
        if outline.lates_s is not None:
            self.boundaries_s += outline.lates_s
        # The last bit may lie on the power ramp.
        self.edges = np.flatnonzero(np.diff(self.levels[:-1])) + 1
        """The half-bit at which each whole edge lies."""
        since_s = self.times_s - outline.first_bit_s
        self._turn(2 * np.pi * since_s * (outline.offset_hz + outline.drift_hz_s * since_s / 2))
        self._lead_bits, self._lead_slips_s = self._count_lead_bits()
        for window_share in (0.4, 0.3):
            self._follow_carrier()
            self._follow_clock(window_share)
        self._follow_clock(0.24)

    @property
    def first_bit_s(self) -> float:
        return float(self.boundaries_s[0])

    @property
    def cn0(self) -> float:
        return 1 / (2 * self.noise**2 * _FLAT_SHARE * self.half_s)

    def _turn(self, carrier: Floats) -> None:
        self._carrier = carrier
        self.turned = self._samples * phasor(-carrier / (2 * np.pi))
        self._sums = np.concatenate([[0], np.cumsum(self.turned, dtype=complex)])

    def _means(self, middles_s: Floats, width_s: float) -> Samples:
        ends = []
        for side in (1, -1):
            places = np.clip((middles_s + side * width_s / 2) * RATE_HZ + 0.5, 0, len(self._sums) - 1.001)
            whole = places.astype(int)
            ends.append(self._sums[whole] + (places - whole) * (self._sums[whole + 1] - self._sums[whole]))
        return (ends[0] - ends[1]) / (width_s * RATE_HZ)

    def _count_lead_bits(self) -> tuple[int, list[float]]:
        """How many bits' lengths of plain carrier there are, and where it is broken.

        A decoder only assumes the preamble. Half a turn of the phase looks like a brief fade.
        """
        most = max(int((self.first_bit_s - self.outline.start_s - _SETTLING_S) / (2 * self.half_s)), 0)
        if most < 8:
            return most, []
        means = self._means(self.first_bit_s - (2 * np.arange(most) + 1) * self.half_s, 2 * self.half_s)
        sizes = np.abs(smooth(means, 5))
        faded = np.flatnonzero(sizes < 0.3 * np.median(sizes[:8]))
        if not len(faded):
            return most, []
        beyond = np.abs(means[faded[0] :][:8])
        is_break = np.median(beyond) > 0.6 * np.median(sizes[:8])
        return max(int(faded[0]) - 4, 0), [self.first_bit_s - 2 * faded[0] * self.half_s] if is_break else []

    def _follow_carrier(self) -> None:
        lead = 2 * self._lead_bits
        self.flat_levels = levels = np.concatenate([np.zeros(lead), self.levels[:-2]])
        middles_s = (self.boundaries_s[:-3] + self.boundaries_s[1:-2]) / 2
        self.flats_s = np.concatenate(
            [self.first_bit_s - (np.arange(lead)[::-1] + 0.5) * self.half_s, middles_s]
        )
        flats = self._means(self.flats_s, _FLAT_SHARE * self.half_s)
        turns = flats[lead::2] * flats[lead + 1 :: 2].conj()
        self.swing = (
            float(np.angle(np.where(levels[lead::2] > 0, turns, turns.conj()).sum())) % (2 * np.pi) / 2
        )
        stripped = flats * np.exp(-1j * self.swing * levels)
        guide = np.unwrap(np.angle(smooth(stripped, 9)))
        phases = guide + np.angle(stripped * np.exp(-1j * guide)) + self.swing * levels
        phases += np.interp(self.flats_s, self.times_s, self._carrier)

        self.bits_s, middles = (pairs.reshape(-1, 2).mean(axis=1) for pairs in (self.flats_s, phases))
        self._bit_noise = white_noise(middles) + 1e-7
        self.noise = math.sqrt(2) * self._bit_noise
        """Of the phase of one flat part."""
        self.asymmetry = _step_at(middles, self._lead_bits, self._bit_noise)
        """How far the middle of the two deviations lies from the plain carrier."""
        self.bare = middles - self.asymmetry.value * (levels[::2] != 0)
        """The carrier's phase at each bit."""
        trend = np.polyfit(self.bits_s - self.first_bit_s, self.bare, 2)
        rest = self.bare - np.polyval(trend, self.bits_s - self.first_bit_s)
        wanders = np.std(smooth(rest, 9)) > 0.6 * self._bit_noise
        rest = _smooth_to_the_ends(rest, 7) if wanders else smooth(rest, 101)
        self._turn(
            np.polyval(trend, self.times_s - self.first_bit_s) + np.interp(self.times_s, self.bits_s, rest)
        )
        self.flat_phases = phases - np.interp(self.flats_s, self.times_s, self._carrier)
        self.flat_sizes = np.abs(flats)
        self.power = float(np.mean(self.flat_sizes**2)) / (1 + 2 * min(self.noise, 1) ** 2) + 1e-30

    def _follow_clock(self, window_share: float) -> None:
        """The mean phase across an edge shows how early it came."""
        signs, window_s = self.levels[self.edges], window_share * self.half_s
        expected_s = self.boundaries_s[self.edges] + signs * self.skew_s
        means = np.imag(self._means(expected_s, 2 * window_s) * np.exp(-1j * self.asymmetry.value))
        sizes = np.interp(expected_s, self.flats_s, smooth(self.flat_sizes, 15))
        shares = np.clip(means / (sizes * math.sin(self.swing) + 1e-20), -1.5, 1.5)
        self._edges_s = expected_s - signs * window_s * shares
        (first, self._half, skew), self._lates_s = regress(self._clock_basis(), self._edges_s)
        self.half_s, self.skew_s = self._half.value, skew.value
        places = np.arange(len(self.levels) + 1)
        self.boundaries_s = first.value + self.half_s * places
        self.first_edge = first.scaled(1, self.levels[0] * self.skew_s)
        if np.std(smooth(self._lates_s, 9)) > 0.7 * white_noise(self._lates_s):
            self.boundaries_s += np.interp(places, self.edges, _smooth_to_the_ends(self._lates_s, 5))
            first, _, skew = self._sync_clock()
            self.boundaries_s[0], self.first_edge = first.value, first.scaled(1, self.levels[0] * skew.value)

    def _clock_basis(self) -> Samples:
        return np.column_stack([np.ones(len(self.edges)), self.edges, self.levels[self.edges]])

    def _sync_clock(self) -> list[Estimate]:
        early = self.edges <= SYNC_HALVES
        return regress(self._clock_basis()[early], self._edges_s[early])[0]

    def bit_rates(self) -> tuple[Estimate, Estimate]:
        """Of the whole message, and of its first 15 bits."""
        whole, first = (
            Estimate(0.5 / half.value, 0.5 * half.uncertainty / half.value**2).widened(2e-4)
            for half in (self._half, self._sync_clock()[1])
        )
        return whole, first

    def slips_s(self) -> list[float]:
        """Where the phase or the clock jumps."""
        on = slice(
            *(round(time_s * RATE_HZ) for time_s in (self.outline.start_s + 0.003, self.boundaries_s[-3]))
        )
        clicks_s = [self.times_s[on][click] for click in find_clicks(self.turned[on], _LEAST_CLICK)]
        turns_s = self.bits_s[find_steps(self.bare, _LEAST_SLIP_RAD)]
        return sorted(
            [
                *clicks_s,
                *turns_s,
                *self._clock_slips_s(),
                *self._early_slips_s(),
                *self._late_slips_s(),
                *self._lead_slips_s,
            ]
        )

    def _clock_slips_s(self) -> Floats:
        # A rising and a falling edge together are free of any skew.
        places, lates_s = sliding_means(self.edges.astype(float), 2), sliding_means(self._lates_s, 2)
        grid = np.arange(math.ceil(places[0]), int(places[-1]) + 1)
        lates_s = np.interp(grid, places, lates_s)
        # Neighbours share their noise, so that a wiggle can pass for a step until more of them are heard.
        steps = [
            at for at in find_steps(lates_s, _LEAST_SLIP_S) if _lasting_step(lates_s, at) > _LEAST_SLIP_S
        ]
        return self.boundaries_s[grid[steps]]

    def _late_slips_s(self) -> Floats:
        """A jump into the last bit has nothing after it by which to be seen as a step."""
        bend = abs(self.bare[-1] - 2 * self.bare[-2] + self.bare[-3])
        is_jump = bend > max(_LEAST_LATE_SLIP_RAD, 6 * math.sqrt(6) * self._bit_noise)
        return self.bits_s[-1:] if is_jump else self.bits_s[:0]

    def _early_slips_s(self) -> Floats:
        first_s, last_s = (self.outline.start_s + since_s for since_s in _EARLY_S)
        middles_s = np.arange(first_s, min(last_s, self.first_bit_s - self.half_s), _EARLY_STEP_S)
        phases = np.unwrap(np.angle(self._means(middles_s, _EARLY_STEP_S)))
        return middles_s[find_steps(phases, _LEAST_EARLY_SLIP_RAD)]

    def frequency(self, start_s: float, stop_s: float, slips_s: list[float]) -> Estimate | None:
        """The phase may take any value after a slip. What else the carrier does is the thing measured."""
        inside = (self.bits_s >= start_s) & (self.bits_s <= stop_s)
        for slip_s in slips_s:
            inside &= np.abs(self.bits_s - slip_s) > 3 * self.half_s
        times_s, phases = self.bits_s[inside], self.bare[inside]
        if len(times_s) < 8:
            return None
        pieces = np.searchsorted(slips_s, times_s)
        for piece in np.unique(pieces):
            times_s[pieces == piece] -= times_s[pieces == piece].mean()
        spread = float(times_s @ times_s) + 1e-12
        return Estimate(times_s @ phases / spread, 2 * self._bit_noise / math.sqrt(spread)).scaled(
            0.5 / np.pi
        )


def _lasting_step(values: Floats, place: int) -> float:
    """The size of a step between the usual values on either side. It is infinite too near an end to tell."""
    if not _LASTING_HALVES <= place < len(values) - _LASTING_HALVES:
        return math.inf
    before, after = values[place - _LASTING_HALVES : place], values[place : place + _LASTING_HALVES]
    return abs(float(np.median(after) - np.median(before)))


def _smooth_to_the_ends(values: Floats, width: int) -> Floats:
    """A trend goes on at the ends, where a plain mean would flatten it."""
    return smooth(np.pad(values, width, "reflect", reflect_type="odd"), width)[width:-width]


def _step_at(values: Floats, place: int, noise: float) -> Estimate:
    """The step between two lines, through as many values as gives the least false step everywhere else."""
    best = Estimate(0.0, 1.0)
    for width in (4, 8, 16, 32, 56):
        if width > min(place, len(values) - place):
            break
        along = np.arange(-width, width) + 0.5
        weights = np.linalg.pinv(np.column_stack([along > 0, np.ones(2 * width), along]))[0]
        steps = np.correlate(values, weights)
        elsewhere = steps[np.abs(np.arange(len(steps)) + width - place) >= width]
        error = noise * math.sqrt(weights @ weights)
        if len(elsewhere):
            error = max(error, math.sqrt(float(np.mean(elsewhere**2))))
        step = Estimate(steps[place - width], 2.2 * error)
        # A wider fit that departs from a narrower one has met a bend close by.
        if abs(step.value - best.value) > 1.5 * best.uncertainty:
            break
        best = min(best, step, key=lambda estimate: estimate.uncertainty)
    return best
