"""Bursts in an FM receiver's audio.

A discriminator turns each phase edge into a pulse. De-emphasis turns the pulses back into steps, and
a voice filter then bends the steps. Four filters suit these cases, and the cleanest reading goes first.
"""

from functools import lru_cache

import numpy as np

from .. import fir
from ..arrays import Floats
from ..blanker import CRASHES, blanked
from ..jit import fast_kernel
from .bit_timing import (
    SHORT_BITS,
    SYNC_BITS,
    BitClock,
    find_clocks,
    find_late_clocks,
    odd_filter,
    refine_clock,
)
from .modulator import BIT_RATE
from .soft_bits import SoftBurst, burst_length, soft_bits

PASS_HZ = 3000.0
LEAST_RATE_HZ = 7900.0
BURST_S = 0.39

# Cosines with the sync. Speech and music reach the first now and then, but not the second.
_LEAST_SYNC_MATCH, _CLEAR_SYNC_MATCH = 0.83, 0.94
# Among readings this clean, the plainer filter has the truer timing and polarity.
_AMPLE_BIT_SNR = 40.0
# The roar that follows a burst reaches back into its last bit, whose edges lie at its start and middle.
_LEAD_BITS = 0.3
_SHORTEST_S = 0.08
# The size of the bit at 40 % over that at 70 %: 0.5 for noise, and 0.75 for the weakest readable burst.
_LEAST_EVENNESS = 0.7
# The slow level is a mean over this many bits either side.
# Bits this much louder than the quieter side count less.
_LEVEL_CELLS, _LEAST_ROAR = 4, 4.0


@lru_cache(maxsize=8)
def _filters(rate_hz: float) -> tuple[Floats, ...]:
    period = rate_hz / BIT_RATE
    reach = np.abs(np.arange(-np.ceil(period / 2), np.ceil(period / 2) + 1)) / period

    def triangle(half_width_bits: float) -> Floats:
        taps = np.maximum(1 - reach / half_width_bits, 0)
        return taps / taps.sum()

    # The middle of a 1 is a falling edge, so a negative pulse.
    pulses_in_fm_noise, pulses = -triangle(0.5), triangle(0.4) - triangle(0.14)
    steps, bent_steps = odd_filter(period / 2), odd_filter(period / 8)
    return tuple(taps.astype(np.float32) for taps in (pulses_in_fm_noise, pulses, steps, bent_steps))


class Stretch:
    """Audio in which a burst's first bit may lie between samples `first` and `last`."""

    def __init__(self, audio: Floats, rate_hz: float, first: int, last: int) -> None:
        self._rate_hz, self._span = rate_hz, (first, last)
        self._audio, self._matched = np.ascontiguousarray(audio, np.float32), []
        if len(audio) >= _SHORTEST_S * rate_hz:
            self._audio = _less_slow_level(blanked(self._audio, rate_hz, CRASHES), round(rate_hz / BIT_RATE))
            self._matched = [fir.centred(self._audio, taps) for taps in _filters(rate_hz)]

    def readings(self, only_clear: bool = False) -> list[SoftBurst]:
        """The cleanest first."""
        least_match = _CLEAR_SYNC_MATCH if only_clear else _LEAST_SYNC_MATCH
        readings = [
            self._read(matched, clock)
            for matched in self._matched
            for clock in find_clocks(matched, self._rate_hz, *self._span, least_match)
            if _holds_data(matched, clock)
        ]
        return sorted(readings, key=lambda reading: -min(reading.bits.snr, _AMPLE_BIT_SNR))

    def late_readings(self, first: int) -> list[SoftBurst]:
        """Of bursts from sample `first` on that lack their bit sync, as when a squelch opens late."""
        return [
            self._read(matched, clock)
            for matched in self._matched[1:3]
            for clock in find_late_clocks(matched, self._rate_hz, first, self._span[1])
            if _holds_data(matched, clock)
        ]

    def _read(self, matched: Floats, clock: BitClock) -> SoftBurst:
        values = clock.read(matched, clock.bits_within(len(matched)))
        values[: clock.first_heard] = values[clock.first_heard]
        count = burst_length(values)
        clock = refine_clock(matched, clock, count)
        return SoftBurst(
            soft_bits(self._audio, matched, clock, count, _LEAD_BITS),
            first_bit_s=(clock.first - clock.period / 2) / self._rate_hz,
            bit_rate=self._rate_hz / clock.period,
            inverted=clock.polarity < 0,
        )


def _holds_data(matched: Floats, clock: BitClock) -> bool:
    """Manchester bits are alike in size. This costs little beside a reading."""
    values = clock.read(matched, min(clock.bits_within(len(matched)), SHORT_BITS))[SYNC_BITS:]
    if len(values) < SHORT_BITS // 2:
        return False
    # Either half will do, as the gain may step.
    halves = np.sort(np.abs(values[: len(values) // 2 * 2]).reshape(2, -1))
    count = halves.shape[1]
    return bool(np.any(halves[:, count * 2 // 5] > _LEAST_EVENNESS * halves[:, count * 7 // 10]))


@fast_kernel
def _less_slow_level(audio: Floats, cell: int) -> Floats:
    """A mistuned receiver leaves a level that decays slowly. The roar beside a burst has no say in it."""
    count = len(audio) // cell
    means, spreads, levels = np.empty(count), np.empty(count), np.empty(count + 1, np.float32)
    for index in range(count):
        part, total, squares = audio[index * cell :], 0.0, 0.0
        for n in range(cell):
            total, squares = total + part[n], squares + np.float64(part[n]) ** 2
        means[index], spreads[index] = total / cell, max(squares / cell - (total / cell) ** 2, 1e-20)
    for edge in range(count + 1):
        first, stop = max(edge - _LEVEL_CELLS, 0), min(edge + _LEVEL_CELLS, count)
        usual, total, weights = np.inf, 0.0, 0.0
        for low, high in ((first, edge), (edge, stop)):
            if low < high:
                usual = min(usual, spreads[low:high].sum() / (high - low))
        for index in range(first, stop):
            weight = min(_LEAST_ROAR * usual / spreads[index], 1.0) ** 2
            total, weights = total + weight * means[index], weights + weight
        levels[edge] = total / weights
    result = np.empty_like(audio)
    for index in range(count + 1):
        part, target = audio[index * cell :], result[index * cell :]
        slope = (levels[min(index + 1, count)] - levels[index]) / np.float32(cell)
        for n in range(min(cell, len(part))):
            target[n] = part[n] - levels[index] - slope * np.float32(n)
    return result
