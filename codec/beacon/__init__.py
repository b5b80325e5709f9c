"""First-generation 406 MHz beacon messages (C/S T.001)."""

from typing import TYPE_CHECKING

import lazy_loader

from ..layout import Reading
from .compose import compose, protocol_fields
from .frame import LAYOUTS
from .hex_text import parse_hex
from .keywords import BeaconFields
from .message import BeaconMessage
from .protocols import PROTOCOLS

# These need NumPy, which reading and explaining a message must not load.
if TYPE_CHECKING:
    from .air import decode_soft, to_bits
    from .soft import SoftResult
else:
    __getattr__, _, _ = lazy_loader.attach(
        __name__, submod_attrs={"air": ["decode_soft", "to_bits"], "soft": ["SoftResult"]}
    )

__all__ = [
    "LAYOUTS",
    "PROTOCOLS",
    "BeaconFields",
    "BeaconMessage",
    "Reading",
    "SoftResult",
    "compose",
    "decode_soft",
    "parse_hex",
    "protocol_fields",
    "to_bits",
]
