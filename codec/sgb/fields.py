"""The 202 bits of a message: the main field, and one rotating field."""

from dataclasses import dataclass

from ..baudot import Baudot
from ..beacon.common_fields import Country
from ..codings import Flag, Hex, Named, Number, fixed, selector, whole_number
from ..layout import Coding, Field, Layout, Meaning, OneOf, Value
from ..positions import format_angle

_FRACTION = 32_768

# The types of rotating field (bits 155 to 158) and of vessel ID (bits 91 to 93) that rules speak of.
GENERAL_FIELD, ELT_DT_FIELD, RLS_FIELD, TWO_WAY_FIELD = 0, 1, 2, 4
RETURN_LINK_FIELDS = (RLS_FIELD, TWO_WAY_FIELD)
NO_VESSEL_ID, SPARE_VESSEL_ID, SYSTEM_TEST_VESSEL_ID = 0, 6, 7


@dataclass(frozen=True)
class Coordinate(Coding):
    """A hemisphere flag, whole degrees, and a fraction in 1/32768."""

    most: int
    hemispheres: str
    no_fix: int

    def accepted(self, width: int) -> str:
        return f"-{self.most} to {self.most} degrees"

    def encode(self, value: Value, width: int) -> int:
        if value is None:
            return self.no_fix
        return (float(value) < 0) << width - 1 | int(abs(float(value)) * _FRACTION + 0.5)

    def decode(self, raw: int, width: int) -> Meaning:
        flag, size = divmod(raw, 1 << width - 1)
        if size == self.no_fix:
            return Meaning(None, "the beacon cannot find its position" if flag else "no fix")
        degrees = size / _FRACTION * (-1 if flag else 1) + 0.0
        if abs(degrees) > self.most:
            return Meaning(None, f"{degrees:.5f}", f"{degrees:.5f} is off the globe")
        return Meaning(round(degrees, 6), f"{format_angle(degrees, self.hemispheres)} ({degrees:.5f})")


@dataclass(frozen=True)
class Optional(Coding):
    """A number with one code for "not known". The value is the bits times `step`, plus `base`."""

    unknown: int
    highest: int
    unit: str = ""
    step: int = 1
    base: int = 0
    digits: int = 0

    def accepted(self, width: int) -> str:
        return f"{self.base} to {self.highest}{self.unit}"

    def encode(self, value: Value, width: int) -> int:
        if value is None:
            return self.unknown
        if not self.base <= (number := whole_number(value)) <= self.highest:
            raise ValueError(f"{number} is outside {self.accepted(width)}")
        return round((number - self.base) / self.step)

    def decode(self, raw: int, width: int) -> Meaning:
        if raw == self.unknown:
            return Meaning(None, "not given")
        number = raw * self.step + self.base
        problem = f"{number} is outside {self.accepted(width)}" if number > self.highest else None
        text = f"{number:0{self.digits}}"
        return Meaning(text if self.digits else number, text + self.unit, problem)


class OptionalLetters(Baudot):
    """All zeros for none."""

    def encode(self, value: Value, width: int) -> int:
        return 0 if value is None else super().encode(value, width)

    def decode(self, raw: int, width: int) -> Meaning:
        return super().decode(raw, width) if raw else Meaning(None, "not given")


def _vessel(code: int, text: str, *fields: Field) -> Layout:
    return selector(91, f"{code:03b}", "Vessel ID type", text, "vessel_id_type", code), *fields


def _rotating(code: int, text: str, *fields: Field, spare: str = "1") -> Layout:
    return (
        fixed(141, spare * 14),
        selector(155, f"{code:04b}", "Rotating field", text, "rotating_field", code),
        *fields,
    )


def _named(
    first: int, last: int, name: str, label: str, names: dict[int, str] | tuple[str, ...], default: int = 0
) -> Field:
    return Field(
        first, last, name, label, Named(names if isinstance(names, dict) else dict(enumerate(names)), default)
    )


def _flag(bit: int, name: str, label: str, default: bool = False) -> Field:
    return Field(bit, bit, name, label, Flag(default))


def _spare(first: int, last: int, name: str, label: str) -> Field:
    return Field(first, last, name, label, Hex())


_DILUTIONS = (*(f"up-to-{n}" for n in (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 50)), "over-50", "unknown")
_FIXES = ("none", "2d", "3d")
_PROVIDERS = {1: "galileo", 2: "glonass", 3: "beidou"}
HOURS_ACTIVE = Field(159, 164, "hours_active", "Hours since activation", Number())
_ALTITUDE = Field(176, 185, "altitude", "Altitude", Optional(1023, 15_952, " m", 16, -400))

