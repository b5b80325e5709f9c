import numpy as np
import pytest

from gmdss.dsp.levels import converter_step, peak_and_clipping
from support.beacon import tone

CARRIER = tone(20_000, 48e3, 1234.567)


def as_int8(samples):
    return np.clip(np.rint(128 * samples.view(np.float32)), -128, 127).astype(np.int8).reshape(-1, 2)


@pytest.mark.parametrize(("size", "is_clipped"), [(0.5, False), (0.99, False), (1.3, True)])
def test_clipping_is_told_from_a_full_scale_tone(size, is_clipped):
    for block in (as_int8(size * CARRIER), np.clip(size * CARRIER.real, -1, 1)):
        assert peak_and_clipping(block) == (pytest.approx(min(size, 1), abs=0.01), is_clipped)


def test_a_converters_step_shows_through_a_float_file():
    pairs = as_int8(0.5 * CARRIER)
    assert converter_step(pairs) == converter_step(pairs / 128) == 1 / 128
    assert converter_step(CARRIER) == converter_step(tone(20_000, 48e3, 1000)) == 0
