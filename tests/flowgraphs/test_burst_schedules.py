"""Trains of both generations against clause 2.2.1 of T.001 and T.018, and what each burst carries."""

import numpy as np
import pytest

from gmdss.codec import beacon, sgb
from gmdss.flowgraphs import USER_ERRORS, decode_samples
from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.common.waveform import Hazard
from gmdss.flowgraphs.sgb import bursts as spread_bursts
from gmdss.ui.signal_options import beacon as beacon_options
from support.beacon import flip

PLACE = {"latitude": 43.51, "longitude": -1.26}
ELT_DT_START = [(23, 4.8, 5.0, None), (18, 9.8, 10.0, None)]
SGB_START, SGB_END = (5, 4.8, 5.0, None), (70, 115, 125, (50, 2.5))


def periods(waveform):
    return np.diff([emission.start_s for emission in waveform.emissions])


def each(waveform, name):
    return [emission.message.values.get(name) for emission in waveform.emissions]


@pytest.mark.parametrize(
    ("send", "message", "phases"),
    [
        (bursts, beacon.compose(), [(40, 47.5, 52.5, (17, 0.5))]),
        (bursts, beacon.compose("elt-dt"), [*ELT_DT_START, (40, 27, 30, (18, 0.8))]),
        (bursts, beacon.compose("elt-dt").hex, [*ELT_DT_START, (40, 27, 30, (17, 0.8))]),
        (bursts, beacon.compose(cancellation=True), [(9, 9.5, 10.5, None)]),
        (spread_bursts, sgb.compose(), [SGB_START, (59, 25, 35, (59, 2.5)), SGB_END]),
        (spread_bursts, sgb.compose(question_1=1).hex, [SGB_START, (119, 25, 35, (119, 2.5)), SGB_END]),
        (spread_bursts, sgb.compose(beacon_type="elt-dt"), [*ELT_DT_START, (90, 27, 30, (73, 0.8))]),
        (spread_bursts, sgb.compose(beacon_type="elt-dt", cancellation="manual"), [(9, 9.5, 10.5, None)]),
    ],
)
def test_the_periods_hold_for_every_seed(send, message, phases):
    for seed in range(40):
        rest = periods(send(message, count=1 + sum(phase[0] for phase in phases), seed=seed))
        for count, least, most, spread in phases:
            part, rest = rest[:count], rest[count:]
            assert least < part.min() and part.max() < most
            if spread:
                windows = np.lib.stride_tricks.sliding_window_view(part, spread[0])
                assert windows.min(axis=1).max() < least + 0.2
                assert windows.max(axis=1).min() > most - 0.2
                assert windows.std(axis=1).min() > spread[1]


@pytest.mark.parametrize(
    ("fields", "order"),
    [
        ({}, [0, 0, 0]),
        ({"rls": True}, [2, 0, 2]),
        ({"provider": "glonass"}, [2, 0, 2]),
        ({"question_1": 3}, [4, 0, 4]),
        ({"beacon_type": "elt-dt"}, [1, 1, 1]),
        ({"national_data": "5"}, [3, 3, 3]),
        ({"rls": True, "cancellation": "manual"}, [15, 15, 15]),
    ],
)
def test_the_order_of_the_rotating_fields(fields, order):
    message = sgb.compose(**PLACE, **fields)
    train = spread_bursts(message, count=3)
    assert each(train, "rotating_field") == order
    assert message in train.messages
    for emission in train.emissions:
        assert (emission.label, emission.hazard) == (emission.message.hex, Hazard.NONE)
        assert emission.message.bits.get(1, 140) == message.bits.get(1, 140)
    assert each(spread_bursts(message, count=3, self_test=True), "rotating_field") == [order[0]] * 3
    assert spread_bursts(message.hex, count=3).messages == [message]
    assert spread_bursts(message, count=3, period_s=2).messages == [message]


def test_each_burst_sends_the_message_that_it_names():
    train = spread_bursts(sgb.compose(rls=True), count=2)
    for emission in train.emissions:
        samples = train.render(125e3, emission.start_s - 0.1, 150_000)
        assert [event.message.hex for event in decode_samples(samples, 125e3, signals=["sgb"])] == [
            emission.label
        ]


def test_the_hours_advance_up_to_63():
    train = spread_bursts(sgb.compose(hours_active=61), count=170, seed=0)
    hours = [min(61 + emission.start_s // 3600, 63) for emission in train.emissions]
    assert each(train, "hours_active") == hours
    assert set(hours) == {61, 62, 63}


def test_the_operator_takes_every_fourth_of_the_first_24_bursts():
    message = beacon.compose(rotating_operator="ZZZ", **PLACE)
    train = bursts(message, count=30)
    assert [n for n, name in enumerate(each(train, "rotating_operator"), 1) if name] == [2, 6, 10, 14, 18, 22]
    assert all(e.label == e.message.hex and e.hazard is Hazard.NONE for e in train.emissions)
    for same in (bursts(message), bursts(message.hex, count=3), bursts(message, count=3, period_s=2)):
        assert set(each(same, "rotating_operator")) == {"ZZZ"}


def test_the_command_keeps_the_whole_position_between_the_operators():
    values = {"hex_text": None, "fields": ("rotating_operator=ZZZ",), "count": 3, **PLACE}
    train = beacon_options.waveform("beacon", 0, values, print)
    assert [e.message.position_resolution for e in train.emissions] == ["4s", "coarse", "4s"]
    assert each(train, "rotating_operator") == [None, "ZZZ", None]


@pytest.mark.parametrize(
    "message",
    [
        beacon.compose(),
        beacon.compose(cancellation=True),
        beacon.compose("elt-dt").hex,
        beacon.parse_hex(beacon.compose("elt-dt").hex[:28]),
    ],
)
def test_an_operator_that_has_no_place_is_refused(message):
    with pytest.raises(USER_ERRORS, match="operator"):
        bursts(message, count=2, rotating_operator="ZZZ")


def test_no_turn_makes_a_burst_harmless():
    damaged = sgb.parse_hex(flip(sgb.compose(rls=True).hex, *range(210, 230, 2)))
    for train in (
        spread_bursts(sgb.compose(rls=True, test=False), count=4),
        spread_bursts(damaged, count=4),
        spread_bursts(damaged, self_test=True),
        bursts(beacon.compose("elt-dt", address24="ABCDEF", rotating_operator="ZZZ"), count=4),
    ):
        assert all(e.hazard is Hazard.REAL_BEACON and e.objection for e in train.emissions)
