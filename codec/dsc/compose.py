"""Calls from plain words. What the standards do not allow is refused, with the field's name."""

from collections.abc import Sequence
from typing import Any, Unpack

from ..codings import plain_name
from ..errors import FieldError
from ..positions import check_position
from . import commands, expansion as expansions, layout
from .allowed import (
    CALL_TYPES,
    DSC_CHANNEL,
    FOLLOW_UPS,
    MAY_REFUSE,
    MODES,
    POSITION_FORMATS,
    TELEPHONY_STEP_HZ,
    URGENCY_ONLY,
    CallType,
)
from .call import DscCall
from .codings import split_minutes
from .commands import AREA, ATIS, AUTOMATIC, DISTRESS, GROUP, INDIVIDUAL, SHIPS_BUSINESS
from .framing import MOST_EXPANSION_SYMBOLS, error_check
from .identities import station
from .keywords import DscFields

# Made up: the last numbers of their ranges.
SHIP = "201999999"
COAST_STATION = "002019999"
SHIP_GROUP = "020199999"
DEVICE = "972999999"
INLAND_VESSEL = "9201269999"
# What a call names unless it is told otherwise: to everybody, the telephony distress and calling channel; to
# others, one for talk between ships.
_BROADCAST_CHANNEL, _INTERSHIP_CHANNEL = 16, 6
_BROADCAST_HZ, _INTERSHIP_HZ = 2_182_000, 2_048_000

TYPES = tuple(CALL_TYPES)
"""The names of the types of call that can be composed."""
_ALIASES = {
    "distress": "distress-alert",
    "alert": "distress-alert",
    "relay": "distress-relay",
    "mob": "man-overboard",
}
REQUESTS = {"position": "decimals", "fix": "fix", "speed": "speed_knots", "course": "course_deg"} | {
    name: name for name in ("name", "persons")
}


def compose(
    type: str = "test",
    *,
    band: str = "vhf",
    latitude: float | None = None,
    longitude: float | None = None,
    expansion: bool = True,
    requests: Sequence[str] = (),
    **fields: Unpack[DscFields],
) -> DscCall:
    """Build a digital selective call, with its error check.

    With no arguments it is a test call between made-up stations.

    Args:
        type: One of `TYPES`.
        band: "vhf", or "hf" for MF and HF.
        latitude: Degrees north. The call itself holds whole minutes.
        longitude: Degrees east.
        expansion: Whether an expansion sequence may follow. It carries the decimals of the minutes.
        requests: What to ask the other station to send in its expansion: "position", "fix", "speed",
            "course", "name" or "persons".
        **fields: The keys of `DscFields`.

    Returns:
        The call.

    Raises:
        FieldError: A value does not fit, or ITU-R M.493 does not allow it in this call. It names the field.

    Example:
        >>> from gmdss.codec.dsc import compose
        >>> call = compose("individual", sender="201999999", to="201999998", channel=72)
        >>> call.headline
        'individual call, routine, from 201999999'
    """
    name = _ALIASES.get(plain_name(type), plain_name(type))
    _choose("type", name, TYPES)
    _choose("band", band, tuple(MODES))
    values = _given(fields, latitude, longitude)
    extra = _take_expansion(values)
    specifier = _address(name, CALL_TYPES[name], values, band)
    end, tail = _settle_content(name, specifier, values, band)
    if expansion and latitude is not None and longitude is not None and not tail.marked_position:
        extra["decimals"] = (split_minutes(latitude)[2], split_minutes(longitude)[2])
    symbols = layout.write(specifier, end, values, tail)
    body = _expansion_body(extra, requests, is_allowed=expansion and specifier != ATIS)
    return DscCall(_sealed(symbols), _sealed([*body, end]) if body else None)


def _given(fields: DscFields, latitude: float | None, longitude: float | None) -> dict[str, Any]:
    check_position(latitude, longitude)
    values: dict[str, Any] = {
        key: value for key, value in fields.items() if value is not None and value is not False
    }
    for element in sorted(values.keys() & {"rx", "tx"}):
        raise FieldError(element, "give `channel`, `hf_channel`, `rx_hz` or `tx_hz`")
    if latitude is not None:
        values["position"] = (latitude, longitude)
    return values


def _settle_content(name: str, specifier: int, values: dict[str, Any], band: str) -> tuple[int, layout.Tail]:
    """Settles all but who calls whom, and returns the EOS and the form of the call's last fields."""
    kind = CALL_TYPES[name]
    if name == "man-overboard" and specifier != DISTRESS:
        kind = CALL_TYPES["distress-relay"]
        values.setdefault("casualty", values["sender"])
    if kind.categories:
        _category(name, kind, values, band)
    tail = layout.Tail()
    if name.startswith("distress") or name == "man-overboard":
        _distress(name, kind, values, band)
    elif specifier != ATIS:
        tail = _traffic(name, kind, values, band)
    return kind.end_in(specifier), tail


