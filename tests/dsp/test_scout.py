import numpy as np
import pytest

from gmdss.dsp.scout import GLANCE_S, Scout
from support.beacon import noise, tone
from support.splits import random_blocks


@pytest.mark.parametrize(("rate", "cn0_dbhz"), [(48e3, 32), (600e3, 43)])
def test_a_carrier_is_seen_to_come_and_go_however_the_samples_are_cut(rate, cn0_dbhz):
    second = round(rate)
    samples = noise(3 * second, rate, cn0_dbhz)
    samples[second : 2 * second] += tone(second, rate, -0.3 * rate)
    scout = Scout(rate)
    sightings = scout.process([samples])
    # Each change shows in two glances, since a glance is compared with the last but one.
    seen = [(each.sample / rate, each.is_start) for each in sightings]
    assert seen == [(1 + GLANCE_S, True), (1.5, True), (2 + GLANCE_S, False), (2.5, False)]
    assert all(abs(each.offset_hz + 0.3 * rate) < scout.bin_hz and not each.is_wide for each in sightings)
    assert scout.quiet_s(-0.3 * rate) == 1
    assert Scout(rate).process(random_blocks(samples, seed=0)) == sightings


def test_a_band_of_60_khz_is_one_wide_signal():
    spectrum = np.fft.fft(noise(250_000, 250e3, 30, seed=1))
    band = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(250_000, 1 / 250e3) - 20e3) < 30e3))
    samples = noise(500_000, 250e3, 50) + np.pad(band, (250_000, 0))
    sightings = Scout(250e3).process([samples[:312_500]])
    assert [(each.is_wide, each.offset_hz) for each in sightings] == [(True, pytest.approx(20e3, abs=2e3))]
