"""The recent past of a stream, addressed by absolute sample number."""

from collections import deque

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Samples

_MERGE_BELOW = 4096


def kept(block: Samples) -> Samples:
    """For a block from a caller, who may use its buffer again."""
    return block.copy() if block.flags.writeable else block


class History:
    """Keeps the blocks that it is given, without a copy, until told to forget them.

    `lead` zeros stand before sample 0, for a signal that began before the stream.
    """

    def __init__(self, dtype: DTypeLike = np.complex64, lead: int = 0) -> None:
        self._dtype = np.dtype(dtype)
        self._blocks: deque[Samples] = deque()
        self.start = self.stop = -lead
        self.append(np.zeros(lead, self._dtype))

    def append(self, block: Samples) -> None:
        self.stop += len(block)
        if self._blocks and len(self._blocks[-1]) + len(block) < _MERGE_BELOW:
            self._blocks[-1] = np.concatenate([self._blocks[-1], block])
        elif len(block):
            self._blocks.append(block)

    def forget_before(self, sample: int) -> None:
        while self._blocks and self.start + len(self._blocks[0]) <= sample:
            self.start += len(self._blocks.popleft())

    def pieces(self, start: int, stop: int) -> list[Samples]:
        """Views of what is held of samples `start` to `stop`, in order."""
        pieces, position = [], self.start
        for block in self._blocks:
            if position < stop and position + len(block) > start:
                pieces.append(block[max(start - position, 0) : stop - position])
            position += len(block)
        return pieces

    def get(self, start: int, stop: int) -> Samples:
        """What is held of samples `start` to `stop`. Do not write to it."""
        pieces = self.pieces(start, stop)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces or [np.zeros(0, self._dtype)])
