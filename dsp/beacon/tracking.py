"""Follows the carrier and the bit clock through a burst whose bits are known.

Each bit has one positive and one negative half, so the mean of its two flat parts is the carrier's phase,
whatever the deviation does. The clock is followed edge by edge. Each of the two improves the other.
"""

import math

import numpy as np

from ..arrays import Complexes, Floats, Samples, phasor, smooth
from ..estimates import Estimate, regress, white_noise
from ..floors import nonzero
from ..resampler import interpolate
from .bit_timing import BIT_SYNC_BITS
from .edges import Outline

# Chosen: about five samples in the quickest edge that T.001 allows.
RATE_HZ = 96_000.0
SYNC_HALVES = 2 * BIT_SYNC_BITS
# Chosen: the middle of each half-bit that counts as flat. It is clear of edges twice as slow as is allowed.
_FLAT_SHARE = 0.4
# Derived: a sum is read between two samples, so its place must lie a little more than one from the end.
_END_MARGIN = 1.001

# Chosen: the power ramp is over by then. T.001 clause 2.3.2 allows it 5 ms.
_SETTLING_S = 0.008
# Chosen: the plain carrier's level is that of so many bits' lengths, and it is smoothed over so many.
_LEVEL_BITS, _FADE_SMOOTHING_BITS = 8, 5
# Tuned on `verdicts`: the carrier has faded below this share of its level, and is back above that one. Then
# it was broken rather than not yet on. A higher first share takes noise for a fade.
_FADED_SHARE, _RETURNED_SHARE = 0.3, 0.6
# Derived: the smoothing spreads a fade over this many bits, which are left out.
_FADE_REACH_BITS = _FADE_SMOOTHING_BITS - 1

# Chosen: the phase is unwrapped about a mean of this many flat parts, so that noise slips no turn.
_GUIDE_FLATS = 9
# Chosen: far below any real noise. It keeps C/N0 finite for a capture that has none.
_LEAST_BIT_NOISE_RAD = 1e-7
# Chosen: smoothing over 9 values leaves 0.27 of white noise. The phase or the clock is taken to wander if
# these shares are left, which are over twice that.
_WANDER_WIDTH, _LEAST_PHASE_WANDER, _LEAST_CLOCK_WANDER = 9, 0.6, 0.7
# Tuned on `meters:coverage`: the phase is smoothed over so many bits if it wanders, and so many if not.
# Fewer take noise into the deviations; more leave the wander in them.
_WANDERING_BITS, _STEADY_BITS = 7, 101

# Tuned on `meters:coverage`: how far either side of an edge its phase is averaged, in half-bits, round by
# round. A wide window finds an edge that is far off, and a narrow one has less noise.
_FIRST_WINDOWS, _LAST_WINDOW = (0.4, 0.3), 0.24
# Chosen: the size at an edge is a mean of this many flat parts, which follows a droop with little noise.
_SIZE_FLATS = 15
# Chosen: an edge within its window gives up to 1. Noise may add half as much again.
_MOST_EARLY_SHARE = 1.5
# Chosen: a wandering clock is smoothed over this many edges, which is about three bits.
_WANDERING_EDGES = 5
# Chosen: in bit/s. It keeps the uncertainty above zero for a capture with no noise.
_LEAST_RATE_UNCERTAINTY = 2e-4

# Chosen: a step is fitted to this many bits either side, doubling up to nearly a whole preamble.
_STEP_WIDTHS = (4, 8, 16, 32, 56)
# Tuned on `meters:coverage`: a step's uncertainty over its standard error, which is itself an estimate.
_STEP_COVERAGE = 2.2
# Tuned on `verdicts`: a wider fit that departs from a narrower one by this many of its uncertainties has met
# a bend close by. Higher takes the bend for asymmetry; lower stops at noisy narrow fits.
_MOST_DEPARTURE = 1.5


