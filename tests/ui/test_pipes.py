"""Pipes and datagrams as radios, and pipes that stall."""

import json
import queue
import signal
import socket
import subprocess
import threading
import time
import wave
from datetime import datetime
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

from gmdss.codec.dsc import compose
from gmdss.flowgraphs import SIGNALS, Decoder, decode_samples, generate_samples
from gmdss.flowgraphs.dsc import calls
from gmdss.flowgraphs.receiving import impatience
from gmdss.sdr import open_capture
from support.cli import COMMAND, objects

AUDIO = "--format s16 --rate 48k --signal dsc-vhf"
PATIENCE_S = 120


def call_audio(call=None, pad_s=0.01):
    audio = generate_samples(calls(call), audio=True, rate_hz=48e3, pad_s=pad_s, cn0_dbhz=60, seed=1)
    return np.round(2e4 * audio).astype("<i2")


def as_wav(*channels):
    with wave.open(file := BytesIO(), "wb") as writer:
        writer.setparams((len(channels), 2, 48_000, 0, "NONE", ""))
        writer.writeframes(np.column_stack(channels).tobytes())
    return file.getvalue()


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Running:
    """A command whose standard input stays open."""

    def __init__(self, line, folder):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(
            [*COMMAND, *line.split(), "--json"],
            cwd=folder,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **pipes,
        )
        self._events = queue.Queue()
        threading.Thread(target=self._collect, daemon=True).start()

    def _collect(self):
        for line in self.process.stdout:
            self._events.put(json.loads(line))
        self._events.put(None)

    def wait_until_listening(self):
        assert any(b"listening" in line for line in self.process.stderr)

    def write(self, data):
        self.process.stdin.write(bytes(data))
        self.process.stdin.flush()

    def event(self):
        """None at the end."""
        return self._events.get(timeout=PATIENCE_S)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE_S)


@pytest.fixture
def start(tmp_path):
    started = []
    yield lambda line: started.append(Running(line, tmp_path)) or started[-1]
    for running in started:
        running.process.kill()


@pytest.mark.parametrize(
    ("line", "channels"),
    [(f"decode - {AUDIO}", 0), ("decode -", 2), ("listen -d stdin", 2), ("listen -d stdin", 1)],
)
def test_a_call_comes_once_though_the_pipe_stalls_right_after_it(start, line, channels):
    running, audio = start(line), call_audio()
    running.write(as_wav(*[audio] * channels) if channels else audio)
    assert running.event()["from"] == "201999999"
    running.write(bytes(400_000))
    running.process.stdin.close()
    assert running.event() is None
    assert running.process.wait() == 0


@pytest.mark.parametrize(("line", "status"), [("decode -", 130), ("listen -d stdin", 0)])
def test_ctrl_c_prints_what_was_heard(start, line, status):
    running, audio = start(f"{line} {AUDIO}"), call_audio()
    running.write(audio)
    assert running.event()["ecc_ok"]
    running.write(call_audio(compose("distress-alert"))[:19_500])
    time.sleep(0.2)
    assert running.interrupt() == status
    assert running.event()["type"] == "distress_alert"
    assert b"Traceback" not in running.process.stderr.read()


def test_a_squelched_pipe_has_true_utc_a_log_clips_and_datagrams(start, tmp_path, gmdss):
    with socket.socket(type=socket.SOCK_DGRAM) as program:
        program.bind(("127.0.0.1", 0))
        program.settimeout(PATIENCE_S)
        address = f"127.0.0.1:{program.getsockname()[1]}"
        running = start(
            f"listen -d stdin {AUDIO} --log log --save kept --json-udp {address} --nmea-udp {address}"
        )
        running.wait_until_listening()
        for _ in range(2):
            time.sleep(1.5)
            before = time.time()
            running.write(call_audio())
            event = running.event()
            ended = datetime.fromisoformat(event["utc"]).timestamp() + event["duration_s"]
            assert before - 0.1 < ended < time.time()
            assert json.loads(program.recv(9999)) == event | {"device": "stdin"}
            assert program.recv(9999).startswith(b"$CDDSC")
    assert running.interrupt() == 0
    assert b"2 events, 0 overflows" in running.process.stderr.read()
    assert len((tmp_path / "log").read_text().splitlines()) == 2
    assert gmdss("replay kept").stdout.count("1 event") == 2


