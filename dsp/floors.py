"""Keeps the arithmetic finite where the input is digital silence, or far beyond full scale."""

import math
from typing import Any, TypeVar

import numpy as np

from .arrays import Complexes, Floats

# Derived: single precision ends at 1e-38, which leaves room to divide a sum by this. As a power it is 300 dB
# below full scale.
SINGLE_FLOOR = 1e-30
# Derived: its square, for a square of powers. Single precision would round it to zero.
DOUBLE_FLOOR = 1e-60
# Derived: at this size, the power spectrum of the square of a million samples is still under 1e28.
_MOST_SQUARED_SIZE = 1e4

_Size = TypeVar("_Size", float, np.floating[Any], Floats)


def nonzero(size: _Size, floor: float = SINGLE_FLOOR) -> _Size:
    """A power or a magnitude, fit to divide by or to take the logarithm of. The type stays as it is.

    A kernel cannot call this (see `jit`), and adds the floor itself.
    """
    return size + floor


def fit_to_square(samples: Complexes) -> Complexes:
    """Scales huge samples down, such as 32-bit integers that were stored as floats. Only ratios survive.

    The power of their square would overflow single precision.
    """
    peak = float(np.abs(samples).max(initial=0))
    if peak <= _MOST_SQUARED_SIZE or not math.isfinite(peak):
        return samples
    return samples * np.float32(1 / peak)
