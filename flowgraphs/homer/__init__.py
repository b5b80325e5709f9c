"""The 121.5 MHz homer."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .sending import sweeps

__all__ = ["sweeps"]
__getattr__ = loader(__name__, sweeps="sending")