def test_iq_in_datagrams_of_any_size(start):
    port = free_port()
    running = start(f"listen -d udp:127.0.0.1:{port} --format cs16 --rate 48k --center 406.03M --count 1")
    samples = generate_samples(
        SIGNALS["beacon"].example("beacon"), center_hz=406.03e6, pad_s=0.02, cn0_dbhz=60
    )
    data = np.round(2e4 * samples.view(np.float32)).astype("<i2").tobytes()
    running.wait_until_listening()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for first in range(0, len(data), 1471):
            sender.sendto(data[first : first + 1471], ("127.0.0.1", port))
            time.sleep(0.002)
    assert running.event()["frequency_hz"] == pytest.approx(406.025e6, abs=2)
    assert running.process.wait(PATIENCE_S) == 0


def test_a_stray_datagram_does_not_deafen_the_watch(start):
    port = free_port()
    running, data = start(f"listen -d udp:127.0.0.1:{port} {AUDIO}"), call_audio().tobytes()
    running.wait_until_listening()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for _ in range(2):
            for datagram in (*(data[first : first + 2000] for first in range(0, len(data), 2000)), b"hello"):
                sender.sendto(datagram, ("127.0.0.1", port))
                time.sleep(0.002)
            assert running.event()["ecc_ok"]
    running.interrupt()
    assert b"did not hold whole samples" in running.process.stderr.read()


def test_a_frequency_near_the_edge_moves_no_signal(gmdss):
    data = generate_samples(SIGNALS["beacon"].example("beacon"), center_hz=406.04e6, cn0_dbhz=60).tobytes()
    line = "listen -d stdin --format cf32 --rate 48k --center 406.04M --json"
    [event] = objects(gmdss(f"{line} --frequency 406.06M", input=data))
    assert event["frequency_hz"] == pytest.approx(406.025e6, abs=2)
    assert "no usual channel of dsc-vhf" in gmdss(f"{line} --signal dsc-vhf", input=data).stderr


def test_a_silent_source_ends_at_its_duration(gmdss):
    assert "0 events" in gmdss(f"listen -d udp:127.0.0.1:{free_port()} {AUDIO} --duration 0.3").stderr


def test_a_fast_pipe_loses_nothing_and_can_be_recorded_and_measured(gmdss):
    data = np.tile(call_audio(pad_s=0.5), 20).tobytes()
    assert len(objects(gmdss(f"listen -d stdin {AUDIO} --json", input=data))) == 20
    gmdss("record -d stdin --format s16 --rate 48k -o x.sigmf-meta", input=data)
    assert open_capture("x.sigmf-meta").kind == "audio"
    assert Path("x.sigmf-data").read_bytes() == data
    burst = generate_samples(SIGNALS["beacon"].example("beacon"), cn0_dbhz=70).tobytes()
    line = "measure -d stdin --format cf32 --rate 48k --center 406.025M --standard qcvn-108 --json"
    [report] = objects(gmdss(line, input=burst, status=None))
    assert next(row["value"] for row in report["results"] if row["id"] == "bit_rate") == pytest.approx(
        400, abs=0.1
    )


