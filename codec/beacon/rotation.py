"""An ELT(DT) that takes turns between its position's offsets and its aircraft operator."""

from ..errors import FieldError
from ..layout import Value, write
from .compose import seal
from .location_layouts import ELT_DT_ROTATING
from .message import BeaconMessage


def can_rotate(message: BeaconMessage) -> bool:
    """Only a whole alert: new parity must not hide a damaged message's errors."""
    is_whole = not message.is_damaged and message.bch2 in ("valid", "corrected")
    return is_whole and message.protocol == "elt-dt" and "cancellation" not in message.values


def with_operator(message: BeaconMessage, operator: str) -> BeaconMessage:
    if not can_rotate(message):
        raise FieldError("rotating_operator", "only an ELT(DT)'s whole alert has this field")
    return _with_ending(message, {"rotating_operator": operator})


def without_operator(message: BeaconMessage) -> BeaconMessage:
    """The operator took the place of the offsets and their age, so only the coarse position is left."""
    return _with_ending(message, {"fix_age": "older"})


def _with_ending(message: BeaconMessage, values: dict[str, Value]) -> BeaconMessage:
    return seal(write((ELT_DT_ROTATING,), values, message.bits), message.layout)
