"""Messages from named fields."""

import math
import re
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
    """Build a first-generation message, with its sync pattern and its parity.

    With no arguments the message is test-coded. A field that is left out takes its default.

    Args:
        protocol: One of `PROTOCOLS`. Without it, the first test protocol that has all the given fields.
        latitude: Degrees north. It is rounded to the protocol's step.
        longitude: Degrees east.
        self_test: Whether to use the self-test sync pattern.
        long: The length, where a protocol has both: 144 bits if true, and 112 if false.
        layout: One of `LAYOUTS`.
        **fields: The keys of `BeaconFields`. `protocol_fields` lists those that a protocol has.

    Returns:
        The message. Its `bits` are what goes on the air after the bare carrier.

    Raises:
        FieldError: A value does not fit, or the standard forbids the combination. It names the field.

    Example:
        >>> from gmdss.codec.beacon import compose
        >>> message = compose(latitude=43.5, longitude=-1.25, test_data="C0DE")
        >>> message.protocol, message.test_coded, message.bits.length
        ('standard/test', True, 144)
    """
    check_position(latitude, longitude)
    values = _normalised(cast(Mapping[str, Value], fields))
    has_position = latitude is not None and longitude is not None
    is_named = protocol is not None
    protocol = plain_name(protocol) if is_named else _test_protocol(set(values), has_position, long, layout)
    table = _table(protocol, long, layout)
    names = field_names(table)
    _refuse_unknown(protocol, layout, values, names)

    if latitude is not None and longitude is not None:
        values |= _position_values(protocol, table, values, latitude, longitude)
    elif layout == "1993" and names >= _COARSE and protocol.startswith("user"):
        raise FieldError("latitude", "the 1993 long message needs a position")
    _settle_alternatives(protocol, values, names, has_position)

    bits = write(table, values, Bits(0, LONG_BITS)).put(1, 24, SELF_TEST_SYNC if self_test else NORMAL_SYNC)
    message = seal(bits if LONG in table else bits.resized(SHORT_BITS), layout)
    refuse(breaches(message.protocol, message.readings))
    if not is_named and not message.test_coded:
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
    """The fields that `compose` takes for a protocol.

    Args:
        protocol: One of `PROTOCOLS`.
        layout: One of `LAYOUTS`.

    Returns:
        Each field's name, with the values that it accepts in words. A bar parts alternative forms.

    Raises:
        FieldError: The protocol or the layout is unknown.

    Example:
        >>> from gmdss.codec.beacon import protocol_fields
        >>> protocol_fields("national/test")["serial"]
        '0 to 262143'
    """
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


def _refuse_unknown(protocol: str, layout: str, values: dict[str, Value], names: set[str]) -> None:
    for name in values.keys() - (names - _COARSE - _OFFSETS):
        known = ", ".join(protocol_fields(protocol, layout))
        raise FieldError(name, f"{protocol} has no such field; it has {known}")


def _position_values(
    protocol: str, table: Layout, values: dict[str, Value], latitude: float, longitude: float
) -> dict[str, Value]:
    """The coarse position, and the offsets unless another field takes their place."""
    names = field_names(table)
    if not names >= _COARSE:
        raise FieldError("latitude", f"{protocol} carries no position; choose a location protocol")
    if "cancellation" in values:
        raise FieldError("latitude", "a cancellation carries no position")
    position = split_position(table, latitude, longitude)
    wanted = _COARSE if values.keys() & _IN_PLACE_OF_OFFSETS else names
    return {name: value for name, value in position.items() if name in wanted}


def _normalised(fields: Mapping[str, Value]) -> dict[str, Value]:
    """The fields that were given, in the forms that the tables take."""
    values: dict[str, Value] = {name: value for name, value in fields.items() if value is not None}
    if "mmsi" in values:
        values |= _mmsi_parts(values.pop("mmsi"), values.get("country"))
    if "altitude" in values and plain_name(values["altitude"]) not in ALTITUDE_BANDS:
        values["altitude"] = _altitude_band(values["altitude"])
    if "cancellation" in values and not _is_cancelled(values["cancellation"]):
        del values["cancellation"]
    return values


def _mmsi_parts(given: Value, country: Value) -> dict[str, Value]:
    mmsi = str(given).strip()
    if not re.fullmatch(r"[0-9]{9}", mmsi):
        raise FieldError("mmsi", f"{mmsi!r} is not nine digits")
    if country is not None and str(country).zfill(3) != mmsi[:3]:
        raise FieldError("country", f"{country} differs from the first three digits of the MMSI")
    return {"country": int(mmsi[:3]), "mmsi6": mmsi[3:]}


def _altitude_band(height: Value) -> str:
    try:
        altitude_m = float(height or 0)
    except ValueError:
        altitude_m = math.nan
    if not math.isfinite(altitude_m):
        raise FieldError("altitude", f"{height!r} is not a height in metres")
    return ALTITUDE_BANDS[bisect_left(ALTITUDE_TOPS_M, altitude_m)]


def _is_cancelled(flag: Value) -> bool:
    try:
        return bool(Flag().encode(flag, 1))
    except ValueError as reason:
        raise FieldError("cancellation", str(reason)) from None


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
