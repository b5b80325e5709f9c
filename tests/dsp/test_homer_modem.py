"""The homer's blocks against theory. The demodulator is fed by the tests' own generator."""

import numpy as np
import pytest
from scipy import optimize, stats

from gmdss.dsp.homer import demodulate, modulate
from gmdss.dsp.homer.edges import pulse_edges
from gmdss.dsp.homer.windows import Windows
from support.beacon import noise, noisy, tone
from support.homer import envelope
from support.splits import random_blocks

# Of the tests' own generator: a duty cycle of 0.45 and a modulation factor of 0.9.
DUTY, BOTTOM = 0.45, 0.1 / 1.9
CARRIER = BOTTOM + (1 - BOTTOM) * DUTY
FUNDAMENTAL = 2 * (1 - BOTTOM) * np.sin(np.pi * DUTY) / np.pi


def test_a_steady_tone_has_the_fourier_series_of_its_pulses():
    """A square pulse, smoothed by half a cosine as long as an edge."""
    shape = {"duty_cycle": DUTY, "modulation_factor": 0.9, "edge_s": 150e-6}
    samples = modulate(192e3, 1, first_hz=1000, last_hz=1000, start_s=0.1, count=1920, **shape)
    lines = np.abs(np.fft.fft(samples))[:100:10] / 1920
    harmonics = np.arange(10)
    edges = 1000 * harmonics * 150e-6
    expected = (1 - BOTTOM) * DUTY * np.sinc(harmonics * DUTY) * np.cos(np.pi * edges) / (1 - 4 * edges**2)
    expected[0] += BOTTOM
    assert lines == pytest.approx(np.abs(expected), abs=1e-4)


@pytest.mark.parametrize(("first", "last"), [(1600, 300), (420, 1250)])
def test_the_pulses_follow_the_integral_of_the_tone(first, last):
    samples = modulate(96e3, 1, first_hz=first, last_hz=last, sweep_rate_hz=2.7, duty_cycle=0.35)
    tones = first + (last - first) * ((np.arange(96_000) + 0.5) / 96e3 * 2.7 % 1)
    from_middle = np.abs((np.cumsum(tones) - tones) / 96e3 % 1 - 0.5)
    is_high = samples.real > (1 + 0.08 / 1.92) / 2
    # The sum stands for the integral to a hundredth of a cycle, and the carrier takes 2 ms to come and go.
    is_clear = np.abs(from_middle - 0.35 / 2) > 0.015
    is_clear[:200] = is_clear[-200:] = False
    assert np.array_equal(is_high[is_clear], from_middle[is_clear] < 0.35 / 2)
    assert not samples.imag.any()


def test_the_modulator_gives_the_same_samples_stretch_by_stretch():
    def stretch(first, count):
        # No sample falls exactly on a jump of the tone, where rounding picks the sweep that it belongs to.
        return modulate(44_100, 2, sweep_rate_hz=2.71, start_s=first / 44_100 - 0.1, count=count)

    counts = [len(block) for block in random_blocks(np.zeros(100_000), 1)]
    pieces = [stretch(first, count) for first, count in zip(np.cumsum([0, *counts]), counts, strict=False)]
    whole = stretch(0, 100_000)
    assert np.abs(np.concatenate(pieces) - whole).max() < 1e-6
    assert not whole[:4410].any()
    assert not whole[-7000:].any()


def threshold_dbhz():
    """Where theory has the tone win in 80 % of the folded frames, which the fit of a glide asks for.

    This is the noncoherent choice of one in M orthogonal tones, with the powers of K sweeps added. A Hann
    frame of 24 ms has a noise bandwidth of 62.5 Hz, so 1840 Hz hold M = 29; and 2.4 s hold K = 6.5.
    """
    freedom, powers = 13, np.linspace(0, 200, 2001)

    def wins(snr):
        others_below = stats.chi2.cdf(powers, freedom) ** 28
        return np.sum(stats.ncx2.pdf(powers, freedom, freedom * snr) * others_below) * powers[1]

    snr = optimize.brentq(lambda snr: wins(snr) - 0.8, 0.1, 10)
    return 10 * np.log10(snr * 62.5 / (FUNDAMENTAL**2 / 2))


@pytest.mark.parametrize(("margin_db", "least", "most"), [(0, 0, 6), (3, 36, 40)])
def test_it_is_heard_from_within_three_decibels_of_theory(margin_db, least, most):
    audio = envelope(16e3, 2.4)
    cn0_dbhz = threshold_dbhz() + margin_db
    heard = [demodulate(noisy(audio, 16e3, cn0_dbhz, seed).real, 16e3) for seed in range(40)]
    assert least <= sum(map(len, heard)) <= most


def test_the_carrier_comes_near_the_cramer_rao_bound_of_its_ten_frames():
    """Each lasts 1 / 30 s. Their Blackman window costs a factor of about 2 in the spread."""
    sent, random, errors = envelope(19_200, 2.4), np.random.default_rng(0), []
    for seed in range(40):
        offset = random.uniform(-5e3, 5e3)
        [found] = demodulate(noisy(sent * tone(len(sent), 19_200, offset), 19_200, 40, seed), 19_200)
        errors.append(found.offset_hz - offset)
    bound = np.sqrt(6 * 30**3 / (10 * CARRIER**2 * 1e4)) / (2 * np.pi)
    assert 1 < np.sqrt(np.mean(np.square(errors))) / bound < 3


