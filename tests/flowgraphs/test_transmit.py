"""The transmit rules, through the real radio libraries."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gmdss.codec import beacon, dsc
from gmdss.flowgraphs import USER_ERRORS, Refused, decode_samples, from_capture, generate, transmit
from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.dsc import calls, steady
from gmdss.sdr import RadioError, open_capture
from support.beacon import flip
from support.cli import COMMAND

REAL = beacon.compose("user/maritime", mmsi="201999999")
ON_433 = {"dummy_load": True, "frequency_hz": 433.92e6}


@pytest.fixture(params=["soapy", "pluto"])
def radio(request):
    return request.getfixturevalue(request.param)


def logged():
    return [json.loads(line) for line in Path(os.environ["GMDSS_TRANSMIT_LOG"]).read_text().splitlines()]


@pytest.mark.parametrize(("waveform", "frequency"), [(bursts(), 406.037e6), (calls(), 433.92e6)])
def test_what_the_radio_got_decodes(radio, waveform, frequency):
    sent = transmit(
        waveform, radio.device(skew=37, timeout=0.3), dummy_load=True, frequency_hz=frequency, pad_s=0
    )
    samples, rate, center = radio.sent()
    assert sent.complete
    assert 0.6 < np.abs(samples).max() < 0.8
    assert not samples[-1000:].any()
    assert abs(center - frequency) > 100e3 or frequency > 407e6
    mixed = samples * np.exp(2j * np.pi * (center - frequency) / rate * np.arange(len(samples)))
    [event] = decode_samples(mixed, rate, signals=[waveform.signal])
    assert event.message == waveform.messages[0]
    assert event.offset_hz == pytest.approx(0, abs=3)
    assert radio.off_at >= os.path.getmtime(os.environ["GMDSS_TRANSMIT_LOG"])
    assert (
        logged()[0].items() >= {"frequency_hz": frequency, "content": [waveform.emissions[0].label]}.items()
    )


def test_soapy_starts_at_its_lowest_level_and_fills_its_last_transfer(soapy):
    transmit(bursts(count=3, period_s=0.7), soapy.device(), dummy_load=True, ppm=10, antenna="b")
    samples, rate, center = soapy.sent()
    assert set(soapy.values("gain")) == {-12}
    assert soapy.values("bandwidth") == [500e3]
    assert soapy.values("end_burst") and soapy.values("antennaB")
    assert len(samples) % 16384 == 0
    events = decode_samples(samples, rate * (1 + 1e-5), center_hz=center * (1 + 1e-5), signals=["beacon"])
    assert np.diff([event.time_s for event in events]) == pytest.approx([0.7, 0.7], abs=2e-5)
    assert events[0].frequency_hz == pytest.approx(406.025e6, abs=1)


@pytest.mark.parametrize("delay", [0, 0.8])
def test_a_radio_with_a_deep_queue_is_fed_in_real_time_and_closed_after_the_last_sample(soapy, delay):
    sent = transmit(bursts(), soapy.device(queue=9, delay=delay), dummy_load=True, pad_s=0)
    samples, rate, center = soapy.sent()
    [event] = decode_samples(samples, rate, center_hz=center, signals=["beacon"])
    assert (sent.outcome, event.message) == ("sent", bursts().messages[0])
    assert np.count_nonzero(samples) / rate == pytest.approx(0.52, abs=0.005)


def test_a_stop_finds_little_in_a_deep_queue(soapy):
    stop = threading.Event()
    sent = transmit(
        steady("dots", duration_s=60),
        soapy.device(queue=9),
        stop=stop,
        progress=lambda done, total: done > 1.5 and stop.set(),
        **ON_433,
    )
    assert sent.outcome == "stopped"
    assert soapy.values("dropped_s")[0] < 0.5


def test_a_signal_with_a_hole_is_not_called_sent(soapy):
    waveform, pauses = steady("dots", duration_s=3), [0.25] * 4

    def render(rate, start, count):
        if start > 0.6 and pauses:
            time.sleep(pauses.pop())
        return waveform.emissions[0].render(rate, start, count)

    slow = replace(waveform, emissions=(replace(waveform.emissions[0], render=render),))
    assert transmit(slow, soapy.device(), **ON_433).outcome == "sent with gaps"


@pytest.mark.parametrize(
    ("refuse", "cause"), [("log", "set_vga returned -2"), ("silently", "level of 32 dB")]
)
def test_a_level_that_the_driver_did_not_take_stops_it(soapy, refuse, cause):
    with pytest.raises(RadioError, match=cause):
        transmit(bursts(), soapy.device(refuse=refuse), dummy_load=True)
    assert not soapy.is_sending


@pytest.mark.parametrize(
    ("script", "outcome"),
    [
        ({"status": -7, "status_at": 0}, "sent"),
        ({"late": 0.2}, "sent"),
        ({"status": -7, "status_at": 0.25}, "sent with gaps"),
        ({"status": -7, "status_at": 0.5, "queue": 9}, "sent with gaps"),
        ({"status": -2, "status_at": 0.4}, "sent with gaps"),
        ({"status": 0, "status_at": 0.4}, "sent with gaps"),
    ],
)
def test_a_fault_counts_from_the_first_sample_to_the_last(soapy, script, outcome):
    assert transmit(bursts(), soapy.device(**script), dummy_load=True, pad_s=0.02).outcome == outcome


def test_the_level_that_was_really_set_is_said_and_logged(soapy):
    sent = transmit(bursts(), soapy.device(step=3), dummy_load=True, gain_db=20.9)
    assert sent.plan.setting.gain_db == logged()[-1]["gain_db"] == 18
    assert "the level was 18 dB" in sent.notes[0]


def test_where_the_radio_really_tunes_is_judged_and_logged(soapy):
    with pytest.raises(Refused, match="LO leakage on channel 16"):
        transmit(calls(), soapy.device(lands=156.8e6), dummy_load=True, frequency_hz=156.625e6)
    assert not soapy.was_opened
    transmit(calls(), soapy.device(lands=434.02e6), **ON_433)
    assert logged()[-1].items() >= {"center_hz": 434.02e6, "corrects_previous": True}.items()


@pytest.mark.parametrize(
    ("waveform", "settings", "cause"),
    [
        (bursts(), {"dummy_load": False}, "dummy-load"),
        (bursts(), {"dummy_load": "no"}, "dummy-load"),
        (bursts(REAL), {"allow_distress": True}, "test-coded"),
        (bursts(REAL, self_test=True), {"frequency_hz": 433e6}, "test-coded"),
        (bursts(flip(beacon.compose().hex, 37)), {}, "test-coded"),
        (bursts(flip(beacon.compose().hex, 70, 75, 80, 90, 95)), {}, "test-coded"),
        (calls(dsc.compose("distress-alert")), ON_433, "allow-distress"),
        (calls(dsc.compose("distress-ack")), ON_433, "allow-distress"),
        (
            calls(dsc.compose("all-ships", category="urgency")),
            ON_433 | {"confirm": lambda plan: False},
            "allow-distress",
        ),
        (steady("carrier", duration_s=46), {"frequency_hz": 406.05e6}, "45 s"),
        (bursts(count=100, period_s=0.53), {}, "45 s"),
        (bursts(count=2), {"cn0_dbhz": 50}, "noise"),
        (bursts(count=2), {"center_hz": 406.05e6}, "LO leakage"),
        (bursts(count=3000), {}, "24 hours"),
        (bursts(), {"log": "/nowhere/log.jsonl"}, "logged first"),
    ],
)
def test_a_refusal_never_opens_the_stream(radio, waveform, settings, cause):
    with pytest.raises(Refused, match=cause):
        transmit(waveform, radio.device(), **({"dummy_load": True} | settings))
    assert not radio.was_opened


def test_distress_goes_with_a_second_consent(soapy):
    alert = calls(dsc.compose("distress-alert"), alerts=1)
    assert transmit(alert, soapy.device(), dummy_load=True, confirm=lambda plan: plan.is_distress).complete
    assert logged()[0]["distress"] is True


def test_a_file_keeps_off_the_distress_frequencies(soapy, tmp_path):
    generate(calls(), tmp_path / "x.sigmf-meta")
    waveform = from_capture(open_capture(tmp_path / "x.sigmf-meta"))
    for frequency in (None, 156.9e6, 121.3e6, 2.1e6, 406.25e6, 1541e6, 1630e6):
        with pytest.raises(Refused, match="from a file"):
            transmit(waveform, soapy.device(), dummy_load=True, allow_distress=True, frequency_hz=frequency)
    assert not soapy.was_opened
    transmit(waveform, soapy.device(), **ON_433)
    assert [
        event.message for event in decode_samples(*soapy.sent()[:2], signals=["dsc-vhf"])
    ] == calls().messages


def test_what_the_radio_cannot_do_is_said(pluto, soapy):
    with pytest.raises(RadioError, match=r"cannot tune 156\.525 MHz: it reaches 325 to 3800 MHz"):
        transmit(calls(), pluto.device(), dummy_load=True)
    with pytest.raises(RadioError, match=r"refused 406\.185 MHz"):
        transmit(bursts(), pluto.device(refuse="frequency"), dummy_load=True)
    with pytest.raises(RadioError, match="amplifier is broken"):
        transmit(bursts(), soapy.device(refuse="gain"), dummy_load=True)
    with pytest.raises(USER_ERRORS, match="outside 0 to 52 dB"):
        transmit(bursts(), soapy.device(), dummy_load=True, gain_db=60)
    assert not (pluto.was_opened or soapy.was_opened)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


SCRIPT = """import sys
from gmdss.flowgraphs import dsc, transmit
transmit(dsc.steady("dots", duration_s=60), sys.argv[1], dummy_load=True, frequency_hz=433e6, gain_db=0)"""


@pytest.mark.parametrize(
    ("number", "by_api"), [(signal.SIGINT, False), (signal.SIGTERM, False), (signal.SIGTERM, True)]
)
def test_a_signal_turns_it_off_within_a_second(radio, number, by_api, tmp_path):
    line = "transmit dsc-vhf --test-signal dots --duration 60 --frequency 433M --level 0 --dummy-load -d"
    command = [sys.executable, "-c", SCRIPT] if by_api else [*COMMAND, *line.split()]
    process = subprocess.Popen(
        [*command, radio.device()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: radio.is_sending or process.poll() is not None)
    signalled = time.time()
    process.send_signal(number)
    assert b"Traceback" not in process.communicate(timeout=20)[1]
    assert process.returncode == (-number if by_api else 128 + number)
    assert 0 < radio.off_at - signalled < 1


IN_A_THREAD = f"""import os, sys, time
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor() as pool:
    pool.submit(exec, {SCRIPT!r}, {{}})
    input()
    if not os.fork():
        sys.stdin.read()
        os._exit(0)
    print(flush=True)
    # Not `result()`, which keeps its lock for ever if Ctrl-C comes at the wrong moment.
    time.sleep(60)"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL, signal.SIGTSTP])
