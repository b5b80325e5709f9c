import numpy as np
import pytest

from gmdss.dsp import Downconverter
from support.beacon import noise, tone
from support.splits import random_blocks


def gain_db(converter, rate, frequency):
    output = converter.whole(tone(8 * converter.delay + 200 * converter.factor, rate, frequency))
    middle = output[len(output) // 3 : -len(output) // 3]
    return 10 * np.log10(np.mean(np.abs(middle) ** 2) + 1e-30)


@pytest.mark.parametrize("rate", [96e3, 250e3, 1_234_567, 2.4e6, 20e6])
def test_passband_is_flat_and_aliases_are_70_db_down(rate):
    offset = 0.123 * rate
    converter = Downconverter(rate, offset, 12e3, 40e3)
    for within in (-12e3, 0, 7e3, 12e3):
        assert gain_db(converter, rate, offset + within) == pytest.approx(0, abs=0.02)
    images = np.unique(np.geomspace(1, converter.factor - 1, 14).round())
    for image in (*images, *(converter.factor - images)):
        for within in (-12e3, 0, 12e3):
            assert gain_db(converter, rate, offset + image * converter.output_rate_hz + within) < -70


def test_any_split_gives_the_same_samples():
    samples = noise(100_000, 1, 0)
    converter = Downconverter(2.4e6, 321e3, 12e3, 48e3)
    whole = converter.whole(samples)
    converter.reset()
    blocks = random_blocks(samples, seed=0, count=200)
    assert np.array_equal(np.concatenate([*map(converter.process, blocks), converter.flush()]), whole)
    assert np.array_equal(converter.joined(blocks), whole)


@pytest.mark.parametrize("rate", [48e3, 250e3, 2.4e6])
def test_with_a_stopband_everything_beyond_it_is_70_db_down(rate):
    converter = Downconverter(rate, 0, 5e3, 40e3, stop_hz=7e3)
    assert gain_db(converter, rate, 5e3) == pytest.approx(0, abs=0.02)
    assert max(gain_db(converter, rate, hertz) for hertz in np.geomspace(7e3, rate / 2, 40)) < -70


@pytest.mark.parametrize("count", [1, 49, 50, 51, 12_345])
def test_there_is_one_output_for_every_factor_inputs_and_it_appears_after_the_delay(count):
    converter = Downconverter(2.4e6, 0, 12e3, 48e3)
    assert len(converter.whole(np.ones(count))) == -(-count // converter.factor)
    converter.reset()
    assert [len(converter.process(np.ones(size))) for size in (converter.delay, 1)] == [0, 1]


def test_output_is_aligned_in_time_and_phase():
    converter = Downconverter(2.4e6, 300e3, 12e3, 48e3)
    output = converter.whole(tone(240_000, 2.4e6, 305e3))
    np.testing.assert_allclose(
        output[99:-99], tone(len(output), converter.output_rate_hz, 5e3)[99:-99], atol=2e-3
    )


@pytest.mark.parametrize(("dtype", "zero", "scale"), [("u1", 127.5, 128), ("i1", 0, 128), ("i2", 0, 32768)])
def test_integer_samples_are_scaled_to_one(dtype, zero, scale):
    values = np.random.default_rng(1).integers(0, 127, (20_000, 2)).astype(dtype)
    floats = ((values - np.float32(zero)) / scale).astype(np.float32).view(np.complex64).ravel()
    converter = Downconverter(1e6, -50e3, 10e3, 40e3)
    np.testing.assert_allclose(converter.whole(values), converter.whole(floats), atol=1e-5)
