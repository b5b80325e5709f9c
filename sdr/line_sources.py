"""Lines of NMEA as they come: `tcp:HOST:PORT`, `udp:HOST:PORT` to listen on, or a serial port."""

import os
import re
import socket
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from .errors import CaptureError, InputEnded
from .feed import Feed
from .radios.radio import host_and_port
from .udp import datagram_socket

# NMEA 0183: the standard rate.
_USUAL_BAUD = 4800
# NMEA 0183: the high-speed rate, which AIS equipment uses.
_FAST_BAUD = 38400
# Chosen: far more than a sentence's 82 characters. It bounds the memory if no line ever ends.
_LONGEST_LINE = 4096
# Derived: no UDP datagram is longer.
_READ_BYTES = 1 << 16
# Chosen: a flood must not keep one poll from returning.
_MOST_POLLED_BYTES = 4 << 20
# Chosen: room for a burst of datagrams while the reading thread waits its turn.
_SOCKET_BUFFER_BYTES = 4 << 20
# Chosen: ample for a server on the ship's or the bench's own network.
_CONNECT_S = 5.0
# Chosen: the longest that `close` waits for the reading thread.
_WAKE_S = 0.1
# Chosen: one sentence at the wrong rate gives about this many bytes that are no text; a loose plug, a few.
_MOST_STRAY_BYTES = 16
_SENTENCE_START = re.compile(rb"[$!][A-Za-z0-9]{4,6},")
_NOT_TEXT = re.compile(rb"[^ -~\r\n\t]")


class NotNmea(CaptureError):
    """Bytes come, but they are no sentences."""


def is_stream(address: str) -> bool:
    if re.match(r"(tcp|udp|serial):|(\\\\\.\\)?com\d+(:\d*)?$", address, re.IGNORECASE):
        return True
    port = _port_and_baud(address)[0]
    return os.path.exists(port) and Path(port).is_char_device()


def _port_and_baud(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:serial:)?(.*?)(?::(\d{3,7}))?", address, re.IGNORECASE | re.DOTALL)
    assert match
    return match[1], int(match[2] or _USUAL_BAUD)


class LineSource:
    """A serial port is its path, or `serial:PATH:BAUD`. A thread reads it between polls."""

    def __init__(self, address: str) -> None:
        self._name = address
        self._rest = b""
        self._stray_bytes = 0
        self._has_spoken = False
        kind, _, place = address.partition(":")
        self._kind = kind.lower() if kind.lower() in ("tcp", "udp") else "serial"
        try:
            if self._kind == "serial":
                self._port = import_module("serial").Serial(*_port_and_baud(address), timeout=_WAKE_S)
            else:
                self._socket = self._connect(place) if self._kind == "tcp" else self._listen(place)
                self._socket.settimeout(_WAKE_S)
        except (OSError, ValueError) as error:
            raise CaptureError(f"cannot open {address}: {error}") from None
        self._feed = Feed(self._read_port if self._kind == "serial" else self._receive)

    def poll(self) -> list[str]:
        """The lines that have come since the last call."""
        new = self._take()
        self._check_for_text(new)
        *lines, rest = re.split(rb"[\r\n]", self._rest + new)
        self._rest = rest[-_LONGEST_LINE:]
        return [line.decode("ascii", "replace") for line in lines if line]

    def close(self) -> None:
        self._feed.end()
        self._feed.join()
        (self._port if self._kind == "serial" else self._socket).close()

    def _take(self) -> bytes:
        data = bytearray()
        try:
            while len(data) < _MOST_POLLED_BYTES and (arrival := self._feed.take(1, 0.0)):
                data += arrival.data
        except (InputEnded, CaptureError) as error:
            if not data:
                raise CaptureError(f"{self._name}: {str(error) or 'the other end hung up'}") from None
        return bytes(data)

    def _check_for_text(self, new: bytes) -> None:
        """Some receivers put binary messages between their sentences, so one sentence settles it."""
        self._has_spoken = self._has_spoken or bool(_SENTENCE_START.search(self._rest + new))
        if self._has_spoken:
            return
        self._stray_bytes += len(_NOT_TEXT.findall(new))
        if self._stray_bytes > _MOST_STRAY_BYTES:
            self._stray_bytes = 0
            cure = "check what sends there"
            if self._kind == "serial":
                port, baud = _port_and_baud(self._name)
                other = _FAST_BAUD if baud == _USUAL_BAUD else _USUAL_BAUD
                cure = f"the baud rate may not be {baud}; try serial:{port}:{other}"
            raise NotNmea(f"{self._name} gives bytes that are not NMEA: {cure}")

    @staticmethod
    def _connect(place: str) -> socket.socket:
        return socket.create_connection(host_and_port(place), _CONNECT_S)

    @staticmethod
    def _listen(place: str) -> socket.socket:
        link, address = datagram_socket(*host_and_port(place))
        # A chart plotter on this machine may listen to the same broadcasts.
        for option in ("SO_REUSEADDR", "SO_REUSEPORT"):
            with suppress(AttributeError, OSError):
                link.setsockopt(socket.SOL_SOCKET, getattr(socket, option), 1)
        with suppress(OSError):
            link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
        try:
            link.bind(address)
        except OSError:
            link.close()
            raise
        return link

    def _read_port(self) -> bytes:
        return self._port.read(self._port.in_waiting or 1)

    def _receive(self) -> bytes | None:
        try:
            data = self._socket.recv(_READ_BYTES)
        except TimeoutError:
            return b""
        if self._kind == "udp":
            # A datagram ends its last line. Only on TCP do no bytes mean the end.
            return data + b"\n"
        return data or None
