"""Bytes from a pipe or a socket, fetched by a thread, so that their reader need never block for long."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable
from io import BufferedIOBase, UnsupportedOperation
from typing import NamedTuple

from .errors import CaptureError, InputEnded

# Chosen: 3 s of an RTL-SDR at 2.4 MS/s. Beyond this the thread waits, and so does whoever writes to the pipe.
_MOST_HELD_BYTES = 16 << 20
# Chosen: more than a pipe usually holds, so that one call empties it.
_READ_BYTES = 1 << 20
# Chosen: small writes are gathered for this long, because each block has a fixed cost.
_GATHERING_S = 0.02
# Chosen: bytes that came further apart are not joined, which would lose the time of the earlier ones.
_SAME_MOMENT_S = 0.1
# Chosen: `end` can take no lock and so wakes nobody. A waiting thread looks for it this often.
_WAKE_S = 0.1


class Arrival(NamedTuple):
    data: bytes
    arrived_s: float
    """Of its last byte, on the monotonic clock."""


class Feed:
    """`fetch` blocks until it has bytes. It gives none for a moment without any, and None at the end."""

    def __init__(self, fetch: Callable[[], bytes | None], head: bytes = b"") -> None:
        self._fetch = fetch
        self._held = deque([Arrival(head, time.monotonic())] if head else [])
        self._held_bytes = len(head)
        self._changed = threading.Condition()
        self._has_ended = False
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._run, name="gmdss-feed", daemon=True)
        self._thread.start()

    def end(self) -> None:
        """What has come can still be taken. Any thread or signal handler may call this."""
        self._has_ended = True

    def join(self) -> None:
        """After `end`, wait until `fetch` has returned for the last time."""
        self._thread.join()

    def take(self, most_bytes: int, wait_s: float) -> Arrival | None:
        """None if nothing came in time. Raises InputEnded."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._held or self._has_ended, wait_s):
                return None
            enough = min(most_bytes, _MOST_HELD_BYTES)
            self._changed.wait_for(lambda: self._held_bytes >= enough or self._has_ended, _GATHERING_S)
            if self._held:
                return self._joined(most_bytes)
        if self._error:
            raise CaptureError(f"cannot be read: {self._error.strerror or self._error}")
        raise InputEnded

    def _joined(self, most_bytes: int) -> Arrival:
        parts = [self._held.popleft()]
        count = len(parts[0].data)
        latest_s = parts[0].arrived_s + _SAME_MOMENT_S
        while self._held and count < most_bytes and self._held[0].arrived_s < latest_s:
            parts.append(self._held.popleft())
            count += len(parts[-1].data)
        self._held_bytes -= count
        self._changed.notify_all()
        return Arrival(b"".join(part.data for part in parts), parts[-1].arrived_s)

    def _run(self) -> None:
        try:
            while not self._has_ended and (data := self._fetch()) is not None:
                if data:
                    self._hold(Arrival(data, time.monotonic()))
        except OSError as error:
            self._error = None if self._has_ended else error
        finally:
            with self._changed:
                self._has_ended = True
                self._changed.notify_all()

    def _hold(self, arrival: Arrival) -> None:
        with self._changed:
            self._held.append(arrival)
            self._held_bytes += len(arrival.data)
            self._changed.notify_all()
            while self._held_bytes >= _MOST_HELD_BYTES and not self._has_ended:
                self._changed.wait(_WAKE_S)


def stream_feed(stream: BufferedIOBase, head: bytes = b"") -> Feed:
    """`head` holds bytes already taken from the stream."""
    try:
        stream.fileno()
    except UnsupportedOperation:
        return Feed(lambda: stream.read1(_READ_BYTES) or None, head)
    # Python aborts at exit if a thread is inside a buffered read, so the thread goes round the buffer.
    return Feed(lambda: os.read(stream.fileno(), _READ_BYTES) or None, head + _buffered(stream))


def _buffered(stream: BufferedIOBase) -> bytes:
    if os.name != "posix":
        return stream.read1(_READ_BYTES)
    os.set_blocking(stream.fileno(), False)
    try:
        return stream.read1(_READ_BYTES) or b""
    finally:
        os.set_blocking(stream.fileno(), True)
