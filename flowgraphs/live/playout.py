"""Feeds a transmitter until its last sample has left, and turns it off whatever happens.

One thread makes the samples and another writes them, while the caller's thread watches both.
"""

import atexit
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from types import FrameType

import numpy as np

from ...dsp.arrays import Samples
from ...sdr.errors import RadioError
from ...sdr.radios.profiles import Profile
from ...sdr.radios.radio import BLOCK_S, STALL_S, Transmitter, stall_s
from ..generator import Recording

_QUEUED_BLOCKS = 10
_PRODUCER_STALL_S = 0.3
_TICK_S = 0.02
# What a radio is given in advance, beside two transfers. Some would take minutes, and send them after STOP.
_LEAD_S = 0.3
# No radio's clock is further than this from the computer's.
_CLOCK_ERROR = 150e-6
# Drivers flag an underflow while their queue first fills; over a network, word of it takes a while.
_FILLING_S = 0.25
_STATUS_EVERY_S = 0.1
_ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP")
    if hasattr(signal, name)
]


@contextmanager
def signals_deferred() -> Iterator[threading.Event]:
    """A signal only sets the event. After the block it does what it would have done."""
    caught: list[int] = []
    signalled = threading.Event()

    def catch(number: int, frame: FrameType | None) -> None:
        caught.append(number)
        signalled.set()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [
        number
        for number in _ENDING_SIGNALS
        if is_main and signal.getsignal(number) not in (signal.SIG_IGN, None)
    ]
    earlier = {number: signal.signal(number, catch) for number in numbers}
    try:
        yield signalled
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        for number in caught[:1]:
            signal.raise_signal(number)


class _Schedule:
    """When the samples given to a radio will have left it, by the clock alone.

    That a write has returned says nothing: it may have gone into a queue of any length.
    """

    def __init__(self) -> None:
        self.started_s = self._due_s = self._returned_s = time.monotonic()
        self._deepest_s = 0.0

    @property
    def ahead_s(self) -> float:
        """How much the radio holds, if its clock is fast. Below zero it has run dry."""
        return self._due_s - time.monotonic()

    def add(self, duration_s: float, offered_s: float) -> None:
        self._due_s = max(self._due_s, offered_s) + duration_s * (1 - _CLOCK_ERROR)
        self._returned_s = time.monotonic()
        self._deepest_s = max(self._deepest_s, self._due_s - self._returned_s)

    @property
    def empty_s(self) -> float:
        """If its clock is slow; or if it stalled meanwhile, and is as full as it has ever been."""
        slow_s = self._due_s + 2 * _CLOCK_ERROR * (self._due_s - self.started_s)
        return max(slow_s, self._returned_s + self._deepest_s)


