"""Linear modulation as a function of time: s(t) = sum(a[k] p(t - k - 1/2)), with t in symbols."""

import math
from functools import cache

import numpy as np

from .arrays import Floats
from .jit import fast_kernel

__all__ = ["pulse_table", "root_raised_cosine", "shaped"]

PHASES = 256


def root_raised_cosine(times: Floats, roll_off: float) -> Floats:
    """Of unit energy."""
    # Off the points where the formula is 0 / 0.
    t = times + 1e-7
    top = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    return top / (np.pi * t * (1 - (4 * roll_off * t) ** 2))


@cache
def pulse_table(roll_off: float | None, reach: int) -> Floats:
    """Row r weighs the symbols about a time r / PHASES past one's middle. With no roll-off, a half sine."""
    times = np.arange(PHASES + 1)[:, None] / PHASES - np.arange(1 - reach, reach + 1)
    if roll_off is None:
        return (math.sqrt(2) * np.cos(np.pi * times) * (np.abs(times) < 0.5)).astype(np.float32)
    taper = np.cos(np.pi / 2 * np.clip(2 * np.abs(times) / reach - 1, 0, 1))
    return (root_raised_cosine(times, roll_off) * taper).astype(np.float32)


@fast_kernel
def shaped(symbols: Floats, table: Floats, first: float, step: float, count: int) -> Floats:
    """`count` samples, `step` symbols apart, from the time `first`."""
    output, reach = np.zeros(count, np.float32), table.shape[1] // 2
    for n in range(count):
        time = first + n * step - 0.5
        whole = math.floor(time)
        phase = (time - whole) * PHASES
        low, high, share = (
            table[int(phase)],
            table[min(int(phase) + 1, PHASES)],
            np.float32(phase - int(phase)),
        )
        start, total = whole + 1 - reach, np.float32(0)
        for k in range(max(-start, 0), min(2 * reach, len(symbols) - start)):
            total += symbols[start + k] * (low[k] + share * (high[k] - low[k]))
        output[n] = total
    return output
