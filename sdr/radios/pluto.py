"""A PlutoSDR through pyadi-iio: `pluto:ip:HOST` or `pluto:usb:BUS.DEVICE.5`."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RadioError, RadioLost
from ..sample_format import Block
from .radio import BLOCK_S, STALL_S, Abilities, Chunk, Found, Radio, Setting, Transmitter

_USB_DEVICES = Path("/sys/bus/usb/devices")
_USB_ID = ("0456", "b673")
# pyadi-iio's filter goes no lower, and USB carries no more.
_RATES_HZ = ((521e3, 5e6),)
_STOCK_HZ = (325e6, 3800e6)
_FULL_ATTENUATION_DB = -89.75
_RX_FULL_SCALE, _TX_FULL_SCALE = 2048, 32767
_STATUS_REGISTER, _UNDERFLOW_BIT, _OVERFLOW_BIT = 0x80000088, 1, 4
_KERNEL_BUFFERS = 4
_SETTING_TIMEOUT_MS, _READ_TIMEOUT_MS = 5000, 1500


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise RadioError(
            "the Pluto libraries are missing: pip install 'gmdss[pluto]' and apt install libiio0"
        ) from None
    except (OSError, AttributeError, TypeError) as error:
        raise RadioError(
            f"libiio does not load ({error}): apt install libiio0 and pip install 'pylibiio>=0.25,<1'"
        ) from None


def find(network: bool) -> list[Found]:
    iio = _library("iio")
    if network:
        return [Found(f"pluto:{uri}", label) for uri, label in iio.scan_contexts().items() if "luto" in label]
    # libiio's own scan would ask the network too.
    found = []
    for folder in sorted(_USB_DEVICES.glob("*")):
        with suppress(OSError):
            *identity, bus, number = (
                (folder / name).read_text().strip() for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
            found += [Found(f"pluto:usb:{bus}.{number}.5", "PlutoSDR")] * (tuple(identity) == _USB_ID)
    return found


def _span(channel: Any, attribute: str, default: tuple[float, float]) -> tuple[float, float]:
    """From "[least step most]"."""
    try:
        least, _, most = map(float, channel.attrs[attribute].value.strip("[] \n").split())
    except (KeyError, OSError, ValueError):
        return default
    return least, most


def _flagged(device: Any, bit: int) -> bool:
    """Whether the streaming core has set this status bit, which is then cleared."""
    try:
        if status := device.reg_read(_STATUS_REGISTER) & bit:
            device.reg_write(_STATUS_REGISTER, bit)
    except OSError:
        return False
    return bool(status)


def _release_buffer(error: OSError) -> None:
    """The traceback holds libiio's buffer, and libiio crashes if that outlives its context."""
    traceback.clear_frames(error.__traceback__)


