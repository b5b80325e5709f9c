"""Input cut into blocks, for the tests that any split gives the same output."""

import numpy as np


def random_blocks(samples, seed, count=40):
    """Blocks of any length, an empty one and one of a single sample among them."""
    cuts = np.random.default_rng(seed).integers(len(samples), size=count)
    return np.split(samples, np.sort([*cuts, cuts[0], cuts[0] + 1]))
