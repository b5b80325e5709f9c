"""The Inmarsat-C forward channel: packets, and the EGC messages in them. The return link is not public."""

from typing import TYPE_CHECKING

import lazy_loader

from .addresses import Address
from .building import build_frames
from .egc import EgcMessage, compose
from .packets import Frame
from .services import SERVICES, Service

# These need NumPy, which reading and explaining a message must not load.
if TYPE_CHECKING:
    from .air import decode_soft, to_bits
else:
    __getattr__, _, _ = lazy_loader.attach(__name__, submod_attrs={"air": ["decode_soft", "to_bits"]})

__all__ = [
    "SERVICES",
    "Address",
    "EgcMessage",
    "Frame",
    "Service",
    "build_frames",
    "compose",
    "decode_soft",
    "to_bits",
]
