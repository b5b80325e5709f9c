"""Messages from named fields."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Unpack, cast

from ..bits import Bits
from ..breaches import refuse
from ..codings import Flag, plain_name
from ..errors import FieldError, MessageError
from ..layout import Layout, Value, all_fields, field_names, write
from ..positions import check_position
from .common_fields import LONG
from .correction import assemble
from .frame import FIRST_BLOCK, LONG_BITS, NORMAL_SYNC, SECOND_BLOCK, SELF_TEST_SYNC, SHORT_BITS, parity_1993
from .keywords import BeaconFields
from .location import AXES, split_position
from .location_layouts import ALTITUDE_BANDS, ALTITUDE_TOPS_M
from .message import BeaconMessage
from .protocols import PROTOCOLS, protocol_table, second_block_check
from .rules import FLOAT_FREE, breaches

_COARSE = {f"coarse_{axis}" for axis in AXES}
_OFFSETS = {f"{axis}_offset" for axis in AXES}
_IN_PLACE_OF_OFFSETS = {"rotating_operator", "spare_data", "national_data"}
_TEST_PROTOCOLS = ("standard/test", "national/test", "rls", "user/test-user", "elt-dt")


def compose(
    protocol: str | None = None,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    self_test: bool = False,
    long: bool | None = None,
    layout: str = "current",
    **fields: Unpack[BeaconFields],
) -> BeaconMessage:
    """Build a message. A field that is left out takes its default.

    `protocol` is one of PROTOCOLS; without it, the first test protocol that has all the given fields.
    `fields` are those that `protocol_fields` lists. `mmsi` (nine digits) sets `country` and `mmsi6`.
    `long` picks the length where a protocol has both. Raises FieldError, which names the field at fault.
    """
    check_position(latitude, longitude)
    values = _normalised(cast(Mapping[str, Value], fields))
    has_position = latitude is not None and longitude is not None
    chosen = protocol is not None
    protocol = plain_name(protocol) if chosen else _test_protocol(set(values), has_position, long, layout)
    table = _table(protocol, long, layout)
    names = field_names(table)
    for name in values.keys() - (names - _COARSE - _OFFSETS):
        raise FieldError(
            name, f"{protocol} has no such field; it has {', '.join(protocol_fields(protocol, layout))}"
        )

    if latitude is not None and longitude is not None:
        if not names >= _COARSE:
            raise FieldError("latitude", f"{protocol} carries no position; choose a location protocol")
        if "cancellation" in values:
            raise FieldError("latitude", "a cancellation carries no position")
        position = split_position(table, latitude, longitude)
        wanted = _COARSE if values.keys() & _IN_PLACE_OF_OFFSETS else names
        values |= {name: value for name, value in position.items() if name in wanted}
    elif layout == "1993" and names >= _COARSE and protocol.startswith("user"):
        raise FieldError("latitude", "the 1993 long message needs a position")
    _settle_alternatives(protocol, values, names, has_position)

    bits = write(table, values, Bits(0, LONG_BITS)).put(1, 24, SELF_TEST_SYNC if self_test else NORMAL_SYNC)
    message = seal(bits if LONG in table else bits.resized(SHORT_BITS), layout)
    refuse(breaches(message.protocol, message.readings))
    if not chosen and not message.test_coded:
        raise FieldError("protocol", "no test protocol carries these fields; name the protocol that you mean")
    return message


def seal(bits: Bits, layout: str) -> BeaconMessage:
    """The message for `bits`, with its checks worked out."""
    bits = FIRST_BLOCK.sealed(bits)
    check = second_block_check(bits, layout) if bits.length == LONG_BITS else "nothing"
    if check == "bch":
        bits = SECOND_BLOCK.sealed(bits)
    elif check == "parity":
        bits = bits.put(144, 144, parity_1993(bits))
    return assemble(bits, bits, True, layout)


def from_id(identity: BeaconMessage) -> BeaconMessage:
    """The message that the beacon with this 15-hex ID sends when it has no position."""
    if identity.protocol.endswith("/reserved-sgb"):
        raise MessageError(f"{identity.hex_id} is a second-generation ID: use the signal sgb, not beacon")
    table = _table(identity.protocol, None, identity.layout)
    values: dict[str, Value] = {}
    _settle_alternatives(identity.protocol, values, field_names(table), has_position=False)
    values |= {name: value for name, value in identity.values.items() if name not in _COARSE}
    bits = (
        write(table, values, Bits(0, LONG_BITS)).put(1, 24, NORMAL_SYNC).put(26, 85, int(identity.hex_id, 16))
    )
    return seal(bits if LONG in table else bits.resized(SHORT_BITS), identity.layout)


def protocol_fields(protocol: str, layout: str = "current") -> dict[str, str]:
    """The fields that `compose` takes for a protocol, each with the values that it accepts."""
    accepted: dict[str, dict[str, None]] = {}
    for field in all_fields(_table(plain_name(protocol), None, layout)):
        if field.name and field.name not in _COARSE | _OFFSETS:
            accepted.setdefault(field.name, {})[field.coding.accepted(field.width)] = None
    return {name: " | ".join(forms) for name, forms in accepted.items()}


def _table(protocol: str, long: bool | None, layout: str) -> Layout:
    if protocol not in PROTOCOLS:
        near = [name for name in PROTOCOLS if protocol in name] or get_close_matches(protocol, PROTOCOLS)
        raise FieldError("protocol", f"{protocol!r} is unknown; try {', '.join(near or PROTOCOLS)}")
    if long is not None and protocol.startswith("user"):
        family, kind = protocol.split("/")
        twin = f"{'user-location' if long else 'user'}/{kind}"
        protocol = twin if twin in PROTOCOLS else f"{family}/{kind}"
    tables = (table for name, table in protocol_table(layout) if name == protocol)
    return next(table for table in tables if long is None or (LONG in table) == long)


def _test_protocol(names: set[str], has_position: bool, long: bool | None, layout: str) -> str:
    if layout == "rls-2015":
        return "rls"
    if layout == "1993":
        return "user/test-user" if long is False else "user-location/test-user"
    for protocol in ("user/test-user",) if long is False and not has_position else _TEST_PROTOCOLS:
        if names <= field_names(_table(protocol, long, layout)):
            return protocol
    raise FieldError(
        "protocol", f"no test protocol has {', '.join(sorted(names))}; name the protocol that you mean"
    )


def _normalised(fields: Mapping[str, Value]) -> dict[str, Value]:
    values: dict[str, Value] = {name: value for name, value in fields.items() if value is not None}
    if "mmsi" in values:
        mmsi = str(values.pop("mmsi")).strip()
        if not (len(mmsi) == 9 and mmsi.isascii() and mmsi.isdigit()):
            raise FieldError("mmsi", f"{mmsi!r} is not nine digits")
        if str(values.get("country", mmsi[:3])).zfill(3) != mmsi[:3]:
            raise FieldError(
                "country", f"{values['country']} differs from the first three digits of the MMSI"
            )
        values |= {"country": int(mmsi[:3]), "mmsi6": mmsi[3:]}
    if "altitude" in values and plain_name(values["altitude"]) not in ALTITUDE_BANDS:
        try:
            altitude_m = float(values["altitude"] or 0)
        except ValueError:
            altitude_m = math.nan
        if not math.isfinite(altitude_m):
            raise FieldError("altitude", f"{values['altitude']!r} is not a height in metres")
        values["altitude"] = ALTITUDE_BANDS[bisect_left(ALTITUDE_TOPS_M, altitude_m)]
    if "cancellation" in values:
        try:
            if not Flag().encode(values["cancellation"], 1):
                del values["cancellation"]
        except ValueError as reason:
            raise FieldError("cancellation", str(reason)) from None
    return values


def _settle_alternatives(
    protocol: str, values: dict[str, Value], names: set[str], has_position: bool
) -> None:
    """Name the everyday choice where a table's own default is a rarer one, or a forbidden one."""
    if protocol.endswith(FLOAT_FREE) and "activation" in names:
        values.setdefault("activation", "manual-or-automatic")
    if protocol == "rls" and "tac" in names and "mmsi6" not in values:
        values.setdefault("serial", 0)
    if protocol == "elt-dt" and not values.keys() & {"cancellation", *_IN_PLACE_OF_OFFSETS}:
        values.setdefault("fix_age", "up-to-2s" if has_position else "older")
    if protocol.endswith("/maritime") and str(values.get("call_sign", "")).strip().isdigit():
        raise FieldError("call_sign", "digits alone would be read as an MMSI")
