import pytest

from gmdss.codec.dsc import DscCall, compose
from gmdss.lab.judging.dsc_calls import missing_calls, ticked_calls
from support.dsc import sealed

PLACES = [{"latitude": north, "longitude": east} for north in (43.5, -43.5) for east in (1.25, -1.25)]


def of_every_class(band):
    return [
        compose("distress-alert", band=band),
        *(compose("distress-alert", band=band, **place) for place in PLACES),
        compose("individual", band=band, category="urgency", to="201999998"),
        compose("all-ships", band=band),
        compose("individual", band=band, category="ships-business"),
        compose("individual", band=band),
    ]


def column(calls, band, key):
    return {row["call"]: row[key] for row in ticked_calls(calls, band)}


@pytest.mark.parametrize("band", ["hf", "vhf"])
def test_each_call_of_every_class_is_needed(band):
    calls = of_every_class(band)
    assert (missing_calls(calls, band), len(missing_calls([], band))) == ([], 6)
    for left_out in calls:
        assert len(missing_calls([call for call in calls if call != left_out], band)) == 1


@pytest.mark.parametrize("band", ["hf", "vhf"])
def test_the_whole_list_can_be_ticked(band):
    plain = ("distress-ack", "group", "individual-ack", "polling", "position-ack", "test")
    calls = [
        *of_every_class(band),
        *(compose(name, band=band) for name in plain),
        *(compose("distress-relay", band=band, **place) for place in PLACES),
        *(compose(name, band=band, number="12") for name in ("automatic", "automatic-ack", "end-of-call")),
        compose("distress-alert", band=band, nature="fire", **PLACES[0]),
        compose("distress-relay", band=band, to="002019999"),
        compose("area", band=band, category="routine", area=(44, -3, 5, 8)),
        compose("individual-ack", band=band, reason="busy"),
    ]
    assert list(column(calls, band, "seen").values()) == ["yes"] * 18


def test_rows_say_who_must_send_and_what_is_lacking():
    required = column([], "vhf", "required of")
    assert required["routine call to a station"] == "every class"
    assert required["routine call to a group"] == "class A"
    assert required["distress acknowledgement"] == "class A and B"
    assert required["test call"] == "no class on this band"
    assert column([], "hf", "required of")["test call"] == "class A and B"
    seen = column([compose("distress-alert", **PLACES[1])], "vhf", "seen")
    assert seen["distress alert in each quadrant"] == "partly: lacks NE, SE, SW"


def test_a_damaged_or_illegal_call_ticks_nothing():
    symbols = compose("distress-alert").symbols
    calls = [DscCall((*symbols[:-1], symbols[-1] ^ 1)), DscCall(sealed([*symbols[:-2], 117]))]
    assert set(column(calls, "vhf", "seen").values()) == {"no"}
