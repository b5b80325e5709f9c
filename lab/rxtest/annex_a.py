"""The calls that TCN 68-201 annex A has a receiver decode."""

from collections.abc import Iterator
from typing import Any

from ...codec.dsc import DscCall, commands, compose
from ...codec.dsc.compose import COAST_STATION, SHIP
from ...flowgraphs.errors import SettingError

_QUADRANTS = ((43.5, 1.25), (43.5, -1.25), (-43.5, 1.25), (-43.5, -1.25))
# The first telecommands of A.2.
_TELECOMMANDS = {
    ("hf", "A"): (103, 104, 105, 106, 109, 110, 111, 112, 113, 115, 116, 118, 119, 120, 121, 123, 124, 126),
    ("vhf", "A"): (100, 101, 103, 104, 105, 106, 110, 112, 116, 119, 121, 124, 126),
    ("hf", "B"): (104, 105, 109, 110, 111, 112, 118, 126),
    ("vhf", "B"): (100, 101, 104, 105, 110, 112, 126),
    ("vhf", "D"): (100, 104, 110, 112, 126),
    ("hf", "E"): (104, 109, 110, 111, 112, 126),
    ("vhf", "F"): (100, 110),
    ("hf", "G"): (109, 110, 111),
}


def _requests(band: str, is_class_a: bool, mmsi: str) -> Iterator[tuple[str, dict[str, Any]]]:
    to_it, other = {"sender": COAST_STATION, "to": mmsi}, {"sender": "201999998"}
    places = [
        {"latitude": north, "longitude": east, "time": "12:34", "expansion": False}
        for north, east in _QUADRANTS
    ]
    yield "distress-alert", other | {"nature": "epirb"}
    yield "distress-alert", other
    for place, nature in zip(places, ("fire", "flooding", "collision", "sinking"), strict=True):
        relayed = place | {"sender": COAST_STATION, "casualty": other["sender"], "nature": nature}
        yield "distress-alert", other | place | {"nature": nature}
        yield "distress-relay", relayed
        yield (
            "distress-relay",
            relayed | {"area": (int(place["latitude"]) + 5, int(place["longitude"]) - 5, 10, 10)},
        )
    yield "distress-ack", {"casualty": other["sender"]}
    yield from (
        ("distress-relay", to_it),
        ("distress-relay-ack", to_it),
        ("all-ships", {"sender": COAST_STATION, "category": "urgency"}),
    )
    yield from (
        ("individual", to_it | {"category": category}) for category in ("safety", "ships-business", "routine")
    )
    yield from (
        ("individual", to_it | {"mode": commands.TELECOMMANDS[code]})
        for code in _TELECOMMANDS[band, "A"]
        if code in (101, 106, 111, 113, 115, 116, 119, 120, 123, 124, 126)
    )
    yield from (
        (name, to_it | {"number": "0012345"}) for name in ("automatic", "end-of-call-ack") if is_class_a
    )
    yield from (
        ("individual-ack", to_it),
        ("individual-ack", to_it | {"reason": "busy"}),
        ("polling", to_it),
        ("position", to_it),
        ("test-ack", to_it),
    )
    if is_class_a:
        yield "group", {"sender": COAST_STATION, "category": "urgency"}
        yield "area", {"sender": COAST_STATION, "area": (50, -10, 10, 10)}
        yield "individual", to_it | {"category": "urgency", "second_telecommand": "medical-transport"}


def calls_for(band: str, equipment_class: str, mmsi: str = SHIP) -> list[DscCall]:
    if (allowed := _TELECOMMANDS.get((band, equipment_class.upper()))) is None:
        classes = ", ".join(name for own, name in _TELECOMMANDS if own == band)
        raise SettingError(f"the classes on this band are {classes}, not {equipment_class!r}")
    names = {commands.TELECOMMANDS[code] for code in allowed} | {None}
    made = (
        compose(name, band=band, **fields)
        for name, fields in _requests(band, equipment_class.upper() == "A", mmsi)
    )
    return [call for call in made if call.values.get("telecommand") in names]
