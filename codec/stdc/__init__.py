"""The Inmarsat-C forward channel: packets, and the EGC messages in them. The return link is not public."""

from .building import build_frames
from .egc import EgcMessage, compose
from .packets import Frame
from .services import SERVICES

__all__ = ["SERVICES", "EgcMessage", "Frame", "build_frames", "compose"]
