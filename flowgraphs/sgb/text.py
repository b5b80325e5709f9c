"""Second-generation messages as `explain` gets them."""

from contextlib import suppress

from ...codec.beacon.hex_text import hex_digits
from ...codec.errors import MessageError
from ...codec.sgb import SgbMessage, parse_hex
from ...codec.sgb.hex_text import is_second_generation
from ..common.receiver_options import ReceiverOptions


def recognises(text: str) -> bool:
    """Whether the text is hex that only this generation can have."""
    with suppress(MessageError):
        return is_second_generation(hex_digits(text))
    return False


def explain(text: str, options: ReceiverOptions) -> tuple[str, SgbMessage]:
    """The signal's name, and the message or the ID that the hex holds."""
    return "sgb", parse_hex(text)
