import numpy as np
import pytest

from gmdss.dsp import pulses
from support.splits import random_blocks

SYMBOLS = np.random.default_rng(0).choice([-1.0, 1.0], 2000)


def root_raised_cosine_spectrum(frequencies, roll_off):
    into_the_edge = np.clip((np.abs(frequencies) - (1 - roll_off) / 2) / roll_off, 0, 1)
    return np.cos(np.pi / 2 * into_the_edge)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("roll_off", [0.25, 0.5, 1.0])
def test_the_pulse_is_the_transform_of_its_spectrum_also_where_its_formula_is_0_over_0(roll_off, dtype):
    times, frequencies = np.arange(-16, 17) / 4, np.linspace(-1, 1, 8001)
    spectrum = root_raised_cosine_spectrum(frequencies, roll_off)
    expected = np.cos(2 * np.pi * times[:, None] * frequencies) @ spectrum / 4000
    np.testing.assert_allclose(pulses.root_raised_cosine(times.astype(dtype), roll_off), expected, atol=1e-6)


@pytest.mark.parametrize(("roll_off", "reach"), [(0.35, 12), (0.8, 5), (1.0, 4)])
def test_a_shaped_symbol_has_that_spectrum_and_little_beyond(roll_off, reach):
    samples = pulses.shaped([1], pulses.pulse_table(roll_off, reach), -20, 1 / 7.3, 300)
    frequencies, sizes = np.fft.rfftfreq(4096, 1 / 7.3), np.abs(np.fft.rfft(samples, 4096)) / 7.3
    np.testing.assert_allclose(sizes, root_raised_cosine_spectrum(frequencies, roll_off), atol=0.05)
    assert sizes[frequencies > 0.75 * (1 + roll_off)].max() < 10 ** (-60 / 20)


@pytest.mark.parametrize(("roll_off", "reach"), [(0.35, 12), (0.8, 5), (1.0, 4)])
def test_a_matched_filter_gives_the_symbols_back(roll_off, reach):
    samples = pulses.shaped(SYMBOLS, pulses.pulse_table(roll_off, reach), 0, 1 / 8, 8 * len(SYMBOLS))
    assert np.mean(samples**2) == pytest.approx(1, abs=0.01)
    gains = root_raised_cosine_spectrum(np.fft.rfftfreq(len(samples), 1 / 8), roll_off)
    at_middles = np.fft.irfft(np.fft.rfft(samples) * gains)[4::8]
    assert np.std((at_middles - SYMBOLS)[20:-20]) < 10 ** (-45 / 20)


def test_half_sines_follow_their_equation():
    times = 0.3 + np.arange(5000) / 3.7
    expected = np.sqrt(2) * SYMBOLS[times.astype(int)] * np.sin(np.pi * (times % 1))
    samples = pulses.shaped(SYMBOLS, pulses.pulse_table(None, 1), 0.3, 1 / 3.7, 5000)
    np.testing.assert_allclose(samples, expected, atol=1e-4)


def test_stretch_by_stretch_gives_the_same_samples():
    table, step, places = pulses.pulse_table(0.8, 5), 1 / 3.7, np.arange(-100, 8000)
    stretches = [block for block in random_blocks(places, seed=0) if len(block)]
    parts = [pulses.shaped(SYMBOLS, table, block[0] * step, step, len(block)) for block in stretches]
    whole = pulses.shaped(SYMBOLS, table, places[0] * step, step, len(places))
    np.testing.assert_allclose(np.concatenate(parts), whole, atol=1e-6)
    assert not whole[:50].any()
    assert not whole[-50:].any()


def test_the_shared_table_cannot_be_spoilt():
    with pytest.raises(ValueError, match="read-only"):
        pulses.pulse_table(0.8, 5)[0] = 0
