"""Fits the two tones and the bit clock to a call whose bits are known.

The phase is read in the middle of each bit. What it gains between two like bits shows their tone's frequency,
and what it gains across a change of tone shows how late that edge came. Each round refines both.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Samples, block_means, smooth
from ..estimates import Estimate, mean_of, regress, white_noise
from .metrology import level_change_db
from .modulator import Keying

# Chosen: the fit starts from the receiver's clock, and so has little way to go.
_ROUNDS = 3
# Chosen: a bit's phase is the mean over its middle half, where the filters have settled. In bits.
_MIDDLE_BITS = np.linspace(-0.25, 0.25, 9)
# Chosen: an edge's contrast is taken over one whole bit about it. In bits.
_ACROSS_EDGE_BITS = np.linspace(-0.5, 0.5, 25)
# Chosen: with fewer pairs of bits deep inside a run than this, all pairs of like bits are used.
_LEAST_INNER_PAIRS = 8
# Tuned on `meters:coverage`: a tone's own error as a share of the shift, when read deep inside runs. With
# less, the truth falls outside the uncertainty too often.
_INNER_ERROR_SHARE = 2e-4
# Tuned on `verdicts`: the same when the ends of runs count too, into which filters ring.
_OUTER_ERROR_SHARE = 4e-3
# Tuned on `meters:coverage`: the same for a tone's size, as a share of it.
_SIZE_ERROR_SHARE = 0.004
# Chosen: the phase is continuous if its gains at the edges agree this well, from 0 to 1.
_LEAST_CONTINUITY = 0.5
# Chosen: the edges' lateness is averaged in so many stretches, to show a jump of the clock.
_STRETCHES = 8
# Derived: noise alone seldom spreads eight means over more than so many standard deviations.
_NOISE_SPREAD = 4
# Derived: a jump of d in the middle of n bits tilts a straight fit by 1.5 d / n. This is twice that.
_JUMP_TILT = 3
# Chosen: the trend of the level is taken over about twice this, in which every pattern of bits occurs.
_TREND_BITS = 40
# Chosen: the level is followed in steps of so many bits.
_LEVEL_STEP_BITS = 8


class _Clock(NamedTuple):
    first_s: float
    bit_s: float


def measure_call(
    tones: Complexes, rate_hz: float, keying: Keying, bits: Floats, first_s: float, bit_rate: float
) -> dict[str, Estimate]:
    """`bit_rate`, `level_change`, and each tone's frequency and size (`tone_b`, `size_b` and so on)."""
    clock = _Clock(first_s, 1 / bit_rate)
    tones_hz = keying.shift_hz * (0.5 - bits)
    values: dict[str, Estimate] = {}
    for _ in range(_ROUNDS):
        middles = _middles(tones, rate_hz, tones_hz, clock)
        gains = _unexplained_gains(middles, tones_hz, clock)
        for bit, name in enumerate("by"):
            values[f"tone_{name}"] = _frequency(gains, bits == bit, tones_hz, clock, keying)
            values[f"size_{name}"] = _size(middles, bits == bit)
        tones_hz = np.where(bits, values["tone_y"].value, values["tone_b"].value)
        edges = _edges(tones, rate_hz, keying, bits, tones_hz, gains, clock)
        clock, values["bit_rate"] = _refitted(clock, edges, len(bits))
        values["level_change"] = _level_change(np.abs(middles), bits)
    return values


def _middles(tones: Complexes, rate_hz: float, tones_hz: Floats, clock: _Clock) -> Complexes:
    """The size and the phase in the middle of each bit."""
    offsets_s = _MIDDLE_BITS * clock.bit_s
    times_s = clock.first_s + (np.arange(len(tones_hz))[:, None] + 0.5) * clock.bit_s + offsets_s
    rows = np.interp(times_s * rate_hz, np.arange(len(tones)), tones)
    return (rows * np.exp(-2j * np.pi * tones_hz[:, None] * offsets_s)).mean(axis=1)


def _unexplained_gains(middles: Complexes, tones_hz: Floats, clock: _Clock) -> Floats:
    """What each bit's phase gained over the one before, beyond what the present tones and clock give."""
    explained = np.exp(-1j * np.pi * (tones_hz[1:] + tones_hz[:-1]) * clock.bit_s)
    return np.angle(middles[1:] * middles[:-1].conj() * explained)


