"""Calls as `explain` gets them."""

from ...codec.dsc import DscCall, parse_sentence, parse_symbols
from ...codec.dsc.symbol_text import looks_like_symbols
from ..common.receiver_options import ReceiverOptions


def recognises(text: str) -> bool:
    """Whether the text looks like an NMEA sentence or a list of symbols."""
    return "$" in text or looks_like_symbols(text)


def explain(text: str, options: ReceiverOptions) -> tuple[str, DscCall]:
    """The name of the call's signal, and the call."""
    call = parse_sentence(text) if "$" in text else parse_symbols(text)
    return f"dsc-{call.band}", call
