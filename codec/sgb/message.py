"""A second-generation message: 202 bits and 48 of parity.

In hex, two bits go in front. The first marks a self-test.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from ..bch import BchCode
from ..beacon.hex_text import hex_digits
from ..bits import Bits
from ..caching import cached_property
from ..codings import plain_name
from ..countries import country_name
from ..errors import FieldError, MessageError
from ..layout import Reading, Value, all_fields, field_names, read, write
from ..positions import check_position, format_position
from .fields import LAYOUT

DATA_BITS, ALL_BITS = 202, 250
CODE = BchCode(ALL_BITS, 0x1C7EB85DF3C97, 0x11D, 6)
HEX_LENGTHS = (23, 51, 63)
TEST_BIT = 43
# Where each part of the 23-hex ID comes from; its bits 1 and 12 to 14 are fixed.
_ID_PARTS = ((2, 31, 40), (15, 1, 30), (45, 43, 43), (46, 91, 137))
_ID_FRAME = Bits(0, 92).put(1, 1, 1).put(12, 14, 0b101)
_ID_BITS = frozenset(n for _, first, last in _ID_PARTS for n in range(first, last + 1))
_MAIN_AND_FIX = {field.name for field in all_fields(LAYOUT) if field.last <= 158} | {"altitude", "battery"}
_IDENTITY = ("tac", "serial", "mmsi", "call_sign", "registration", "address24", "operator", "operator_serial")


@dataclass(frozen=True)
class SgbMessage:
    """Make one with `compose` or `parse_hex`."""

    bits: Bits
    """All 250, after correction."""
    self_test: bool | None = False
    bch: str | None = "valid"
    """Or "corrected" or "failed"; None when no parity was given."""
    corrected: tuple[int, ...] = ()
    is_id_only: bool = False

    @cached_property
    def readings(self) -> tuple[Reading, ...]:
        fields = list(read(LAYOUT, self.bits, _ID_BITS if self.is_id_only else range(1, DATA_BITS + 1)))
        if self.bch:
            parity = f"{self.bits.get(DATA_BITS + 1, ALL_BITS):048b}"
            fields.append(
                Reading(
                    DATA_BITS + 1,
                    ALL_BITS,
                    None,
                    "BCH",
                    parity,
                    None,
                    self.bch,
                    "is past correction" * (self.bch == "failed") or None,
                )
            )
        return tuple(sorted(fields, key=lambda field: field.first))

    @property
    def values(self) -> Mapping[str, Value]:
        return MappingProxyType({field.name: field.value for field in self.readings if field.name})

    @property
    def hex(self) -> str | None:
        return None if self.is_id_only else f"{bool(self.self_test) << ALL_BITS + 1 | self.bits.value:063X}"

    @property
    def hex_id(self) -> str:
        identity = _ID_FRAME
        for place, first, last in _ID_PARTS:
            identity = identity.put(place, place + last - first, self.bits.get(first, last))
        return identity.hex

    @property
    def protocol(self) -> str:
        return "sgb" if self.is_id_only else f"sgb/{self.values['beacon_type']}"

    @property
    def country(self) -> int:
        return self.bits.get(31, 40)

    @property
    def is_damaged(self) -> bool:
        """It has more errors than can be corrected, so no field can be trusted."""
        return self.bch == "failed"

    @property
    def test_coded(self) -> bool:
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
        return self._position[0] if self._position else None

    @property
    def longitude(self) -> float | None:
        return self._position[1] if self._position else None

    @property
    def is_alert(self) -> bool:
        harmless = (
            self.test_coded
            or self.self_test
            or "cancellation" in self.values
            or self.protocol == "sgb/system"
        )
        return not (harmless or self.is_id_only or self.bch == "failed")

    @property
    def problems(self) -> tuple[str, ...]:
        problems = [
            f"{field.label} (bits {field.first}-{field.last}): {field.problem}"
            for field in self.readings
            if field.problem
        ]
        problems += ["it uses a spare code"] * bool({"spare_id", "spare_data"} & self.values.keys())
        return (
            *problems,
            *["system testing needs test coding"] * ("test_data" in self.values and not self.values["test"]),
        )

    @property
    def headline(self) -> str:
        kinds = {
            "ALERT": self.is_alert,
            "DAMAGED": self.is_damaged,
            "cancellation": "cancellation" in self.values,
            "test-coded": self.test_coded,
            "self-test": self.self_test,
        }
        return ", ".join([*(kind for kind, applies in kinds.items() if applies), f"ID {self.hex_id}"])

    def describe(self) -> list[str]:
        who = [self.protocol, f"country {self.country} {country_name(self.country) or '(not allocated)'}"]
        who += [
            f"{field.label.lower()} {field.text}"
            for field in self.readings
            if field.name in _IDENTITY and field.value is not None
        ]
        lines = [", ".join(who)]
        if not self.is_id_only:
            lines += [
                f"position {format_position(*self._position)}" if self._position else "no position",
                f"hex {self.hex}",
            ]
        lines += [f"corrected bits: {', '.join(map(str, self.corrected))}"] * bool(self.corrected)
        return lines + [f"problem: {problem}" for problem in self.problems]

    def as_dict(self) -> dict[str, object]:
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


def _sealed(data: Bits) -> Bits:
    return Bits(data.value << CODE.parity_bits | CODE.parity(data.value), ALL_BITS)


def corrected_to(received: Bits, word: int | None, self_test: bool) -> SgbMessage:
    """`word` is the code word that the bits were found to be, or None."""
    if word is None:
        return SgbMessage(received, self_test, "failed")
    differences = tuple(received.differences(bits := Bits(word, ALL_BITS)))
    return SgbMessage(bits, self_test, "corrected" if differences else "valid", differences)


def compose(
    *, latitude: float | None = None, longitude: float | None = None, self_test: bool = False, **fields: Value
) -> SgbMessage:
    """Test-coded unless `test` is False. The fields given pick the vessel ID type and the rotating field.

    Raises FieldError.
    """
    check_position(latitude, longitude)
    values = {name: value for name, value in fields.items() if value is not None}
    for name in sorted(values.keys() - field_names(LAYOUT)):
        raise FieldError(name, "a second-generation message has no such field")
    if plain_name(values.get("beacon_type")) == "elt-dt" and values.keys().isdisjoint(
        {"cancellation", "provider", "national_data", "hours_active"}
    ):
        values.setdefault("rotating_field", 1)
    if (
        "mmsi" in values
        and len(str(values["mmsi"])) == 9
        and "country" not in values
        and country_name(mid := int(str(values["mmsi"])[:3]) if str(values["mmsi"]).isdecimal() else 0)
    ):
        values["country"] = mid
    if (
        latitude is not None
        and str(values.get("rotating_field", 0)) in ("0", "1")
        and values.keys() <= _MAIN_AND_FIX
    ):
        values.setdefault("fix", "2d")
    return SgbMessage(
        _sealed(write(LAYOUT, values | {"latitude": latitude, "longitude": longitude}, Bits(0, DATA_BITS))),
        self_test,
    )


def accepted_fields() -> dict[str, str]:
    texts: dict[str, dict[str, None]] = {}
    for field in all_fields(LAYOUT):
        if field.name:
            texts.setdefault(field.name, {})[field.coding.accepted(field.width)] = None
    return {name: "; ".join(choices) for name, choices in texts.items()}


def sent_bits(text: str) -> tuple[Bits, bool]:
    """The 250 bits that hex stands for, errors included, and whether it is a self-test."""
    digits = hex_digits(text)
    if len(digits) not in HEX_LENGTHS:
        raise MessageError(f"{len(digits)} hex digits: a second-generation ID has 23, and a message 51 or 63")
    given = Bits.from_hex(digits)
    if len(digits) == 23:
        if (given.get(1, 1), given.get(12, 14)) != (1, 0b101):
            raise MessageError(
                "this is no second-generation ID: its bit 1 must be 1, and bits 12 to 14 must be 101"
            )
        data = compose().bits.resized(DATA_BITS)
        for place, first, last in _ID_PARTS:
            data = data.put(first, last, given.get(place, place + last - first))
        return _sealed(data), False
    body = Bits(given.get(3, given.length), given.length - 2)
    if len(digits) == 63 and CODE.remainder(body.value) and not CODE.remainder(given.get(1, ALL_BITS)):
        # One other program pads at the end.
        return Bits(given.get(1, ALL_BITS), ALL_BITS), False
    return body if len(digits) == 63 else _sealed(body), bool(given.get(1, 1))


def parse_hex(text: str) -> SgbMessage:
    """Read 23, 51 or 63 hex digits, and correct the last. Raises MessageError."""
    (bits, self_test), length = sent_bits(text), len(hex_digits(text))
    if length == 63:
        return corrected_to(bits, CODE.correct(bits.value), self_test)
    return SgbMessage(bits, None if length == 23 else self_test, None, is_id_only=length == 23)
