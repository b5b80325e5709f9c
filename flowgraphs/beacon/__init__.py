"""First-generation 406 MHz beacons. Public: `bursts`, which loads on first use."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .sending import bursts

__all__ = ["bursts"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import sending

    return getattr(sending, name)
