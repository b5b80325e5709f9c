"""An RTL-SDR behind an rtl_tcp server: `rtl_tcp:HOST:PORT`, with `,direct` for MF/HF by direct sampling."""

import socket
import struct

import numpy as np

from ..errors import RadioError, RadioLost
from .radio import BLOCK_S, SILENCE_S, Abilities, Chunk, Radio, Setting, host_and_port

_FREQUENCY, _RATE, _MANUAL_GAIN, _GAIN, _DIRECT_SAMPLING = 1, 2, 3, 4, 9
_Q_BRANCH = 2
_RATES_HZ = ((225_001, 300_000), (900_001, 3_200_000))
_TUNERS_HZ = {1: (52e6, 2200e6), 2: (22e6, 948e6), 3: (22e6, 1100e6), 4: (146e6, 924e6), 5: (24e6, 1766e6)}
# Dongles with the R828D often have an up-converter.
_OTHER_TUNER_HZ = (0.5e6, 1766e6)
_DIRECT_HZ = (0.5e6, 28.8e6)


class RtlTcpRadio(Radio):
    def __init__(self, address: str) -> None:
        self.name = f"rtl_tcp:{address}"
        self._direct = address.endswith(",direct")
        place = host_and_port(address.removesuffix(",direct"), 1234)
        try:
            self._socket = socket.create_connection(place, SILENCE_S)
        except (OSError, UnicodeError) as error:
            raise RadioError(f"{self.name} cannot be opened: {error}") from None
        header = bytearray(12)
        try:
            if self._fill(header, 0) < 12 or header[:4] != b"RTL0":
                raise RadioError(f"{self.name} is not an rtl_tcp server, or has another client")
        except RadioError:
            self._socket.close()
            raise
        tuner_hz = _TUNERS_HZ.get(int.from_bytes(header[4:8]), _OTHER_TUNER_HZ)
        self.receiving = Abilities((_DIRECT_HZ if self._direct else tuner_hz,), _RATES_HZ, (0.0, 49.6))
        self._odd = b""

    def start(self, setting: Setting) -> Setting:
        """The protocol reads nothing back."""
        rate_hz, center_hz = round(setting.rate_hz), round(setting.center_hz)
        commands = [(_DIRECT_SAMPLING, _Q_BRANCH)] * self._direct + [
            (_RATE, rate_hz),
            (_FREQUENCY, center_hz),
        ]
        commands += [(_MANUAL_GAIN, 1), (_GAIN, round(10 * (setting.gain_db or 0)))]
        try:
            self._socket.sendall(b"".join(struct.pack(">BI", *command) for command in commands))
        except OSError as error:
            raise RadioLost(f"{self.name}: {error}") from None
        self._socket.settimeout(0.2)
        self._block_bytes = 2 * round(BLOCK_S * rate_hz)
        return setting._replace(center_hz=center_hz, rate_hz=rate_hz)

    def read(self) -> Chunk:
        data = bytearray(self._block_bytes)
        data[: len(self._odd)] = self._odd
        count = self._fill(data, len(self._odd))
        self._odd = data[count - count % 2 : count]
        return Chunk(np.frombuffer(data, np.uint8, count - count % 2).reshape(-1, 2))

    def stop(self) -> None:
        self._socket.close()

    def _fill(self, data: bytearray, filled: int) -> int:
        while filled < len(data):
            try:
                if not (count := self._socket.recv_into(memoryview(data)[filled:])):
                    raise ConnectionError("the server hung up")
            except TimeoutError:
                break
            except OSError as error:
                if filled > 1:
                    break
                raise RadioLost(f"{self.name}: {error}") from None
            filled += count
        return filled
