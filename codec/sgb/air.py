"""From a message to the bits that `gmdss.dsp.sgb` modulates, and back from those that it demodulates."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MessageError
from ..rows import chance_row, soft_row
from .hex_text import from_id
from .message import ALL_BITS, SgbMessage
from .soft import SoftResult, decode_bits


def to_bits(message: SgbMessage) -> NDArray[np.uint8]:
    """The bits that go on the air after the preamble.

    No bit marks a self-test, so give `message.self_test` to the modulator as well.

    Args:
        message: The message. An ID gives a message with that ID and no position.

    Returns:
        250 zeros and ones from bit 1 on, with the parity.

    Raises:
        MessageError: The message is of another kind; or the ID has only 15 digits, which lack the vessel's.

    Example:
        >>> from gmdss.codec.sgb import compose, to_bits
        >>> bits = to_bits(compose(tac=5))
        >>> len(bits), bits[12:16].tolist()
        (250, [0, 1, 0, 1])
    """
    if not isinstance(message, SgbMessage):
        raise MessageError(f"a second-generation message is needed, not a {type(message).__name__}")
    whole = from_id(message) if message.is_id_only else message
    return np.fromiter(whole.bits, np.uint8)


def decode_soft(soft: ArrayLike, *, self_test: bool = False, lost: ArrayLike | None = None) -> SoftResult:
    """Find the likeliest message for soft bits, as the receivers do.

    It is accepted only if it is far likelier than every other message, and than bits that are no beacon's.

    Args:
        soft: ln(P(1) / P(0)) of each of the 250 bits, and 0 for one that was not heard. The scale counts,
            since the odds are worked out from it.
        self_test: Whether the burst had the self-test's spreading codes, as the demodulator says. Without
            it, the self-test of a beacon in service reads as an alert.
        lost: Each bit's chance of not having been heard. It serves only to name those bits in the result.

    Returns:
        The message, with what is in doubt about it.

    Raises:
        Rejected: No message is likely enough. The text gives the reason, such as "BCH failed".
        MessageError: `soft` is not a row of 250 finite, signed numbers, or `lost` not one of 250 chances.

    Example:
        >>> from gmdss import dsp
        >>> from gmdss.codec.sgb import compose, decode_soft, to_bits
        >>> bits = to_bits(compose(latitude=43.5, longitude=-1.25))
        >>> samples = dsp.sgb.modulate(bits, 128e3, start_s=-0.1, count=160_000)
        >>> [burst] = dsp.sgb.demodulate(samples, 128e3)
        >>> result = decode_soft(burst.soft, self_test=burst.self_test)
        >>> result.message.latitude, result.message.longitude, result.doubts
        (43.5, -1.25, ())
    """
    return decode_bits(soft_row(soft, ALL_BITS), self_test, chance_row("lost", lost, ALL_BITS))
