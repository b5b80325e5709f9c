"""Numbers with units, as people type them. Options, sheets and the bench file are all read here."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from .errors import QuantityError

Conversion = Callable[[Decimal], float]

# Chosen: longer than any quantity, and it bounds the time that the patterns take.
_MOST_CHARACTERS = 100
# What word processors and other keyboards put for a minus, a micro sign, a degree and an apostrophe.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\u00b5\u03bc", "u")
    | dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u2018\u2019\u2032\u00b4", "'")
    | {chr(0xFF00 + code): chr(0x20 + code) for code in range(1, 0x5F)}  # East Asian full-width forms
    | dict.fromkeys("\u201c\u201d\u2033", '"')
)
_QUANTITY = re.compile(r"'?([+-]? ?[\d.,' ]*\d[.,]?(?:e[+-]?\d{1,2})?) ?(\D.*)?", re.ASCII)
_NUMBER = re.compile(
    r"(?P<sign>[+-]?) ?"
    r"(?P<whole>\d{0,30}|[1-9]\d{0,2}(?P<group>[.,' ])\d{3}(?:(?P=group)\d{3})*)"
    r"(?:(?P<mark>[.,])(?P<fraction>\d{0,30}|(?:\d{3} )+\d{1,3}))?"
    r"(?P<exponent>e[+-]?\d\d?)?",
    re.ASCII,
)
_GROUPED_OR_DECIMAL = re.compile(r"[+-]? ?[1-9]\d{0,2}[.,]\d{3}")
# Stands for a reading of 0, which has no logarithm.
_LEAST_SIZE = 1e-15


@dataclass(frozen=True)
class Dimension:
    """A kind of quantity. `units` has each spelling as `plain_unit` gives it; "" is a bare number."""

    example: str
    units: Mapping[str, Conversion]
    sizes: tuple[float, float] = (0.0, math.inf)
    """The least and most that anybody can mean. It settles whether 1,250 is over a thousand."""
    is_tolerance: bool = False
    """It may be written with ±."""


@dataclass(frozen=True)
class Written:
    """A quantity before its unit is applied."""

    text: str
    number: Decimal
    unit: str
    mark: str = ""
    """The point or comma that was taken to start its decimals."""
    may_be_grouped: bool = False
    """That mark may as well group thousands."""

    def value(self, dimension: Dimension, unit: str | None = None) -> float:
        """`unit` serves where the text names none."""
        return dimension.units[self.unit or unit or ""](self.number)

    def sensible_values(self, dimension: Dimension, unit: str | None = None) -> list[float]:
        """Of its readings with decimals and with thousands, those that anybody can mean."""
        numbers = [self.number, 1000 * self.number] if self.may_be_grouped else [self.number]
        values = map(dimension.units[self.unit or unit or ""], numbers)
        return [value for value in values if dimension.sizes[0] <= abs(value) <= dimension.sizes[1]]


def plain_text(text: str) -> str:
    """In lower case, with single spaces and one form of each sign."""
    return " ".join(text.lower().translate(_PLAIN).split())


def plain_unit(unit: str) -> str:
    return plain_text(unit).replace(" ", "")


def read_written(text: str) -> Written | None:
    """None unless `text` is a number, with or without something after it."""
    whole_text = _QUANTITY.fullmatch(plain_text(text[: _MOST_CHARACTERS + 1]).replace("_", ""))
    if not whole_text or len(text) > _MOST_CHARACTERS:
        return None
    match = _NUMBER.fullmatch(whole_text[1])
    if not match or (match["mark"] and match["mark"] == match["group"]):
        return None
    whole, fraction = (re.sub(r"\D", "", match[part] or "") for part in ("whole", "fraction"))
    number = Decimal(f"{match['sign']}{whole}.{fraction}{match['exponent'] or ''}")
    may_be_grouped = bool(_GROUPED_OR_DECIMAL.fullmatch(whole_text[1]))
    return Written(text.strip(), number, plain_unit(whole_text[2] or ""), match["mark"] or "", may_be_grouped)


def parse_quantity(text: str, dimension: Dimension) -> float:
    """In the dimension's own unit. A lone point starts decimals; so does a comma, where that is clear."""
    written = read_written(re.sub(r"^\s*(±|\+/?-)", "", text) if dimension.is_tolerance else text)
    if written is None or written.unit not in dimension.units:
        raise QuantityError(f"{text!r:.60} is not a number such as {dimension.example}")
    if not (written.may_be_grouped and written.mark == ","):
        return written.value(dimension)
    values = written.sensible_values(dimension)
    if len(values) != 1:
        as_decimal, as_thousands = (written.text.replace(",", mark, 1) for mark in (".", ""))
        raise QuantityError(f"{text!r} can be read in two ways: write {as_decimal} or {as_thousands}")
    return values[0]


def _times(factor: float | str, *spellings: str) -> dict[str, Conversion]:
    """In decimal arithmetic, so that 406.025 MHz is a whole number of hertz."""
    return dict.fromkeys(spellings, lambda number: float(number * Decimal(factor)))


def _prefixed(*units: str) -> dict[str, Conversion]:
    """Nobody here means millihertz, so m is mega in either case."""
    conversions: dict[str, Conversion] = {}
    for prefix, factor in (("", "1"), ("k", "1e3"), ("m", "1e6"), ("g", "1e9")):
        conversions |= _times(factor, *(prefix + unit for unit in ("", *units)))
    return conversions


