import json
import os
import pty
import shlex
import socket
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest
from scipy.io import wavfile

from gmdss.codec.dsc import compose, sentences
from gmdss.flowgraphs import Listener
from gmdss.flowgraphs.live import simulator
from gmdss.flowgraphs.receiving.position_feed import PositionFeed
from gmdss.lab import ReceiverTest
from gmdss.lab.rxtest.annex_a import calls_for
from gmdss.lab.rxtest.scoring import Score
from gmdss.lab.rxtest.stimuli import Expected
from gmdss.sdr.line_sources import LineSource
from support.cli import COMMAND, objects
from support.dsc import audio, call_bits, fsk


def verdicts(result):
    return {row["id"]: row["verdict"] for row in objects(result)[0]["results"]}


@pytest.mark.parametrize("signal", ["dsc-vhf", "dsc-hf", "beacon", "sgb", "stdc"])
def test_a_quick_run_fails_none_of_our_receivers_and_passes_no_rate(gmdss, signal):
    is_dsc = signal.startswith("dsc")
    result = gmdss(f"rxtest --signal {signal} --quick {'' if is_dsc else '--count 4'} --json --html r.html")
    settled = {name: verdict for name, verdict in verdicts(result).items() if verdict != "inconclusive"}
    assert settled == ({"call_types": "pass", "error_check": "pass"} if is_dsc else {})
    [report] = objects(result)
    assert report["overall"] == "incomplete"
    for row in report["results"]:
        assert row["limit_low"] is None or row["value"] >= row["limit_low"], row
        assert row["limit_high"] is None or row["value"] <= row["limit_high"], row
    assert Path("r.html").read_text("utf-8").count("data:image/png") >= 3


def test_runs_are_repeatable():
    def points(seed):
        return (
            ReceiverTest("dsc-vhf", curves=True, audio=True, count=12, only=["sensitivity"], seed=seed)
            .run()
            .tables
        )

    assert points(1) == points(1) != points(2)


def test_symbols_are_counted_as_clause_4_4_says():
    sent = [list(compose(sender=f"20199999{n}").symbols) for n in range(3)]
    damaged = [*sent[1][:3], -1, -1, *sent[1][5:]]
    score = Score()
    score.add(
        tuple(Expected(n, {"symbols": symbols, "ecc_ok": True}) for n, symbols in enumerate(sent)),
        [{"symbols": sent[0], "ecc_ok": True}, {"symbols": damaged, "ecc_ok": False}],
    )
    assert (score.worst[1].errors, score.worst[1].symbols, score.false_calls) == (2 + 21, 63, 0)


def test_a_class_gets_only_its_telecommands():
    assert {call.values.get("telecommand") for call in calls_for("vhf", "f")} == {
        None,
        "fm-telephony",
        "distress-ack",
    }


def program(code):
    Path("decoder.py").write_text(f"import json, sys, time\n{code}")
    return shlex.quote(f"{sys.executable} decoder.py {{}}")


CARELESS = """from gmdss.flowgraphs import decode_file
for event in decode_file(sys.argv[1]): print(json.dumps(event.as_dict() | {"ecc_ok": True}))"""
SOME = "rxtest --signal dsc-vhf --quick --json --only call_types,error_check,dynamic_range --decoder"


def test_other_programs(gmdss):
    honest = shlex.quote(shlex.join([*COMMAND, "decode", "--nmea", "{}"]))
    result = gmdss(f"{SOME} {honest} --strict", status=1)
    assert verdicts(result) == {
        "dynamic_range": "inconclusive",
        "call_types": "pass",
        "error_check": "inconclusive",
    }
    assert "which NMEA cannot do" in result.stdout
    assert verdicts(gmdss(f"{SOME} {program(CARELESS)}", status=1)) == {
        "dynamic_range": "inconclusive",
        "call_types": "pass",
        "error_check": "fail",
    }
    assert verdicts(gmdss(f"{SOME} {program('')}", status=1)) == {
        "dynamic_range": "fail",
        "call_types": "fail",
        "error_check": "inconclusive",
    }
    deaf = verdicts(gmdss(f"rxtest --signal beacon --count 2 --json --decoder {program('')}", status=1))
    assert (deaf["sensitivity"], deaf["wrong_messages"]) == ("fail", "inconclusive")


def test_a_program_gets_no_shell_and_limited_time(gmdss):
    assert (
        "ran for over 0.5 s" in gmdss(f"{SOME} {program('time.sleep(60)')} --time-limit 0.5", status=2).stderr
    )
    gmdss(f"{SOME} 'echo {{}} ; touch made'", status=1)
    assert not Path("made").exists()
    assert "cannot be run" in gmdss(f"{SOME} './missing {{}}'", status=2).stderr


