"""Numba compilation with an on-disk cache.

Numba notices a change only in a kernel's own file, so a kernel calls no kernel from another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        # Beside the source, or in the user's cache folder when the install is read-only.
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile with exact arithmetic: a result does not depend on where a block starts."""
    return _compile(function, False)


def fast_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums, so that they vectorise."""
    return _compile(function, {"reassoc", "contract", "arcp", "nsz", "nnan"})
