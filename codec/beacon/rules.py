"""What C/S T.001 forbids across fields, in spare layouts, and in the unprotected bits.

These are kept out of the readings, whose problems the soft decoder takes for signs of a wrong correction.
"""

from collections.abc import Iterator, Mapping, Sequence

from ..breaches import Breach, wrong_padding
from ..layout import Reading, Value
from .location import AXES

FLOAT_FREE = "/serial-epirb-float-free"
_OPERATOR_LETTERS = 3


def breaches(protocol: str, readings: Sequence[Reading]) -> Iterator[Breach]:
    """A field that was not received, or has a problem of its own, breaks no rule here."""
    sound = [field for field in readings if not field.problem]
    values = {field.name: field.value for field in sound if field.name}
    yield from _identity(protocol, sound, values)
    yield from _offsets(values)
    if protocol.endswith(FLOAT_FREE) and values.get("activation") == "manual":
        yield Breach("activation", "a float-free EPIRB also starts by itself, so bit 108 must be 1")
    if protocol == "elt-dt":
        yield from _distress_tracking(values)


def _identity(protocol: str, readings: Sequence[Reading], values: Mapping[str, Value]) -> Iterator[Breach]:
    yield from wrong_padding(readings, "registration", "left")
    yield from wrong_padding(readings, "call_sign", "left" if protocol.endswith("/maritime") else "right")
    if "operator" in values:
        operator = str(values["operator"])
        if len(operator) != _OPERATOR_LETTERS or not operator.isalpha():
            yield Breach("operator", f"an aircraft operator has three letters, unlike {operator!r}")


def _has_default_position(values: Mapping[str, Value]) -> bool:
    return all(f"coarse_{axis}" in values and values[f"coarse_{axis}"] is None for axis in AXES)


def _offsets(values: Mapping[str, Value]) -> Iterator[Breach]:
    if not all(f"{axis}_offset" in values for axis in AXES):
        return
    given = [axis for axis in AXES if values[f"{axis}_offset"] is not None]
    if given and _has_default_position(values):
        yield Breach(given[0], "with no position, the offsets must hold their defaults")
    elif len(given) == 1:
        yield Breach(given[0], "only one offset is given")


def _distress_tracking(values: Mapping[str, Value]) -> Iterator[Breach]:
    if "reserved_data" in values:
        yield Breach("reserved_data", "identity type 11 (bits 41-42) is reserved")
    if "spare_data" in values:
        yield Breach("spare_data", "the rotating field's type (bits 115-117) is spare")
    if _has_default_position(values) and values.get("fix_age", "older") != "older":
        yield Breach("fix_age", "with no position, the age of the fix (bits 113-114) must be 01, older")
