"""Messages and IDs written as hex."""

import re
from dataclasses import replace

from ..bits import Bits
from ..errors import MessageError
from .correction import correct_hard
from .frame import FIRST_BLOCK, LONG_BITS, NORMAL_SYNC, SHORT_BITS, check_layout
from .message import BeaconMessage
from .protocols import identify

HEX_LENGTHS = (15, 22, 28, 30, 36)
_FILLERS = (0, 0xFFFFFFFF)


def hex_digits(text: str) -> str:
    """Upper-case digits, without spaces, separators or a leading 0x."""
    digits = re.sub(r"[\s:_-]", "", re.sub(r"(?i)\b0x", "", text))
    if stray := re.search(r"[^0-9a-fA-F]", digits):
        hint = " (the letter O for a zero?)" if stray[0] in "oO" else ""
        raise MessageError(f"{stray[0]!r} is not a hex digit{hint}")
    return digits.upper()


def frame_bits(text: str) -> tuple[Bits, int]:
    """The bits from bit 1, uncorrected, and the number of the first bit that `text` gave."""
    digits = hex_digits(text)
    if len(digits) not in HEX_LENGTHS:
        raise MessageError(
            f"{len(digits)} hex digits: a beacon ID has 15, a message 22 or 30 from bit 25, "
            "or 28 or 36 from bit 1; the second generation has 23, 51 or 63"
        )
    if len(digits) == 15:
        return Bits(0, SHORT_BITS).put(26, 85, int(digits, 16)), 26
    if len(digits) in (22, 30):
        return Bits.from_hex(f"{NORMAL_SYNC:X}{digits}"), 25
    return Bits.from_hex(digits), 1


def parse_hex(text: str, layout: str = "current") -> BeaconMessage:
    """Read and correct a first-generation message or ID that is written as hex.

    Args:
        text: 28 or 36 digits from bit 1, 22 or 30 from bit 25, or the 15 of an ID. Letter case, spaces,
            separators and a leading 0x do not matter.
        layout: One of `LAYOUTS`.

    Returns:
        The message. One that is past correction is returned too, with `bch1` "failed".

    Raises:
        MessageError: The text is not hex of one of those lengths.
        FieldError: The layout is unknown.

    Example:
        >>> from gmdss.codec.beacon import parse_hex
        >>> message = parse_hex("FFFE2F 8C9E0000002BA02FD139B78020001B")
        >>> message.hex_id, message.test_coded, message.latitude, message.longitude
        ('193C000000FFBFF', True, 43.5, -1.25)
    """
    check_layout(layout)
    bits, first_known_bit = frame_bits(text)
    if first_known_bit == 26:
        return BeaconMessage(bits, first_known_bit, bch1=None, layout=layout)
    if _ends_in_filler(bits, layout):
        bits = bits.resized(SHORT_BITS)
    return replace(correct_hard(bits, layout), first_known_bit=first_known_bit)


def _ends_in_filler(bits: Bits, layout: str) -> bool:
    """Ground systems fill up a message whose end they did not receive."""
    if bits.length < LONG_BITS or bits.get(113, 144) not in _FILLERS:
        return False
    protocol, _ = identify(FIRST_BLOCK.corrected(bits) or bits, range(25, 86), layout)
    zeros_are_data = protocol in ("user/orbitography", "user/national-user")
    return not (zeros_are_data and bits.get(113, 144) == 0)