def _expansion_body(extra: dict[str, Any], requests: Sequence[str], is_allowed: bool) -> list[int]:
    asked = [REQUESTS[_choose("requests", request, tuple(REQUESTS))] for request in requests]
    body = expansions.write(extra, asked)
    if body and (not is_allowed or len(body) + 2 > MOST_EXPANSION_SYMBOLS):
        raise FieldError(next(iter(extra), "requests"), "needs an expansion, which this call does not have")
    return body


def _sealed(symbols: list[int]) -> tuple[int, ...]:
    return (*symbols, error_check(symbols))


def _choose(field: str, value: object, allowed: Sequence[str]) -> str:
    """The first of `allowed` is the default."""
    if value is not None and plain_name(value) not in allowed:
        raise FieldError(field, f"{value!r} is not allowed here; choose from {', '.join(allowed)}")
    return allowed[0] if value is None else plain_name(value)


def _take_expansion(values: dict[str, Any]) -> dict[str, Any]:
    extra = {
        key: values.pop(key) for key in ("speed_knots", "course_deg", "name", "persons") if key in values
    }
    if fix := {key: values.pop(key) for key in ("source", "dilution", "datum") if key in values}:
        extra["fix"] = {"source": "gps", "dilution": 0, "datum": "wgs-84"} | fix
    if "area" in values:
        values["area"], minutes = _split_area(values["area"])
        if any(minutes):
            extra["finer_area"] = minutes
    return extra


def _split_area(area: Sequence[float]) -> tuple[list[int], list[float]]:
    """The signed whole degrees that the call holds, and the minutes that an expansion adds to them."""
    if len(area) != 4 or not all(abs(part) <= 180 for part in area):
        raise FieldError("area", "give north, west, height and width in degrees")
    parts = [split_minutes(part, 2) for part in area]
    minutes = [whole + hundredths / 100 for _, whole, hundredths in parts]
    if any(minutes) and any(-1 < part < 0 for part in area):
        raise FieldError("area", "a corner less than a degree south or west cannot be sent")
    degrees = [-whole if given < 0 else whole for (whole, _, _), given in zip(parts, area, strict=True)]
    return degrees, minutes


def _address(name: str, kind: CallType, values: dict[str, Any], band: str) -> int:
    """Settles who calls whom, and returns the format specifier."""
    if name == "atis":
        values["sender"] = _atis_identity(str(values.get("sender", INLAND_VESSEL)), band)
        return ATIS
    _make_up_stations(name, kind, values)
    if station(str(values["sender"]))[0] == "group of ships":
        raise FieldError("sender", "a group cannot send a call")
    if "area" in values or "to" not in values:
        return AREA if "area" in values and AREA in kind.formats else kind.formats[0]
    is_group = station(str(values["to"])[:9])[0] == "group of ships"
    if is_group and GROUP not in kind.formats:
        raise FieldError("to", f"{values['to']} is a group, which this call cannot go to")
    if not is_group and kind.formats == (GROUP,):
        raise FieldError("to", f"{values['to']!r} is not a group's identity: 0, a MID and five digits")
    wanted = GROUP if is_group else INDIVIDUAL
    return wanted if wanted in kind.formats else kind.formats[0]


def _atis_identity(given: str, band: str) -> str:
    if band != "vhf":
        raise FieldError("type", "ATIS is sent only on VHF")
    identity = f"9{given}" if len(given) == 9 else given
    if station(identity)[0] != "inland vessel":
        raise FieldError("sender", f"{given!r} is neither a ship's MMSI nor ten digits from 9 and a MID")
    return identity


def _make_up_stations(name: str, kind: CallType, values: dict[str, Any]) -> None:
    """A ship calls and a coast station answers, except where only a ship can answer."""
    is_from_coast = name.endswith(("ack", "notice")) and name not in ("position-ack", "polling-ack")
    caller, called = (COAST_STATION, SHIP) if is_from_coast else (SHIP, COAST_STATION)
    values.setdefault("sender", DEVICE if name == "man-overboard" else caller)
    if kind.formats[0] in (INDIVIDUAL, AUTOMATIC, GROUP):
        values.setdefault("to", SHIP_GROUP if name == "group" else called)


def _category(name: str, kind: CallType, values: dict[str, Any], band: str) -> None:
    category = _choose("category", values.get("category"), kind.categories)
    if category == "acs" and name == "individual" and band == "hf":
        # An ACS request says how often it will be repeated. A call on ship's business did not.
        values.setdefault("second_telecommand", "0-repeats-left")
    values["category"] = "acs" if category == SHIPS_BUSINESS else category


