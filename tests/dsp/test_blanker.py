import numpy as np
import pytest

from gmdss.dsp.blanker import CLICKS, CRASHES, Blanker, blanked
from support.beacon import burst, discriminate, noise, noisy, tone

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


def test_any_split_gives_what_the_whole_gives():
    _, hit = with_impulses(0.002)
    blanker, cuts = Blanker(RATE), np.sort(np.random.default_rng(0).integers(len(hit), size=400))
    parts = [blanker.process(part) for part in np.split(hit, cuts)]
    assert np.array_equal(np.concatenate([*parts, blanker.flush()]), blanked(hit, RATE, CLICKS))
