"""Feeds a transmitter, and turns it off whatever happens.

One thread makes the samples and another writes them, while the caller's thread watches both.
"""

import atexit
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

from ...dsp.arrays import Samples
from ...sdr.errors import RadioError
from ...sdr.radios.radio import BLOCK_S, STALL_S, Transmitter
from ..generator import Recording

_QUEUED_BLOCKS = 6
_PRODUCER_STALL_S = 0.3
_TICK_S = 0.02
_ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP")
    if hasattr(signal, name)
]


@contextmanager
def _signals_deferred(halt: threading.Event) -> Iterator[None]:
    """A signal first stops the transmitter, and then does what it would have done."""
    caught: list[int] = []

    def catch(number: int, frame: FrameType | None) -> None:
        caught.append(number)
        halt.set()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [
        number
        for number in _ENDING_SIGNALS
        if is_main and signal.getsignal(number) not in (signal.SIG_IGN, None)
    ]
    earlier = {number: signal.signal(number, catch) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        for number in caught[:1]:
            signal.raise_signal(number)


class _Playout:
    def __init__(self, recording: Recording, stop: threading.Event | None) -> None:
        self._recording, self._rate_hz, self._stop = recording, recording.sample_rate_hz, stop
        self.halt, self.primed = threading.Event(), threading.Event()
        self._blocks: queue.Queue[Samples | None] = queue.Queue(_QUEUED_BLOCKS)
        self.error: BaseException | None = None
        self.complete = False
        self.sent_s = 0.0
        self.writing_since_s: float | None = None

    @property
    def is_halted(self) -> bool:
        return self.halt.is_set() or bool(self._stop and self._stop.is_set())

    def produce(self) -> None:
        try:
            for block in self._recording.blocks(round(BLOCK_S * self._rate_hz)):
                if not self._put(block):
                    return
            self._put(None)
        except BaseException as error:
            self.fail(error)
        finally:
            self.primed.set()

    def _put(self, block: Samples | None) -> bool:
        while not self.is_halted:
            with suppress(queue.Full):
                self._blocks.put(block, timeout=_TICK_S)
                return True
            self.primed.set()
        return False

    def write(self, transmitter: Transmitter) -> None:
        try:
            started_s = time.monotonic()
            while not self.is_halted and (block := self._blocks.get(timeout=_PRODUCER_STALL_S)) is not None:
                self.writing_since_s = time.monotonic()
                transmitter.write(block)
                self.writing_since_s, self.sent_s = None, self.sent_s + len(block) / self._rate_hz
            if not self.is_halted:
                # The end of the signal is still in the radio's buffers.
                held_s = transmitter.drain()
                end_s = min(started_s + self.sent_s + 0.3, time.monotonic() + held_s)
                end_s = max(end_s, time.monotonic() + min(held_s, 0.3))
                while time.monotonic() < end_s and not self.is_halted:
                    time.sleep(_TICK_S)
                self.complete = not self.is_halted
        except queue.Empty:
            self.fail(
                RadioError(
                    "the samples did not come in time, so the transmitter was turned off; try a lower --rate"
                )
            )
        except BaseException as error:
            self.fail(error)
        finally:
            transmitter.close()

    def fail(self, error: BaseException) -> None:
        self.error = self.error if self.is_halted else error
        self.halt.set()


def play(
    recording: Recording,
    open_transmitter: Callable[[], Transmitter],
    stop: threading.Event | None,
    progress: Callable[[float, float], None] | None,
) -> tuple[bool, int]:
    """Whether all of it went out, and the count of underflows."""
    playout, underflows = _Playout(recording, stop), 0
    with _signals_deferred(playout.halt):
        try:
            threading.Thread(target=playout.produce, name="gmdss-produce", daemon=True).start()
            while not (playout.primed.wait(_TICK_S) or playout.is_halted):
                pass
            if not playout.is_halted:
                transmitter = open_transmitter()
                _watch(playout, transmitter, progress, recording.frame_count / recording.sample_rate_hz)
                underflows = transmitter.underflows
        finally:
            playout.halt.set()
    if playout.error:
        raise playout.error
    return playout.complete, underflows


def _watch(
    playout: _Playout,
    transmitter: Transmitter,
    progress: Callable[[float, float], None] | None,
    total_s: float,
) -> None:
    writer = threading.Thread(target=playout.write, args=(transmitter,), name="gmdss-transmit", daemon=True)

    def turn_off() -> None:
        playout.halt.set()
        if writer.is_alive():
            transmitter.mute()
            writer.join(4 * STALL_S)

    atexit.register(turn_off)
    try:
        writer.start()
        while writer.is_alive() and not playout.is_halted:
            writer.join(_TICK_S)
            since_s = playout.writing_since_s
            if since_s and time.monotonic() > since_s + STALL_S + 0.15:
                playout.fail(
                    RadioError("the radio stopped taking samples, so the transmitter was turned off")
                )
            elif progress:
                progress(playout.sent_s, total_s)
    finally:
        turn_off()
        atexit.unregister(turn_off)
