"""Frames and packets in hex, as `explain` gets them."""

import math
import re

from ...codec.beacon.hex_text import HEX_LENGTHS
from ...codec.errors import MessageError
from ...codec.stdc.assembly import Assembler
from ...codec.stdc.egc import EgcMessage, read_packet
from ...codec.stdc.packets import BULLETIN, FRAME_BYTES, Frame
from ..common.events import Message
from ..common.receiver_options import ReceiverOptions


def recognises(text: str) -> bool:
    """Hex that opens as a frame or an EGC packet does. If it is as short as a beacon's, it must be sound."""
    digits = "".join(text.split())
    if not re.fullmatch(r"(7d|b[012])([0-9a-f]{2})+", digits, re.IGNORECASE):
        return False
    return len(digits) > 2 * max(HEX_LENGTHS) or bool(Frame(bytes.fromhex(digits)).packets)


def explain(text: str, options: ReceiverOptions) -> tuple[str, Message]:
    """The message, if the text is the packets of just one; otherwise the frame."""
    frame = Frame(bytes.fromhex("".join(text.split())))
    if len(frame.data) > FRAME_BYTES or not frame.packets:
        raise MessageError(
            f"this is no Inmarsat-C frame of up to {FRAME_BYTES} bytes with a right checksum in it"
        )
    messages = [] if frame.data[0] == BULLETIN else _messages_in(frame.packets)
    return "stdc", messages[0] if len(messages) == 1 else frame


def _messages_in(packets: list[bytes]) -> list[EgcMessage]:
    """The complete ones, and then the unfinished ones."""
    assembler = Assembler()
    assembled = []
    for packet in packets:
        if part := read_packet(packet):
            assembled += assembler.add(part, 0)
    assembled += assembler.expire(math.inf)
    return [each.message for each in assembled]
