"""What may still be wrong with a message that has passed its checks."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..bits import Bits
from ..damage import SURE_LLR
from .frame import FIRST_BLOCK, SHORT_BITS, SYNC_BITS, ProtectedBlock
from .message import BeaconMessage

Floats = NDArray[Any]

# Tuned on `channels:beacon-iq`: with a second block that fails, the first may be of bits out of step too.
# Lower shows wrong identities with no warning; higher puts right ones in doubt.
_LEAST_ODDS_IF_ALONE = math.log(500)
# Chosen: bits with no check count as sure while there is under one chance in 100 that any is wrong.
_SURE_EXPECTED_ERRORS = 0.01


def expected_errors(soft: Floats) -> float:
    """How many of the bits with these log-likelihood ratios are wrong, on average."""
    return float(np.sum(1 / (1 + np.exp(np.abs(soft)))))


def sure_changes(mended: Bits, soft: Floats) -> tuple[int, ...]:
    """The numbers of the message's bits that were heard clearly, and otherwise."""
    changed = mended.differences(Bits.of(soft > 0))
    return tuple(number for number in changed if number > SYNC_BITS and abs(soft[number - 1]) > SURE_LLR)


def may_be_shifted(block: ProtectedBlock, bits: Bits, end_error: int) -> bool:
    """The codes are cyclic: a word moved by a bit is a word too, if the bit that it gains is a zero."""
    gained = block.first if end_error > 0 else block.last
    return end_error != 0 and not bits.get(gained, gained)


def weakness_notes(
    message: BeaconMessage, end_error: int, count: int, odds_over_chance: float
) -> tuple[str, ...]:
    """A note, if the first block has passed its check and may still be wrong."""
    # A long message starts with a one, which no shift can drop.
    if (end_error > 0 or count <= SHORT_BITS) and may_be_shifted(FIRST_BLOCK, message.bits, end_error):
        return ("the burst has the wrong length, so its bits may be out of step: the identity is in doubt",)
    if message.bch2 == "failed" and odds_over_chance < _LEAST_ODDS_IF_ALONE:
        return (
            "the first block only just passed its check, and the second failed: the identity is in doubt",
        )
    return ()


def doubts_of(
    message: BeaconMessage, soft: Floats, sent_wrong: tuple[int, ...], is_weak: bool
) -> tuple[str, ...]:
    doubts = []
    if is_weak or (sent_wrong and sent_wrong[0] <= FIRST_BLOCK.last):
        doubts.append("identity")
    # The 1993 layout guards its position with one parity bit.
    is_unguarded = message.layout == "1993" and message.bch2 == "not-applicable"
    is_unclear = is_unguarded and expected_errors(soft[FIRST_BLOCK.last :]) > _SURE_EXPECTED_ERRORS
    if message.latitude is not None and (is_weak or sent_wrong or is_unclear):
        doubts.append("position")
    return tuple(doubts)


def protection_notes(message: BeaconMessage, soft: Floats, count: int, length: int) -> tuple[str, ...]:
    notes = []
    if count < length:
        notes.append(f"only {count} of {length} bits were received")
    if message.bch2 not in ("valid", "corrected"):
        last = message.bits.length
        doubtful = expected_errors(soft[FIRST_BLOCK.last : last]) > _SURE_EXPECTED_ERRORS
        notes.append(f"bits 107-{last} have no BCH protection" + (" and are in doubt" if doubtful else ""))
    return tuple(notes)