class Track:
    """A burst at RATE_HZ, with its carrier taken out. Times count from the first sample."""

    times_s: Floats
    turned: Complexes
    """The samples, with the carrier's phase taken out."""
    power: float

    levels: Floats
    """Of each half-bit: 1 or -1."""
    boundaries_s: Floats
    """Where each half-bit begins, and the last one ends."""
    half_s: float
    skew_s: float
    """How much later than its boundary a rising edge comes, and how much earlier a falling one."""
    edges: np.ndarray
    """The half-bit at which each whole edge lies."""
    edge_lates_s: Floats
    """How much later than a steady clock says each of them comes."""
    first_edge: Estimate
    """The time of the step from the plain carrier."""

    flats_s: Floats
    """The middle of each flat part: those of the plain carrier, and then one for each half-bit."""
    flat_levels: Floats
    """As `levels`, with 0 for the plain carrier."""
    flat_phases: Floats
    flat_sizes: Floats
    noise: float
    """Of the phase of one flat part."""
    swing: float
    """Half of the phase between the two deviations."""
    asymmetry: Estimate
    """How far the middle of the two deviations lies from the plain carrier."""

    bits_s: Floats
    """The middle of each bit, and of each bit's length of plain carrier."""
    bare: Floats
    """The carrier's phase there."""
    bit_noise: float
    """Of that phase."""
    lead_slips_s: list[float]
    """Where the plain carrier is broken."""

    def __init__(self, samples: Complexes, rate_hz: float, outline: Outline) -> None:
        self.outline = outline
        count = int(len(samples) * RATE_HZ / rate_hz)
        self._samples = interpolate(lambda start, stop: samples[start:stop], 0.0, rate_hz / RATE_HZ, count)
        self.times_s = np.arange(count) / RATE_HZ
        self._start_from(outline)
        self._lead_bits, self.lead_slips_s = self._count_lead_bits()
        for window_share in _FIRST_WINDOWS:
            self._follow_carrier()
            self._follow_clock(window_share)
        self._follow_clock(_LAST_WINDOW)

    @property
    def first_bit_s(self) -> float:
        return float(self.boundaries_s[0])

    @property
    def cn0(self) -> float:
        """In Hz. A phase that is averaged for a time T has the variance 1 / (2 T C/N0)."""
        return 1 / (2 * self.noise**2 * _FLAT_SHARE * self.half_s)

    def means(self, middles_s: Floats, width_s: float) -> Samples:
        """Of `turned`, over `width_s` about each of these times."""
        sums = self._sums_to(middles_s + width_s / 2) - self._sums_to(middles_s - width_s / 2)
        return sums / (width_s * RATE_HZ)

    def bit_rates(self) -> tuple[Estimate, Estimate]:
        """Of the whole message, and of its first 15 bits."""
        _, sync_half, _ = self._sync_clock()
        return _bit_rate(self._half), _bit_rate(sync_half)

    def _sums_to(self, times_s: Floats) -> Samples:
        places = np.clip(times_s * RATE_HZ + 0.5, 0, len(self._sums) - _END_MARGIN)
        whole = places.astype(int)
        return self._sums[whole] + (places - whole) * (self._sums[whole + 1] - self._sums[whole])

    def _turn(self, carrier: Floats) -> None:
        """Takes this phase, in radians, out of each sample."""
        self._carrier = carrier
        self.turned = self._samples * phasor(-carrier / (2 * np.pi))
        self._sums = np.concatenate([[0], np.cumsum(self.turned, dtype=complex)])

    def _start_from(self, outline: Outline) -> None:
        signs = 2.0 * np.array(outline.bits) - 1
        self.levels = np.column_stack([signs, -signs]).ravel()
        self.half_s = 0.5 / outline.bit_rate
        self.skew_s = 0.0
        self.boundaries_s = outline.first_bit_s + self.half_s * np.arange(len(self.levels) + 1)
        if outline.lates_s is not None:
            self.boundaries_s += outline.lates_s
        # The last bit may lie on the power ramp.
        self.edges = np.flatnonzero(np.diff(self.levels[:-1])) + 1
        since_s = self.times_s - outline.first_bit_s
        self._turn(2 * np.pi * since_s * (outline.offset_hz + outline.drift_hz_s * since_s / 2))

    def _count_lead_bits(self) -> tuple[int, list[float]]:
        """How many bits' lengths of plain carrier there are, and where it is broken.

        A decoder only assumes the preamble. Half a turn of the phase looks like a brief fade.
        """
        most = max(int((self.first_bit_s - self.outline.start_s - _SETTLING_S) / (2 * self.half_s)), 0)
        if most < _LEVEL_BITS:
            return most, []
        # These run backwards from the first bit.
        means = self.means(self.first_bit_s - (2 * np.arange(most) + 1) * self.half_s, 2 * self.half_s)
        sizes = np.abs(smooth(means, _FADE_SMOOTHING_BITS))
        level = np.median(sizes[:_LEVEL_BITS])
        faded = np.flatnonzero(sizes < _FADED_SHARE * level)
        if not len(faded):
            return most, []
        is_break = np.median(np.abs(means[faded[0] :][:_LEVEL_BITS])) > _RETURNED_SHARE * level
        breaks_s = [self.first_bit_s - 2 * faded[0] * self.half_s] if is_break else []
        return max(int(faded[0]) - _FADE_REACH_BITS, 0), breaks_s

    def _follow_carrier(self) -> None:
        self._place_flats()
        flats = self.means(self.flats_s, _FLAT_SHARE * self.half_s)
        self.swing = _swing(flats[2 * self._lead_bits :], self.levels[:-2])
        phases = _unwrapped(flats, self.swing, self.flat_levels) + self._carrier_at_flats()
        self._find_bare_carrier(phases)
        self._turn(self._smoothed_carrier())
        self.flat_phases = phases - self._carrier_at_flats()
        self.flat_sizes = np.abs(flats)
        # Noise adds twice the phase's variance to a squared size.
        self.power = nonzero(float(np.mean(self.flat_sizes**2)) / (1 + 2 * min(self.noise, 1) ** 2))

    def _place_flats(self) -> None:
        """The last bit is left out."""
        lead = 2 * self._lead_bits
        plain_s = self.first_bit_s - (np.arange(lead)[::-1] + 0.5) * self.half_s
        middles_s = (self.boundaries_s[:-3] + self.boundaries_s[1:-2]) / 2
        self.flats_s = np.concatenate([plain_s, middles_s])
        self.flat_levels = np.concatenate([np.zeros(lead), self.levels[:-2]])

    def _carrier_at_flats(self) -> Floats:
        return np.interp(self.flats_s, self.times_s, self._carrier)

    def _find_bare_carrier(self, flat_phases: Floats) -> None:
        self.bits_s = self.flats_s.reshape(-1, 2).mean(axis=1)
        middles = flat_phases.reshape(-1, 2).mean(axis=1)
        self.bit_noise = white_noise(middles) + _LEAST_BIT_NOISE_RAD
        self.noise = math.sqrt(2) * self.bit_noise
        self.asymmetry = _step_at(middles, self._lead_bits, self.bit_noise)
        self.bare = middles - self.asymmetry.value * (self.flat_levels[::2] != 0)

    def _smoothed_carrier(self) -> Floats:
        """Its phase at each sample: a parabola, and as much of the rest as is not noise."""
        since_s = self.bits_s - self.first_bit_s
        trend = np.polyfit(since_s, self.bare, 2)
        rest = self.bare - np.polyval(trend, since_s)
        wanders = np.std(smooth(rest, _WANDER_WIDTH)) > _LEAST_PHASE_WANDER * self.bit_noise
        rest = _smooth_to_the_ends(rest, _WANDERING_BITS) if wanders else smooth(rest, _STEADY_BITS)
        return np.polyval(trend, self.times_s - self.first_bit_s) + np.interp(self.times_s, self.bits_s, rest)

    def _follow_clock(self, window_share: float) -> None:
        self._edges_s = self._time_edges(window_share * self.half_s)
        (first, self._half, skew), self.edge_lates_s = regress(self._clock_basis(), self._edges_s)
        self.half_s, self.skew_s = self._half.value, skew.value
        places = np.arange(len(self.levels) + 1)
        self.boundaries_s = first.value + self.half_s * places
        lates_s = self.edge_lates_s
        if np.std(smooth(lates_s, _WANDER_WIDTH)) > _LEAST_CLOCK_WANDER * white_noise(lates_s):
            self.boundaries_s += np.interp(places, self.edges, _smooth_to_the_ends(lates_s, _WANDERING_EDGES))
            # With a clock that wanders, only the first bits say where the message began.
            first, _, skew = self._sync_clock()
            self.boundaries_s[0] = first.value
        self.first_edge = first.scaled(1, self.levels[0] * skew.value)

    def _time_edges(self, window_s: float) -> Floats:
        """The mean phase within `window_s` of where an edge is expected shows how early it came."""
        signs = self.levels[self.edges]
        expected_s = self.boundaries_s[self.edges] + signs * self.skew_s
        means = np.imag(self.means(expected_s, 2 * window_s) * np.exp(-1j * self.asymmetry.value))
        sizes = np.interp(expected_s, self.flats_s, smooth(self.flat_sizes, _SIZE_FLATS))
        shares = np.clip(means / nonzero(sizes * math.sin(self.swing)), -_MOST_EARLY_SHARE, _MOST_EARLY_SHARE)
        return expected_s - signs * window_s * shares

    def _clock_basis(self) -> Samples:
        """Its factors are the first bit's time, a half-bit's length, and the skew."""
        return np.column_stack([np.ones(len(self.edges)), self.edges, self.levels[self.edges]])

    def _sync_clock(self) -> list[Estimate]:
        early = self.edges <= SYNC_HALVES
        return regress(self._clock_basis()[early], self._edges_s[early])[0]


