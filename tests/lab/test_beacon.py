import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.flowgraphs import generate_samples
from gmdss.flowgraphs.beacon import bursts
from gmdss.lab import measure, measure_samples
from support import lab
from support.beacon import discriminate, flip, noisy, tone
from support.corpus import CORPUS, rows

CENTER = 406.025e6
PERIODS = np.random.default_rng(0).permutation(np.linspace(47.6, 52.4, 17))


def report_of(samples, rate=96e3, cn0=72, standard="ets-300-066", **options):
    options = {"center_hz": CENTER, "bench": lab.BENCH, "signals": ["beacon"]} | options
    return measure_samples(noisy(samples, rate, cn0), rate, standard, **options)


def check(result, truth, verdict):
    assert result.value == pytest.approx(truth, abs=result.limit.most_uncertainty / 3)
    assert result.verdict == verdict, result


@pytest.mark.parametrize(
    ("name", "setting", "inside", "outside"),
    [
        ("frequency", "offset_hz", 1990, 2010),
        ("frequency", "offset_hz", -1990, -2010),
        ("phase_positive", "phase_positive", 1.19, 1.21),
        ("phase_positive", "phase_positive", 1.01, 0.99),
        ("phase_negative", "phase_negative", -1.19, -1.21),
        ("rise_time", "rise_time", 243e-6, 257e-6),
        ("fall_time", "fall_time", 57e-6, 40e-6),
        ("symmetry", "skew_s", 58e-6, -66e-6),
        ("preamble", "preamble", 0.1613, 0.1619),
        ("preamble", "preamble", 0.1587, 0.1581),
        ("transmission_time", "tail_s", 0.0048, 0.0056),
        ("bit_rate", "bit_rate", 403.9, 404.1),
        ("bit_rate", "bit_rate", 396.1, 395.9),
        ("carrier_rise_time", "carrier_rise_time", 4.7e-3, 5.3e-3),
    ],
)
def test_just_inside_and_just_outside(name, setting, inside, outside):
    for value, verdict in ((inside, "pass"), (outside, "fail")):
        result = report_of(lab.burst(96e3, **{setting: value})).result(name)
        check(result, lab.burst_truth(**{setting: value})[name], verdict)


@pytest.mark.parametrize(("level", "verdict"), [(-1.9, "pass"), (-2.1, "fail")])
def test_power_and_mask(level, verdict):
    samples = 10 ** (level / 20) * lab.burst(250e3)
    spur = (
        tone(len(samples), 250e3, 31e3) * np.abs(samples) * 10 ** ((-41 if verdict == "pass" else -39) / 20)
    )
    report = report_of(samples + spur, 250e3, 95)
    check(report.result("output_power"), 37 + level, verdict)
    check(report.result("spectrum_mask"), 1 if verdict == "pass" else -1, verdict)


@pytest.mark.parametrize(
    "changes",
    [
        {"bit_rate": 300, "phase_positive": 0.5, "phase_negative": -0.4, "offset_hz": -21e3},
        {"bit_rate": 520, "preamble": 0.06, "phase_positive": 1.5, "phase_negative": -1.45},
        {
            "preamble": 0.4,
            "rise_time": 600e-6,
            "fall_time": 500e-6,
            "carrier_rise_time": 0.02,
            "skew_s": 150e-6,
        },
    ],
)
def test_a_beacon_far_outside_the_limits_is_still_measured(changes):
    report, truth = report_of(lab.burst(96e3, length_s=1.5, **changes), cn0=80), lab.burst_truth(**changes)
    for name, value in truth.items():
        result = report.result(name)
        assert result.value == pytest.approx(value, abs=result.limit.most_uncertainty), name
    assert report.result("coding").verdict == "pass"


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (flip(lab.HEX, 50), {}, "wrong bits: 50"),
        (flip(lab.HEX, 30, 41, 52, 63, 74, 85), {}, "BCH-1"),
        (flip(lab.HEX, 3, 18), {}, "sync pattern"),
        (lab.HEX[:28], {}, "112 bits"),
        (lab.HEX, {"expect_hex": compose(test_data=5).hex_id}, "the ID is"),
        (lab.HEX, {"expect_hex": compose(latitude=43.6, longitude=-1.25).hex}, "atitude"),
        (compose("user/maritime", mmsi="201999999").hex, {"standard": "qcvn-108"}, "no PLB"),
    ],
)
def test_coding_faults(text, options, fault):
    result = report_of(lab.burst(48e3, text), 48e3, **options).result("coding")
    assert (result.verdict, fault in result.note) == ("fail", True), result.note


def test_the_wrong_sense():
    report = report_of(lab.burst(48e3).conj(), 48e3)
    assert [report.result(name).verdict for name in ("modulation_sense", "phase_positive", "coding")] == [
        "fail",
        "pass",
        "pass",
    ]


def test_another_beacon_is_kept_apart():
    other = compose(test_data=1).hex
    samples = lab.burst(96e3, length_s=3) + 0.5 * lab.burst(96e3, other, 1.5, 3, offset_hz=12e3, bit_rate=390)
    assert report_of(samples).result("bit_rate").verdict == "pass"
    assert report_of(samples, expect_hex=other).result("bit_rate").verdict == "fail"