def _plus(offset_db: float, *spellings: str) -> dict[str, Conversion]:
    return dict.fromkeys(spellings, lambda number: float(number) + offset_db)


def _level(unit: str, factor: float, per_decade: int) -> dict[str, Conversion]:
    """A linear unit, and the same in decibels."""

    def in_decibels(number: Decimal) -> float:
        if number < 0:
            raise QuantityError(f"a level of {number} {unit} is below zero; is it in decibels?")
        return per_decade * math.log10(max(float(number) * factor, _LEAST_SIZE))

    return {unit: in_decibels} | _plus(per_decade * math.log10(factor), f"db{unit}", f"db({unit})")


# Chosen: beyond any real level or loss, so that 1,250 dB can only mean 1.25.
_MOST_DB = 300.0
_DBV_AT_0_DBM = 10 * math.log10(50 * 1e-3)  # across 50 ohm
_DEGREE_SPELLINGS = ("°", "deg", "deg.", "degs", "degree", "degrees", "grad", "độ")
_HERTZ = _prefixed("hz", "sps", "s/s", "sa/s", "s")
_DECIBELS = _times(1, "", "db")
_RATIO = _times(1, "") | _times("1e-2", "%") | _times("1e-6", "ppm") | _times("1e-9", "ppb")
_PPM = _times(1, "", "ppm") | _times("1e-3", "ppb")

NUMBER = Dimension("12.5", _times(1, ""))
SHARE = Dimension("0.45 or 45%", _RATIO, (0, 100))
STABILITY = Dimension("2e-11 or 0.02ppb", _RATIO, (0, 1), is_tolerance=True)
PPM = Dimension("2 or -1.5ppm", _PPM, (0, 1000))
PPM_TOLERANCE = Dimension("0.5ppm", _PPM, (0, 1000), is_tolerance=True)
HERTZ = Dimension("2.4e6, 2.4M or 406.025MHz", _HERTZ, (0, 1e10))
SAMPLE_RATE = Dimension("48000, 48k or 2.4MS/s", _HERTZ, (500, 1e8))
DRIFT = Dimension("0.5 or 0.5Hz/s", _HERTZ | _prefixed("hz/s") | _times(1 / 60, "hz/min"))
BIT_RATE = Dimension(
    "400 or 1200Bd", _prefixed("bd", "baud", "bps", "bit/s", "cps", "chip/s", "chips/s"), (10, 1e6)
)
CHIPS = Dimension("0.5", _times(1, "", "chip", "chips"), (0, 100))
SECONDS = Dimension(
    "0.16, 160ms or 15min",
    _times(1, "", "s", "sec", "secs", "second", "seconds")
    | _times("1e-3", "ms")
    | _times("1e-6", "us")
    | _times(60, "min", "mins", "minute", "minutes")
    | _times(3600, "h", "hr", "hour", "hours"),
)
METRES = Dimension(
    "3 or 300cm",
    _times(1, "", "m", "metre", "metres", "meter", "meters")
    | _times("1e-2", "cm")
    | _times("1e-3", "mm")
    | _times("0.3048", "ft", "feet"),
    (0.1, 999),
)
KNOTS = Dimension("12.5 or 12.5kn", _times(1, "", "kn", "kt", "kts", "knots"), (0, 999))
DEGREES = Dimension("30 or 30°", _times(1, "", *_DEGREE_SPELLINGS), (0, 360))
RADIANS = Dimension("1.1 or 63°", _times(1, "", "rad") | _times(math.pi / 180, *_DEGREE_SPELLINGS), (0, 7))
DECIBELS = Dimension("-12.5 or 30dB", _DECIBELS | _times(1, "dbhz", "db-hz"), (0, _MOST_DB))
DB_TOLERANCE = Dimension("0.5 or ±0.5dB", _DECIBELS, (0, _MOST_DB), is_tolerance=True)
DBI = Dimension("2.15dBi or 0dBd", _DECIBELS | _times(1, "dbi", "dbic") | _plus(2.15, "dbd"), (0, _MOST_DB))
DBC = Dimension("-70dBc", _DECIBELS | _times(1, "dbc"), (0, _MOST_DB))
DBC_PER_HERTZ = Dimension("-100dBc/Hz", _DECIBELS | _times(1, "dbc/hz"), (0, _MOST_DB))
ANTENNA_FACTOR = Dimension(
    "20.5 or 20.5dB/m", _DECIBELS | _times(1, "db/m", "db(1/m)", "db1/m", "dbm-1", "dbm^-1"), (0, _MOST_DB)
)
DBM = Dimension(
    "37, 37dBm or 5W",
    _times(1, "", "dbm") | _level("w", 1e3, 10) | _level("mw", 1, 10) | _level("uw", 1e-3, 10),
    (0, _MOST_DB),
)
DBV = Dimension(
    "122mV or 101.7dBuV",
    _plus(_DBV_AT_0_DBM, "dbm") | _level("v", 1, 20) | _level("mv", 1e-3, 20) | _level("uv", 1e-6, 20),
    (0, _MOST_DB),
)
