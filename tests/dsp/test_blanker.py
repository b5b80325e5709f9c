import numpy as np
import pytest

from gmdss.dsp import CLICKS, CRASHES, Blanker, Impulses, blanked
from support.beacon import burst, discriminate, noise, noisy, tone
from support.splits import random_blocks

RATE = 48e3
HEX = "FFFE2F8C9E0000002BA02FD139B78020001B"


def with_impulses(length_s, is_real=False):
    quiet = noise(96_000, RATE, 47)
    quiet = quiet.real.copy() if is_real else quiet
    hit = quiet.copy()
    for start in (10_000, 41_111, 70_007):
        hit[start : start + round(length_s * RATE)] *= 300
    return quiet, hit


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize(("kind", "length_s"), [(CLICKS, 1e-4), (CLICKS, 0.004), (CRASHES, 0.05)])
def test_impulses_go(kind, length_s, is_real):
    quiet, hit = with_impulses(length_s, is_real)
    assert np.linalg.norm(hit) > 2 * np.linalg.norm(quiet)
    assert np.linalg.norm(blanked(hit, RATE, kind)) == pytest.approx(np.linalg.norm(quiet), rel=0.05)


@pytest.mark.parametrize("kind", [CLICKS, CRASHES])
def test_noise_a_strong_burst_and_its_fm_pulses_stay(kind):
    strong = noisy(burst(HEX, RATE), RATE, 100)
    for samples in (noise(480_000, RATE, 40), strong, discriminate(strong, RATE)):
        assert np.array_equal(blanked(samples, RATE, kind), samples)


def test_a_neighbours_morse_is_no_click():
    keyed = noise(96_000, RATE, 80) + tone(96_000, RATE, 900) * (np.arange(96_000) % 2000 < 1000)
    assert np.array_equal(blanked(keyed, RATE, CLICKS), keyed)


@pytest.mark.parametrize(("kind", "longest_s"), [(CLICKS, 0.005), (CRASHES, 0.06)])
def test_the_longest_impulse_goes_wherever_it_starts_and_one_that_fills_the_window_stays(kind, longest_s):
    cell = round(kind.cell_s * RATE)
    for start in 20_000 + np.arange(0, cell, 7):
        samples = tone(48_000, RATE, 700)
        span = slice(start, start + round(longest_s * RATE))
        expected = samples.copy()
        samples[span], expected[span] = 30, 0
        assert np.array_equal(blanked(samples, RATE, kind), expected)
        samples[start : start + kind.window_cells * cell] = 30
        assert blanked(samples, RATE, kind) is samples


def test_clicks_cost_no_more_than_the_samples_that_they_hit():
    """Zeros in a share d of the samples leave a carrier 1 - d of its signal-to-noise ratio."""
    clean = 1 + noise(480_000, RATE, 47)
    is_hit = np.arange(len(clean)) % 2400 // 48 == 20
    hit = clean + is_hit * noise(len(clean), RATE, 0, seed=1)

    def ratio(samples):
        return abs(samples.mean()) ** 2 / np.var(samples)

    # The gaps in the carrier are noise too.
    share, noise_power = is_hit.mean(), np.var(clean)
    assert ratio(hit) < ratio(clean) / 100
    assert ratio(blanked(hit, RATE, CLICKS)) == pytest.approx((1 - share) / (noise_power + share), rel=0.01)


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("kind", [CLICKS, CRASHES, Impulses(0.001, 9, 3)])
def test_any_split_gives_what_the_whole_gives(kind, is_real):
    _, hit = with_impulses(0.002, is_real)
    blanker = Blanker(RATE, kind)
    parts = [blanker.process(part) for part in random_blocks(hit, seed=0, count=400)]
    whole = blanked(hit, RATE, kind)
    assert whole is not hit
    assert np.array_equal(np.concatenate([*parts, blanker.flush()]), whole)


def test_a_click_in_16_bit_audio_goes_though_its_square_would_overflow():
    audio = np.full(4800, 100, np.int16)
    audio[2000] = 1 << 14
    assert np.flatnonzero(blanked(audio, RATE, CLICKS) == 0).tolist() == [2000]
