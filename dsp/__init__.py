"""Bits to samples and back, and estimators: Numba blocks on arrays.

Public: the names in `__all__`.
"""

from . import fir
from .downconverter import Downconverter

__all__ = ["Downconverter", "fir"]
