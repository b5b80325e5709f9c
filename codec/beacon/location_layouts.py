"""The standard, national, RLS and ELT(DT) location protocols: bit 26 is 0."""

from collections.abc import Iterator

from ..baudot import Baudot
from ..codings import Digits, Hex, Named, Number, fixed, selector
from ..layout import Field, Layout, OneOf
from .common_fields import COUNTRY, LONG, SHORT, position_source, serial, tac
from .location import coarse_fields, offset_fields


def _code(pattern: str, text: str) -> Field:
    return selector(37, pattern, "Protocol", text)


def _mmsi(first: int) -> Field:
    return Field(first, first + 19, "mmsi6", "MMSI, last six digits", Digits(highest=999_999))


def _address(first: int) -> Field:
    return Field(first, first + 23, "address24", "Aircraft address", Hex())


def _operator(first: int, name: str = "operator") -> Field:
    return Field(first, first + 14, name, "Aircraft operator", Baudot(character_bits=5))


def _homer(bit: int) -> Field:
    return Field(bit, bit, "homer", "Homing device", Named({0: "none", 1: "121.5"}, 1))


def _standard(pattern: str, text: str, *identity: Field, homer: Field | None = None) -> Layout:
    return (
        _code(pattern, f"standard location, {text}"),
        *identity,
        *coarse_fields(65, 10, step_arcmin=15),
        fixed(107, "1101"),
        position_source(111),
        homer or _homer(112),
        *offset_fields(113, 10, most_arcmin=30),
    )


_NATIONAL_POSITION = (
    *coarse_fields(59, 13, step_arcmin=2, minute_bits=5),
    fixed(107, "110"),
    OneOf(
        (
            selector(110, "1", "Bits 113 to 126", "offsets"),
            position_source(111),
            _homer(112),
            *offset_fields(113, 7, most_arcmin=3),
        ),
        (
            selector(110, "0", "Bits 113 to 126", "national use"),
            position_source(111),
            _homer(112),
            Field(113, 126, "national_data", "National use", Hex()),
        ),
    ),
)


def _national(pattern: str, text: str) -> Layout:
    national = Field(127, 132, "national_extra", "National use", Hex())
    return (_code(pattern, f"national location, {text}"), serial(41, 58), *_NATIONAL_POSITION, national)


def _rls_by_serial(pattern: str, kind: str, tac_base: int) -> Layout:
    # Certificate numbers from 960 would start with 1111, which marks the MMSI form.
    number = Number(highest=959, base=tac_base, default=1 if tac_base else 949)
    return (selector(41, pattern, "Beacon type", kind, "beacon_type", kind), tac(43, number), serial(53, 66))


_RLS_BY_MMSI = (
    Field(41, 42, "beacon_type", "Beacon type", Named({0: "epirb-1", 1: "epirb-2", 2: "plb", 3: "test"}, 3)),
    selector(43, "1111", "Identity", "MMSI"),
    _mmsi(47),
)
_RLS_CODE = _code("1101", "return link service")
_RLS = (
    _RLS_CODE,
    OneOf(
        _RLS_BY_MMSI,
        _rls_by_serial("11", "test", 0),
        _rls_by_serial("01", "epirb", 1000),
        _rls_by_serial("00", "elt", 2000),
        _rls_by_serial("10", "plb", 3000),
    ),
    *coarse_fields(67, 9, step_arcmin=30),
    position_source(107),
    _homer(108),
    Field(
        109, 110, "replies_accepted", "Replies accepted", Named({2: "automatic", 1: "manual", 3: "both"}, 2)
    ),
    Field(
        111,
        112,
        "replies_received",
        "Replies received",
        Named({0: "none", 2: "automatic", 1: "manual", 3: "both"}),
    ),
    Field(
        113, 114, "rls_provider", "Return link provider", Named({1: "galileo", 2: "glonass", 3: "beidou"}, 1)
    ),
    *offset_fields(115, 9, most_arcmin=15),
)
_RLS_2015 = (
    _RLS_CODE,
    Field(41, 42, "beacon_type", "Beacon type", Named({0: "elt", 1: "epirb", 2: "plb", 3: "test"}, 3)),
    serial(43, 58),
    *_NATIONAL_POSITION,
    Field(
        127, 128, "replies_accepted", "Replies accepted", Named({2: "automatic", 1: "manual", 3: "both"}, 3)
    ),
    Field(129, 132, "return_link_data", "Return link data", Hex()),
)

