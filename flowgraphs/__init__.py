"""The chains from samples to events and back. This is the short public API.

Public: the names in `__all__`, here and in each signal's subpackage. They load on first use, which
keeps NumPy and Numba out of `gmdss --help` and `gmdss explain`.
"""

from typing import TYPE_CHECKING

from .errors import USER_ERRORS, Refused, SettingError
from .events import Event, Message
from .lazy import loader
from .signals import SIGNALS, explain

if TYPE_CHECKING:
    from .conversion import convert
    from .decoder import Decoder, decode_capture, decode_file, decode_samples
    from .generator import generate, generate_samples
    from .live.guard import transmit
    from .live.listener import Listener, listen
    from .live.recording import record
    from .playback import from_capture
    from .waveform import Waveform

__all__ = [
    "SIGNALS",
    "USER_ERRORS",
    "Decoder",
    "Event",
    "Listener",
    "Message",
    "Refused",
    "SettingError",
    "Waveform",
    "convert",
    "decode_capture",
    "decode_file",
    "decode_samples",
    "explain",
    "from_capture",
    "generate",
    "generate_samples",
    "listen",
    "record",
    "transmit",
]

__getattr__ = loader(
    __name__,
    convert="conversion",
    Decoder="decoder",
    decode_capture="decoder",
    decode_file="decoder",
    decode_samples="decoder",
    generate="generator",
    generate_samples="generator",
    Waveform="waveform",
    transmit="live.guard",
    Listener="live.listener",
    listen="live.listener",
    record="live.recording",
    from_capture="playback",
)
