import numpy as np
import pytest

from gmdss.dsp import Decimator
from support.beacon import noise
from support.splits import random_blocks


def convert(decimator, blocks):
    return np.concatenate([*map(decimator.process, blocks), decimator.flush()])


@pytest.mark.parametrize("cycles", [0, 0.1234, -0.5])
@pytest.mark.parametrize(
    ("tap_count", "factor"), [(1, 1), (31, 4), (32, 4), (2, 1), (1, 7), (4, 50), (3001, 3), (5, 2500)]
)
def test_it_follows_its_equation_for_any_taps_and_any_split(tap_count, factor, cycles):
    taps = np.random.default_rng(0).standard_normal(tap_count) / np.sqrt(tap_count)
    samples = noise(10_000, 1, 0)
    mixed = samples * np.exp(-2j * np.pi * cycles * np.arange(len(samples)))
    padded = np.pad(mixed, (tap_count // 2, tap_count))
    expected = np.correlate(padded, taps)[: len(samples) : factor]
    decimator = Decimator(taps, factor, cycles)
    whole = convert(decimator, [samples])
    np.testing.assert_allclose(whole, expected, atol=1e-5)
    decimator.reset()
    assert np.array_equal(convert(decimator, random_blocks(samples, seed=1)), whole)


def test_the_phase_holds_over_twenty_million_samples():
    decimator = Decimator([1.0], 1000, 0.1234567)
    output = convert(decimator, 200 * [np.ones(100_000, np.complex64)])
    expected = np.exp(-2j * np.pi * 0.1234567 * 1000 * np.arange(20_000))
    np.testing.assert_allclose(output, expected, atol=1e-6)
