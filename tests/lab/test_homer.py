import numpy as np
import pytest
from scipy.signal import lfilter

from gmdss.flowgraphs import generate_samples
from gmdss.flowgraphs.homer import sweeps
from gmdss.lab import measure, measure_samples
from support.beacon import noisy, tone
from support.corpus import CORPUS, needs_corpus
from support.homer import envelope
from support.lab import BENCH


def report_of(offset=300, **shape):
    signal = envelope(48e3, **shape)
    samples = noisy(signal * tone(len(signal), 48e3, offset), 48e3, 75)
    return measure_samples(samples, 48e3, "ets-300-066", center_hz=121.5e6, bench=BENCH)


@pytest.mark.parametrize(
    ("name", "setting", "inside", "outside", "truth", "tolerance"),
    [
        ("frequency", "offset", 6050, -6100, lambda value: 121.5e6 + value, 1),
        ("sweep_high", "first", 1585, 1615, float, 8),
        ("sweep_low", "last", 310, 290, float, 8),
        ("sweep_range", "last", 735, 765, lambda value: 1450 - value, 10),
        ("sweep_rate", "sweeps", 2.03, 1.97, float, 0.01),
        ("sweep_rate", "sweeps", 3.97, 4.03, float, 0.01),
        ("sweep_rate", "sweeps", 3, 7, float, 0.05),
        ("sweep_rate", "sweeps", 3, 0.9, float, 0.05),
        ("duty_cycle", "duty", 0.34, 0.32, float, 0.004),
        ("duty_cycle", "duty", 0.54, 0.56, float, 0.004),
        ("modulation_factor", "factor", 0.86, 0.84, float, 0.005),
        ("modulation_factor", "factor", 1.0, 0.3, float, 0.01),
        ("interruption", "gap", (2.3, 1.95), (2.3, 2.05), lambda value: value[1], 0.03),
    ],
)
def test_just_inside_and_just_outside(name, setting, inside, outside, truth, tolerance):
    for value, verdict in ((inside, "pass"), (outside, "fail")):
        result = report_of(**{setting: value}, duration_s=7).result(name, "homer")
        assert (result.value, result.verdict) == (pytest.approx(truth(value), abs=tolerance), verdict)


def test_a_curved_upward_sweep():
    report = report_of(first=400, last=1500, curve=2)
    assert report.result("sweep_direction").verdict == "fail"
    assert (report.result("sweep_low").value, report.result("sweep_high").value) == pytest.approx(
        (400, 1500), abs=10
    )


def test_our_own_generator_passes():
    samples = generate_samples(sweeps(duration_s=9, gap_at_s=3, morse="P"), frequency_hz=121.5e6)
    report = measure_samples(samples, 48e3, "qcvn-108", center_hz=121.5e6, bench=BENCH)
    assert [result.verdict for result in report.results if result.signal == "homer"] == ["pass"] * 9


def test_a_weak_homer_gives_only_its_sweep():
    report = measure_samples(noisy(envelope(48e3).astype(np.complex64), 48e3, 42), 48e3, "qcvn-108")
    assert (report.result("sweep_rate").verdict, report.result("duty_cycle").verdict) == (
        "pass",
        "not-measured",
    )


@needs_corpus
def test_the_recording():
    report = measure(CORPUS / "homer" / "flightsim_elt.wav", "ets-300-066")
    values = [report.result(f"sweep_{name}").value for name in ("rate", "high", "low")]
    assert values == pytest.approx([2.3, 1520, 650], rel=0.08)


@pytest.mark.parametrize("offset", [0, 4, 60, 1050])
def test_a_dc_blocker_fails_no_good_homer(offset):
    sent = envelope(48e3, factor=0.95)
    samples = lfilter([1, -1], [1, -0.99], noisy(sent * tone(len(sent), 48e3, offset), 48e3, 75))
    report = measure_samples(
        samples.astype(np.complex64), 48e3, "ets-300-066", center_hz=121.5e6, bench=BENCH
    )
    assert not report.failed and report.result("modulation_factor").verdict != "pass"


def test_a_homer_that_dies_fails_once_it_is_known_to_have_been_on():
    sent = envelope(48e3, 20, gap=(5, 15))
    samples = noisy(sent * tone(len(sent), 48e3, 5e3), 48e3, 75)
    results = [
        measure_samples(samples, 48e3, "ets-300-066", center_hz=121.495e6, stop=stop).result("interruption")
        for stop in (None, 20)
    ]
    assert [result.verdict for result in results] == ["inconclusive", "fail"]
    assert "silent for the last 15 s" in results[0].note


