"""From soft bits to a message."""

import math

import numpy as np
from numpy.typing import NDArray

from ..bits import Bits
from ..errors import Rejected
from ..soft_bch import decode_soft
from .message import CODE, SgbMessage, corrected_to

_LEAST_ODDS_OVER_CHANCE, _LEAST_ODDS_OVER_RIVALS = math.log(1e6), math.log(1e4)
_MOST_LLR = 20.0
# Hard correction takes one random word in 900 for a message, so it is kept for clear bits.
_CLEAR_LLR = 8.0


def decode_bits(llrs: NDArray[np.float64], self_test: bool) -> SgbMessage:
    """`llrs` are log(P(1) / P(0)). Raises Rejected."""
    received = Bits.of(llrs > 0)
    if np.abs(llrs).min() > _CLEAR_LLR:
        word = CODE.correct(received.value)
    else:
        decision = decode_soft(CODE, llrs.clip(-_MOST_LLR, _MOST_LLR))
        is_sure = (
            decision.log_odds_over_chance > _LEAST_ODDS_OVER_CHANCE
            and decision.log_odds_over_rivals > _LEAST_ODDS_OVER_RIVALS
        )
        word = decision.word if is_sure else None
    # All zeros is a code word, and what the bare spreading code gives.
    if not word:
        raise Rejected("BCH failed")
    return corrected_to(received, word, self_test)