VESSEL_IDS = OneOf(
    _vessel(0, "none", _spare(94, 137, "national_id", "National use")),
    _vessel(
        1,
        "MMSI",
        Field(94, 123, "mmsi", "MMSI", Optional(111_111, 999_999_999, digits=9)),
        Field(124, 137, "ais_last4", "End of the AIS identity", Optional(10_922, 9999)),
    ),
    _vessel(
        2,
        "call sign",
        Field(94, 135, "call_sign", "Call sign", Baudot(pad_right=True, default="")),
        fixed(136, "00"),
    ),
    _vessel(
        3,
        "registration",
        Field(94, 135, "registration", "Registration", Baudot(default="")),
        fixed(136, "00"),
    ),
    _vessel(
        4,
        "aircraft address",
        Field(94, 117, "address24", "Aircraft address", Hex()),
        Field(118, 132, "operator", "Operator", OptionalLetters(5)),
        fixed(133, "0" * 5),
    ),
    _vessel(
        5,
        "operator and serial",
        Field(94, 108, "operator", "Operator", Baudot(5, default="ZGA")),
        Field(109, 120, "operator_serial", "Operator's serial number", Number()),
        fixed(121, "1" * 17),
    ),
    _vessel(7, "system testing", _spare(94, 137, "test_data", "Test data")),
    _vessel(6, "spare", _spare(94, 137, "spare_id", "Spare")),
)

ROTATING_FIELDS = OneOf(
    _rotating(
        0,
        "general",
        HOURS_ACTIVE,
        Field(165, 175, "fix_age", "Age of the fix", Optional(2047, 2046, " min")),
        _ALTITUDE,
        _named(186, 189, "hdop", "HDOP", _DILUTIONS, 15),
        _named(190, 193, "vdop", "VDOP", _DILUTIONS, 15),
        _named(194, 195, "activation", "Activation", ("manual", "automatic", "external")),
        _named(
            196,
            198,
            "battery",
            "Battery, %",
            {**{n: f"up-to-{top}" for n, top in enumerate((5, 10, 25, 50, 75, 100))}, 7: "unknown"},
            7,
        ),
        _named(199, 200, "fix", "Fix", _FIXES),
        fixed(201, "00"),
    ),
    _rotating(
        1,
        "ELT(DT)",
        Field(159, 175, "fix_second", "UTC second of the fix", Optional(0x1FFFF, 86_400)),
        _ALTITUDE,
        _named(186, 189, "trigger", "Trigger", {1: "crew", 4: "impact", 8: "avionics"}, 1),
        _named(190, 191, "fix", "Fix", _FIXES),
        _named(192, 193, "battery", "Battery, %", ("up-to-33", "up-to-66", "over-66", "unknown"), 3),
        fixed(194, "0" * 9),
    ),
    _rotating(
        2,
        "return link",
        fixed(159, "00"),
        _flag(161, "accepts_type_1", "Accepts automatic replies", True),
        _flag(162, "accepts_type_2", "Accepts manual replies"),
        fixed(163, "0000"),
        _named(167, 169, "provider", "Provider", _PROVIDERS, 1),
        _flag(170, "received_type_1", "Has had an automatic reply"),
        _flag(171, "received_type_2", "Has had a manual reply"),
        _spare(172, 191, "reply_echo", "Echo of the reply"),
        fixed(192, "0" * 11),
    ),
    _rotating(3, "national", _spare(159, 202, "national_data", "National data")),
    _rotating(
        4,
        "two-way",
        _named(159, 161, "provider", "Provider", _PROVIDERS, 1),
        Field(162, 166, "question_set", "Version of the questions", Number()),
        _flag(167, "acknowledged", "Has had an acknowledgement"),
        fixed(168, "00"),
        *(
            field
            for n, first in enumerate((170, 181, 192), 1)
            for field in (
                Field(first, first + 6, f"question_{n}", f"Question {n}", Number()),
                Field(first + 7, first + 10, f"answer_{n}", f"Answer {n}", Number()),
            )
        ),
    ),
    _rotating(
        15,
        "cancellation",
        fixed(159, "1" * 42),
        _named(201, 202, "cancellation", "Cancelled", {2: "manual", 1: "external"}, 2),
        spare="0",
    ),
    *(_rotating(code, "spare", _spare(159, 202, "spare_data", "Spare")) for code in range(5, 15)),
)

LAYOUT: Layout = (
    Field(1, 16, "tac", "Type approval certificate", Number(default=9999)),
    Field(17, 30, "serial", "Serial number", Number()),
    Field(31, 40, "country", "Country", Country(highest=999, default=201)),
    _flag(41, "homer", "Homer working"),
    _flag(42, "rls", "Return link enabled"),
    _flag(43, "test", "Test coding", True),
    Field(44, 66, "latitude", "Latitude", Coordinate(90, "NS", 0b1111111_000001111100000)),
    Field(67, 90, "longitude", "Longitude", Coordinate(180, "EW", 0b11111111_111110000011111)),
    VESSEL_IDS,
    _named(
        138, 140, "beacon_type", "Beacon type", {0: "elt", 1: "epirb", 2: "plb", 3: "elt-dt", 7: "system"}, 1
    ),
    ROTATING_FIELDS,
)
