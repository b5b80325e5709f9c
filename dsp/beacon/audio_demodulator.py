"""Bursts in an FM receiver's audio.

A discriminator turns each phase edge into a pulse. De-emphasis turns the pulses back into steps, and
a voice filter then bends the steps. Four filters suit these cases, and the cleanest reading goes first.
"""

from functools import lru_cache

import numpy as np

from .. import fir
from ..arrays import Floats
from ..jit import kernel
from .bit_timing import SoftBurst, burst_length, find_clocks, odd_filter, refine_clock, soft_bits
from .modulator import BIT_RATE

PASS_HZ = 3000.0
LEAST_RATE_HZ = 7900.0
BURST_S = 0.39

_LEAST_SYNC_MATCH = 0.83
# Among readings this clean, the plainer filter has the truer timing and polarity.
_AMPLE_BIT_SNR = 40.0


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


def demodulate_audio(audio: Floats, rate_hz: float, first: int, last: int) -> list[SoftBurst]:
    """Readings of bursts whose first bit lies between samples `first` and `last`, the cleanest first."""
    width = round(0.02 * rate_hz) | 1
    if len(audio) < 4 * width:
        return []
    audio = _less_slow_level(np.ascontiguousarray(audio, np.float32), width // 2)
    readings = []
    for taps in _filters(rate_hz):
        matched = fir.centred(audio, taps)
        for clock in find_clocks(matched, rate_hz, first, last, _LEAST_SYNC_MATCH):
            count = burst_length(clock.read(matched, clock.bits_within(len(matched))))
            clock = refine_clock(matched, clock, count)
            llrs, bit_snr = soft_bits(clock.read(matched, count))
            first_bit_s = (clock.first - clock.period / 2) / rate_hz
            readings.append(SoftBurst(llrs, first_bit_s, rate_hz / clock.period, clock.polarity < 0, bit_snr))
    return sorted(readings, key=lambda reading: -min(reading.bit_snr, _AMPLE_BIT_SNR))


@kernel
def _less_slow_level(audio: Floats, half: int) -> Floats:
    """A mistuned receiver leaves a level that decays slowly."""
    padded = np.concatenate((audio[half:0:-1], audio, audio[-2 : -half - 2 : -1]))
    result, total, ahead = np.empty_like(audio), float(padded[: 2 * half].sum()), padded[2 * half :]
    scale = 1 / (2 * half + 1)
    for n in range(len(audio)):
        result[n] = audio[n] - (total + ahead[n]) * scale
        total += np.float64(ahead[n]) - padded[n]
    return result
