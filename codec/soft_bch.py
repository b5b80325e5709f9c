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
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .bch import BchCode
from .bits import Bits

# Chosen: if every bit of a code word is this clear, the bound in `_plain_decision` is far above the odds that
# any receiver asks for, so the search is skipped.
_CLEAR_LLR = 8.0
# Chosen: three errors are sought only among this many of the weakest free bits. That makes 1140 patterns,
# about as many as the 1830 pairs of a first-generation beacon's first block.
_TRIPLE_REACH = 20
# Derived: the share is 1 less a sum near 1, which double precision resolves to about this.
_LEAST_UNTRIED_SHARE = 1e-15
# Row n holds the bits of the byte n, least significant first.
_BYTE_BITS = (np.arange(256)[:, None] >> np.arange(8) & 1).astype(np.float64)


@dataclass(frozen=True)
class SoftDecision:
    word: int
    log_odds_over_chance: float
    """Natural log of this word's weight over what random bits would give."""
    log_odds_over_rivals: float
    """Natural log of this word's weight over that of all other code words."""


class _Split(NamedTuple):
    """The places of a word's bits, as those that the parity checks solve and those that are free."""

    solved: list[int]
    free: list[int]
    toggles: list[int]
    """For each free bit, a mask of the solved bits that flip with it."""
    base: int
    """A mask of the solved bits whose flipping cancels the received word's syndrome."""


def decode_soft(code: BchCode, llrs: NDArray[np.float64]) -> SoftDecision:
    """The likeliest code word. `llrs` are log(P(1) / P(0)); zero marks a bit that was not received."""
    reliability = np.abs(llrs)
    received = Bits.of(llrs > 0).value
    if reliability.min() > _CLEAR_LLR and not code.remainder(received):
        return _plain_decision(code, received, reliability)
    split = _eliminate(code, np.argsort(reliability, kind="stable"), received)

    # Each pattern of flips among the free bits settles the solved ones, and so gives a code word.
    patterns = _patterns(len(split.free))
    toggles = np.array([*split.toggles, 0], np.int64)
    solved_flips = split.base ^ np.bitwise_xor.reduce(toggles[patterns], axis=0)
    free_costs = np.append(reliability[split.free], 0.0)[patterns].sum(axis=0)
    costs = _total_costs(free_costs, solved_flips, reliability[split.solved])

    best = int(np.argmin(costs))
    flips = [split.free[n] for n in patterns[:, best] if n < len(split.free)]
    flips += [place for n, place in enumerate(split.solved) if solved_flips[best] >> n & 1]
    word = received ^ sum(1 << (code.length - 1 - place) for place in flips)

    log_chance, log_untried = _log_chances(code, reliability, split.free, free_costs)
    log_rivals = np.logaddexp.reduce(np.append(-np.delete(costs, best), log_untried))
    return SoftDecision(word, float(-costs[best] - log_chance), float(-costs[best] - log_rivals))


def _total_costs(
    free_costs: NDArray[np.float64], solved_flips: NDArray[np.int64], solved_reliability: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Minus the log of each code word's weight. The solved bits' part is looked up eight bits at a time."""
    costs = free_costs.copy()
    for low in range(0, len(solved_reliability), 8):
        byte = solved_reliability[low : low + 8]
        costs += (_BYTE_BITS[:, : len(byte)] @ byte)[solved_flips >> low & 0xFF]
    return costs


def _log_chances(
    code: BchCode, reliability: NDArray[np.float64], free: list[int], free_costs: NDArray[np.float64]
) -> tuple[float, float]:
    """The logs of the weight that chance gives all code words, and those of them that were not tried."""
    log_totals = np.log1p(np.exp(-reliability))
    log_chance = log_totals.sum() - code.parity_bits * math.log(2)
    tried_share = np.exp(-free_costs - log_totals[free].sum()).sum()
    return log_chance, log_chance + math.log(max(1 - tried_share, _LEAST_UNTRIED_SHARE))


def _plain_decision(code: BchCode, word: int, reliability: NDArray[np.float64]) -> SoftDecision:
    """For a code word in clear bits. Its rivals weigh no more than all words at the code's distance."""
    distance = 2 * code.correctable + 1
    over_chance = code.parity_bits * math.log(2) - float(np.log1p(np.exp(-reliability)).sum())
    over_rivals = distance * float(reliability.min()) - math.log(2 * math.comb(code.length, distance))
    return SoftDecision(word, over_chance, over_rivals)


def _eliminate(code: BchCode, order: NDArray[np.intp], received: int) -> _Split:
    """Gaussian elimination: each bit in `order` is solved, unless it depends on those before it."""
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
    return _Split(solved, free, masks, reduce(code.remainder(received))[1])


@cache
def _patterns(free_count: int) -> NDArray[np.intp]:
    """Columns of three indices to flip; `free_count` stands for none. Triples only among the weakest."""
    none = free_count
    rows: list[tuple[int, ...]] = [(none, none, none), *((n, none, none) for n in range(free_count))]
    rows += [(*pair, none) for pair in combinations(range(free_count), 2)]
    rows += combinations(range(min(free_count, _TRIPLE_REACH)), 3)
    return np.ascontiguousarray(np.array(rows).T)