def test_options_that_would_do_nothing_are_refused(gmdss):
    assert "tests nothing" in gmdss("rxtest --signal dsc-vhf --export out --strict", status=2).stderr
    line = "rxtest --signal dsc-vhf --only decoder_dynamic_range --decoder 'echo {}'"
    assert "needs --audio" in gmdss(line, status=2).stderr


def test_exported_stimuli_replay(gmdss):
    gmdss("rxtest --signal dsc-vhf --quick --only co_channel,call_types,decoder_dynamic_range --export out")
    assert "3 captures: 3 same" in gmdss("replay out").stdout
    assert json.loads(Path("out/index.json").read_text("utf-8"))["stimuli"][0]["weakest_level"] == -5
    assert "not empty" in gmdss("rxtest --signal dsc-vhf --export out", status=2).stderr


def test_an_export_of_the_first_release_still_replays(gmdss):
    """The index and the expectation are as that release wrote them; the call has its 20 dots."""
    symbols = [120, 20, 19, 99, 99, 90, 100, 20, 19, 95, 28, 20, 109, 126, 22, 85, 3, 22, 85, 3, 117, 17]
    entry = json.loads(
        '{"file": "error_check-001.wav", "test": "error_check", "limit": "none", "frequency_hz": 2177000.0,'
        '"rate_hz": 48000.0, "peak_level": 20.0, "weakest_level": 20.0, "noise_in_1_hz": -41.0,'
        '"unit": "dBµV", "offsets_hz": [0]}'
    )
    event = {"signal": "dsc-hf", "time_s": 0.9797, "symbols": symbols, "ecc_ok": False}
    Path("old").mkdir()
    Path("old/index.json").write_text(json.dumps({"schema": 1, "stimuli": [entry]}))
    Path("old/error_check-001.wav.expected.json").write_text(
        json.dumps({"schema": 1, "input": {"signals": ["dsc-hf"]}, "events": [event]})
    )
    tones = audio(fsk(call_bits(symbols), "hf", 48_000, lead_s=0.7797), "hf", 48_000)
    wavfile.write("old/error_check-001.wav", 48_000, (8000 * tones).astype("i2"))
    assert "1 capture: 1 same" in gmdss("replay old").stdout

    gmdss("rxtest --signal dsc-hf --audio --only error_check --count 1 --export new")
    index = json.loads(Path("new/index.json").read_text("utf-8"))
    assert index["schema"] == 1
    assert index["stimuli"][0].items() >= entry.items()


def test_a_radio_on_the_cable_reports_through_a_serial_port(gmdss):
    port, terminal = pty.openpty()
    Path("bench.toml").write_text(
        "transmit_dbm_at_full_scale = 3\nattenuation_db = 60\ntransmit_dynamic_range_db = 50"
    )
    line = "rxtest --signal dsc-vhf --quick --json -d sim:cable=a --bench bench.toml --nmea "
    line += os.ttyname(terminal)
    assert "dummy-load" in gmdss(line, status=2).stderr
    with Listener("sim:cable=a", ["dsc-vhf"]) as radio:

        def report():
            for event in radio:
                os.write(port, "".join(f"{sentence}\r\n" for sentence in sentences(event.message)).encode())

        threading.Thread(target=report, daemon=True).start()
        result = gmdss(f"{line} --dummy-load --class D --only call_types,blocking,dynamic_range")
    assert verdicts(result) == {
        "blocking": "not-measured",
        "dynamic_range": "not-measured",
        "call_types": "inconclusive",
    }
    assert objects(result)[0]["results"][-1]["value"] == 1


def test_a_gap_in_our_own_signal_is_not_held_against_the_receiver(gmdss, monkeypatch):
    monkeypatch.setattr(simulator._SimulatedTransmitter, "underflows", lambda self: 1)
    result = gmdss("rxtest --signal dsc-vhf --quick --count 1 --only error_check -d sim --dummy-load --json")
    assert verdicts(result) == {"error_check": "not-measured"}
    assert "left gaps" in result.stdout


def test_nmea_over_tcp_and_udp():
    with socket.create_server(("127.0.0.1", 0)) as server:
        place = server.getsockname()
        feed = PositionFeed(f"tcp:127.0.0.1:{place[1]}")
        with server.accept()[0] as client:
            client.sendall(b"$GPGLL,4330.000,N,00115.000,W,123400,A\r\n$GPGLL,10")
            deadline = time.monotonic() + 20
            while feed() is None and time.monotonic() < deadline:
                time.sleep(0.05)
            assert feed() == (43.5, -1.25)
        with (
            closing(LineSource(f"udp:127.0.0.1:{place[1]}")) as lines,
            socket.socket(type=socket.SOCK_DGRAM) as sender,
        ):
            sender.sendto(b"$one", place)
            time.sleep(0.1)
            assert lines.poll() == ["$one"]
