"""Programs that were written against the last release keep working. released.json describes it."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gmdss import flowgraphs, lab
from gmdss.flowgraphs.beacon import bursts
from support import interface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))


def test_names_and_parameters():
    now = interface.public_names()
    assert len(RELEASED["names"]) > 100
    assert sorted(RELEASED["names"].keys() - now.keys()) == []
    broken = {name: interface.broken_calls(old, now[name]) for name, old in RELEASED["names"].items()}
    assert {name: problems for name, problems in broken.items() if problems} == {}


def test_a_signals_package_is_reached_from_flowgraphs_but_not_by_a_star():
    code = "import gmdss.flowgraphs as f; f.dsc.calls, f.homer.sweeps; assert 'dsc' not in f.__all__"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_commands_and_options():
    now = interface.options()
    broken = {name: interface.broken_options(old, now[name]) for name, old in RELEASED["options"].items()}
    assert {name: problems for name, problems in broken.items() if problems} == {}


def test_json_fields():
    now = interface.json_fields()
    gone = {line: sorted({*old.split()} - {*now[line].split()}) for line, old in RELEASED["json"].items()}
    assert {line: paths for line, paths in gone.items() if paths} == {}


def test_the_keywords_that_no_signature_shows(gmdss):
    noise = {"cn0_dbhz": 70, "ebn0_db": None, "pad_s": 0.1, "seed": 1}
    reading = {"layout": "current", "frames": False, "services": (), "position": None, "combine": False}
    radio = {"center_hz": 406e6, "rate_hz": 250e3, "antenna": "cable", "ppm": 0.0}
    placing = {"rate_hz": 48e3, "center_hz": 406.02e6, "frequency_hz": 406.025e6, "offset_hz": 0.0}
    judging = {
        "expect_hex": None,
        "frequency_hz": None,
        "reduced_power": False,
        "nominated_bandwidth_hz": None,
    }
    flowgraphs.generate(bursts(), "a.sigmf", audio=False, deemphasis=False, **placing, **noise)
    samples = flowgraphs.generate_samples(bursts(), **placing, **noise)
    assert len(flowgraphs.decode_file("a.sigmf", **reading)) == 1
    assert len(flowgraphs.decode_samples(samples, 48e3, center_hz=406.02e6, kind="iq", **reading)) == 1
    report = lab.measure("a.sigmf", "qcvn-108", signals=["beacon"], rate_hz=48e3, kind="iq", **judging)
    assert np.isclose(report.result("bit_rate").value, 400, atol=0.1)
    assert flowgraphs.transmit(
        bursts(), "sim:speed=100", dummy_load=True, gain_db=-30, **radio, **noise
    ).complete
    assert list(flowgraphs.listen("sim:speed=100", ["beacon"], duration_s=3, gain_db=30, **radio, **reading))
    assert flowgraphs.record("sim:speed=100", "b.sigmf-meta", duration_s=0.1, gain_db=30, **radio).duration_s


@pytest.mark.parametrize(
    ("new", "is_broken"),
    [
        ("a b= *c= *d=", False),
        ("a b= e= *c=", False),
        ("a *c=", True),
        ("b= a *c=", True),
        ("a b *c=", True),
        ("a b= *c= *d", True),
        ("a *b= *c=", True),
        (None, True),
    ],
)
def test_the_check_sees_a_broken_call(new, is_broken):
    assert bool(interface.broken_calls("a b= *c=", new)) == is_broken


@pytest.mark.parametrize(
    ("change", "is_broken"),
    [
        ({"--new": "flag"}, False),
        ({"--a": "value x y z"}, False),
        ({"--a": "value x"}, True),
        ({"--b": "flag"}, True),
        ({"--b": "value x"}, True),
        ({"--new": "value required"}, True),
        ({"--b": ""}, True),
    ],
)
def test_the_check_sees_a_broken_option(change, is_broken):
    old = {"--a": "value x y", "--b": "value"}
    assert bool(interface.broken_options(old, old | change)) == is_broken
