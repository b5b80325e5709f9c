"""The calls that TCN 68-201 annex A has a receiver decode."""

from collections.abc import Iterator
from typing import Any

from ...codec.dsc import DscCall, commands, compose
from ...codec.dsc.allowed import MODES
from ...codec.dsc.classes import CLASSES
from ...codec.dsc.compose import COAST_STATION, SHIP
from ...flowgraphs.common.errors import SettingError

# One made-up position in each quadrant of the globe.
_QUADRANTS = ((43.5, 1.25), (43.5, -1.25), (-43.5, 1.25), (-43.5, -1.25))
_Request = tuple[str, dict[str, Any]]
"""A type of call, and its fields."""


def _automatic_service(band: str, mmsi: str) -> Iterator[_Request]:
    """With the ring-back and end-of-call of note 2, and each kind of information of note 3."""
    call = {"sender": COAST_STATION, "to": mmsi, "number": "0012345"}
    if band == "vhf":
        working: list[dict[str, Any]] = [{"channel": 26}]
    else:
        working = [{"rx_hz": 8_719_000, "tx_hz": 8_195_000}, {"hf_channel": 801}]
    yield "automatic", call
    for fields in working:
        yield "automatic", call | fields
        yield "automatic-ack", call | fields
    if band == "hf":
        yield "automatic", call | {"latitude": 43.5, "longitude": -1.25}
    # A busy coast station puts the ship in its queue, and then rings back with the number it was given.
    queued = call | {"number": "00987654"}
    yield "automatic-ack", queued | {"reason": "queued"}
    yield "automatic", queued | working[0]
    yield "end-of-call", queued | working[0]
    yield "end-of-call-ack", queued | {"duration": "00:06:50"}
    yield "end-of-call-ack", call


def _distress_traffic(mmsi: str) -> Iterator[_Request]:
    other = {"sender": "201999998"}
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
        around = (int(place["latitude"]) + 5, int(place["longitude"]) - 5, 10, 10)
        yield "distress-relay", relayed | {"area": around}
    yield "distress-ack", {"casualty": other["sender"]}
    yield "distress-relay", {"sender": COAST_STATION, "to": mmsi}
    yield "distress-relay-ack", {"sender": COAST_STATION, "to": mmsi}


def _other_traffic(band: str, is_class_a: bool, mmsi: str) -> Iterator[_Request]:
    to_it = {"sender": COAST_STATION, "to": mmsi}
    yield "all-ships", {"sender": COAST_STATION, "category": "urgency"}
    for category in ("safety", "ships-business", "routine"):
        yield "individual", to_it | {"category": category}
    # The first mode is that of the calls above.
    for mode in MODES[band][1:]:
        yield "individual", to_it | {"mode": mode}
    yield "individual-ack", to_it
    yield "individual-ack", to_it | {"reason": "busy"}
    for name in ("polling", "position", "test-ack"):
        yield name, to_it
    if is_class_a:
        yield "group", {"sender": COAST_STATION, "category": "urgency"}
        yield "area", {"sender": COAST_STATION, "area": (50, -10, 10, 10)}
        yield "individual", to_it | {"category": "urgency", "second_telecommand": "medical-transport"}


def calls_for(band: str, equipment_class: str, mmsi: str = SHIP) -> list[DscCall]:
    if (telecommands := CLASSES[band].get(equipment_class.upper())) is None:
        raise SettingError(
            f"the classes on this band are {', '.join(CLASSES[band])}, not {equipment_class!r}"
        )
    requests = [*_distress_traffic(mmsi), *_other_traffic(band, equipment_class.upper() == "A", mmsi)]
    # A class that cannot end a call has no automatic service.
    if commands.END_OF_CALL in telecommands.received:
        requests += _automatic_service(band, mmsi)
    names = {commands.TELECOMMANDS[code] for code in telecommands.received} | {None}
    made = (compose(name, band=band, **fields) for name, fields in requests)
    return [call for call in made if call.values.get("telecommand") in names]
