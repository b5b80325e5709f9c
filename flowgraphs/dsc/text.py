"""Calls as `explain` gets them."""

from ...codec.dsc import DscCall, parse_sentence, parse_symbols
from ...codec.dsc.symbol_text import looks_like_symbols
from ..common.receiver_options import ReceiverOptions


def recognises(text: str) -> bool:
    return "$" in text or looks_like_symbols(text)


def explain(text: str, options: ReceiverOptions) -> tuple[str, DscCall]:
    call = parse_sentence(text) if "$" in text else parse_symbols(text)
    return f"dsc-{call.band}", call
