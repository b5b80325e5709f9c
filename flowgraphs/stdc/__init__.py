"""The Inmarsat-C forward channel."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .message_files import load_messages
    from .sending import channel, matrix

__all__ = ["channel", "load_messages", "matrix"]
__getattr__ = loader(__name__, channel="sending", matrix="sending", load_messages="message_files")
