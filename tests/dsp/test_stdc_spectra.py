"""The spectra of a terminal's output, and the changes in them, against known truth."""

import numpy as np
import pytest

from gmdss.dsp.stdc.changes import spell_edges
from gmdss.dsp.stdc.slices import BINS_PER_LOOK, LINE_BINS, Slicer
from support.beacon import noise, tone
from support.splits import random_blocks

RATE = 64_000
BIN_HZ = 250


def test_a_line_keeps_its_power_and_loses_the_radios_image_and_dc():
    line = 0.5 * tone(RATE, RATE, 40.3 * BIN_HZ)
    slicer = Slicer(RATE, 0.0)
    power, dc_power = slicer.mean_of(list(slicer.process(line + 0.03 * line.conj() + np.complex64(0.1))))
    near = np.arange(40 - LINE_BINS, 40 + LINE_BINS + 1)
    assert power[near].sum() == pytest.approx(0.25, rel=1e-3)
    assert np.delete(power, near).max() < 0.25 * 10 ** (-80 / 10)
    assert dc_power == pytest.approx(0.01, rel=1e-3)


def test_noise_has_its_density_and_as_many_looks_as_stated():
    slices = list(Slicer(RATE, 0.0).process(noise(2 * RATE, RATE, 50)))
    assert np.mean([each.power[10:-10] for each in slices]) == pytest.approx(1e-5 * BIN_HZ, rel=0.02)
    totals = np.concatenate([each.totals for each in slices])
    assert totals.var() / totals.mean() ** 2 == pytest.approx(BINS_PER_LOOK * BIN_HZ / RATE, rel=0.15)


def test_any_split_gives_the_same_slices():
    samples = noise(RATE, RATE, 50)

    def powers(blocks):
        slicer = Slicer(RATE, 1234.0)
        return np.array([each.power for block in blocks for each in slicer.process(block)])

    assert np.allclose(powers(random_blocks(samples, 0)), powers([samples]), rtol=1e-5, atol=0)


@pytest.mark.parametrize("seed", range(5))
def test_changes_are_found_where_they_are_and_nowhere_else(seed):
    looks = np.full(50, 34.0)
    powers = np.random.default_rng(seed).gamma(looks, 1 / looks, (256, 50))
    assert spell_edges(powers, looks) == [0, 256]
    powers[70:, 3] *= 4
    powers[200:202, 40] *= 10
    assert spell_edges(powers, looks) == [0, 70, 200, 202, 256]
