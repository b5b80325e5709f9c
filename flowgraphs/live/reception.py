"""A radio's samples as one stream with true time.

A thread of its own reads the radio, so a slow consumer loses samples here, where they are counted.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from ...dsp.arrays import Samples
from ...sdr.errors import RadioError, RadioLost
from ...sdr.radios.radio import SILENCE_S, Chunk, Radio
from .devices import open_radio
from .tuning import RadioOptions, check_in_view, choose

_QUEUE_S = 4.0
_MOST_QUEUED_FRAMES = 32 << 20
_RETRY_S = 1.0
# The sample clock is held to the wall clock, by this much at most.
_SLEW = 300e-6
_WINDOW_S = 2.0
_SILENT_LOSS_S = 0.5


@dataclass(frozen=True)
class Piece:
    samples: Samples
    first: int
    """The number of the first frame, lost ones included."""
    epoch_s: float
    """When frame 0 was received, as this piece's time has it."""
    is_after_gap: bool = False


def utc_at(epoch_s: float, time_s: float) -> datetime:
    return datetime.fromtimestamp(epoch_s + time_s, UTC)


class Reception:
    """A context manager that opens and tunes a radio to hold `frequency_hz` ± `half_width_hz`.

    `notify` is told of overflows and reconnections, in the consumer's thread.
    """

    def __init__(
        self,
        device: str,
        frequency_hz: float | None,
        half_width_hz: float,
        options: RadioOptions,
        notify: Callable[[str], None] | None = None,
    ) -> None:
        self._device, self._options, self._notify = device, options, notify or (lambda text: None)
        self._frequency_hz, self._half_width_hz = frequency_hz or options.center_hz, half_width_hz
        self.radio: Radio = open_radio(device)
        self.overflows = self.lost_frames = self.reconnections = 0
        try:
            if not (self._frequency_hz or self.radio.is_audio):
                raise RadioError("say what to tune to, with --signal or --frequency")
            self._asked = choose(self.radio, False, self._frequency_hz or 0, half_width_hz, options)
        except BaseException:
            self.radio.close()
            raise
        self.setting = options.true(self._asked)
        """True once the block is entered."""
        self._queue: deque[Piece | str | BaseException] = deque()
        self._queued = self._frames = 0
        self._changed, self._radio_lock = threading.Condition(), threading.Lock()
        self._stopped, self._wanted_elsewhere = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="gmdss-receive", daemon=True)
        self._epoch_s: float | None = None
        self._window_frames, self._least_lag_s = 0, float("inf")
        self._interrupted = self._dropping = False

    def __enter__(self) -> "Reception":
        try:
            self.setting = self._options.true(self.radio.start(self._asked))
            if not self.radio.is_audio:
                check_in_view(self.radio.name, self.setting, self._frequency_hz or 0, 0.0)
        except BaseException:
            self.radio.close()
            raise
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()
        self._thread.join(2 * SILENCE_S)

    def stop(self) -> None:
        """Any thread or signal handler may call this."""
        self._stopped.set()

    def pieces(self, duration_s: float | None = None) -> Iterator[Piece]:
        stop = None if duration_s is None else round(duration_s * self.setting.rate_hz)
        deadline_s = time.monotonic() + (duration_s or float("inf"))
        while not self._stopped.is_set():
            with self._changed:
                if not self._queue and not self._changed.wait(0.1):
                    if self._interrupted and time.monotonic() > deadline_s:
                        return
                    continue
                if not self._queue:
                    continue
                item = self._queue.popleft()
                self._queued -= len(item.samples) if isinstance(item, Piece) else 0
                self._changed.notify_all()
            if isinstance(item, BaseException):
                raise item
            if isinstance(item, str):
                self._notify(item)
            elif stop is not None and item.first + len(item.samples) >= stop:
                if item.first < stop:
                    yield replace(item, samples=item.samples[: stop - item.first])
                return
            else:
                yield item

    @property
    def backlog_s(self) -> float:
        return self._queued / self.setting.rate_hz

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
                self._interrupted = True
                self.radio.start(self._asked)

    def _run(self) -> None:
        try:
            heard_s = time.monotonic()
            while not self._stopped.is_set():
                if self._wanted_elsewhere.is_set():
                    time.sleep(0.01)
                    continue
                try:
                    with self._radio_lock:
                        asked_s, chunk = time.monotonic(), self.radio.read()
                    if len(chunk.samples):
                        self._take(chunk)
                        heard_s = time.monotonic()
                    elif self._interrupted and asked_s > heard_s + SILENCE_S:
                        heard_s, self._interrupted = asked_s, False
                    elif time.monotonic() > heard_s + SILENCE_S:
                        raise RadioLost(f"{self.radio.name} gave no samples for {SILENCE_S:g} s")
                    else:
                        time.sleep(0.001)
                except RadioLost as error:
                    self._reconnect(error)
                    heard_s = time.monotonic()
        except BaseException as error:
            self._put(error)
        finally:
            with self._radio_lock:
                self.radio.close()

    def _reconnect(self, error: RadioLost) -> None:
        self._interrupted = True
        self._put(f"{error}; reconnecting")
        with self._radio_lock:
            self.radio.close()
        while not self._stopped.wait(_RETRY_S):
            radio = None
            try:
                radio = open_radio(self._device)
                setting = self._options.true(radio.start(self._asked))
            except RadioError:
                if radio:
                    radio.close()
                continue
            self.radio = radio
            if setting != self.setting:
                raise RadioError(f"{radio.name} came back with another rate or frequency")
            self.reconnections += 1
            self._put(f"{radio.name} is back")
            return

    def _take(self, chunk: Chunk) -> None:
        rate_hz, count = self.setting.rate_hz, len(chunk.samples)
        if self._epoch_s is None:
            self._epoch_s = time.time() - count / rate_hz
        lag_s = time.time() - self._epoch_s - (self._frames + count) / rate_hz
        is_after_gap = chunk.lost != 0 or self._interrupted or self._dropping
        if chunk.lost != 0 or self._interrupted:
            lost = max(round(lag_s * rate_hz), 0) if chunk.lost is None or self._interrupted else chunk.lost
            if not self._interrupted:
                self._count_overflow(
                    lost, f"{'about ' * (chunk.lost is None)}{lost / rate_hz:.3f} s lost in the radio"
                )
            self._frames, lag_s, self._interrupted = self._frames + lost, lag_s - lost / rate_hz, False
        self._epoch_s += (correction_s := self._clock_correction_s(lag_s, count))
        piece = Piece(
            chunk.samples, self._frames, self._epoch_s, is_after_gap or correction_s > _SILENT_LOSS_S
        )
        self._frames += count
        room = min(_QUEUE_S * rate_hz, _MOST_QUEUED_FRAMES)
        with self._changed:
            # A source that runs ahead of real time can wait.
            while self._queued > room and lag_s < -0.2 and not self._stopped.is_set():
                self._changed.wait(0.05)
                lag_s = time.time() - self._epoch_s - self._frames / rate_hz
            if self._stopped.is_set():
                return
            was_dropping, self._dropping = (
                self._dropping,
                self._queued > room * (0.5 if self._dropping else 1),
            )
            if not self._dropping:
                self._queued += count
                self._put(piece)
            elif was_dropping:
                self.lost_frames += count
            else:
                self._count_overflow(count, "samples are not taken fast enough, and some are dropped")

    def _clock_correction_s(self, lag_s: float, count: int) -> float:
        """The least lag in a window is the clocks' difference; the rest is buffering."""
        self._least_lag_s, self._window_frames = min(self._least_lag_s, lag_s), self._window_frames + count
        if self._window_frames < _WINDOW_S * self.setting.rate_hz:
            return 0.0
        lag_s, self._least_lag_s, self._window_frames = self._least_lag_s, float("inf"), 0
        if lag_s > _SILENT_LOSS_S:
            self._count_overflow(
                round(lag_s * self.setting.rate_hz), f"the radio is {lag_s:.1f} s behind the clock"
            )
            return lag_s
        return min(max(lag_s, -_SLEW * _WINDOW_S), _SLEW * _WINDOW_S)

    def _count_overflow(self, frames: int, cause: str) -> None:
        self.overflows, self.lost_frames = self.overflows + 1, self.lost_frames + frames
        # A stuck consumer must not fill the memory with notices.
        if len(self._queue) < 10_000:
            self._put(f"overflow {self.overflows}: {cause}")

    def _put(self, item: Piece | str | BaseException) -> None:
        with self._changed:
            self._queue.append(item)
            self._changed.notify_all()
