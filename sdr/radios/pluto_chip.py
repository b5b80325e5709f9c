"""The settings of a Pluto's AD936x and FPGA, which stay as the last program left them.

Each write of the rate, the FIR or a bandwidth, and a long move of the transmit LO, runs the transmit
quadrature calibration. That powers the LO up and sends tones beside it, whatever the attenuation. Only
the mode `manual_tx_quad` stops it, so such writes belong inside `calibration_held`.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import RadioError

# The AD936x's lowest transmit level. 0 is full power.
FULL_ATTENUATION_DB = -89.75
# The FPGA's streaming cores: the bits of their status register.
UNDERFLOW_BIT, OVERFLOW_BIT = 1, 4
PARKING_HZ = 2_450_000_000
"""Chosen: in the ISM band, where the tones of the next program's calibration do no harm."""
# The FPGA's streaming cores: that register's address, as libiio takes it.
_STATUS_REGISTER = 0x80000088
# The AD936x's attenuator moves in these steps.
_LEVEL_STEP_DB = 0.25
# The AD9363's rated range, for firmware that does not state one.
_STOCK_HZ = (325e6, 3800e6)
# Chosen: the clocks give a rate to within a few hertz.
_SAME_RATE_HZ = 10
_BY_HAND = "manual_tx_quad"
# Test modes that send something of their own, each with the value that ends it.
_TEST_MODES = {"loopback": "0", "bist_prbs": "0", "bist_tone": "0 0 0 0"}


class Chip:
    """Methods raise what libiio and pyadi-iio do: OSError, ValueError and KeyError."""

    def __init__(self, context: Any, sdr: Any) -> None:
        self.context, self.sdr = context, sdr
        self._phy = context.find_device("ad9361-phy")
        self.adc = context.find_device("cf-ad9361-lpc")
        self.dac = context.find_device("cf-ad9361-dds-core-lpc")
        self._rx_lo = self._phy.find_channel("altvoltage0", True)
        self._tx_lo = self._phy.find_channel("altvoltage1", True)

    def reach_hz(self, sending: bool) -> tuple[float, float]:
        return _span(self._tx_lo if sending else self._rx_lo, "frequency_available") or _STOCK_HZ

    def receive_gains_db(self) -> tuple[float, float] | None:
        """At the frequency now tuned."""
        return _span(self._phy.find_channel("voltage0", False), "hardwaregain_available")

    def wake(self) -> None:
        """Out of sleep and the test modes."""
        state = self._phy.attrs.get("ensm_mode")
        if state and state.value.strip() != "fdd":
            # Asleep it takes no setting, and in `fdd` the transmitter runs.
            state.value = "alert"
            self.silence()
            state.value = "fdd"
        for name, off in _TEST_MODES.items():
            mode = self._phy.debug_attrs.get(name)
            if mode and mode.value.split()[:1] != ["0"]:
                mode.value = off

    @contextmanager
    def calibration_held(self) -> Iterator[None]:
        if "calib_mode" not in self._phy.attrs:
            yield
            return
        earlier = self._calibration_mode()
        self._phy.attrs["calib_mode"].value = _BY_HAND
        # A word that the firmware does not know is taken in silence.
        if self._calibration_mode() != _BY_HAND:
            raise RadioError(
                "this Pluto's firmware cannot hold back the calibration tones that tuning makes; "
                "update it to 0.29 or later"
            )
        try:
            yield
        finally:
            with suppress(OSError):
                self._phy.attrs["calib_mode"].value = earlier

    def calibrate(self, frequency_hz: float) -> None:
        """This sends tones. The result holds within 100 MHz."""
        if "calib_mode" in self._phy.attrs:
            self.sdr.tx_lo = round(frequency_hz)
            self.power_transmit_lo(True)
            self._phy.attrs["calib_mode"].value = "tx_quad"
            self.power_transmit_lo(False)

    @property
    def rate_hz(self) -> float:
        """Receiver and transmitter share it."""
        return float(self.sdr.sample_rate)

    def has_rate(self, rate_hz: float) -> bool:
        return abs(self.rate_hz - rate_hz) <= _SAME_RATE_HZ

    def set_rate(self, rate_hz: float) -> None:
        """With both analogue filters, which start at 18 MHz whatever the rate."""
        if not self.has_rate(rate_hz):
            self.sdr.sample_rate = round(rate_hz)
        for bandwidth in ("rx_rf_bandwidth", "tx_rf_bandwidth"):
            if abs(getattr(self.sdr, bandwidth) - rate_hz) > _SAME_RATE_HZ:
                setattr(self.sdr, bandwidth, round(rate_hz))

    def stream_rate_hz(self, sending: bool) -> float:
        """Past the FPGA's filter, which may divide the chip's rate by 8."""
        rate = self._stream_rate(sending)
        return float(rate.value) if rate else self.rate_hz

    def bypass_fpga_filter(self, sending: bool) -> None:
        rate = self._stream_rate(sending)
        if rate and not self.has_rate(float(rate.value)):
            rate.value = str(round(self.rate_hz))

    def power_receive_lo(self) -> None:
        """SoapyPlutoSDR leaves it down."""
        switch = self._rx_lo.attrs.get("powerdown")
        if switch and switch.value.strip() != "0":
            switch.value = "0"

    def power_transmit_lo(self, on: bool) -> None:
        self._tx_lo.attrs["powerdown"].value = "0" if on else "1"

    def set_level(self, gain_db: float) -> None:
        """Never above what was asked."""
        level_db = gain_db // _LEVEL_STEP_DB * _LEVEL_STEP_DB
        self.sdr.tx_hardwaregain_chan0 = float(level_db)
        if abs(self.sdr.tx_hardwaregain_chan0 - level_db) > _LEVEL_STEP_DB:
            raise ValueError(f"it reads back {self.sdr.tx_hardwaregain_chan0:g} dB")

    def attenuate_fully(self) -> None:
        """Two-channel firmware has a second transmitter."""
        for channel in self._phy.channels:
            if channel.output and "hardwaregain" in channel.attrs:
                channel.attrs["hardwaregain"].value = str(FULL_ATTENUATION_DB)

    def zero_tones(self) -> None:
        """Without a buffer, the DAC plays its tone generators."""
        for channel in self.dac.channels:
            if channel.id.startswith("altvoltage") and "scale" in channel.attrs:
                channel.attrs["scale"].value = "0"

    def silence(self) -> None:
        self.attenuate_fully()
        self.power_transmit_lo(False)
        self.zero_tones()

    def park(self) -> None:
        if self.sdr.tx_lo != PARKING_HZ:
            self.sdr.tx_lo = PARKING_HZ

    def _calibration_mode(self) -> str:
        """A phase follows the word."""
        return "".join(self._phy.attrs["calib_mode"].value.split()[:1])

    def _stream_rate(self, sending: bool) -> Any:
        device = self.dac if sending else self.adc
        return device.find_channel("voltage0", sending).attrs.get("sampling_frequency")


def take_flag(device: Any, bit: int) -> bool:
    """Whether the streaming core has set this status bit, which is then cleared."""
    try:
        if status := device.reg_read(_STATUS_REGISTER) & bit:
            device.reg_write(_STATUS_REGISTER, bit)
    except OSError:
        return False
    return bool(status)


def _span(channel: Any, attribute: str) -> tuple[float, float] | None:
    """From "[least step most]"."""
    try:
        least, _, most = map(float, channel.attrs[attribute].value.strip("[] \n").split())
    except (KeyError, OSError, ValueError):
        return None
    return least, most
