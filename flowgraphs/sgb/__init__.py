"""Second-generation 406 MHz beacons."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .sending import bursts

__all__ = ["bursts"]
__getattr__ = loader(__name__, bursts="sending")
