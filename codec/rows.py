"""Checks the rows of soft bits that callers hand to the codecs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import MessageError


def soft_row(soft: ArrayLike, *lengths: int) -> NDArray[np.float64]:
    """Finite, signed values, of one of `lengths` if any are given. Raises MessageError."""
    row = _row("soft", soft, lengths)
    if row.dtype.kind in "bu":
        raise MessageError(
            f"soft values have a sign, which {row.dtype} has not; for hard bits, give 4.6 * (2.0 * bits - 1)"
        )
    return row.astype(np.float64)


def chance_row(name: str, chances: ArrayLike | None, length: int) -> NDArray[np.float64]:
    """Values from 0 to 1; all zeros for None. Raises MessageError."""
    row = np.zeros(length) if chances is None else _row(name, chances, (length,)).astype(np.float64)
    if ((row < 0) | (row > 1)).any():
        raise MessageError(f"{name} holds chances, which lie from 0 to 1")
    return row


def _row(name: str, values: ArrayLike, lengths: tuple[int, ...]) -> NDArray:
    row = np.asarray(values)
    if row.ndim != 1 or row.dtype.kind not in "buif" or not np.isfinite(row).all():
        raise MessageError(f"{name} must be one row of finite, real numbers")
    if lengths and len(row) not in lengths:
        raise MessageError(f"{name} must have {' or '.join(map(str, lengths))} values, not {len(row)}")
    return row
