"""`gmdss devices --test`: each check passes a good radio and fails a bad one."""

import numpy as np
import pytest

from gmdss.flowgraphs.live import simulator
from gmdss.flowgraphs.live.clocks import Piece
from gmdss.lab.contact import checks
from gmdss.lab.contact.observing import Observation
from support.cli import objects

RATE, BLOCK = 100e3, 3000


def noise(count, seed=0):
    return 0.01 * np.random.default_rng(seed).standard_normal(2 * count).view(complex)


def observed(samples, ppm=0, lost_s=0.0, seed=0):
    """With the delays of a busy computer. Samples are lost halfway."""
    seen, random, arrived_s = Observation(RATE), np.random.default_rng(seed), 0.0
    for first in range(0, len(samples), BLOCK):
        taken_s = (first + BLOCK) / RATE / (1 + 1e-6 * ppm) + lost_s * (first > len(samples) / 2)
        arrived_s = max(taken_s + random.exponential(0.003) + 0.2 * (random.random() < 0.02), arrived_s)
        seen.add(Piece(samples[first : first + BLOCK].astype(np.complex64), first, 0.0, False, arrived_s))
    return seen


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("ppm", "lost_s"), [(0, 0), (100, 0), (-4000, 0), (24_000, 0), (0, 0.03), (1e6, 0)])
def test_a_wrong_rate_and_lost_samples_are_told_apart(ppm, lost_s, seed):
    seen = observed(noise(600_000), ppm, lost_s, seed)
    rate, lost = checks.sample_rate(seen, RATE), checks.lost_samples(seen, 0, 0)
    assert (rate.verdict == "fail", lost.verdict == "fail") == (abs(ppm) > 1000, lost_s > 0)
    assert rate.value == pytest.approx(ppm, abs=2000, rel=0.02)
    assert lost.value == pytest.approx(lost_s, abs=0.005)


@pytest.mark.parametrize(
    ("gain", "degrees", "verdict"), [(1.01, 1, "pass"), (1.2, 0, "fail"), (1, 12, "fail")]
)
@pytest.mark.parametrize("tone", [0, 0.2])
def test_the_image_follows_the_textbook(gain, degrees, verdict, tone):
    clean, phase = noise(600_000) + tone * np.exp(0.7j * np.arange(600_000)), np.radians(degrees)
    seen = observed(clean.real + 1j * gain * (clean.imag * np.cos(phase) + clean.real * np.sin(phase)) + 0.03)
    ratio = (1 + gain**2 - 2 * gain * np.cos(phase)) / (1 + gain**2 + 2 * gain * np.cos(phase))
    check = checks.image(seen, seen)
    assert (check.verdict, check.value) == (verdict, pytest.approx(10 * np.log10(ratio), abs=1.5))
    assert checks.dc(seen).value == pytest.approx(-30.5, abs=0.2)
    assert (checks.image(seen, None).verdict == "inconclusive") == (not tone)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (noise(300_000), "3.0 s at"),
        (np.round(60 * noise(300_000)) / 128, "3.0 s at"),
        (noise(200_000), "only"),
        (noise(300_000) * (np.arange(300_000) // 9000 % 2), "of the time"),
        (np.resize(noise(2500), 300_000), "again and again"),
    ],
    ids=["noise", "coarse noise", "ends", "holes", "frozen"],
)
def test_a_stream_must_be_alive_throughout(samples, cause):
    check = checks.samples(observed(samples), 2.9, may_be_muted=False)
    assert (cause in check.text, check.verdict == "pass") == (True, cause == "3.0 s at")


def test_a_radio_that_drops_out_has_lost_samples(gmdss, soapy):
    device = soapy.play(noise(500_000), None, unplug=1)
    assert (
        verdicts(gmdss(f"devices -d {device} --test --duration 2 --json", status=1))["lost_samples"] == "fail"
    )


def verdicts(result):
    [page] = objects(result)
    return {check["id"]: check["verdict"] for check in page["checks"]}


@pytest.mark.parametrize(("sense", "verdict"), [(1, "pass"), (-1, "fail"), (0, "fail")])
def test_the_sense_of_the_gain(gmdss, soapy, sense, verdict):
    device = soapy.play(noise(500_000), None, gain_sense=sense)
    result = gmdss(f"devices -d {device} --test --duration 2 --json", status=None)
    assert verdicts(result)["gain_sense"] == verdict
    assert result.exit_code == 1 or verdict == "pass"
    assert not soapy.was_opened


def test_a_dead_stream_passes_nothing_but_its_pace(gmdss, soapy):
    found = verdicts(
        gmdss(f"devices -d {soapy.play(np.zeros(9999), None)} --test --duration 2 --json", status=1)
    )
    assert (found["samples"], found.keys() & {"dc", "image", "clipping"}) == ("fail", set())


@pytest.mark.parametrize(("kept_s", "verdict"), [((0, 9), "pass"), ((0.04, 9), "fail"), ((0, 0.5), "fail")])
def test_a_burst_must_arrive_from_end_to_end(gmdss, monkeypatch, kept_s, verdict):
    write = simulator._SimulatedTransmitter.write

    def cut(transmitter, samples):
        times_s = (transmitter._ring.written + np.arange(len(samples))) / transmitter._ring.rate_hz
        write(transmitter, samples * ((kept_s[0] <= times_s) & (times_s < kept_s[1])))

    monkeypatch.setattr(simulator._SimulatedTransmitter, "write", cut)
    result = gmdss("devices -d sim --test --duration 2 --dummy-load --json", status=None)
    assert verdicts(result)["burst"] == verdict


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--test", "needs --device"),
        ("-d sim --gain 3", "without --test"),
        ("-d sim --test --listen-on sim", "--dummy-load"),
        ("-d sim --test --level -3", "--listen-on"),
    ],
)
def test_refusals(gmdss, line, cause):
    assert cause in gmdss(f"devices {line}", status=2).stderr
