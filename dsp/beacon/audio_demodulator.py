"""Readings of the bursts in a stretch of an FM receiver's audio.

A discriminator turns each phase edge into a pulse. De-emphasis turns the pulses back into steps, and
a voice filter then bends the steps. Four filters suit these cases, and the cleanest reading goes first.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .. import fir
from ..arrays import Floats
from ..blanker import CRASHES, blanked
from ..jit import fast_kernel
from .bit_timing import SHORT_BITS, SYNC_BITS, BitClock, odd_filter, refine_clock
from .modulator import BIT_RATE
from .soft_bits import AMPLE_BIT_SNR, SoftBurst, burst_length, soft_bits
from .sync import find_clocks, find_late_clocks

# Tuned on `channels:beacon-audio`: half the widths, in bits, of two triangles. The narrow one takes in a
# pulse, and the wide one the level about it.
_PULSE_BITS, _SURROUNDINGS_BITS = 0.14, 0.4
# Tuned on tests/flowgraphs/test_beacon.py: a step that a voice filter bends is read over this share of a bit
# either side. Wider takes in its decay; narrower, more noise.
_BENT_STEP_BITS = 1 / 8

# Tuned on `channels:beacon-audio`: the cosine with the sync. Speech and music reach it now and then, so lower
# costs readings; higher loses weak bursts.
_LEAST_SYNC_MATCH = 0.83
# Chosen: the cosine that a clear burst reaches, and speech and music do not.
_CLEAR_SYNC_MATCH = 0.94
# Tuned on `channels:beacon-audio`: the size of the bit at 40 % over that at 70 %. It is 0.5 for noise, and
# 0.75 for the weakest readable burst.
_SMALL_PERCENTILE, _LARGE_PERCENTILE, _LEAST_EVENNESS = 40, 70, 0.7
# Tuned on `channels:beacon-audio`: the roar that follows a burst reaches back into its last bit, whose edges
# lie at its start and middle. So each bit is judged from this much earlier. Less takes that bit for lost.
_LEAD_BITS = 0.3
# Chosen: 32 bits, hardly more than the sync. Shorter audio is not searched.
_SHORTEST_S = 0.08

# Tuned on `channels:beacon-audio`: the slow level is a mean over this many bits either side. Fewer take some
# of the data with it; more follow a mistuned receiver too slowly.
_LEVEL_CELLS = 4
# Tuned on `channels:beacon-audio`: a cell with this many times the variance of the quieter side counts less.
# Higher lets the roar beside a burst pull the level.
_LEAST_ROAR = 4.0
# Chosen: 200 dB below full scale. Cells that are quieter count as equally silent.
_LEAST_VARIANCE = 1e-20


class _ByFilter(NamedTuple):
    """The taps, or the output, of each filter. The plainest comes first."""

    pulses_in_fm_noise: Floats
    pulses: Floats
    steps: Floats
    bent_steps: Floats


@lru_cache(maxsize=8)
def _filters(rate_hz: float) -> _ByFilter:
    period = rate_hz / BIT_RATE
    reach = np.abs(np.arange(-np.ceil(period / 2), np.ceil(period / 2) + 1)) / period

    def triangle(half_width_bits: float) -> Floats:
        taps = np.maximum(1 - reach / half_width_bits, 0)
        return taps / taps.sum()

    # The middle of a 1 is a falling edge, so a negative pulse.
    filters = _ByFilter(
        pulses_in_fm_noise=-triangle(0.5),
        pulses=triangle(_SURROUNDINGS_BITS) - triangle(_PULSE_BITS),
        steps=odd_filter(period / 2),
        bent_steps=odd_filter(period * _BENT_STEP_BITS),
    )
    return _ByFilter(*(taps.astype(np.float32) for taps in filters))


class Stretch:
    """Audio in which a burst's first bit may lie anywhere up to sample `last`."""

    def __init__(self, audio: Floats, rate_hz: float, last: int) -> None:
        self._rate_hz = rate_hz
        self._last = last
        self._audio = np.ascontiguousarray(audio, np.float32)
        self._matched: _ByFilter | None = None
        if len(audio) >= _SHORTEST_S * rate_hz:
            self._audio = _less_slow_level(blanked(self._audio, rate_hz, CRASHES), round(rate_hz / BIT_RATE))
            self._matched = _ByFilter(*(fir.centred(self._audio, taps) for taps in _filters(rate_hz)))

    def readings(self, only_clear: bool = False) -> list[SoftBurst]:
        """The cleanest first."""
        if self._matched is None:
            return []
        least_match = _CLEAR_SYNC_MATCH if only_clear else _LEAST_SYNC_MATCH
        readings = [
            self._read(matched, clock)
            for matched in self._matched
            for clock in find_clocks(matched, self._rate_hz, 0, self._last, least_match)
            if _holds_data(matched, clock)
        ]
        return sorted(readings, key=lambda reading: -min(reading.bits.snr, AMPLE_BIT_SNR))

    def late_readings(self, first: int) -> list[SoftBurst]:
        """Of bursts from sample `first` on that lack their bit sync, as when a squelch opens late."""
        if self._matched is None:
            return []
        return [
            self._read(matched, clock)
            for matched in (self._matched.pulses, self._matched.steps)
            for clock in find_late_clocks(matched, self._rate_hz, first, self._last)
            if _holds_data(matched, clock)
        ]

    def _read(self, matched: Floats, clock: BitClock) -> SoftBurst:
        values = clock.read(matched, clock.bits_within(len(matched)))
        # What stands in place of a missing bit sync has no say in the level.
        values[: clock.first_heard] = values[clock.first_heard]
        count = burst_length(values)
        clock = refine_clock(matched, clock, count)
        return SoftBurst(
            soft_bits(self._audio, matched, clock, count, _LEAD_BITS),
            first_bit_s=clock.start / self._rate_hz,
            bit_rate=self._rate_hz / clock.period,
            inverted=clock.polarity < 0,
        )


