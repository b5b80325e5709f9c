"""Digital selective calls (ITU-R M.493), their expansions (M.821), ATIS and the NMEA sentences."""

from typing import TYPE_CHECKING

import lazy_loader

from .call import DscCall
from .compose import TYPES, compose
from .keywords import DscFields
from .sentences import parse_sentence, sentences
from .symbol_text import parse_symbols

# These need NumPy, which reading and explaining a message must not load.
if TYPE_CHECKING:
    from .air import decode_soft, to_bits
else:
    __getattr__, _, _ = lazy_loader.attach(__name__, submod_attrs={"air": ["decode_soft", "to_bits"]})

__all__ = [
    "TYPES",
    "DscCall",
    "DscFields",
    "compose",
    "decode_soft",
    "parse_sentence",
    "parse_symbols",
    "sentences",
    "to_bits",
]
