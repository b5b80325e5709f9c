"""The ten-bit code and time diversity.

    DX, even slots: 125 x 6,     F F m1 .. mn EOS ECC EOS EOS
    RX, odd slots:  111 .. 104,  F F m1 .. mn EOS ECC

An expansion follows at once in the same way, with its specifier once and 126 126 ahead of its RX copy.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor

SYMBOL_COUNT = 128
LOST = -1
NO_INFORMATION = 126
ACK_WANTED, ACK, OTHER_END = 117, 122, 127
ENDS = (ACK_WANTED, ACK, OTHER_END)
PHASING = {2 * n: 125 for n in range(6)} | {2 * n + 1: 111 - n for n in range(8)}
"""The phasing symbol in each slot that holds one."""
FORMAT_SLOTS = (12, 14, 17, 19)
"""The format specifier is sent twice, and each has a DX and an RX copy."""
RX_DELAY_SLOTS = 5
# Chosen: longer than any call or expansion that the standards lay out, which bounds the search for an EOS.
MOST_SYMBOLS = 48
MOST_EXPANSION_SYMBOLS = 48


def character(symbol: int) -> list[int]:
    """Seven bits, least significant first; then their number of zeros, most significant first."""
    zeros = 7 - symbol.bit_count()
    return [symbol >> n & 1 for n in range(7)] + [zeros >> n & 1 for n in (2, 1, 0)]


def error_check(symbols: Iterable[int]) -> int:
    return reduce(xor, symbols, 0)


def slots(symbols: Sequence[int], expansion: Sequence[int] | None = None) -> list[int]:
    """The symbol in each ten-bit slot. `symbols` and `expansion` end in EOS and ECC."""

    def interleaved(body: Sequence[int], dx_head: Iterable[int], rx_head: Iterable[int]) -> list[int]:
        pairs = zip([*dx_head, *body, body[-2], body[-2]], [*rx_head, *body], strict=True)
        return [symbol for pair in pairs for symbol in pair]

    call = interleaved([symbols[0], *symbols], [125] * 6, range(111, 103, -1))
    return call + (interleaved(expansion, [], [NO_INFORMATION] * 2) if expansion else [])


def bits(symbols: Sequence[int], expansion: Sequence[int] | None, dot_count: int) -> list[int]:
    """All that is sent; 1 is Y, the lower tone. The dots end on Y."""
    dots = [(dot_count - n) % 2 for n in range(dot_count)]
    return dots + [bit for symbol in slots(symbols, expansion) for bit in character(symbol)]
