"""Any radio that SoapySDR drives: `soapy:driver=NAME,...`."""

from contextlib import suppress
from dataclasses import replace

from ..errors import RadioError
from .profiles import DIRECT_SAMPLING_HZ, PLUTO, PROFILES, RTL_SDR, Profile, over_network
from .radio import NO_SAMPLES, Chunk, Found, Radio, Setting, Transmitter, key_values
from .soapy_binding import RX, TX, binding, refusals
from .soapy_channel import Channel
from .soapy_streams import ReceiveStream, TransmitStream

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
# What it takes to open the same radio again.
_ADDRESS_KEYS = ("serial", "uri", "addr", "remote", "remote:driver")
_DIRECT_SAMPLING = "direct_samp"
# Chosen: drivers round a gain to their steps, which are seldom larger than this.
_GAIN_STEP_DB = 3.0
# Chosen: a transmitter may be stronger than was asked for, and logged, by no more than rounding.
_LEVEL_ROUNDING_DB = 1.0


def find(network: bool) -> list[Found]:
    soapy, drivers = binding(), set[str]()
    soapy.loadModules()
    for module in soapy.listModules():
        drivers |= dict(soapy.getLoaderResult(module)).keys()
    if not drivers:
        raise RadioError("SoapySDR has no driver; install your radio's, such as soapysdr-module-hackrf")
    searches = [{"driver": driver} for driver in sorted(drivers) if network or driver not in _NETWORK_DRIVERS]
    if "uhd" in drivers and not network:
        # These USRPs are on USB.
        searches.append({"driver": "uhd", "type": "b200"})
    found = []
    for search in searches:
        for result in map(dict, soapy.Device.enumerate(search)):
            keys = {**search, **{key: result[key] for key in _ADDRESS_KEYS if result.get(key)}}
            arguments = ",".join(f"{key}={value}" for key, value in keys.items())
            found.append(Found(f"soapy:{arguments}", result.get("label", search["driver"])))
    return found


