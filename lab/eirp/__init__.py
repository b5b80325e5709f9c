"""Radiated power and the antenna, worked from a test site's table of readings."""

from typing import TYPE_CHECKING

from ...flowgraphs.lazy import loader

if TYPE_CHECKING:
    from .reporting import work_sheet

__all__ = ["work_sheet"]
__getattr__ = loader(__name__, work_sheet="reporting")
