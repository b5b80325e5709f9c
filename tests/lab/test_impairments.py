import json
import sys
from pathlib import Path

import numpy as np
import pytest

from gmdss.flowgraphs.beacon import bursts
from gmdss.flowgraphs.sending.channel.impairments import IMPAIRMENTS, Victim
from gmdss.lab.rxtest.channel_trials import PATHS, Tally, score, stimuli, tally
from gmdss.lab.rxtest.subjects import OwnReceiver
from support.cli import objects

# What leaves the message on the air, so that a strong one must come through.
HARMLESS = ("clear", "fence", "ignition", "psk", "morse")


@pytest.mark.parametrize("name", IMPAIRMENTS)
def test_each_impairment_changes_the_signal_and_is_the_same_in_any_stretch(name):
    [emission] = bursts().emissions
    parts = IMPAIRMENTS[name].apply(
        Victim(emission, 400, 406e6, 0.2, 9e3, emission), np.random.default_rng(1)
    )
    whole = [part.emission.render(48e3, 0.0, 24_000) for part in parts]
    assert len(parts) > 1 or not np.allclose(whole[0], emission.render(48e3, 0.0, 24_000), atol=1e-3)
    for part, samples in zip(parts, whole, strict=True):
        assert np.abs(samples).max() > 0
        assert np.allclose(part.emission.render(48e3, 0.25, 1000), samples[12_000:13_000], atol=1e-3)


@pytest.mark.parametrize("path", PATHS.values(), ids=lambda path: f"{path.signal}{'-audio' * path.is_audio}")
def test_nothing_wrong_is_shown_as_good(path):
    count = 1 if path.signal in ("sgb", "stdc") else 3
    for name in ("dropout", "cut", "collision", "lost_samples", "static", "wrong_bits", *HARMLESS):
        if name in path.impairments:
            counts = tally(path, name, count, OwnReceiver())
            assert (name, counts.sent, counts.wrong) == (name, count, 0)
            if name in HARMLESS and not (path.is_audio and path.signal == "beacon"):
                assert (name, counts.exact) == (name, count)


def test_scoring_tells_exact_partial_warned_and_wrong():
    [stimulus] = stimuli(PATHS["beacon", False], "clear", 4, 0)
    a, b, c, d = (each.fields["hex"] for each in stimulus.expected)
    heard = [
        {"hex": a},
        {"hex": b[:28]},
        {"hex": c[:28] + a[28:], "doubts": ["position"]},
        {"hex": d[:28] + a[28:]},
    ]
    assert score(stimulus, heard) == Tally(sent=4, exact=1, partly=1, warned=1, wrong=1)


def test_rxtest_passes_our_receiver_and_fails_one_that_invents(gmdss):
    line = "rxtest --signal beacon --impairments --only cut,clock --count 3 --json"
    [report] = objects(gmdss(f"{line} --audio"))
    assert [(result["id"], result["value"]) for result in report["results"]] == [("cut", 0), ("clock", 0)]
    Path("liar.py").write_text(f"print({json.dumps({'signal': 'beacon', 'hex': 'F' * 36})!r})")
    [report] = objects(gmdss(f"{line} --decoder '{sys.executable} liar.py {{}}'", status=1))
    assert [result["verdict"] for result in report["results"]] == ["fail", "fail"]


def test_impairments_go_to_no_radio(gmdss):
    line = "rxtest --signal dsc-vhf --impairments --device sim --dummy-load"
    assert "do not go to a radio" in gmdss(line, status=2).stderr
