"""From messages to frames."""

from collections import deque
from collections.abc import Iterable, Iterator

from .egc import EgcMessage
from .packets import (
    BULLETIN,
    FIRST_PIECE,
    FRAME_BYTES,
    FRAMES_A_DAY,
    SECOND_PIECE,
    USABLE_BYTES,
    checksum,
    medium,
)
from .stations import station_byte

_NETWORK_VERSION = 109
# One signalling channel, number 10056.
_SIGNALLING = bytes.fromhex("6CB4274802000800080002")
_PIECE_OVERHEAD = 4


def _frame_head(number: int, station: int) -> bytes:
    channel_type = 1 if station % 100 >= 44 else 2
    board = bytes(
        [
            BULLETIN,
            _NETWORK_VERSION,
            *(number % FRAMES_A_DAY).to_bytes(2),
            4,
            8,
            channel_type << 5,
            station_byte(station, "station"),
            0xF0,
            0xF1,
            0x39,
            10,
        ]
    )
    return board + checksum(board) + _SIGNALLING + checksum(_SIGNALLING)


def build_frames(
    messages: Iterable[EgcMessage], first_number: int = 0, station: int = 144, least: int = 1
) -> Iterator[bytes]:
    """The frames that carry these messages, and idle ones up to `least`. What does not fit is cut."""
    waiting, count = deque(packet for message in messages for packet in message.packets()), 0
    while waiting or count < least:
        frame = _frame_head(first_number + count, station)
        while waiting and len(frame) + len(waiting[0]) <= USABLE_BYTES:
            frame += waiting.popleft()
        room = USABLE_BYTES - len(frame) - _PIECE_OVERHEAD
        if waiting and room >= 4:
            body = waiting.popleft()[:-2]
            frame += medium(FIRST_PIECE, body[:room])
            waiting.appendleft(medium(SECOND_PIECE, body[room:]))
        count += 1
        yield frame.ljust(FRAME_BYTES, b"\0")
