"""`problems` lists what T.001 and T.018 forbid and nothing else, and `compose` makes none of it."""

import pytest

from gmdss.codec import beacon, sgb
from gmdss.codec.beacon.compose import from_id, seal
from gmdss.codec.errors import FieldError
from gmdss.codec.sgb.message import DATA_BITS, SgbMessage, sealed

PLACE = {"latitude": 43.51, "longitude": -1.26}
FLOAT_FREE = "user/serial-epirb-float-free"
# Modified Baudot.
A, SPACE = "111000", "100100"


def changed(message, first, pattern):
    bits = message.bits.put(first, first + len(pattern) - 1, int(pattern, 2))
    if isinstance(message, SgbMessage):
        return sgb.parse_hex(SgbMessage(sealed(bits.resized(DATA_BITS)), message.self_test).hex)
    return beacon.parse_hex(seal(bits, "current").hex)


@pytest.mark.parametrize(
    ("message", "first", "pattern", "words"),
    [
        (beacon.compose(FLOAT_FREE), 108, "0", "bit 108"),
        (beacon.compose("elt-dt"), 41, "11", "reserved"),
        (beacon.compose("elt-dt"), 113, "00001", "spare"),
        (beacon.compose("elt-dt"), 113, "11", "age of the fix"),
        (beacon.compose("elt-dt", **PLACE), 107, "00111100011110000011110000", "spare"),
        (beacon.compose("standard/test"), 113, "1000010000", "offsets must hold"),
        (beacon.compose("rls", **PLACE), 115, "100001111", "only one offset"),
        (beacon.compose("user/maritime", call_sign="ZZ9"), 70, SPACE, "on the left"),
        (beacon.compose("user/aviation", registration="ZZ9"), 76, SPACE, "on the left"),
        (beacon.compose("user/radio-call-sign", call_sign="ZZ9"), 40, SPACE, "on the right"),
        (beacon.compose("user/serial-elt-operator", operator="ZZZ"), 44, SPACE, "three letters"),
        (sgb.compose(provider="galileo"), 161, "00", "161 and 162"),
        (sgb.compose(provider="galileo"), 170, "11", "170 and 171"),
        (sgb.compose(provider="galileo"), 191, "1", "none has been received"),
        (sgb.compose(provider="glonass", received_type_1=True), 191, "1", "only Galileo"),
        (sgb.compose(provider="galileo"), 42, "0", "bit 42"),
        (sgb.compose(question_1=1), 42, "0", "bit 42"),
        (sgb.compose(beacon_type="elt-dt"), 42, "1", "no return link"),
        (sgb.compose(beacon_type="elt-dt"), 138, "010", "only an ELT(DT)"),
        (sgb.compose(), 138, "011", "field 1, not 0"),
        (sgb.compose(self_test=True), 42, "1", "self-test"),
        (sgb.compose(), 91, "110", "spare"),
        (sgb.compose(), 155, "0101", "spare"),
        (sgb.compose(test_data="1"), 43, "0", "needs test coding"),
        (sgb.compose(), 44, "0" * 23, "only one coordinate"),
        (sgb.compose(), 44, "1", "bits 44 and 67"),
        (sgb.compose(call_sign="ZZ9"), 94, SPACE + A, "on the right"),
        (sgb.compose(registration="ZZ9"), 130, SPACE, "on the left"),
    ],
)
def test_what_is_forbidden_is_one_problem_and_no_fault_of_a_reading(message, first, pattern, words):
    assert message.problems == ()
    faulty = changed(message, first, pattern)
    [problem] = faulty.problems
    assert words in problem
    assert not any(field.problem for field in faulty.readings)


@pytest.mark.parametrize(
    ("message", "first", "pattern"),
    [
        (beacon.compose("user/serial-epirb-non-float-free"), 108, "0"),
        (beacon.compose("user/test-user"), 109, "1111"),
        (beacon.compose("national/test"), 127, "111111"),
        (beacon.compose("standard/test", **PLACE), 113, "1000001111" * 2),
        (sgb.compose(), 94, "10" * 22),
        (sgb.compose(), 42, "1"),
        (sgb.compose(beacon_type="elt-dt"), 155, "0011"),
        (sgb.compose(beacon_type="elt-dt"), 138, "111"),
        (sgb.compose(received_type_1=True), 172, "1" * 20),
        (changed(sgb.compose(), 44, "1"), 67, "1"),
    ],
)
def test_what_is_allowed_is_no_problem(message, first, pattern):
    assert changed(message, first, pattern).problems == ()


@pytest.mark.parametrize("identity_type", ["00", "01", "10"])
@pytest.mark.parametrize("bit", "01")
def test_elt_dt_test_coding_in_each_identity_type(identity_type, bit):
    message = changed(beacon.compose("elt-dt"), 41, identity_type + bit * 24)
    assert (message.test_coded, message.problems) == (True, ())
    assert beacon.compose("elt-dt", **message.as_dict()["fields"]).hex == message.hex
    assert from_id(beacon.parse_hex(message.hex_id)).hex == message.hex
    assert not changed(message, 66, "1" if bit == "0" else "0").test_coded


def test_defaults_follow_from_the_fields_given():
    float_free = beacon.compose(FLOAT_FREE)
    assert float_free.values["activation"] == "manual-or-automatic"
    assert from_id(beacon.parse_hex(float_free.hex_id)).hex == float_free.hex
    assert sgb.compose(trigger="impact").protocol == "sgb/elt-dt"
    assert sgb.compose(provider="beidou").values["rls"]
    assert sgb.compose(rls=True, self_test=True, **PLACE).values["rotating_field"] == 2


@pytest.mark.parametrize(
    ("codec", "fields", "name"),
    [
        (beacon, {"protocol": FLOAT_FREE, "activation": "manual"}, "activation"),
        (beacon, {"protocol": "elt-dt", "reserved_data": "0"}, "reserved_data"),
        (beacon, {"protocol": "elt-dt", "spare_data": "8000"}, "spare_data"),
        (beacon, {"protocol": "elt-dt", "fix_age": "up-to-2s"}, "fix_age"),
        (beacon, {"protocol": "user/serial-elt-operator", "operator": "Z9"}, "operator"),
        (sgb, {"accepts_type_1": False}, "accepts_type_1"),
        (sgb, {"received_type_1": True, "received_type_2": True}, "received_type_2"),
        (sgb, {"beacon_type": "elt-dt", "rls": True}, "rls"),
        (sgb, {"beacon_type": "elt-dt", "hours_active": 1}, "beacon_type"),
        (sgb, {"beacon_type": "elt-dt", "activation": "manual"}, "beacon_type"),
        (sgb, {"beacon_type": "plb", "trigger": "crew"}, "beacon_type"),
        (sgb, {"provider": "galileo", "rls": "no"}, "rls"),
        (sgb, {"rotating_field": 9}, "rotating_field"),
        (sgb, {"test_data": "1", "test": False}, "test"),
    ],
)
def test_a_forbidden_combination_is_refused_by_name(codec, fields, name):
    with pytest.raises(FieldError) as caught:
        codec.compose(**fields)
    assert caught.value.field == name
