"""The bench file: what the lab declares about its own equipment."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..flowgraphs.errors import SettingError, check_range
from ..sdr.text_files import read_text

VERSION = 1
_RANGES = {
    "dbm_at_full_scale": (-200, 100),
    "attenuation_db": (-100, 250),
    "antenna_gain_dbi": (-50, 60),
    "level_uncertainty_db": (0, 20),
    "reference_accuracy_ppm": (0, 1000),
    "reference_stability": (0, 1e-3),
    "bandwidth_hz": (100, 1e9),
    "transmit_dbm_at_full_scale": (-200, 60),
    "transmit_dynamic_range_db": (10, 200),
    "spur_dbc": (-200, 0),
    "phase_noise_dbc_hz": (-200, -30),
}


@dataclass(frozen=True)
class Bench:
    dbm_at_full_scale: float | None = None
    """At the radio's input, at the gain used."""
    attenuation_db: float = 0.0
    """Between the device and the radio."""
    antenna_gain_dbi: float | None = None
    level_uncertainty_db: float | None = None
    reference_accuracy_ppm: float | None = None
    reference_stability: float | None = None
    """Fractional, over 100 ms to 15 minutes."""
    bandwidth_hz: float | None = None
    """The radio's whole passband, if it is less than 80 % of the sample rate."""
    transmit_dbm_at_full_scale: float | None = None
    """At the radio's output, at the level used."""
    transmit_dynamic_range_db: float | None = None
    text: Mapping[str, str] = field(default_factory=dict)
    """Free text for the report."""
    spur_dbc: float | None = None
    """The strongest sideband that the radio's synthesiser puts on a signal."""
    phase_noise_dbc_hz: float | None = None
    """The most that the radio has, from 1 kHz outwards."""

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                check_range(name, value, low, high)

    @property
    def reference_error(self) -> float:
        return 1e-6 * (self.reference_accuracy_ppm or 0)

    @property
    def level_doubt(self) -> str:
        missing = [
            name for name in ("dbm_at_full_scale", "level_uncertainty_db") if getattr(self, name) is None
        ]
        if not missing:
            return ""
        return f"the level is not calibrated: declare {' and '.join(missing)} in a bench file"

    @property
    def dbm_offset(self) -> float | None:
        """From dBFS to dBm at the device."""
        return None if self.dbm_at_full_scale is None else self.dbm_at_full_scale + self.attenuation_db

    def facts(self) -> dict[str, str]:
        numbers = [
            f"{name} = {value:g}"
            for name in _RANGES
            if (value := getattr(self, name)) is not None and (value or name != "attenuation_db")
        ]
        return {**self.text, "Bench": ", ".join(numbers) or "nothing declared"}


def load_bench(path: str | os.PathLike[str]) -> Bench:
    name, guesses = Path(path).name, []
    try:
        stored = tomllib.loads("\n".join(read_text(Path(path), guesses.append).rstrip("\x1a").splitlines()))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise SettingError(f"{name} is not valid TOML: {error}") from None
    numbers: dict[str, Any] = {}
    text: dict[str, str] = {"Bench file": guesses[0]} if guesses else {}
    for outer, content in stored.items():
        table = outer.strip().lower() if isinstance(content, dict) else ""
        for given, value in content.items() if table else [(outer, content)]:
            key = given.strip().lower().replace("-", "_")
            if key == "schema" and not table:
                if value != VERSION:
                    raise SettingError(f"{name} has schema {value!r:.20}; this release reads {VERSION}")
            elif key in _RANGES:
                if (
                    not isinstance(value, int | float)
                    or isinstance(value, bool)
                    or key in numbers
                    or abs(value) > 1e30
                ):
                    raise SettingError(f"{name}: {key} must be one plain number, not {value!r:.40}")
                numbers[key] = value
            elif table in ("device", "lab"):
                text[f"{table.capitalize()} {key.replace('_', ' ')}"] = str(value)
            else:
                guess = get_close_matches(key, _RANGES, 1, 0.5)
                cure = f"did you mean {guess[0]}?" if guess else "free text goes under [device] or [lab]"
                raise SettingError(f"{name}: unknown key {given!r:.40}; {cure}")
    return Bench(**numbers, text=text)
