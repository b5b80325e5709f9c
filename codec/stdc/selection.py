"""Which messages an EGC receiver shows (TCN 68-248, clause 7.2)."""

from collections.abc import Iterable

from ..positions import check_position
from .egc import EgcMessage, service_code
from .services import SERVICES


def chosen_services(names: Iterable[str]) -> set[str]:
    """Codes, with or without commas. "all" takes in the private ones; no name, all public ones."""
    words = [
        word
        for name in ([names] if isinstance(names, str) else names)
        for word in str(name).lower().replace(",", " ").split()
    ]
    if "all" in words:
        return set(SERVICES)
    codes = {service_code(word) for word in words if word != "none"}
    return codes if words else {code for code, service in SERVICES.items() if not service.is_private}


def reason_to_hide(
    message: EgcMessage, services: set[str], position: tuple[float, float] | None
) -> str | None:
    if position:
        check_position(*position)
        if not message.address.covers(*position):
            return "for another area"
    if message.is_mandatory or message.service in services:
        return None
    return "for a ship or a closed group" if message.kind.is_private else "of a service that was not chosen"
