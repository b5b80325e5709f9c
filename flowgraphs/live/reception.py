"""A radio's samples as one stream with true time.

A thread of its own reads the radio, so a slow consumer loses samples here, where they are counted.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from ...sdr.errors import InputEnded, RadioError, RadioLost
from ...sdr.radios.pipe import Pipe
from ...sdr.radios.radio import SILENCE_S, Radio, Setting, holds
from .clipping import ClippingWatch
from .clocks import ArrivalClock, Piece, SampleClock
from .devices import open_radio
from .hindsight import with_pauses
from .piece_queue import PieceQueue
from .tuning import RadioOptions, check_in_view, pipe_setting, receive_setting

# Tuned on `live`: the samples that may wait while a receiver works through a busy stretch.
_QUEUE_S = 4.0
# Chosen: how often a radio that has gone is tried again.
_RETRY_S = 1.0
# Chosen: a pipe with pauses ends by the wall clock; this much later, so that one without them is not cut
# short.
_OVERTIME_S = 1.0
# Chosen: a source that is this far ahead of the wall clock is no radio, and can be kept waiting.
_AHEAD_S = 0.2
# Chosen: the reader stands back this long, so that a thread that wants the radio gets its lock.
_HANDOVER_S = 0.01
# Chosen: and this long after an empty read, so that it does not spin.
_IDLE_S = 0.001


class Reception:
    """A context manager that opens and tunes a radio to hold `frequency_hz` ± `half_width_hz`.

    `notify` is told of overflows, clipping and reconnections, in the consumer's thread. A radio that does
    not reach `frequency_hz` goes to the first of `or_else_hz` that it does.
    """

    def __init__(
        self,
        device: str,
        frequency_hz: float | None,
        half_width_hz: float,
        options: RadioOptions,
        notify: Callable[[str], None] | None = None,
        or_else_hz: Sequence[float] = (),
    ) -> None:
        self._device, self._options, self._notify = device, options, notify or (lambda text: None)
        self._frequency_hz = frequency_hz or options.center_hz
        self.radio: Radio = open_radio(device)
        self.reconnections = 0
        try:
            self._asked = self._choose(half_width_hz, or_else_hz)
            self.clipping = ClippingWatch(self.radio)
        except BaseException:
            self.radio.close()
            raise
        self.setting = options.true(self._asked)
        """True once the block is entered."""
        self._queue = PieceQueue(self._notify)
        self._notes: set[str] = set()
        self._reading_since_s: float | None = None
        self._radio_lock = threading.Lock()
        self._stopped, self._wanted_elsewhere = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="gmdss-receive", daemon=True)
        self._was_behind = False

    def __enter__(self) -> "Reception":
        try:
            self.setting = self._options.true(self.radio.start(self._asked))
            self._started_s = self._heard_s = time.monotonic()
            if not self.radio.is_audio and self.setting.center_hz and self._frequency_hz:
                check_in_view(self.radio.name, self.setting, self._frequency_hz, 0.0)
        except BaseException:
            self.radio.close()
            raise
        self._clock = self._new_clock()
        self._clock.restart(self._started_s)
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._queue.is_closed = True
        self.stop()
        self._thread.join(2 * SILENCE_S)
        if self._thread.is_alive() and not self.radio.is_pipe:
            self._queue.tell(f"the driver of {self.radio.name} does not return, so the radio was not closed")
            self.radio.end_bias()
            self._pass_on_notes()
        self._queue.pass_on_last_notices()

    def stop(self) -> None:
        """What has come is still handed on. Any thread or signal handler may call this."""
        self._stopped.set()
        if self.radio.is_pipe:
            self.radio.stop()

    def pieces(self, duration_s: float | None = None) -> Iterator[Piece]:
        """A pipe's come a second or two late, which it takes to tell a pause from a delay."""
        pieces = self.pieces_and_ticks(duration_s)
        if self.radio.is_pipe:
            return with_pauses(pieces, self.setting.rate_hz)
        return (piece for piece in pieces if piece)

    def pieces_and_ticks(self, duration_s: float | None = None) -> Iterator[Piece | None]:
        """None comes several times a second while no samples do."""
        rate_hz = self.setting.rate_hz
        stop = None if duration_s is None else round(duration_s * rate_hz)
        deadline_s = time.monotonic() + (duration_s or float("inf"))
        while self._thread.is_alive() or not self._queue.is_empty:
            piece = self._queue.take()
            if piece is None:
                self._mind_silence()
                if time.monotonic() > max(deadline_s, self._heard_s + self._patience_s):
                    return
                yield None
                continue
            self._inspect(piece)
            if stop is not None and piece.first + len(piece.samples) >= stop:
                if piece.first < stop:
                    yield replace(piece, samples=piece.samples[: stop - piece.first])
                return
            yield piece
            if self.radio.is_pipe and piece.arrived_s > deadline_s + _OVERTIME_S:
                return

    @property
    def overflows(self) -> int:
        return self._queue.overflows

    @property
    def lost_frames(self) -> int:
        return self._queue.lost_frames

    @property
    def backlog_s(self) -> float:
        return self._queue.frames / self.setting.rate_hz

    @contextmanager
    def lent(self) -> Iterator[Radio]:
        """The radio, not receiving meanwhile: many can do only one thing at a time."""
        self._wanted_elsewhere.set()
        with self._radio_lock:
            self._wanted_elsewhere.clear()
            self.radio.stop()
            try:
                yield self.radio
            finally:
                self.setting = self._start_again(self.radio)

    def change_gain(self, gain_db: float) -> None:
        """The first piece at the new gain is marked as after a gap."""
        with self.lent():
            self._asked = self._asked._replace(gain_db=gain_db)

    @property
    def _patience_s(self) -> float:
        """How long past its duration a run waits for samples that are on their way."""
        return 0.0 if self.radio.is_pipe else SILENCE_S / 2

    def _choose(self, half_width_hz: float, or_else_hz: Sequence[float]) -> Setting:
        if isinstance(self.radio, Pipe):
            hint = "waiting for a WAV header on standard input; raw samples need --format and --rate"
            reminder = threading.Timer(SILENCE_S, self._notify, [hint])
            reminder.start()
            try:
                return pipe_setting(self.radio, self._frequency_hz, self._options)
            finally:
                reminder.cancel()
        if not (self._frequency_hz or self.radio.is_audio):
            raise RadioError("say what to tune to, with --signal or --frequency")
        reach_hz = self.radio.receiving.frequencies_hz if self.radio.receiving else ()
        if self._frequency_hz and not holds(reach_hz, self._frequency_hz):
            self._frequency_hz = next((hz for hz in or_else_hz if holds(reach_hz, hz)), self._frequency_hz)
        return receive_setting(self.radio, self._frequency_hz or 0, half_width_hz, self._options)

    def _new_clock(self) -> SampleClock | ArrivalClock:
        if self.radio.has_sample_clock:
            return SampleClock(
                self.setting.rate_hz, self.radio.profile.settling_s, self._queue.lose, self._queue.tell
            )
        return ArrivalClock(self.setting.rate_hz, self._queue.lose)

    def _mind_silence(self) -> None:
        """The reading thread says so itself, unless it hangs in the driver."""
        is_stuck = self._reading_since_s and time.monotonic() > self._reading_since_s + SILENCE_S
        if is_stuck:
            self._reading_since_s = None
            self._notify(f"the driver of {self.radio.name} hangs, and nothing is being heard")

    def _inspect(self, piece: Piece) -> None:
        rate_hz = self.setting.rate_hz
        if notice := self.clipping.notice(piece.samples, piece.first / rate_hz, rate_hz):
            self._notify(notice)
        # A pipe is kept waiting instead of losing samples here, which may make its writer lose them.
        is_behind = time.monotonic() > piece.arrived_s + 2 * _QUEUE_S
        if self.radio.is_pipe and is_behind and not self._was_behind:
            self._was_behind = True
            self._notify(f"{self.radio.name} is not read as fast as it comes, so its source may lose samples")

    def _run(self) -> None:
        try:
            # A pipe that is stopped ends by itself, after what it holds.
            while not (self._queue.is_closed if self.radio.is_pipe else self._stopped.is_set()):
                try:
                    self._read()
                except RadioLost as error:
                    self._reconnect(error)
            self._take(self._clock.finish())
        except InputEnded:
            pass
        except BaseException as error:
            self._queue.fail(error)
        finally:
            with self._radio_lock:
                self.radio.close()
            self._pass_on_notes()

    def _read(self) -> None:
        if self._wanted_elsewhere.is_set():
            time.sleep(_HANDOVER_S)
            return
        with self._radio_lock:
            self._reading_since_s = time.monotonic()
            try:
                chunk, now_s = self.radio.read(), time.monotonic()
            finally:
                self._reading_since_s = None
            pieces = self._clock.place(chunk, chunk.arrived_s or now_s)
        self._pass_on_notes()
        self._take(pieces)
        if len(chunk.samples):
            self._heard_s = time.monotonic()
        elif now_s > self._heard_s + SILENCE_S and not self.radio.is_pipe:
            raise RadioLost(f"{self.radio.name} gave no samples for {SILENCE_S:g} s")
        else:
            time.sleep(_IDLE_S)

    def _pass_on_notes(self) -> None:
        for note in self.radio.notes:
            if note not in self._notes:
                self._notes.add(note)
                self._queue.tell(note)

    def _reconnect(self, error: RadioLost) -> None:
        with self._radio_lock:
            self._take(self._clock.flush())
            self.radio.close()
        self._queue.tell(f"{error}; reconnecting")
        while not self._stopped.wait(_RETRY_S):
            try:
                radio = open_radio(self._device)
            except RadioError:
                continue
            try:
                setting = self._start_again(radio)
            except RadioError:
                radio.close()
                continue
            self.radio = radio
            if setting != self.setting:
                raise RadioError(f"{radio.name} came back with another rate, frequency or gain")
            self.reconnections += 1
            self._queue.tell(f"{radio.name} is back")
            return

    def _start_again(self, radio: Radio) -> Setting:
        setting = self._options.true(radio.start(self._asked))
        self._heard_s = time.monotonic()
        self._take(self._clock.restart(self._heard_s))
        return setting

    def _take(self, pieces: list[Piece]) -> None:
        for piece in pieces:
            self._queue.put(piece, _QUEUE_S * self.setting.rate_hz, self._can_wait)

    def _can_wait(self, piece: Piece) -> bool:
        ahead_s = piece.first / self.setting.rate_hz - (time.monotonic() - self._started_s)
        return self.radio.is_pipe or ahead_s > _AHEAD_S
