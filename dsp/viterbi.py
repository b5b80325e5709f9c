"""Soft-decision decoding of a convolutional code of rate 1/2 and constraint length 7.

A state is the last six bits, with the newest as bit 0. The states s and s + 32 differ only in their oldest
bit, and both lead to the states 2 s and 2 s + 1. These four branches are a butterfly.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .arguments import as_real_row, require_count
from .arrays import Floats
from .jit import fast_kernel

__all__ = ["decode"]

# Derived: a constraint length of 7 leaves six bits of memory.
_STATES = 64
_BUTTERFLIES = _STATES // 2
# Chosen: far above any sensible soft value, and a sum of many still fits single precision.
_MOST_SOFT = 1e20
# Derived: the score of a state that the code cannot start in, which six steps of _MOST_SOFT cannot make up.
_IMPOSSIBLE = -1e30
# Chosen: scores grow, and would round the soft values away, so they are brought back to zero this often.
_STEPS_BETWEEN_RESETS = 8192


def decode(soft: Floats, generators: tuple[int, int]) -> NDArray[np.uint8]:
    """Find the likeliest bits of one frame, by Viterbi's algorithm.

    The encoder starts with six zeros in its memory, and the frame's last six bits must be zeros too. For each
    bit b[n] it sends two symbols, one for each generator g in turn:

        c[2 n + i] = (sum of b[n - d] for each bit d that is set in g[i]) mod 2

    The result is the b with the greatest sum(soft * (2 c - 1)): the likeliest in white Gaussian noise.
    Decoding takes 256 bytes of memory for each bit.

    Args:
        soft: Two values for each bit, at any scale: positive for a 1, negative for a 0, and 0 for a symbol
            that was erased or punctured. For hard symbols c, give 2.0 * c - 1.0.
        generators: The two polynomials, with the newest bit as bit 0. Each must tap the newest bit and the
            oldest. Inmarsat-C has (0x6D, 0x4F), which are 133 and 171 in octal with the newest bit leftmost.

    Returns:
        One bit for each two values, the six closing zeros among them.

    Raises:
        ValueError: `soft` is not an even number of finite, signed, real values, or the generators are not two
            that tap both ends of seven bits.

    Example:
        >>> import numpy as np
        >>> from gmdss.dsp import viterbi
        >>> bits = [1, 0, 1, 1, 0, 0, 0, 0, 0, 0]
        >>> taps = [[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]]  # 133 and 171 in octal.
        >>> symbols = np.column_stack([np.convolve(bits, row)[:10] % 2 for row in taps]).ravel()
        >>> soft = 2.0 * symbols - 1.0
        >>> soft[[1, 4, 9]] *= -1  # Three symbols arrive wrong.
        >>> viterbi.decode(soft, (0x6D, 0x4F)).tolist()
        [1, 0, 1, 1, 0, 0, 0, 0, 0, 0]
    """
    signs = _signs(tuple(generators))
    margins = _margins(_as_soft(soft), signs[0], signs[1])
    return _trace_back(margins)


def _as_soft(soft: Floats) -> Floats:
    soft = as_real_row("soft", soft)
    if soft.dtype.kind in "bu":
        raise ValueError(f"soft values have a sign, which {soft.dtype} has not: give 2.0 * bits - 1.0")
    if len(soft) % 2:
        raise ValueError(f"there must be two soft values for each bit, not {len(soft)} in all")
    if not float(np.abs(soft).max(initial=0)) <= _MOST_SOFT:
        raise ValueError(f"soft values must be finite, and at most {_MOST_SOFT:g} in size")
    return soft.astype(np.float32)


@cache
def _signs(generators: tuple[int, ...]) -> Floats:
    """A row for each generator: +1 or -1 for the symbol on each branch from a state s to 2 s.

    Both generators tap the newest and the oldest bit, so that one branch gives its whole butterfly.
    """
    if len(generators) != 2:
        raise ValueError(f"a code of rate 1/2 has two generators, not {len(generators)}")
    for generator in generators:
        require_count("a generator", generator)
        if generator % 2 == 0 or not _STATES < generator < 2 * _STATES:
            raise ValueError(f"a generator must have seven bits, with both ends set, not {generator:#b}")
    parities = [
        [(2 * state & generator).bit_count() % 2 for state in range(_BUTTERFLIES)] for generator in generators
    ]
    return 2 * np.array(parities, np.float32) - 1


@fast_kernel
def _margins(soft: Floats, first_signs: Floats, second_signs: Floats) -> Floats:
    """For each step and state, by how much the path from the higher state beats that from the lower."""
    count = len(soft) // 2
    margins = np.empty(_STATES * count, np.float32)
    scores = np.full(_STATES, _IMPOSSIBLE, np.float32)
    scores[0] = 0
    next_scores = np.empty(_STATES, np.float32)
    for step in range(count):
        first, second = soft[2 * step], soft[2 * step + 1]
        row = margins[_STATES * step :]
        for state in range(len(first_signs)):
            branch = first * first_signs[state] + second * second_signs[state]
            low, high = scores[state], scores[state + _BUTTERFLIES]
            next_scores[2 * state] = max(low + branch, high - branch)
            next_scores[2 * state + 1] = max(low - branch, high + branch)
            row[2 * state] = high - low - 2 * branch
            row[2 * state + 1] = high - low + 2 * branch
        scores, next_scores = next_scores, scores
        if (step + 1) % _STEPS_BETWEEN_RESETS == 0:
            reference = scores[0]
            for state in range(_STATES):
                scores[state] -= reference
    return margins


@fast_kernel
def _trace_back(margins: Floats) -> NDArray[np.uint8]:
    """The bits of the best path that ends in state zero."""
    bits = np.empty(len(margins) // _STATES, np.uint8)
    state = 0
    for step in range(len(bits) - 1, -1, -1):
        bits[step] = state & 1
        oldest_bit = _BUTTERFLIES if margins[_STATES * step + state] > 0 else 0
        state = state >> 1 | oldest_bit
    return bits
