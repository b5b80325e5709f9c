"""Soft-decision decoding of a rate 1/2, K = 7 convolutional code that starts and ends in state zero."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats
from .jit import fast_kernel

__all__ = ["decode"]


@cache
def _signs(generators: tuple[int, int]) -> Floats:
    """Both generators tap the newest and the oldest bit, so one branch gives its whole butterfly."""
    return np.array(
        [
            [1 - 2 * ((2 * state & generator).bit_count() % 2) for state in range(32)]
            for generator in generators
        ],
        np.float32,
    )


def decode(soft: Floats, generators: tuple[int, int]) -> NDArray[np.uint8]:
    """`soft` is positive for a 0. The generators have the newest bit as bit 0."""
    signs = _signs(generators)
    return _run(soft.astype(np.float32), signs[0], signs[1])


@fast_kernel
def _run(soft: Floats, first_signs: Floats, second_signs: Floats) -> NDArray[np.uint8]:
    count = len(soft) // 2
    scores, next_scores = np.full(64, -1e9, np.float32), np.empty(64, np.float32)
    margins = np.empty(64 * count, np.float32)
    scores[0] = 0
    for step in range(count):
        a, b, row = soft[2 * step], soft[2 * step + 1], margins[64 * step :]
        for state in range(len(first_signs)):
            branch = a * first_signs[state] + b * second_signs[state]
            low, high = scores[state], scores[state + 32]
            next_scores[2 * state] = max(low + branch, high - branch)
            next_scores[2 * state + 1] = max(low - branch, high + branch)
            row[2 * state] = high - low - 2 * branch
            row[2 * state + 1] = high - low + 2 * branch
        scores, next_scores = next_scores, scores
    bits, state = np.empty(count, np.uint8), 0
    for step in range(count - 1, -1, -1):
        bits[step] = state & 1
        state = state >> 1 | (32 if margins[64 * step + state] > 0 else 0)
    return bits
