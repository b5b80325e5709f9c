"""SoapySDR's streams.

The binding checks no buffer and takes only plain int, float and str. A stream call fails by its result.
Some drivers lose or repeat samples when a call that has moved a part of them times out. So each call is
for one whole transfer, and waits for longer than a transfer takes.
"""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import RadioLost
from ..sample_format import Block
from .radio import BLOCK_S, NO_SAMPLES, Chunk, Transfers, stall_s
from .soapy_binding import RX, TX, binding, unheeded

# SoapySDR's error codes.
_TIMEOUT, _CORRUPTION, _OVERFLOW, _NOT_SUPPORTED, _UNDERFLOW = -1, -3, -4, -5, -7
# SoapySDR's stream flags.
_END_BURST, _HAS_TIME = 2, 4
# SoapySDR's own default, for a driver that states none.
_USUAL_TRANSFER_FRAMES = 1024
# Derived: the unit of SoapySDR's time stamps.
_NANOSECOND_S = 1e-9
# Chosen: time stamps are rounded to nanoseconds, or to ticks of another clock.
_STAMP_ROUNDING_FRAMES = 2
# Chosen: longer than a 131,072-sample transfer at 500 kS/s, for a driver that understates its transfers.
_LEAST_WAIT_S = 0.3
# Chosen: a call waits for this many transfers, so that it times out only if the radio has stopped.
_WAITED_TRANSFERS = 2.5
# Chosen: it ends the count if a driver reports an error at every call.
_MOST_STATUS_EVENTS = 64
# Chosen: long enough for a driver's own thread to start, or for samples on a network to land.
_SETTLING_S = 0.05


class _Stream:
    def __init__(
        self, name: str, device: Any, direction: int, rate_hz: float, arguments: Mapping[str, str]
    ) -> None:
        self._name, self._device, self._rate_hz = name, device, rate_hz
        self._stream = device.setupStream(direction, "CF32", [0], dict(arguments))
        self._transfer_frames = int(device.getStreamMTU(self._stream)) or _USUAL_TRANSFER_FRAMES
        self.transfer_s = self._transfer_frames / rate_hz
        self._wait_us = round(1e6 * max(_LEAST_WAIT_S, _WAITED_TRANSFERS * self.transfer_s))

    def activate(self) -> None:
        """Raises RuntimeError, as the binding does."""
        code = self._device.activateStream(self._stream)
        if code < 0:
            raise RuntimeError(binding().errToStr(code))

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is None:
            return
        for step in (self._device.deactivateStream, self._device.closeStream):
            with suppress(RuntimeError):
                step(stream)


class ReceiveStream(_Stream):
    def __init__(self, name: str, device: Any, rate_hz: float, arguments: Mapping[str, str]) -> None:
        super().__init__(name, device, RX, rate_hz, arguments)
        self._next_ns: int | None = None
        self._overflowed = False
        self._stoppable_s = 0.0
        self._waiting: Chunk | RadioLost | None = None

    def activate(self) -> None:
        super().activate()
        self._stoppable_s = time.monotonic() + _SETTLING_S

    def close(self) -> None:
        # SoapyRTLSDR hangs if it is stopped before its thread has started.
        time.sleep(max(self._stoppable_s - time.monotonic(), 0))
        super().close()

    def read(self) -> Chunk:
        """Short transfers are joined into a block, which a gap ends."""
        first, self._waiting = self._waiting or self._transfer(), None
        if isinstance(first, RadioLost):
            raise first
        parts, frames = [first.samples], len(first.samples)
        while 0 < frames < BLOCK_S * self._rate_hz:
            more = self._transfer()
            if isinstance(more, RadioLost) or more.overflowed or more.stamp_jump:
                self._waiting = more
                break
            if not len(more.samples):
                break
            parts.append(more.samples)
            frames += len(more.samples)
        return first if len(parts) == 1 else first._replace(samples=np.concatenate(parts))

    def _transfer(self) -> Chunk | RadioLost:
        block = np.empty(self._transfer_frames, np.complex64)
        try:
            result = self._device.readStream(self._stream, [block], len(block), timeoutUs=self._wait_us)
        except RuntimeError as error:
            return RadioLost(f"{self._name}: {error}")
        if result.ret in (_OVERFLOW, _CORRUPTION):
            self._overflowed = True
            return NO_SAMPLES
        if result.ret in (0, _TIMEOUT):
            return NO_SAMPLES
        if result.ret < 0:
            return RadioLost(f"{self._name}: {binding().errToStr(result.ret)}")
        overflowed, self._overflowed = self._overflowed, False
        return Chunk(block[: result.ret], overflowed, self._stamp_jump(result))

    def _stamp_jump(self, result: Any) -> int:
        expected_ns, self._next_ns = self._next_ns, None
        if not result.flags & _HAS_TIME:
            return 0
        self._next_ns = result.timeNs + round(1e9 * result.ret / self._rate_hz)
        if expected_ns is None:
            return 0
        jump = round((result.timeNs - expected_ns) * _NANOSECOND_S * self._rate_hz)
        return jump if abs(jump) > _STAMP_ROUNDING_FRAMES else 0


class TransmitStream(_Stream):
    is_real_time = True

    def __init__(
        self,
        name: str,
        device: Any,
        rate_hz: float,
        arguments: Mapping[str, str],
        turn_down: Callable[[], None],
    ) -> None:
        super().__init__(name, device, TX, rate_hz, arguments)
        self._turn_down = turn_down
        self._transfers = Transfers(self._transfer_frames)
        self._underflows, self._errors_seen = 0, unheeded["errors"]
        self.level_db: float | None = None
        self._muted = self._has_ended = False

    def write(self, samples: Block) -> None:
        for transfer in self._transfers.whole(samples):
            self._write_transfer(transfer, 0)

    def end_burst(self) -> None:
        self._write_transfer(self._transfers.last(), _END_BURST)
        self._has_ended = True

    def underflows(self) -> int:
        count = self._underflows + unheeded["errors"] - self._errors_seen
        self._underflows, self._errors_seen = 0, unheeded["errors"]
        with suppress(RuntimeError):
            for _ in range(_MOST_STATUS_EVENTS):
                status = self._device.readStreamStatus(self._stream, timeoutUs=0).ret
                if status >= 0 or status in (_TIMEOUT, _NOT_SUPPORTED):
                    break
                count += 1
        return count

    def mute(self) -> None:
        self._muted = True
        self._turn_down()

    def close(self) -> None:
        self.mute()
        if self._stream is not None and not self._has_ended:
            # A write that was still on its way to a remote HackRF starts it again, so it is stopped twice.
            with suppress(RuntimeError):
                self._device.deactivateStream(self._stream)
            time.sleep(_SETTLING_S)
        super().close()

    def _write_transfer(self, rest: Block, flags: int) -> None:
        moved_s = time.monotonic()
        while len(rest) and not self._muted:
            try:
                result = self._device.writeStream(
                    self._stream, [rest], len(rest), flags, timeoutUs=self._wait_us
                )
            except RuntimeError as error:
                raise RadioLost(f"{self._name} failed while sending: {error}") from None
            if result.ret > 0:
                rest, moved_s = rest[result.ret :], time.monotonic()
            elif result.ret not in (0, _TIMEOUT, _UNDERFLOW):
                raise RadioLost(f"{self._name} failed while sending: {binding().errToStr(result.ret)}")
            elif time.monotonic() > moved_s + stall_s(self.transfer_s):
                raise RadioLost(f"{self._name} stopped taking samples")
            elif result.ret == _UNDERFLOW:
                self._underflows += 1
