"""Keeps a division or a logarithm finite where the input is digital silence."""

from typing import Any, TypeVar

import numpy as np

from .arrays import Floats

# Derived: single precision ends at 1e-38, which leaves room to divide a sum by this. As a power it is 300 dB
# below full scale.
SINGLE_FLOOR = 1e-30
# Derived: its square, for a square of powers. Single precision would round it to zero.
DOUBLE_FLOOR = 1e-60

_Size = TypeVar("_Size", float, np.floating[Any], Floats)


def nonzero(size: _Size, floor: float = SINGLE_FLOOR) -> _Size:
    """A power or a magnitude, fit to divide by or to take the logarithm of. The type stays as it is.

    A kernel cannot call this (see `jit`), and adds the floor itself.
    """
    return size + floor
