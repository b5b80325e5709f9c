"""The fields that `compose` takes, for editors and type checkers. `layout` and `expansion` place them."""

import datetime
from collections.abc import Sequence
from typing import TypedDict


class DscFields(TypedDict, total=False):
    """The named fields of a call, over all its types. A type refuses those that it does not carry.

    None leaves a field out. Identities that are left out are made up. Give an identity as text where it
    starts with a zero, as a coast station's and a group's do.
    """

    sender: str | int | None
    """The caller's nine-digit Maritime Mobile Service Identity (MMSI); ten digits for ATIS."""
    to: str | int | None
    """The MMSI of the station or the group that is called."""
    area: Sequence[float] | None
    """The area called, in degrees: its north-west corner's latitude and longitude, its height and width."""
    category: str | None
    """One of "routine", "safety", "urgency", "distress", "acs" and "ships-business", as the type allows."""
    casualty: str | int | None
    """In a distress relay or acknowledgement: the MMSI of the station in distress, or "unknown"."""
    nature: str | None
    """The nature of the distress, such as "fire" or "sinking"; "undesignated" by default."""
    position: Sequence[float] | str | None
    """Degrees north and east, cut to whole minutes. Prefer `latitude` and `longitude`, which send more."""
    time: str | int | None
    """The UTC of the position, as "12:34"."""
    mode: str | None
    """The mode of the traffic that follows, such as "fm-duplex" or "telex-fec"; telephony by default."""
    second_telecommand: str | None
    """More about that traffic, such as "medical-transport" or "pay-phone"."""
    reason: str | None
    """Makes an acknowledgement say "unable to comply", for a reason such as "busy"."""
    channel: int | None
    """The VHF working channel. Add 1000 for simplex on its ship frequency, or 2000 on its coast frequency."""
    rx_hz: float | None
    """The MF/HF frequency on which the called station is to receive."""
    tx_hz: float | None
    """The MF/HF frequency on which it is to send."""
    hf_channel: int | None
    """An MF/HF channel's number, in place of the two frequencies."""
    number: str | int | None
    """The telephone number in the automatic service, of up to 16 digits."""
    duration: str | int | datetime.time | datetime.timedelta | None
    """In a coast station's end of a telephone call: how long the call was, as "00:06:50"."""
    refused: bool | None
    """Makes a "position-ack" give neither position nor time."""

    speed_knots: float | None
    """In the expansion: the ship's speed."""
    course_deg: float | None
    """In the expansion: the ship's course."""
    name: str | None
    """In the expansion: the station's name, of up to ten characters."""
    persons: float | None
    """In the expansion: the number of persons on board."""
    source: str | None
    """In the expansion: the source of the fix, such as "gps" or "radar"."""
    dilution: float | None
    """In the expansion: the fix's dilution of precision, up to 9.9."""
    datum: str | None
    """In the expansion: the fix's datum: "wgs-84", "wgs-72" or "other"."""
