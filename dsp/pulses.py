"""Pulse shaping as a function of time, so that any stretch of a signal can be made at any rate.

`pulse_table` samples a pulse, and `shaped` sends symbols with it. All times here are in symbols.
"""

import math
from functools import cache

import numpy as np

from .arguments import as_numbers, as_real_row, require_count, require_positive
from .arrays import Floats, Samples
from .jit import fast_kernel

__all__ = ["pulse_table", "root_raised_cosine", "shaped"]

# Derived: a straight line between so many phases of a symbol errs by at most (2 pi / 256)^2 / 8 of a wave at
# the symbol rate, which is -82 dB.
PHASES = 256
# Chosen: it moves round times off the points where the formula is 0 / 0, and is too small to show.
_NUDGE_SYMBOLS = 1e-7
# Derived: beyond this, double precision holds no fraction of a symbol.
_MOST_TIME_SYMBOLS = 2.0**52


def root_raised_cosine(times: Floats, roll_off: float) -> Floats:
    """The root-raised-cosine pulse, with an energy of 1 over time in symbols.

    With the roll-off a:

        p(t) = (sin(pi t (1 - a)) + 4 a t cos(pi t (1 + a))) / (pi t (1 - (4 a t)^2))

    It fills (1 + a) / 2 of the symbol rate either side. Filtered by itself, it is zero at every other symbol.

    Args:
        times: From the pulse's middle, in symbols. The array may have any shape.
        roll_off: The excess bandwidth, from 0 to 1.

    Returns:
        The pulse at those times, as float64.

    Raises:
        ValueError: The roll-off is not from 0 to 1, or the times are not real.

    Example:
        A matched filter at 4 samples a symbol leaves nothing of a pulse at its neighbours' times.

        >>> import numpy as np
        >>> from gmdss.dsp import pulses
        >>> taps = pulses.root_raised_cosine(np.arange(-32, 33) / 4, roll_off=0.5)
        >>> matched = np.convolve(taps, taps / 4, "same")
        >>> abs(matched[24:41:4]).round(3).tolist()
        [0.0, 0.0, 1.0, 0.0, 0.0]
    """
    if not 0 <= roll_off <= 1:
        raise ValueError(f"roll_off must be from 0 to 1, not {roll_off:g}")
    times = as_numbers("times", times)
    if np.iscomplexobj(times):
        raise ValueError("times must be real, not complex")
    # Single precision would round the nudge away.
    t = times.astype(np.float64, copy=False) + _NUDGE_SYMBOLS
    top = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    return top / (np.pi * t * (1 - (4 * roll_off * t) ** 2))


@cache
def pulse_table(roll_off: float | None, reach: int) -> Floats:
    """Sample a pulse of unit energy for `shaped`.

    The pulse is a root-raised cosine, whose outer half is tapered to zero by a quarter of a cosine. With no
    roll-off it is a half sine, one symbol long:

        p(t) = sqrt(2) cos(pi t),  |t| < 1/2

    Args:
        roll_off: The excess bandwidth, from 0 to 1, or None for the half sine.
        reach: How many symbols the pulse reaches either side. A smaller roll-off needs more.

    Returns:
        A read-only table with a column for each symbol in reach, and a row for each phase of a symbol.

    Raises:
        ValueError: The roll-off is not from 0 to 1, or the reach is not a whole number from 1 up.

    Example:
        A root-raised cosine peaks at 1 - a + 4 a / pi.

        >>> from gmdss.dsp import pulses
        >>> round(float(pulses.pulse_table(roll_off=0.5, reach=8).max()), 3)
        1.137
    """
    require_count("reach", reach)
    # Row r weighs the symbols about a time r / PHASES past one's middle.
    times = np.arange(PHASES + 1)[:, None] / PHASES - np.arange(1 - reach, reach + 1)
    if roll_off is None:
        pulse = math.sqrt(2) * np.cos(np.pi * times) * (np.abs(times) < 0.5)
    else:
        taper = np.cos(np.pi / 2 * np.clip(2 * np.abs(times) / reach - 1, 0, 1))
        pulse = root_raised_cosine(times, roll_off) * taper
    table = pulse.astype(np.float32)
    # Every caller gets this same array.
    table.flags.writeable = False
    return table


def shaped(symbols: Samples, table: Floats, first: float, step: float, count: int) -> Floats:
    """Sample a stretch of the signal that sends each symbol as one pulse.

    Symbol k lasts from the time k to k + 1, and its pulse p is centred there:

        s(t) = sum(symbols[k] * p(t - k - 1/2)),  t = first + n * step

    Random symbols of +1 and -1 give a mean power of 1. For complex symbols, shape I and Q apart.

    Args:
        symbols: Real levels. Before the first and after the last, nothing is sent.
        table: The pulse, from `pulse_table`.
        first: The time of the first sample, in symbols. It may be negative.
        step: The time between samples, in symbols: the symbol rate divided by the sample rate.
        count: How many samples to make.

    Returns:
        `count` samples, as float32.

    Raises:
        ValueError: The symbols are complex or have not one dimension, the table is not one of `pulse_table`,
            the step is not above 0, the count is negative, or a time is not finite.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import pulses
        >>> table = pulses.pulse_table(roll_off=0.5, reach=8)
        >>> samples = pulses.shaped(np.array([1, -1, -1, 1]), table, first=0, step=1 / 8, count=32)
        >>> np.sign(samples[4::8]).tolist()  # At the symbols' middles.
        [1.0, -1.0, -1.0, 1.0]
    """
    symbols = np.ascontiguousarray(as_real_row("symbols", symbols), np.float32)
    table = as_numbers("table", table)
    if table.dtype != np.float32 or table.ndim != 2 or len(table) != PHASES + 1 or table.shape[1] % 2:
        raise ValueError("the table must come from pulse_table")
    require_positive("step", step)
    require_count("count", count, least=0)
    if not abs(first) + count * step < _MOST_TIME_SYMBOLS:
        raise ValueError(f"the times must be finite, and within {_MOST_TIME_SYMBOLS:g} symbols of 0")
    return _sum_pulses(symbols, table, float(first), float(step), int(count))


@fast_kernel
def _sum_pulses(symbols: Floats, table: Floats, first: float, step: float, count: int) -> Floats:
    output = np.zeros(count, np.float32)
    reach = table.shape[1] // 2
    for n in range(count):
        time = first + n * step - 0.5
        whole = math.floor(time)
        phase = (time - whole) * PHASES
        low, high = table[int(phase)], table[min(int(phase) + 1, PHASES)]
        share = np.float32(phase - int(phase))
        start = whole + 1 - reach
        total = np.float32(0)
        for k in range(max(-start, 0), min(2 * reach, len(symbols) - start)):
            total += symbols[start + k] * (low[k] + share * (high[k] - low[k]))
        output[n] = total
    return output
