"""What recorders put in a file's name: sample format, rate, centre frequency and start time."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import PurePath

_RAW_EXTENSIONS = {
    "cu8": "cu8 complex16u data u8",
    "cs8": "cs8 ci8 complex16s s8 c8",
    "cs16": "cs16 ci16 complex32s s16 c16",
    "cf32": "cf32 cfile complex f32 fc32",
    "cu16": "cu16 complex32u",
    "cs32": "cs32 ci32",
    "cf64": "cf64",
}
# IQ to some programs and one channel to others.
AMBIGUOUS_EXTENSIONS = (".s16", ".f32", ".u8", ".s8", ".data")

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_NUMBER = r"(\d{1,12}(?:\.\d{1,9})?)"
_START, _END = r"(?<![a-z0-9.])", r"(?![a-z0-9])"


@dataclass(frozen=True)
class NameFacts:
    rate_hz: float | None = None
    center_hz: float | None = None
    start_utc: datetime | None = None
    is_iq: bool | None = None
    format: str | None = None
    local_time: bool = False
    """The recorder may have been set to local time."""


def raw_format(name: str) -> str | None:
    extension = PurePath(name).suffix.lower().lstrip(".")
    return next(
        (known for known, spellings in _RAW_EXTENSIONS.items() if extension in spellings.split()), None
    )


def read_name(name: str) -> NameFacts:
    stem = PurePath(name).stem.lower()
    start_utc, local_time = _start_time(stem)
    if gqrx := re.search(r"gqrx_\d{8}_\d{6}_(\d{1,12})(?:_(\d{1,12})_fc)?", stem):
        rate_hz = float(gqrx[2]) if gqrx[2] else None
        return NameFacts(
            rate_hz, float(gqrx[1]) or None, start_utc, bool(rate_hz), "cf32" if rate_hz else None
        )
    if kiwi := re.search(r"\d{8}t\d{6}z_(\d{1,12})_.*?(_iq)?$", stem):
        return NameFacts(None, float(kiwi[1]) or None, start_utc, bool(kiwi[2]))
    # URH writes an underscore for the decimal point.
    if re.search(r"-\d{8}_\d{6}-[\d_]+[kmg]?hz-[\d_]+[kmg]?sps", stem):
        stem = re.sub(r"(?<=-)(\d+)_(\d+[kmg]?(?:hz|sps))", r"\1.\2", stem)
    rate_hz = _quantity(rf"{_NUMBER}([kmg]?)sps", stem)
    center_hz = _quantity(rf"{_NUMBER}([kmg]?)hz", stem)
    if raw_format(name):
        # rtl_433: a bare M is the frequency and a bare k the rate.
        rate_hz = rate_hz or _quantity(rf"{_NUMBER}(k)", stem)
        bare_hz = _quantity(rf"{_NUMBER}([mg])", stem)
        # Up to 20 MHz, a bare M is as likely to be the rate.
        center_hz = center_hz or (
            bare_hz if bare_hz and (bare_hz > 20e6 or re.match(r"g\d+_", stem)) else None
        )
    words = set(re.split(r"[^a-z0-9]+", stem))
    is_iq = None
    if center_hz or start_utc:
        is_iq = (
            False if words & {"audio", "af"} else True if words & {"iq", "baseband", "rf", "sdruno"} else None
        )
    return NameFacts(rate_hz, center_hz, start_utc, is_iq, None, local_time)


def _quantity(pattern: str, stem: str) -> float | None:
    match = re.search(_START + pattern + _END, stem)
    return round(float(match[1]) * _PREFIXES[match[2]], 6) or None if match else None


def _start_time(stem: str) -> tuple[datetime | None, bool]:
    if match := re.search(
        r"(?<!\d)(\d{4})-?(\d\d)-?(\d\d)[_t](\d\d)-?(\d\d)-?(\d\d)(?:-(\d{3})(?!_?\d*[kmg]?hz|\.))?(z?)(?!\d)",
        stem,
    ):
        parts = [int(part) for part in match.groups()[:6]] + [1000 * int(match[7] or 0)]
        local_time = not (match[8] or "gqrx" in stem or re.search(r"\dsps_\d+hz", stem))
        if local_time and not re.search(r"sdrconnect|hdsdr|sdruno|sdrsharp|hz-[\d_]+[kmg]?sps", stem):
            return None, False
    elif match := re.search(r"(?<!\d)(\d\d)-(\d\d)-(\d\d)_(\d\d)-(\d\d)-(\d{4})(?!\d)", stem):
        parts, local_time = [int(match[n]) for n in (6, 5, 4, 1, 2, 3)] + [0], True
    else:
        return None, False
    return utc_or_none(*parts), local_time


def utc_or_none(*parts: int) -> datetime | None:
    """From year to microsecond; None unless they make a plausible date."""
    try:
        year, month, day, hour, minute, second, microsecond = parts
        return (
            datetime(year, month, day, hour, minute, second, microsecond, UTC)
            if 1980 <= year < 3000
            else None
        )
    except ValueError:
        return None
