"""From soft bits to a message."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bits import Bits
from ..damage import SURE_LLR, damage_notes, lost_numbers
from ..errors import Rejected
from ..soft_bch import decode_soft
from .message import CODE, TEST_BIT, SgbMessage, corrected_to

Floats = NDArray[Any]

# Tuned on `channels:sgb-iq`: lower takes garbled bits for a message, and higher loses damaged bursts.
_LEAST_ODDS_OVER_CHANCE = math.log(1e6)
# Tuned on `sensitivity:beacon`: lower gives wrong messages near the threshold, and higher loses weak bursts.
_LEAST_ODDS_OVER_RIVALS = math.log(1e4)
# Chosen: no bit is surer than this, because real noise has heavier tails than the demodulator assumes.
_MOST_LLR = 20.0


@dataclass(frozen=True)
class SoftResult:
    """A message that was decoded from soft bits, and how far it can be trusted."""

    message: SgbMessage
    """The message, after correction."""
    notes: tuple[str, ...]
    """Sentences for people on what was not heard, or was sent wrong."""
    doubts: tuple[str, ...]
    """What may be wrong although the checks were passed: "identity", "position", both or neither."""
    lost_bits: tuple[int, ...]
    """The numbers of the bits that were not heard."""


def decode_bits(llrs: Floats, self_test: bool, lost: Floats) -> SoftResult:
    """`llrs` are log(P(1) / P(0)), and `lost` each bit's chance of not having been heard. Raises Rejected."""
    received = Bits.of(llrs > 0)
    # All zeros is a code word, and what the bare spreading code gives.
    if not (word := _likeliest(received, llrs)):
        raise Rejected("BCH failed")
    message = corrected_to(received, word, self_test)
    erased = lost_numbers(lost.tolist())
    sent_wrong = [number for number in message.corrected if abs(llrs[number - 1]) > SURE_LLR]
    if len(sent_wrong) > 1 and TEST_BIT in sent_wrong and message.is_alert:
        raise Rejected("a test with wrong bits, which correction would turn into an alert")
    doubts: tuple[str, ...] = ()
    if sent_wrong:
        doubts = ("identity",) if message.latitude is None else ("identity", "position")
    return SoftResult(message, damage_notes(erased, sent_wrong, doubts), doubts, erased)


def _likeliest(received: Bits, llrs: Floats) -> int | None:
    # Hard correction takes one random word in 900 for a message, so it is kept for sure bits.
    if np.abs(llrs).min() > SURE_LLR:
        return CODE.correct(received.value)
    decision = decode_soft(CODE, llrs.clip(-_MOST_LLR, _MOST_LLR))
    is_sure = (
        decision.log_odds_over_chance > _LEAST_ODDS_OVER_CHANCE
        and decision.log_odds_over_rivals > _LEAST_ODDS_OVER_RIVALS
    )
    return decision.word if is_sure else None
