"""Second-generation messages and IDs written as hex.

Two bits go in front of a message. The first marks a self-test.
"""

from ..beacon.hex_text import hex_digits
from ..bits import Bits
from ..errors import MessageError
from .compose import compose
from .fields import NO_VESSEL_ID, SYSTEM_TEST_VESSEL_ID
from .message import ALL_BITS, CODE, DATA_BITS, ID_PARTS, SHORT_ID_DIGITS, SgbMessage, corrected_to, sealed

_ID_DIGITS, _DATA_DIGITS, _ALL_DIGITS = 23, 51, 63
ID_LENGTHS = (SHORT_ID_DIGITS, _ID_DIGITS)
_LENGTHS = (*ID_LENGTHS, _DATA_DIGITS, _ALL_DIGITS)


def is_second_generation(digits: str) -> bool:
    """Both generations have IDs of 15 digits. A protocol code that the first never sends sets them apart."""
    if len(digits) == SHORT_ID_DIGITS:
        return _has_id_frame(Bits.from_hex(digits))
    return len(digits) in _LENGTHS


def parse_hex(text: str) -> SgbMessage:
    """Read a second-generation message or ID that is written as hex, and correct it if it has its parity.

    Args:
        text: 63 digits with the parity, 51 without, the 23 of an ID, or an ID's first 15. Letter case,
            spaces, separators and a leading 0x do not matter.

    Returns:
        The message. One that is past correction is returned too, with `bch` "failed".

    Raises:
        MessageError: The text is not hex of one of those lengths, or lacks an ID's fixed bits.

    Example:
        >>> from gmdss.codec.sgb import compose, parse_hex
        >>> message = parse_hex(compose(serial=18).hex)
        >>> message.values["serial"], message.test_coded, message.bch
        (18, True, 'valid')
    """
    digits = hex_digits(text)
    if len(digits) in ID_LENGTHS:
        return _identity(digits)
    bits, self_test = sent_bits(digits)
    if len(digits) == _ALL_DIGITS:
        return corrected_to(bits, CODE.correct(bits.value), self_test)
    return SgbMessage(bits, self_test, None)


def sent_bits(text: str) -> tuple[Bits, bool]:
    """The 250 bits that hex stands for, errors included, and whether it is a self-test."""
    digits = hex_digits(text)
    if len(digits) not in _LENGTHS:
        raise MessageError(
            f"{len(digits)} hex digits: a second-generation ID has 15 or 23, and a message 51 or 63"
        )
    if len(digits) in ID_LENGTHS:
        return from_id(_identity(digits)).bits, False
    given = Bits.from_hex(digits)
    body, self_test = Bits(given.get(3, given.length), given.length - 2), bool(given.get(1, 1))
    if len(digits) == _DATA_DIGITS:
        return sealed(body), self_test
    if _is_padded_at_the_end(given, body):
        return given.resized(ALL_BITS), False
    return body, self_test


def from_id(identity: SgbMessage) -> SgbMessage:
    """A message with this ID and no position. Raises MessageError where that would invent an identity."""
    if identity.is_short_id and identity.values["vessel_id_type"] not in (
        NO_VESSEL_ID,
        SYSTEM_TEST_VESSEL_ID,
    ):
        raise MessageError("15 digits hold only the start of this beacon's vessel ID: give all 23")
    return SgbMessage(identity.bits)


def _is_padded_at_the_end(given: Bits, body: Bits) -> bool:
    """One other program writes so. A shifted code word is often one too, so the usual reading comes first."""
    if given.get(ALL_BITS + 1, given.length) or CODE.remainder(given.get(1, ALL_BITS)):
        return False
    return CODE.correct(body.value) is None


def _has_id_frame(given: Bits) -> bool:
    return (given.get(1, 1), given.get(12, 14)) == (1, 0b101)


def _identity(digits: str) -> SgbMessage:
    """The bits that an ID does not hold take their defaults."""
    given = Bits.from_hex(digits.ljust(_ID_DIGITS, "0"))
    if not _has_id_frame(given):
        raise MessageError(
            "this is no second-generation ID: its bit 1 must be 1, and bits 12 to 14 must be 101"
        )
    data = compose().bits.resized(DATA_BITS)
    for place, first, last in ID_PARTS:
        data = data.put(first, last, given.get(place, place + last - first))
    return SgbMessage(sealed(data), None, None, is_id_only=True, is_short_id=len(digits) == SHORT_ID_DIGITS)
