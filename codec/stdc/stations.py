"""Stations and channels. Operators have merged and moved, so a station's number counts more than its name."""

from ..errors import FieldError

REGIONS = ("AOR-W", "AOR-E", "POR", "IOR")
NCS_CHANNELS = {44: 11080, 144: 12580, 244: 12580, 344: 10840}

_IN_EVERY_REGION = {
    1: "USA",
    3: "Japan",
    4: "Eik, Norway",
    12: "Burum, Netherlands",
    21: "France",
    44: "NCS",
    45: "standby NCS",
}
_NAMES = {
    "Burum, Netherlands": (2, 102, 302),
    "Auckland, New Zealand": (202,),
    "Italy": (105, 335),
    "India": (306,),
    "Turkey": (110, 310),
    "Beijing, China": (211, 311),
    "Brazil": (114,),
    "Poland": (116, 316),
    "Russia": (117, 217, 317),
    "Greece": (120, 305),
    "Israel": (127, 327),
    "Singapore": (210, 328),
    "Vietnam": (330,),
}


def station_number(byte: int) -> int:
    return 100 * (byte >> 6) + (byte & 63)


def station_byte(number: int, field: str) -> int:
    if not (0 <= number < 400 and number % 100 < 64):
        raise FieldError(field, f"{number} is no station: give the region (0 to 3) and two digits up to 63")
    return number // 100 << 6 | number % 100


def station_text(number: int) -> str:
    name = next(
        (name for name, numbers in _NAMES.items() if number in numbers), _IN_EVERY_REGION.get(number % 100)
    )
    return f"{number:03} ({', '.join(filter(None, (REGIONS[number // 100], name)))})"


def forward_hz(channel: int) -> float:
    return 1510e6 + 2500 * channel


def return_hz(channel: int) -> float:
    return 1611.5e6 + 2500 * channel
