"""Second-generation messages as `explain` gets them."""

from contextlib import suppress

from ...codec.beacon.hex_text import hex_digits
from ...codec.errors import MessageError
from ...codec.sgb import SgbMessage, parse_hex
from ...codec.sgb.hex_text import is_second_generation
from ..common.receiver_options import ReceiverOptions


def recognises(text: str) -> bool:
    with suppress(MessageError):
        return is_second_generation(hex_digits(text))
    return False


def explain(text: str, options: ReceiverOptions) -> tuple[str, SgbMessage]:
    return "sgb", parse_hex(text)
