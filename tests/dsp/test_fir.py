import numpy as np
import pytest

from gmdss.dsp import fir


@pytest.mark.parametrize("edges_hz", [(3e3, 5e3), (200, 380), (12e3, 20e3)])
@pytest.mark.parametrize(
    "attenuation_db", [55, fir.COARSE_ATTENUATION_DB, fir.DEFAULT_ATTENUATION_DB, fir.DEEP_ATTENUATION_DB]
)
def test_a_lowpass_has_the_ripple_that_kaiser_predicts(edges_hz, attenuation_db):
    """A windowed design errs about as much in both bands. Kaiser's estimate may be 5 dB off."""
    taps = fir.lowpass(48e3, *edges_hz, attenuation_db)
    assert len(taps) % 2 == 1
    assert np.array_equal(taps, taps[::-1])
    gains = np.abs(np.fft.rfft(taps, 48_000))
    pass_hz, stop_hz = map(int, edges_hz)
    assert 20 * np.log10(gains[stop_hz:].max()) == pytest.approx(-attenuation_db, abs=5)
    assert 20 * np.log10(np.abs(gains[: pass_hz + 1] - 1).max()) < 6 - attenuation_db


@pytest.mark.parametrize("tap_count", [1, 2, 3, 4, 5, 31, 64])
@pytest.mark.parametrize("count", [1, 3, 500])
def test_centred_is_a_convolution_without_delay(count, tap_count):
    random = np.random.default_rng(0)
    values, taps = random.standard_normal(count), random.standard_normal(tap_count)
    expected = np.convolve(values, taps)[(tap_count - 1) // 2 :][:count]
    np.testing.assert_allclose(fir.centred(values, taps), expected, atol=2e-5)


@pytest.mark.parametrize("start", [1, 7, 250])
def test_any_stretch_gives_the_same_samples_away_from_its_ends(start):
    values, taps = np.random.default_rng(0).standard_normal(1000), fir.lowpass(48e3, 3e3, 12e3)
    half = len(taps) // 2
    stretch = fir.centred(values[start : start + 333], taps)
    whole = fir.centred(values, taps)[start : start + 333]
    np.testing.assert_allclose(stretch[half:-half], whole[half:-half], atol=1e-6)
