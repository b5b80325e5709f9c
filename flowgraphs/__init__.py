"""The chains from samples to events and back. This is the short public API.

Public: the names in `__init__.pyi`, here and in each signal's subpackage. They load on first use, which
keeps NumPy and Numba out of `gmdss --help` and `gmdss explain`.
"""

import lazy_loader

from .signals import SIGNALS

_PACKAGES = {signal.package for signal in SIGNALS.values()}

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import leaves out the signals' packages, which would replace the codecs of the same names.
__all__ = [name for name in _names if name not in _PACKAGES]  # pyright: ignore[reportUnsupportedDunderAll]