@pytest.mark.parametrize(
    ("line", "data", "cause"),
    [
        ("-d stdin", bytes(99), "--format"),
        ("-d stdin --format s16", bytes(99), "--rate"),
        (f"-d stdin {AUDIO}", as_wav(np.zeros(99, "<i2")), "WAV header"),
        (f"-d stdin {AUDIO} --gain 3", b"", "program that feeds it"),
        (f"-d stdin {AUDIO} --kind iq", b"", "one channel"),
        ("-d stdin --format cu8 --rate 250k --center 406M --frequency 407M", b"", "does not hold"),
        ("-d udp:127.0.0.1:9", b"", "no header"),
        (f"-d udp:9 {AUDIO}", b"", "HOST:PORT"),
        (f"-d sim {AUDIO}", b"", "needs neither"),
        (f"-d stdin {AUDIO} --answer --mmsi 002019999 --dummy-load", b"", "cannot transmit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(gmdss, line, data, cause):
    assert cause in gmdss(f"listen {line}", input=data, status=2).stderr


class Clock:
    now_s = 0.0

    def monotonic(self):
        return self.now_s


def stalled(samples, rate, name, cuts, monkeypatch):
    """The events of each stall, and those that only the end brings."""
    monkeypatch.setattr(impatience, "time", clock := Clock())
    stream, told = impatience.Impatient(Decoder(rate, signals=[name], live=True), rate), []
    for block in np.split(samples, cuts):
        told += stream.process(block)
        clock.now_s += 1
        told += stream.process(block[:0])
    return told, stream.finish()


@pytest.mark.parametrize("name", SIGNALS)
def test_a_decoder_that_has_heard_something_can_be_previewed_and_is_unchanged(name):
    waveform = SIGNALS[name].example(name)
    samples = generate_samples(waveform, cn0_dbhz=60, pad_s=0.03, seed=2)
    decoder = Decoder(waveform.default_rate_hz, signals=[name], live=True, combine=True)
    heard = decoder.process(samples) + decoder.process(samples)
    previewed = [event.as_dict() for event in heard + decoder.preview(True)]
    assert previewed == [event.as_dict() for event in heard + decoder.finish()]
    assert name in {event["signal"] for event in previewed}


@pytest.mark.parametrize("name", SIGNALS)
def test_stalls_anywhere_change_no_message_and_hold_none_back(name, monkeypatch):
    waveform = SIGNALS[name].example(name)
    rate, samples = waveform.default_rate_hz, generate_samples(waveform, cn0_dbhz=60, pad_s=0.03, seed=2)
    cuts = np.sort(np.random.default_rng(3).integers(1, 0.9 * len(samples), 6))
    told, late = stalled(samples, rate, name, cuts, monkeypatch)
    if name == "homer":
        assert [event.details["ongoing"] for event in told + late] == [True, False]
    else:
        assert [event.message for event in told] == [
            e.message for e in decode_samples(samples, rate, signals=[name])
        ]
        assert (len(told), late) == (1, [])


def test_a_homer_that_returns_after_a_long_stall_is_announced_again(monkeypatch):
    monkeypatch.setattr(impatience, "time", clock := Clock())
    samples = generate_samples(SIGNALS["homer"].example("homer"), cn0_dbhz=60, pad_s=0.02, seed=2)
    stream, told = impatience.Impatient(Decoder(48e3, signals=["homer"], live=True), 48e3), []
    for _ in range(2):
        told += stream.process(samples)
        for _ in range(7):
            clock.now_s += 1
            told += stream.process(samples[:0])
    assert [event.details["ongoing"] for event in told + stream.finish()] == [True, False] * 2
    assert told[-1].time_s == pytest.approx(3.06, abs=0.2)


def test_a_trickle_is_a_stall(monkeypatch):
    monkeypatch.setattr(impatience, "time", clock := Clock())
    stream = impatience.Impatient(Decoder(48e3, kind="audio", signals=["dsc-vhf"], live=True), 48e3)
    told = stream.process(call_audio().astype(np.float32))
    assert told == []
    for _ in range(90):
        clock.now_s += 0.01
        told += stream.process(np.zeros(1, np.float32))
    assert [event.message for event in told] == [compose()]