def _holds_data(matched: Floats, clock: BitClock) -> bool:
    """Manchester bits are alike in size. This costs little beside a reading."""
    values = clock.read(matched, min(clock.bits_within(len(matched)), SHORT_BITS))[SYNC_BITS:]
    if len(values) < SHORT_BITS // 2:
        return False
    # Either half will do, as the gain may step.
    count = len(values) // 2
    halves = np.sort(np.abs(values[: 2 * count]).reshape(2, count))
    small = halves[:, count * _SMALL_PERCENTILE // 100]
    large = halves[:, count * _LARGE_PERCENTILE // 100]
    return bool(np.any(small > _LEAST_EVENNESS * large))


def _less_slow_level(audio: Floats, cell: int) -> Floats:
    """A mistuned receiver leaves a level that decays slowly. It is found in cells of `cell` samples."""
    means, variances = _cell_moments(audio, cell)
    return _less_levels(audio, _levels_at_cell_edges(means, variances), cell)


@fast_kernel
def _cell_moments(audio: Floats, cell: int) -> tuple[Floats, Floats]:
    """The mean and the variance of each cell."""
    count = len(audio) // cell
    means, variances = np.empty(count), np.empty(count)
    for index in range(count):
        part = audio[index * cell :]
        total, squares = 0.0, 0.0
        for n in range(cell):
            total += part[n]
            squares += np.float64(part[n]) ** 2
        means[index] = total / cell
        variances[index] = max(squares / cell - (total / cell) ** 2, _LEAST_VARIANCE)
    return means, variances


@fast_kernel
def _levels_at_cell_edges(means: Floats, variances: Floats) -> Floats:
    """A weighted mean of the cells about each edge. The roar beside a burst has no say in it."""
    levels = np.empty(len(means) + 1, np.float32)
    for edge in range(len(levels)):
        first, stop = max(edge - _LEVEL_CELLS, 0), min(edge + _LEVEL_CELLS, len(means))
        quieter = np.inf
        for low, high in ((first, edge), (edge, stop)):
            if low < high:
                quieter = min(quieter, variances[low:high].sum() / (high - low))
        total, weights = 0.0, 0.0
        for index in range(first, stop):
            weight = min(_LEAST_ROAR * quieter / variances[index], 1.0) ** 2
            total += weight * means[index]
            weights += weight
        levels[edge] = total / weights
    return levels


@fast_kernel
def _less_levels(audio: Floats, levels: Floats, cell: int) -> Floats:
    """The audio, less the straight lines between the levels."""
    result = np.empty_like(audio)
    for index in range(len(levels)):
        part, target = audio[index * cell :], result[index * cell :]
        slope = (levels[min(index + 1, len(levels) - 1)] - levels[index]) / np.float32(cell)
        for n in range(min(cell, len(part))):
            target[n] = part[n] - levels[index] - slope * np.float32(n)
    return result
