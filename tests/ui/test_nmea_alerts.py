"""What `listen` tells a chart plotter."""

import socket
import subprocess

import numpy as np
import pytest

from gmdss.codec.dsc import compose
from gmdss.flowgraphs import generate_samples
from gmdss.flowgraphs.dsc import calls
from support.cli import COMMAND

OTHERS = ("individual", "distress-relay", "distress-ack", "distress-cancel")
LISTEN = "listen -d stdin --format f32 --rate 48k --signal dsc-vhf --nmea --log log"


@pytest.mark.parametrize(("flag", "other_count"), [("", len(OTHERS)), ("--nmea-alerts-only", 0)])
def test_only_alerts_reach_the_plotter_on_request(tmp_path, flag, other_count):
    waveforms = [calls(compose(name)) for name in OTHERS]
    waveforms.append(calls(compose("distress-alert", latitude=43.51, longitude=-1.26), alerts=1))
    audio = np.concatenate([generate_samples(waveform, audio=True) for waveform in waveforms])
    with socket.socket(type=socket.SOCK_DGRAM) as plotter:
        plotter.bind(("127.0.0.1", 0))
        plotter.settimeout(5)
        line = f"{LISTEN} --nmea-udp 127.0.0.1:{plotter.getsockname()[1]} {flag}"
        printed = subprocess.run(
            [*COMMAND, *line.split()], input=audio.tobytes(), capture_output=True, cwd=tmp_path, check=True
        ).stdout.splitlines(keepends=True)
        assert [plotter.recv(999) for _ in printed] == printed
    assert [sentence[:9] for sentence in printed[other_count:]] == [b"$CDDSC,12", b"$CDDSE,1,"]
    assert len((tmp_path / "log").read_text().splitlines()) == len(waveforms)


def test_the_flag_needs_an_nmea_output(gmdss):
    assert "--nmea-udp" in gmdss("listen -d sim --duration 1 --nmea-alerts-only", status=2).stderr
