"""The fields that `compose` takes, for editors and type checkers. `fields.LAYOUT` says what each accepts."""

from typing import TypedDict

from ..layout import Value


class SgbFields(TypedDict, total=False):
    """The named fields of a second-generation message.

    A message has the main field, one type of vessel ID and one rotating field, so not all go together. A
    number may be given as text, and a flag as "yes" or "no". In a hex field, text is read as hex. None leaves
    a field out.
    """

    tac: Value
    """The number of the beacon's type approval certificate, up to 65535; 9999 by default."""
    serial: Value
    """The beacon's serial number, up to 16383."""
    country: Value
    """The country's three Maritime Identification Digits; by default those of `mmsi`, or else 201."""
    homer: Value
    """A flag: the homing transmitter works."""
    rls: Value
    """A flag: the return link service is enabled."""
    test: Value
    """A flag: the message is test-coded. It is set by default."""
    beacon_type: Value
    """One of "epirb", the default, "elt", "plb", "elt-dt" and "system"."""

    vessel_id_type: Value
    """The type of vessel ID, 0 to 7. By default it follows from the fields given."""
    national_id: Value
    """Vessel ID 0: bits whose use each country defines, in hex."""
    mmsi: Value
    """Vessel ID 1: the ship's nine-digit Maritime Mobile Service Identity."""
    ais_last4: Value
    """Vessel ID 1: the last four digits of the identity of the beacon's AIS transmitter."""
    call_sign: Value
    """Vessel ID 2: a radio call sign of up to seven characters."""
    registration: Value
    """Vessel ID 3: an aircraft's registration marking, of up to seven characters."""
    address24: Value
    """Vessel ID 4: an aircraft's 24-bit address, in hex."""
    operator: Value
    """Vessel IDs 4 and 5: the three letters that designate the aircraft's operator."""
    operator_serial: Value
    """Vessel ID 5: the operator's own serial number, up to 4095."""
    spare_id: Value
    """Vessel ID 6, which is spare. It is read, but `compose` refuses it."""
    test_data: Value
    """Vessel ID 7, for system testing: free data in hex."""

    rotating_field: Value
    """The type of rotating field, 0 to 15. By default it follows from the fields given."""
    hours_active: Value
    """Rotating field 0, the general one: hours since activation, up to 63."""
    fix_age: Value
    """Rotating field 0: the age of the position in minutes, up to 2046."""
    hdop: Value
    """Rotating field 0: the horizontal dilution of precision, such as "up-to-2", "over-50" or "unknown"."""
    vdop: Value
    """Rotating field 0: the vertical dilution of precision, in the same words."""
    activation: Value
    """Rotating field 0: how the beacon was started: "manual", "automatic" or "external"."""
    altitude: Value
    """Rotating fields 0 and 1: whole metres from -400 to 15952, sent in steps of 16."""
    battery: Value
    """Rotating fields 0 and 1: the percentage left, such as "up-to-50" in 0 and "up-to-66" in 1."""
    fix: Value
    """Rotating fields 0 and 1: the kind of fix: "none", "2d" or "3d"."""
    fix_second: Value
    """Rotating field 1, for distress tracking: the second of the UTC day at which the fix was taken."""
    trigger: Value
    """Rotating field 1: what started the beacon: "crew", "impact" or "avionics"."""
    provider: Value
    """Rotating fields 2 and 4: whose return link is used: "galileo", "glonass" or "beidou"."""
    accepts_type_1: Value
    """Rotating field 2, for the return link: a flag that automatic replies are accepted."""
    accepts_type_2: Value
    """Rotating field 2: a flag that manual replies are accepted."""
    received_type_1: Value
    """Rotating field 2: a flag that an automatic reply has come."""
    received_type_2: Value
    """Rotating field 2: a flag that a manual reply has come."""
    reply_echo: Value
    """Rotating field 2: twenty bits of Galileo's reply, in hex."""
    national_data: Value
    """Rotating field 3: bits whose use each country defines, in hex."""
    question_set: Value
    """Rotating field 4, for two-way messages: the version of the list of questions, up to 31."""
    acknowledged: Value
    """Rotating field 4: a flag that an acknowledgement has come."""
    question_1: Value
    """Rotating field 4: the number of the first question, up to 127."""
    answer_1: Value
    """Rotating field 4: the number of its answer, up to 15."""
    question_2: Value
    """Rotating field 4: the number of the second question, up to 127."""
    answer_2: Value
    """Rotating field 4: the number of its answer, up to 15."""
    question_3: Value
    """Rotating field 4: the number of the third question, up to 127."""
    answer_3: Value
    """Rotating field 4: the number of its answer, up to 15."""
    cancellation: Value
    """Rotating field 15, which cancels an alert: how the beacon was stopped, "manual" or "external"."""
    spare_data: Value
    """Rotating fields 5 to 14, which are spare. They are read, but `compose` refuses them."""
