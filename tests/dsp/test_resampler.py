import numpy as np
import pytest

from gmdss.dsp.resampler import Resampler
from support.beacon import tone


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