def _frequency(gains: Floats, is_tone: Samples, tones_hz: Floats, clock: _Clock, keying: Keying) -> Estimate:
    pairs = is_tone[1:] & is_tone[:-1]
    # Filters ring into the first and last bit of a run.
    inner = pairs & np.roll(pairs, 1) & np.roll(pairs, -1)
    is_ample = inner.sum() >= _LEAST_INNER_PAIRS
    errors_hz = gains[inner if is_ample else pairs] / (2 * np.pi * clock.bit_s)
    tone = mean_of(errors_hz).scaled(1, tones_hz[is_tone][0])
    return tone.widened((_INNER_ERROR_SHARE if is_ample else _OUTER_ERROR_SHARE) * keying.shift_hz)


def _size(middles: Complexes, is_tone: Samples) -> Estimate:
    """From the bits that have the same tone on either side."""
    sizes = np.abs(middles[1:-1][is_tone[:-2] & is_tone[1:-1] & is_tone[2:]])
    return mean_of(sizes).widened(_SIZE_ERROR_SHARE * sizes.mean())


class _Edges(NamedTuple):
    """The changes of tone."""

    numbers: Samples
    """Of the bit that each one starts."""
    signs: Floats
    """+1 where the frequency falls, and -1 where it rises."""
    lates_s: Floats
    """How much later each came than the present clock says."""


def _edges(
    tones: Complexes,
    rate_hz: float,
    keying: Keying,
    bits: Floats,
    tones_hz: Floats,
    gains: Floats,
    clock: _Clock,
) -> _Edges:
    before = np.flatnonzero(np.diff(bits))
    numbers = before + 1
    falls_hz = tones_hz[before] - tones_hz[numbers]
    signs = np.sign(falls_hz)
    if abs(np.exp(1j * gains[before]).mean()) < _LEAST_CONTINUITY:
        edges_s = clock.first_s + numbers * clock.bit_s
        return _Edges(
            numbers, signs, _lates_by_contrast(tones, rate_hz, keying, edges_s, clock.bit_s) * signs
        )
    return _Edges(numbers, signs, gains[before] / (2 * np.pi * falls_hz))


def _lates_by_contrast(
    tones: Complexes, rate_hz: float, keying: Keying, edges_s: Floats, bit_s: float
) -> Floats:
    """For a transmitter whose phase jumps: how much more of B than of Y lies across each edge."""
    offsets_s = _ACROSS_EDGE_BITS * bit_s
    rows = np.interp((edges_s[:, None] + offsets_s) * rate_hz, np.arange(len(tones)), tones)
    b, y = (
        np.abs((rows * np.exp(-1j * np.pi * sign * keying.shift_hz * offsets_s)).mean(axis=1))
        for sign in (1, -1)
    )
    return (b - y) / (b + y) * bit_s / 2


def _refitted(clock: _Clock, edges: _Edges, bit_count: int) -> tuple[_Clock, Estimate]:
    """A straight line through the edges' lateness gives a better clock, and the bit rate."""
    # The third column takes up a delay that differs between rising and falling edges.
    basis = np.column_stack([np.ones(len(edges.numbers)), edges.numbers, edges.signs])
    (first, period, _), rest_s = regress(basis, edges.lates_s)
    bit_s = clock.bit_s + period.value
    error_s = math.hypot(period.uncertainty, _JUMP_TILT * _jump_s(rest_s) / bit_count)
    return _Clock(clock.first_s + first.value, bit_s), Estimate(1 / bit_s, error_s / bit_s**2)


def _jump_s(rest_s: Floats) -> float:
    """A jump of the clock, as from lost samples, shows in the means of long stretches."""
    spread_s = np.ptp(block_means(rest_s, max(len(rest_s) // _STRETCHES, 1)))
    by_noise_s = _NOISE_SPREAD * white_noise(rest_s) / math.sqrt(len(rest_s) / _STRETCHES)
    return max(spread_s - by_noise_s, 0)


def _level_change(sizes: Floats, bits: Floats) -> Estimate:
    """Each bit against the usual size of those with the same neighbours, which filters treat alike."""
    patterns = np.convolve(bits, [1, 2, 4], "valid").astype(int)
    # Without the trend, as some patterns come more often at one end of a call.
    level_free = (sizes / smooth(sizes, _TREND_BITS))[1:-1]
    usual = np.bincount(patterns, level_free) / np.maximum(np.bincount(patterns), 1)
    return level_change_db(block_means(sizes[1:-1] / usual[patterns], _LEVEL_STEP_BITS))
