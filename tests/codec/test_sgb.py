import numpy as np
import pytest

from gmdss.codec.errors import FieldError, MessageError
from gmdss.codec.sgb import compose, parse_hex
from support.beacon import flip
from support.corpus import rows


@pytest.mark.parametrize("row", rows("second-generation/messages.json", "hex"))
def test_the_corpus(row):
    message = parse_hex(row["hex"])
    assert (message.hex_id, message.protocol, message.country, message.bch) == (
        row["hex_id"],
        row["protocol"],
        row["country"],
        row["bch1"],
    )
    assert (message.latitude, message.longitude) == pytest.approx((row["lat"], row["lon"]), abs=1e-6)
    assert {key: message.values.get(key) for key in row["identity"]} == row["identity"]
    if not (message.is_id_only or message.problems or message.latitude is None):
        assert compose(**message.values, self_test=message.self_test).hex.startswith(row["hex"])


@pytest.mark.parametrize(
    "fields",
    [
        {"mmsi": "201999999", "ais_last4": 12, "hours_active": 5, "altitude": 432},
        {"call_sign": "AB1", "beacon_type": "elt-dt", "trigger": "impact", "fix_second": 86_399},
        {"registration": "ZZ-ABC", "provider": "beidou", "received_type_1": True},
        {"address24": "ABCDEF", "operator": "ZZZ", "national_data": "00000000123"},
        {"operator": "ZZZ", "operator_serial": 7, "question_2": 100, "answer_3": 9},
        {"test_data": "00000000001", "cancellation": "external"},
    ],
)
def test_every_vessel_id_and_rotating_field(fields):
    message = parse_hex(compose(latitude=-33.5, longitude=151.25, **fields).hex)
    assert message.values.items() >= fields.items()
    assert (message.problems, message.test_coded, message.latitude) == ((), True, -33.5)
    assert parse_hex(message.hex_id).hex_id == message.hex_id


def test_six_errors_are_corrected():
    random, text = np.random.default_rng(0), compose(latitude=1, longitude=2).hex
    for count in range(1, 8):
        places = sorted(random.choice(250, count, replace=False) + 1)
        message = parse_hex(flip(text, *(int(place) + 2 for place in places)))
        assert (message.hex == text, list(message.corrected)) == (
            (True, places) if count < 7 else (False, [])
        )


@pytest.mark.parametrize("serial", range(16))
@pytest.mark.parametrize("bit", [249, 250])
def test_an_error_in_the_last_bits_does_not_shift_the_message(serial, bit):
    text = compose(serial=serial).hex
    message = parse_hex(flip(text, bit + 2))
    assert (message.hex, message.corrected) == (text, (bit,))


def test_hex_that_is_padded_at_the_end():
    message = compose(tac=40_000)
    assert parse_hex(f"{message.bits.value << 2:063X}").hex == message.hex


def test_refusals():
    for fields in (
        {"serial": 1 << 14},
        {"colour": 1},
        {"mmsi": "201999999", "call_sign": "A"},
        {"altitude": 99_999},
    ):
        with pytest.raises(FieldError) as error:
            compose(**fields)
        assert error.value.field in fields
    with pytest.raises(MessageError, match="101"):
        parse_hex("0" * 23)
