"""The spells in which a homer is off."""

from collections.abc import Iterator

import numpy as np

from ...dsp.arrays import Samples, runs
from ...dsp.estimates import Estimate
from .records import Flaw, Observation

STEP_S = 0.02
_NOT_SILENT = Flaw(
    "the signal fades or moves, and does not stop: look at it, and keep the gain and the cabling fixed",
    worsens=("interruption",),
)
_CREEPING = Flaw(
    "the pause seems to end slowly, as when an AGC lifts the DC: record again 10 kHz off the centre",
    flatters=("interruption",),
)
# No carrier stays this near to counting as on for so many steps before it does.
_NEARLY_ON, _CREEPING_STEPS = 0.6, 5


class Gaps:
    """Takes one stream's steps in order, from where the homer is first heard."""

    def __init__(self) -> None:
        self._since_s: float | None = 0.0
        self._is_leading, self._has_blanks, self._is_creeping = True, False, False
        self._steps = self._filled_steps = 0

    def follow(
        self, start_s: float, shares: Samples, is_filled: Samples, has_blanks: bool
    ) -> Iterator[Observation]:
        """The carrier is on where `shares` exceed 1. `is_filled` marks steps that hold some signal anyway."""
        self._has_blanks, is_on = has_blanks, shares > 1
        if self._since_s is not None and is_on[0]:
            yield from self.end(start_s, is_cut=False)
        for first, stop in runs(~is_on):
            if self._since_s is None:
                self._since_s = start_s + first * STEP_S
            self._steps += stop - first
            self._filled_steps += int(np.count_nonzero(is_filled[first:stop]))
            self._is_creeping = bool(shares[max(stop - _CREEPING_STEPS, 0) : stop].min() > _NEARLY_ON)
            if stop < len(is_on):
                yield from self.end(start_s + stop * STEP_S, is_cut=False)

    def end(self, stop_s: float, is_cut: bool) -> Iterator[Observation]:
        """Of the gap that is open, if one is. Before the homer is first heard, it is a `wait`."""
        if self._since_s is None or (is_cut and self._is_leading):
            return
        length_s = stop_s - self._since_s
        flaws = [_CREEPING] if self._is_creeping else []
        if 2 * self._filled_steps > self._steps:
            flaws.append(_NOT_SILENT)
        if length_s > 0:
            yield Observation(
                "homer",
                "wait" if self._is_leading else "gap",
                self._since_s,
                length_s,
                {"interruption": Estimate(length_s, 1.5 * STEP_S)},
                {"cut": is_cut, "blank": self._has_blanks},
                tuple(flaws),
            )
        self._since_s, self._is_leading, self._steps, self._filled_steps = None, False, 0, 0
