"""Times as later pieces show them.

A pause or a loss makes all later pieces late, and a backlog only some. So for any moment of a stream, the
earliest epoch among the pieces from that moment on is the best.
"""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime

from ..common.events import Event
from .clocks import SLEW, Piece, utc_at

# Chosen: bounds the memory. Each mark is a pause.
_MOST_MARKS = 4096
# Derived: UTC is shown to this, so epochs that are closer count as one.
_SAME_EPOCH_S = 1e-3
# Chosen: a squelch opens late, so an event's start may be placed before the pause that really preceded it.
# The epoch is taken from up to this far into the event.
_INTO_EVENT_S = 1.0
# Derived: longer than two writes of `rtl_sdr` at its lowest rate.
_LOOK_AHEAD_S = 1.5
# Chosen: a backlog that is longer than this is handed on unsettled.
_MOST_HELD_S = 120.0
# Chosen: and so is one of over 256 MB of complex samples.
_MOST_HELD_FRAMES = 32 << 20
# Chosen: less than this is the scheduling of the programs at either end.
_LEAST_PAUSE_S = 0.1


class Timeline:
    """The epoch of any recent moment of a stream."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._marks: deque[tuple[float, float]] = deque(maxlen=_MOST_MARKS)
        """The end of each stretch in the stream's seconds, and its epoch. Both rise."""

    def add(self, piece: Piece) -> None:
        epoch_s = piece.epoch_s
        while self._marks and self._marks[-1][1] > epoch_s - _SAME_EPOCH_S:
            epoch_s = min(epoch_s, self._marks.pop()[1])
        self._marks.append(((piece.first + len(piece.samples)) / self._rate_hz, epoch_s))

    def epoch_s(self, time_s: float) -> float:
        found_s = self._marks[-1][1]
        for end_s, epoch_s in reversed(self._marks):
            if end_s <= time_s:
                break
            found_s = epoch_s
        return found_s

    def utc(self, event: Event) -> datetime:
        return utc_at(self.epoch_s(event.time_s + min(event.duration_s / 2, _INTO_EVENT_S)), event.time_s)


def with_pauses(pieces: Iterable[Piece | None], rate_hz: float) -> Iterator[Piece]:
    """A pipe's pieces, each pause marked as a gap. A writer that was held up and catches up has made none."""
    usual_s, paused_s = None, 0.0
    for piece in _settled(pieces, rate_hz):
        late_s = 0.0 if usual_s is None else piece.epoch_s - usual_s
        if usual_s is None or late_s > _LEAST_PAUSE_S:
            usual_s, paused_s = piece.epoch_s, paused_s + late_s
        else:
            usual_s += min(late_s, SLEW * len(piece.samples) / rate_hz)
        yield replace(piece, is_after_gap=piece.is_after_gap or late_s > _LEAST_PAUSE_S, unplaced_s=paused_s)


def _settled(pieces: Iterable[Piece | None], rate_hz: float) -> Iterator[Piece]:
    """Each waits until its epoch has stopped falling. None stands for a moment without a piece."""
    timeline, held = Timeline(rate_hz), deque[Piece]()
    most_frames = min(_MOST_HELD_S * rate_hz, _MOST_HELD_FRAMES)
    best_s, fell_s = float("inf"), 0.0
    for piece in pieces:
        now_s = piece.arrived_s if piece else time.monotonic()
        if piece:
            timeline.add(piece)
            held.append(piece)
        while held:
            epoch_s = timeline.epoch_s(held[0].first / rate_hz)
            if not best_s - _LEAST_PAUSE_S / 2 < epoch_s < best_s + _LEAST_PAUSE_S / 2:
                fell_s = now_s if epoch_s < best_s else held[0].arrived_s
                best_s = epoch_s
            is_full = held[-1].first - held[0].first > most_frames
            if not is_full and now_s < max(fell_s, held[0].arrived_s) + _LOOK_AHEAD_S:
                break
            yield replace(held.popleft(), epoch_s=epoch_s)
    for piece in held:
        yield replace(piece, epoch_s=timeline.epoch_s(piece.first / rate_hz))
