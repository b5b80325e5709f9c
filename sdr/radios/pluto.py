"""A PlutoSDR through pyadi-iio: `pluto:ip:HOST` or `pluto:usb:BUS.DEVICE.5`."""

import re
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import RadioError, RadioLost
from ..sample_format import Block
from .claims import Claim
from .pluto_chip import FULL_ATTENUATION_DB, OVERFLOW_BIT, UNDERFLOW_BIT, Chip, take_flag
from .profiles import PLUTO
from .radio import (
    BLOCK_S,
    NO_SAMPLES,
    STALL_S,
    Abilities,
    Chunk,
    Found,
    Radio,
    Setting,
    Transfers,
    Transmitter,
)

_USB_DEVICES = Path("/sys/bus/usb/devices")
# The Pluto's USB vendor and product.
_USB_ID = ("0456", "b673")
# pyadi-iio's filter goes no lower, and USB carries no more.
_RATES_HZ = ((521e3, 5e6),)
# The AD936x's range over its gain tables below 4 GHz. `start` checks against the one in use.
_RECEIVE_GAINS_DB = (-3.0, 73.0)
# The AD936x's converter has 12 bits.
_RX_FULL_SCALE = 2048
# The Pluto takes 16 bits, of which its converter uses the top 12.
_TX_FULL_SCALE = 32767
# Derived: of the kernel's four buffers, this many are full of good samples when an overflow first shows.
_BLOCKS_BEFORE_GAP = 3
# Chosen: about half a second. Each check of the tuning costs round trips to the radio.
_BLOCKS_BETWEEN_CHECKS = 16
# libiio's own default over a network.
_SETTING_TIMEOUT_S = 5.0
# Chosen: half of the silence after which a receiver counts as lost, so that a read is tried again first.
_READ_TIMEOUT_S = 1.5
# Chosen: a round length for the buffers that the radio's DMA moves.
_BUFFER_STEP_FRAMES = 8
_FACTS = ("hw_model", "hw_serial", "fw_version", "ad9361-phy,model", "ad9361-phy,xo_correction")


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
            if tuple(identity) == _USB_ID:
                found.append(Found(f"pluto:usb:{bus}.{number}.5", "PlutoSDR"))
    return found


def _forget_frames(error: BaseException | None) -> None:
    """A traceback holds libiio's objects. They keep the radio claimed, and a buffer freed late crashes."""
    while error:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__


def _block_frames(rate_hz: float) -> int:
    return round(BLOCK_S * rate_hz / _BUFFER_STEP_FRAMES) * _BUFFER_STEP_FRAMES


