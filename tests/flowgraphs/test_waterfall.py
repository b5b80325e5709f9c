import numpy as np
import pytest

from gmdss.flowgraphs.captures.selections import Selection, save_selection, selected_power_dbfs
from gmdss.flowgraphs.captures.waterfall import file_picture
from gmdss.flowgraphs.live.waterfall import LiveWaterfall
from gmdss.sdr import open_capture
from support.recorders import wav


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


def test_a_tone_in_the_right_channel_has_one_level_everywhere(tmp_path):
    times_s = np.arange(96_000) / 48e3
    (tmp_path / "a.wav").write_bytes(wav(0.5j * np.sin(2 * np.pi * 6000 * times_s), 48_000, "f4"))
    capture, box = open_capture(tmp_path / "a.wav"), Selection(0.5, 1.5, 5000, 7000)
    picture = file_picture(capture, (0, 2), (0, 24e3), 8192)
    assert picture.narrowed(100).max(axis=1) == pytest.approx(-6, abs=0.1)
    # Not even the last row has skirts.
    assert picture.levels_db[:, abs(picture.frequencies_hz - 6000) > 500].max() < -100
    assert selected_power_dbfs(capture, box, lambda: None) == pytest.approx(-6, abs=0.1)
    save_selection(capture, box, tmp_path / "b.sigmf", False)
    assert open_capture(tmp_path / "b.sigmf").read(0, 99).max() == pytest.approx(0.5, abs=0.01)
