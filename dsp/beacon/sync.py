"""Finds the sync pattern in the output m of a filter matched to one bit, at an unknown bit rate.

The measure is the cosine between the 24 values and the pattern's signs s, which no gain changes:

    (|sum of s m over bits 1 to 16| + |sum of s m over bits 17 to 24|) / sqrt(24 sum of m^2)

The two sizes make one search do for either polarity, and for the normal and the self-test pattern.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, strongest_peaks
from ..floors import SINGLE_FLOOR
from ..jit import fast_kernel
from .bit_timing import BIT_SYNC_BITS, FIXED_SYNC_BITS, SYNC_BITS, SYNC_SIGNS, BitClock, first_fit
from .modulator import BIT_RATE

# Chosen: far beyond the 1 % of T.001, for faulty beacons and wrong sample clocks. Half a step moves the ends
# of the sync by a twenty-fifth of a bit.
_BIT_RATES = np.arange(385.0, 415.1, 2.5)
# Tuned on `speed:audio`: the run of ones is first tried at every fourth of those rates, from the third on.
# A longer stride loses bursts between the rates.
_ROUGH_FIRST, _ROUGH_STRIDE = 2, 4
# Tuned on `sensitivity:beacon`: the run of ones is promising if its squared cosine reaches this times the
# fourth power of the cosine that the whole sync needs. Higher loses weak bursts; lower costs time.
_PROMISE_FACTOR = 1.1
# Chosen: the run of ones also matches half a bit away, inverted, and that must stay a peak of its own.
_PEAK_SPACING_BITS = 0.3
# Tuned on `sensitivity:beacon`: in noise the true peak is not always the highest. Each one costs a fit.
_MOST_PEAKS = 4

# With no bit sync, a burst is known by the bits that a self-test inverts, and by how even its bits are.
_FRAME_BITS = SYNC_BITS - FIXED_SYNC_BITS
# Tuned on `channels:beacon-audio`: their squared cosine with the pattern. Lower costs time; higher loses
# bursts that start late.
_LEAST_FRAME_MATCH = 0.8
# Derived: the squared mean size of this many bits over their mean square. Noise gives 2 / pi = 0.64, and
# reaches this once in a million.
_EVEN_BITS, _LEAST_EVENNESS = 64, 0.86
# Chosen: the data can hold the same eight bits again, but only after the true ones.
_MOST_LATE_CLOCKS = 2


def find_clocks(matched: Floats, rate_hz: float, first: int, last: int, least_match: float) -> list[BitClock]:
    """Clocks of the likeliest bursts whose bit 1 has its middle between samples `first` and `last`.

    `least_match` is the cosine that the first 24 bits must reach with a sync pattern of either polarity.
    """
    periods = rate_hz / _BIT_RATES
    first = max(first, 0)
    last = min(last, len(matched) - int(SYNC_BITS * periods.max()) - 1)
    if last <= first:
        return []
    single = np.ascontiguousarray(matched, np.float32)
    least = least_match**2
    found = _match_sync(single[first:], periods, last - first, least)
    if found.greatest <= least:
        return []
    spacing = round(_PEAK_SPACING_BITS * periods[0])
    fits = []
    for peak in strongest_peaks(np.abs(found.matches), least, spacing, _MOST_PEAKS):
        period = float(periods[found.period_numbers[peak]])
        polarity = float(np.sign(found.matches[peak]))
        fits.append(first_fit(single, BitClock(first + peak, period, polarity)))
    return [fit.clock for fit in sorted(fits, key=lambda fit: -fit.score)]


def find_late_clocks(matched: Floats, rate_hz: float, first: int, last: int) -> list[BitClock]:
    """As `find_clocks`, for clear bursts that lack their bit sync. The earliest comes first."""
    periods = rate_hz / _BIT_RATES
    # From here on, the places are those of bit 16.
    lead = round(BIT_SYNC_BITS * rate_hz / BIT_RATE)
    first = max(first + lead, 0)
    last = min(last + lead, len(matched) - int(_EVEN_BITS * periods.max()) - 1)
    if last <= first:
        return []
    single = np.ascontiguousarray(matched, np.float32)
    evenness, period_numbers = _match_frame_sync(single[first:], periods, last - first)
    peaks = strongest_peaks(evenness, _LEAST_EVENNESS, round(periods[0]), _MOST_PEAKS)
    clocks = []
    for peak in sorted(peaks)[:_MOST_LATE_CLOCKS]:
        period = float(periods[period_numbers[peak]])
        # Bit 16 is a zero in both patterns.
        polarity = -float(np.sign(single[first + peak]))
        clock = BitClock(first + peak - BIT_SYNC_BITS * period, period, polarity, BIT_SYNC_BITS)
        clocks.append(first_fit(single, clock).clock)
    return clocks


def sync_agreement(llrs: Floats) -> Floats:
    """For each bit of the sync, from -1 to 1: how surely it agrees with the nearer of the two patterns."""
    agreement = np.tanh(llrs[:SYNC_BITS] / 2) * SYNC_SIGNS[: len(llrs)]
    if agreement[FIXED_SYNC_BITS:].sum() < 0:
        agreement[FIXED_SYNC_BITS:] *= -1
    return agreement


class _SyncMatches(NamedTuple):
    matches: Floats
    """At each start, the squared cosine with the better pattern, signed by polarity."""
    period_numbers: np.ndarray
    """Which period gave it."""
    greatest: float


@fast_kernel
def _match_sync(matched: Floats, periods: Floats, count: int, least: float) -> _SyncMatches:
    """Of `count` starts. The match is left at zero where it cannot come near the squared cosine `least`."""
    matches, period_numbers = np.zeros(count, np.float32), np.zeros(count, np.int32)
    is_promising = _has_run_of_ones(matched, periods, count, least)
    places = _places(periods, SYNC_BITS)
    greatest = 0.0
    for n in range(count):
        if not is_promising[n]:
            continue
        source = matched[n:]
        for index in range(len(periods)):
            fixed, frame = 0.0, 0.0
            power = SINGLE_FLOOR
            for bit in range(SYNC_BITS):
                value = source[places[index, bit]]
                fixed += SYNC_SIGNS[bit] * value * (bit < FIXED_SYNC_BITS)
                frame += SYNC_SIGNS[bit] * value * (bit >= FIXED_SYNC_BITS)
                power += value * value
            squared = (abs(fixed) + abs(frame)) ** 2 / (SYNC_BITS * power)
            if squared > abs(matches[n]):
                matches[n] = squared if fixed > 0 else -squared
                period_numbers[n] = index
                greatest = max(greatest, squared)
    return _SyncMatches(matches, period_numbers, float(greatest))


@fast_kernel
def _has_run_of_ones(matched: Floats, periods: Floats, count: int, least: float) -> np.ndarray:
    """At each start, whether the bit sync roughly matches. These loops vectorise, and rule out most."""
    is_promising = np.zeros(count, np.bool_)
    share = np.float32(BIT_SYNC_BITS * _PROMISE_FACTOR * least**2)
    total, energy = np.empty(count, np.float32), np.empty(count, np.float32)
    for period in periods[_ROUGH_FIRST::_ROUGH_STRIDE]:
        total[:], energy[:] = 0, 0
        # Three bits at a time, for fewer passes over the sums.
        for bit in range(0, BIT_SYNC_BITS, 3):
            a = matched[round(bit * period) :]
            b = matched[round((bit + 1) * period) :]
            c = matched[round((bit + 2) * period) :]
            for n in range(count):
                total[n] += a[n] + b[n] + c[n]
                energy[n] += a[n] * a[n] + b[n] * b[n] + c[n] * c[n]
        for n in range(count):
            is_promising[n] |= total[n] * total[n] > share * energy[n]
    return is_promising


@fast_kernel
def _match_frame_sync(matched: Floats, periods: Floats, count: int) -> tuple[Floats, np.ndarray]:
    """Where bits 17 to 24 follow a start: how even the bits from there on are, and at which period."""
    total, energy = _frame_sums(matched, periods[len(periods) // 2], count)
    evenness, period_numbers = np.zeros(count, np.float32), np.zeros(count, np.int32)
    places = _places(periods, _EVEN_BITS)
    for n in range(count):
        if total[n] * total[n] <= np.float32(_FRAME_BITS * _LEAST_FRAME_MATCH) * energy[n]:
            continue
        source = matched[n:]
        for index in range(len(periods)):
            size = 0.0
            power = SINGLE_FLOOR
            for bit in range(_EVEN_BITS):
                size += abs(source[places[index, bit]])
                power += source[places[index, bit]] ** 2
            if size * size > evenness[n] * _EVEN_BITS * power:
                evenness[n] = size * size / (_EVEN_BITS * power)
                period_numbers[n] = index
    return evenness, period_numbers


@fast_kernel
def _frame_sums(matched: Floats, period: float, count: int) -> tuple[Floats, Floats]:
    """With bit 16 at each start: the correlation of the next eight with their pattern, and their energy."""
    total, energy = np.zeros(count, np.float32), np.zeros(count, np.float32)
    for bit in range(1, _FRAME_BITS + 1):
        source = matched[round(bit * period) :]
        sign = SYNC_SIGNS[BIT_SYNC_BITS + bit]
        for n in range(count):
            total[n] += sign * source[n]
            energy[n] += source[n] * source[n]
    return total, energy


@fast_kernel
def _places(periods: Floats, count: int) -> np.ndarray:
    """Of each bit, at each period."""
    places = np.empty((len(periods), count), np.uint64)
    for index in range(len(periods)):
        for bit in range(count):
            places[index, bit] = round(bit * periods[index])
    return places