class Playout:
    def __init__(self, recording: Recording, profile: Profile, stops: Sequence[threading.Event]) -> None:
        self._recording, self._rate_hz, self._profile = recording, recording.sample_rate_hz, profile
        self._halt, self._primed = threading.Event(), threading.Event()
        self._stops = [self._halt, *stops]
        self._blocks: queue.Queue[Samples | None] = queue.Queue(_QUEUED_BLOCKS)
        self._error: BaseException | None = None
        self._sent_s = 0.0
        self._writing_since_s: float | None = None
        self.complete = False
        """All of it has left the radio."""
        self.underflows = 0

    def play(
        self, open_transmitter: Callable[[], Transmitter], progress: Callable[[float, float], None] | None
    ) -> None:
        try:
            threading.Thread(target=self._produce, name="gmdss-produce", daemon=True).start()
            while not (self._primed.wait(_TICK_S) or self._is_halted):
                pass
            if not self._is_halted:
                self._watch(open_transmitter(), progress)
        finally:
            self._halt.set()
        if self._error:
            raise self._error

    @property
    def _is_halted(self) -> bool:
        return any(stop.is_set() for stop in self._stops)

    def _fail(self, error: BaseException) -> None:
        if not self._is_halted:
            self._error = error
        self._halt.set()

    def _produce(self) -> None:
        try:
            for block in self._recording.blocks(round(BLOCK_S * self._rate_hz)):
                if not self._put(block):
                    return
            self._put(None)
        except BaseException as error:
            self._fail(error)
        finally:
            self._primed.set()

    def _put(self, block: Samples | None) -> bool:
        while not self._is_halted:
            with suppress(queue.Full):
                self._blocks.put(block, timeout=_TICK_S)
                return True
            self._primed.set()
        return False

    def _watch(self, transmitter: Transmitter, progress: Callable[[float, float], None] | None) -> None:
        writer = threading.Thread(target=self._send, args=(transmitter,), name="gmdss-transmit", daemon=True)
        # A little longer than the driver waits, so that its own account of a stall comes first.
        patience_s = stall_s(transmitter.transfer_s) + 0.15

        def turn_off() -> None:
            self._halt.set()
            if writer.is_alive():
                transmitter.mute()
                writer.join(4 * STALL_S + patience_s)

        atexit.register(turn_off)
        try:
            writer.start()
            while writer.is_alive() and not self._is_halted:
                writer.join(_TICK_S)
                since_s = self._writing_since_s
                if since_s and time.monotonic() > since_s + patience_s:
                    self._fail(RadioError("the radio stopped taking samples, so it was turned off"))
                elif progress:
                    progress(self._sent_s, self._recording.frame_count / self._rate_hz)
        finally:
            turn_off()
            atexit.unregister(turn_off)

    def _send(self, transmitter: Transmitter) -> None:
        try:
            schedule = _Schedule()
            self._send_signal(transmitter, schedule)
            self._push_out(transmitter, schedule)
            self.complete = not self._is_halted
        except queue.Empty:
            cause = "the samples did not come in time, so the transmitter was turned off; try a lower --rate"
            self._fail(RadioError(cause))
        except BaseException as error:
            self._fail(error)
        finally:
            transmitter.close()

    def _send_signal(self, transmitter: Transmitter, schedule: _Schedule) -> None:
        asked_s = schedule.started_s
        while not self._is_halted and (block := self._blocks.get(timeout=_PRODUCER_STALL_S)) is not None:
            has_run_dry = self._sent_s > 0 and schedule.ahead_s < 0 and transmitter.is_real_time
            self._write(transmitter, schedule, block)
            self._sent_s += len(block) / self._rate_hz
            if has_run_dry or time.monotonic() > asked_s + _STATUS_EVERY_S:
                is_flagged = transmitter.underflows() > 0 and asked_s > schedule.started_s + _FILLING_S
                self.underflows += has_run_dry or is_flagged
                asked_s = time.monotonic()

    def _push_out(self, transmitter: Transmitter, schedule: _Schedule) -> None:
        """Silence follows for as long as the radio can delay a sample, and so clears every buffer."""
        if transmitter.is_real_time:
            latency_s = self._profile.latency_s + self._profile.latency_transfers * self._transfer_s(
                transmitter
            )
            silence = np.zeros(round(BLOCK_S * self._rate_hz), np.complex64)
            for _ in range(int(latency_s / BLOCK_S) + 1):
                self._write(transmitter, schedule, silence)
        if self._is_halted:
            return
        with self._writing():
            transmitter.end_burst()
        if transmitter.is_real_time:
            self._wait_until(schedule.empty_s)

    def _write(self, transmitter: Transmitter, schedule: _Schedule, block: Samples) -> None:
        if transmitter.is_real_time:
            self._wait_until(
                time.monotonic() + schedule.ahead_s - _LEAD_S - 2 * self._transfer_s(transmitter)
            )
        if self._is_halted:
            return
        offered_s = time.monotonic()
        with self._writing():
            transmitter.write(block)
        schedule.add(len(block) / self._rate_hz, offered_s)

    def _transfer_s(self, transmitter: Transmitter) -> float:
        return max(transmitter.transfer_s, self._profile.transfer_frames / self._rate_hz)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        self._writing_since_s = time.monotonic()
        yield
        self._writing_since_s = None

    def _wait_until(self, moment_s: float) -> None:
        while not self._is_halted and (left_s := moment_s - time.monotonic()) > 0:
            time.sleep(min(left_s, _TICK_S))
