"""From the band that is wanted to a setting that the radio has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...sdr.errors import RadioError
from ...sdr.radios.pipe import Pipe
from ...sdr.radios.radio import USABLE_SHARE, Abilities, Radio, Setting, holds, ranges_text
from ...sdr.reader import LEAST_RATE_HZ, MOST_CENTER_HZ, MOST_PPM, MOST_RATE_HZ
from ..common.errors import SettingError, check_range
from ..common.frequency_plan import protected_within

# Chosen: rates that most radios have, in the order in which they are tried.
_ROUND_RATES_HZ = (250e3, 500e3, 1e6, 2e6, 2.4e6)
# Chosen: the room kept about a radio's DC, whose noise reaches some tens of kilohertz.
_CLEARANCE_HZ = 40e3
# Derived: from any carrier in the 406 MHz band, this puts the LO outside it.
_CLEAR_OF_BAND_HZ = 160e3
# Chosen: a transmitter's tuning is the least harmful one among this many rates.
_RATES_TRIED = 4
# Chosen: and among this many places for the LO on each side.
_OFFSETS_TRIED = 6


@dataclass(frozen=True)
class RadioOptions:
    """`keywords.RadioKeywords`, which describes each, with the defaults filled in."""

    center_hz: float | None = None
    rate_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    ppm: float = 0.0
    """It is corrected here, because some drivers ignore it."""
    bias_tee: bool = False
    format: str | None = None
    kind: str | None = None

    def __post_init__(self) -> None:
        check_range("ppm", self.ppm, -MOST_PPM, MOST_PPM)
        if self.rate_hz is not None:
            check_range("sample rate", self.rate_hz, LEAST_RATE_HZ, MOST_RATE_HZ, "S/s")
        if self.center_hz is not None:
            check_range("centre frequency", self.center_hz, 1, MOST_CENTER_HZ, "Hz")
        if self.kind not in (None, "iq", "audio"):
            raise SettingError(f"the kind is iq or audio, not {self.kind!r}")

    def true(self, setting: Setting) -> Setting:
        """What the radio really does at a setting that it reports."""
        scale = 1 + 1e-6 * self.ppm
        return setting._replace(center_hz=setting.center_hz * scale, rate_hz=setting.rate_hz * scale)


def split_options(options: Mapping[str, Any]) -> tuple[RadioOptions, dict[str, Any]]:
    """Those for the radio, and the rest."""
    rest = {name: value for name, value in options.items() if name not in RadioOptions.__dataclass_fields__}
    return RadioOptions(**{name: options[name] for name in options.keys() - rest.keys()}), rest


def pipe_setting(pipe: Pipe, frequency_hz: float | None, options: RadioOptions) -> Setting:
    """Where nothing says otherwise, the pipe's centre is the frequency that the user listens to."""
    if options.gain_db is not None or options.antenna or options.bias_tee:
        raise SettingError(
            f"--gain, --antenna and --bias-tee do not reach through {pipe.name}; set them in the program "
            "that feeds it"
        )
    setting = pipe.describe(options.format, options.rate_hz, options.center_hz, options.kind)
    return setting._replace(center_hz=setting.center_hz or frequency_hz or 0.0)


def receive_setting(
    radio: Radio, frequency_hz: float, half_width_hz: float, options: RadioOptions
) -> Setting:
    abilities = _abilities(radio, False, frequency_hz, options)
    offset_hz = abs(options.center_hz - frequency_hz) if options.center_hz else half_width_hz + _CLEARANCE_HZ
    rate_hz, *_ = _rates(
        abilities, radio.profile.receive_rates_hz, options.rate_hz, offset_hz + half_width_hz
    )
    center_hz, *_ = _centers(abilities, frequency_hz, half_width_hz, offset_hz, rate_hz, options)
    gain_db = _gain(radio, abilities, options.gain_db)
    if gain_db is None and abilities.gains_db:
        # A fixed gain, because AGC spoils a burst's level.
        gain_db = _usual_receive_gain(radio.profile.receive_gain, *abilities.gains_db)
    return Setting(center_hz, rate_hz, gain_db, _antenna(radio, abilities, options.antenna), options.bias_tee)


def transmit_settings(
    radio: Radio, frequency_hz: float, half_width_hz: float, options: RadioOptions
) -> list[Setting]:
    """All that the options leave open and that hold the signal, the best for the radio first."""
    abilities = _abilities(radio, True, frequency_hz, options)
    offset_hz = half_width_hz + _CLEARANCE_HZ
    if options.center_hz:
        offset_hz = abs(options.center_hz - frequency_hz)
    elif protected_within(frequency_hz, frequency_hz):
        offset_hz = max(offset_hz, _CLEAR_OF_BAND_HZ)
    level_db, antenna = transmit_level(radio, options.gain_db), _antenna(radio, abilities, options.antenna)
    rates_hz = _rates(abilities, radio.profile.transmit_rates_hz, options.rate_hz, offset_hz + half_width_hz)
    return [
        Setting(center_hz, rate_hz, level_db, antenna)
        for rate_hz in rates_hz[:_RATES_TRIED]
        for center_hz in _centers(abilities, frequency_hz, half_width_hz, offset_hz, rate_hz, options)
    ]