@pytest.mark.parametrize(
    ("name", "samples", "options", "cure"),
    [
        ("output_power", lab.burst(96e3), {"bench": None}, "dbm_at_full_scale"),
        ("rise_time", lab.burst(10e3), {"rate": 10e3}, "48 kS/s"),
        ("spectrum_mask", lab.burst(24e3), {"rate": 24e3, "cn0": 90}, "200 kS/s"),
        ("spectrum_mask", lab.burst(96e3), {"cn0": 50}, "stronger"),
        (
            "phase_positive",
            (1.6 * lab.burst(96e3, offset_hz=900)).view(np.float32).clip(-1, 1).view(np.complex64),
            {"cn0": 200},
            "clipped",
        ),
    ],
)
def test_no_verdict_without_the_means(name, samples, options, cure):
    result = report_of(samples, **options).result(name)
    assert (result.verdict, result.value is None, cure in result.note) == ("inconclusive", False, True), (
        result
    )


def test_audio_shows_only_bits():
    report = measure_samples(discriminate(noisy(lab.burst(48e3), 48e3, 70), 48e3), 48e3, "tcn-68-198")
    assert {result.id for result in report.results if result.verdict == "pass"} == {"bit_rate", "coding"}


def train_report(offsets=0.0, steps=0.0, periods=PERIODS, **options):
    count = len(periods) + 1
    blocks = lab.train(8e3, periods, np.resize(offsets, count), np.resize(steps, count))
    options = {"center_hz": CENTER, "bench": lab.BENCH, "signals": ["beacon"]} | options
    return measure_samples(
        np.concatenate(list(blocks)), 8e3, options.pop("standard", "ets-300-066"), **options
    )


@pytest.mark.parametrize(("share", "verdict"), [(0.95, "pass"), (1.05, "fail")])
def test_the_stability_of_18_bursts(share, verdict):
    minutes = np.cumsum([0, *PERIODS]) / 60
    scatter = np.resize([1.0, -1, -1, 1], 18)
    scatter -= np.polyval(np.polyfit(minutes, scatter, 1), minutes)
    offsets = share * CENTER * (-1e-9 * minutes + 3e-9 * scatter / scatter.std())
    report = train_report(offsets, share * CENTER * 2e-9 * 2**0.5)
    for name, value in (("short_term_stability", 2e-9), ("mean_slope", -1e-9), ("residual_variation", 3e-9)):
        check(report.result(name), share * value, verdict)
    period = report.result("repetition_period")
    assert (period.least, period.most, period.verdict) == (
        pytest.approx(47.6, abs=1e-3),
        pytest.approx(52.4, abs=1e-3),
        "pass",
    )


def test_the_window_slides_and_an_undeclared_reference_gives_no_verdict():
    periods = np.resize(PERIODS, 29)
    minutes = np.cumsum([0, *periods]) / 60
    slope = train_report(
        CENTER * 1.5e-9 * (minutes - minutes[12]).clip(0), periods=periods, bench=None
    ).result("mean_slope")
    assert (slope.value, slope.verdict) == (pytest.approx(1.5e-9, rel=0.02), "inconclusive")
    assert slope.least < 0.5e-9


@pytest.mark.parametrize(
    ("periods", "standard", "verdict"),
    [
        (np.full(17, 50.0), "ets-300-066", "fail"),
        (np.linspace(49, 51, 17), "ets-300-066", "pass"),
        (np.linspace(49, 51, 17), "qcvn-108", "fail"),
        ([52.53], "ets-300-066", "fail"),
        ([47.53], "qcvn-108", "pass"),
    ],
)
def test_periods(periods, standard, verdict):
    report = train_report(periods=periods, standard=standard)
    assert report.result("repetition_period").verdict == verdict
    assert (report.result("mean_slope").verdict == "not-measured") == (len(periods) < 17)


@pytest.mark.parametrize(("seconds", "verdict"), [(44, "pass"), (46, "fail")])
def test_a_stuck_carrier(seconds, verdict):
    samples = np.concatenate([lab.burst(8e3), np.ones(8000 * seconds), np.zeros(16_000)]).astype(np.complex64)
    check(report_of(samples, 8e3, standard="qcvn-108").result("continuous_carrier"), seconds, verdict)


@pytest.mark.parametrize("message", [None, compose("user/test-user", self_test=True)])
def test_our_own_generator_passes(message):
    samples = generate_samples(bursts(message), rate_hz=250e3, center_hz=406.05e6) / 0.7
    report = measure_samples(samples, 250e3, "qcvn-108", center_hz=406.05e6, bench=lab.BENCH)
    assert report.summary == {"pass": 16, "fail": 0, "inconclusive": 0, "not-measured": 13}


@pytest.mark.parametrize(
    "row", [row for row in rows("beacon/recordings.json", "file") if not row.id or "opssat" in row.id]
)
def test_real_bursts_give_sensible_values(row):
    report = measure(
        CORPUS / "beacon" / row["file"],
        "ets-300-066",
        rate_hz=row["sample_rate"],
        expect_hex=row["expected"][0]["hex_id"],
    )
    assert report.result("bit_rate").value == pytest.approx(row["expected"][0]["bit_rate"], abs=0.5)
    assert report.result("phase_positive").value - report.result("phase_negative").value == pytest.approx(
        2.2, abs=0.25
    )
    assert not report.failed, [result for result in report.results if result.verdict == "fail"]
