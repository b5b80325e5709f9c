"""From messages to the bits that `gmdss.dsp.stdc` modulates, and back from those that it demodulates.

The Viterbi decoder is a Numba block, which a codec cannot import, so the caller hands it in.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MessageError
from ..rows import soft_row
from .assembly import Assembled, Assembler
from .building import build_frames
from .egc import EgcMessage, read_packet
from .framing import FRAME_SYMBOLS, GENERATORS, PLACES, frame_of, symbols_of
from .packets import FRAME_S, Frame, Joiner

_Viterbi = Callable[[NDArray[np.float32], tuple[int, int]], NDArray[np.uint8]]


def to_bits(
    messages: Iterable[EgcMessage], first_number: int = 0, station: int = 144, least: int = 1
) -> NDArray[np.uint8]:
    """The channel bits of the frames that carry some messages: scrambled, coded and interleaved.

    Args:
        messages: The messages, in the order in which they are sent. Give each its own `number`.
        first_number: The first frame's number, which counts frames of 8.64 s from midnight UTC.
        station: The station that sends: the ocean region from 0 to 3, then two digits.
        least: Idle frames are added until there are this many frames.

    Returns:
        Zeros and ones in the order sent: 10,368 for each frame, with its unique word.

    Raises:
        FieldError: `station` is no station's number.

    Example:
        >>> from gmdss.codec.stdc import compose, to_bits
        >>> len(to_bits([compose("TEST ONLY")]))
        10368
    """
    frames = build_frames(messages, first_number, station, least)
    return np.array([symbols_of(frame) for frame in frames], np.uint8).ravel()


def decode_soft(soft: ArrayLike, viterbi: _Viterbi) -> list[EgcMessage]:
    """Read the messages in the soft channel bits of one carrier's frames, as the receivers do.

    Each frame is de-interleaved, decoded and descrambled. The packets whose checksums are right are then
    joined into messages. None is left out for its service or its area, as a receiver's selection would.

    Args:
        soft: 10,368 values for each frame in the order sent: in one row, or in a row for each. They are
            positive for a 1 and negative for a 0, at any scale.
        viterbi: `gmdss.dsp.viterbi.decode`.

    Returns:
        Each message once, however often it was repeated. One that lacks a part is returned too, with
        `complete` false. The list is empty for idle frames and for noise.

    Raises:
        MessageError: The values are not finite, signed numbers, or are not whole frames.

    Example:
        >>> from gmdss import dsp
        >>> from gmdss.codec.stdc import compose, decode_soft, to_bits
        >>> samples = dsp.stdc.modulate(to_bits([compose("TEST ONLY")]), 9600, start_s=-0.25)
        >>> frames = dsp.stdc.demodulate(samples, 9600)
        >>> [message] = decode_soft([frame.soft for frame in frames], dsp.viterbi.decode)
        >>> message.text, message.complete
        ('TEST ONLY', True)
    """
    row = soft_row(np.ravel(soft)).astype(np.float32)
    if len(row) % FRAME_SYMBOLS:
        raise MessageError(f"{len(row)} channel bits are not whole frames of {FRAME_SYMBOLS}")
    decoded = (viterbi(symbols[PLACES], GENERATORS) for symbols in row.reshape(-1, FRAME_SYMBOLS))
    return _messages_in(Frame(frame_of(bits)) for bits in decoded)


def _messages_in(frames: Iterable[Frame]) -> list[EgcMessage]:
    joiner, assembler = Joiner(), Assembler()
    assembled: list[Assembled] = []
    for place, frame in enumerate(frames):
        for packet in joiner.packets(frame, follows_on=True):
            if part := read_packet(packet):
                assembled += assembler.add(part, place * FRAME_S)
    assembled += assembler.expire(math.inf)
    return [each.message for each in assembled]
