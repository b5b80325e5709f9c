"""An RTL-SDR behind an rtl_tcp server: `rtl_tcp:HOST:PORT`, with `,direct` for MF/HF by direct sampling.

The server streams from the moment of connection, queues what is not read, and keeps each setting as its
last client left it. The protocol reads nothing back.
"""

import socket
import struct
import threading
import time
from dataclasses import replace

import numpy as np

from ..errors import RadioError, RadioLost
from .profiles import DIRECT_SAMPLING_HZ, RTL_SDR
from .radio import BLOCK_S, SILENCE_S, Abilities, Chunk, Radio, Setting, host_and_port

# rtl_tcp's protocol: the codes of its commands.
_FREQUENCY, _RATE, _MANUAL_GAIN, _GAIN, _CORRECTION_PPM = 1, 2, 3, 4, 5
# And those of its switches.
_TEST_MODE, _DIGITAL_AGC, _DIRECT_SAMPLING, _BIAS_TEE = 7, 8, 9, 14
# librtlsdr: direct sampling from the Q input, to which dongles wire their MF/HF path.
_Q_BRANCH = 2
# rtl_tcp's protocol: its greeting is "RTL0", the tuner's type and the count of its gains.
_HEADER_BYTES = 12
# rtl_tcp's own default.
_USUAL_PORT = 1234
# librtlsdr: the rates that it accepts.
_RATES_HZ = ((225_001, 300_000), (900_001, 3_200_000))
# librtlsdr: the gains of the R820T, the usual tuner.
_GAINS_DB = (0.0, 49.6)
# librtlsdr: each tuner's type in the greeting, its name and its reach.
_TUNERS = {
    1: ("E4000", (52e6, 2200e6)),
    2: ("FC0012", (22e6, 948e6)),
    3: ("FC0013", (22e6, 1100e6)),
    4: ("FC2580", (146e6, 924e6)),
    5: ("R820T", (24e6, 1766e6)),
}
# Chosen: dongles with the R828D often have an up-converter.
_OTHER_TUNER = ("R828D or unknown", (0.5e6, 1766e6))
# Chosen: the longest that a read, or the end of the draining thread, keeps us waiting.
_WAIT_S = 0.2
# Chosen: after a client has left, the server can take 5 s to greet the next.
_GREETING_S = 8.0
# Chosen: eight commands at some tens of milliseconds each over USB, and the transfer that was being filled.
_OBEYING_S = 0.5
# Chosen: large, so that few calls throw a backlog away.
_SCRAP_BYTES = 1 << 20


class RtlTcpRadio(Radio):
    profile = replace(RTL_SDR, settling_s=_OBEYING_S)

    def __init__(self, address: str) -> None:
        self.name = f"rtl_tcp:{address}"
        self._direct = address.endswith(",direct")
        place = host_and_port(address.removesuffix(",direct"), _USUAL_PORT)
        try:
            self._socket = socket.create_connection(place, SILENCE_S)
        except (OSError, UnicodeError) as error:
            raise RadioError(f"{self.name} cannot be opened: {error}") from None
        self._tuner, tuner_hz = _TUNERS.get(self._read_tuner_type(), _OTHER_TUNER)
        reach_hz = DIRECT_SAMPLING_HZ if self._direct else tuner_hz
        self.receiving = Abilities((reach_hz,), _RATES_HZ, _GAINS_DB)
        self.reach_hint = "" if self._direct else "add ,direct to the device for MF/HF"
        self._socket.settimeout(_WAIT_S)
        self._odd = b""
        self._is_powered = False
        self._drain: _Drain | None = _Drain(self._socket)

    def facts(self) -> dict[str, str]:
        return {"tuner": self._tuner}

    def start(self, setting: Setting) -> Setting:
        rate_hz, center_hz = round(setting.rate_hz), round(setting.center_hz)
        commands = [
            (_DIRECT_SAMPLING, _Q_BRANCH if self._direct else 0),
            (_RATE, rate_hz),
            (_CORRECTION_PPM, 0),
            (_FREQUENCY, center_hz),
            (_TEST_MODE, 0),
            (_DIGITAL_AGC, 0),
            (_MANUAL_GAIN, 1),
            (_GAIN, round(10 * (setting.gain_db or 0))),
        ]
        if setting.bias_tee:
            self._is_powered = True
            commands.append((_BIAS_TEE, 1))
        self._end_drain()
        self._send(commands)
        self._block_bytes = 2 * round(BLOCK_S * rate_hz)
        return setting._replace(center_hz=center_hz, rate_hz=rate_hz)

    def read(self) -> Chunk:
        data = bytearray(self._block_bytes)
        data[: len(self._odd)] = self._odd
        count = self._fill(data, len(self._odd))
        self._odd = data[count - count % 2 : count]
        return Chunk(np.frombuffer(data, np.uint8, count - count % 2).reshape(-1, 2))

    def stop(self) -> None:
        self._drain = self._drain or _Drain(self._socket)
        self.end_bias()

    def end_bias(self) -> None:
        was_powered, self._is_powered = self._is_powered, False
        if not was_powered:
            return
        try:
            self._send([(_BIAS_TEE, 0)])
        except RadioLost as error:
            self.notes += (f"the bias tee may still be on: {error}",)
            return
        # A server that is hung up on drops the commands that it has not read.
        time.sleep(_OBEYING_S)

    def close(self) -> None:
        self.stop()
        self._end_drain()
        self._socket.close()

    def _read_tuner_type(self) -> int:
        header = bytearray(_HEADER_BYTES)
        self._socket.settimeout(_GREETING_S)
        try:
            if self._fill(header, 0) < _HEADER_BYTES or header[:4] != b"RTL0":
                raise RadioError(f"{self.name} is not an rtl_tcp server, or has another client")
        except RadioError:
            self._socket.close()
            raise
        return int.from_bytes(header[4:8])

    def _end_drain(self) -> None:
        drain, self._drain = self._drain, None
        # An odd count of bytes would swap I and Q.
        if drain and (drain.end() + len(self._odd)) % 2:
            self._odd = b"\x80"
        elif drain:
            self._odd = b""

    def _send(self, commands: list[tuple[int, int]]) -> None:
        try:
            self._socket.sendall(b"".join(struct.pack(">BI", *command) for command in commands))
        except OSError as error:
            raise RadioLost(f"{self.name}: {error}") from None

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


class _Drain:
    """Throws away what comes while nobody listens, so that the server builds no backlog."""

    def __init__(self, link: socket.socket) -> None:
        self._link, self._count, self._ended = link, 0, threading.Event()
        self._thread = threading.Thread(target=self._run, name="gmdss-drain", daemon=True)
        self._thread.start()

    def end(self) -> int:
        """The count of bytes thrown away."""
        self._ended.set()
        self._thread.join()
        return self._count

    def _run(self) -> None:
        scrap = bytearray(_SCRAP_BYTES)
        while not self._ended.is_set():
            try:
                count = self._link.recv_into(scrap)
            except TimeoutError:
                continue
            except OSError:
                return
            if not count:
                return
            self._count += count
