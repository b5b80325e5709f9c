"""What ITU-R M.493 allows, with what its older editions did. `compose` and `rules` both read this."""

from typing import NamedTuple

from .commands import ALL_SHIPS, AREA, ATIS, AUTOMATIC, DISTRESS, GROUP, INDIVIDUAL, SHIPS_BUSINESS
from .framing import ACK, ACK_WANTED, OTHER_END


class CallType(NamedTuple):
    formats: tuple[int, ...]
    """The first is the default; an address picks among them."""
    end: int
    categories: tuple[str, ...] = ()
    telecommand: str | None = None
    """None where it is the mode of the traffic that follows."""

    def end_in(self, specifier: int) -> int:
        """The EOS in one of its formats: a relay to one station asks for an acknowledgement."""
        if self.telecommand == "distress-relay" and specifier == INDIVIDUAL and self.end != ACK:
            return ACK_WANTED
        return self.end


_ANY = ("routine", "safety", "urgency", "acs", SHIPS_BUSINESS, "distress")
_BROADCAST = ("safety", "urgency", "routine", "distress")
# Routine is not in edition 16, but radios in service send it.
_POSITION = ("safety", "routine", "acs", SHIPS_BUSINESS)
CALL_TYPES = {
    "test": CallType((INDIVIDUAL,), ACK_WANTED, ("safety",), "test"),
    "test-ack": CallType((INDIVIDUAL,), ACK, ("safety",), "test"),
    "individual": CallType((INDIVIDUAL,), ACK_WANTED, _ANY),
    "individual-ack": CallType((INDIVIDUAL,), ACK, _ANY),
    "group": CallType((GROUP,), OTHER_END, _ANY[:3]),
    "all-ships": CallType((ALL_SHIPS,), OTHER_END, ("safety", "urgency", "distress")),
    "area": CallType((AREA,), OTHER_END, _BROADCAST),
    "position": CallType((INDIVIDUAL,), ACK_WANTED, _POSITION, "position"),
    "position-ack": CallType((INDIVIDUAL,), ACK, _POSITION, "position"),
    "polling": CallType((INDIVIDUAL,), ACK_WANTED, ("routine",), "polling"),
    "polling-ack": CallType((INDIVIDUAL,), ACK, ("routine",), "polling"),
    "automatic": CallType((AUTOMATIC,), ACK_WANTED, ("routine",)),
    "automatic-ack": CallType((AUTOMATIC,), ACK, ("routine",)),
    "automatic-start": CallType((AUTOMATIC,), OTHER_END, ("routine",)),
    "end-of-call": CallType((AUTOMATIC,), ACK_WANTED, ("routine",), "end-of-call"),
    "end-of-call-ack": CallType((AUTOMATIC,), ACK, ("routine",), "end-of-call"),
    "end-of-call-notice": CallType((AUTOMATIC,), OTHER_END, ("routine",), "end-of-call"),
    "distress-alert": CallType((DISTRESS,), OTHER_END),
    "distress-ack": CallType((ALL_SHIPS,), OTHER_END, ("distress",), "distress-ack"),
    "distress-cancel": CallType((ALL_SHIPS,), OTHER_END, ("distress",), "distress-ack"),
    "distress-relay": CallType(
        (ALL_SHIPS, INDIVIDUAL, GROUP, AREA), OTHER_END, ("distress",), "distress-relay"
    ),
    "distress-relay-ack": CallType((ALL_SHIPS, INDIVIDUAL, GROUP), ACK, ("distress",), "distress-relay"),
    "man-overboard": CallType((DISTRESS, INDIVIDUAL, GROUP), OTHER_END),
    "atis": CallType((ATIS,), OTHER_END),
}
MODES = {
    "vhf": ("fm-telephony", "fm-duplex", "data", "telex-receive", "telex", "fax", "none"),
    "hf": (
        *("ssb-telephony", "data", "h3e-telephony", "telex-fec", "telex-arq", "telex-receive", "telex"),
        *("morse-tape", "morse-key", "fax", "none"),
    ),
}
FOLLOW_UPS = {"vhf": ("fm-telephony", "none"), "hf": ("ssb-telephony", "telex-fec", "h3e-telephony", "none")}
MAY_REFUSE = ("individual-ack", "automatic-ack")
"""The types that can say "unable to comply", with a reason."""
URGENCY_ONLY = ("neutral-ship", "medical-transport")
"""Second telecommands that go with no other category."""
POSITION_FORMATS = (INDIVIDUAL, AUTOMATIC)
"""Where a position may stand in place of the frequencies."""
DSC_CHANNEL = 70
TELEPHONY_STEP_HZ = 100
