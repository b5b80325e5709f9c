"""A second process that turns a transmitter off if this one dies while it is on.

A signal handler cannot do that for SIGKILL, for a crash, or for a transmission from a thread other than
the main one. The watchdog waits on a pipe, which the system closes however this process ends.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from ..errors import RadioError
from .radio import Radio

# Chosen: the system may take a moment to free a dead process's USB device, so it is tried for 2 s.
_OPENING_TRIES = 20
# Chosen: short, because the transmitter is on meanwhile.
_RETRY_S = 0.1
_running: set[subprocess.Popen[bytes]] = set()


def _let_go() -> None:
    """A forked child must not keep the pipes open after its parent's death."""
    for watchdog in _running:
        if watchdog.stdin:
            watchdog.stdin.close()
    _running.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)


@contextmanager
def watched(radio: Radio) -> Iterator[None]:
    """Turns the transmitter off at the end of the block, or at the death of this process."""
    watchdog = _start(radio) if radio.outlives_us else None
    if watchdog:
        _running.add(watchdog)
    try:
        yield
    finally:
        radio.turn_off()
        if watchdog:
            _running.discard(watchdog)
            watchdog.kill()
            watchdog.communicate()


def _start(radio: Radio) -> subprocess.Popen[bytes]:
    kind, address = type(radio), radio.name.partition(":")[2]
    try:
        # In a session of its own, the Ctrl-C or hang-up that ends this process does not reach it.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, kind.__module__, kind.__name__, address],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError as error:
        raise RadioError(f"the transmitter's watchdog does not start, so nothing is sent: {error}") from None


def _watch(module: str, class_name: str, address: str) -> None:
    # A service manager sends this to every process of a service at once.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # Windows has no sessions, so its Ctrl-C comes here too.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    kind = getattr(import_module(module), class_name)
    kind.preload()
    sys.stdin.buffer.read()
    for _ in range(_OPENING_TRIES):
        try:
            with kind(address) as radio:
                radio.turn_off()
            return
        except RadioError:
            time.sleep(_RETRY_S)


if __name__ == "__main__":
    _watch(*sys.argv[1:])
