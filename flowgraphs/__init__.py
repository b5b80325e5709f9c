"""The chains from samples to events and back. This is the short public API.

Public: the names in `__init__.pyi`, here and in each signal's subpackage. They load on first use, which
keeps NumPy and Numba out of `gmdss --help` and `gmdss explain`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
