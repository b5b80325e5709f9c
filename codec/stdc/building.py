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

# As seen on the air.
_NETWORK_VERSION = 109
# Bytes 4 and 5 of a test station's bulletin board: one signalling channel, and the flag "empty frame".
_BOARD_COUNTS = (0x04, 0x08)
# Bytes 8 to 11: the station's status, its services in two bytes, and the randomising interval.
_BOARD_SERVICES = (0xF0, 0xF1, 0x39, 10)
# One signalling channel, number 10056.
_SIGNALLING = bytes.fromhex("6CB4274802000800080002")
# Derived: a piece has a descriptor, a length and two bytes of checksum.
_PIECE_OVERHEAD = 4
# Chosen: a packet is not cut for the sake of fewer bytes than a piece itself costs.
_LEAST_PIECE_BYTES = 4


def _frame_head(number: int, station: int) -> bytes:
    # Stations from 44 on in each region coordinate the network; the others are land earth stations.
    channel_type = 1 if station % 100 >= 44 else 2
    board = bytes([BULLETIN, _NETWORK_VERSION, *(number % FRAMES_A_DAY).to_bytes(2), *_BOARD_COUNTS])
    board += bytes([channel_type << 5, station_byte(station, "station"), *_BOARD_SERVICES])
    return board + checksum(board) + _SIGNALLING + checksum(_SIGNALLING)


def build_frames(
    messages: Iterable[EgcMessage], first_number: int = 0, station: int = 144, least: int = 1
) -> Iterator[bytes]:
    """Pack messages into the frames of a forward channel.

    Each frame opens with its bulletin board. A packet that does not fit goes on in the next frame.

    Args:
        messages: The messages, in the order in which they are sent.
        first_number: The first frame's number, which counts frames of 8.64 s from midnight UTC.
        station: The station that sends: the ocean region from 0 to 3, then two digits.
        least: Idle frames are added until there are this many frames.

    Yields:
        The 640 bytes of each frame.

    Raises:
        FieldError: `station` is no station's number.

    Example:
        >>> from gmdss.codec.stdc import Frame, build_frames, compose
        >>> [Frame(data).headline for data in build_frames([compose()], first_number=5000, least=2)]
        ['frame 5000', 'frame 5001']
    """
    waiting = deque(packet for message in messages for packet in message.packets())
    count = 0
    while waiting or count < least:
        frame = _frame_head(first_number + count, station)
        while waiting and len(frame) + len(waiting[0]) <= USABLE_BYTES:
            frame += waiting.popleft()
        room = USABLE_BYTES - len(frame) - _PIECE_OVERHEAD
        if waiting and room >= _LEAST_PIECE_BYTES:
            body = waiting.popleft()[:-2]
            frame += medium(FIRST_PIECE, body[:room])
            waiting.appendleft(medium(SECOND_PIECE, body[room:]))
        count += 1
        yield frame.ljust(FRAME_BYTES, b"\0")
