import numpy as np
import pytest

from gmdss.dsp import spectra
from support.beacon import noise, tone

RATE = 48e3


@pytest.mark.parametrize("resolution_hz", [37, 100, 1000])
def test_a_tone_draws_the_gaussian_filter(resolution_hz):
    frequencies_hz, frames = spectra.analyser_frames(3 * tone(12_000, RATE, -5432.1), RATE, resolution_hz)
    # Half the power at half the resolution from the tone.
    expected = 9 * 0.5 ** ((2 * (frequencies_hz + 5432.1) / resolution_hz) ** 2)
    np.testing.assert_allclose(frames.mean(axis=0), expected, rtol=0.01, atol=1e-9)
    assert 10 * np.log10(frames.max() / 9) > -0.45


def test_noise_reads_its_density_times_the_noise_bandwidth():
    _, frames = spectra.analyser_frames(noise(200_000, RATE, 50), RATE, 100)
    assert frames.mean() == pytest.approx(1e-5 * spectra.noise_bandwidth_hz(100), rel=0.01)


def test_real_samples_show_half_their_power_on_each_side():
    frequencies_hz, frames = spectra.analyser_frames(np.sqrt(2) * tone(4800, RATE, 6000).real, RATE, 100)
    assert frames[0, np.abs(frequencies_hz) == 6000] == pytest.approx([0.5, 0.5], rel=1e-4)


@pytest.mark.parametrize("start", [1, 77, 500])
def test_any_stretch_gives_the_same_looks(start):
    def every_look(samples):
        return spectra.analyser_frames(samples, RATE, 1000, most=10_000, hop_sigmas=0.01)[1]

    samples = noise(1000, RATE, 50)
    stretch = every_look(samples[start : start + 300])
    assert len(stretch) > 100
    np.testing.assert_allclose(stretch, every_look(samples)[start:][: len(stretch)], rtol=1e-4, atol=1e-8)
