import pytest

from gmdss.codec.dsc import compose
from gmdss.flowgraphs.dsc.sending import dot_count


@pytest.mark.parametrize(
    ("name", "fields", "dots"),
    [
        ("individual", {"category": "acs"}, 200),
        ("individual-ack", {"category": "acs"}, 200),
        ("individual-ack", {"category": "acs", "reason": "busy"}, 200),
        ("individual", {"category": "ships-business"}, 20),
        ("individual", {}, 20),
        ("individual", {"to": "201999998"}, 200),
        ("individual-ack", {}, 20),
        ("distress-ack", {}, 200),
    ],
)
def test_the_dots_on_mf_and_hf(name, fields, dots):
    call = compose(name, band="hf", **fields)
    assert (dot_count(call, "hf"), dot_count(call, "vhf")) == (dots, 20)
