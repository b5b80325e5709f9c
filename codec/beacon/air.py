"""From a message to the bits that `gmdss.dsp.beacon` modulates, and back from those that it demodulates."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..bits import Bits
from ..rows import hard_row, soft_row
from .compose import from_id
from .correction import correct_hard
from .frame import LONG_BITS, SHORT_BITS, check_layout
from .message import BeaconMessage
from .soft import SoftResult, decode_frame


def to_bits(message: BeaconMessage) -> NDArray[np.uint8]:
    """The bits that go on the air after the bare carrier.

    Args:
        message: The message. A 15-hex ID gives what that beacon sends when it has no position.

    Returns:
        112 or 144 zeros and ones from bit 1 on, with the sync pattern and the parity.

    Raises:
        MessageError: The ID is a second-generation beacon's.

    Example:
        >>> from gmdss.codec.beacon import compose, to_bits
        >>> bits = to_bits(compose())
        >>> len(bits), bits[12:24].tolist()
        (144, [1, 1, 1, 0, 0, 0, 1, 0, 1, 1, 1, 1])
    """
    whole = from_id(message) if message.is_id_only else message
    return np.fromiter(whole.bits, np.uint8)


def from_bits(bits: ArrayLike, layout: str = "current") -> BeaconMessage:
    """Read hard bits, and correct up to three errors in the first block and two in the second.

    More errors can pass for another message, so prefer `decode_soft` for bits from a weak signal.

    Args:
        bits: 112 or 144 zeros and ones from bit 1 on.
        layout: One of `LAYOUTS`.

    Returns:
        The message. One that is past correction is returned too, with `bch1` "failed".

    Raises:
        MessageError: The bits are not a row of that many zeros and ones.
        FieldError: The layout is unknown.

    Example:
        >>> from gmdss.codec.beacon import compose, from_bits, to_bits
        >>> bits = to_bits(compose(test_data="C0DE"))
        >>> bits[49] ^= 1
        >>> message = from_bits(bits)
        >>> message.values["test_data"], message.corrected
        ('00C0DE', (50,))
    """
    check_layout(layout)
    return correct_hard(Bits.of(hard_row(bits, SHORT_BITS, LONG_BITS)), layout)


def decode_soft(soft: ArrayLike, layout: str = "current") -> SoftResult:
    """Find the likeliest message for soft bits, as the receivers do.

    It is accepted only if it is far likelier than every other message, and than bits that are no beacon's.

    Args:
        soft: ln(P(1) / P(0)) of each bit from bit 1 on, and 0 for one that was not heard. The scale counts,
            since the odds are worked out from it. Values beyond the message's end are ignored.
        layout: One of `LAYOUTS`.

    Returns:
        The message, with what is in doubt about it.

    Raises:
        Rejected: No message is likely enough. The text gives the reason, such as "no sync".
        MessageError: `soft` is not a row of finite, signed numbers.
        FieldError: The layout is unknown.

    Example:
        >>> from gmdss import dsp
        >>> from gmdss.codec.beacon import compose, decode_soft, to_bits
        >>> bits = to_bits(compose(latitude=43.5, longitude=-1.25))
        >>> samples = dsp.beacon.modulate(bits, rate_hz=16_000, start_s=-0.25, count=16_000)
        >>> [burst] = dsp.beacon.demodulate(samples, 16_000)
        >>> result = decode_soft(burst.soft)
        >>> result.message.latitude, result.message.longitude, result.doubts
        (43.5, -1.25, ())
    """
    check_layout(layout)
    return decode_frame(soft_row(soft), layout)
