"""The user and user-location protocols: bit 26 is 1."""

from collections.abc import Iterator

from ..baudot import Baudot, BaudotDigits, RadioCallSign
from ..codings import Flag, Hex, Named, Number, fixed, selector
from ..layout import Field, Layout, OneOf
from .common_fields import COUNTRY, LONG, SHORT, position_source, serial, tac
from .location import coarse_fields

_HOMER = Field(84, 85, "homer", "Homing device", Named({0: "none", 1: "121.5", 2: "sart", 3: "other"}, 1))
_SHIP_END = (Field(76, 81, "beacon_number", "Beacon number", Baudot(default="0")), fixed(82, "00"), _HOMER)
_SERIAL = (serial(44, 63), Field(64, 73, "national_data", "National use", Hex()))

_EMERGENCIES = (
    "unspecified",
    "fire",
    "flooding",
    "collision",
    "grounding",
    "listing",
    "sinking",
    "adrift",
    "abandoning-ship",
)


def _short_tail(*emergency: Field) -> Layout:
    activation = Field(108, 108, "activation", "Activation", Named({0: "manual", 1: "manual-or-automatic"}))
    unused = Field(109, 112, "national_tail", "National use", Hex())
    return (
        OneOf(
            (selector(107, "0", "Emergency code", "not given"), activation, unused),
            (selector(107, "1", "Emergency code", "given"), activation, *emergency),
        ),
    )


_SHIP_TAIL = _short_tail(Field(109, 112, "emergency", "Emergency", Named(dict(enumerate(_EMERGENCIES)))))
_OTHER_TAIL = _short_tail(
    Field(109, 109, "fire", "Fire", Flag()),
    Field(110, 110, "medical_help", "Medical help needed", Flag()),
    Field(111, 111, "disabled", "Disabled", Flag()),
    fixed(112, "0"),
)
_POSITION = (position_source(107), *coarse_fields(108, 12, step_arcmin=4, minute_bits=4))
_POSITION_1993 = (
    OneOf(
        (
            selector(113, "00", "Content", "position"),
            *coarse_fields(115, 14, step_arcmin=1, minute_bits=6, flag_last=True),
        ),
        (Field(113, 114, None, "Content", Named({})), Field(115, 143, None, "Spare", Hex())),
    ),
)


def _code(pattern: str, text: str) -> Field:
    return selector(37, pattern, "Protocol", text)


def _serial_protocol(pattern: str, text: str, *identity: Field) -> Layout:
    national = Field(74, 83, "national_extra", "National use", Hex())
    return (
        _code("011", "serial"),
        selector(40, pattern, "Beacon type", text),
        OneOf(
            (selector(43, "0", "Certificate number", "not given"), *identity, national),
            (selector(43, "1", "Certificate number", "given"), *identity, tac(74)),
        ),
        _HOMER,
    )


# Name, bits 37 to 85, and bits 107 to 112 of the short message.
_WITH_POSITION: tuple[tuple[str, Layout, Layout], ...] = (
    ("test-user", (_code("111", "test"), Field(40, 85, "test_data", "Test data", Hex())), _OTHER_TAIL),
    (
        "maritime",
        (
            _code("010", "maritime"),
            OneOf(
                (Field(40, 75, "mmsi6", "MMSI, last six digits", BaudotDigits()),),
                (Field(40, 75, "call_sign", "Call sign", Baudot()),),
            ),
            *_SHIP_END,
        ),
        _SHIP_TAIL,
    ),
    (
        "radio-call-sign",
        (
            _code("110", "radio call sign"),
            Field(40, 75, "call_sign", "Call sign", RadioCallSign()),
            *_SHIP_END,
        ),
        _SHIP_TAIL,
    ),
    (
        "aviation",
        (
            _code("001", "aviation"),
            Field(40, 81, "registration", "Aircraft registration", Baudot()),
            Field(82, 83, "elt_number", "ELT number", Number()),
            _HOMER,
        ),
        _OTHER_TAIL,
    ),
    ("serial-elt", _serial_protocol("000", "ELT", *_SERIAL), _OTHER_TAIL),
    ("serial-epirb-float-free", _serial_protocol("010", "float-free EPIRB", *_SERIAL), _SHIP_TAIL),
    ("serial-epirb-non-float-free", _serial_protocol("100", "EPIRB, not float-free", *_SERIAL), _SHIP_TAIL),
    ("serial-plb", _serial_protocol("110", "PLB", *_SERIAL), _OTHER_TAIL),
    (
        "serial-elt-24bit",
        _serial_protocol(
            "011",
            "ELT, by aircraft address",
            Field(44, 67, "address24", "Aircraft address", Hex()),
            Field(68, 73, "elt_number", "ELT number", Number()),
        ),
        _OTHER_TAIL,
    ),
    (
        "serial-elt-operator",
        _serial_protocol(
            "001",
            "ELT, by operator",
            Field(44, 61, "operator", "Aircraft operator", Baudot()),
            serial(62, 73),
        ),
        _OTHER_TAIL,
    ),
    ("serial-spare", _serial_protocol("101", "spare", *_SERIAL), _OTHER_TAIL),
    ("serial-spare", _serial_protocol("111", "spare", *_SERIAL), _OTHER_TAIL),
    (
        "reserved-sgb",
        (_code("101", "reserved for second-generation IDs"), Field(40, 85, "spare_data", "Spare", Hex())),
        _OTHER_TAIL,
    ),
)

# Name, bits 37 to 85, and the last bit of free data in the long message.
_WITHOUT_POSITION: tuple[tuple[str, Layout, int], ...] = (
    ("national-user", (_code("100", "national"), Field(40, 85, "national_data", "National use", Hex())), 132),
    ("orbitography", (_code("000", "orbitography"), Field(40, 85, "system_data", "System data", Hex())), 144),
)


def user_layouts(of_1993: bool) -> Iterator[tuple[str, Layout]]:
    """Each protocol's name and layout; short messages first."""
    head = (selector(26, "1", "Protocol flag", "user protocol"), COUNTRY)
    for name, identity, tail in _WITH_POSITION:
        yield f"user/{name}", (SHORT, *head, *identity, *tail)
        long_tail = (*tail, *_POSITION_1993) if of_1993 else _POSITION
        yield f"user-location/{name}", (LONG, *head, *identity, *long_tail)
    for name, identity, last in _WITHOUT_POSITION:
        yield f"user/{name}", (SHORT, *head, *identity, Field(107, 112, "tail_data", "Free data", Hex()))
        yield f"user/{name}", (LONG, *head, *identity, Field(107, last, "tail_data", "Free data", Hex()))
