"""What a station may acknowledge by itself (TCN 68-201, clause 3.6.14)."""

from typing import Any

from ..fixes import Fix
from .call import DscCall
from .compose import compose
from .framing import ACK, ACK_WANTED, NO_INFORMATION, error_check
from .rules import breaches


def acknowledgement(call: DscCall, mmsi: str, band: str, fix: Fix | None = None) -> DscCall | None:
    """None unless the call is for this station, wants one, has a right ECC and is no distress traffic.

    A reply repeats its call's category, mode and channel, so it is also None where those break the rules.
    """
    reply = _reply(call, mmsi, band, fix)
    if reply is None or breaches(reply, "vhf" if band == "vhf" else "hf"):
        return None
    return reply


def _reply(call: DscCall, mmsi: str, band: str, fix: Fix | None) -> DscCall | None:
    if not (call.ecc_ok and call.to == mmsi and call.type in ("test", "polling", "position", "individual")):
        return None
    symbols = call.symbols
    if (
        call.category in ("distress", None)
        or symbols[-2] != ACK_WANTED
        or call.sender in (mmsi, None)
        or len(symbols) < 22
    ):
        return None
    # The two stations change places. An address's tenth digit picks one of a ship's sets, and is dropped.
    caller, called = symbols[7:12], (*symbols[1:5], symbols[5] // 10 * 10)
    specifier, category = symbols[0], symbols[6]
    head = [specifier, *caller, category, *called]
    if call.type == "position":
        place: dict[str, Any] = {}
        if fix:
            place = {"latitude": fix.latitude, "longitude": fix.longitude}
            place["time"] = f"{fix.utc:%H:%M}" if fix.utc else None
        reply = compose("position-ack", band=band, **place)
        body = [*head, *reply.symbols[12:-1]]
        return DscCall((*body, error_check(body)), reply.expansion)
    # Able to comply, on the frequencies proposed.
    is_proposal = call.type == "individual" and "position" not in call.values
    body = [
        *head,
        symbols[12],
        NO_INFORMATION,
        *(symbols[14:-2] if is_proposal else [NO_INFORMATION] * 6),
        ACK,
    ]
    return DscCall((*body, error_check(body)))
