"""A second-generation message: 202 bits and 48 of parity."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from ..bch import BchCode
from ..bits import Bits
from ..caching import cached_property
from ..countries import country_name
from ..layout import Reading, Value, read
from ..positions import format_position
from .fields import LAYOUT
from .rules import breaches

DATA_BITS, ALL_BITS = 202, 250
CODE = BchCode(ALL_BITS, 0x1C7EB85DF3C97, 0x11D, 6)
TEST_BIT = 43
# Where each part of the 23-hex ID comes from; its bits 1 and 12 to 14 are fixed.
ID_PARTS = ((2, 31, 40), (15, 1, 30), (45, 43, 43), (46, 91, 137))
_ID_FRAME = Bits(0, 92).put(1, 1, 1).put(12, 14, 0b101)
_ID_BIT_ORDER = tuple(n for _, first, last in ID_PARTS for n in range(first, last + 1))
SHORT_ID_DIGITS = 15
_ID_BITS = frozenset(_ID_BIT_ORDER)
# Four bits of an ID are fixed. The short one ends 12 bits into the vessel ID.
_SHORT_ID_BITS = frozenset(_ID_BIT_ORDER[: 4 * SHORT_ID_DIGITS - 4])
_IDENTITY = ("tac", "serial", "mmsi", "call_sign", "registration", "address24", "operator", "operator_serial")


@dataclass(frozen=True)
class SgbMessage:
    """A second-generation message or ID. Make one with `compose` or `parse_hex`."""

    bits: Bits
    """All 250 bits from bit 1, after correction: 202 of data and 48 of parity."""
    self_test: bool | None = False
    """Whether it is sent with the self-test's spreading codes; None for an ID alone."""
    bch: str | None = "valid"
    """The check's outcome: "valid", "corrected" or "failed"; None when no parity was given."""
    corrected: tuple[int, ...] = ()
    """The numbers of the bits that were corrected."""
    is_id_only: bool = False
    """Whether this is an ID and not a whole message."""
    is_short_id: bool = False
    """Whether it is an ID of which only the first 15 digits are known."""

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        """Every field with its bit range and meaning, in order of transmission."""
        fields = list(read(LAYOUT, self.bits, self._known))
        if self.bch:
            parity = f"{self.bits.get(DATA_BITS + 1, ALL_BITS):048b}"
            problem = "is past correction" if self.is_damaged else None
            fields.append(Reading(DATA_BITS + 1, ALL_BITS, None, "BCH", parity, None, self.bch, problem))
        return tuple(sorted(fields, key=lambda field: field.first))

    @property
    def _known(self) -> Container[int]:
        if self.is_short_id:
            return _SHORT_ID_BITS
        return _ID_BITS if self.is_id_only else range(1, DATA_BITS + 1)

    @property
    def values(self) -> Mapping[str, Value]:
        """Every named field, under the name that `compose` takes."""
        return MappingProxyType({field.name: field.value for field in self.readings if field.name})

    @property
    def hex(self) -> str | None:
        """63 digits, or None for an ID alone. Two bits go in front, of which the first marks a self-test."""
        if self.is_id_only:
            return None
        mark = 1 << (ALL_BITS + 1) if self.self_test else 0
        return f"{mark | self.bits.value:063X}"

    @property
    def hex_id(self) -> str:
        """The beacon's 23-hex ID, or its first 15 digits where no more are known."""
        identity = _ID_FRAME
        for place, first, last in ID_PARTS:
            identity = identity.put(place, place + last - first, self.bits.get(first, last))
        return identity.hex[:SHORT_ID_DIGITS] if self.is_short_id else identity.hex

    @property
    def protocol(self) -> str:
        """The type of beacon after "sgb/", as in "sgb/epirb"; just "sgb" for an ID alone."""
        return "sgb" if self.is_id_only else f"sgb/{self.values['beacon_type']}"

    @property
    def country(self) -> int:
        """The country's three Maritime Identification Digits."""
        return self.bits.get(31, 40)

    @property
    def is_damaged(self) -> bool:
        """Whether it has more errors than can be corrected, so that no field can be trusted."""
        return self.bch == "failed"

    @property
    def test_coded(self) -> bool:
        """Whether the ground segment takes this for a test."""
        return self.bch != "failed" and bool(self.bits.get(TEST_BIT, TEST_BIT))

    @property
    def _position(self) -> tuple[float, float] | None:
        north, east = self.values.get("latitude"), self.values.get("longitude")
        return (
            (north, east)
            if isinstance(north, float) and isinstance(east, float) and self.bch != "failed"
            else None
        )

    @property
    def latitude(self) -> float | None:
        """Degrees north, or None without a position."""
        return self._position[0] if self._position else None

    @property
    def longitude(self) -> float | None:
        """Degrees east, or None without a position."""
        return self._position[1] if self._position else None

    @property
    def is_alert(self) -> bool:
        """Whether this would start a search."""
        harmless = (
            self.test_coded
            or self.self_test
            or "cancellation" in self.values
            or self.protocol == "sgb/system"
        )
        return not (harmless or self.is_id_only or self.bch == "failed")

    @property
    def problems(self) -> tuple[str, ...]:
        """What breaks the standard: a failed check, fields out of range, spare codes, combinations."""
        problems = [
            f"{field.label} (bits {field.first}-{field.last}): {field.problem}"
            for field in self.readings
            if field.problem
        ]
        if not self.is_damaged:
            problems += [breach.text for breach in breaches(self.readings, bool(self.self_test))]
        return tuple(problems)

    @property
    def headline(self) -> str:
        """One line for people: what kind of message it is, and the ID."""
        kinds = {
            "ALERT": self.is_alert,
            "DAMAGED": self.is_damaged,
            "cancellation": "cancellation" in self.values,
            "test-coded": self.test_coded,
            "self-test": self.self_test,
        }
        return ", ".join([*(kind for kind, applies in kinds.items() if applies), f"ID {self.hex_id}"])

    def describe(self) -> list[str]:
        """A few lines for people, to follow the headline."""
        who = [self.protocol, f"country {self.country} {country_name(self.country) or '(not allocated)'}"]
        who += [
            f"{field.label.lower()} {field.text}"
            for field in self.readings
            if field.name in _IDENTITY and field.value is not None
        ]
        lines = [", ".join(who)]
        if self.is_short_id:
            lines.append("the first 15 of the ID's 23 digits, without the whole vessel ID")
        if not self.is_id_only:
            lines += [
                f"position {format_position(*self._position)}" if self._position else "no position",
                f"hex {self.hex}",
            ]
        if self.corrected:
            lines.append(f"corrected bits: {', '.join(map(str, self.corrected))}")
        return lines + [f"problem: {problem}" for problem in self.problems]

    def as_dict(self) -> dict[str, object]:
        """The message's fields in `--json` output."""
        return {
            "hex": self.hex,
            "hex_id": self.hex_id,
            "protocol": self.protocol,
            "country": self.country,
            "country_name": country_name(self.country),
            "mmsi": self.values.get("mmsi"),
            "latitude": self.latitude,
            "longitude": self.longitude,
            "self_test": self.self_test,
            "test_coded": self.test_coded,
            "bch": self.bch,
            "corrected_bits": len(self.corrected),
            "corrected_bit_numbers": list(self.corrected),
            "fields": dict(self.values),
            "problems": list(self.problems),
        }


def sealed(data: Bits) -> Bits:
    """The 202 bits and their parity."""
    return Bits(data.value << CODE.parity_bits | CODE.parity(data.value), ALL_BITS)


def corrected_to(received: Bits, word: int | None, self_test: bool) -> SgbMessage:
    """`word` is the code word that the bits were found to be, or None."""
    if word is None:
        return SgbMessage(received, self_test, "failed")
    differences = tuple(received.differences(bits := Bits(word, ALL_BITS)))
    return SgbMessage(bits, self_test, "corrected" if differences else "valid", differences)
