"""Lines of text as datagrams: sentences to a chart plotter, or events to a program."""

import socket
from collections.abc import Iterable
from typing import Any

from .errors import CaptureError
from .radios.radio import host_and_port


def datagram_socket(host: str, port: int) -> tuple[socket.socket, Any]:
    """A new socket, and the address in its family. Raises OSError and UnicodeError."""
    places = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
    # Plotters and SDR programs use IPv4.
    family, *_, place = min(places, key=lambda place: place[0] != socket.AF_INET)
    return socket.socket(family, socket.SOCK_DGRAM), place


class UdpSender:
    def __init__(self, address: str) -> None:
        self._name = address
        try:
            self._socket, self._place = datagram_socket(*host_and_port(address))
        except (OSError, UnicodeError) as error:
            raise CaptureError(f"cannot find {address}: {error}") from None
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)

    def send(self, lines: Iterable[str]) -> None:
        try:
            for line in lines:
                self._socket.sendto(line.encode("ascii"), self._place)
        except OSError as error:
            raise CaptureError(f"cannot send to {self._name}: {error.strerror}") from None

    def close(self) -> None:
        self._socket.close()
