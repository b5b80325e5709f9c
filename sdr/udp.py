"""Lines of text as datagrams: sentences to a chart plotter, or events to a program."""

import socket
from collections.abc import Iterable

from .errors import CaptureError
from .radios.radio import host_and_port


class UdpSender:
    def __init__(self, address: str) -> None:
        self._name = address
        try:
            places = socket.getaddrinfo(*host_and_port(address), type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError) as error:
            raise CaptureError(f"cannot find {address}: {error}") from None
        # Plotters listen on IPv4.
        family, *_, self._place = min(places, key=lambda place: place[0] != socket.AF_INET)
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)

    def send(self, lines: Iterable[str]) -> None:
        try:
            for line in lines:
                self._socket.sendto(line.encode("ascii"), self._place)
        except OSError as error:
            raise CaptureError(f"cannot send to {self._name}: {error.strerror}") from None

    def close(self) -> None:
        self._socket.close()
