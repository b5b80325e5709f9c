"""Any radio that SoapySDR drives: `soapy:driver=NAME,...`.

The binding checks no buffer and takes only plain int, float and str. A stream call fails by its result.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ..errors import RadioError, RadioLost
from ..sample_format import Block
from .radio import BLOCK_S, STALL_S, Abilities, Chunk, Found, Radio, Ranges, Setting, Transmitter, key_values
from .soapy_binding import binding

_TX, _RX = 0, 1
_TIMEOUT, _CORRUPTION, _OVERFLOW, _UNDERFLOW = -1, -3, -4, -7
_END_BURST, _HAS_TIME = 2, 4
_WAIT_US = 100_000
# HackRF queues 15 transfers, and sends only whole ones.
_QUEUED_TRANSFERS = 16
_NETWORK_DRIVERS = {
    "remote",
    "rfspace",
    "redpitaya",
    "uhd",
    "plutosdr",
    "rtltcp",
    "spyserver",
    "netsdr",
    "iris",
    "afedri",
}


def find(network: bool) -> list[Found]:
    soapy, drivers = binding(), set[str]()
    soapy.loadModules()
    for module in soapy.listModules():
        drivers |= dict(soapy.getLoaderResult(module)).keys()
    if not drivers:
        raise RadioError("SoapySDR has no driver; install your radio's, such as soapysdr-module-hackrf")
    searches = [{"driver": driver} for driver in sorted(drivers) if network or driver not in _NETWORK_DRIVERS]
    # These USRPs are on USB.
    searches += [{"driver": "uhd", "type": "b200"}] * ("uhd" in drivers and not network)
    found = []
    for search in searches:
        for result in map(dict, soapy.Device.enumerate(search)):
            keys = {**search, **{key: result[key] for key in ("serial", "remote") if result.get(key)}}
            arguments = ",".join(f"{key}={value}" for key, value in keys.items())
            found.append(Found(f"soapy:{arguments}", result.get("label", search["driver"])))
    return found


@contextmanager
def _refusals(what: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, ValueError, IndexError) as error:
        raise RadioError(f"{what}: {error}") from None


def _ranges(ranges: Any) -> Ranges:
    return tuple((span.minimum(), span.maximum()) for span in ranges)


class SoapyRadio(Radio):
    def __init__(self, address: str) -> None:
        self.name = f"soapy:{address}"
        arguments = key_values(address)
        if not arguments.get("driver"):
            # Without one, every driver searches, and some of them the network.
            raise RadioError("name the driver, as in soapy:driver=hackrf; `gmdss devices` lists the radios")
        self._stream: Any = None
        with _refusals(f"{self.name} cannot be opened (`gmdss devices` lists the radios)"):
            self._device = binding().Device(arguments)
            self.receiving, self.sending = self._abilities(_RX), self._abilities(_TX)

    def start(self, setting: Setting) -> Setting:
        tuned = self._tune(_RX, setting)
        with _refusals(f"{self.name} cannot start to receive"):
            self._stream = self._device.setupStream(_RX, "CF32", [0])
            _check(self._device.activateStream(self._stream))
        self._rate_hz = tuned.rate_hz
        self._next_ns: float | None = None
        self._overflowed = False
        self._waiting: Chunk | RadioLost | None = None
        return tuned

    def read(self) -> Chunk:
        """Short reads are joined into a block, which a gap ends."""
        block, filled, lost = np.empty(round(BLOCK_S * self._rate_hz) + 1, np.complex64), 0, 0
        if self._waiting:
            waiting, self._waiting = self._waiting, None
            if isinstance(waiting, RadioLost):
                raise waiting
            return waiting
        while filled < len(block):
            try:
                count, missing = self._read_into(block[filled:])
            except RadioLost as error:
                if not filled:
                    raise
                self._waiting = error
                break
            if filled and missing != 0:
                self._waiting = Chunk(block[filled : filled + count], missing)
                break
            lost, filled = lost if filled else missing, filled + count
            if not count:
                break
        return Chunk(block[:filled], lost)

    def _read_into(self, block: Block) -> tuple[int, int | None]:
        try:
            result = self._device.readStream(self._stream, [block], len(block), timeoutUs=_WAIT_US)
        except RuntimeError as error:
            raise RadioLost(f"{self.name}: {error}") from None
        if result.ret in (0, _TIMEOUT, _OVERFLOW, _CORRUPTION):
            self._overflowed |= result.ret in (_OVERFLOW, _CORRUPTION)
            return 0, 0
        if result.ret < 0:
            raise RadioLost(f"{self.name}: {binding().errToStr(result.ret)}")
        missing, self._overflowed = None if self._overflowed else 0, False
        if not result.flags & _HAS_TIME:
            self._next_ns = None
            return result.ret, missing
        jump = 0 if self._next_ns is None else round((result.timeNs - self._next_ns) * 1e-9 * self._rate_hz)
        self._next_ns = result.timeNs + round(1e9 * result.ret / self._rate_hz)
        return result.ret, jump if jump > 2 else missing

    def stop(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            _end_stream(self._device, stream)

    def tune_transmitter(self, setting: Setting) -> Setting:
        gains_db = self.sending and self.sending.gains_db
        return self._tune(_TX, setting._replace(gain_db=gains_db[0] if gains_db else None))

    def unguarded_transmitter(self, setting: Setting) -> Transmitter:
        gains_db = self.sending and self.sending.gains_db
        with _refusals(f"{self.name} cannot start to transmit"):
            return _SoapyTransmitter(self.name, self._device, setting, gains_db[0] if gains_db else None)

    def close(self) -> None:
        self.stop()
        with suppress(RuntimeError):
            self._device.close()

    def _abilities(self, direction: int) -> Abilities | None:
        device = self._device
        if not device.getNumChannels(direction):
            return None
        gains = device.getGainRange(direction, 0)
        return Abilities(
            _ranges(device.getFrequencyRange(direction, 0)),
            _ranges(device.getSampleRateRange(direction, 0)),
            (gains.minimum(), gains.maximum()) if gains.maximum() > gains.minimum() else None,
            tuple(device.listAntennas(direction, 0)),
        )

    def _tune(self, direction: int, setting: Setting) -> Setting:
        device, channel = self._device, (direction, 0)

        def set_gain() -> None:
            if setting.gain_db is not None:
                with _refusals(f"{self.name} refused a gain of {setting.gain_db:g} dB"):
                    if device.hasGainMode(*channel):
                        device.setGainMode(*channel, False)
                    device.setGain(*channel, float(setting.gain_db))

        set_gain()
        with _refusals(f"{self.name} refused {setting.rate_hz:.10g} S/s"):
            device.setSampleRate(*channel, float(setting.rate_hz))
            rate_hz = device.getSampleRate(*channel) or setting.rate_hz
        with _refusals(f"{self.name} refused {setting.center_hz / 1e6:.10g} MHz"):
            device.setFrequency(*channel, float(setting.center_hz))
            center_hz = device.getFrequency(*channel) or setting.center_hz
        if setting.antenna:
            with _refusals(f"{self.name} refused the antenna {setting.antenna}"):
                device.setAntenna(*channel, str(setting.antenna))
        # Some drivers load a gain table when they tune.
        set_gain()
        return setting._replace(center_hz=center_hz, rate_hz=rate_hz)


def _check(code: int) -> None:
    if code < 0:
        raise RuntimeError(binding().errToStr(code))


def _end_stream(device: Any, stream: Any) -> None:
    for step in (device.deactivateStream, device.closeStream):
        with suppress(RuntimeError):
            step(stream)


class _SoapyTransmitter:
    def __init__(self, name: str, device: Any, setting: Setting, least_db: float | None) -> None:
        self._name, self._device, self._rate_hz, self._least_db = name, device, setting.rate_hz, least_db
        self.underflows = self._written = 0
        self._muted = False
        self._stream = device.setupStream(_TX, "CF32", [0])
        try:
            self._transfer = int(device.getStreamMTU(self._stream)) or 1024
            if setting.gain_db is not None:
                device.setGain(_TX, 0, float(setting.gain_db))
            _check(device.activateStream(self._stream))
        except BaseException:
            self.close()
            raise

    def write(self, samples: Block, flags: int = 0) -> None:
        rest, moved_s = np.ascontiguousarray(samples, np.complex64), time.monotonic()
        while len(rest) and not self._muted:
            with _refusals(f"{self._name} failed while sending"):
                count = self._device.writeStream(
                    self._stream, [rest], len(rest), flags, timeoutUs=_WAIT_US
                ).ret
            self.underflows += count == _UNDERFLOW
            if count > 0:
                rest, moved_s, self._written = rest[count:], time.monotonic(), self._written + count
            elif count not in (0, _TIMEOUT, _UNDERFLOW):
                raise RadioLost(f"{self._name} failed while sending: {binding().errToStr(count)}")
            elif time.monotonic() > moved_s + STALL_S:
                raise RadioLost(f"{self._name} stopped taking samples")

    def drain(self) -> float:
        with suppress(RuntimeError):
            # Asked before the end, which some drivers count as an underflow.
            self.underflows += self._device.readStreamStatus(self._stream, timeoutUs=1000).ret == _UNDERFLOW
        self.write(np.zeros(self._transfer + -self._written % self._transfer, np.complex64), _END_BURST)
        return _QUEUED_TRANSFERS * self._transfer / self._rate_hz + 0.2

    def mute(self) -> None:
        self._muted = True
        if self._least_db is not None:
            with suppress(RuntimeError):
                self._device.setGain(_TX, 0, float(self._least_db))

    def close(self) -> None:
        self.mute()
        _end_stream(self._device, self._stream)
