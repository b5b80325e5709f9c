"""Gives each block of a live stream its place and its time. No driver's word is taken for either.

The evidence is the lag: when a block arrived, less when its last sample is due by the count of samples.
Buffers only ever add to it, so the least lag over a while tells when the samples were really taken.
"""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from ...dsp.arrays import Samples
from ...sdr.radios.radio import Chunk

# Tuned on `drivers`: after a break, blocks are held until they have come at the pace of the rate for this
# long.
_IN_STEP_S = 0.25
# Tuned on `drivers`: that pace, as shares of the rate. A backlog comes faster.
_IN_STEP_PACE = (0.4, 1.25)
# Chosen: a source that has not fallen into step by then has no backlog. It is simply too fast or too slow.
_LONGEST_HOLD_S = 3.0
# Chosen: 256 MB of complex samples.
_MOST_HELD_FRAMES = 32 << 20
# Chosen: longer than any radio's pause between two transfers.
_QUIET_S = 1.0
# Tuned on `drivers`: the least lag moves by a few milliseconds on an idle machine, and by up to this much on
# a busy one.
_JITTER_S = 0.04
# Chosen: the least lag is taken over this long, which holds several of the slowest transfers.
_WINDOW_S = 2.0
# Derived: the sample clock is pulled to the wall clock by at most this share, twice the worst crystal's
# error.
SLEW = 300e-6
# Chosen: samples that come this far ahead of the clock show a wrong rate, and not jitter.
_FAR_AHEAD_S = 0.25
# Chosen: the last look at the lag has only this much of the stream.
_LAST_LOOK_S = 0.5
# Chosen: so it takes a larger loss to be sure of.
_LAST_LOOK_LOSS_S = 0.1


@dataclass(frozen=True)
class Piece:
    samples: Samples
    first: int
    """The number of the first frame, lost ones included."""
    epoch_s: float
    """The Unix time of frame 0, as this piece's time has it."""
    is_after_gap: bool = False
    arrived_s: float = 0.0
    """On the monotonic clock."""
    unplaced_s: float = 0.0
    """Time missed so far that `first` does not count, because nobody knows just where it was missed."""


class Loss(NamedTuple):
    frames: int
    cause: str


def utc_at(epoch_s: float, time_s: float) -> datetime:
    return datetime.fromtimestamp(epoch_s + time_s, UTC)


def _unix_s(monotonic_s: float) -> float:
    return monotonic_s + time.time() - time.monotonic()


class ArrivalClock:
    """For a pipe or the simulator, whose samples are as old as their arrival says."""

    def __init__(self, rate_hz: float, lose: Callable[[Loss], None]) -> None:
        self._rate_hz, self._lose = rate_hz, lose
        self._frames = 0
        self._last_s: float | None = None
        self._was_interrupted = False

    def restart(self, tuned_s: float) -> list[Piece]:
        self._was_interrupted = self._last_s is not None
        return []

    def place(self, chunk: Chunk, arrived_s: float) -> list[Piece]:
        count = len(chunk.samples)
        if not count:
            return []
        if self._was_interrupted and self._last_s is not None:
            self._frames += max(round((arrived_s - self._last_s) * self._rate_hz) - count, 0)
        if chunk.overflowed:
            self._lose(Loss(0, "datagrams were dropped, because they were not taken fast enough"))
        is_after_gap = self._was_interrupted or chunk.overflowed
        first, self._frames = self._frames, self._frames + count
        self._last_s, self._was_interrupted = arrived_s, False
        epoch_s = _unix_s(arrived_s) - self._frames / self._rate_hz
        return [Piece(chunk.samples, first, epoch_s, is_after_gap, arrived_s)]

    def flush(self) -> list[Piece]:
        return []

    def finish(self) -> list[Piece]:
        return []


