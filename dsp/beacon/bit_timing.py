"""Bit timing, from the output of a filter matched to one bit.

IQ and audio share this: both reduce a burst to a real signal m[n] that reads +a at the middle of
a 1 and -a at the middle of a 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, strongest_peaks
from ..jit import fast_kernel
from .modulator import BIT_RATE

SHORT_BITS = 112
LONG_BITS = 144
BIT_RATES = np.arange(385.0, 415.1, 2.5)

SYNC_BITS = 24
# Fifteen ones and a zero; then eight bits that self-test inverts.
_SYNC_SIGNS = np.array([1] * 15 + [-1] + [-1, -1, 1, -1, 1, 1, 1, 1], np.float32)
BIT_SYNC_BITS = 15
# With no bit sync: the squared cosine with the frame sync, and then how even in size this many bits must
# be. Noise gives 0.64, and reaches this once in a million.
_LEAST_FRAME_MATCH, _EVEN_BITS, _LEAST_EVENNESS = 0.8, 64, 0.86


@dataclass(frozen=True)
class BitClock:
    first: float
    """The sample at the middle of bit 1."""
    period: float
    polarity: float = 1.0
    first_heard: int = 0
    """How many bits of the bit sync were not looked for."""

    def middles(self, count: int) -> Floats:
        return self.first + self.period * np.arange(count)

    def bits_within(self, sample_count: int, most: int = LONG_BITS) -> int:
        """How many bits lie, all but a sliver, inside the samples."""
        return min(int((sample_count - self.first) / self.period + 0.7), most)

    def read(self, matched: Floats, count: int) -> Floats:
        places = np.minimum(np.maximum(self.middles(count), 0), len(matched) - 1.001)
        below = places.astype(np.intp)
        return self.polarity * (matched[below] + (places - below) * (matched[below + 1] - matched[below]))


def odd_filter(half_width: float) -> Floats:
    """Taps for `np.convolve`: half of the mean over `half_width` samples before, less the mean after."""
    places = np.arange(-np.ceil(half_width), np.ceil(half_width) + 1)
    return np.sign(places) * np.clip(half_width + 0.5 - np.abs(places), 0, 1) / (2 * half_width)


def find_clocks(
    matched: Floats, rate_hz: float, first: int, last: int, least_match: float, bit_rates: Floats = BIT_RATES
) -> list[BitClock]:
    """Clocks of the likeliest bursts whose bit 1 has its middle between samples `first` and `last`.

    `least_match` is the cosine that the first 24 bits must reach with a sync pattern of either polarity.
    """
    periods = rate_hz / bit_rates
    first, last = max(first, 0), min(last, len(matched) - int(SYNC_BITS * periods.max()) - 1)
    if last <= first:
        return []
    single = np.ascontiguousarray(matched, np.float32)
    match, best, top = _match_sync(single[first:], periods, last - first, least_match**2)
    if top <= least_match**2:
        return []
    fits = []
    for peak in strongest_peaks(np.abs(match), least_match**2, round(0.3 * periods[0]), most=4):
        clock = BitClock(first + peak, float(periods[best[peak]]), float(np.sign(match[peak])))
        fits.append(_first_fit(single, clock))
    return [clock for _, clock in sorted(fits, key=lambda fit: -fit[0])]


def find_late_clocks(matched: Floats, rate_hz: float, first: int, last: int) -> list[BitClock]:
    """As `find_clocks`, for clear bursts that lack their bit sync. The earliest comes first."""
    periods = rate_hz / BIT_RATES
    lead = round(BIT_SYNC_BITS * rate_hz / BIT_RATE)
    first, last = max(first + lead, 0), min(last + lead, len(matched) - int(_EVEN_BITS * periods.max()) - 1)
    if last <= first:
        return []
    single = np.ascontiguousarray(matched, np.float32)
    evenness, best = _match_frame_sync(single[first:], periods, last - first)
    clocks = []
    for peak in sorted(strongest_peaks(evenness, _LEAST_EVENNESS, round(periods[0]), most=4))[:2]:
        period = float(periods[best[peak]])
        # Bit 16 is a zero in both patterns.
        polarity = -float(np.sign(single[first + peak]))
        clock = BitClock(first + peak - BIT_SYNC_BITS * period, period, polarity, BIT_SYNC_BITS)
        clocks.append(_first_fit(single, clock)[1])
    return clocks


def _first_fit(matched: Floats, clock: BitClock) -> tuple[float, BitClock]:
    return _fit(matched, clock, SHORT_BITS, first_span=0.24, period_span=0.03, steps=(7, 61))


def refine_clock(matched: Floats, clock: BitClock, count: int) -> BitClock:
    """The clock that best fits the first `count` bits, near `clock`."""
    single = np.ascontiguousarray(matched, np.float32)
    return _fit(single, clock, count, first_span=0.06, period_span=0.001, steps=(13, 21))[1]


def _fit(
    matched: Floats,
    clock: BitClock,
    count: int,
    first_span: float,
    period_span: float,
    steps: tuple[int, int],
) -> tuple[float, BitClock]:
    count = min(count, clock.bits_within(len(matched)))
    # Turn about the middle of the sync, whose time is known best.
    pivots = clock.first + clock.period * (12 + np.linspace(-first_span, first_span, steps[0]))
    periods = clock.period * (1 + np.linspace(-period_span, period_span, steps[1]))
    scores = _score_clocks(matched, pivots, periods, clock.first_heard, count, clock.polarity)
    row, column = np.unravel_index(np.argmax(scores), scores.shape)
    best = replace(clock, first=float(pivots[row] - 12 * periods[column]), period=float(periods[column]))
    return float(scores[row, column]) / count, best


@fast_kernel
def _places(periods: Floats, count: int) -> np.ndarray:
    """Of each bit, at each period."""
    places = np.empty((len(periods), count), np.uint64)
    for index in range(len(periods)):
        for bit in range(count):
            places[index, bit] = round(bit * periods[index])
    return places


@fast_kernel
def _match_sync(matched: Floats, periods: Floats, count: int, least: float) -> tuple[Floats, Floats, float]:
    """At each start: the squared cosine with the better sync pattern, signed by polarity, and its period.

    It is left at zero where the run of ones, at a few periods, is far from the squared cosine `least`.
    The last result is the greatest of them.
    """
    match, best = np.zeros(count, np.float32), np.zeros(count, np.int32)
    promising, share = np.zeros(count, np.bool_), np.float32(15 * 1.1 * least**2)
    total, energy = np.empty(count, np.float32), np.empty(count, np.float32)
    for period in periods[min(2, len(periods) // 2) :: 4]:
        total[:], energy[:] = 0, 0
        for bit in range(0, 15, 3):
            a, b, c = (
                matched[round(bit * period) :],
                matched[round((bit + 1) * period) :],
                matched[round((bit + 2) * period) :],
            )
            for n in range(count):
                total[n] += a[n] + b[n] + c[n]
                energy[n] += a[n] * a[n] + b[n] * b[n] + c[n] * c[n]
        for n in range(count):
            promising[n] |= total[n] * total[n] > share * energy[n]
    places, top = _places(periods, SYNC_BITS), 0.0
    for n in range(count):
        if not promising[n]:
            continue
        source = matched[n:]
        for index in range(len(periods)):
            ones, frame, power = 0.0, 0.0, 1e-36
            for bit in range(SYNC_BITS):
                value = source[places[index, bit]]
                ones += _SYNC_SIGNS[bit] * value * (bit < 16)
                frame += _SYNC_SIGNS[bit] * value * (bit >= 16)
                power += value * value
            squared = (abs(ones) + abs(frame)) ** 2 / (SYNC_BITS * power)
            if squared > abs(match[n]):
                match[n], best[n] = squared if ones > 0 else -squared, index
                top = max(top, squared)
    return match, best, top  # pyright: ignore[reportReturnType]


@fast_kernel
def _match_frame_sync(matched: Floats, periods: Floats, count: int) -> tuple[Floats, Floats]:
    """Where bits 17 to 24 follow a start: how even the bits from there on are, and at which period."""
    total, energy = np.zeros(count, np.float32), np.zeros(count, np.float32)
    for bit in range(1, 9):
        source, sign = matched[round(bit * periods[len(periods) // 2]) :], _SYNC_SIGNS[BIT_SYNC_BITS + bit]
        for n in range(count):
            total[n] += sign * source[n]
            energy[n] += source[n] * source[n]
    evenness, best = np.zeros(count, np.float32), np.zeros(count, np.int32)
    places = _places(periods, _EVEN_BITS)
    for n in range(count):
        if total[n] * total[n] <= np.float32(8 * _LEAST_FRAME_MATCH) * energy[n]:
            continue
        source = matched[n:]
        for index in range(len(periods)):
            size, power = 0.0, 1e-36
            for bit in range(_EVEN_BITS):
                size += abs(source[places[index, bit]])
                power += source[places[index, bit]] ** 2
            if size * size > evenness[n] * _EVEN_BITS * power:
                evenness[n], best[n] = size * size / (_EVEN_BITS * power), index
    return evenness, best  # pyright: ignore[reportReturnType]


@fast_kernel
def _score_clocks(
    matched: Floats, pivots: Floats, periods: Floats, first: int, count: int, polarity: float
) -> Floats:
    scores = np.zeros((len(pivots), len(periods)))
    for row in range(len(pivots)):
        for column in range(len(periods)):
            total, frame = 0.0, 0.0
            for bit in range(first, count):
                place = min(max(pivots[row] + (bit - 12) * periods[column], 0.0), len(matched) - 1.001)
                n = int(place)
                value = matched[n] + (place - n) * (matched[n + 1] - matched[n])
                if bit < 16:
                    total += polarity * _SYNC_SIGNS[bit] * value
                elif bit < SYNC_BITS:
                    frame += _SYNC_SIGNS[bit] * value
                else:
                    total += abs(value)
            scores[row, column] = total + abs(frame)
    return scores
