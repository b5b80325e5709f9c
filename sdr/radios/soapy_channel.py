"""One direction of a SoapySDR radio. Setters may fail without a word, so each setting is read back."""

from contextlib import suppress
from typing import Any

from ..errors import RadioError
from .profiles import Profile
from .radio import USABLE_SHARE, Abilities, Ranges, Setting
from .soapy_binding import TX, refusals

# Chosen: a filter this much wider than was asked for was not set.
_WIDE_FILTER = 2.0


class Channel:
    def __init__(self, name: str, device: Any, direction: int, profile: Profile) -> None:
        self._name, self._device, self._profile = name, device, profile
        self._place, self._is_sending = (direction, 0), direction == TX
        gains = device.getGainRange(*self._place)
        self.abilities = Abilities(
            _ranges(device.getFrequencyRange(*self._place)),
            _ranges(device.getSampleRateRange(*self._place)),
            (gains.minimum(), gains.maximum()) if gains.maximum() > gains.minimum() else None,
            tuple(device.listAntennas(*self._place)),
        )
        self.notes: list[str] = []

    @property
    def least_gain_db(self) -> float | None:
        if self.abilities.gains_db is None:
            return None
        return max(self.abilities.gains_db[0], self._profile.least_level_db)

    def tune(self, setting: Setting) -> Setting:
        """All but the gain, which some drivers change when they tune."""
        self.notes = []
        with refusals(f"{self._name} refused {setting.rate_hz:.10g} S/s"):
            self._device.setSampleRate(*self._place, float(setting.rate_hz))
            rate_hz = self._device.getSampleRate(*self._place) or setting.rate_hz
        with refusals(f"{self._name} refused {setting.center_hz / 1e6:.10g} MHz"):
            self._device.setFrequency(*self._place, float(setting.center_hz))
            center_hz = self._device.getFrequency(*self._place) or setting.center_hz
        if setting.antenna:
            self._set_antenna(setting.antenna)
        self._set_bandwidth(rate_hz)
        return setting._replace(center_hz=center_hz, rate_hz=rate_hz)

    def set_gain(self, gain_db: float) -> float | None:
        """The gain that the driver reads back; None if it cannot."""
        with refusals(f"{self._name} refused a gain of {gain_db:g} {self._profile.gain_unit}"):
            self._turn_agc_off()
            stages = self._profile.stages(gain_db, self._is_sending) if self._profile.stages else {}
            if stages and stages.keys() == set(self._device.listGains(*self._place)):
                return self._set_stages(stages)
            self._device.setGain(*self._place, float(gain_db))
            return self._read_gain(gain_db)

    def turn_down(self) -> None:
        if self.least_gain_db is not None:
            with suppress(RadioError):
                self.set_gain(self.least_gain_db)

    def _turn_agc_off(self) -> None:
        if self._is_sending or not self._device.hasGainMode(*self._place):
            return
        self._device.setGainMode(*self._place, False)
        if self._device.getGainMode(*self._place):
            self.notes.append(f"{self._name} keeps its AGC on, so levels cannot be trusted")

    def _set_stages(self, stages: dict[str, float]) -> float:
        for stage, gain_db in stages.items():
            self._device.setGain(*self._place, stage, float(gain_db))
        return sum(self._device.getGain(*self._place, stage) for stage in stages)

    def _read_gain(self, asked_db: float) -> float | None:
        read_db = self._device.getGain(*self._place)
        least_db, most_db = self.abilities.gains_db or (0.0, 0.0)
        stages_db = [
            self._device.getGain(*self._place, stage) for stage in self._device.listGains(*self._place)
        ]
        # A driver without getters reads 0 for every stage. That cannot be told from a gain stuck at 0,
        # which is believed where it would be a transmitter's full power.
        has_no_getter = not any(stages_db) and (stages_db or read_db == 0) and read_db != asked_db
        if has_no_getter and not (self._is_sending and read_db >= most_db > least_db):
            return None
        return read_db

    def _set_antenna(self, antenna: str) -> None:
        with refusals(f"{self._name} refused the antenna {antenna}"):
            self._device.setAntenna(*self._place, str(antenna))
            chosen = self._device.getAntenna(*self._place)
        if chosen and chosen != antenna:
            raise RadioError(f"{self._name} stays on the antenna {chosen}, and not {antenna}")

    def _set_bandwidth(self, rate_hz: float) -> None:
        """Some analogue filters stay at 18 MHz until they are set, and others as they were left."""
        with refusals(f"{self._name} cannot set its filter for {rate_hz:.10g} S/s"):
            wanted_hz = _bandwidth_hz(_ranges(self._device.getBandwidthRange(*self._place)), rate_hz)
            if not wanted_hz:
                return
            self._device.setBandwidth(*self._place, float(wanted_hz))
            actual_hz = self._device.getBandwidth(*self._place)
        if actual_hz > 0 and not USABLE_SHARE * wanted_hz <= actual_hz <= _WIDE_FILTER * wanted_hz:
            self.notes.append(
                f"{self._name} has its filter at {actual_hz / 1e6:.4g} MHz, "
                f"though {wanted_hz / 1e6:.4g} MHz was asked for"
            )


def _ranges(ranges: Any) -> Ranges:
    return tuple((span.minimum(), span.maximum()) for span in ranges)


def _bandwidth_hz(choices: Ranges, rate_hz: float) -> float | None:
    """The sample rate if that is on offer; or the narrowest that passes the band in use; or the widest."""
    nearest_hz = [min(max(rate_hz, low), high) for low, high in choices]
    wide_enough_hz = [hertz for hertz in nearest_hz if hertz >= USABLE_SHARE * rate_hz]
    return min(wide_enough_hz) if wide_enough_hz else max(nearest_hz, default=None)
