import numpy as np
import pytest

from gmdss.dsp import Discriminator
from support.splits import random_blocks

RATE = 48e3
TIMES_S = np.arange(48_000) / RATE


def modulated(audio_hz, deviation_hz):
    return np.exp(1j * deviation_hz / audio_hz * np.sin(2 * np.pi * audio_hz * TIMES_S))


def test_a_tone_comes_out_at_its_deviation_half_a_sample_late():
    audio = Discriminator(RATE, 5e3).process(0.01 * modulated(1e3, 3e3))
    # A difference is the mean frequency over one sample, hence the sinc.
    expected = 3 / 5 * np.sinc(1e3 / RATE) * np.cos(2 * np.pi * 1e3 * (TIMES_S - 0.5 / RATE))
    np.testing.assert_allclose(audio[1:], expected[1:], atol=1e-5)


@pytest.mark.parametrize("audio_hz", [100, 300, 1000, 3000])
@pytest.mark.parametrize("time_constant_s", [75e-6, 750e-6])
def test_de_emphasis_follows_an_rc_filter_and_keeps_1_khz(audio_hz, time_constant_s):
    audio = Discriminator(RATE, 1e3, time_constant_s).process(modulated(audio_hz, 1e3))
    size = np.sqrt(2 * np.mean(audio[24_000:] ** 2))
    at_1_khz, here = np.abs(1 / (1 + 2j * np.pi * np.array([1000, audio_hz]) * time_constant_s))
    assert size == pytest.approx(here / at_1_khz, rel=0.002)


def test_above_the_threshold_the_noise_is_a_parabola():
    """Phase noise of variance 1 / (2 CNR), through a first difference."""
    carrier_to_noise = 100
    noise = np.random.default_rng(0).standard_normal((256_000, 2)) @ [1, 1j] / np.sqrt(2 * carrier_to_noise)
    radians = Discriminator(RATE, RATE / (2 * np.pi)).process(1 + noise)
    window = np.hanning(128)
    powers = np.abs(np.fft.rfft(radians.reshape(-1, 128) * window)) ** 2 / (window @ window)
    expected = (2 * np.sin(np.pi * np.arange(65) / 128)) ** 2 / (2 * carrier_to_noise)
    np.testing.assert_allclose(powers.mean(axis=0)[4:], expected[4:], rtol=0.1)


def test_silence_gives_silence():
    assert not Discriminator(RATE, 5e3).process(np.array([0, -1 - 1j, 0, 0])).any()


@pytest.mark.parametrize("time_constant_s", [0, 750e-6])
def test_any_split_gives_the_same_samples(time_constant_s):
    samples, discriminator = modulated(1e3, 3e3), Discriminator(RATE, 5e3, time_constant_s)
    whole = discriminator.process(samples)
    discriminator.reset()
    parts = map(discriminator.process, random_blocks(samples, seed=0))
    np.testing.assert_allclose(np.concatenate(list(parts)), whole, atol=1e-6)
