"""The bit clock, and its fit to the output of a filter matched to one bit.

IQ and audio share this: both reduce a burst to a real signal m[n] that reads +a at the middle of
a 1 and -a at the middle of a 0. The best clock gives the greatest sum of m at the middles of the bits, each
with its known sign in the sync, and with its own sign after it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import fast_kernel

# T.001: the lengths of the two kinds of message.
SHORT_BITS, LONG_BITS = 112, 144
# T.001: a message begins with fifteen ones, which are the bit sync, and nine bits of frame sync.
BIT_SYNC_BITS, SYNC_BITS = 15, 24
# T.001: bit 16 is a zero in both patterns of frame sync. A self-test inverts the eight bits after it.
FIXED_SYNC_BITS = 16
# T.001: the normal pattern, with +1 for a one.
SYNC_SIGNS = np.array([1] * BIT_SYNC_BITS + [-1] + [-1, -1, 1, -1, 1, 1, 1, 1], np.float32)

# A change of period turns the clock about the middle of the sync, whose time is known best.
_PIVOT_BIT = SYNC_BITS // 2
# Chosen: a bit counts as inside the samples if no more than a fifth of it is missing. This is that fifth, and
# the half of a bit that follows its middle.
_END_ALLOWANCE_BITS = 0.7
# Derived: a place is read between two samples, so it must lie a little more than one from the end.
_END_MARGIN = 1.001


class _Grid(NamedTuple):
    """The clocks that a fit tries: so many steps, out to this far either side."""

    reach_bits: float
    time_steps: int
    period_share: float
    period_steps: int


# Tuned on `sensitivity:beacon`: it must reach as far as 24 noisy bits can be wrong, in steps fine enough
# that bit 112 is still read near its middle. More steps cost time.
_COARSE = _Grid(reach_bits=0.24, time_steps=7, period_share=0.03, period_steps=61)
# Derived: it spans about one coarse step either way, in steps a tenth or so as large.
_FINE = _Grid(reach_bits=0.06, time_steps=13, period_share=0.001, period_steps=21)


@dataclass(frozen=True)
class BitClock:
    """Where the bits of a burst lie."""

    first: float
    """The sample at the middle of bit 1."""
    period: float
    """Samples a bit."""
    polarity: float = 1.0
    """-1 if the signal is inverted."""
    first_heard: int = 0
    """How many bits of the bit sync were not looked for."""

    @property
    def start(self) -> float:
        """The sample at which bit 1 begins."""
        return self.first - self.period / 2

    def middles(self, count: int) -> Floats:
        return self.first + self.period * np.arange(count)

    def bits_within(self, sample_count: int, most: int = LONG_BITS) -> int:
        """How many bits lie, all but a sliver, inside the samples."""
        return min(int((sample_count - self.first) / self.period + _END_ALLOWANCE_BITS), most)

    def read(self, matched: Floats, count: int) -> Floats:
        """The values of the first `count` bits, positive for a 1."""
        places = np.minimum(np.maximum(self.middles(count), 0), len(matched) - _END_MARGIN)
        below = places.astype(np.intp)
        return self.polarity * (matched[below] + (places - below) * (matched[below + 1] - matched[below]))


class ClockFit(NamedTuple):
    clock: BitClock
    score: float
    """The mean value of a bit at this clock."""


def odd_filter(half_width: float) -> Floats:
    """Taps for `np.convolve`: half of the mean over `half_width` samples before, less the mean after.

    With half a bit for `half_width`, this is the filter matched to a Manchester bit.
    """
    places = np.arange(-np.ceil(half_width), np.ceil(half_width) + 1)
    return np.sign(places) * np.clip(half_width + 0.5 - np.abs(places), 0, 1) / (2 * half_width)


def first_fit(matched: Floats, clock: BitClock) -> ClockFit:
    """From a clock that the sync alone gave, the one that best fits a short message."""
    return _fit(matched, clock, SHORT_BITS, _COARSE)


def refine_clock(matched: Floats, clock: BitClock, count: int) -> BitClock:
    """The clock that best fits the first `count` bits, near `clock`."""
    return _fit(np.ascontiguousarray(matched, np.float32), clock, count, _FINE).clock


def _fit(matched: Floats, clock: BitClock, count: int, grid: _Grid) -> ClockFit:
    count = min(count, clock.bits_within(len(matched)))
    shifts_bits = np.linspace(-grid.reach_bits, grid.reach_bits, grid.time_steps)
    pivots = clock.first + clock.period * (_PIVOT_BIT + shifts_bits)
    periods = clock.period * (1 + np.linspace(-grid.period_share, grid.period_share, grid.period_steps))
    scores = _score_clocks(matched, pivots, periods, clock.first_heard, count, clock.polarity)
    row, column = np.unravel_index(np.argmax(scores), scores.shape)
    first = float(pivots[row] - _PIVOT_BIT * periods[column])
    best = replace(clock, first=first, period=float(periods[column]))
    return ClockFit(best, float(scores[row, column]) / count)


@fast_kernel
def _score_clocks(
    matched: Floats, pivots: Floats, periods: Floats, first: int, count: int, polarity: float
) -> Floats:
    """The sum over bits `first` to `count`: a row for each pivot, and a column for each period."""
    scores = np.zeros((len(pivots), len(periods)))
    for row in range(len(pivots)):
        for column in range(len(periods)):
            total, frame = 0.0, 0.0
            for bit in range(first, count):
                place = pivots[row] + (bit - _PIVOT_BIT) * periods[column]
                place = min(max(place, 0.0), len(matched) - _END_MARGIN)
                n = int(place)
                value = matched[n] + (place - n) * (matched[n + 1] - matched[n])
                if bit < FIXED_SYNC_BITS:
                    total += polarity * SYNC_SIGNS[bit] * value
                elif bit < SYNC_BITS:
                    frame += SYNC_SIGNS[bit] * value
                else:
                    total += abs(value)
            scores[row, column] = total + abs(frame)
    return scores
