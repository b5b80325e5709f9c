import numpy as np
import pytest

from gmdss.dsp.downconverter import Downconverter
from support.beacon import noise, tone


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
    cuts = np.sort(np.random.default_rng(0).integers(0, len(samples), 200))
    parts = [converter.process(part) for part in np.split(samples, [0, 0, *cuts])]
    np.testing.assert_allclose(np.concatenate([*parts, converter.flush()]), whole, atol=1e-6)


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
