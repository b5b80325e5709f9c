import pytest

from gmdss.codec.dsc import parse_sentence, parse_symbols, sentences
from support.corpus import rows

FIELDS = {
    "format": "format",
    "tc1": "telecommand",
    "tc2": "second_telecommand",
    "nature": "nature",
    "subsequent": "follow_up",
    "eos": "end",
}


def check(call, expected):
    sent = {
        field.name: call.symbols[field.first - 1] for field in call.readings if field.name in FIELDS.values()
    }
    for key in FIELDS.keys() & expected.keys():
        assert sent[FIELDS[key]] == expected[key], key
    assert call.sender == (expected.get("self_id") or expected["mmsi"])
    assert call.to == expected.get("address")
    assert call.values.get("casualty") in (expected.get("distress_id"), "unknown")
    assert call.values.get("time") == expected.get("time")
    for key in {"rx", "tx"} & expected.keys():
        assert (call.values[key] or {}).items() >= (expected[key] or {}).items()
    if expected.get("position"):
        north, minutes, up, east, more, right = expected["position"].split()
        place = (
            (int(north) + int(minutes) / 60) * (1 if up == "N" else -1),
            (int(east) + int(more) / 60) * (1 if right == "E" else -1),
        )
        assert call.values["position"] == pytest.approx(place, abs=1e-6)
    else:
        assert call.latitude is None


@pytest.mark.parametrize("row", rows("dsc/calls.json", "id", "calls"))
def test_calls(row):
    call = parse_symbols(str(row["symbols"] + (row["expansion"] or [])))
    assert (list(call.symbols), call.ecc_ok) == (row["symbols"], row["ecc_ok"])
    if row["type"] != "damaged":
        assert call.type == row["type"]
        check(call, row["expected"])
        for sentence in sentences(call)[:1]:
            again = parse_sentence(sentence)
            assert (again.type, again.sender) == (call.type, call.sender)


@pytest.mark.parametrize("row", rows("dsc/calls.json", "id", "nmea"))
def test_sentences(row):
    call, expected = parse_sentence(row["sentence"]), row["expected"]
    if "specifier" in expected:
        assert (call.sender, call.expansion[0]) == (expected["mmsi"], expected["specifier"])
        if "lat_minute_fraction" in expected:
            assert call.values["decimals"] == [
                int(expected[f"{axis}_minute_fraction"]) for axis in ("lat", "lon")
            ]
    elif expected.get("distress_id") == expected["mmsi"]:
        assert call.type == "distress_cancel"
    else:
        check(call, expected)
