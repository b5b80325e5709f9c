import numpy as np
import pytest

from gmdss.dsp.bursts import BurstFinder
from support.beacon import noise, tone
from support.splits import random_blocks

RATE, COUNT = 48e3, 480_000


def found(blocks, slot_size):
    finder = BurstFinder(slot_size)
    for block in blocks:
        finder.add(block)
    return finder.bursts()


@pytest.mark.parametrize("slot_size", [480, 2400])
def test_a_weak_burst_is_placed_beside_a_steady_carrier_and_noise_is_none(slot_size):
    samples = noise(COUNT, RATE, 42) + tone(COUNT, RATE, -9000)
    assert found([samples], slot_size) == []
    samples[100_000:124_000] += tone(24_000, RATE, 5000)
    assert found([samples], slot_size) == [pytest.approx((100_000, 24_000), abs=slot_size)]
    assert found(random_blocks(samples, seed=0), slot_size) == found([samples], slot_size)


def test_what_the_captures_ends_cut_is_left_out():
    is_on = np.abs(np.arange(COUNT) - COUNT / 2) > 0.45 * COUNT
    assert found([noise(COUNT, RATE, 50) + is_on * tone(COUNT, RATE, 5000)], 480) == []