class _Hold:
    """The blocks that follow a break, until it is known when the first of them was taken."""

    def __init__(self, rate_hz: float, fresh_from_s: float | None) -> None:
        self._rate_hz = rate_hz
        self.fresh_from_s = fresh_from_s
        """After tuning: samples from before this are stale."""
        self.chunks: list[Chunk] = []
        self.arrivals_s: list[float] = []
        self._ends_s: list[float] = []

    def add(self, chunk: Chunk, arrived_s: float) -> None:
        self.chunks.append(chunk)
        self.arrivals_s.append(arrived_s)
        self._ends_s.append((self._ends_s[-1] if self._ends_s else 0) + len(chunk.samples) / self._rate_hz)

    @property
    def start_s(self) -> float:
        return min(arrived_s - end_s for arrived_s, end_s in zip(self.arrivals_s, self._ends_s, strict=True))

    @property
    def is_in_step(self) -> bool:
        for arrived_s, end_s in zip(reversed(self.arrivals_s), reversed(self._ends_s), strict=True):
            if (span_s := self.arrivals_s[-1] - arrived_s) >= _IN_STEP_S:
                return _IN_STEP_PACE[0] <= (self._ends_s[-1] - end_s) / span_s <= _IN_STEP_PACE[1]
        return False

    def is_over(self, now_s: float) -> bool:
        return bool(self.chunks) and (
            self.is_in_step
            or now_s > self.arrivals_s[-1] + _QUIET_S
            or now_s > self.arrivals_s[0] + _LONGEST_HOLD_S
            or self._ends_s[-1] * self._rate_hz > _MOST_HELD_FRAMES
        )


