"""Lets a transmission see Ctrl-C and its kin, in whichever thread it runs."""

import faulthandler
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from types import FrameType
from typing import Protocol

_ENDING_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP")
    if hasattr(signal, name)
]


class Flag(Protocol):
    def is_set(self) -> bool: ...


def interruptions() -> AbstractContextManager[Flag]:
    """A signal sets the flag. It also does what it would have done, after the block at the latest."""
    if threading.current_thread() is threading.main_thread():
        return _deferred()
    return _overheard()


@contextmanager
def _deferred() -> Iterator[Flag]:
    caught: list[int] = []
    signalled = threading.Event()

    def catch(number: int, frame: FrameType | None) -> None:
        caught.append(number)
        signalled.set()

    numbers = [number for number in _ENDING_SIGNALS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    earlier = {number: signal.signal(number, catch) for number in numbers}
    try:
        yield signalled
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        for number in caught[:1]:
            signal.raise_signal(number)


class _Tap:
    """Only the main thread may set a handler, but any may have `faulthandler` write to a pipe at a signal.

    A signal with a handler is passed on at once. One that kills is left to the radio's watchdog. Ctrl-Z
    would freeze the process with its transmitter on, so that waits until the last transmission has ended.
    """

    def __init__(self) -> None:
        self.users = 0
        self._heard: set[int] = set()
        self._pipes: dict[int, tuple[int, int]] = {}
        for number in _ENDING_SIGNALS if hasattr(faulthandler, "register") else ():
            has_handler = callable(signal.getsignal(number))
            if has_handler or (number == signal.SIGTSTP and signal.getsignal(number) == signal.SIG_DFL):
                ends = self._pipes[number] = os.pipe()
                for end in ends:
                    os.set_blocking(end, False)
                faulthandler.register(number, ends[1], all_threads=False, chain=has_handler)

    def is_set(self) -> bool:
        with _tap_lock:
            for number, (output, _) in self._pipes.items():
                with suppress(BlockingIOError):
                    os.read(output, 1)
                    self._heard.add(number)
            return bool(self._heard)

    def close(self) -> None:
        for number in self._pipes:
            faulthandler.unregister(number)
        self.is_set()
        pipes, self._pipes = self._pipes, {}
        for number, ends in pipes.items():
            for end in ends:
                os.close(end)
            if number in self._heard and not callable(signal.getsignal(number)):
                os.kill(os.getpid(), number)


_tap_lock = threading.RLock()
_taps: list[_Tap] = []
"""The one that all transmitting threads share, while there are any."""


@contextmanager
def _overheard() -> Iterator[Flag]:
    with _tap_lock:
        if not _taps:
            _taps.append(_Tap())
        [tap] = _taps
        tap.users += 1
    try:
        yield tap
    finally:
        with _tap_lock:
            tap.users -= 1
            if not tap.users:
                _taps.pop().close()
