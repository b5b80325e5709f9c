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

from gmdss.codec.dsc import compose, sentences
from gmdss.flowgraphs import Listener
from gmdss.flowgraphs.live import simulator
from gmdss.flowgraphs.position_feed import PositionFeed
from gmdss.lab import ReceiverTest
from gmdss.lab.rxtest.annex_a import calls_for
from gmdss.lab.rxtest.scoring import Score
from gmdss.lab.rxtest.stimuli import Expected
from gmdss.sdr.line_sources import LineSource
from support.cli import COMMAND, objects


def verdicts(result):
    return {row["id"]: row["verdict"] for row in objects(result)[0]["results"]}


@pytest.mark.parametrize("signal", ["dsc-vhf", "dsc-hf", "beacon", "sgb", "stdc"])
def test_our_own_receivers_pass(gmdss, signal):
    count = "" if signal.startswith("dsc") else "--count 4"
    assert set(
        verdicts(gmdss(f"rxtest --signal {signal} --quick {count} --json --html r.html")).values()
    ) == {"pass"}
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
    assert set(verdicts(gmdss(f"{SOME} {honest}")).values()) == {"pass"}
    assert verdicts(gmdss(f"{SOME} {program(CARELESS)}", status=1)) == {
        "dynamic_range": "pass",
        "call_types": "pass",
        "error_check": "fail",
    }
    assert verdicts(gmdss(f"{SOME} {program('')}", status=1)) == {
        "dynamic_range": "fail",
        "call_types": "fail",
        "error_check": "pass",
    }
    assert (
        verdicts(gmdss(f"rxtest --signal beacon --count 1 --json --decoder {program('')}", status=1))[
            "sensitivity"
        ]
        == "fail"
    )


def test_a_program_gets_no_shell_and_limited_time(gmdss):
    assert (
        "ran for over 0.5 s" in gmdss(f"{SOME} {program('time.sleep(60)')} --time-limit 0.5", status=2).stderr
    )
    gmdss(f"{SOME} 'echo {{}} ; touch made'", status=1)
    assert not Path("made").exists()
    assert "cannot be run" in gmdss(f"{SOME} './missing {{}}'", status=2).stderr


def test_exported_stimuli_replay(gmdss):
    gmdss("rxtest --signal dsc-vhf --quick --only co_channel,call_types,decoder_dynamic_range --export out")
    assert "3 captures: 3 same" in gmdss("replay out").stdout
    assert json.loads(Path("out/index.json").read_text("utf-8"))["stimuli"][0]["weakest_level"] == -5
    assert "not empty" in gmdss("rxtest --signal dsc-vhf --export out", status=2).stderr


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