class SampleClock:
    """For a radio, whose samples come at a steady rate unless some are lost."""

    def __init__(
        self, rate_hz: float, settling_s: float, lose: Callable[[Loss], None], notify: Callable[[str], None]
    ) -> None:
        self._rate_hz, self._settling_s, self._lose, self._notify = rate_hz, settling_s, lose, notify
        self._hold: _Hold | None = None
        self._epoch_s: float | None = None
        """On the monotonic clock."""
        self._frames = self._stale_frames = self._window_frames = 0
        self._least_lag_s, self._usual_lag_s, self._unplaced_s = float("inf"), 0.0, 0.0
        self._gap_frame = -float("inf")
        self._recent_lags: deque[tuple[int, float]] = deque()
        self._stamps_lie = self._is_after_gap = self._has_run_ahead = False

    def restart(self, tuned_s: float) -> list[Piece]:
        pieces = self.flush()
        self._hold = _Hold(self._rate_hz, tuned_s + self._settling_s)
        return pieces

    def place(self, chunk: Chunk, arrived_s: float) -> list[Piece]:
        """Call it with an empty chunk too: held blocks come out when the radio falls silent."""
        if chunk.stamp_jump and not chunk.overflowed and (self._hold or chunk.stamp_jump < 0):
            # Honest stamps do not go back, or jump again and again.
            self._stamps_lie = True
        pieces = []
        if chunk.overflowed or (chunk.stamp_jump and not self._stamps_lie):
            pieces = self._break()
        if self._hold is None:
            return self._follow(chunk, arrived_s)
        if len(chunk.samples):
            self._hold.add(chunk, arrived_s)
        if self._hold.is_over(arrived_s):
            pieces += self.flush()
        return pieces

    def flush(self) -> list[Piece]:
        hold = self._hold
        if not (hold and hold.chunks):
            return []
        self._hold = None
        if hold.fresh_from_s is None:
            self._size_gap(hold)
        else:
            self._resume(hold, hold.fresh_from_s)
        self._least_lag_s, self._window_frames = float("inf"), 0
        self._recent_lags.clear()
        held = zip(hold.chunks, hold.arrivals_s, strict=True)
        return [piece for chunk, arrived_s in held for piece in self._piece(chunk.samples, arrived_s)]

    def finish(self) -> list[Piece]:
        """A loss in the last seconds has had no whole window to show in."""
        pieces, recent = self.flush(), self._recent_lags
        if recent and recent[-1][0] - recent[0][0] >= _LAST_LOOK_S * self._rate_hz / 2:
            lag_s = min(lag_s for _, lag_s in recent)
            if lag_s > _LAST_LOOK_LOSS_S:
                self._correction_s(lag_s)
        return pieces

    def _break(self) -> list[Piece]:
        if self._hold and self._hold.fresh_from_s is not None and not self._hold.is_in_step:
            # An overflow of what queued before tuning: all that went before it is stale.
            self._hold = _Hold(self._rate_hz, self._hold.fresh_from_s)
            return []
        pieces = self.flush()
        self._hold = _Hold(self._rate_hz, None)
        return pieces

    def _resume(self, hold: _Hold, fresh_from_s: float) -> None:
        stale_s = fresh_from_s - hold.start_s if hold.is_in_step else self._settling_s
        if stale_s <= _JITTER_S / 2:
            stale_s = 0.0
        self._stale_frames = round(stale_s * self._rate_hz)
        if self._epoch_s is None:
            self._epoch_s = hold.start_s + stale_s
        else:
            self._frames += max(round(self._lateness_s(hold.start_s + stale_s) * self._rate_hz), 0)
            self._is_after_gap = True

    def _size_gap(self, hold: _Hold) -> None:
        """The time stamps are exact, so they give the size where the wall clock bears them out."""
        claim = hold.chunks[0]
        late_s, claimed_s = self._lateness_s(hold.start_s), claim.stamp_jump / self._rate_hz
        if claimed_s > 0 and not self._stamps_lie and abs(late_s - claimed_s) < _JITTER_S:
            loss = Loss(claim.stamp_jump, f"{claimed_s:.3f} s lost in the radio")
        elif late_s < _JITTER_S and self._frames < self._gap_frame + _QUIET_S * self._rate_hz:
            # A bladeRF flags an overflow some reads after its time stamps have shown it.
            return
        elif claim.overflowed or late_s > _JITTER_S:
            late_s = max(late_s, 0.0)
            loss = Loss(round(late_s * self._rate_hz), f"about {late_s:.3f} s lost in the radio")
        else:
            self._stamps_lie = True
            return
        self._frames, self._is_after_gap = self._frames + loss.frames, True
        self._gap_frame = self._frames
        self._lose(loss)

    def _lateness_s(self, taken_s: float) -> float:
        """Of the next frame, if it was taken then."""
        return taken_s - (self._epoch_s or 0) - self._frames / self._rate_hz - self._usual_lag_s

    def _follow(self, chunk: Chunk, arrived_s: float) -> list[Piece]:
        count = len(chunk.samples)
        if not count or self._epoch_s is None:
            return []
        lag_s = arrived_s - self._epoch_s - (self._frames + count - self._stale_frames) / self._rate_hz
        if lag_s < -_FAR_AHEAD_S:
            # No sample arrives before it is taken.
            self._epoch_s, lag_s, self._usual_lag_s = self._epoch_s + lag_s, 0.0, 0.0
            self._say_ahead()
        self._recent_lags.append((self._frames, lag_s))
        while (
            len(self._recent_lags) > 2
            and self._recent_lags[0][0] < self._frames - _LAST_LOOK_S * self._rate_hz
        ):
            self._recent_lags.popleft()
        self._least_lag_s, self._window_frames = min(self._least_lag_s, lag_s), self._window_frames + count
        if self._window_frames >= _WINDOW_S * self._rate_hz:
            self._epoch_s += self._correction_s(self._least_lag_s)
            self._least_lag_s, self._window_frames = float("inf"), 0
        return self._piece(chunk.samples, arrived_s)

    def _correction_s(self, lag_s: float) -> float:
        if lag_s > _JITTER_S:
            cause = (
                f"{lag_s:.2f} s went missing in the last {2 * _WINDOW_S:g} s, and the driver did not say so"
            )
            self._lose(Loss(round(lag_s * self._rate_hz), cause))
            self._unplaced_s, self._is_after_gap, self._usual_lag_s = self._unplaced_s + lag_s, True, 0.0
            self._recent_lags.clear()
            return lag_s
        correction_s = min(max(lag_s, -SLEW * _WINDOW_S), SLEW * _WINDOW_S)
        self._usual_lag_s = lag_s - correction_s
        return correction_s

    def _say_ahead(self) -> None:
        if not self._has_run_ahead:
            self._has_run_ahead = True
            self._notify(
                "samples come faster than the radio's stated rate; check it with `gmdss devices --test`"
            )

    def _piece(self, samples: Samples, arrived_s: float) -> list[Piece]:
        stale = min(self._stale_frames, len(samples))
        self._stale_frames -= stale
        if stale == len(samples):
            return []
        epoch_s = _unix_s(self._epoch_s or 0)
        piece = Piece(samples[stale:], self._frames, epoch_s, self._is_after_gap, arrived_s, self._unplaced_s)
        self._frames, self._is_after_gap = self._frames + len(piece.samples), False
        return [piece]