def changed(size=None, hertz=0.0, duration_s=12, **shape):
    """`size` and `hertz` are functions of the times. `size` is given the envelope too."""
    sent = envelope(48e3, duration_s, **shape)
    times = np.arange(len(sent)) / 48e3
    sent = size(times, sent) if size else sent
    cycles = np.cumsum(6e3 + (hertz(times, sent) if hertz else 0 * times)) / 48e3
    samples = noisy((sent * np.exp(2j * np.pi * cycles)).astype(np.complex64), 48e3, 78)
    return measure_samples(samples, 48e3, "ets-300-066", center_hz=121.494e6, bench=BENCH, signals=["homer"])


@pytest.mark.parametrize("steps", [3, 5, 8, 16])
def test_a_sweep_in_steps_ends_on_its_steps(steps):
    report = changed(first=1580, last=320, steps=steps, duration_s=5)
    assert [report.result(name).value for name in ("sweep_high", "sweep_low")] == pytest.approx(
        [1580, 320], abs=4
    )


def test_brief_pauses_fail():
    assert changed(lambda times, sent: sent * (times % 1 > 0.1)).result("interruption").verdict == "fail"


def test_a_spell_without_modulation_does_not_pass():
    result = changed(lambda times, sent: np.where(abs(times - 6) < 0.75, 0.5, sent)).result(
        "modulation_factor"
    )
    assert (result.verdict, "no sweep" in result.note) == ("inconclusive", True)


def test_a_drift_is_no_interruption():
    report = changed(hertz=lambda times, _: 100 * times, duration_s=20)
    assert not report.failed and report.result("frequency").most == pytest.approx(121.5018e6, abs=300)


def test_a_carrier_that_strays_for_a_second_fails():
    result = changed(hertz=lambda times, _: 9e3 * (abs(times - 6) < 0.5)).result("frequency")
    assert (result.verdict, result.value) == ("fail", pytest.approx(121.509e6, abs=300))


def test_frequency_modulation_leaves_the_duty_cycle_right():
    result = changed(hertz=lambda _, sent: 1500 * sent, duration_s=5).result("duty_cycle")
    assert (result.verdict, result.value) == ("pass", pytest.approx(0.45, abs=0.004))


@pytest.mark.parametrize("return_s", [0.008, 0.02, 0.05])
@pytest.mark.parametrize(("first", "last"), [(1270, 600), (1590, 330), (400, 1500)])
def test_a_tone_that_glides_back(first, last, return_s):
    report = changed(first=first, last=last, return_s=return_s, duration_s=4)
    truths = {"high": max(first, last), "low": min(first, last), "range": abs(first - last), "rate": 2.7}
    for name, truth in truths.items():
        result = report.result(f"sweep_{name}")
        assert abs(result.value - truth) < result.uncertainty < result.limit.most_uncertainty, name
    assert report.result("duty_cycle").verdict == "pass"


def test_one_sweep_that_starts_too_high_does_not_pass():
    odd = envelope(48e3, 4, first=1900)
    report = changed(lambda times, sent: np.where(np.floor(times * 2.7) == 4, odd, sent), duration_s=4)
    assert (report.result("sweep_high").verdict, report.result("sweep_low").verdict) == (
        "inconclusive",
        "pass",
    )
    assert "one sweep has" in report.result("sweep_high").note


def test_a_fade_is_one_spell_and_no_sure_interruption():
    result = changed(lambda times, sent: sent * np.where(abs(times - 6.5) < 2.5, 0.18, 1)).result(
        "interruption"
    )
    assert (result.verdict, result.value) == ("inconclusive", pytest.approx(5, abs=0.05))


def test_a_carrier_that_swings_with_the_sweep_fails_nothing():
    assert not changed(hertz=lambda times, _: 1500 * np.sin(2 * np.pi * 2.7 * times), duration_s=4).failed


@pytest.mark.parametrize(
    ("options", "verdict"),
    [({}, "not-measured"), ({"start": 1}, "inconclusive"), ({"activated": -900}, "fail")],
)
def test_silence_at_the_start_counts_where_it_is_known_to_have_been_on(options, verdict):
    sent = envelope(48e3, 10, gap=(0, 6))
    samples = noisy(sent * tone(len(sent), 48e3, 5e3), 48e3, 75)
    report = measure_samples(samples, 48e3, "ets-300-066", center_hz=121.495e6, signals=["homer"], **options)
    assert report.result("interruption").verdict == verdict


@pytest.mark.parametrize(("standard", "verdict"), [("qcvn-108", "pass"), ("ets-300-066", "inconclusive")])
def test_only_qcvn_lets_a_morse_letter_key_the_carrier(standard, verdict):
    sent = envelope(48e3, 8, gap=(3, 1))
    times = np.arange(len(sent)) / 48e3
    sent = sent * ~((abs(times - 4.5) < 0.4) & (times % 0.23 < 0.115))
    samples = noisy(sent * tone(len(sent), 48e3, 5e3), 48e3, 75)
    report = measure_samples(samples, 48e3, standard, center_hz=121.495e6, signals=["homer"])
    assert report.result("interruption").verdict == verdict
