"""The frame around every protocol: sync patterns, lengths and the two protected blocks."""

from dataclasses import dataclass

from ..bch import BchCode
from ..bits import Bits
from ..errors import FieldError

SYNC_BITS = 24
NORMAL_SYNC = 0xFFFE2F
SELF_TEST_SYNC = 0xFFFED0
SHORT_BITS = 112
LONG_BITS = 144

LAYOUTS = ("current", "1993", "rls-2015")
"""The editions of the message layout: today's, that of 1993, and the return link protocol of 2015.

No flag tells the two superseded layouts from today's, so they apply only on request.
"""


def check_layout(layout: str) -> None:
    if layout not in LAYOUTS:
        raise FieldError("layout", f"{layout!r} is not one of: {', '.join(LAYOUTS)}")


@dataclass(frozen=True)
class ProtectedBlock:
    first: int
    code: BchCode

    @property
    def last(self) -> int:
        return self.first + self.code.length - 1

    @property
    def first_parity(self) -> int:
        return self.last - self.code.parity_bits + 1

    def sealed(self, bits: Bits) -> Bits:
        """`bits` with this block's parity worked out."""
        parity = self.code.parity(bits.get(self.first, self.first_parity - 1))
        return bits.put(self.first_parity, self.last, parity)

    def corrected(self, bits: Bits) -> Bits | None:
        word = self.code.correct(bits.get(self.first, self.last))
        return None if word is None else bits.put(self.first, self.last, word)


FIRST_BLOCK = ProtectedBlock(25, BchCode(82, generator=0x26D9E3, field_polynomial=0x89, correctable=3))
SECOND_BLOCK = ProtectedBlock(107, BchCode(38, generator=0x1539, field_polynomial=0x43, correctable=2))


def is_long(bits: Bits) -> bool:
    return bool(bits.get(25, 25))


def parity_1993(bits: Bits) -> int:
    """What bit 144 should be in the 1993 long message: even parity over bits 113 to 143."""
    return bits.get(113, 143).bit_count() & 1
