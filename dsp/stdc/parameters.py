"""What the modem must know of the forward channel."""

import numpy as np

SYMBOL_RATE = 1200.0
"""Symbols a second. Each carries one channel bit, and two channel bits carry one data bit."""

# Chosen: no public text gives the pulse. Other decoders filter with this, and one found it to fit on the air.
ROLL_OFF = 1.0

ROWS = 64
"""In a frame."""
ROW_SYMBOLS = 162
"""Two of the unique word, then 160 coded ones."""
FRAME_SYMBOLS = ROWS * ROW_SYMBOLS
FRAME_S = FRAME_SYMBOLS / SYMBOL_RATE

UNIQUE_WORD = np.unpackbits(np.frombuffer(bytes.fromhex("07EACDDA4E2F28C2"), np.uint8))
"""The 64 bits that mark a frame. Row j opens with bit j, twice."""
UNIQUE_WORD.flags.writeable = False
