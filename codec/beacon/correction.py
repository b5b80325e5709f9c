"""From received bits to a message, by hard decisions."""

from dataclasses import replace

from ..bits import Bits
from .frame import FIRST_BLOCK, LONG_BITS, SECOND_BLOCK, SHORT_BITS, is_long, parity_1993
from .message import BeaconMessage, Check
from .protocols import second_block_check


def assemble(received: Bits, bits: Bits, second_block_ok: bool, layout: str) -> BeaconMessage:
    """The message for corrected `bits`, with each check's outcome. Unsound bits at the end are dropped."""
    bch2: Check | None = None
    if is_long(bits):
        check = second_block_check(bits, layout)
        if bits.length < LONG_BITS:
            bch2 = "absent"
        elif check == "nothing" or (check == "parity" and parity_1993(bits) == bits.get(144, 144)):
            bch2 = "not-applicable"
        elif check == "bch" and second_block_ok:
            bch2 = "corrected" if any(n > FIRST_BLOCK.last for n in received.differences(bits)) else "valid"
        else:
            bch2 = "failed"
    if bch2 in (None, "failed"):
        bits = bits.resized(SHORT_BITS)
    corrected = tuple(n for n in received.differences(bits) if n >= FIRST_BLOCK.first)
    bch1 = "corrected" if any(n <= FIRST_BLOCK.last for n in corrected) else "valid"
    return BeaconMessage(bits, bch1=bch1, bch2=bch2, corrected=corrected, layout=layout)


def has_second_bch(bits: Bits, layout: str) -> bool:
    return is_long(bits) and bits.length == LONG_BITS and second_block_check(bits, layout) == "bch"


def correct_second_block(bits: Bits, layout: str) -> Bits | None:
    """Hard correction. It would mend 18 % of random blocks, so the mended fields must also make sense."""
    mended = SECOND_BLOCK.corrected(bits)
    if mended is None or mended == bits:
        return mended
    return None if breaks_second_block(mended, layout) else mended


def breaks_second_block(bits: Bits, layout: str) -> bool:
    """Whether a field of the second block is out of range, spare, or fixed otherwise."""
    readings = BeaconMessage(bits, bch2="valid", layout=layout).readings
    return any(field.problem for field in readings if field.first >= SECOND_BLOCK.first)


def correct_hard(received: Bits, layout: str) -> BeaconMessage:
    """Correct both blocks of 112 or 144 bits as far as the codes reach."""
    first = FIRST_BLOCK.corrected(received)
    bits = first or received
    second = correct_second_block(bits, layout) if has_second_bch(bits, layout) else None
    message = assemble(received, second or bits, second is not None, layout)
    return message if first else replace(message, bch1="failed")
