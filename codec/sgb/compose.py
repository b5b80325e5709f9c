"""Second-generation messages from named fields."""

from collections.abc import Mapping
from typing import Unpack, cast

from ..bits import Bits
from ..breaches import refuse
from ..codings import plain_name
from ..countries import country_name
from ..errors import FieldError
from ..layout import Value, all_fields, field_names, write
from ..positions import check_position
from .fields import ELT_DT_FIELD, GENERAL_FIELD, LAYOUT, RETURN_LINK_FIELDS, RLS_FIELD, ROTATING_FIELDS
from .keywords import SgbFields
from .message import DATA_BITS, SgbMessage, sealed
from .rules import breaches

_ROTATING = field_names((ROTATING_FIELDS,))
_MAIN_AND_FIX = (field_names(LAYOUT) - _ROTATING) | {"rotating_field", "altitude", "battery"}
_NOT_OF_AN_ELT_DT = _ROTATING - field_names(ROTATING_FIELDS.options[ELT_DT_FIELD])
_MMSI_DIGITS = 9


def compose(
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    self_test: bool = False,
    **fields: Unpack[SgbFields],
) -> SgbMessage:
    """Build a second-generation message, with its parity.

    It is test-coded unless `test` is False. The fields given pick the type of vessel ID and the rotating
    field, and a field that is left out takes its default.

    Args:
        latitude: Degrees north. It is sent in steps of 1/32768 of a degree.
        longitude: Degrees east.
        self_test: Whether it is a self-test. That is no bit of the message: it picks the spreading codes.
        **fields: The keys of `SgbFields`.

    Returns:
        The message. Its `bits` are what goes on the air after the preamble.

    Raises:
        FieldError: A value does not fit, or the standard forbids the combination. It names the field.

    Example:
        >>> from gmdss.codec.sgb import compose
        >>> message = compose(mmsi="201999999", latitude=43.5, longitude=-1.25)
        >>> message.protocol, message.test_coded, message.bits.length
        ('sgb/epirb', True, 250)
    """
    check_position(latitude, longitude)
    given = cast(Mapping[str, Value], fields)
    values: dict[str, Value] = {name: value for name, value in given.items() if value is not None}
    for name in sorted(values.keys() - field_names(LAYOUT)):
        raise FieldError(name, "a second-generation message has no such field")
    if plain_name(values.get("beacon_type")) == "elt-dt" and values.keys().isdisjoint(_NOT_OF_AN_ELT_DT):
        values.setdefault("rotating_field", ELT_DT_FIELD)
    if country := _country_of(str(values.get("mmsi"))):
        values.setdefault("country", country)
    values |= {"latitude": latitude, "longitude": longitude}
    _settle_kind_of_beacon(values, self_test)
    if latitude is not None and _has_room_for_fix(values):
        values.setdefault("fix", "2d")
    message = _written(values, self_test)
    refuse(breaches(message.readings, self_test))
    return message


def accepted_fields() -> dict[str, str]:
    texts: dict[str, dict[str, None]] = {}
    for field in all_fields(LAYOUT):
        if field.name:
            texts.setdefault(field.name, {})[field.coding.accepted(field.width)] = None
    return {name: "; ".join(choices) for name, choices in texts.items()}


def _written(values: dict[str, Value], self_test: bool) -> SgbMessage:
    return SgbMessage(sealed(write(LAYOUT, values, Bits(0, DATA_BITS))), self_test)


def _country_of(mmsi: str) -> int | None:
    if len(mmsi) == _MMSI_DIGITS and mmsi.isdecimal() and country_name(int(mmsi[:3])):
        return int(mmsi[:3])
    return None


def _settle_kind_of_beacon(values: dict[str, Value], self_test: bool) -> None:
    """Make what was left out agree with the rotating field that the rest picks."""
    draft = _written(values, self_test).values
    if draft["rotating_field"] == ELT_DT_FIELD:
        values.setdefault("beacon_type", "elt-dt")
    elif draft["rotating_field"] in RETURN_LINK_FIELDS:
        values.setdefault("rls", True)
    elif self_test and draft["rls"] and values.keys().isdisjoint(_ROTATING):
        values["rotating_field"] = RLS_FIELD


def _has_room_for_fix(values: dict[str, Value]) -> bool:
    field = str(values.get("rotating_field", GENERAL_FIELD))
    return field in (str(GENERAL_FIELD), str(ELT_DT_FIELD)) and values.keys() <= _MAIN_AND_FIX
