"""Digital selective calling on VHF and MF/HF."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .sending import calls, steady

__all__ = ["calls", "steady"]
__getattr__ = loader(__name__, calls="sending", steady="sending")
