"""A second-generation burst built apart from the product's modulator."""

from functools import cache

import numpy as np


@cache
def code(seed):
    chips = []
    for _ in range(38_400):
        chips.append(seed & 1)
        seed = seed >> 1 | ((seed ^ seed >> 18) & 1) << 22
    return np.array(chips)


def burst(
    hex_text,
    rate,
    start_s=0.2,
    length_s=1.4,
    offset=0.0,
    chip_rate=38_400.0,
    late=0.5,
    balance=1.0,
    square=False,
    errors=0.0,
    extra_s=0.0,
):
    """Half-sine chips, each off by `errors` rms. `extra_s` more of them follow the burst."""
    value = int(hex_text, 16)
    bits = np.array([0] * 50 + [value >> n & 1 for n in reversed(range(250))])
    seeds = (0x52C9F0, 0x3CE928) if value >> 251 else (0x000001, 0x1AC1FC)
    times, random, branches = np.arange(round(length_s * rate)) / rate - start_s, np.random.default_rng(5), []
    for n, seed in enumerate(seeds):
        chips = 1.0 - 2 * (code(seed) ^ np.repeat(bits[n::2], 256)) + errors * random.standard_normal(38_400)
        places = times * chip_rate - late * n
        pulses = 0.5**0.5 if square else np.sin(np.pi * (places % 1))
        branches.append(
            chips[np.floor(places).astype(int) % 38_400]
            * pulses
            * (places >= 0)
            * (places < 38_400 * (1 + extra_s))
        )
    return ((branches[0] + 1j * balance * branches[1]) * np.exp(2j * np.pi * (offset * times + 0.3))).astype(
        np.complex64
    )