def test_a_transmission_from_a_thread_ends_at_any_signal_even_after_a_fork(pluto, number, tmp_path):
    def prepare():
        os.setpgid(0, 0)
        for each in (signal.SIGINT, signal.SIGTSTP):
            signal.signal(each, signal.SIG_DFL)

    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    command = [sys.executable, "-c", IN_A_THREAD, pluto.device()]
    with subprocess.Popen(command, cwd=tmp_path, bufsize=0, preexec_fn=prepare, **pipes) as process:
        try:
            wait_for(lambda: len(pluto.blocks) > 60 or process.poll() is not None)
            process.stdin.write(b"\n")
            process.stdout.readline()
            assert not pluto.is_off
            signalled = time.time()
            process.send_signal(number)
            wait_for(lambda: pluto.is_off)
            peek = (os.P_PID, process.pid, os.WEXITED | os.WSTOPPED | os.WNOHANG | os.WNOWAIT)
            wait_for(lambda: os.waitid(*peek))
            assert os.waitid(*peek).si_status == number
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    assert pluto.off_at - signalled < 1


@pytest.mark.parametrize("fault", ["exception", "stall", "stop"])
def test_a_faulty_producer_turns_it_off_within_a_second(radio, fault):
    waveform, began, stop = steady("dots", duration_s=60), [], threading.Event()

    def render(rate, start, count):
        if start > 1:
            began.append(time.time())
            {"exception": lambda: 1 / 0, "stall": lambda: time.sleep(3), "stop": stop.set}[fault]()
        return waveform.emissions[0].render(rate, start, count)

    faulty = replace(waveform, emissions=(replace(waveform.emissions[0], render=render),))
    if fault == "stop":
        assert not transmit(faulty, radio.device(), gain_db=0, stop=stop, **ON_433).complete
    else:
        with pytest.raises(ZeroDivisionError if fault == "exception" else RadioError):
            transmit(faulty, radio.device(), gain_db=0, **ON_433)
    assert radio.off_at - began[0] < 1


@pytest.mark.parametrize("fault", ["stall", "unplug"])
def test_a_faulty_radio_is_turned_down(radio, fault):
    with pytest.raises(RadioError):
        transmit(steady("dots", duration_s=60), radio.device(**{fault: 0.4}), gain_db=0, **ON_433)
    off_at = radio.off_at
    assert fault == "unplug" or off_at - radio.stalled_at < 1


def test_only_the_guard_reaches_a_transmit_stream():
    root = Path(__file__).parents[2]
    sources = [path for folder in ("flowgraphs", "lab", "ui") for path in (root / folder).rglob("*.py")]
    assert [path.name for path in sources if ".unguarded_transmitter(" in path.read_text("utf-8")] == [
        "guard.py"
    ]
