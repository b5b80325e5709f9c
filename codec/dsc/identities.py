"""What an identity says of its station (ITU-R M.585, and ATIS)."""

import re

from ..countries import country_name

_KINDS = (
    (r"009990000", "all coast stations"),
    (r"00([2-7]\d\d)0000", "all coast stations"),
    (r"00([2-7]\d\d)\d{4}", "coast station"),
    (r"0([2-7]\d\d)\d{5}", "group of ships"),
    (r"111([2-7]\d\d)\d{3}", "rescue aircraft"),
    (r"([2-7]\d\d)\d{6}", "ship"),
    (r"8([2-7]\d\d)\d{5}", "handheld"),
    (r"970\d{6}", "AIS-SART"),
    (r"972\d{6}", "man-overboard device"),
    (r"974\d{6}", "EPIRB-AIS"),
    (r"979\d{6}", "autonomous device"),
    (r"98([2-7]\d\d)\d{4}", "craft of a parent ship"),
    (r"99([2-7]\d\d)\d{4}", "aid to navigation"),
    (r"9([2-7]\d\d)\d{6}", "inland vessel"),
)


def station(identity: str) -> tuple[str, str | None]:
    """The kind of station, and its country."""
    for pattern, kind in _KINDS:
        if match := re.fullmatch(pattern, identity):
            return kind, country_name(int(match[1])) if match.groups() else None
    return "unknown kind", None


def describe_station(identity: str) -> str:
    kind, country = station(identity)
    facts = [kind, *([country] if country else [])]
    # The call sign's first letter is not sent; the same digits may also be an MMSI.
    if kind == "inland vessel" and 1 <= int(identity[4:6]) <= 26:
        facts.append(f"call sign ?{chr(64 + int(identity[4:6]))}{identity[6:]}")
    return f"{identity} ({', '.join(facts)})"