class PlutoRadio(Radio):
    def __init__(self, address: str) -> None:
        self.name = f"pluto:{address}"
        # With no address, the libraries scan and open whatever they find.
        if not re.fullmatch(r"ip:[!-~]+|usb:[0-9.]*", address):
            raise RadioError("name the Pluto, as in pluto:ip:192.168.2.1 or pluto:usb:1.4.5")
        adi, iio = _library("adi"), _library("iio")
        try:
            self._context = iio.Context(address)
            self._sdr = adi.Pluto(self._context)
        except Exception as error:  # pyadi-iio raises nothing narrower.
            raise RadioError(f"{self.name} cannot be opened: {error}") from None
        phy = self._context.find_device("ad9361-phy")
        self._rx, self._tx = phy.find_channel("voltage0", False), phy.find_channel("voltage0", True)
        rx_lo, self._tx_lo = phy.find_channel("altvoltage0", True), phy.find_channel("altvoltage1", True)
        self._adc = self._context.find_device("cf-ad9361-lpc")
        self._dac = self._context.find_device("cf-ad9361-dds-core-lpc")
        rx_hz, tx_hz = (_span(lo, "frequency_available", _STOCK_HZ) for lo in (rx_lo, self._tx_lo))
        self.receiving = Abilities((rx_hz,), _RATES_HZ, _span(self._rx, "hardwaregain_available", (-3, 71)))
        self.sending = Abilities((tx_hz,), _RATES_HZ, (_FULL_ATTENUATION_DB, 0.0))

    def start(self, setting: Setting) -> Setting:
        sdr = self._sdr
        rate_hz = self._set_rate(setting.rate_hz, "rx_rf_bandwidth")
        with self._refusals(f"{setting.center_hz / 1e6:.10g} MHz"):
            sdr.rx_lo = round(setting.center_hz)
            center_hz = float(sdr.rx_lo)
        with self._refusals(f"a gain of {setting.gain_db} dB"):
            # A gain written under AGC is dropped without a word.
            sdr.gain_control_mode_chan0 = "manual"
            sdr.rx_hardwaregain_chan0 = float(setting.gain_db or 0)
            self._context.set_timeout(_READ_TIMEOUT_MS)
        sdr.rx_buffer_size = round(BLOCK_S * rate_hz / 8) * 8
        self._is_first, self._timed_out = True, False
        return setting._replace(center_hz=center_hz, rate_hz=rate_hz)

    def read(self) -> Chunk:
        try:
            samples = self._sdr.rx()
        except OSError as error:
            _release_buffer(error)
            if not isinstance(error, TimeoutError):
                raise RadioLost(f"{self.name}: {error.strerror or error}") from None
            # The next call makes another buffer.
            self._timed_out = True
            return Chunk(np.zeros(0, np.complex64))
        # The flag is stale at the start.
        overflowed = (_flagged(self._adc, _OVERFLOW_BIT) or self._timed_out) and not self._is_first
        self._is_first = self._timed_out = False
        return Chunk(samples.astype(np.complex64) * np.float32(1 / _RX_FULL_SCALE), None if overflowed else 0)

    def stop(self) -> None:
        self._sdr.rx_destroy_buffer()

    def tune_transmitter(self, setting: Setting) -> Setting:
        with self._refusals("to turn its transmitter down"):
            self.set_level(_FULL_ATTENUATION_DB)
            self.power_lo(False)
        rate_hz = self._set_rate(setting.rate_hz, "tx_rf_bandwidth")
        with self._refusals(f"{setting.center_hz / 1e6:.10g} MHz"):
            self._sdr.tx_lo = round(setting.center_hz)
            return setting._replace(center_hz=float(self._sdr.tx_lo), rate_hz=rate_hz)

    def unguarded_transmitter(self, setting: Setting) -> Transmitter:
        transmitter = _PlutoTransmitter(self, self._sdr, self._dac, setting.rate_hz)
        try:
            with self._refusals("to turn its transmitter on"):
                self._sdr.tx_cyclic_buffer = False
                self._context.set_timeout(round(1000 * STALL_S))
                self.zero_tones()
                self.power_lo(True)
                self.set_level(_FULL_ATTENUATION_DB if setting.gain_db is None else setting.gain_db)
        except BaseException:
            transmitter.close()
            raise
        return transmitter

    def set_level(self, gain_db: float) -> None:
        # In steps of 0.25 dB, never above what was asked.
        self._sdr.tx_hardwaregain_chan0 = float(gain_db // 0.25 * 0.25)

    def power_lo(self, on: bool) -> None:
        self._tx_lo.attrs["powerdown"].value = "0" if on else "1"

    def zero_tones(self) -> None:
        """Without a buffer, the DAC plays its tone generators."""
        for channel in self._dac.channels:
            if channel.id.startswith("altvoltage") and "scale" in channel.attrs:
                channel.attrs["scale"].value = "0"

    def _set_rate(self, rate_hz: float, bandwidth: str) -> float:
        with self._refusals(f"{rate_hz:.10g} S/s"):
            self._context.set_timeout(_SETTING_TIMEOUT_MS)
            self._sdr.sample_rate = round(rate_hz)
            actual_hz = float(self._sdr.sample_rate)
            # The analogue filter starts at 18 MHz, whatever the rate.
            setattr(self._sdr, bandwidth, round(actual_hz))
        return actual_hz

    @contextmanager
    def _refusals(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError) as error:
            raise RadioError(f"{self.name} refused {what}: {error}") from None


class _PlutoTransmitter:
    """The first buffer fixes the length of all."""

    def __init__(self, radio: PlutoRadio, sdr: Any, dac: Any, rate_hz: float) -> None:
        self._radio, self._sdr, self._dac = radio, sdr, dac
        self._size = round(BLOCK_S * rate_hz / 8) * 8
        self._rest = np.zeros(0, np.complex64)
        self.underflows = self._pushed = 0

    def write(self, samples: Block) -> None:
        # pyadi-iio casts to int16 with no scaling, rounding or clipping.
        values = np.ascontiguousarray(samples, np.complex64).view(np.float32).clip(-1, 1)
        self._rest = np.concatenate([self._rest, np.rint(values * _TX_FULL_SCALE).view(np.complex64)])
        while len(self._rest) >= self._size:
            try:
                self._sdr.tx(self._rest[: self._size])
            except OSError as error:
                _release_buffer(error)
                # Destroying a stuck buffer will take another time-out.
                self.mute()
                with suppress(OSError):
                    self._radio.power_lo(False)
                raise RadioLost(
                    f"{self._radio.name} failed while sending: {error.strerror or error}"
                ) from None
            self._rest, self._pushed = self._rest[self._size :], self._pushed + 1
            # The flag is set while the queue first fills.
            if self._pushed % _KERNEL_BUFFERS == 0 and _flagged(self._dac, _UNDERFLOW_BIT):
                self.underflows += self._pushed > _KERNEL_BUFFERS

    def drain(self) -> float:
        self.write(np.zeros(2 * self._size - len(self._rest), np.complex64))
        return (_KERNEL_BUFFERS + 1) * BLOCK_S

    def mute(self) -> None:
        with suppress(OSError):
            self._radio.set_level(_FULL_ATTENUATION_DB)

    def close(self) -> None:
        self.mute()
        for step in (
            self._sdr.tx_destroy_buffer,
            self._radio.zero_tones,
            lambda: self._radio.power_lo(False),
        ):
            with suppress(OSError, KeyError):
                step()
