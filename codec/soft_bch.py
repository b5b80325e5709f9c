"""Soft-decision decoding of a BCH code by ordered statistics, with the odds that it is right.

The r least reliable independent bits are solved from the parity checks, for every pattern of a few
errors among the other bits. A code word that disagrees with the received signs in a set E weighs

    w = exp(-sum(|L[i]| for i in E)),

where L are log-likelihood ratios. All 2**n words together weigh Z = prod(1 + exp(-|L|)), so bits
that carry no code word at all would give some code word a weight of about Z / 2**r by chance.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from .bch import BchCode
from .bits import Bits

_CLEAR_LLR = 8.0
_BYTE_BITS = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.float64)


@dataclass(frozen=True)
class SoftDecision:
    word: int
    log_odds_over_chance: float
    """Natural log of this word's weight over what random bits would give."""
    log_odds_over_rivals: float
    """Natural log of this word's weight over that of all other code words."""


def decode_soft(code: BchCode, llrs: NDArray[np.float64]) -> SoftDecision:
    """The likeliest code word. `llrs` are log(P(1) / P(0)); zero marks a bit that was not received."""
    reliability = np.abs(llrs)
    received = Bits.of(llrs > 0).value
    if reliability.min() > _CLEAR_LLR and not code.remainder(received):
        return _plain_decision(code, received, reliability)
    solved, free, masks, base = _eliminate(code, np.argsort(reliability, kind="stable"), received)

    patterns = _patterns(len(free))
    solved_flips = base ^ np.bitwise_xor.reduce(np.array([*masks, 0], np.int64)[patterns], axis=0)
    free_costs = np.append(reliability[free], 0.0)[patterns].sum(axis=0)
    costs = free_costs.copy()
    for low in range(0, len(solved), 8):
        byte = reliability[solved[low : low + 8]]
        costs += (_BYTE_BITS[:, : len(byte)] @ byte)[solved_flips >> low & 255]

    best = int(np.argmin(costs))
    flips = [free[n] for n in patterns[:, best] if n < len(free)]
    flips += [place for n, place in enumerate(solved) if solved_flips[best] >> n & 1]
    word = received ^ sum(1 << (code.length - 1 - place) for place in flips)

    log_totals = np.log1p(np.exp(-reliability))
    log_chance = log_totals.sum() - code.parity_bits * math.log(2)
    untried_share = max(1 - np.exp(-free_costs - log_totals[free].sum()).sum(), 1e-15)
    log_rivals = np.logaddexp.reduce(np.append(-np.delete(costs, best), log_chance + math.log(untried_share)))
    return SoftDecision(word, float(-costs[best] - log_chance), float(-costs[best] - log_rivals))


def _plain_decision(code: BchCode, word: int, reliability: NDArray[np.float64]) -> SoftDecision:
    """For a code word in clear bits. Its rivals weigh no more than all words at the code's distance."""
    distance = 2 * code.correctable + 1
    over_chance = code.parity_bits * math.log(2) - float(np.log1p(np.exp(-reliability)).sum())
    over_rivals = distance * float(reliability.min()) - math.log(2 * math.comb(code.length, distance))
    return SoftDecision(word, over_chance, over_rivals)


def _eliminate(
    code: BchCode, order: NDArray[np.intp], received: int
) -> tuple[list[int], list[int], list[int], int]:
    """Split the bits into solved and free ones.

    Also gives, as masks over the solved bits, what each free bit toggles and what cancels the syndrome.
    """
    basis: dict[int, tuple[int, int]] = {}

    def reduce(syndrome: int) -> tuple[int, int]:
        mask = 0
        while pivot := basis.get(syndrome.bit_length()):
            syndrome ^= pivot[0]
            mask ^= pivot[1]
        return syndrome, mask

    solved: list[int] = []
    free: list[int] = []
    masks: list[int] = []
    for place in order.tolist():
        rest, mask = reduce(code.bit_syndromes[place])
        if rest:
            basis[rest.bit_length()] = (rest, mask | 1 << len(solved))
            solved.append(place)
        else:
            free.append(place)
            masks.append(mask)
    return solved, free, masks, reduce(code.remainder(received))[1]


@cache
def _patterns(free_count: int) -> NDArray[np.intp]:
    """Columns of three indices to flip; `free_count` stands for none. Triples only among the weakest."""
    none = free_count
    rows: list[tuple[int, ...]] = [(none, none, none), *((n, none, none) for n in range(free_count))]
    rows += [(*pair, none) for pair in combinations(range(free_count), 2)]
    rows += combinations(range(min(free_count, 20)), 3)
    return np.ascontiguousarray(np.array(rows).T)
