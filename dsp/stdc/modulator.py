"""From channel bits to samples. The signal is a function of time, so any stretch can be made alone."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Floats, Samples, phasor, shifted
from ..pulses import pulse_table, shaped
from .parameters import ROLL_OFF, SYMBOL_RATE

# Chosen: the pulse's tails fall as 1 / t^2, and by here they are 50 dB below its peak.
PULSE_REACH_SYMBOLS = 5


def modulate(
    bits: ArrayLike,
    rate_hz: float,
    *,
    start_s: float = 0.0,
    count: int | None = None,
    offset_hz: float = 0.0,
    drift_hz_s: float = 0.0,
    clock_ppm: float = 0.0,
) -> Complexes:
    """Makes the BPSK signal of some channel bits.

    With p the root-raised-cosine pulse of roll-off 1 and R the symbol rate,

        s(t) = exp(2j pi (offset t + drift t^2 / 2)) sum_k (1 - 2 bits[k]) p(R t - k - 1/2)
        p(x) = 4 cos(2 pi x) / (pi (1 - 16 x^2))

    The pulse is tapered off at five symbols from its middle. The signal lies within R of its carrier.

    Args:
        bits: The channel bits, each 0 or 1. Any will do, but `demodulate` finds only frames.
        rate_hz: Samples a second. It must hold 1200 Hz on each side of the carrier.
        start_s: The time of the first sample, in seconds. The first symbol begins at 0.
        count: How many samples to make. By default they reach to the end of the last symbol.
        offset_hz: The carrier's frequency at the time 0, in Hz.
        drift_hz_s: How fast the carrier rises, in Hz a second.
        clock_ppm: How far the symbol rate lies above 1200, in parts per million.

    Returns:
        Complex samples in single precision. Their mean power is 1 while the bits last.

    Raises:
        ValueError: The bits are not a row of 0 and 1, the rate is too low, or a setting is out of range.

    Example:
        >>> from gmdss.dsp.stdc import modulate
        >>> samples = modulate([0, 1, 1, 0], 9600)
        >>> len(samples)
        32
        >>> ["+" if middle > 0 else "-" for middle in samples.real[4::8]]
        ['+', '-', '-', '+']
    """
    levels = levels_of(_checked_bits(bits))
    symbol_rate = symbol_rate_at(clock_ppm)
    if not all(map(math.isfinite, (rate_hz, start_s, offset_hz, drift_hz_s, clock_ppm))):
        raise ValueError("the rate, the start, the offset, the drift and the clock error must be finite")
    if symbol_rate <= 0:
        raise ValueError(f"a clock error of {clock_ppm:g} ppm leaves no symbol rate")
    if rate_hz < (least_rate_hz := 2 * (abs(offset_hz) + symbol_rate)):
        raise ValueError(f"a rate of {rate_hz:g} is too low: the signal needs {least_rate_hz:g} or more")
    if count is None:
        count = max(math.ceil(len(levels) * rate_hz / symbol_rate - start_s * rate_hz), 0)
    elif count < 0:
        raise ValueError(f"the count of samples cannot be {count}")
    samples = bpsk(levels, rate_hz, start_s, count, symbol_rate, drift_hz_s)
    return shifted(samples, offset_hz, rate_hz, start_s)


def _checked_bits(bits: ArrayLike) -> Samples:
    array = np.asarray(bits)
    if array.ndim != 1 or not np.isin(array, (0, 1)).all():
        raise ValueError("the bits must be one row of values that are each 0 or 1")
    return array


def levels_of(bits: Samples) -> Floats:
    """+1 for each 0, and -1 for each 1."""
    return 1 - 2 * bits.astype(np.float32)


def symbol_rate_at(clock_ppm: float) -> float:
    return SYMBOL_RATE * (1 + 1e-6 * clock_ppm)


def bpsk(
    levels: Floats,
    rate_hz: float,
    start_s: float,
    count: int,
    symbol_rate: float,
    drift_hz_s: float,
    first_symbol: int = 0,
) -> Complexes:
    """`count` samples from `start_s` on. `levels` may be just the part from `first_symbol` on."""
    table = pulse_table(ROLL_OFF, PULSE_REACH_SYMBOLS)
    first_place = start_s * symbol_rate - first_symbol
    samples = shaped(levels, table, first_place, symbol_rate / rate_hz, count).astype(np.complex64)
    if not drift_hz_s:
        return samples
    return samples * phasor(drift_hz_s / 2 * (start_s + np.arange(count) / rate_hz) ** 2)
