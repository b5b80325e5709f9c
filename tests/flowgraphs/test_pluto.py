"""A Pluto keeps its state between programs, and makes tones of its own."""

import gc
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import Listener, Refused, listen, record, transmit
from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.dsc import steady
from gmdss.flowgraphs.live.reception import Reception
from gmdss.flowgraphs.live.tuning import RadioOptions
from gmdss.sdr import RadioError
from support import iiod
from support.beacon import burst, noisy, strongest_burst

ON_433 = {"dummy_load": True, "frequency_hz": 433.92e6}


def on_air(pluto, **script):
    air = 0.1 * noisy(burst(compose().hex, pluto.rate, 1.0, 0.36, 0), pluto.rate, 65)
    return pluto.play(air, 406.04e6, **script)


def test_receiving_makes_no_tone_wherever_the_lo_was_left(pluto, tmp_path):
    pluto.state[iiod.TX_LO] = "406185000"
    assert next(listen(on_air(pluto), ["beacon"], duration_s=5))
    record(pluto.device(), tmp_path / "x", center_hz=1541e6, rate_hz=2e6, duration_s=0.1)
    assert pluto.tones == []
    assert pluto.state[iiod.CALIBRATION] == "auto"


def test_a_transmission_that_is_not_confirmed_writes_nothing(pluto):
    with pytest.raises(Refused, match="LO leakage"):
        transmit(bursts(count=2), pluto.device(), dummy_load=True, center_hz=406.05e6)
    assert pluto.log == []


def test_firmware_that_cannot_hold_its_calibration_is_not_tuned(pluto):
    with pytest.raises(RadioError, match="firmware"):
        next(listen(pluto.device(old_firmware=1), ["beacon"]))
    assert pluto.tones == []


def test_it_calibrates_once_after_the_log_and_away_from_the_band_and_is_parked(pluto):
    sent = transmit(bursts(), pluto.device(), dummy_load=True, gain_db=-40.1)
    [(when, hertz)] = pluto.tones
    assert hertz == sent.plan.calibration_hz == 433.92e6
    assert when >= os.path.getmtime(sent.plan.log)
    names = {iiod.LEVEL: "level", iiod.TX_LO: "tune", iiod.POWERDOWN: "down", ("close", iiod.DAC): "close"}
    steps = [f"{names[place]} {value}".strip() for _, place, value in pluto.log if place in names]
    assert steps[:8] == [
        *("level -89.75", "down 1", "tune 433920000", "down 0", "down 1"),
        *("tune 406185000", "down 0", "level -40.25"),
    ]
    assert list(dict.fromkeys(steps[8:])) == ["level -89.75", "down 1", "close", "tune 2450000000"]
    assert not any("CYCLIC" in place for _, place, _ in pluto.log)
    assert {value for place, value in pluto.state.items() if place[-1] == "scale"} == {"0"}
    assert pluto.values(iiod.SECOND_LEVEL)[0] == "-89.75"


def test_what_other_programs_left_is_put_right(pluto):
    pluto.dividers = {iiod.ADC: 8, iiod.DAC: 8}
    pluto.state |= {iiod.STATE: "sleep", iiod.LOOPBACK: "2", iiod.RX_POWERDOWN: "1", iiod.RATE: "1000000"}
    assert next(listen(on_air(pluto), ["beacon"], duration_s=5)).frequency_hz == pytest.approx(
        406.04e6, abs=5
    )
    assert (pluto.state[iiod.LOOPBACK], pluto.is_off) == ("0", True)
    transmit(bursts(), pluto.device(), dummy_load=True)
    samples, rate, center = pluto.sent()
    event = strongest_burst(samples, rate, center)
    assert (rate, round(event.frequency_hz, -1)) == (1e6, 406.025e6)
    assert pluto.values(iiod.RATE) == []


def test_the_default_gain_does_not_depend_on_the_last_run(pluto):
    for frequency in (406e6, 1541e6, 406e6):
        with Reception(pluto.device(), frequency, 1e3, RadioOptions()) as reception:
            assert reception.setting.gain_db == float(pluto.state[iiod.GAIN]) == 40
    with pytest.raises(RadioError, match="-3 to 71 dB"):
        next(listen(pluto.device(), ["stdc"], gain_db=73))


def test_a_gap_is_marked_where_it_is(pluto):
    with Reception(on_air(pluto, overflow=0.6), 406e6, 1e3, RadioOptions()) as reception:
        pieces = list(reception.pieces(2))
    [after] = [number for number, piece in enumerate(pieces) if piece.is_after_gap]
    assert sum(len(piece.samples) for piece in pieces[:after]) == pytest.approx(pluto.gap_at, abs=25_000)


def test_it_is_released_so_that_usb_can_reconnect(pluto):
    gc.disable()
    notices = []
    events = listen(on_air(pluto, unplug=0.95, usb=1), ["beacon"], duration_s=20, notify=notices.append)
    assert len(list(islice(events, 2))) == 2
    assert "is back" in notices[1]


def while_sending(pluto, action):
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(transmit, steady("dots", duration_s=20), pluto.device(), stop=stop, **ON_433)
        try:
            while not (pluto.is_sending or sending.done()):
                time.sleep(0.02)
            action(sending)
        finally:
            stop.set()
    return sending


def test_a_second_command_leaves_a_running_transmission_alone(pluto):
    def others(sending):
        with pytest.raises(RadioError, match="another gmdss command is transmitting"):
            transmit(bursts(), pluto.device(), dummy_load=True)
        with Listener(pluto.device(), ["beacon"], rate_hz=2e6) as listener:
            assert listener.reception.setting.rate_hz == 1e6
        assert not (pluto.is_off or sending.done())

    assert while_sending(pluto, others).result().outcome == "stopped"
    assert len(pluto.tunings) == len(pluto.tones) == 1


def test_it_stops_if_another_program_changes_the_rate(pluto):
    def meddle(sending):
        pluto.state[iiod.RATE] = "2000000"
        sending.exception(10)

    with pytest.raises(RadioError, match="another program has changed the rate"):
        while_sending(pluto, meddle).result()
    assert pluto.is_off
    assert np.count_nonzero(np.concatenate(pluto.blocks)) < 4e6
