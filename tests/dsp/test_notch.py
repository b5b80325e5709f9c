import numpy as np
import pytest

from gmdss.dsp import notch
from support.beacon import noise, tone

RATE = 8e3


@pytest.mark.parametrize("distance_hz", [0, 1, 3, 5, 10, 15, 100])
def test_the_notch_has_the_shape_of_its_equation(distance_hz):
    samples = tone(8000, RATE, 1234 + distance_hz)
    gain = (notch.remove_tones(samples, RATE, [1234], span_s=0.1) / samples)[1000:-1000]
    np.testing.assert_allclose(gain, 1 - np.sinc(distance_hz * 0.1) ** 2, atol=2e-3)


def test_a_tones_frequency_is_nearly_as_good_as_the_cramer_rao_bound():
    """A Hann window's peak spreads 1.53 times as much as the bound."""
    errors_hz = []
    for seed, hertz in enumerate(np.random.default_rng(0).uniform(-3900, 3900, 200)):
        (found_hz,) = notch.steady_tones_hz(tone(4000, RATE, hertz) + noise(4000, RATE, 35, seed), RATE)
        errors_hz.append(found_hz - hertz)
    bound_hz = np.sqrt(6 / (10**3.5 * 0.5**3)) / (2 * np.pi)
    assert np.sqrt(np.mean(np.square(errors_hz))) / bound_hz == pytest.approx(1.53, rel=0.15)


def test_noise_and_a_burst_are_no_tones():
    burst = tone(8000, RATE, 500) * (np.arange(8000) > 3000)
    assert not any(notch.steady_tones_hz(burst + noise(8000, RATE, 50, seed), RATE) for seed in range(50))


def test_a_higher_threshold_leaves_the_weaker_tone_out():
    samples = tone(8000, RATE, 500) + 0.1 * tone(8000, RATE, -900) + noise(8000, RATE, 55)
    assert notch.steady_tones_hz(samples, RATE) == pytest.approx([500, -900], abs=0.1)
    assert notch.steady_tones_hz(samples, RATE, threshold=1000) == pytest.approx([500], abs=0.1)


@pytest.mark.parametrize("start", [1, 777, 5003])
def test_any_stretch_gives_the_same_tones_and_away_from_its_ends_the_same_samples(start):
    samples = 1 + 0.5 * tone(16_000, RATE, -2345.6) + noise(16_000, RATE, 50)
    span = slice(start, start + 9000)
    tones_hz = notch.steady_tones_hz(samples[span], RATE)
    assert tones_hz == pytest.approx([0, -2345.6], abs=0.02)
    stretch = notch.remove_tones(samples[span], RATE, tones_hz)
    whole = notch.remove_tones(samples, RATE, tones_hz)[span]
    np.testing.assert_allclose(stretch[1000:-1000], whole[1000:-1000], atol=1e-6)


def test_a_line_is_found_inside_a_keyed_signal():
    frequencies_hz = np.repeat(np.random.default_rng(0).choice([-85, 85], 600), 80)
    keyed = np.exp(2j * np.pi * np.cumsum(frequencies_hz) / RATE) + noise(48_000, RATE, 40)
    assert notch.steady_lines_hz(keyed, RATE) == []
    assert notch.steady_lines_hz(keyed + 0.5 * tone(48_000, RATE, 31.4), RATE) == pytest.approx(
        [31.4], abs=0.05
    )
