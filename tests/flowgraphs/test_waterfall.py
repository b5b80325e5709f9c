import numpy as np
import pytest

from gmdss.flowgraphs.waterfall import LiveWaterfall


@pytest.mark.parametrize("block", [100, 3000, 131_072])
def test_a_live_picture_does_not_depend_on_the_size_of_the_transfers(block):
    rate, places = 100e3, np.arange(600_000)
    samples = (0.1 * np.exp(0.5j * places) * (places >= 450_000)).astype(np.complex64)
    waterfall = LiveWaterfall(rate)
    for first in range(0, len(samples), block):
        waterfall.add(samples[first : first + block], first)
    picture = waterfall.picture()
    assert picture.span_s == pytest.approx((-6, 6))
    assert np.count_nonzero(picture.levels_db.max(axis=1) > -30) == 50
