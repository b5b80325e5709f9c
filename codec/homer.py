"""What a homer says: nothing but its sweep."""

from dataclasses import dataclass

from .errors import FieldError
from .layout import Reading

_SIGNS = (
    ".- -... -.-. -.. . ..-. --. .... .. .--- -.- .-.. -- "
    "-. --- .--. --.- .-. ... - ..- ...- .-- -..- -.-- --.."
)
_MORSE = dict(zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", _SIGNS.split(), strict=True))
# A dash is as long as three dots, and a dot's length of silence follows each sign.
_UNITS = {".": (1, 0), "-": (1, 1, 1, 0)}


def morse_units(letter: str) -> list[int]:
    """1 for each dot's length that the tone is on, with a pause before and after."""
    if letter.upper() not in _MORSE:
        raise FieldError("morse", f"{letter!r} is not one letter from A to Z")
    keyed = [unit for sign in _MORSE[letter.upper()] for unit in _UNITS[sign]]
    return [0, 0, 0, *keyed, 0, 0]


@dataclass(frozen=True)
class Sweep:
    rate_hz: float
    high_hz: float
    low_hz: float
    downward: bool = True
    on_distress_frequency: bool | None = None
    """None when the frequency is not known."""

    @property
    def is_alert(self) -> bool:
        return bool(self.on_distress_frequency)

    @property
    def headline(self) -> str:
        return "HOMING SIGNAL on a distress frequency" if self.is_alert else "homing signal"

    @property
    def readings(self) -> tuple[Reading, ...]:
        return ()

    @property
    def problems(self) -> tuple[str, ...]:
        return ()

    def describe(self) -> list[str]:
        first, last = (self.high_hz, self.low_hz) if self.downward else (self.low_hz, self.high_hz)
        return [
            f"sweeps {'down' if self.downward else 'up'} from {first:.0f} to {last:.0f} Hz, "
            f"{self.rate_hz:.2f} times a second"
        ]

    def as_dict(self) -> dict[str, object]:
        return {
            "sweep_rate": round(self.rate_hz, 3),
            "sweep_high": round(self.high_hz, 1),
            "sweep_low": round(self.low_hz, 1),
            "sweep_direction": "down" if self.downward else "up",
        }
