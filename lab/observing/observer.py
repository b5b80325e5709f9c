"""What every observer has in common. Each meter's module has a class `Observer`."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from ...dsp.arrays import Samples
from ..options import MeasureOptions
from .records import Observation, Stream

CLIPPED = "the capture is clipped: lower the gain or add attenuation"
# Chosen: observers look back no further than this.
_MEMORY_S = 300.0


class Clipping:
    """When the converter ran into its rails, in seconds from the stream's start."""

    def __init__(self) -> None:
        self._spans: deque[tuple[float, float]] = deque()

    def add(self, start_s: float, stop_s: float) -> None:
        self._spans.append((start_s, stop_s))
        while self._spans[0][1] < start_s - _MEMORY_S:
            self._spans.popleft()

    def touches(self, start_s: float, stop_s: float) -> bool:
        return any(low < stop_s and start_s < high for low, high in self._spans)


class BaseObserver(ABC):
    """Takes streams one after another, and hands each observation to `keep` as soon as it is made."""

    def __init__(self, options: MeasureOptions, keep: Callable[[Observation], None]) -> None:
        self.options, self.keep = options, keep

    @abstractmethod
    def begin(self, stream: Stream, clipping: Clipping) -> bool:
        """Whether its signal can lie in this stream. `clipping` grows as the stream is read."""

    @abstractmethod
    def process(self, block: Samples) -> None:
        """Complex or real samples, or a capture's own numbers in two columns."""

    @abstractmethod
    def end(self) -> None: ...