def _nature_and_follow_up(name: str, values: dict[str, Any], band: str) -> None:
    """Nobody can talk to an EPIRB or a man-overboard device, so calls about them name no follow-up."""
    in_distress = str(values.get("casualty", values["sender"]))[:9]
    is_device = station(in_distress)[0] == "man-overboard device"
    natures = ("man-overboard",) if name == "man-overboard" else ("undesignated", *commands.NATURES.values())
    nature = values.get("nature", "man-overboard" if is_device else None)
    values["nature"] = _choose("nature", nature, tuple(dict.fromkeys(natures)))
    # A ship that reports a man overboard in its own alert can still talk.
    is_from_a_ship = name == "distress-alert" and not is_device
    is_silent = values["nature"] == "epirb" or (values["nature"] == "man-overboard" and not is_from_a_ship)
    values["follow_up"] = _choose("mode", values.pop("mode", "none" if is_silent else None), FOLLOW_UPS[band])


def _distress(name: str, kind: CallType, values: dict[str, Any], band: str) -> None:
    if "telecommand" in values or "follow_up" in values:
        raise FieldError("telecommand", "follows from the type; give `mode` for the follow-up traffic")
    if kind.telecommand:
        values["telecommand"] = kind.telecommand
    if name == "distress-cancel" and values.setdefault("casualty", values["sender"]) != values["sender"]:
        raise FieldError("casualty", "a station can cancel only its own alert")
    if name == "distress-ack":
        values.setdefault("casualty", SHIP)
    elif kind.telecommand:
        values.setdefault("casualty", "unknown")
    _nature_and_follow_up(name, values, band)


def _telecommands(name: str, kind: CallType, values: dict[str, Any], band: str) -> None:
    if "telecommand" in values:
        raise FieldError("telecommand", "follows from the type; give `mode` or `reason`")
    second = plain_name(values.setdefault("second_telecommand", "none"))
    if second in commands.REASONS.values():
        raise FieldError("second_telecommand", f"{second} is a reason; give it as one")
    if second in URGENCY_ONLY and values["category"] != "urgency":
        raise FieldError("second_telecommand", f"{second} goes only with the category urgency")
    if "reason" in values and name in MAY_REFUSE:
        values["telecommand"] = "unable-to-comply"
        values["second_telecommand"] = _choose(
            "reason", values.pop("reason"), tuple(commands.REASONS.values())
        )
    else:
        values["telecommand"] = kind.telecommand or _choose("mode", values.pop("mode", None), MODES[band])


def _traffic(name: str, kind: CallType, values: dict[str, Any], band: str) -> layout.Tail:
    """Settles the fields of a call that is no distress traffic."""
    _telecommands(name, kind, values, band)
    if name == "position-ack" and values.pop("refused", False):
        if "position" in values or "time" in values:
            raise FieldError("refused", "a refusal carries no position or time")
        values |= {"position": "refused", "time": "refused"}
    one_element = band == "vhf" and kind.formats == (AUTOMATIC,)
    if name == "end-of-call":
        return layout.Tail(one_element=one_element, element_width=_elements(name, values, band))
    if kind.telecommand:
        if name.startswith("end-of-call"):
            values.setdefault("duration", "refused")
        return layout.Tail(one_element=one_element)
    if "position" in values and band == "hf" and kind.formats[0] in POSITION_FORMATS:
        return layout.Tail(marked_position=True)
    return layout.Tail(one_element=one_element, element_width=_elements(name, values, band))


def _elements(name: str, values: dict[str, Any], band: str) -> int:
    """Turns the channel or the frequencies into elements, and returns their width."""
    for wrong in ("rx_hz", "tx_hz", "hf_channel") if band == "vhf" else ("channel",):
        if wrong in values:
            raise FieldError(wrong, "a VHF call names a channel, and an MF/HF call frequencies")
    is_broadcast = name in ("all-ships", "area")
    if band == "vhf":
        values["rx"] = _vhf_element(name, values, is_broadcast)
        return 3
    if "hf_channel" in values:
        if "rx_hz" in values or "tx_hz" in values:
            raise FieldError("hf_channel", "give a channel or frequencies, not both")
        values["rx"] = {"hf_channel": values.pop("hf_channel")}
        return 3
    if is_broadcast or name == "group":
        values.setdefault("rx_hz", _BROADCAST_HZ if is_broadcast else _INTERSHIP_HZ)
    hertz = {key: values.pop(f"{key}_hz") for key in ("rx", "tx") if f"{key}_hz" in values}
    values |= {key: {"hz": value} for key, value in hertz.items()}
    fine = [key for key, value in hertz.items() if value % TELEPHONY_STEP_HZ]
    if fine and "telephony" in values["telecommand"]:
        raise FieldError(f"{fine[0]}_hz", "steps finer than 100 Hz go only with telex and data")
    return 4 if fine else 3


def _vhf_element(name: str, values: dict[str, Any], is_broadcast: bool) -> dict[str, Any] | None:
    if is_broadcast:
        values.setdefault("channel", _BROADCAST_CHANNEL)
    elif not name.startswith("automatic") and values["telecommand"] != "unable-to-comply":
        values.setdefault("channel", _INTERSHIP_CHANNEL)
    channel = values.pop("channel", None)
    if channel == DSC_CHANNEL:
        raise FieldError("channel", "70 carries only DSC; name a working channel")
    return None if channel is None else {"vhf_channel": channel}
