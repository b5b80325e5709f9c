"""The estimators of a radio's flaws, on samples whose flaws are known."""

import numpy as np
import pytest

from gmdss.dsp.diagnosis.excerpt import Keying, Radio, diagnose, diagnose_audio
from gmdss.dsp.diagnosis.floor import change_db, cliffs_hz, droop_db, floor_of, passband_hz
from gmdss.dsp.diagnosis.offsets import fit_ellipse, image_of_noise, steady_dc
from gmdss.dsp.diagnosis.steps import find_blanks, find_clicks, find_steps
from support.beacon import noise, tone

RATE = 48_000
SPAN = (RATE // 2, RATE)
COUNT = 3 * RATE // 2
BAND_HZ = (-20e3, 20e3)
IMAGE, DC = 0.02 - 0.01j, 0.03 + 0.04j


def keyed(offset_hz, cn0_dbhz=90):
    is_on = (np.arange(COUNT) >= SPAN[0]) & (np.arange(COUNT) < SPAN[1])
    return is_on * tone(COUNT, RATE, offset_hz) + noise(COUNT, RATE, cn0_dbhz)


def diagnosed(samples, offset_hz, radio=None):
    return diagnose(samples.astype(np.complex64), RATE, Keying(SPAN, offset_hz, 1000.0), radio or Radio(0.0))


def filtered(samples, response):
    gains = response(np.fft.fftfreq(len(samples), 1 / RATE))
    return np.fft.ifft(np.fft.fft(samples) * gains).astype(np.complex64)


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def test_a_flawless_radio_gets_no_blame():
    found = diagnosed(keyed(3000), 3000)
    assert found.noise_density == pytest.approx(1e-9, rel=0.15)
    assert found.passband_hz == (-0.48 * RATE, 0.48 * RATE)
    assert (found.droop_db, found.gain_change_db, found.left_share, found.blocker_hz) == (0, 0, 0, None)
    assert max(found.dc_share, found.image_share) < 2e-4
    assert not found.has_blanks
    assert not found.is_coarse


@pytest.mark.parametrize("tuning_hz", [0, -7000])
def test_dc_and_an_image_are_measured_and_removed(tuning_hz):
    true, shift = keyed(3100), tone(COUNT, RATE, tuning_hz)
    found = diagnosed((true + IMAGE * true.conj() + DC) * shift, 3100 + tuning_hz, Radio(tuning_hz))
    assert found.dc_share == pytest.approx(abs(DC), rel=0.01)
    assert found.image_share == pytest.approx(abs(IMAGE), rel=0.02)
    assert rms(found.samples - true * shift) < 1e-3


def test_a_carrier_on_the_centre_with_no_quiet_may_hide_anything():
    samples = tone(RATE, RATE, 1) + noise(RATE, RATE, 90)
    assert diagnose(samples, RATE, Keying((0, RATE), 1.0, 1000.0), Radio(0.0)).left_share >= 1


@pytest.mark.parametrize("corner_hz", [3, 30])
def test_a_blocker_of_dc_is_measured_and_undone(corner_hz):
    true = keyed(21, 110)
    found = diagnosed(filtered(true, lambda hertz: 1j * hertz / (corner_hz + 1j * hertz)), 21)
    assert found.blocker_hz == pytest.approx(corner_hz, rel=0.02)
    assert rms(found.samples - true) < min(found.left_share, 0.02)


def test_the_ellipses_image_reaches_its_bound_and_states_its_error():
    """Half of the noise lies along the size. The bound for both parts of the image is 2 noise / count."""
    count, cn0_dbhz = 2000, 75
    circle = tone(count, RATE, 5003)
    fits = [
        fit_ellipse(circle + IMAGE * circle.conj() + noise(count, RATE, cn0_dbhz, seed), RATE, 6000, True)
        for seed in range(200)
    ]
    bound = np.sqrt(2 * RATE / 10 ** (cn0_dbhz / 10) / count)
    assert rms([fit.image - IMAGE for fit in fits]) == pytest.approx(bound, rel=0.12)
    assert np.mean([fit.error for fit in fits]) == pytest.approx(bound, rel=0.05)


def test_the_image_of_noise_reaches_its_bound_and_states_its_error():
    """The square of unit noise has a variance of 2, and the image is half of its mean."""
    count, image = 8000, 0.06j
    noises = (noise(count, RATE, 50, seed) for seed in range(200))
    fits = [image_of_noise(each + image * each.conj()) for each in noises]
    bound = np.sqrt(0.5 / count)
    assert rms([fit.image - image for fit in fits]) == pytest.approx(bound, rel=0.12)
    assert np.mean([fit.error for fit in fits]) == pytest.approx(bound, rel=0.05)


def test_steady_dc_is_told_from_noise():
    carrier = tone(RATE, RATE, 3333) + noise(RATE, RATE, 70)
    assert steady_dc(carrier + DC, RATE, 3333) == pytest.approx(DC, abs=2e-3)
    assert steady_dc(carrier, RATE, 3333) == 0


def test_the_passband_ends_where_a_filter_is_3_db_down():
    samples = filtered(noise(RATE, RATE, 50), lambda hertz: (1 + ((hertz - 2000) / 9000) ** 16) ** -0.5)
    assert passband_hz(floor_of([samples], RATE), RATE, 0) == pytest.approx((-7000, 11_000), abs=700)


def test_the_droop_is_the_filters_loss_at_the_signal():
    samples = filtered(noise(RATE, RATE, 50), lambda hertz: np.where(hertz > 12e3, 10 ** (-2 / 20), 1))
    floor = floor_of([samples], RATE)
    assert droop_db(floor, BAND_HZ, 17e3) == pytest.approx(2, abs=0.6)
    assert droop_db(floor, BAND_HZ, 0) == 0


def test_a_cliff_is_told_from_sidebands_that_fall_by_themselves():
    sidebands = filtered(noise(RATE, RATE, 50), lambda hertz: 1 / np.hypot(1, hertz / 1000))
    assert cliffs_hz(floor_of([sidebands], RATE), 0, 0) == (-np.inf, np.inf)
    cut = filtered(sidebands, lambda hertz: np.where(hertz < 9000, 1, 0.01))
    assert cliffs_hz(floor_of([cut], RATE), 0, 0) == pytest.approx((-np.inf, 9000), rel=0.2)


def test_chance_is_no_change_of_gain():
    floors = [floor_of([noise(1200, RATE, 50, seed)], RATE) for seed in range(200)]
    assert not any(change_db(*pair, BAND_HZ) for pair in zip(floors[::2], floors[1::2], strict=True))


@pytest.mark.parametrize(("part", "step_db"), [(slice(SPAN[1], None), 1.5), (slice(*SPAN), -6)])
def test_a_step_of_gain_and_an_agc_show_in_the_floor(part, step_db):
    samples = keyed(3000, 65)
    samples[part] *= 10 ** (step_db / 20)
    assert diagnosed(samples, 3000).gain_change_db == pytest.approx(step_db, abs=0.3)
    audio = diagnose_audio(samples.real, RATE, Keying(SPAN, 3000, 1000.0), Radio(0.0))
    assert audio.gain_change_db == pytest.approx(step_db, abs=0.5)
    assert audio.may_change_gain == (step_db > 0)


@pytest.mark.parametrize(("noise_in_steps", "is_coarse"), [(0.25, True), (1.0, False)])
def test_a_converter_is_coarse_when_its_steps_are_larger_than_the_noise(noise_in_steps, is_coarse):
    step = np.sqrt(RATE / 2 / 1e9) / noise_in_steps
    samples = np.round(keyed(3000) / step) * step
    assert diagnosed(samples, 3000, Radio(0.0, step**2 / 6, RATE)).is_coarse == is_coarse


def test_zeros_in_a_keying_are_a_blank():
    samples = keyed(3000)
    samples[30_000:30_010] = samples[31_000:31_002] = 0
    assert find_blanks(samples) == [(30_000, 30_010)]
    assert diagnosed(samples, 3000).has_blanks


def test_a_step_is_told_from_a_trend_and_from_an_outlier():
    values = 30 * np.exp(-np.arange(400) / 80) + np.random.default_rng(0).normal(0, 0.02, 400)
    values[100] += 5
    assert find_steps(values, 0.2) == []
    values[250:] += 0.5
    assert find_steps(values, 0.2) == [pytest.approx(250, abs=1)]
    assert find_steps(values, 1.0) == []


def test_lost_samples_click():
    samples = tone(RATE, RATE, 200) + noise(RATE, RATE, 90)
    assert find_clicks(samples, 0.05) == []
    assert find_clicks(np.delete(samples, slice(20_000, 20_030)), 0.05) == [pytest.approx(20_000, abs=16)]