def test_an_edge_is_timed_to_the_noise_over_its_slope():
    """A sine of amplitude 0.4 at 1 kHz. Between two samples, the noise has 2 / 3 of its variance."""
    cycles = np.arange(48_000) * 1003.7 / 48e3
    noisy_sine = 0.5 - 0.4 * np.cos(2 * np.pi * cycles) + np.random.default_rng(0).normal(0, 0.005, 48_000)
    rises, falls = pulse_edges(noisy_sine, 48e3, 0.005)
    expected = 0.005 * np.sqrt(2 / 3) / (0.4 * 2 * np.pi)
    for edges, due in ((rises, 0.25), (falls, 0.75)):
        errors = edges * 1003.7 / 48e3 % 1 - due
        assert abs(errors.mean()) < expected / 2
        assert errors.std() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("rate", "offset", "first", "last", "sweeps"),
    [
        (8000, None, 1600, 300, 4),
        (44_100, None, 400, 1200, 2),
        (11_025, 900, 1500, 800, 3),
        (250e3, -110e3, 300, 1600, 2.4),
    ],
)
def test_the_figures_at_any_rate_from_audio_or_iq(rate, offset, first, last, sweeps):
    sent = np.pad(envelope(rate, 3, first, last, sweeps), round(0.7 * rate))
    samples = 1e4 * noisy(sent * tone(len(sent), rate, offset or 0), rate, 50)
    [found] = demodulate(samples if offset else samples.real.astype(np.int16), rate)
    assert (found.first_hz, found.last_hz) == pytest.approx((first, last), abs=40)
    assert found.sweep_rate_hz == pytest.approx(sweeps, abs=0.02)
    assert (found.start_s, found.duration_s) == pytest.approx((0.7, 3), abs=0.1)
    assert found.offset_hz == (pytest.approx(offset, abs=5) if offset else None)


def test_the_same_spells_wherever_the_stretch_is_cut():
    """One homer with a gap of 2 s, and another that overlaps it and comes back after 7 s."""
    one = np.pad(envelope(48e3, 8, gap=(3, 2)), (48_000, 336_000))
    other = np.pad(envelope(48e3, 13, 500, 1400, 3.3, gap=(3, 7)), (96_000, 48_000))
    samples = noisy(one * tone(768_000, 48e3, -9e3) + other * tone(768_000, 48e3, 12e3), 48e3, 50)
    for cut in (0, 17_001, 40_000):
        found = demodulate(samples[cut : len(samples) - cut], 48e3)
        assert [each.start_s + cut / 48e3 for each in found] == pytest.approx([1, 2, 12], abs=0.1)
        assert [each.duration_s for each in found] == pytest.approx([8, 3, 3], abs=0.1)
        assert [each.sweep_rate_hz for each in found] == pytest.approx([2.7, 3.3, 3.3], abs=0.02)


@pytest.mark.parametrize("is_iq", [True, False])
def test_the_windows_are_the_same_for_any_split(is_iq):
    def tones(blocks):
        windows, found = Windows(48e3, is_iq, 5e3, 4e3), []

        def look(window):
            found.extend(windows.tones(window, hertz).samples for hertz in windows.carriers_hz(window))

        for block in blocks:
            windows.append(block)
            for window in windows.complete():
                look(window)
        look(windows.last())
        return np.array(found)

    iq = noisy(envelope(48e3, 6.5) * tone(312_000, 48e3, 6e3), 48e3, 50)
    samples = iq if is_iq else np.abs(iq)
    assert len(whole := tones([samples])) == 5
    assert np.array_equal(tones(random_blocks(samples, 3)), whole)


def test_noise_silence_a_steady_tone_and_too_few_samples_give_nothing():
    hiss = noise(160_000, 16e3, 40)
    steady = modulate(16e3, 10, first_hz=1000, last_hz=1000) + hiss
    for samples in (hiss, steady, np.zeros(50_000, complex), modulate(16e3, 0.5), hiss[:1], hiss[:0]):
        assert demodulate(samples, 16e3) == demodulate(samples.real, 16e3) == []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: modulate(4000, 1), "sample rate"),
        (lambda: modulate(48e3, 0), "duration_s"),
        (lambda: modulate(48e3, 1, sweep_rate_hz=np.nan), "sweep_rate_hz"),
        (lambda: modulate(8000, 1, first_hz=5000), "first_hz"),
        (lambda: modulate(48e3, 1, duty_cycle=45), "duty_cycle"),
        (lambda: modulate(48e3, 1, modulation_factor=1.1), "modulation_factor"),
        (lambda: modulate(48e3, 1, start_s=np.nan), "start_s"),
        (lambda: modulate(48e3, 1, count=-1), "count"),
        (lambda: demodulate(np.ones(9), 3000), "sample rate"),
        (lambda: demodulate(np.ones((9, 2)), 48e3), "one dimension"),
        (lambda: demodulate(["1"], 48e3), "numbers"),
        (lambda: demodulate([0, np.inf], 48e3), "NaN"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
