"""Public names that load on first use, which keeps NumPy out of the quick commands."""

from collections.abc import Callable
from importlib import import_module


def loader(package: str, **homes: str) -> Callable[[str], object]:
    """A package's `__getattr__`. `homes` gives the module of each name."""

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f".{homes[name]}", package), name)

    return load
