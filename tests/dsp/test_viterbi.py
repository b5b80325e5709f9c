import itertools
import math

import numpy as np
import pytest

from gmdss.dsp import viterbi

GENERATORS = (0x6D, 0x4F)
# The textbook's distance spectrum of the code (133, 171): the wrong bits of all error paths at each distance.
WRONG_BITS = {10: 36, 12: 211, 14: 1404, 16: 11_633, 18: 77_433, 20: 502_690}


def framed(bits):
    return np.concatenate([bits, np.zeros(6, int)])


def levels(bits, octal=(0o133, 0o171)):
    """From the generators as the textbooks write them, with the newest bit leftmost."""
    outputs = [
        np.convolve(bits, [int(tap) for tap in f"{generator:07b}"])[: len(bits)] for generator in octal
    ]
    return 2 * (np.column_stack(outputs).ravel() % 2) - 1.0


def received(count, ebn0_db, seed):
    random = np.random.default_rng(seed)
    bits = framed(random.integers(2, size=count))
    return bits, levels(bits) - random.standard_normal(2 * len(bits)) / 10 ** (ebn0_db / 20)


@pytest.mark.parametrize(("ebn0_db", "frames"), [(3.0, 10), (3.5, 25), (4.0, 60)])
def test_the_error_rate_lies_just_under_the_union_bound(ebn0_db, frames):
    """The bound is tight here. The margins are the scatter of 30 or more error events, about 0.2 dB."""
    bound = sum(
        count * math.erfc(math.sqrt(distance / 2 * 10 ** (ebn0_db / 10))) / 2
        for distance, count in WRONG_BITS.items()
    )
    trials = (received(100_000, ebn0_db, seed) for seed in range(frames))
    rate = np.mean([np.mean(viterbi.decode(soft, GENERATORS) != bits) for bits, soft in trials])
    assert 0.5 * bound < rate < 1.3 * bound


@pytest.mark.parametrize(
    ("generators", "octal"), [(GENERATORS, (0o133, 0o171)), ((0x4F, 0x53), (0o171, 0o145))]
)
def test_it_finds_the_likeliest_of_all_code_words(generators, octal):
    messages = np.array([framed(bits) for bits in itertools.product([0, 1], repeat=8)])
    words = np.array([levels(message, octal) for message in messages])
    for soft in np.random.default_rng(0).standard_normal((200, words.shape[1])):
        assert np.array_equal(viterbi.decode(soft, generators), messages[np.argmax(words @ soft)])


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**60])
def test_the_scale_does_not_matter(scale):
    _, soft = received(2000, 0, seed=0)
    assert np.array_equal(viterbi.decode(scale * soft, GENERATORS), viterbi.decode(soft, GENERATORS))


def test_weak_symbols_still_count_long_after_strong_ones():
    bits, soft = received(30_000, 5, seed=0)
    soft[:10_000] *= 1e6
    assert np.array_equal(viterbi.decode(soft, GENERATORS)[-10_000:], bits[-10_000:])


def test_frames_decode_the_same_alone_as_joined():
    frames = [received(count, 5, seed=count)[1] for count in (1, 700, 9000, 33)]
    alone = np.concatenate([viterbi.decode(soft, GENERATORS) for soft in frames])
    assert np.array_equal(viterbi.decode(np.concatenate(frames), GENERATORS), alone)
