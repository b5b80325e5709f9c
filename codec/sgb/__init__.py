"""Second-generation 406 MHz beacon messages (C/S T.018)."""

from .compose import compose
from .hex_text import parse_hex
from .keywords import SgbFields
from .message import SgbMessage

__all__ = ["SgbFields", "SgbMessage", "compose", "parse_hex"]