ALTITUDE_TOPS_M = (400, 800, 1200, 1600, 2200, 2800, 3400, 4000, 4800, 5600, 6600, 7600, 8800, 10000)
ALTITUDE_BANDS = (*(f"up-to-{top}m" for top in ALTITUDE_TOPS_M), "above-10000m", "unknown")

ELT_DT_ROTATING = OneOf(
    (
        selector(113, "00000", "Rotating field", "aircraft operator"),
        _operator(118, "rotating_operator"),
    ),
    (selector(113, "00", "Rotating field", "spare type"), Field(115, 132, "spare_data", "Spare", Hex())),
    (
        Field(113, 114, "fix_age", "Age of the fix", Named({3: "up-to-2s", 2: "up-to-60s", 1: "older"}, 1)),
        *offset_fields(115, 9, most_arcmin=15),
    ),
)
_ELT_DT_ALERT = (
    *coarse_fields(67, 9, step_arcmin=30),
    Field(107, 108, "activation", "Activation", Named({0: "manual", 1: "automatic", 2: "external"})),
    Field(109, 112, "altitude", "Altitude", Named(dict(enumerate(ALTITUDE_BANDS)), 15)),
    ELT_DT_ROTATING,
)
_ELT_DT_CANCELLATION = (
    selector(67, "1111110101111111010", "Cancellation", "the alert is cancelled", "cancellation", True),
    fixed(107, "00111100011110000011110000"),
)


def _operator_test_coding(bit: str, name: str) -> Layout:
    """Test coding fills bits 43 to 66 in every identity type. Here they then spell no letters."""
    text = "operator and serial number, test coding"
    return (selector(41, "01" + bit * 24, "Identity", text, "operator_test_coding", name),)


_ELT_DT = (
    _code("1001", "ELT for distress tracking"),
    OneOf(
        (selector(41, "00", "Identity", "aircraft address"), _address(43)),
        _operator_test_coding("0", "zeros"),
        _operator_test_coding("1", "ones"),
        (selector(41, "01", "Identity", "operator and serial number"), _operator(43), serial(58, 66)),
        (selector(41, "10", "Identity", "certificate and serial number"), tac(43), serial(53, 66)),
        (selector(41, "11", "Identity", "reserved"), Field(43, 66, "reserved_data", "Reserved", Hex())),
    ),
    OneOf(_ELT_DT_CANCELLATION, _ELT_DT_ALERT),
)

_TAC_AND_SERIAL = (tac(41), serial(51, 64))
_NO_HOMER = Field(112, 112, "homer", "Homing device", Named({0: "none"}))
_SPARE = (Field(41, 85, "spare_data", "Spare", Hex()), Field(107, 132, "tail_data", "Spare", Hex()))

_PROTOCOLS: tuple[tuple[str, Layout], ...] = (
    ("standard/test", _standard("1110", "test", Field(41, 64, "test_data", "Test data", Hex()))),
    (
        "standard/epirb-mmsi",
        _standard(
            "0010", "EPIRB by MMSI", _mmsi(41), Field(61, 64, "beacon_number", "Beacon number", Number())
        ),
    ),
    ("standard/epirb-serial", _standard("0110", "EPIRB by serial number", *_TAC_AND_SERIAL)),
    ("standard/plb-serial", _standard("0111", "PLB by serial number", *_TAC_AND_SERIAL)),
    ("standard/elt-serial", _standard("0100", "ELT by serial number", *_TAC_AND_SERIAL)),
    ("standard/elt-24bit", _standard("0011", "ELT by aircraft address", _address(41))),
    ("standard/elt-operator", _standard("0101", "ELT by operator", _operator(41), serial(56, 64))),
    (
        "standard/ship-security",
        _standard("1100", "ship security", _mmsi(41), fixed(61, "0000"), homer=_NO_HOMER),
    ),
    ("national/test", _national("1111", "test")),
    ("national/epirb", _national("1010", "EPIRB")),
    ("national/plb", _national("1011", "PLB")),
    ("national/elt", _national("1000", "ELT")),
    ("rls", _RLS),
    ("elt-dt", _ELT_DT),
    ("spare", (_code("0000", "spare"), *_SPARE)),
    ("spare", (_code("0001", "spare"), *_SPARE)),
)


def location_layouts(rls_of_2015: bool) -> Iterator[tuple[str, Layout]]:
    """Each protocol's name and layout; long messages first, as the short ones are withdrawn."""
    head = (selector(26, "0", "Protocol flag", "location protocol"), COUNTRY)
    for name, body in _PROTOCOLS:
        for length in (LONG, SHORT):
            yield name, (length, *head, *(_RLS_2015 if name == "rls" and rls_of_2015 else body))
