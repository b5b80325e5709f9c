import numpy as np
import pytest

from gmdss.dsp import Resampler
from support.beacon import noise, tone
from support.splits import random_blocks


def convert(samples, cuts, *rates):
    resampler = Resampler(*rates)
    return np.concatenate([*map(resampler.process, np.split(samples, cuts)), resampler.flush()])


@pytest.mark.parametrize(("rate", "output"), [(48e3, 44_100), (1e6, 48e3), (8e3, 48e3), (96e3, 48e3)])
@pytest.mark.parametrize("share", [0.01, -0.39])
def test_a_tone_keeps_its_level_and_time_however_the_input_is_split(rate, output, share):
    hertz = share * min(rate, output)
    result = convert(tone(round(rate / 4), rate, hertz + 100), [1, 77, 1500], rate, output, 100)
    assert len(result) == pytest.approx(output / 4, abs=2)
    assert np.abs(result - tone(len(result), output, hertz))[200:-200].max() < 1e-3


@pytest.mark.parametrize("hertz", [29_500, -41e3, 70e3, 333e3])
def test_what_would_alias_is_70_db_down(hertz):
    assert np.abs(convert(tone(100_000, 1e6, hertz), [], 1e6, 48e3)[200:-200]).max() < 10 ** (-70 / 20)


@pytest.mark.parametrize(("rate", "output"), [(48e3, 44_100), (1e6, 48e3), (8e3, 48e3), (96e3, 48e3)])
def test_any_split_gives_the_same_samples_within_90_db(rate, output):
    samples = noise(30_000, 1, 0)
    resampler = Resampler(rate, output, 100)
    parts = [*map(resampler.process, random_blocks(samples, seed=0)), resampler.flush()]
    np.testing.assert_allclose(np.concatenate(parts), convert(samples, [], rate, output, 100), atol=3e-5)
