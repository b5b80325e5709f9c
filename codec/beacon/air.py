"""From a message to the bits that `gmdss.dsp.beacon` modulates, and back from those that it demodulates."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MessageError
from ..rows import soft_row
from .compose import from_id
from .frame import check_layout
from .message import BeaconMessage
from .soft import SoftResult, decode_frame


def to_bits(message: BeaconMessage) -> NDArray[np.uint8]:
    """The bits that go on the air after the bare carrier.

    Args:
        message: The message. A 15-hex ID gives what that beacon sends when it has no position.

    Returns:
        112 or 144 zeros and ones from bit 1 on, with the sync pattern and the parity.

    Raises:
        MessageError: The message or the ID is a second-generation beacon's.

    Example:
        >>> from gmdss.codec.beacon import compose, to_bits
        >>> bits = to_bits(compose())
        >>> len(bits), bits[12:24].tolist()
        (144, [1, 1, 1, 0, 0, 0, 1, 0, 1, 1, 1, 1])
    """
    if not isinstance(message, BeaconMessage):
        raise MessageError(f"a first-generation message is needed, not a {type(message).__name__}")
    whole = from_id(message) if message.is_id_only else message
    return np.fromiter(whole.bits, np.uint8)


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
