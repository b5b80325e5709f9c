"""What the modem knows of a call's bits: the ten-bit characters, and the phasing that every call starts with.

The search looks for the phasing, and the detector weighs whole characters. What the characters mean is the
codec's business.
"""

import numpy as np
from numpy.typing import NDArray

from ..arguments import require_count

Bits = NDArray[np.intp]

# ITU-R M.493: a character is a symbol of seven bits, then three bits that count its zeros.
_SYMBOL_BITS = 7
# Derived: those seven and three. The time of one character is called a slot.
CHARACTER_BITS = 10
# ITU-R M.493: the symbols of a call's first slots. In two of them (None) the format specifier begins.
PHASING_SYMBOLS = (125, 111, 125, 110, 125, 109, 125, 108, 125, 107, 125, 106, None, 105, None, 104)
PHASING_BITS = CHARACTER_BITS * len(PHASING_SYMBOLS)
# Derived: the 34 slots of an ATIS identity. So many bits surely belong to a call that has been found.
SHORTEST_CALL_BITS = 340
# Derived: a little over the 2140 bits of the longest call and expansion that the codec reads.
LONGEST_CALL_BITS = 2200


def _character(symbol: int) -> list[int]:
    """The symbol goes with its least significant bit first, and the count with its most significant."""
    bits = [symbol >> place & 1 for place in range(_SYMBOL_BITS)]
    return bits + [bits.count(0) >> place & 1 for place in (2, 1, 0)]


CHARACTERS: Bits = np.array([_character(symbol) for symbol in range(2**_SYMBOL_BITS)])
"""The ten bits of each symbol, in the order of sending."""

PHASING_SIGNS = np.concatenate(
    [
        np.zeros(CHARACTER_BITS) if symbol is None else 2.0 * CHARACTERS[symbol] - 1
        for symbol in PHASING_SYMBOLS
    ]
)
"""+1 for each Y (1) of the phasing, -1 for each B (0), and 0 in the two slots that vary."""


def preamble(*, dots: int = 20, format_specifier: int = 120) -> NDArray[np.uint8]:
    """The bits that a transmission starts with: the dot pattern, then the 160 bits of the phasing.

    `demodulate` finds a transmission by its phasing, so put this before any bits of your own. The bits of a
    real call have it already.

        bits = ... 0 1 0 1, then the characters 125 111 125 110 125 109 125 108 125 107 125 106 F 105 F 104

    Args:
        dots: How many alternating bits come first. ITU-R M.493 has 20, or 200 for some MF/HF calls.
        format_specifier: The symbol F, from 0 to 127, which tells the kind of call. 120 is an individual one.

    Returns:
        The bits, each 0 or 1.

    Raises:
        ValueError: `dots` is negative, or `format_specifier` is no symbol.

    Example:
        >>> from gmdss.dsp.dsc import preamble
        >>> bits = preamble(dots=4)
        >>> len(bits), bits[:4].tolist(), bits[4:14].tolist()
        (164, [0, 1, 0, 1], [1, 0, 1, 1, 1, 1, 1, 0, 0, 1])
    """
    require_count("dots", dots, least=0)
    if format_specifier not in range(len(CHARACTERS)):
        raise ValueError(f"the format specifier must be a symbol from 0 to 127, not {format_specifier}")
    symbols = [format_specifier if symbol is None else symbol for symbol in PHASING_SYMBOLS]
    return np.concatenate([np.arange(dots, 0, -1) % 2, CHARACTERS[symbols].ravel()]).astype(np.uint8)
