"""The recent past of a stream, addressed by absolute sample number."""

from collections import deque

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Samples

# Chosen: joining blocks this short costs little, and keeps the list short when samples come a few at a time.
_MERGE_BELOW_SAMPLES = 4096


def kept(block: Samples) -> Samples:
    """A block that is safe to keep: a copy, if its caller could write to the buffer again."""
    return block.copy() if block.flags.writeable else block


class History:
    """Keeps the blocks that it is given, without a copy, until told to forget them.

    It holds the samples from `start` up to `stop`. `lead` zeros stand before sample 0, for a signal that
    began before the stream.
    """

    def __init__(self, dtype: DTypeLike = np.complex64, lead: int = 0) -> None:
        self._dtype = np.dtype(dtype)
        self._blocks: deque[Samples] = deque()
        self.start = self.stop = -lead
        self.append(np.zeros(lead, self._dtype))

    def append(self, block: Samples) -> None:
        self.stop += len(block)
        if self._blocks and len(self._blocks[-1]) + len(block) < _MERGE_BELOW_SAMPLES:
            self._blocks[-1] = np.concatenate([self._blocks[-1], block])
        elif len(block):
            self._blocks.append(block)

    def forget_before(self, sample: int) -> None:
        """Only whole blocks go, so some earlier samples may stay."""
        while self._blocks and self.start + len(self._blocks[0]) <= sample:
            self.start += len(self._blocks.popleft())

    def pieces(self, start: int, stop: int) -> list[Samples]:
        """Views of what is held of samples `start` to `stop`, in order."""
        pieces = []
        position = self.start
        for block in self._blocks:
            if position < stop and position + len(block) > start:
                pieces.append(block[max(start - position, 0) : stop - position])
            position += len(block)
        return pieces

    def get(self, start: int, stop: int) -> Samples:
        """What is held of samples `start` to `stop`. Do not write to it."""
        pieces = self.pieces(start, stop)
        if not pieces:
            return np.zeros(0, self._dtype)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
