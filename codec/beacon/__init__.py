"""First-generation 406 MHz beacon messages (C/S T.001)."""

from ..layout import Reading
from .compose import compose, protocol_fields
from .frame import LAYOUTS
from .hex_text import parse_hex
from .keywords import BeaconFields
from .message import BeaconMessage
from .protocols import PROTOCOLS

__all__ = [
    "LAYOUTS",
    "PROTOCOLS",
    "BeaconFields",
    "BeaconMessage",
    "Reading",
    "compose",
    "parse_hex",
    "protocol_fields",
]
