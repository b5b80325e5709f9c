"""The steps in which a stream is worked through. They are fixed, so its blocks do not matter."""

from collections.abc import Iterator
from typing import NamedTuple

from ..arrays import Samples
from ..history import History

# Chosen: a frame is reported at most this long after it could be.
_STEP_S = 0.5
# Chosen: a search every 3 s. A carrier stays on, and one that is found is read from before the last search.
_STEPS_A_SEARCH = 6
# Derived: the first step that has the samples for a carrier's test behind it.
_FIRST_SEARCH_STEP = 2
# Tuned on `sensitivity:stdc`: a shorter test for BPSK misses weak carriers, and a longer one costs more.
_TEST_S = 0.8
# Chosen: it reaches back past the search before, and at a high rate it is most of the receiver's memory.
_KEPT_S = 5.0


class Step(NamedTuple):
    stop: int
    """The sample before which it ends."""
    has_search: bool


class Stream:
    """The last few seconds of the input, in any form that `Downconverter` takes."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.raw = History()
        self._step_samples = round(_STEP_S * rate_hz)
        self._steps_done = 0

    def steps(self, block: Samples) -> Iterator[Step]:
        """Those that this block completes. The block is kept without a copy."""
        self.raw.append(block)
        while (stop := (self._steps_done + 1) * self._step_samples) <= self.raw.stop:
            self._steps_done += 1
            yield Step(stop, self._steps_done % _STEPS_A_SEARCH == _FIRST_SEARCH_STEP)
            self.raw.forget_before(stop - round(_KEPT_S * self.rate_hz))

    def tested_pieces(self, stop: int) -> list[Samples]:
        """The samples in which a search at `stop` tests each hump."""
        return self.raw.pieces(stop - round(_TEST_S * self.rate_hz), stop)

    def earliest(self, stop: int) -> int:
        """The first sample that is sure to be held during the step that ends at `stop`."""
        return max(stop - round((_KEPT_S - _STEP_S) * self.rate_hz), 0)
