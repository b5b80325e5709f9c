"""Beacon messages as `explain` gets them."""

from ...codec.beacon import BeaconMessage, parse_hex
from ..common.receiver_options import ReceiverOptions


def recognises(text: str) -> bool:
    """Any text that no other signal claims is tried as a beacon's hex."""
    return bool(text.strip())


def explain(text: str, options: ReceiverOptions) -> tuple[str, BeaconMessage]:
    return "beacon", parse_hex(text, options.layout)
