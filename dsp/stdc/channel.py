"""Follows one carrier through a stream: filters it out, and cuts the stretch that holds each frame.

Once a frame is found, the next is expected where it ended. Until then, and after a frame is missed, a window
of possible starts hops along the stream.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..arrays import Complexes
from ..blanker import CRASHES, blanked
from ..downconverter import Downconverter
from ..history import History
from .frames import Demodulated
from .parameters import FRAME_S
from .search import Carrier
from .stream import Stream

# Derived: the signal's 1200 Hz on each side, and room for the carrier to drift until it is tuned again.
_PASS_HZ = 1400
# Chosen: just inside half of the channel's rate, so that nothing aliases.
_STOP_HZ = 2300
# Derived: four samples a symbol, as the matched filter gives.
_LEAST_RATE_HZ = 4800
# Chosen: far more than the carriers of one satellite differ by. More would lengthen the filter.
_ATTENUATION_DB = 66
# Chosen: the filter is tuned again after this drift, before the signal leaves its passband.
_RETUNE_HZ = 150.0
# Chosen: the new filter starts this long before the next frame, which covers the step back after a miss.
_RETUNE_LEAD_S = 0.6

# Chosen: under half of the 2500 Hz grid of channels, and more than a hump's place is in error.
SAME_CHANNEL_HZ = 1000.0
# Derived: a little inside the 250 Hz within which `recover_symbols` finds a carrier by itself.
_MOST_JUMP_HZ = 230
# Chosen: a channel sleeps when its carrier has been missing for a frame, and a search besides.
_AWAKE_S = FRAME_S + 4

# Chosen: a shorter hop demodulates samples more often, and a longer one answers later.
HOP_S = 3.0
# Chosen: 48 symbols on each side of a frame, for the filters' tails and for a clock that is 0.35 % off.
_MARGIN_S = 0.04
# Tuned on `channels:stdc-iq`: after a miss the search starts this much earlier, since samples may be lost.
_STEP_BACK_S = 0.5
# Chosen: samples are kept from this long before the window, which covers that step and the margin.
_KEPT_BEFORE_S = 1
# Chosen: a stream may begin this far into a frame, and the code still fill in what is missing.
_MOST_MISSING_START_S = 1.5
# Chosen: when a stream ends, a window is still tried if its earliest frame lacks no more than this.
_MOST_MISSING_END_S = 0.3
# Chosen: the clock is rounded to this share. `recover_symbols` follows the rest by itself, and designs its
# filter once for each rate.
_CLOCK_STEP = 0.002

_Reading = TypeVar("_Reading", bound=Demodulated)
_Channel = TypeVar("_Channel", bound="Channel")


class Channel:
    """Its times and frequencies are those of the stream."""

    def __init__(self, stream: Stream, offset_hz: float) -> None:
        self._stream = stream
        self.offset_hz = offset_hz
        self.is_awake = False
        self.seen_s = 0.0
        """When its carrier was last known to be there."""
        self.woken_s = 0.0
        """Where its filter last started."""
        self._clock = 1.0
        """The symbol rate over the nominal one."""

    def sight(self, carrier: Carrier, stop: int, keeps_clock: bool) -> None:
        """The search at sample `stop` found the carrier. With `keeps_clock`, a frame's clock stays."""
        self.seen_s = stop / self._stream.rate_hz
        has_had_time = self.seen_s > self.woken_s + 2 * FRAME_S
        has_jumped = abs(carrier.offset_hz - self.offset_hz) > _MOST_JUMP_HZ
        if self.is_awake and not (has_jumped and has_had_time):
            return
        self.offset_hz = carrier.offset_hz
        if not keeps_clock:
            self._clock = carrier.clock
        first = self._stream.earliest(stop)
        self._tune(first)
        self.is_awake = True
        self._from_s = self.woken_s if first else -_MOST_MISSING_START_S
        """The earliest time at which the next frame is sought."""
        self._is_in_step = False
        """A frame ended at that time, so the next one is sought only there."""

    def _tune(self, first: int) -> None:
        """Starts the filter afresh at this sample of the stream."""
        rate_hz = self._stream.rate_hz
        self._front = Downconverter(
            rate_hz, self.offset_hz, _PASS_HZ, _LEAST_RATE_HZ, _STOP_HZ, _ATTENUATION_DB
        )
        self._tuned_hz = self.offset_hz
        self._rate_hz = self._front.output_rate_hz
        self._filtered = History()
        self._fed = first
        self.woken_s = first / rate_hz

    def frames(
        self,
        read: Callable[[Complexes, float, float], _Reading | None],
        stop: int,
        hop_s: float,
        is_end: bool,
    ) -> Iterator[_Reading]:
        """Takes in the stream up to sample `stop`, and gives the frames that are complete by then.

        `read` gets a stretch, its rate and the carrier's offset in it, and returns the frame there or None.
        """
        self._feed(stop)
        while self._holds_window(hop_s, is_end):
            to_s = self._latest_start_s(hop_s)
            if reading := self._read(read, self._from_s - _MARGIN_S, to_s + self._frame_s + _MARGIN_S):
                self._from_s = reading.stop_s
                self._is_in_step = True
                self.offset_hz = reading.last_offset_hz
                yield reading
            else:
                self._from_s = to_s - _STEP_BACK_S if self._is_in_step else to_s
                self._is_in_step = False
            self._filtered.forget_before(self._place(self._from_s - _KEPT_BEFORE_S))
        self._follow_drift()
        self.is_awake = stop / self._stream.rate_hz < self.seen_s + _AWAKE_S

    def take_clock(self, reading: Demodulated) -> None:
        """From a frame that is known to be a true one."""
        self._clock = FRAME_S / (reading.stop_s - reading.start_s)

    def _feed(self, stop: int) -> None:
        for piece in self._stream.raw.pieces(self._fed, stop):
            self._filtered.append(self._front.process(piece))
        self._fed = stop

    @property
    def _frame_s(self) -> float:
        return FRAME_S / self._clock

    def _latest_start_s(self, hop_s: float) -> float:
        return self._from_s if self._is_in_step else self._from_s + hop_s

    def _holds_window(self, hop_s: float, is_end: bool) -> bool:
        held_s = self.woken_s + self._filtered.stop / self._rate_hz
        if is_end:
            return held_s >= self._from_s - _MOST_MISSING_END_S + self._frame_s
        return held_s >= self._latest_start_s(hop_s) + _MARGIN_S + self._frame_s

    def _place(self, time_s: float) -> int:
        """Among the filtered samples."""
        return round((time_s - self.woken_s) * self._rate_hz)

    def _read(
        self, read: Callable[[Complexes, float, float], _Reading | None], from_s: float, to_s: float
    ) -> _Reading | None:
        start = self._place(from_s)
        # Read as if they were slower by the clock's error, the symbols come at the nominal rate.
        clock = round(self._clock / _CLOCK_STEP) * _CLOCK_STEP
        stretch = self._stretch(start, self._place(to_s))
        reading = read(stretch, self._rate_hz / clock, (self.offset_hz - self._tuned_hz) / clock)
        if reading is None:
            return None
        zero_s = self.woken_s + start / self._rate_hz
        return replace(
            reading,
            start_s=zero_s + reading.start_s / clock,
            stop_s=zero_s + reading.stop_s / clock,
            offset_hz=self._tuned_hz + reading.offset_hz * clock,
            last_offset_hz=self._tuned_hz + reading.last_offset_hz * clock,
        )

    def _stretch(self, start: int, stop: int) -> Complexes:
        """Filtered samples without static, and with zeros for those that are not held."""
        held = blanked(self._filtered.get(start, stop), self._rate_hz, CRASHES)
        lead = max(self._filtered.start - start, 0)
        return np.pad(held, (lead, stop - start - lead - len(held)))

    def _follow_drift(self) -> None:
        """Tunes again between two frames, while the stream still holds the start of the next."""
        first = round((self._from_s - _RETUNE_LEAD_S) * self._stream.rate_hz)
        has_drifted = abs(self.offset_hz - self._tuned_hz) > _RETUNE_HZ
        if self._is_in_step and has_drifted and first >= self._stream.raw.start:
            self._tune(first)


def channel_at(channels: Iterable[_Channel], offset_hz: float) -> _Channel | None:
    """The first one that a hump at this offset may belong to."""
    return next((each for each in channels if abs(each.offset_hz - offset_hz) < SAME_CHANNEL_HZ), None)
