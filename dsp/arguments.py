"""Checks on what a caller gives the public blocks.

A Numba kernel trusts the shape of its arrays, so these stand before it. None of them copies an array that
is fit as it is, and only `as_finite_samples` and `require_bits` read its values.
"""

import math
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Complexes, Samples


def require_finite(name: str, value: float) -> None:
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value:g}")


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be above 0 and finite, not {value:g}")


def require_count(name: str, value: int, least: int = 1) -> None:
    if not isinstance(value, int | Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_rate(what: str, rate_hz: float, least_hz: float) -> None:
    if not least_hz <= rate_hz < math.inf:
        raise ValueError(f"{what} needs a sample rate of at least {least_hz:g} Hz, not {rate_hz:g}")


def require_bits(values: Samples) -> None:
    if not np.all((values == 0) | (values == 1)):
        raise ValueError("each bit must be 0 or 1")


def require_band_edges(pass_hz: float, stop_hz: float) -> None:
    if not 0 < pass_hz < stop_hz:
        raise ValueError(f"the passband ({pass_hz:g} Hz) must end below the stopband ({stop_hz:g} Hz)")


def as_numbers(name: str, values: ArrayLike) -> Samples:
    """An array of any shape, in this machine's byte order."""
    array = np.asarray(values)
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, not {array.dtype}")
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def as_row(name: str, values: ArrayLike) -> Samples:
    """Real or complex values in one dimension."""
    array = as_numbers(name, values)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    return array


def as_real_row(name: str, values: ArrayLike) -> Samples:
    array = as_row(name, values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, not complex")
    return array


def as_complex_row(name: str, values: ArrayLike) -> Complexes:
    array = as_row(name, values)
    if array.dtype.kind == "c":
        return array
    if len(array):
        raise ValueError(f"{name} must be complex (IQ), not real")
    return np.zeros(0, np.complex64)


def as_finite_samples(samples: ArrayLike) -> Samples:
    """A demodulator's whole input, in one row of complex64 or float32."""
    row = as_row("samples", samples)
    row = np.ascontiguousarray(row, np.complex64 if row.dtype.kind == "c" else np.float32)
    if not np.isfinite(row).all():
        raise ValueError("the samples hold NaN or infinity")
    return row


def as_block(values: ArrayLike) -> Samples:
    """Real or complex samples in one dimension, or I and Q in two real columns."""
    array = as_numbers("a block", values)
    is_pairs = array.ndim == 2 and array.shape[1] == 2 and array.dtype.kind != "c"
    if array.ndim != 1 and not is_pairs:
        raise ValueError(
            "a block must have one dimension, or I and Q in two real columns, "
            f"not {array.dtype} in the shape {array.shape}"
        )
    return array
