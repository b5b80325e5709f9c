"""Second-generation 406 MHz beacon messages (C/S T.018)."""

from typing import TYPE_CHECKING

import lazy_loader

from .compose import compose
from .hex_text import parse_hex
from .keywords import SgbFields
from .message import SgbMessage

# These need NumPy, which reading and explaining a message must not load.
if TYPE_CHECKING:
    from .air import decode_soft, to_bits
    from .soft import SoftResult
else:
    __getattr__, _, _ = lazy_loader.attach(
        __name__, submod_attrs={"air": ["decode_soft", "to_bits"], "soft": ["SoftResult"]}
    )

__all__ = [
    "SgbFields",
    "SgbMessage",
    "SoftResult",
    "compose",
    "decode_soft",
    "parse_hex",
    "to_bits",
]
