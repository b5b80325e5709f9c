"""Lines of NMEA as they come: `tcp:HOST:PORT`, `udp:HOST:PORT` to listen on, or a serial port."""

import re
import socket
from importlib import import_module
from pathlib import Path
from typing import Any

from .errors import CaptureError
from .radios.radio import host_and_port

_USUAL_BAUD = 4800
_LONGEST_LINE = 4096


def is_stream(address: str) -> bool:
    named = re.match(r"(tcp|udp|serial):|com\d+$", address, re.IGNORECASE)
    return bool(named) or Path(address).is_char_device()


class LineSource:
    """A serial port is its path, or `serial:PATH:BAUD`."""

    def __init__(self, address: str) -> None:
        self._name, self._rest = address, b""
        kind, _, place = address.partition(":")
        self._kind = kind.lower() if kind.lower() in ("tcp", "udp") else "serial"
        self._link: Any
        try:
            if self._kind == "serial":
                match = re.fullmatch(r"(?:serial:)?(.*?)(?::(\d{3,7}))?", address, re.IGNORECASE | re.DOTALL)
                assert match
                self._link = import_module("serial").Serial(match[1], int(match[2] or _USUAL_BAUD), timeout=0)
                return
            if self._kind == "tcp":
                self._link = socket.create_connection(host_and_port(place), 5)
            else:
                self._link = socket.socket(type=socket.SOCK_DGRAM)
                self._link.bind(host_and_port(place))
            self._link.setblocking(False)
        except (OSError, ValueError) as error:
            raise CaptureError(f"cannot open {address}: {error}") from None

    def poll(self) -> list[str]:
        """The lines that have come since the last call."""
        data = self._rest
        try:
            while len(data) < 1 << 22:
                chunk = self._link.read(65_536) if self._kind == "serial" else self._link.recv(65_536)
                if not chunk and self._kind == "tcp" and data == self._rest:
                    raise OSError("the other end hung up")
                if not chunk:
                    break
                data += chunk + b"\n" * (self._kind == "udp")
        except BlockingIOError:
            pass
        except OSError as error:
            raise CaptureError(f"cannot read {self._name}: {error}") from None
        *lines, rest = re.split(rb"[\r\n]", data)
        self._rest = rest[-_LONGEST_LINE:]
        return [line.decode("ascii", "replace") for line in lines if line]

    def close(self) -> None:
        self._link.close()