def transmit_level(radio: Radio, asked_db: float | None) -> float | None:
    """By default the lowest. It is rounded down to a step that the radio has."""
    if radio.sending is None:
        raise RadioError(f"{radio.name} cannot transmit")
    level_db = _gain(radio, radio.sending, asked_db)
    if radio.sending.gains_db is None:
        return None
    least_db = max(radio.sending.gains_db[0], radio.profile.least_level_db)
    if level_db is None:
        return least_db
    if step_db := radio.profile.level_step_db:
        level_db = level_db // step_db * step_db
    return max(level_db, least_db)


def check_in_view(name: str, actual: Setting, frequency_hz: float, half_width_hz: float) -> None:
    if not abs(actual.center_hz - frequency_hz) + half_width_hz <= actual.rate_hz / 2:
        raise RadioError(
            f"{name} is at {actual.center_hz / 1e6:.10g} MHz and {actual.rate_hz:.10g} S/s, which does "
            f"not hold {frequency_hz / 1e6:.10g} MHz ±{half_width_hz / 1e3:g} kHz"
        )


def _abilities(radio: Radio, sending: bool, frequency_hz: float, options: RadioOptions) -> Abilities:
    abilities = radio.sending if sending else radio.receiving
    if abilities is None:
        raise RadioError(f"{radio.name} cannot {'transmit' if sending else 'receive'}")
    if options.format or options.kind:
        raise SettingError(f"--format and --kind describe stdin or udp, and {radio.name} needs neither")
    if not holds(abilities.frequencies_hz, wanted_hz := options.center_hz or frequency_hz):
        is_below = wanted_hz < abilities.frequencies_hz[0][0]
        hint = f"; {radio.reach_hint}" if radio.reach_hint and is_below else ""
        raise RadioError(
            f"{radio.name} cannot tune {wanted_hz / 1e6:.10g} MHz: it reaches "
            f"{ranges_text(abilities.frequencies_hz, 'Hz')}{hint}"
        )
    return abilities


def _rates(
    abilities: Abilities, preferred_hz: tuple[float, ...], asked_hz: float | None, reach_hz: float
) -> list[float]:
    """Those that will do: the radio's preferred ones, then round ones; or else the most there is."""
    if asked_hz and holds(abilities.rates_hz, asked_hz):
        return [asked_hz]
    needed_hz = asked_hz or 2 * reach_hz / USABLE_SHARE
    listed_hz = [low for low, high in abilities.rates_hz if low == high]
    round_hz = sorted([*_ROUND_RATES_HZ, max(needed_hz, _ROUND_RATES_HZ[-1]), *listed_hz])
    choices_hz = round_hz if asked_hz else [*preferred_hz, *round_hz]
    rates_hz = [rate for rate in choices_hz if rate >= needed_hz and holds(abilities.rates_hz, rate)]
    if rates_hz:
        return rates_hz[:1] if asked_hz else list(dict.fromkeys(rates_hz))
    others_hz = [max(low, needed_hz) for low, high in abilities.rates_hz if high >= needed_hz]
    return [min(others_hz) if others_hz else max(high for _, high in abilities.rates_hz)]


def _centers(
    abilities: Abilities,
    frequency_hz: float,
    half_width_hz: float,
    offset_hz: float,
    rate_hz: float,
    options: RadioOptions,
) -> list[float]:
    """As the radio is to be told them: `offset_hz` from the signal, then further out, while in view."""
    room_hz = max(USABLE_SHARE * rate_hz / 2 - half_width_hz, 0.0)
    nearest_hz = min(offset_hz, room_hz)
    step_hz = round((room_hz - nearest_hz) / (_OFFSETS_TRIED - 1))
    beside_hz = [
        frequency_hz + side * (nearest_hz + number * step_hz)
        for number in range(_OFFSETS_TRIED)
        for side in (1, -1)
    ]
    reachable_hz = [hertz for hertz in beside_hz if hertz > 0 and holds(abilities.frequencies_hz, hertz)]
    centers_hz = [options.center_hz] if options.center_hz else (reachable_hz or [frequency_hz])
    return [hertz / (1 + 1e-6 * options.ppm) for hertz in centers_hz]


def _gain(radio: Radio, abilities: Abilities, asked_db: float | None) -> float | None:
    if asked_db is None:
        return None
    if abilities.gains_db is None:
        raise SettingError(f"{radio.name} has no gain to set")
    check_range(f"the gain of {radio.name}", asked_db, *abilities.gains_db, radio.profile.gain_unit)
    return asked_db


def _usual_receive_gain(known_db: float | None, least_db: float, most_db: float) -> float:
    if known_db is not None and least_db <= known_db <= most_db:
        return known_db
    return round((least_db + most_db) / 2)


def _antenna(radio: Radio, abilities: Abilities, asked: str | None) -> str | None:
    known = {antenna.lower(): antenna for antenna in abilities.antennas}
    if asked is not None and asked.lower() not in known:
        raise SettingError(
            f"{radio.name} has no antenna {asked!r}; it offers {', '.join(known.values()) or 'no choice'}"
        )
    return None if asked is None else known[asked.lower()]
