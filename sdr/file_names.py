"""What recorders put in a file's name: sample format, rate, centre frequency and start time."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from .capture_names import bare_name
from .formats.table import raw_type

# Chosen: other years come from a clock that was never set, or from digits that are no date.
PLAUSIBLE_YEARS = range(1980, 3000)

# The SI prefixes. A name is read in lower case, so m is mega.
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
# Chosen: a HackRF's highest rate. Up to this, a bare M is as likely to be the rate as the centre.
_MOST_BARE_RATE_HZ = 20e6
# Chosen: microhertz. It only removes the error of multiplying a decimal by its prefix.
_DECIMALS = 6
_NUMBER = r"(\d{1,12}(?:[.,]\d{1,9})?)"
_START, _END = r"(?<![a-z0-9.])", r"(?![a-z0-9])"
_YEAR_FIRST = re.compile(
    r"(?<!\d)(?P<year>\d{4})-?(?P<month>\d\d)-?(?P<day>\d\d)"
    r"[_t](?P<hour>\d\d)-?(?P<minute>\d\d)-?(?P<second>\d\d)"
    # Three more digits are milliseconds, unless they begin a frequency.
    r"(?:-(?P<millisecond>\d{3})(?!_?\d*[kmg]?hz|\.))?(?P<zulu>z?)(?!\d)"
)
# SDR++ puts the time before the date, and the day before the month.
_HOUR_FIRST = re.compile(
    r"(?<!\d)(?P<hour>\d\d)-(?P<minute>\d\d)-(?P<second>\d\d)_(?P<day>\d\d)-(?P<month>\d\d)-(?P<year>\d{4})(?!\d)"
)


@dataclass(frozen=True)
class NameFacts:
    rate_hz: float | None = None
    frequencies_hz: tuple[float, ...] = ()
    """Those that may be the centre, the likeliest first."""
    start_utc: datetime | None = None
    is_iq: bool | None = None
    format: str | None = None
    local_time: bool = False
    """The recorder may have been set to local time."""
    is_a_recorders: bool = False
    """A program made the name. In one that a person made, a frequency may be a rate, a width or a band."""


def read_name(name: str) -> NameFacts:
    stem = bare_name(name)
    return _gqrx_name(stem) or _kiwi_name(stem) or _other_name(stem, is_raw=raw_type(name) is not None)


def _gqrx_name(stem: str) -> NameFacts | None:
    """gqrx_DATE_TIME_CENTRE_RATE_fc is IQ. Without the last two parts it is audio."""
    match = re.search(r"gqrx_\d{8}_\d{6}_(\d{1,12})(?:_(\d{1,12})_fc)?", stem)
    if not match:
        return None
    center, rate = match.groups()
    rate_hz = float(rate) if rate else None
    start_utc, _ = _start_time(stem)
    format = "cf32" if rate else None
    return NameFacts(rate_hz, (float(center),), start_utc, bool(rate_hz), format, is_a_recorders=True)


def _kiwi_name(stem: str) -> NameFacts | None:
    """DATEtTIMEz_CENTRE_STATION_iq is IQ. With another last part it is audio."""
    match = re.search(r"\d{8}t\d{6}z_(\d{1,12})_.*?(_iq)?$", stem)
    if not match:
        return None
    center, iq = match.groups()
    start_utc, _ = _start_time(stem)
    return NameFacts(None, (float(center),), start_utc, bool(iq), is_a_recorders=True)


def _other_name(stem: str, is_raw: bool) -> NameFacts:
    """Other programs, and people, write their numbers with units."""
    start_utc, local_time = _start_time(stem)
    is_urh = bool(re.search(r"-\d{8}_\d{6}-[\d_]+[kmg]?hz-[\d_]+[kmg]?sps", stem))
    is_rtl_433 = is_raw and bool(re.match(r"g\d+_", stem))
    stem = _with_decimal_points(stem, is_urh)
    rates_hz = _quantities(rf"{_NUMBER}([kmg]?)sps", stem)
    frequencies_hz = _quantities(rf"{_NUMBER} ?([kmg]?)hz", stem)
    if is_raw:
        # As rtl_433 does it: a bare M is the frequency and a bare k the rate.
        rates_hz = rates_hz or _quantities(rf"{_NUMBER}(k)", stem)
        bare_hz = _quantities(rf"{_NUMBER}([mg])", stem)
        frequencies_hz = frequencies_hz or [hz for hz in bare_hz if is_rtl_433 or hz > _MOST_BARE_RATE_HZ]
    # URH writes the bandwidth after the centre. In other names the highest frequency is the likeliest.
    if not is_urh:
        frequencies_hz.sort(reverse=True)
    return NameFacts(
        rate_hz=rates_hz[0] if rates_hz else None,
        frequencies_hz=tuple(frequencies_hz),
        start_utc=start_utc,
        is_iq=_is_iq(stem) if frequencies_hz or start_utc else None,
        local_time=local_time,
        is_a_recorders=is_rtl_433 or start_utc is not None,
    )


def _with_decimal_points(stem: str, is_urh: bool) -> str:
    """URH writes an underscore for the decimal point. So do people, where the megahertz leave no doubt."""
    if is_urh:
        stem = re.sub(r"(?<=-)(\d+)_(\d+[kmg]?(?:hz|sps))", r"\1.\2", stem)
    return re.sub(rf"{_START}(121|156|406|15\d\d)[_p](\d+mhz)", r"\1.\2", stem)


def _is_iq(stem: str) -> bool | None:
    words = set(re.split(r"[^a-z0-9]+", stem))
    if words & {"audio", "af"}:
        return False
    return True if words & {"iq", "baseband", "rf", "sdruno"} else None


def _quantities(pattern: str, stem: str) -> list[float]:
    """The values other than zero that `pattern` finds. Its groups are a number and a prefix."""
    found = re.findall(_START + pattern + _END, stem)
    values = (
        round(float(number.replace(",", ".")) * _PREFIXES[prefix], _DECIMALS) for number, prefix in found
    )
    return [value for value in values if value]


def _start_time(stem: str) -> tuple[datetime | None, bool]:
    """The time in a name, and whether it may be local. One with no zone counts only from a known recorder."""
    if match := _YEAR_FIRST.search(stem):
        is_satdump = re.search(r"\dsps_\d+hz", stem)
        if match["zulu"] or "gqrx" in stem or is_satdump:
            return _time_of(match), False
        if re.search(r"sdrconnect|hdsdr|sdruno|sdrsharp|hz-[\d_]+[kmg]?sps", stem):
            return _time_of(match), True
    elif match := _HOUR_FIRST.search(stem):
        return _time_of(match), True
    return None, False


def _time_of(match: re.Match[str]) -> datetime | None:
    parts = map(int, match.group("year", "month", "day", "hour", "minute", "second"))
    millisecond = int(match.groupdict().get("millisecond") or 0)
    return utc_or_none(*parts, 1000 * millisecond)


def utc_or_none(*parts: int) -> datetime | None:
    """From year to microsecond; None unless they make a plausible date."""
    try:
        year, month, day, hour, minute, second, microsecond = parts
        time = datetime(year, month, day, hour, minute, second, microsecond, UTC)
    except ValueError:
        return None
    return time if year in PLAUSIBLE_YEARS else None
