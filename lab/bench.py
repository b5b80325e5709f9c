"""The bench file: what the lab declares about its own equipment."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..codec import quantities
from ..codec.errors import QuantityError
from ..codec.quantities import Dimension, parse_quantity
from ..flowgraphs.common.errors import SettingError, check_range
from ..sdr.text_files import read_text

VERSION = 1
"""Of the file's format."""
# Chosen: a misspelt key is at least this like the one that is offered.
_LEAST_LIKENESS = 0.5
# Chosen: TOML has whole numbers that are too large for a float.
_MOST_NUMBER = 1e30
# Chosen: each figure's kind, and a least and a most that are wide enough for any real bench.
_FIGURES: dict[str, tuple[Dimension, float, float]] = {
    "dbm_at_full_scale": (quantities.DBM, -200, 100),
    "attenuation_db": (quantities.DECIBELS, -100, 250),
    "antenna_gain_dbi": (quantities.DBI, -50, 60),
    "level_uncertainty_db": (quantities.DB_TOLERANCE, 0, 20),
    "reference_accuracy_ppm": (quantities.PPM_TOLERANCE, 0, 1000),
    "reference_stability": (quantities.STABILITY, 0, 1e-3),
    "bandwidth_hz": (quantities.HERTZ, 100, 1e9),
    "transmit_dbm_at_full_scale": (quantities.DBM, -200, 60),
    "transmit_dynamic_range_db": (quantities.DECIBELS, 10, 200),
    "spur_dbc": (quantities.DBC, -200, 0),
    "phase_noise_dbc_hz": (quantities.DBC_PER_HERTZ, -200, -30),
}
_BARE_FIGURE = re.compile(r"""(\s*([\w-]+)\s*=\s*)([^"'#\[{\s][^"#\\]*)(#.*)?""")


@dataclass(frozen=True)
class Bench:
    """What the lab declares about its own equipment. docs/measuring.md tells which verdicts need what."""

    dbm_at_full_scale: float | None = None
    """The power at the radio's input that gives full scale, at the gain used."""
    attenuation_db: float = 0.0
    """Between the device and the radio."""
    antenna_gain_dbi: float | None = None
    """Of an Inmarsat-C terminal."""
    level_uncertainty_db: float | None = None
    """Of a level, through the whole bench."""
    reference_accuracy_ppm: float | None = None
    """How far the radio's frequency reference may be off."""
    reference_stability: float | None = None
    """Fractional, over 100 ms to 15 minutes."""
    bandwidth_hz: float | None = None
    """The radio's whole passband, if it is less than 80 % of the sample rate."""
    transmit_dbm_at_full_scale: float | None = None
    """At the radio's output, at the level used."""
    transmit_dynamic_range_db: float | None = None
    """How far below its full scale the radio can still send a clean signal."""
    text: Mapping[str, str] = field(default_factory=dict)
    """Free text for the report."""
    spur_dbc: float | None = None
    """The strongest sideband that the radio's synthesiser puts on a signal."""
    phase_noise_dbc_hz: float | None = None
    """The most that the radio has, from 1 kHz outwards."""
    has_attenuation: bool = field(default=False, compare=False)
    """An attenuation of 0 dB was declared, not left out."""

    def __post_init__(self) -> None:
        for name, (_, low, high) in _FIGURES.items():
            if (value := getattr(self, name)) is not None:
                check_range(name, value, low, high)

    @property
    def reference_error(self) -> float:
        """The reference's accuracy as a fraction; 0 if it is not declared."""
        return 1e-6 * (self.reference_accuracy_ppm or 0)

    @property
    def reference_note(self) -> str:
        """What a report says if the reference is not declared; else empty."""
        if self.reference_accuracy_ppm is not None:
            return ""
        return "the radio's reference is not known; declare reference_accuracy_ppm"

    @property
    def level_doubt(self) -> str:
        """What a report says if the level is not calibrated; else empty."""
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
        """Its lines in a report's head."""
        numbers = [
            f"{name} = {value:g}"
            for name in _FIGURES
            if (value := getattr(self, name)) is not None and (value or name != "attenuation_db")
        ]
        return {**self.text, "Bench": ", ".join(numbers) or "nothing declared"}


def load_bench(path: str | os.PathLike[str]) -> Bench:
    """Read a bench file. A figure is a plain number in its key's unit, or is written as an option's value is.

    Raises:
        SettingError: The file is not TOML, or has an unknown key or an impossible figure.
    """
    guesses: list[str] = []
    lines = read_text(Path(path), guesses.append).rstrip("\x1a").replace("\u00a0", " ").splitlines()
    try:
        figures, text = _sorted_out(_parse(lines))
        if guesses:
            text = {"Bench file": guesses[0]} | text
        return Bench(**figures, text=text, has_attenuation="attenuation_db" in figures)
    except SettingError as error:
        raise SettingError(f"{path}: {error}") from None


def _parse(lines: list[str]) -> dict[str, Any]:
    """`30,5 dB` without quotes is not TOML, but it is clear."""
    with suppress(RecursionError, ValueError):
        return tomllib.loads("\n".join(lines))
    try:
        return tomllib.loads("\n".join(map(_quoted, lines)))
    except (RecursionError, ValueError) as error:
        raise SettingError(f"this is not valid TOML: {error}") from None


def _quoted(line: str) -> str:
    match = _BARE_FIGURE.fullmatch(line)
    return f'{match[1]}"{match[3].strip()}"' if match and _plain_key(match[2]) in _FIGURES else line


def _plain_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _sorted_out(stored: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The figures and the free text."""
    figures: dict[str, Any] = {}
    text: dict[str, str] = {}
    for outer, content in stored.items():
        table = outer.strip().lower() if isinstance(content, dict) else ""
        for given, value in content.items() if table else [(outer, content)]:
            key = _plain_key(given)
            if key == "schema" and not table:
                if value != VERSION:
                    raise SettingError(f"it has schema {value!r:.20}; this release reads {VERSION}")
            elif key in figures:
                raise SettingError(f"{key} is given twice")
            elif key in _FIGURES:
                figures[key] = _figure(key, value)
            elif table in ("device", "lab"):
                text[f"{table.capitalize()} {key.replace('_', ' ')}"] = str(value)
            else:
                guess = get_close_matches(key, _FIGURES, 1, _LEAST_LIKENESS)
                cure = f"did you mean {guess[0]}?" if guess else "free text goes under [device] or [lab]"
                raise SettingError(f"unknown key {given!r:.40}; {cure}")
    return figures, text


def _figure(key: str, value: object) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < _MOST_NUMBER:
        return value
    try:
        return parse_quantity(str(value), _FIGURES[key][0])
    except QuantityError as error:
        raise SettingError(f"{key}: {error}") from None
