"""From a frame's 640 bytes to its 10368 symbols.

    scramble in groups of 4 bytes -> LSB first -> rate 1/2, K = 7 (133, then 171) -> 64 rows of 160, permuted

Each row on the air opens with its bit of the unique word, twice.
"""

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]

ROWS, ROW_SYMBOLS = 64, 162
FRAME_SYMBOLS = ROWS * ROW_SYMBOLS
GENERATORS = (0x6D, 0x4F)
"""With the newest bit as bit 0."""
UNIQUE_WORD = np.unpackbits(np.frombuffer(bytes.fromhex("07EACDDA4E2F28C2"), np.uint8))

_CODED = np.arange(ROWS * (ROW_SYMBOLS - 2))
PLACES = ROW_SYMBOLS * (23 * (_CODED % ROWS) % ROWS) + 2 + _CODED // ROWS
"""Where each coded symbol lies in the frame."""


def _scrambler() -> Bits:
    bits = [0] * 7 + [1]
    while len(bits) < 160:
        bits.append(bits[-4] ^ bits[-5] ^ bits[-6] ^ bits[-8])
    return np.repeat(np.array(bits, np.uint8) * np.uint8(255), 4)


_SCRAMBLER = _scrambler()


def symbols_of(frame: bytes) -> Bits:
    bits = np.unpackbits(np.frombuffer(frame, np.uint8) ^ _SCRAMBLER, bitorder="little")
    delayed = np.concatenate([np.zeros(6, np.uint8), bits])
    symbols = np.empty(FRAME_SYMBOLS, np.uint8)
    for output, generator in enumerate(GENERATORS):
        taps = [delayed[6 - delay : len(delayed) - delay] for delay in range(7) if generator >> delay & 1]
        symbols[PLACES[output::2]] = np.bitwise_xor.reduce(taps)
    symbols[::ROW_SYMBOLS] = symbols[1::ROW_SYMBOLS] = UNIQUE_WORD
    return symbols


def frame_of(decoded: Bits) -> bytes:
    """From the bits that the convolutional decoder gives."""
    return (np.packbits(decoded, bitorder="little") ^ _SCRAMBLER).tobytes()
