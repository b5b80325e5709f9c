"""Another program's samples as a radio: `stdin`, or `udp:HOST:PORT` to listen on."""

import socket
import sys
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..capture import Capture, Segment
from ..errors import InputEnded, RadioError
from ..feed import Feed, stream_feed
from ..formats.base import STREAM_HEAD_BYTES
from ..formats.raw import raw_stream
from ..formats.table import WAV
from ..reader import open_capture, says_wav, standard_input
from ..sample_format import Block, SampleFormat, unit_scale
from ..udp import datagram_socket
from .profiles import Profile
from .radio import Chunk, Radio, Setting, host_and_port

# Derived: no UDP datagram is longer.
_DATAGRAM_BYTES = 65_536
# Chosen: room for the datagrams that come while the reading thread waits its turn.
_SOCKET_BUFFER_BYTES = 8 << 20
# Chosen: the longest that the reading thread takes to notice the end.
_WAKE_S = 0.2
# Linux's SO_RXQ_OVFL, which Python does not name: each datagram brings the count of those dropped.
_COUNT_DROPS = 40
# Chosen: a program that cuts a stream anywhere, as netcat may, sends far fewer whole datagrams than this
# for each ragged one.
_WHOLE_FOR_A_STRAY = 10


class Pipe(Radio):
    """It cannot be tuned: `describe` is told what it holds."""

    profile = Profile("pipe")
    is_pipe = True
    has_sample_clock = False
    name = "stdin"

    def __init__(self, address: str) -> None:
        if address:
            raise RadioError(f"stdin takes no address, unlike stdin:{address}")
        self._capture: Capture | None = None
        self._is_at_start = True

    def describe(
        self, format: str | None, rate_hz: float | None, center_hz: float | None, kind: str | None
    ) -> Setting:
        """From now on, what comes is kept. A centre of 0 is not known."""
        if format is None or says_wav(format):
            capture = self._open_wav(rate_hz, center_hz, kind)
        else:
            capture = self._open_raw(SampleFormat.parse(format), rate_hz, center_hz, kind)
        self._capture, self.kind = capture, capture.kind
        self._arrivals: Iterator[tuple[Block, float]] = capture.arrivals()
        return Setting(capture.center_hz or 0.0, capture.rate_hz)

    def start(self, setting: Setting) -> Setting:
        return setting

    def read(self) -> Chunk:
        """Raises InputEnded."""
        block, arrived_s = next(self._arrivals, (None, None))
        self.notes = tuple(self._capture.notes) if self._capture else ()
        if block is None:
            raise InputEnded
        if self._is_at_start and len(block):
            self._is_at_start = False
            if WAV.has_magic(block[:STREAM_HEAD_BYTES].tobytes()):
                raise RadioError(f"{self.name} begins with a WAV header; leave out --format, and it is read")
        return Chunk(self._samples(block), arrived_s=arrived_s)

    def stop(self) -> None:
        """What has come can still be read. Any thread or signal handler may call this."""
        if self._capture:
            self._capture.end()

    def _open_wav(self, rate_hz: float | None, center_hz: float | None, kind: str | None) -> Capture:
        return open_capture("-", rate_hz=rate_hz, center_hz=center_hz, kind=kind)

    def _open_feed(self, form: SampleFormat) -> Feed:
        return stream_feed(standard_input())

    def _open_raw(
        self, form: SampleFormat, rate_hz: float | None, center_hz: float | None, kind: str | None
    ) -> Capture:
        """Unlike `open_capture`, this waits for no sample: a squelch may stay shut for hours."""
        if rate_hz is None:
            raise RadioError(f"{self.name} does not say its sample rate: give --rate, such as --rate 48k")
        if kind == "iq" and form.channels == 1:
            raise RadioError(
                f"{form.value_name} has one channel, so it cannot be IQ; give --format c{form.value_name}"
            )
        feed = self._open_feed(form)
        capture = raw_stream(lambda: feed, form)
        capture.rate_hz, capture.segments = rate_hz, (Segment(0, center_hz),)
        if kind == "audio":
            capture.kind = "audio"
        return capture

    def _samples(self, block: Block) -> Block:
        if self.is_audio:
            return np.ascontiguousarray(unit_scale(block[:, 0]))
        if block.dtype == np.uint8:
            return block[:, :2]
        return np.ascontiguousarray(unit_scale(block[:, :2])).view(np.complex64).ravel()


class DatagramPipe(Pipe):
    """The datagrams hold samples and nothing else, as GQRX, SDR++ and GNU Radio send them."""

    def __init__(self, address: str) -> None:
        super().__init__("")
        self.name = f"udp:{address}"
        self._place = host_and_port(address)
        self._socket: socket.socket | None = None
        self._drops = self._drops_told = 0
        self._whole_count = self._ragged_count = self._into_frame = 0

    def read(self) -> Chunk:
        chunk, drops = super().read(), self._drops
        if drops == self._drops_told or not len(chunk.samples):
            return chunk
        self._drops_told = drops
        return chunk._replace(overflowed=True)

    def close(self) -> None:
        self.stop()
        if self._socket:
            self._socket.close()

    def _open_wav(self, rate_hz: float | None, center_hz: float | None, kind: str | None) -> Capture:
        raise RadioError(
            "datagrams have no header: give --format (cu8, cs8, cs16, cf32; s16 for audio) and --rate"
        )

    def _open_feed(self, form: SampleFormat) -> Feed:
        try:
            link, place = datagram_socket(*self._place)
            self._socket = link
            link.bind(place)
        except (OSError, UnicodeError) as error:
            raise RadioError(
                f"cannot listen on {self.name}: {error}; give an address of this machine, and a free port"
            ) from None
        with suppress(OSError):
            link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER_BYTES)
        if sys.platform == "linux":
            with suppress(OSError):
                link.setsockopt(socket.SOL_SOCKET, _COUNT_DROPS, 1)
        link.settimeout(_WAKE_S)
        return Feed(lambda: self._aligned(self._receive(link), form.frame_bytes))

    def _aligned(self, data: bytes, frame_bytes: int) -> bytes:
        """From a sender of whole samples, one stray datagram must not shift all that follow it."""
        if not data:
            return data
        if len(data) % frame_bytes:
            self._ragged_count += 1
        else:
            self._whole_count += 1
            if self._into_frame and self._whole_count > _WHOLE_FOR_A_STRAY * self._ragged_count:
                data = bytes(frame_bytes - self._into_frame) + data
                if self._capture:
                    self._capture.note("a datagram did not hold whole samples: check --format, and who sends")
        self._into_frame = (self._into_frame + len(data)) % frame_bytes
        return data

    def _receive(self, link: socket.socket) -> bytes:
        try:
            if sys.platform != "linux":
                return link.recv(_DATAGRAM_BYTES)
            data, extras, *_ = link.recvmsg(_DATAGRAM_BYTES, socket.CMSG_SPACE(4))
        except TimeoutError:
            return b""
        for *_, count in extras:
            self._drops = int.from_bytes(count, sys.byteorder)
        return data