def _bit_rate(half_s: Estimate) -> Estimate:
    rate = Estimate(0.5 / half_s.value, 0.5 * half_s.uncertainty / half_s.value**2)
    return rate.widened(_LEAST_RATE_UNCERTAINTY)


def _swing(flats: Complexes, levels: Floats) -> float:
    """Half of the mean turn from the negative half of a bit to its positive one."""
    turns = flats[::2] * flats[1::2].conj()
    total = np.where(levels[::2] > 0, turns, turns.conj()).sum()
    return float(np.angle(total)) % (2 * np.pi) / 2


def _unwrapped(flats: Complexes, swing: float, levels: Floats) -> Floats:
    """The phases of the flat parts, with no jump of a whole turn."""
    stripped = flats * np.exp(-1j * swing * levels)
    guide = np.unwrap(np.angle(smooth(stripped, _GUIDE_FLATS)))
    return guide + np.angle(stripped * np.exp(-1j * guide)) + swing * levels


def _smooth_to_the_ends(values: Floats, width: int) -> Floats:
    """A trend goes on at the ends, where a plain mean would flatten it."""
    return smooth(np.pad(values, width, "reflect", reflect_type="odd"), width)[width:-width]


def _step_at(values: Floats, place: int, noise: float) -> Estimate:
    """The step between two lines, through as many values as gives the least false step everywhere else."""
    best = Estimate(0.0, 1.0)
    for width in _STEP_WIDTHS:
        if width > min(place, len(values) - place):
            break
        step = _fit_step(values, place, width, noise)
        if abs(step.value - best.value) > _MOST_DEPARTURE * best.uncertainty:
            break
        best = min(best, step, key=lambda estimate: estimate.uncertainty)
    return best


def _fit_step(values: Floats, place: int, width: int, noise: float) -> Estimate:
    """Through `width` values either side. Its error is at least what the same fit finds at other places."""
    along = np.arange(-width, width) + 0.5
    weights = np.linalg.pinv(np.column_stack([along > 0, np.ones(2 * width), along]))[0]
    steps = np.correlate(values, weights)
    elsewhere = steps[np.abs(np.arange(len(steps)) + width - place) >= width]
    error = noise * math.sqrt(weights @ weights)
    if len(elsewhere):
        error = max(error, math.sqrt(float(np.mean(elsewhere**2))))
    return Estimate(steps[place - width], _STEP_COVERAGE * error)
