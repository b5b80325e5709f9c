"""Calls written as a list of symbol numbers."""

import re

from ..errors import MessageError
from . import commands
from .call import DscCall
from .framing import ENDS, LOST, MOST_EXPANSION_SYMBOLS, MOST_SYMBOLS, SYMBOL_COUNT, error_check
from .layout import usual_lengths


def _words(text: str) -> list[str]:
    return re.sub(r"[,;\[\]()]", " ", text).split()


def looks_like_symbols(text: str) -> bool:
    """Hex in pairs of digits has no word of three."""
    words = _words(text)
    return len(words) > 1 and bool(re.fullmatch(r"1[0-2][0-9]", words[0])) and max(map(len, words)) <= 4


def parse_symbols(text: str) -> DscCall:
    """Read a call that is written as a list of symbol numbers. Errors in it are kept as they are.

    Args:
        text: The numbers from the format specifier (once or twice) through EOS and ECC, then any expansion.
            Spaces, commas or brackets part them. -1, -- or ? is a lost symbol.

    Returns:
        The call. Its `ecc_ok` says whether it passes its check.

    Raises:
        MessageError: A word is no symbol, or the list has no EOS or an impossible length.

    Example:
        >>> from gmdss.codec.dsc import parse_symbols
        >>> text = "120 0 20 19 99 90 108 20 19 99 99 90 118 126 126 126 126 126 126 126 117 10"
        >>> call = parse_symbols(text)
        >>> call.type, call.sender, call.ecc_ok
        ('test', '201999999', True)
    """
    symbols = [_symbol(word) for word in _words(text)]
    if len(symbols) < 4:
        raise MessageError(f"{len(symbols)} symbols are too few for a DSC call")
    # An all-ships call has its category next, which is never 116; no other call has a command there.
    if symbols[0] == symbols[1] and symbols[0] in commands.FORMATS:
        del symbols[0]
    length = _call_length(symbols)
    rest = symbols[length:]
    if rest[:2] == [symbols[length - 2]] * 2:
        del rest[:2]
    if rest and (len(rest) < 4 or rest[-2] not in (*ENDS, LOST)):
        raise MessageError(f"the {len(rest)} symbols after the ECC are no expansion with its own EOS and ECC")
    if length > MOST_SYMBOLS or len(rest) > MOST_EXPANSION_SYMBOLS:
        raise MessageError(f"a call or an expansion has at most {MOST_SYMBOLS} symbols")
    return DscCall(tuple(symbols[:length]), tuple(rest) or None)


def _symbol(word: str) -> int:
    if re.fullmatch(r"-1|-+|[?~*_]+", word):
        return LOST
    if re.fullmatch(r"[0-9]{1,3}", word) and int(word) < SYMBOL_COUNT:
        return int(word)
    raise MessageError(f"{word!r:.20} is not a DSC symbol, which is 0 to 127")


def _call_length(symbols: list[int]) -> int:
    # A second telecommand or an ECC can have an EOS's value.
    lengths = [n + 2 for n, symbol in enumerate(symbols[:-1]) if n > 1 and symbol in ENDS]
    usual = usual_lengths(symbols[0])
    if lengths:
        return min(lengths, key=lambda n: (error_check(symbols[:n]) != 0, n not in usual, n != len(symbols)))
    if symbols[-2] == LOST:
        return len(symbols)
    raise MessageError("a DSC call ends in an EOS (117, 122 or 127) and then its ECC")
