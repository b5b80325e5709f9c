"""Frames and packets in hex, as `explain` gets them."""

import re

from ...codec.beacon.hex_text import HEX_LENGTHS
from ...codec.errors import MessageError
from ...codec.stdc.assembly import Assembler
from ...codec.stdc.egc import read_packet
from ...codec.stdc.packets import BULLETIN, FRAME_BYTES, Frame
from ..common.events import Message
from ..common.receiver_options import ReceiverOptions


def recognises(text: str) -> bool:
    digits = "".join(text.split())
    if not re.fullmatch(r"(7d|b[012])([0-9a-f]{2})+", digits, re.IGNORECASE):
        return False
    return len(digits) > 2 * max(HEX_LENGTHS) or bool(Frame(bytes.fromhex(digits)).packets)


def explain(text: str, options: ReceiverOptions) -> tuple[str, Message]:
    frame = Frame(bytes.fromhex("".join(text.split())))
    if len(frame.data) > FRAME_BYTES or not frame.packets:
        raise MessageError(
            f"this is no Inmarsat-C frame of up to {FRAME_BYTES} bytes with a right checksum in it"
        )
    assembler, parts = (
        Assembler(),
        filter(None, map(read_packet, frame.packets * (frame.data[0] != BULLETIN))),
    )
    messages = [
        *(whole for part in parts for whole in assembler.add(part, 0)),
        *assembler.expire(float("inf")),
    ]
    return "stdc", messages[0].message if len(messages) == 1 else frame
