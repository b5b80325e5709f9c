import numpy as np
import pytest

from gmdss.lab import Bench, measure_samples
from support.beacon import noisy, tone

# 0 dBFS is 134 dBpW.
BENCH = Bench(0, 44, 0, 0.5)


def report_of(
    rate=500e3, center=1645.4e6, bursts=((0.2, 0.5),), length=1.0, spur=None, idle=None, bench=BENCH
):
    times = np.arange(round(length * rate)) / rate
    gate = sum(
        np.clip(np.minimum(times - start, start + span - times) / 0.002, 0, 1) for start, span in bursts
    )
    samples = gate * np.exp(1j * np.sin(2 * np.pi * 300 * times))
    for line, weight in ((spur, gate), (idle, 1)):
        if line:
            samples = samples + weight * 10 ** ((line[1] - 134) / 20) * tone(len(times), rate, line[0])
    return measure_samples(noisy(samples, rate, 135), rate, "tcn-68-248", center_hz=center, bench=bench)


@pytest.mark.parametrize("margin", [1, -1])
@pytest.mark.parametrize(
    ("name", "kind", "offset", "limit"),
    [
        ("in_band_emissions", "spur", -152.5e3, 94),
        ("out_of_band_emissions", "spur", 150e3, 104),
        ("carrier_off_emissions", "idle", -90e3, 57),
    ],
)
def test_emissions(name, kind, offset, limit, margin):
    result = report_of(**{kind: (offset, limit - margin)}).result(name)
    assert (result.value, result.verdict) == (
        pytest.approx(margin, abs=0.5),
        "pass" if margin > 0 else "fail",
    )


@pytest.mark.parametrize(("span", "verdict"), [(0.98, "pass"), (1.02, "fail")])
def test_bursts(span, verdict):
    report = report_of(8e3, bursts=((1, span), (101, span)), length=200)
    length, duty = report.result("initial_burst_length"), report.result("initial_burst_duty")
    assert (length.value, duty.value) == pytest.approx((span, span / 100), rel=0.01)
    assert (length.verdict, duty.verdict) == (verdict, verdict)


def test_no_verdict_without_calibration_or_time():
    report = report_of(bench=None)
    assert [report.result(name).verdict for name in ("in_band_emissions", "initial_burst_duty")] == [
        "inconclusive"
    ] * 2
