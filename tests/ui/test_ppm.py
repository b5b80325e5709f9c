"""Captures from a recorder whose reference ran fast."""

import json
from pathlib import Path

import pytest

from gmdss.flowgraphs import decode_file, generate_samples
from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.live import guard
from gmdss.lab import measure
from gmdss.sdr import CaptureError, CaptureWriter, Segment, open_capture
from support.cli import objects

PPM, RATE_HZ, CENTER_HZ, CARRIER_HZ, START_S = 400, 48e3, 405.87e6, 406.028e6, 2.0
SCALE = 1 + 1e-6 * PPM
FILE = "fast.sigmf-meta"


@pytest.fixture(autouse=True)
def _capture(gmdss):
    true = {"rate_hz": RATE_HZ * SCALE, "center_hz": CENTER_HZ * SCALE}
    samples = generate_samples(bursts(), frequency_hz=CARRIER_HZ, pad_s=START_S, cn0_dbhz=70, seed=0, **true)
    with CaptureWriter(FILE, RATE_HZ, center_hz=CENTER_HZ) as writer:
        writer.write(samples)


def check(event):
    assert event["frequency_hz"] == pytest.approx(CARRIER_HZ, abs=1)
    assert event["time_s"] == pytest.approx(START_S, abs=2e-4)
    assert event["bit_rate"] == pytest.approx(400, abs=0.1)


def test_decode_info_and_measure(gmdss):
    check(*objects(gmdss(f"decode {FILE} --ppm {PPM} --json")))
    check(decode_file(FILE, ppm=PPM)[0].as_dict())
    [facts] = objects(gmdss(f"info {FILE} --ppm {PPM} --json"))
    assert (facts["rate_hz"], facts["center_hz"], facts["ppm"]) == (RATE_HZ * SCALE, CENTER_HZ * SCALE, PPM)
    assert measure(FILE, "qcvn-108", ppm=PPM).result("bit_rate").value == pytest.approx(400, abs=0.05)
    report = gmdss(f"measure {FILE} --standard qcvn-108 --ppm {PPM}", status=None).stdout
    assert "corrected for +400 ppm" in " ".join(report.split())


def test_every_segment_is_corrected():
    with CaptureWriter("two.sigmf", RATE_HZ) as writer:
        writer.segments = [Segment(0, 100e6), Segment(10, 200e6)]
        writer.write(generate_samples(bursts()))
    centers = [segment.center_hz for segment in open_capture("two.sigmf", ppm=-10).segments]
    assert centers == pytest.approx([99_999_000, 199_998_000], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "rate_hz", "facts"),
    [
        ("x.sigmf-meta", RATE_HZ * SCALE, {}),
        ("x.wav", RATE_HZ, {}),
        ("x.cf32", RATE_HZ, {"rate_hz": RATE_HZ, "center_hz": CENTER_HZ * SCALE}),
    ],
)
def test_a_converted_file_needs_no_correction(gmdss, name, rate_hz, facts):
    gmdss(f"convert {FILE} --ppm {PPM} -o {name}")
    assert open_capture(name, **facts).rate_hz == rate_hz
    check(decode_file(name, **facts)[0].as_dict())


def test_replay_stores_it(gmdss):
    gmdss(f"replay {FILE} --update --ppm {PPM}")
    stored = json.loads(Path(f"{FILE}.expected.json").read_text())
    assert stored["input"] == {"ppm": PPM}
    check(*stored["events"])
    gmdss(f"replay {FILE}")
    gmdss(f"replay {FILE} --ppm 0", status=1)


def test_a_pipe_used_as_a_radio_is_corrected_once(gmdss):
    with CaptureWriter("fast.wav", RATE_HZ, center_hz=CENTER_HZ) as writer:
        writer.write(
            generate_samples(
                bursts(),
                rate_hz=RATE_HZ * SCALE,
                center_hz=CENTER_HZ * SCALE,
                frequency_hz=CARRIER_HZ,
                pad_s=START_S,
            )
        )
    for line in ("decode -", "listen -d stdin --signal beacon"):
        check(*objects(gmdss(f"{line} --ppm {PPM} --json", input=Path("fast.wav").read_bytes())))


def test_transmit_file_keeps_the_two_errors_apart(gmdss, monkeypatch):
    asked = []

    def stand_in(waveform, ppm, **settings):
        asked.append((waveform.frequency_hz, ppm))
        raise CaptureError("no radio here")

    monkeypatch.setattr(guard, "transmit", stand_in)
    for more in ("", f"--capture-ppm {PPM}"):
        gmdss(f"transmit file {FILE} -d sim --dummy-load --ppm 7 {more}", status=2)
    assert asked == [(CENTER_HZ, 7), (CENTER_HZ * SCALE, 7)]


@pytest.mark.parametrize("command", ["decode", "info", "convert -o x.wav", "measure --standard qcvn-108"])
def test_an_absurd_error_is_refused(gmdss, command):
    assert "outside -500 to 500" in gmdss(f"{command} {FILE} --ppm 501", status=2).stderr
    with pytest.raises(CaptureError, match="ppm"):
        open_capture(FILE, ppm=float("nan"))
