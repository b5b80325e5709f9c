"""The shared estimators, on values whose truth is known."""

import numpy as np
import pytest
from scipy import special

from gmdss.dsp import estimates, losses, ramps
from gmdss.dsp.arrays import moving_sum, peak_offset, smooth
from support.beacon import noise, tone


def share_covered(found, truth):
    return np.mean([abs(each.value - truth) <= each.uncertainty for each in found])


@pytest.mark.parametrize("freedom", [1, 2, 3, 5, 10, 1000])
def test_coverage_is_students_t(freedom):
    assert estimates.coverage(freedom) == pytest.approx(special.stdtrit(freedom, 0.975), rel=0.03)


def test_a_mean_and_a_slope_cover_the_truth_95_times_in_100():
    times, rows = np.arange(6.0), np.random.default_rng(0).standard_normal((1500, 6))
    assert share_covered(map(estimates.mean_of, rows + 7), 7) == pytest.approx(0.95, abs=0.015)
    slopes = (estimates.slope(times, row + 3 * times) for row in rows)
    assert share_covered(slopes, 3) == pytest.approx(0.95, abs=0.015)


def test_a_lines_frequency_reaches_the_cramer_rao_bound_beside_a_stronger_line():
    lines = tone(2400, 8e3, 1234.5) + 2 * tone(2400, 8e3, -2765.5)
    found = [estimates.line_frequency(lines + noise(2400, 8e3, 40, seed), 8e3, 0, 2e3) for seed in range(300)]
    bound_hz = np.sqrt(6 / (1e4 * 0.3**3)) / (2 * np.pi)
    assert np.std([each.value for each in found]) == pytest.approx(bound_hz, rel=0.1)
    assert share_covered(found, 1234.5) == pytest.approx(0.95, abs=0.03)


def test_deviations_are_not_moved_by_outliers_or_a_trend():
    values = np.random.default_rng(0).normal(0, 2, 50_000)
    values[::500] = 1000
    assert estimates.robust_deviation(values) == pytest.approx(2, rel=0.02)
    assert estimates.white_noise(values + 0.1 * np.arange(50_000)) == pytest.approx(2, rel=0.02)


def test_extremes_leave_the_noise_out_and_keep_a_brief_excursion():
    values = np.random.default_rng(0).standard_normal(20_000)
    low, high = estimates.extremes(values, noise=1, wanted=0.05)
    assert share_covered([low, high], 0) == 1
    assert high.uncertainty < 0.25
    values[5000:5016] += 5
    assert 3 < estimates.extremes(values, noise=1, wanted=0.05)[1].value < 5


@pytest.mark.parametrize("deviation", [0.002, 0.015, 0.1])
def test_a_ramps_end_and_rise_lie_within_their_uncertainty(deviation):
    """The ramp is 3 u^2 - 2 u^3, which is none of the templates."""
    u = np.clip((np.arange(200) - 70.3) / 40, 0, 1)
    low, high = 70.3 + 40 * (0.5 - np.sin(np.arcsin(1 - 2 * np.sqrt([0.1, 0.9])) / 3))
    noises = np.random.default_rng(0).normal(0, deviation, (30, 200))
    ends, rises = zip(
        *(ramps.rising_edge(3 * u**2 - 2 * u**3 + each, deviation) for each in noises), strict=True
    )
    assert share_covered(ends, high) >= 0.85
    assert share_covered(rises, high - low) >= 0.85
    assert np.median([rise.uncertainty for rise in rises]) < 1 + 60 * deviation


def test_a_stair_is_told_from_a_slow_ramp():
    assert ramps.has_stair(np.repeat([0, 0.6, 1], 30), 1e-4)
    assert not ramps.has_stair(np.repeat([0, 0.6, 1], 10), 1e-4)
    assert not ramps.has_stair(np.linspace(0, 1, 90), 1e-4)


def test_a_run_of_doubtful_bits_is_lost_and_a_lone_one_is_not():
    log_odds = np.full(100, -4.0)
    log_odds[20] = log_odds[50:60] = 3
    lost = losses.lost_chances(log_odds)
    assert np.flatnonzero(lost > 0.5).tolist() == list(range(50, 60))
    assert lost[20] < 0.01
    # A lost bit is a coin's toss, so it is wrong half the time.
    wrong = 1 / (1 + np.exp(losses.erased(np.full(100, 40.0), lost)))
    np.testing.assert_allclose(wrong, lost / 2, atol=1e-8)


def test_smoothing_is_a_triangle_that_keeps_a_level_to_the_ends():
    assert smooth(np.eye(9)[4], 3) * 9 == pytest.approx([0, 0, 1, 2, 3, 2, 1, 0, 0])
    assert smooth(np.full(9, 2 - 1j), 5) == pytest.approx(np.full(9, 2 - 1j))
    assert moving_sum(np.ones(5), 3).tolist() == [2, 3, 3, 3, 2]


def test_a_parabolas_peak_is_found():
    assert peak_offset(*-((np.arange(-1, 2) - 0.3) ** 2)) == pytest.approx(0.3)
