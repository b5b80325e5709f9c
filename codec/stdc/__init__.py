"""The Inmarsat-C forward channel: packets, and the EGC messages in them. The return link is not public."""

from .addresses import Address
from .building import build_frames
from .egc import EgcMessage, compose
from .packets import Frame
from .services import SERVICES, Service

__all__ = ["SERVICES", "Address", "EgcMessage", "Frame", "Service", "build_frames", "compose"]
