"""What C/S T.018 forbids across fields, and its spare layouts."""

from collections.abc import Iterator, Mapping, Sequence

from ..breaches import Breach, wrong_padding
from ..layout import Reading, Value
from .fields import (
    ELT_DT_FIELD,
    GENERAL_FIELD,
    RETURN_LINK_FIELDS,
    RLS_FIELD,
    SPARE_VESSEL_ID,
    SYSTEM_TEST_VESSEL_ID,
)

Values = Mapping[str, Value]


def breaches(readings: Sequence[Reading], self_test: bool) -> Iterator[Breach]:
    """A field that is not known, or has a problem of its own, breaks no rule here."""
    sound = [field for field in readings if not field.problem]
    values = {field.name: field.value for field in sound if field.name}
    yield from _vessel_id(sound, values)
    yield from _position(sound)
    if "rotating_field" in values:
        yield from _choice_of_field(values, self_test)
    if values.get("rotating_field") == RLS_FIELD:
        yield from _return_link(values)


def _vessel_id(readings: Sequence[Reading], values: Values) -> Iterator[Breach]:
    if values["vessel_id_type"] == SPARE_VESSEL_ID:
        yield Breach("vessel_id_type", "the vessel ID type (bits 91-93) is a spare code")
    if values["vessel_id_type"] == SYSTEM_TEST_VESSEL_ID and not values["test"]:
        yield Breach("test", "system testing needs test coding")
    yield from wrong_padding(readings, "call_sign", "right")
    yield from wrong_padding(readings, "registration", "left")


def _position(readings: Sequence[Reading]) -> Iterator[Breach]:
    coordinates = [field for field in readings if field.name in ("latitude", "longitude")]
    if len(coordinates) < 2:
        return
    north, east = coordinates
    if (north.value is None) != (east.value is None):
        yield Breach("latitude", "only one coordinate is given")
    elif north.value is None and north.bits[0] != east.bits[0]:
        yield Breach("latitude", "with no position, bits 44 and 67 must be alike")


def _choice_of_field(values: Values, self_test: bool) -> Iterator[Breach]:
    """Clause 3.4 gives each type of beacon its rotating fields. It does not list system beacons."""
    field, beacon_type = values["rotating_field"], values.get("beacon_type")
    if "spare_data" in values:
        yield Breach("rotating_field", "the rotating field's type (bits 155-158) is a spare code")
    if beacon_type in ("system", None):
        return
    if beacon_type == "elt-dt":
        if field in (GENERAL_FIELD, *RETURN_LINK_FIELDS):
            yield Breach("beacon_type", f"an ELT(DT) sends rotating field 1, not {field}")
        if values["rls"]:
            yield Breach("rls", "an ELT(DT) has no return link, so bit 42 must be 0")
    elif field == ELT_DT_FIELD:
        yield Breach("beacon_type", "only an ELT(DT) sends rotating field 1")
    elif field in RETURN_LINK_FIELDS and not values["rls"]:
        yield Breach("rls", f"rotating field {field} needs the return link enabled in bit 42")
    elif field == GENERAL_FIELD and values["rls"] and self_test:
        yield Breach("self_test", "with the return link enabled, a self-test sends rotating field 2 or 4")


def _return_link(values: Values) -> Iterator[Breach]:
    if not (values["accepts_type_1"] or values["accepts_type_2"]):
        yield Breach("accepts_type_1", "no kind of reply is accepted: bits 161 and 162 are both 0")
    if values["received_type_1"] and values["received_type_2"]:
        yield Breach("received_type_2", "bits 170 and 171 may not both be 1")
    if not int(str(values["reply_echo"]), 16):
        return
    if values.get("provider") != "galileo":
        yield Breach("reply_echo", "only Galileo's reply is echoed in bits 172-191")
    elif not (values["received_type_1"] or values["received_type_2"]):
        yield Breach("reply_echo", "bits 172-191 echo a reply, but none has been received")