class PlutoRadio(Radio):
    profile = PLUTO
    outlives_us = True
    calibrates_on_request = True
    confirms_gain = True

    def __init__(self, address: str) -> None:
        self.name = f"pluto:{address}"
        # With no address, the libraries scan and open whatever they find.
        if not re.fullmatch(r"ip:[!-~]+|usb:[0-9.]*", address):
            raise RadioError("name the Pluto, as in pluto:ip:192.168.2.1 or pluto:usb:1.4.5")
        self._open_chip: Chip | None = self._connect(address)
        self._receiver, self._transmitter, self._settings = (
            Claim(self._identity(address), part) for part in ("receiver", "transmitter", "settings")
        )
        with self._refusals("to describe itself"):
            shared_hz = self.chip.rate_hz
            rates_hz = ((shared_hz, shared_hz),) if self._is_shared else _RATES_HZ
            self.receiving = Abilities((self.chip.reach_hz(False),), rates_hz, _RECEIVE_GAINS_DB)
            self.sending = Abilities((self.chip.reach_hz(True),), rates_hz, (FULL_ATTENUATION_DB, 0.0))

    @staticmethod
    def preload() -> None:
        _library("adi")

    @property
    def chip(self) -> Chip:
        """Keep it in no variable: libiio frees the radio only when nothing refers to it."""
        if self._open_chip is None:
            raise RadioLost(f"{self.name} is closed")
        return self._open_chip

    def facts(self) -> dict[str, str]:
        return {name: value for name, value in self.chip.context.attrs.items() if name in _FACTS}

    def start(self, setting: Setting) -> Setting:
        if setting.bias_tee:
            raise RadioError("a Pluto has no bias tee; use an outside one")
        if not self._receiver.take():
            raise RadioError(f"another gmdss command is receiving with {self.name}; end that first")
        with self._changing_settings():
            rate_hz = self._set_rate(setting.rate_hz, sending=False)
            with self._refusals(f"{setting.center_hz / 1e6:.10g} MHz"):
                self.chip.power_receive_lo()
                self.chip.sdr.rx_lo = round(setting.center_hz)
                center_hz = float(self.chip.sdr.rx_lo)
            gain_db = self._set_receive_gain(setting.gain_db or 0)
            self._set_timeout(_READ_TIMEOUT_S)
        self.chip.sdr.rx_buffer_size = _block_frames(rate_hz)
        self._tuned = setting._replace(center_hz=center_hz, rate_hz=rate_hz, gain_db=gain_db)
        self._blocks, self._timed_out = 0, False
        self._gaps = deque([False] * _BLOCKS_BEFORE_GAP)
        return self._tuned

    def read(self) -> Chunk:
        try:
            samples = self.chip.sdr.rx()
            if self._blocks % _BLOCKS_BETWEEN_CHECKS == _BLOCKS_BETWEEN_CHECKS - 1:
                self.check_tuning(self._tuned, sending=False)
        except OSError as error:
            _forget_frames(error)
            if not isinstance(error, TimeoutError):
                raise RadioLost(f"{self.name}: {error.strerror or error}") from None
            # The next call makes another buffer.
            self._timed_out = self._blocks > 0
            return NO_SAMPLES
        # The flag is stale at the start.
        self._gaps.append(take_flag(self.chip.adc, OVERFLOW_BIT) and self._blocks > 0)
        overflowed = self._gaps.popleft() or self._timed_out
        self._blocks, self._timed_out = self._blocks + 1, False
        return Chunk(samples.astype(np.complex64) * np.float32(1 / _RX_FULL_SCALE), overflowed)

    def stop(self) -> None:
        if self._open_chip:
            self.chip.sdr.rx_destroy_buffer()
        self._receiver.release()

    def tune_transmitter(self, setting: Setting, calibration_hz: float) -> Setting:
        if not self._transmitter.take():
            raise RadioError(f"another gmdss command is transmitting with {self.name}; wait for it to end")
        with self._changing_settings():
            with self._refusals("to turn its transmitter down"):
                self.chip.silence()
            rate_hz = self._set_rate(setting.rate_hz, sending=True)
            with self._refusals(f"{setting.center_hz / 1e6:.10g} MHz"):
                self.chip.calibrate(calibration_hz)
                self.chip.sdr.tx_lo = round(setting.center_hz)
                return setting._replace(center_hz=float(self.chip.sdr.tx_lo), rate_hz=rate_hz)

    def unguarded_transmitter(self, setting: Setting) -> Transmitter:
        with self._refusals("to turn its transmitter on"):
            self.chip.sdr.tx_cyclic_buffer = False
            self._set_timeout(STALL_S)
            self.chip.power_transmit_lo(True)
            self.chip.set_level(FULL_ATTENUATION_DB if setting.gain_db is None else setting.gain_db)
        return _PlutoTransmitter(self, setting)

    def turn_off(self) -> None:
        with suppress(RadioError):
            if self._transmitter.take():
                self.attempt(Chip.attenuate_fully)
                self.attempt(lambda chip: chip.power_transmit_lo(False))
                self.attempt(Chip.zero_tones)
                with self._changing_settings():
                    self.chip.park()
        self._transmitter.release()

    def close(self) -> None:
        self.stop()
        self._transmitter.release()
        self._open_chip = None

    def attempt(self, step: Callable[[Chip], None]) -> None:
        """For the steps of turning off: one that fails must not keep the next from being tried."""
        with suppress(RadioError), self._refusals("to turn off"):
            step(self.chip)

    def check_tuning(self, setting: Setting, sending: bool) -> None:
        """Its server lets any number of programs in at once."""
        center_hz = self.chip.sdr.tx_lo if sending else self.chip.sdr.rx_lo
        if (center_hz, self.chip.stream_rate_hz(sending)) != (setting.center_hz, setting.rate_hz):
            raise RadioLost(f"another program has changed the rate or the frequency of {self.name}")

    def _connect(self, address: str) -> Chip:
        adi, iio = _library("adi"), _library("iio")
        try:
            context = iio.Context(address)
            return Chip(context, adi.Pluto(context))
        except Exception as error:  # pyadi-iio raises nothing narrower.
            context = None
            _forget_frames(error)
            hint = "; its number changes at a replug, and pluto:usb: finds the only one"
            raise RadioError(
                f"{self.name} cannot be opened: {error}{hint if re.match('usb:.', address) else ''}"
            ) from None

    def _identity(self, address: str) -> str:
        """One radio has several addresses, and emulators on different ports share one serial number."""
        port = re.search(r":\d+$", address)
        return (self.chip.context.attrs.get("hw_serial") or address) + (port[0] if port else "")

    @property
    def _is_shared(self) -> bool:
        return self._receiver.is_held_elsewhere or self._transmitter.is_held_elsewhere

    @contextmanager
    def _changing_settings(self) -> Iterator[None]:
        if not self._settings.take(2 * _SETTING_TIMEOUT_S):
            raise RadioError(f"another gmdss command is tuning {self.name}; try again")
        try:
            with self._refusals("to be set up"):
                self._set_timeout(_SETTING_TIMEOUT_S)
                self.chip.wake()
                with self.chip.calibration_held():
                    yield
        finally:
            self._settings.release()

    def _set_rate(self, rate_hz: float, sending: bool) -> float:
        with self._refusals(f"{rate_hz:.10g} S/s"):
            if not self._is_shared:
                self.chip.set_rate(rate_hz)
            elif not self.chip.has_rate(rate_hz):
                raise RadioError(
                    f"another gmdss command runs {self.name} at {self.chip.rate_hz:.10g} S/s, and its "
                    "receiver and transmitter share one rate; try again, or give that --rate"
                )
            self.chip.bypass_fpga_filter(sending)
            return self.chip.stream_rate_hz(sending)

    def _set_receive_gain(self, gain_db: float) -> float:
        with self._refusals(f"a gain of {gain_db:g} dB"):
            least_db, most_db = self.chip.receive_gains_db() or _RECEIVE_GAINS_DB
            if not least_db <= gain_db <= most_db:
                raise ValueError(f"at this frequency it has {least_db:g} to {most_db:g} dB")
            # A gain written under AGC is dropped without a word.
            self.chip.sdr.gain_control_mode_chan0 = "manual"
            if self.chip.sdr.gain_control_mode_chan0 != "manual":
                raise ValueError("its AGC stays on")
            self.chip.sdr.rx_hardwaregain_chan0 = float(gain_db)
            return float(self.chip.sdr.rx_hardwaregain_chan0)

    def _set_timeout(self, seconds: float) -> None:
        self.chip.context.set_timeout(round(1000 * seconds))

    @contextmanager
    def _refusals(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError) as error:
            _forget_frames(error)
            if isinstance(error, RadioError):
                raise
            raise RadioError(f"{self.name} refused {what}: {error}") from None


