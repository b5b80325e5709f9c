"""The fields that `compose` takes, for editors and type checkers. The layouts say what each accepts."""

from typing import TypedDict

from ..layout import Value


class BeaconFields(TypedDict, total=False):
    """The named fields of a first-generation message, over all protocols.

    A protocol has only some of them: `protocol_fields` lists which, with their ranges. A number may be given
    as text, and a flag as "yes" or "no". In a hex field, text is read as hex. None leaves a field out.
    """

    country: Value
    """The country of registration, as its three Maritime Identification Digits; 201 by default."""
    mmsi: Value
    """The ship's nine-digit Maritime Mobile Service Identity. It sets `country` and `mmsi6`."""
    mmsi6: Value
    """The last six digits of the MMSI."""
    call_sign: Value
    """The ship's radio call sign."""
    beacon_number: Value
    """Which of a ship's beacons this is: 0 to 15, or one character in the user protocols."""
    beacon_type: Value
    """In "rls": "test", "plb", "epirb" or "elt"; with an MMSI, "test", "plb", "epirb-1" or "epirb-2"."""
    tac: Value
    """The number of the beacon's type approval certificate."""
    serial: Value
    """The beacon's serial number."""
    registration: Value
    """The aircraft's registration marking, of up to seven characters."""
    address24: Value
    """The aircraft's 24-bit address, in hex."""
    operator: Value
    """The three letters that designate the aircraft's operator."""
    elt_number: Value
    """Which of an aircraft's emergency locator transmitters (ELTs) this is."""
    test_data: Value
    """Free data in place of an identity in the test protocols, in hex."""

    position_source: Value
    """Where the navigation receiver is: "internal", the default, or "external"."""
    homer: Value
    """The homing device: "121.5" or "none", and in the user protocols also "sart" or "other"."""
    activation: Value
    """How it starts: "manual" or "manual-or-automatic"; in "elt-dt", "manual", "automatic" or "external"."""
    emergency: Value
    """The nature of a ship's distress in a short user message, such as "fire" or "sinking"."""
    fire: Value
    """A flag in the short user messages that are not a ship's: there is a fire."""
    medical_help: Value
    """A flag in the same messages: medical help is needed."""
    disabled: Value
    """A flag in the same messages: the craft is disabled."""

    replies_accepted: Value
    """Which return link replies the beacon can take: "automatic", "manual" or "both"."""
    replies_received: Value
    """Which it has had: "none", "automatic", "manual" or "both"."""
    rls_provider: Value
    """Whose return link service it uses: "galileo", "glonass" or "beidou"."""
    return_link_data: Value
    """Bits 129 to 132 in the layout "rls-2015", in hex."""

    altitude: Value
    """In "elt-dt", the protocol for distress tracking: a height in metres, or a band such as "up-to-400m"."""
    fix_age: Value
    """In "elt-dt", the age of the position: "up-to-2s", "up-to-60s" or "older"."""
    rotating_operator: Value
    """In "elt-dt", the operator's three letters, sent in place of the position's offsets."""
    operator_test_coding: Value
    """In "elt-dt", test coding in place of operator and serial number: "zeros" or "ones"."""
    cancellation: Value
    """In "elt-dt", a flag that makes the message cancel an alert."""

    national_data: Value
    """Bits whose use each country defines, in hex."""
    national_extra: Value
    """A second group of such bits in the national location and serial user protocols, in hex."""
    national_tail: Value
    """Bits 109 to 112 of a short user message that has no emergency code, in hex."""
    system_data: Value
    """Bits 40 to 85 of an orbitography beacon's message, in hex."""
    tail_data: Value
    """The free bits from bit 107 on in the national user and orbitography protocols, in hex."""
    reserved_data: Value
    """The bits of an identity type that is reserved. They are read, but `compose` refuses them."""
    spare_data: Value
    """The bits of a layout that is spare. They are read, but `compose` refuses them."""
