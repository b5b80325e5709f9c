"""Digital selective calls (ITU-R M.493), their expansions (M.821), ATIS and the NMEA sentences."""

from .call import DscCall
from .compose import TYPES, compose
from .keywords import DscFields
from .sentences import parse_sentence, sentences
from .symbol_text import parse_symbols

__all__ = ["TYPES", "DscCall", "DscFields", "compose", "parse_sentence", "parse_symbols", "sentences"]
