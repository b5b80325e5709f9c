"""Numba compilation with an on-disk cache.

Numba notices a change only in a kernel's own file, so a kernel calls no kernel from another file.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime.nrt import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Chosen: `_QuickCache` leans on Numba's insides, so later releases keep their own cache until they are tried.
_NEWEST_TRIED = (0, 68)


class _FirstCompilation(event.Listener):
    """Tells the user once why a run is slow. Numba sends the event only for code that is not in its cache."""

    has_told = False

    def on_start(self, event: Any) -> None:
        if not self.has_told and event.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.has_told = True
            logging.getLogger("gmdss.compiling").info(
                "compiling for this machine: the first run of a job is slow"
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())


class _QuickCache(caching.FunctionCache):
    """Loads a kernel without first setting up the compiler, which takes half a second."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        # Beside the source, or in the user's cache folder when the install is read-only.
        compiled: Any = numba.njit(cache=True, **options)(function)
        if numba.version_info.short <= _NEWEST_TRIED:
            compiled._cache = _QuickCache(function)
        return compiled
    except RuntimeError:
        # No folder can be written to, so each run compiles afresh.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile with exact arithmetic: a result does not depend on where a block starts."""
    return _compile(function, False)


def fast_kernel(function: Function) -> Function:
    """Compile with leave to reorder sums, so that they vectorise. It may assume that there is no NaN."""
    return _compile(function, {"reassoc", "contract", "arcp", "nsz", "nnan"})
