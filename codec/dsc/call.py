"""A call, and all that can be read from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from ..caching import cached_property
from ..layout import Reading
from ..positions import hemisphere
from . import commands, expansion, layout
from .codings import Command, Meaning, digits_of, split_minutes
from .commands import ALL_SHIPS, AREA, ATIS, AUTOMATIC, DISTRESS, GROUP, INDIVIDUAL
from .framing import ACK, LOST, error_check
from .identities import station

_PLAIN_TYPES = {
    DISTRESS: "distress_alert",
    ATIS: "atis",
    ALL_SHIPS: "all_ships",
    AREA: "area",
    GROUP: "group",
}
_CALLED_A_CALL = ("individual", "all_ships", "area", "group", "test", "polling", "automatic", "unknown")
_IN_HEADLINE = ("sender", "to", "area", "category")
_UNSAID = ("filler", "decimals", "position", "time")
# An expansion counts in ten-thousandths of a minute of arc.
_DECIMALS_A_DEGREE = 600_000


def _checks(symbols: Sequence[int]) -> bool:
    return LOST not in symbols and error_check(symbols) == 0


@dataclass(frozen=True)
class DscCall:
    """A digital selective call. Make one with `compose`, `parse_symbols` or `parse_sentence`.

    A call is a row of symbols from 0 to 127: pairs of digits below 100, and commands above. It closes with an
    end of sequence (EOS) and an error-check character (ECC). A symbol that was lost is -1.
    """

    symbols: tuple[int, ...]
    """The format specifier once, through EOS and ECC. Empty for an expansion on its own."""
    expansion: tuple[int, ...] | None = None
    """The sequence that follows the call, from its first specifier through its own EOS and ECC; or None."""
    reported_by: str | None = None
    """The identity in the NMEA sentence that this came from. A sentence has no ECC and no address."""

    @property
    def ecc_ok(self) -> bool | None:
        """Whether no symbol is lost and the ECC is right; None for a call from an NMEA sentence."""
        return None if self.reported_by else _checks(self.symbols)

    @property
    def expansion_ok(self) -> bool | None:
        """The same for the expansion; None as well where there is none."""
        return None if self.expansion is None or self.reported_by else _checks(self.expansion)

    @cached_property
    def values(self) -> Mapping[str, Any]:
        """Each field that was read. Those of an expansion that fails its check are left out."""
        last = len(self.symbols) if self.expansion_ok is False else math.inf
        return MappingProxyType({f.name: f.value for f in self.readings if f.name and f.first <= last})

    def __deepcopy__(self, memo: dict[int, object]) -> "DscCall":
        """It never changes, and its cached `values` cannot be copied."""
        return self

    @property
    def type(self) -> str:
        """The kind of call, with underscores: such as "test", "individual_ack" or "distress_alert"."""
        if not self.symbols:
            return "expansion"
        specifier, command = self.symbols[0], self.values.get("telecommand")
        ack = "_ack" if self.symbols[-2] == ACK else ""
        if command == "distress-ack":
            own = self.sender is not None and self.values.get("casualty") == self.sender
            return "distress_cancel" if own else "distress_ack"
        if command == "distress-relay":
            return f"distress_relay{ack}"
        if specifier == INDIVIDUAL:
            return f"{command if command in ('test', 'position', 'polling') else 'individual'}{ack}"
        return f"automatic{ack}" if specifier == AUTOMATIC else _PLAIN_TYPES.get(specifier, "unknown")

    @property
    def category(self) -> str | None:
        """The priority, such as "routine", "safety", "urgency" or "distress"; None where it is not known."""
        return "distress" if self.type == "distress_alert" else self.values.get("category")

    @property
    def sender(self) -> str | None:
        """The caller's identity: nine digits, or ten for ATIS; None where it was lost."""
        return self.values.get("sender") or self.reported_by

    @property
    def to(self) -> str | None:
        """The address: nine digits, or the ten of an area; None for all ships."""
        return digits_of(self.symbols[1:6]) if "area" in self.values else self.values.get("to")

    @property
    def latitude(self) -> float | None:
        """Degrees north, with the expansion's decimals; None without a position."""
        return self._coordinate(0)

    @property
    def longitude(self) -> float | None:
        """Degrees east, with the expansion's decimals; None without a position."""
        return self._coordinate(1)

    @property
    def is_alert(self) -> bool:
        """Whether it is of distress or urgency, by any of the symbols that can say so."""
        return self.category in ("distress", "urgency") or self.type.startswith("distress")

    @property
    def is_acs(self) -> bool:
        """Whether it belongs to the automatic connection system, and is no older call on ship's business."""
        if self.category != "acs":
            return False
        counts_repeats = self.values.get("second_telecommand") in commands.ACS_REPEATS.values()
        return counts_repeats or self.type == "individual_ack"

    @property
    def band(self) -> str:
        """The band that the content suggests: "vhf" or "hf"."""
        modes = {self.values.get("telecommand"), self.values.get("follow_up")}
        has_frequency = (self.values.get("rx") or {}).get("hz")
        return "hf" if has_frequency or modes & {"ssb-telephony", "telex-fec", "telex-arq"} else "vhf"

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """Every field with its symbols' places and its meaning, in order of transmission."""
        readings = []
        if self.symbols:
            specifier = Command(commands.FORMATS).decode(self.symbols[:1])
            readings += [layout.reading(0, "format", "Format", self.symbols[:1], specifier)]
            readings += [*layout.read(self.symbols), *self._ending(self.symbols, 0, "end")]
        if self.expansion:
            readings += expansion.read(self.expansion[:-2], len(self.symbols))
            readings += self._ending(self.expansion, len(self.symbols), None)
        if self.reported_by:
            return tuple(field for field in readings if field.text != "lost")
        return tuple(readings)

    @property
    def is_well_formed(self) -> bool:
        """Whether its symbols fill its fields, no more and no less."""
        misfits = ("missing", "cut short", "unknown", "unreadable")
        return not any(field.text in misfits and field.problem for field in self.readings)

    @property
    def problems(self) -> tuple[str, ...]:
        """What is wrong with it: a failed check, lost symbols, and fields that cannot be read."""
        problems = [f"{field.label}: {field.problem}" for field in self.readings if field.problem]
        lost = [n for n, symbol in enumerate(self.symbols, 1) if symbol == LOST]
        if lost and not self.reported_by:
            problems.append(f"lost: symbol{'s' if len(lost) > 1 else ''} {', '.join(map(str, lost))}")
            if len(lost) == 1 and lost[0] < len(self.symbols):
                rebuilt = error_check(symbol for symbol in self.symbols if symbol != LOST)
                problems.append(f"the ECC makes it {rebuilt}, but then nothing is left to check the call")
        return tuple(problems)

    def as_dict(self) -> dict[str, object]:
        """The call's fields in `--json` output."""
        kind, country = station(self.sender) if self.sender else (None, None)
        return {
            "type": self.type,
            "category": self.category,
            "from": self.sender,
            "from_kind": kind,
            "from_country": country,
            "to": self.to,
            "casualty": self.sender if self.type == "distress_alert" else self.values.get("casualty"),
            "nature": self.values.get("nature"),
            "latitude": self.latitude,
            "longitude": self.longitude,
            "symbols": list(self.symbols),
            "ecc_ok": self.ecc_ok,
            "expansion": list(self.expansion) if self.expansion else self.expansion,
            "expansion_ok": self.expansion_ok,
            "fields": {
                name: value for name, value in self.values.items() if name not in ("filler", "position")
            },
            "problems": list(self.problems),
        }

    @property
    def headline(self) -> str:
        """One line for people: the kind of call and its sender."""
        words = self.type.replace("_ack", " acknowledgement").replace("_", " ").replace("atis", "ATIS")
        if self.type in _CALLED_A_CALL:
            words += " call"
        elif self.type == "position":
            words += " request"
        if self.category and self.category not in words:
            words += f", {self.category.replace('-', ' ').replace('acs', 'ACS')},"
        words = words.upper() if self.is_alert else words
        warning = "ECC FAILED: " if self.ecc_ok is False else ""
        return f"{warning}{words} from {self.sender or 'an unknown station'}"

    def describe(self) -> list[str]:
        """A few lines for people, to follow the headline."""
        texts = {field.name: field.text for field in self.readings if field.name in self.values}
        to = "all ships" if texts.get("format") == "all ships" else texts.get("to") or texts.get("area")
        lines = [f"from {texts['sender']}" + (f" to {to}" if to else "")] if "sender" in texts else []
        details = [
            f"{field.label.lower()} {field.text}"
            for field in self.readings
            if field.name in texts
            and field.name not in (*_IN_HEADLINE, *_UNSAID, "format", "end")
            and field.text not in ("none", "not given", "test", "distress relay", "distress ack")
        ]
        lines += ["; ".join(details)] if details else []
        if "position" in texts:
            when = f" at {texts['time']}" if self.values.get("time") else ""
            lines.append(f"position {self._position_text() or texts['position']}{when}")
        return lines + [f"problem: {problem}" for problem in self.problems]

    def _coordinate(self, axis: int) -> float | None:
        if not (position := self.values.get("position")):
            return None
        decimals = self.values.get("decimals")
        extra = decimals[axis] / _DECIMALS_A_DEGREE if isinstance(decimals, list) else 0.0
        size = min(abs(position[axis]) + extra, (90, 180)[axis])
        return round(math.copysign(size, position[axis]), 7) + 0.0

    def _position_text(self) -> str | None:
        latitude, longitude = self.latitude, self.longitude
        if latitude is None or longitude is None:
            return None
        parts = []
        for degrees, hemispheres in ((latitude, "NS"), (longitude, "EW")):
            whole, minutes, decimals = split_minutes(degrees)
            fraction = f".{decimals:04}" if self.values.get("decimals") else ""
            parts.append(f"{whole}°{minutes:02}{fraction}'{hemisphere(degrees, hemispheres)}")
        return f"{' '.join(parts)} ({latitude:.5f}, {longitude:.5f})"

    @staticmethod
    def _ending(symbols: Sequence[int], first: int, name: str | None) -> list[Reading]:
        lost = Meaning(None, "lost")
        place = first + len(symbols) - 2
        end = lost if symbols[-2] == LOST else Command(commands.ENDINGS).decode(symbols[-2:-1])
        if LOST in symbols:
            check = lost if symbols[-1] == LOST else Meaning(None, "cannot be checked")
        elif _checks(symbols):
            check = Meaning(None, "right")
        else:
            check = Meaning(
                None, "wrong", f"is {symbols[-1]}, but the symbols give {error_check(symbols[:-1])}"
            )
        return [
            layout.reading(place, name, "End of sequence", symbols[-2:-1], end),
            layout.reading(place + 1, None, "ECC" if name else "Expansion's ECC", symbols[-1:], check),
        ]
