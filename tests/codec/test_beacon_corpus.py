import pytest

from gmdss.codec.beacon import compose, parse_hex
from support.corpus import rows

MESSAGES = rows("beacon/messages.json", "hex")


def identity_value(message, name):
    values = message.values
    return {
        "type": values.get("beacon_type"),
        "mmsi6_or_call_sign": values.get("mmsi6") or values.get("call_sign"),
        "operator_3ld": values.get("rotating_operator"),
        "test": message.test_coded,
    }.get(name, values.get(name))


def check_name(message, check, block):
    count = sum(n in block for n in message.corrected)
    return f"corrected-{count}" if check == "corrected" else check


@pytest.mark.parametrize("row", MESSAGES)
def test_message_agrees(row):
    message = parse_hex(row["hex"])
    for name in ("protocol", "country", "hex_id", "format", "position_resolution"):
        assert getattr(message, name) == row[name], name
    assert message.self_test == {None: None, "normal": False, "self-test": True}[row["sync"]]
    assert (message.latitude, message.longitude) == pytest.approx((row["lat"], row["lon"]), abs=2e-6)
    assert check_name(message, message.bch1, range(25, 107)) == row["bch1"]
    assert check_name(message, message.bch2, range(107, 145)) == row["bch2"]
    assert {name: identity_value(message, name) for name in row["identity"]} == row["identity"]


@pytest.mark.parametrize("row", MESSAGES)
def test_fields_encode_to_the_same_identity_and_position(row):
    message = parse_hex(row["hex"])
    if message.problems:
        assert message.as_dict()["problems"]
        return
    again = compose(
        message.protocol,
        latitude=message.latitude,
        longitude=message.longitude,
        long=None if message.format is None else message.format == "long",
        **message.as_dict()["fields"],
    )
    assert again.hex_id == row["hex_id"]
    assert (again.latitude, again.longitude) == pytest.approx((row["lat"], row["lon"]), abs=2e-6)
    if row["lat"] is None and row["bch2"] != "absent" and message.hex:
        assert again.hex[6:] == message.hex[6:]
