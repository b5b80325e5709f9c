"""Second-generation 406 MHz beacon messages (C/S T.018)."""

from .message import SgbMessage, compose, parse_hex

__all__ = ["SgbMessage", "compose", "parse_hex"]
