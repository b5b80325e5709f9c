import numpy as np
import pytest

from gmdss.codec.beacon import compose
from gmdss.dsp.beacon import BurstShape, modulate
from support.beacon import burst_phase

MESSAGE = compose(latitude=12.3, longitude=45.6, test_data="5A17C3")


@pytest.mark.parametrize("rate", [8000, 44_100, 123_456.7, 2.4e6])
def test_phase_follows_the_standard_at_any_rate(rate):
    times = np.arange(round(0.519 * rate)) / rate
    samples = modulate(MESSAGE.bits, BurstShape(), rate, 0, len(times))
    # The reference has straight edges with the same 0.9 points.
    assert np.abs(np.angle(samples) - burst_phase(MESSAGE.hex, times - 0.16)).max() < 0.13
    assert np.median(np.abs(np.angle(samples[times > 0.16]))) == pytest.approx(1.1, abs=1e-4)


def test_power_and_edge_timing():
    samples = modulate(MESSAGE.bits, BurstShape(), 1e6, -0.01, 540_000)
    on = np.flatnonzero(np.abs(samples) ** 2 >= 0.9)
    assert (on[0], on[-1]) == pytest.approx((10_000, 530_000), abs=2)
    assert np.sum(np.abs(np.angle(samples[171_000:171_500])) < 0.99) == pytest.approx(150, abs=2)
    assert samples[0] == samples[-1] == 0


def test_spectrum_is_inside_the_mask():
    rate = 200_000
    samples = modulate(MESSAGE.bits, BurstShape(), rate, -0.02, 112_000)
    window = np.hanning(3000)  # 100 Hz of noise bandwidth
    frames = np.lib.stride_tricks.sliding_window_view(samples, 3000)[::500] * window / window.sum()
    peak_db = 20 * np.log10(np.abs(np.fft.fft(frames)).max(axis=0) + 1e-12)
    offsets = np.abs(np.fft.fftfreq(3000, 1 / rate))
    for beyond, limit in ((3e3, -20), (7e3, -30), (12e3, -35), (24e3, -40)):
        assert peak_db[offsets >= beyond].max() < limit - 3
