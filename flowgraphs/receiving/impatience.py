"""Events from a pipe that has stalled.

A receiver wants some samples past the end of a message, and a squelch may never send them. But a pipe can
also stall in the middle of one. So the decoder is neither padded nor ended: a copy of it is, and what that
copy tells is not told again.
"""

import time
from collections import deque
from typing import Protocol

from ...dsp.arrays import Samples
from ..common.events import Event
from ..common.receiver import SAME_FREQUENCY_HZ
from ..signals import SIGNALS

# Chosen: longer than a busy machine holds up a writer, and short enough that an event still comes at once.
_STALL_S = 0.3
# Derived: `rtl_sdr` at its lowest rate writes every 0.58 s. This is for a writer that has shown such pauses.
_BURSTY_STALL_S = 0.65
# Chosen: by now, the rest of a message that was cut off is not coming.
_LONG_STALL_S = 5.0
# Chosen: a trickle of less than this does not end a stall.
_PROGRESS_S = 0.1
# Derived: a damaged message that ends this close to the stall may only lack its end, such as a beacon's last
# 80 ms.
_CUT_OFF_S = 0.1
# Chosen: far more events than one stall can bring.
_REMEMBERED = 256


class Previewable(Protocol):
    def process(self, block: Samples) -> list[Event]: ...

    def preview(self, as_ended: bool) -> list[Event]: ...

    def cut(self) -> None: ...

    def finish(self) -> list[Event]: ...


class Impatient:
    """Takes the place of a decoder. Give it an empty block several times a second while nothing comes."""

    def __init__(self, decoder: Previewable, rate_hz: float, start_s: float = 0.0) -> None:
        self._decoder, self._rate_hz = decoder, rate_hz
        self._stream_s = self._progress_s = self._previewed_s = self._ended_s = start_s
        """Places in the stream: its end now, at the last progress, and at the last preview of each kind."""
        self._progress_at_s, self._patience_s = time.monotonic(), _STALL_S
        self._told: deque[Event] = deque(maxlen=_REMEMBERED)

    def process(self, block: Samples) -> list[Event]:
        if not len(block):
            return self._while_stalled(time.monotonic() - self._progress_at_s)
        stalled_s = time.monotonic() - self._progress_at_s
        self._stream_s += len(block) / self._rate_hz
        events = self._news(self._decoder.process(block))
        if self._stream_s < self._progress_s + _PROGRESS_S:
            # A trickle gets one preview, and not one for each drop.
            if self._previewed_s <= self._progress_s:
                events += self._while_stalled(stalled_s)
            return events
        self._progress_s, self._progress_at_s = self._stream_s, time.monotonic()
        if stalled_s > _STALL_S:
            self._patience_s = _BURSTY_STALL_S if stalled_s < _BURSTY_STALL_S else _STALL_S
        return events

    def finish(self) -> list[Event]:
        return self._news(self._decoder.finish())

    def _while_stalled(self, stalled_s: float) -> list[Event]:
        if stalled_s > self._patience_s and self._previewed_s < self._stream_s:
            self._previewed_s = self._stream_s
            events = self._news(
                [event for event in self._decoder.preview(as_ended=False) if self._is_over(event)]
            )
        elif stalled_s > _LONG_STALL_S and self._ended_s < self._stream_s:
            self._ended_s = self._stream_s
            events = self._news(self._decoder.preview(as_ended=True))
            self._decoder.cut()
        else:
            return []
        self._told += events
        return events

    def _is_over(self, event: Event) -> bool:
        return event.whole or event.time_s + event.duration_s < self._stream_s - _CUT_OFF_S

    def _news(self, events: list[Event]) -> list[Event]:
        return [event for event in events if not any(_repeats(event, told) for told in self._told)]


def _repeats(event: Event, told: Event) -> bool:
    """Whether it is the same transmission, and no more is known of it."""
    overlap_s = min(e.time_s + e.duration_s for e in (event, told)) - max(event.time_s, told.time_s)
    if event.signal != told.signal or overlap_s < min(event.duration_s, told.duration_s) / 2:
        return False
    if abs((event.offset_hz or 0) - (told.offset_hz or 0)) > SAME_FREQUENCY_HZ:
        return False
    signal, fields, told_fields = SIGNALS[event.signal], event.as_dict(), told.as_dict()
    if fields.get("ongoing"):
        return True
    if "ongoing" in fields:
        return (
            not told_fields["ongoing"]
            and event.duration_s < told.duration_s + signal.tolerances["duration_s"]
        )
    return all(fields.get(name) == told_fields.get(name) for name in signal.compared)
