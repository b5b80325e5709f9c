"""Bounds what a receiver spends on candidates that come to nothing.

Time is the stream's, not the processor's, so the events do not depend on the machine or on the blocks.
"""

import math
from collections import deque
from dataclasses import dataclass

# Tuned on `cost`: a frequency is suspect once it has failed this often. One failure may be a damaged burst.
_SUSPECT_FAILURES = 2
# Chosen: a failure is remembered for a little longer than a beacon's period.
_MEMORY_S = 60.0
# Derived: failures within about a burst's length are one signal's, and count once.
_ONE_SIGNAL_S = 0.5
# Chosen: bounds the memory, and the cost of each question.
_MOST_REMEMBERED = 256
# Tuned on `cost`: a frequency that has failed leaves this share of the store, so that a burst on a clear
# channel is still tried.
_RESERVED_SHARE = 0.35
# Tuned on `cost`: a suspect's failure counts this many times, so a neighbour that stays is tried ever less
# often.
_SUSPECT_PRICE = 5.0


@dataclass(frozen=True)
class Allowance:
    """In failed tries."""

    at_once: float
    a_second: float


class Budget:
    """A store of tries that fills with time. Candidates within `near_hz` of each other share a record.

    With no `near_hz`, nothing becomes suspect.
    """

    def __init__(self, allowance: Allowance, near_hz: float = 0.0) -> None:
        self._allowance, self._near_hz = allowance, near_hz
        self._left, self._filled_s = allowance.at_once, -math.inf
        self._reserved = _RESERVED_SHARE * allowance.at_once
        self._failures: deque[tuple[float, float]] = deque(maxlen=_MOST_REMEMBERED)

    def allows(self, time_s: float, offset_hz: float = 0.0) -> bool:
        self._fill(time_s)
        failures = len(self._ages_s(time_s, offset_hz))
        reserved = self._reserved if failures else 0
        price = _SUSPECT_PRICE if failures >= _SUSPECT_FAILURES else 1
        return self._left >= reserved + price

    def failed(self, time_s: float, offset_hz: float = 0.0, tries: float = 1.0) -> None:
        self._fill(time_s)
        if self._is_suspect(time_s, offset_hz):
            self._left = max(self._left - _SUSPECT_PRICE * tries, min(self._left, self._reserved))
        else:
            self._left = max(self._left - tries, 0.0)
        if not any(age_s < _ONE_SIGNAL_S for age_s in self._ages_s(time_s, offset_hz)):
            self._failures.append((time_s, offset_hz))

    def forgive(self, offset_hz: float = 0.0, tries: float = 0.0) -> None:
        """Clears this frequency's record, and gives back `tries` that were paid in advance."""
        self._left = min(self._left + tries, self._allowance.at_once)
        others = [failure for failure in self._failures if abs(failure[1] - offset_hz) >= self._near_hz]
        self._failures = deque(others, _MOST_REMEMBERED)

    def _fill(self, time_s: float) -> None:
        if time_s > self._filled_s:
            earned = (time_s - self._filled_s) * self._allowance.a_second
            self._left, self._filled_s = min(self._left + earned, self._allowance.at_once), time_s

    def _is_suspect(self, time_s: float, offset_hz: float) -> bool:
        return len(self._ages_s(time_s, offset_hz)) >= _SUSPECT_FAILURES

    def _ages_s(self, time_s: float, offset_hz: float) -> list[float]:
        while self._failures and self._failures[0][0] < time_s - _MEMORY_S:
            self._failures.popleft()
        return [time_s - then_s for then_s, hertz in self._failures if abs(hertz - offset_hz) < self._near_hz]