class _PlutoTransmitter:
    """The first buffer fixes the length of all."""

    is_real_time = True

    def __init__(self, radio: PlutoRadio, setting: Setting) -> None:
        self._radio, self._setting = radio, setting
        self.level_db = setting.gain_db
        self.transfer_s = _block_frames(setting.rate_hz) / setting.rate_hz
        self._transfers = Transfers(_block_frames(setting.rate_hz))
        self._pushed = 0

    def write(self, samples: Block) -> None:
        for transfer in self._transfers.whole(samples):
            self._push(transfer)

    def end_burst(self) -> None:
        self._push(self._transfers.last())

    def underflows(self) -> int:
        return int(take_flag(self._radio.chip.dac, UNDERFLOW_BIT))

    def mute(self) -> None:
        self._radio.attempt(Chip.attenuate_fully)

    def close(self) -> None:
        self.mute()
        # Before the buffer goes, because a stuck one takes a time-out to destroy.
        self._radio.attempt(lambda chip: chip.power_transmit_lo(False))
        self._radio.attempt(lambda chip: chip.sdr.tx_destroy_buffer())

    def _push(self, transfer: Block) -> None:
        # pyadi-iio casts to int16 with no scaling, rounding or clipping.
        values = np.rint(transfer.view(np.float32).clip(-1, 1) * _TX_FULL_SCALE)
        self._pushed += 1
        try:
            self._radio.chip.sdr.tx(values.view(np.complex64))
            if self._pushed % _BLOCKS_BETWEEN_CHECKS == 0:
                self._radio.check_tuning(self._setting, sending=True)
        except OSError as error:
            # Freeing the frames destroys the buffer, so the transmitter is turned off first.
            self.close()
            _forget_frames(error)
            raise RadioLost(f"{self._radio.name} failed while sending: {error.strerror or error}") from None
