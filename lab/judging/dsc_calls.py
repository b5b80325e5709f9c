"""Which of the calls that TCN 68-201 annex A has a transmitter send are among those received.

Table A.1 lists the calls and keeps some for class A. Annex A.2 gives each class its telecommands, so a call
whose telecommand a class only receives, or lacks, is not required of it. Only a sound, legal call counts.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ...codec.dsc import DscCall, commands
from ...codec.dsc.classes import CLASSES
from ...codec.dsc.identities import station
from ...codec.dsc.rules import breaches
from ...codec.errors import FieldError

_QUADRANTS = ("NE", "NW", "SE", "SW")
"""In the order of a position's first digit."""


def _nothing(calls: Sequence[DscCall]) -> list[str]:
    return []


@dataclass(frozen=True)
class _Entry:
    name: str
    matches: Callable[[DscCall], bool]
    telecommand: int | None = None
    """What a class must be able to send; None for a mode of its own choice."""
    class_a_only: bool = False
    lacks: Callable[[Sequence[DscCall]], list[str]] = _nothing
    """For an entry that takes several calls: what those that match still leave out."""

    def classes(self, band: str) -> list[str]:
        return [
            name
            for name, telecommands in CLASSES[band].items()
            if (name == "A" or not self.class_a_only) and self.telecommand in (None, *telecommands.sent)
        ]

    def seen(self, calls: Sequence[DscCall]) -> str:
        if not (matching := [call for call in calls if self.matches(call)]):
            return "no"
        lacking = self.lacks(matching)
        return f"partly: lacks {', '.join(lacking)}" if lacking else "yes"


def missing_calls(calls: Sequence[DscCall], band: Literal["hf", "vhf"]) -> list[str]:
    """The entries that every class on `band` must send, and that `calls` do not tick off."""
    sound = _sound(calls, band)
    required = [entry for entry in _ENTRIES if len(entry.classes(band)) == len(CLASSES[band])]
    return [entry.name for entry in required if entry.seen(sound) != "yes"]


def ticked_calls(calls: Sequence[DscCall], band: Literal["hf", "vhf"]) -> list[dict[str, str]]:
    """A row for each entry of the transmit list. "seen" is "yes", "no", or "partly: " and what it lacks."""
    sound = _sound(calls, band)
    return [
        {"call": entry.name, "required of": _required_of(entry, band), "seen": entry.seen(sound)}
        for entry in _ENTRIES
    ]


def _sound(calls: Sequence[DscCall], band: Literal["hf", "vhf"]) -> list[DscCall]:
    if band not in CLASSES:
        raise FieldError("band", f"{band!r} is not allowed here; choose from {', '.join(CLASSES)}")
    return [call for call in calls if call.ecc_ok and not call.problems and not breaches(call, band)]


def _required_of(entry: _Entry, band: str) -> str:
    classes = entry.classes(band)
    if len(classes) == len(CLASSES[band]):
        return "every class"
    return f"class {' and '.join(classes)}" if classes else "no class on this band"


def _is(call_type: str, category: str | None = None) -> Callable[[DscCall], bool]:
    return lambda call: call.type == call_type and category in (None, call.category)


def _is_to_coast(call: DscCall) -> bool:
    return "coast" in station(call.to or "")[0]


def _is_bare_alert(call: DscCall) -> bool:
    return call.type == "distress_alert" and call.latitude is None and call.values["nature"] == "undesignated"


def _is_placed_alert(call: DscCall) -> bool:
    return call.type == "distress_alert" and call.latitude is not None


def _is_relay_to_coast(call: DscCall) -> bool:
    return call.type == "distress_relay" and call.symbols[0] == commands.INDIVIDUAL and _is_to_coast(call)


def _is_placed_relay_to_all(call: DscCall) -> bool:
    is_relay = call.type == "distress_relay" and call.symbols[0] == commands.ALL_SHIPS
    return is_relay and call.latitude is not None


def _is_urgency_to_ship(call: DscCall) -> bool:
    return call.type == "individual" and call.category == "urgency" and not _is_to_coast(call)


def _is_ships_business(call: DscCall) -> bool:
    return call.type == "individual" and call.category == "acs" and not call.is_acs


def _is_refusal(call: DscCall) -> bool:
    return call.values.get("telecommand") == "unable-to-comply"


def _is_consent(call: DscCall) -> bool:
    return call.type == "individual_ack" and not _is_refusal(call)


def _quadrant(call: DscCall) -> str:
    """As it was sent: a position on the equator has no sign to go by."""
    first = next(reading.first for reading in call.readings if reading.name == "position")
    return _QUADRANTS[call.symbols[first - 1] // 10]


def _lacking_quadrants(calls: Sequence[DscCall]) -> list[str]:
    seen = {_quadrant(call) for call in calls}
    return [quadrant for quadrant in _QUADRANTS if quadrant not in seen]


def _lacking_natures(calls: Sequence[DscCall]) -> list[str]:
    lacking = _lacking_quadrants(calls)
    if len({call.values["nature"] for call in calls}) == 1:
        lacking.append("another nature")
    return lacking


def _lacking_steps(calls: Sequence[DscCall]) -> list[str]:
    """Note 2. The coast station sends the ring-back, so the ship's part in it is the acknowledgement."""
    setting_up = [call for call in calls if call.values["telecommand"] != "end-of-call"]
    steps = {
        "the request": any(call.values["end"] == "ack-wanted" for call in setting_up),
        "the answer to a ring-back": any(call.values["end"] == "ack" for call in setting_up),
        "the end of call": len(setting_up) < len(calls),
    }
    return [step for step, is_seen in steps.items() if not is_seen]


_ENTRIES = (
    _Entry("distress alert with no information", _is_bare_alert),
    _Entry("distress alert in each quadrant", _is_placed_alert, lacks=_lacking_quadrants),
    _Entry(
        "distress alert in each quadrant, with different natures",
        _is_placed_alert,
        class_a_only=True,
        lacks=_lacking_natures,
    ),
    _Entry("distress acknowledgement", _is("distress_ack"), commands.DISTRESS_ACK),
    _Entry("distress relay to a coast station", _is_relay_to_coast, commands.RELAY),
    _Entry(
        "distress relay to all ships in each quadrant",
        _is_placed_relay_to_all,
        commands.RELAY,
        lacks=_lacking_quadrants,
    ),
    _Entry("urgency call to a ship", _is_urgency_to_ship),
    _Entry("safety call to all ships", _is("all_ships", "safety")),
    _Entry("ship's business call to a station", _is_ships_business),
    _Entry("routine call to a station", _is("individual", "routine")),
    _Entry("routine call to a group", _is("group", "routine"), class_a_only=True),
    _Entry("routine call to an area", _is("area", "routine"), class_a_only=True),
    _Entry(
        "automatic service call",
        lambda call: call.symbols[0] == commands.AUTOMATIC,
        commands.END_OF_CALL,
        lacks=_lacking_steps,
    ),
    _Entry("acknowledgement, able to comply", _is_consent, class_a_only=True),
    _Entry("acknowledgement, unable to comply", _is_refusal, commands.UNABLE),
    _Entry("polling call", _is("polling"), commands.POLLING),
    _Entry("position call", lambda call: call.type in ("position", "position_ack"), commands.POSITION),
    _Entry("test call", _is("test"), commands.TEST),
)