class SoapyRadio(Radio):
    outlives_us = True

    def __init__(self, address: str) -> None:
        self.name = f"soapy:{address}"
        self._arguments = key_values(address)
        if not self._arguments.get("driver"):
            # Without one, every driver searches, and some of them the network.
            raise RadioError("name the driver, as in soapy:driver=hackrf; `gmdss devices` lists the radios")
        self._stream: ReceiveStream | None = None
        self._powered_by: str | None = None
        with refusals(f"{self.name} cannot be opened (`gmdss devices` lists the radios)", heeds_log=False):
            self._device = binding().Device(self._arguments)
            self.profile = self._find_profile()
            if self._arguments["driver"] == "remote":
                self.profile = over_network(self.profile)
            self._receiver, self._transmitter = self._channel(RX), self._channel(TX)
            self._setting_keys = [info.key for info in self._device.getSettingInfo()]
        self.receiving = self._receiver.abilities if self._receiver else None
        self.sending = self._transmitter.abilities if self._transmitter else None
        if self.profile.name == RTL_SDR.name:
            self._allow_for_direct_sampling()
        if self.profile.idle_transmitter_leaks:
            self.turn_off()

    @staticmethod
    def preload() -> None:
        binding()

    def facts(self) -> dict[str, str]:
        with refusals(f"{self.name} cannot describe itself", heeds_log=False):
            return {
                "SoapySDR": binding().getLibVersion(),
                "driver": self._device.getDriverKey(),
                "hardware": self._device.getHardwareKey(),
                **dict(self._device.getHardwareInfo()),
            }

    def start(self, setting: Setting) -> Setting:
        if self._receiver is None:
            raise RadioError(f"{self.name} cannot receive")
        bias_key = self._bias_key() if setting.bias_tee else None
        self._prepare()
        tuned = self._receiver.tune(setting)
        with refusals(f"{self.name} cannot start to receive", heeds_log=False):
            self._stream = ReceiveStream(self.name, self._device, tuned.rate_hz, self._stream_arguments)
            if setting.gain_db is not None:
                self._receiver.set_gain(setting.gain_db)
            self._stream.activate()
        # Again, because a HackRF switches its amplifier only while it streams.
        tuned = tuned._replace(gain_db=self._set_receive_gain(self._receiver, setting.gain_db))
        if bias_key:
            # A HackRF turns it off whenever it is idle.
            self._powered_by = bias_key
            self._write_setting(bias_key, "true")
        self.notes = tuple(dict.fromkeys(self._receiver.notes))
        return tuned

    def read(self) -> Chunk:
        return self._stream.read() if self._stream else NO_SAMPLES

    def end_bias(self) -> None:
        bias_key, self._powered_by = self._powered_by, None
        try:
            if bias_key:
                self._write_setting(bias_key, "false")
        except RadioError as error:
            self.notes += (f"the bias tee may still be on: {error}",)

    def stop(self) -> None:
        self.end_bias()
        stream, self._stream = self._stream, None
        if stream:
            stream.close()

    def tune_transmitter(self, setting: Setting, calibration_hz: float) -> Setting:
        channel = self._transmit_channel()
        if channel.least_gain_db is not None:
            channel.set_gain(channel.least_gain_db)
        self._prepare()
        tuned = channel.tune(setting)
        channel.turn_down()
        return tuned

    def unguarded_transmitter(self, setting: Setting) -> Transmitter:
        channel = self._transmit_channel()
        with refusals(f"{self.name} cannot start to transmit", heeds_log=False):
            stream = TransmitStream(
                self.name, self._device, setting.rate_hz, self._stream_arguments, channel.turn_down
            )
            try:
                self._set_level(channel, setting.gain_db)
                stream.activate()
                stream.level_db = self._set_level(channel, setting.gain_db)
            except BaseException:
                stream.close()
                raise
        return stream

    def turn_off(self) -> None:
        if self._transmitter:
            self._transmitter.turn_down()

    def close(self) -> None:
        self.stop()
        with suppress(RuntimeError):
            self._device.close()

    @property
    def _stream_arguments(self) -> dict[str, str]:
        """The device's own arguments overrule them."""
        return {key: self._arguments.get(key, value) for key, value in self.profile.stream_arguments.items()}

    def _find_profile(self) -> Profile:
        """A remote radio need not be named, and a LimeSDR gives the name of its USB chip as its driver's."""
        driver = self._arguments.get("remote:driver", self._arguments["driver"])
        for name in (driver, self._device.getDriverKey(), self._device.getHardwareKey().partition("SDR-")[0]):
            if name.lower() in PROFILES:
                return PROFILES[name.lower()]
        return Profile()

    def _channel(self, direction: int) -> Channel | None:
        if not self._device.getNumChannels(direction):
            return None
        return Channel(self.name, self._device, direction, self.profile)

    def _transmit_channel(self) -> Channel:
        if self._transmitter is None:
            raise RadioError(f"{self.name} cannot transmit")
        return self._transmitter

    def _allow_for_direct_sampling(self) -> None:
        """The driver states its tuner's range even when the tuner is bypassed."""
        if self._arguments.setdefault(_DIRECT_SAMPLING, "0") == "0":
            self.reach_hint = f"add ,{_DIRECT_SAMPLING}=2 to the device for MF/HF"
        elif self.receiving:
            self.receiving = replace(self.receiving, frequencies_hz=(DIRECT_SAMPLING_HZ,))

    def _prepare(self) -> None:
        """Few drivers take their own settings from the device's arguments."""
        for key in self._setting_keys:
            if key in self._arguments:
                self._write_setting(key, self._arguments[key])
        if self.profile.name == PLUTO.name:
            self._hold_pluto_calibration()

    def _hold_pluto_calibration(self) -> None:
        with refusals(f"{self.name} refused calib_mode"):
            self._device.writeSetting("calib_mode", "manual_tx_quad")
            mode = self._device.readSetting("calib_mode")
        if not mode.startswith("manual_tx_quad"):
            raise RadioError(
                "a Pluto sends calibration tones whenever it is tuned, and its SoapySDR driver cannot stop "
                f"them; use --device pluto:{self._arguments.get('uri', 'ip:HOST')}"
            )

    def _write_setting(self, key: str, value: str) -> None:
        with refusals(f"{self.name} refused {key}={value}"):
            self._device.writeSetting(key, value)
            kept = self._device.readSetting(key)
        if kept and _plain(kept) != _plain(value):
            raise RadioError(f"{self.name} refused {key}={value}: it reads back {kept}")

    def _bias_key(self) -> str:
        """Each driver has its own name for it. A HackRF's one port is `bias_tx`."""
        keys = sorted(
            (key for key in self._setting_keys if "bias" in key.lower()), key=lambda key: "tx" in key
        )
        if not keys:
            raise RadioError(f"{self.name} has no bias tee that its driver can switch; use an outside one")
        return keys[0]

    def _set_receive_gain(self, channel: Channel, asked_db: float | None) -> float | None:
        if asked_db is None:
            return None
        read_db = channel.set_gain(asked_db)
        self.confirms_gain = read_db is not None
        if read_db is None:
            return asked_db
        if abs(read_db - asked_db) > _GAIN_STEP_DB:
            channel.notes.append(f"{self.name} has a gain of {read_db:g}, though {asked_db:g} was asked for")
        return read_db

    def _set_level(self, channel: Channel, asked_db: float | None) -> float | None:
        if asked_db is None:
            return None
        read_db = channel.set_gain(asked_db)
        if read_db is not None and not -_GAIN_STEP_DB <= read_db - asked_db <= _LEVEL_ROUNDING_DB:
            raise RadioError(
                f"{self.name} reads back a level of {read_db:g} dB, and not {asked_db:g}, so nothing was "
                f"sent; give --level {read_db:g} if the bench bears that"
            )
        return read_db


def _plain(value: str) -> str | float:
    """One spelling for each value of a setting."""
    word = {"true": "1", "false": "0"}.get(value.lower(), value.lower())
    try:
        return float(word)
    except ValueError:
        return word
