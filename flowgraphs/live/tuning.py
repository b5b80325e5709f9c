"""From the band that is wanted to a setting that the radio has."""

from dataclasses import dataclass

from ...sdr.errors import RadioError
from ...sdr.radios.radio import Abilities, Radio, Setting, holds, ranges_text
from ...sdr.reader import MOST_CENTER_HZ, MOST_RATE_HZ
from ..errors import SettingError, check_range
from .frequencies import protected_within

MOST_PPM = 500.0
_ROUND_RATES_HZ = (250e3, 500e3, 1e6, 2e6, 2.4e6)
# The share of the sample rate that a radio's filter passes, and the room kept about its DC.
_USABLE = 0.8
_CLEARANCE_HZ = 40e3


@dataclass(frozen=True)
class RadioOptions:
    """The user's choices for a radio."""

    center_hz: float | None = None
    """Tune exactly here. By default the radio is tuned beside the signal."""
    rate_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    ppm: float = 0.0
    """How fast the radio's reference runs. It is corrected here, because some drivers ignore it."""

    def __post_init__(self) -> None:
        check_range("ppm", self.ppm, -MOST_PPM, MOST_PPM)
        if self.rate_hz is not None:
            check_range("sample rate", self.rate_hz, 500, MOST_RATE_HZ, "S/s")
        if self.center_hz is not None:
            check_range("centre frequency", self.center_hz, 1, MOST_CENTER_HZ, "Hz")

    def true(self, setting: Setting) -> Setting:
        """What the radio really does at a setting that it reports."""
        scale = 1 + 1e-6 * self.ppm
        return setting._replace(center_hz=setting.center_hz * scale, rate_hz=setting.rate_hz * scale)


def choose(
    radio: Radio, sending: bool, frequency_hz: float, half_width_hz: float, options: RadioOptions
) -> Setting:
    abilities = radio.sending if sending else radio.receiving
    if abilities is None:
        raise RadioError(f"{radio.name} cannot {'transmit' if sending else 'receive'}")
    if not holds(abilities.frequencies_hz, wanted_hz := options.center_hz or frequency_hz):
        raise RadioError(
            f"{radio.name} cannot tune {wanted_hz / 1e6:.10g} MHz: it reaches "
            f"{ranges_text(abilities.frequencies_hz, 'Hz')}"
        )
    least_offset_hz = half_width_hz + _CLEARANCE_HZ
    if options.center_hz:
        least_offset_hz = abs(options.center_hz - frequency_hz)
    elif sending and protected_within(frequency_hz, frequency_hz):
        # Room for the LO outside the 406 MHz band.
        least_offset_hz = max(least_offset_hz, 160e3)
    rate_hz = _rate(abilities, options.rate_hz, 2 * (least_offset_hz + half_width_hz) / _USABLE)
    room_hz = max(_USABLE * rate_hz / 2 - half_width_hz, 0.0)
    center_hz = options.center_hz or _center(
        abilities, frequency_hz, min(least_offset_hz, room_hz), room_hz, sending
    )
    gain_db = _gain(radio.name, abilities, options.gain_db, sending)
    return Setting(
        center_hz / (1 + 1e-6 * options.ppm),
        rate_hz,
        gain_db,
        _antenna(radio.name, abilities, options.antenna),
    )


def check_in_view(name: str, actual: Setting, frequency_hz: float, half_width_hz: float) -> None:
    if not abs(actual.center_hz - frequency_hz) + half_width_hz <= actual.rate_hz / 2:
        raise RadioError(
            f"{name} is at {actual.center_hz / 1e6:.10g} MHz and {actual.rate_hz:.10g} S/s, which does "
            f"not hold "
            f"{frequency_hz / 1e6:.10g} MHz ±{half_width_hz / 1e3:g} kHz"
        )


def _rate(abilities: Abilities, asked_hz: float | None, needed_hz: float) -> float:
    """The least that will do, round if it can be; or else the most there is."""
    if asked_hz and holds(abilities.rates_hz, asked_hz):
        return asked_hz
    needed_hz = asked_hz or needed_hz
    round_ones = [
        rate
        for rate in (*_ROUND_RATES_HZ, max(needed_hz, 2.4e6))
        if rate >= needed_hz and holds(abilities.rates_hz, rate)
    ]
    others = [max(low, needed_hz) for low, high in abilities.rates_hz if high >= needed_hz]
    listed = [low for low, high in abilities.rates_hz if low == high >= needed_hz]
    return min(round_ones + listed or others or [max(high for _, high in abilities.rates_hz)])


def _center(
    abilities: Abilities, frequency_hz: float, offset_hz: float, room_hz: float, sending: bool
) -> float:
    """Beside the signal; for a transmitter, where its leakage and its mirror image do no harm."""
    choices = [frequency_hz + sign * size for size in (offset_hz, room_hz) for sign in (1, -1)] + [
        frequency_hz
    ]
    reachable = [hertz for hertz in choices if hertz > 0 and holds(abilities.frequencies_hz, hertz)]

    def harm(center_hz: float) -> int:
        strays_hz = (center_hz, 2 * center_hz - frequency_hz)
        return sending * sum(protected_within(hertz, hertz) is not None for hertz in strays_hz)

    return min(reachable or [frequency_hz], key=harm)


def _gain(name: str, abilities: Abilities, asked_db: float | None, sending: bool) -> float | None:
    if abilities.gains_db is None:
        if asked_db is not None:
            raise SettingError(f"{name} has no gain to set")
        return None
    least, most = abilities.gains_db
    if asked_db is None:
        # A fixed gain, because AGC spoils a burst's level.
        return least if sending else round(least + 0.6 * (most - least))
    check_range(f"the gain of {name}", asked_db, least, most, "dB")
    return asked_db


def _antenna(name: str, abilities: Abilities, asked: str | None) -> str | None:
    known = {antenna.lower(): antenna for antenna in abilities.antennas}
    if asked is not None and asked.lower() not in known:
        raise SettingError(
            f"{name} has no antenna {asked!r}; it offers {', '.join(known.values()) or 'no choice'}"
        )
    return asked and known[asked.lower()]
