import time
from datetime import UTC, datetime
from itertools import islice

import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import Listener, decode_file, listen, record, transmit
from gmdss.flowgraphs.dsc import calls
from gmdss.flowgraphs.live import reception
from gmdss.sdr import RadioError, open_capture
from support.beacon import burst, noisy

HEX = compose().hex


def each_second(rate, offset=0.0):
    """A burst that starts at 0.2 s."""
    return 0.1 * noisy(burst(HEX, rate, 1.0, 0.36, offset), rate, 65)


@pytest.fixture(params=["soapy", "pluto"])
def radio(request):
    return request.getfixturevalue(request.param)


def test_events_have_their_frequency_and_utc(radio):
    device = radio.play(each_second(radio.rate), 406.04e6, timeout=0.3)
    with Listener(device, ["beacon"], gain_db=20) as listener:
        started, event = datetime.now(UTC), next(iter(listener))
    assert (event.message.hex, round(event.frequency_hz, -1)) == (HEX, 406.04e6)
    assert (event.utc - started).total_seconds() == pytest.approx(0.2, abs=0.3)
    assert not 405.97e6 < listener.reception.setting.center_hz < 406.13e6


@pytest.mark.parametrize(
    ("name", "script", "tolerance"), [("soapy", {}, 1e-3), ("soapy", {"stamps": 0}, 0.2), ("pluto", {}, 0.2)]
)
def test_time_stays_right_across_an_overflow(request, name, script, tolerance):
    radio, notices = request.getfixturevalue(name), []
    device = radio.play(each_second(radio.rate), 406.04e6, overflow=0.9, **script)
    events = list(listen(device, ["beacon"], duration_s=3.1, notify=notices.append))
    assert [event.time_s for event in events] == pytest.approx([0.2, 2.2], abs=tolerance)
    assert [notice[:10] for notice in notices] == ["overflow 1"]


def test_it_reconnects(radio):
    device, notices = radio.play(each_second(radio.rate), 406.04e6, unplug=0.95), []
    events = list(islice(listen(device, ["beacon"], duration_s=20, notify=notices.append), 2))
    assert events[1].time_s - events[0].time_s > 1.5
    assert "reconnecting" in notices[0]
    assert "is back" in notices[1]


def test_a_slow_consumer_is_told_and_keeps_true_time(soapy, monkeypatch):
    monkeypatch.setattr(reception, "_QUEUE_S", 0.4)
    notices, times = [], []
    for event in listen(
        soapy.play(each_second(soapy.rate), 406.04e6), ["beacon"], duration_s=5.1, notify=notices.append
    ):
        time.sleep(0 if times else 1.7)
        times.append(event.time_s)
    assert "not taken fast enough" in notices[0]
    assert 2 <= len(times) < 5
    assert np.array(times) % 1 == pytest.approx(0.2, abs=1e-3)


def test_a_recording_is_resampled_and_splits_at_a_gap(soapy, tmp_path):
    device = soapy.play(each_second(soapy.rate), 406.04e6, overflow=0.9)
    done = record(device, tmp_path / "x", frequency_hz=406.035e6, rate_hz=44_100, duration_s=3, format="cs16")
    assert (open_capture(done.path).rate_hz, done.overflows) == (44_100, 1)
    first, second = decode_file(done.path)
    assert second.frequency_hz == pytest.approx(406.04e6, abs=1)
    assert (second.utc - first.utc).total_seconds() == pytest.approx(2, abs=3e-3)


@pytest.mark.parametrize("script", [{"stamps": 2}, {"leap": 0.4}, {"stale": 3}])
def test_a_driver_is_not_believed_against_the_clock(soapy, script):
    device, notices = soapy.play(each_second(soapy.rate), 406.04e6, **script), []
    events = list(listen(device, ["beacon"], duration_s=2.1, notify=notices.append))
    assert [round(event.frequency_hz, -1) for event in events] == [406.04e6] * 2
    assert [event.time_s for event in events] == pytest.approx([0.2, 1.2], abs=0.03)
    assert (datetime.now(UTC) - events[1].utc).total_seconds() > 0.5
    assert notices == []


@pytest.mark.parametrize(
    ("script", "size", "notice"),
    [
        ({"vanish": 0.9, "stamps": 0}, 1, "the driver did not say so"),
        ({"vanish": 0.9}, 1, "0.200 s lost"),
        ({"refuse": "silently"}, 1, "has a gain of 32, though 26 was asked for"),
        ({}, 30, "clip"),
    ],
)
def test_what_the_driver_keeps_quiet_is_said(soapy, script, size, notice):
    air, notices = (size * each_second(soapy.rate)).astype(np.complex64), []
    device = soapy.play(air.view(np.float32).clip(-1, 1).view(np.complex64), None, **script)
    with Listener(device, ["beacon"], duration_s=7, notify=notices.append) as listener:
        next(step for step in listener.steps() if notices)
    assert notice in notices[0]


def test_two_simulated_radios_share_a_cable():
    with Listener("sim:scene=off,ppm=10", ["dsc-vhf"], duration_s=30) as listener:
        transmit(calls(), "sim", dummy_load=True)
        event = next(iter(listener))
    assert event.message == calls().messages[0]
    assert event.frequency_hz == pytest.approx(156.525e6 - 1565, abs=10)


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        ("hackrf", "unknown device"),
        ("soapy:", "name the driver"),
        ("pluto", "name the Pluto"),
        ("pluto:ip:", "name the Pluto"),
        ("rtl_tcp:", "HOST:PORT"),
        ("sim:noise=x", "number"),
    ],
)
def test_no_default_address_and_no_scan(device, cause):
    with pytest.raises(RadioError, match=cause):
        Listener(device, ["beacon"])
