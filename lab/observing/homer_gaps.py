"""The spells in which a homer is off."""

from collections.abc import Iterator

import numpy as np

from ...dsp.arrays import Samples, runs
from ...dsp.estimates import Estimate
from .records import Flaw, Observation

# Chosen: the carrier is followed in steps of a hundredth of the longest legal pause.
STEP_S = 0.02
# Chosen: the uncertainty of a gap's length, as each of its ends falls somewhere within a step.
_ERROR_STEPS = 1.5
_NOT_SILENT = Flaw(
    "the signal fades or moves, and does not stop: look at it, and keep the gain and the cabling fixed",
    worsens=("interruption",),
)
_CREEPING = Flaw(
    "the pause seems to end slowly, as when an AGC lifts the DC: record again 10 kHz off the centre",
    flatters=("interruption",),
)
# Tuned on `verdicts`: no carrier lingers over this share of counting as on, before it does count. Higher
# misses DC that an AGC lifts.
_NEARLY_ON = 0.6
# Tuned on `verdicts`: it lingers if it stays there for so many steps. Fewer take a slow ramp for that DC,
# more miss it.
_CREEPING_STEPS = 5


class Gaps:
    """Takes one stream's steps in order, from where the homer is first heard."""

    def __init__(self) -> None:
        self._since_s: float | None = 0.0
        self._is_leading = True
        self._has_blanks = self._is_creeping = False
        self._steps = self._filled_steps = 0

    def follow(
        self, start_s: float, shares: Samples, is_filled: Samples, has_blanks: bool
    ) -> Iterator[Observation]:
        """The carrier is on where `shares` exceed 1. `is_filled` marks steps that hold some signal anyway."""
        self._has_blanks = has_blanks
        is_on = shares > 1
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
                {"interruption": Estimate(length_s, _ERROR_STEPS * STEP_S)},
                {"cut": is_cut, "blank": self._has_blanks},
                tuple(flaws),
            )
        self._since_s = None
        self._is_leading = False
        self._steps = self._filled_steps = 0
