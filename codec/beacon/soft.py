"""From a demodulator's soft bits to a message, or to a named rejection.

A block is accepted in one of two ways. Noise: the likeliest code word is far likelier than every rival
and than chance. A few plainly wrong bits in an otherwise flawless burst: the code's own correction, when
the fields then make sense. The transmitter sent those bits, and may have sent more wrong ones than the code
can mend, so what they protect is then in doubt.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..bits import Bits
from ..codings import Constant
from ..damage import damage_notes, lost_numbers
from ..errors import Rejected
from ..layout import Field
from ..soft_bch import SoftDecision, decode_soft
from .correction import assemble, breaks_second_block, correct_second_block, has_second_bch
from .doubts import (
    Floats,
    doubts_of,
    expected_errors,
    may_be_shifted,
    protection_notes,
    sure_changes,
    weakness_notes,
)
from .frame import (
    FIRST_BLOCK,
    LONG_BITS,
    NORMAL_SYNC,
    SECOND_BLOCK,
    SELF_TEST_SYNC,
    SHORT_BITS,
    SYNC_BITS,
    ProtectedBlock,
    is_long,
)
from .message import BeaconMessage
from .protocols import identify

# Chosen: no bit is surer than this, because real noise has heavier tails than the demodulator assumes.
_MOST_LLR = 12.0
# Chosen: the odds of one sync pattern over the other. Lower may take a self-test for an alert; higher loses
# weak bursts.
_LEAST_SYNC_ODDS = math.log(1e4)
# Tuned on `sensitivity:beacon`: lower gives wrong messages near the threshold, and higher loses weak bursts.
_LEAST_ODDS_OVER_RIVALS = {FIRST_BLOCK: math.log(4e3), SECOND_BLOCK: math.log(2e3)}
# Tuned on `sensitivity:beacon`: many wrong code words break a field, so a first block that breaks one needs
# these higher odds. Lower shows such words; higher loses weak beacons that are coded wrongly.
_LEAST_ODDS_IF_IMPLAUSIBLE = math.log(1e5)
# Chosen: few beacons get their fixed bits wrong, and a clear bit still overrules this.
_FIXED_BIT_LLR = 6.0
# Chosen: of a long burst that lacks up to this many bits, the second block is still tried.
_MOST_MISSING_BITS = 5


class Damage(IntEnum):
    NONE = 0
    ERASURES = 1
    CUT = 2
    """Samples lost from the middle look the same, and leave clear bits in the wrong places."""


# Tuned on `channels:beacon-iq`: the worse the damage, the likelier it is that clear bits are another burst's
# or out of step. Lower gives wrong messages, and higher loses damaged ones. The second block has only 12 bits
# of parity: 4096 to 1, and half that for each bit erased.
_LEAST_ODDS_OVER_CHANCE = {
    FIRST_BLOCK: {Damage.NONE: math.log(30), Damage.ERASURES: math.log(300), Damage.CUT: math.log(3e4)},
    SECOND_BLOCK: {Damage.NONE: math.log(0.3), Damage.ERASURES: math.log(50), Damage.CUT: math.log(1500)},
}
# Tuned on tests/flowgraphs/test_combining.py: bursts that were added up may hold different positions, and
# their mixture no code word. Lower invents a position; higher leaves only the coarse one.
_LEAST_ODDS_IF_COMBINED = math.log(100)
# Tuned on `false_alarms`: sync and first block together, against bits that are no beacon's. Lower lets noise
# through, and higher loses weak bursts.
_LEAST_TOTAL_ODDS = math.log(1e8)
# Derived: each bit of parity at most doubles the odds over chance.
_MOST_FIRST_BLOCK_ODDS = FIRST_BLOCK.code.parity_bits * math.log(2)
# Chosen: other signals seldom match the sync this well, so what fails after it is counted as a burst.
_SURE_SYNC_ODDS = math.log(1e5)
# Chosen: a flawless sync has at least this share of the log odds that 24 sure bits give.
_FLAWLESS_SYNC_SHARE = 0.9
# Chosen: where noise explains an error in under one block of 20, a failed check is the transmitter's doing.
_CLEAR_EXPECTED_ERRORS = 0.05
# Tuned on `channels:beacon-iq`: what spoils these last bits of the first block may have spoilt the second
# unseen. Fewer gives wrong positions, and more loses right ones.
_BITS_BEFORE_A_BLOCK = 4
# Tuned on `channels:beacon-audio`: an FM receiver's clicks take a bit or two here and there, up to this
# share, and leave the rest as it was. Lower loses weak bursts; higher takes real damage for clicks.
_MOST_CLICKS = 0.09


@dataclass(frozen=True)
class SoftResult:
    """A message that was decoded from soft bits, and how far it can be trusted."""

    message: BeaconMessage
    """The message, after correction."""
    received: Bits
    """The demodulator's own decisions, as far as the message and the burst reach."""
    notes: tuple[str, ...]
    """Sentences for people on what was not heard, was sent wrong or has no protection."""
    doubts: tuple[str, ...]
    """What may be wrong although the checks were passed: "identity", "position", both or neither."""
    lost_bits: tuple[int, ...]
    """The numbers of the bits that were not heard."""


def decode_frame(
    llrs: Floats,
    layout: str = "current",
    is_combined: bool = False,
    lost: Floats | None = None,
    end_error: int = 0,
    is_suspect: bool = False,
) -> SoftResult:
    """Decode log(P(1) / P(0)) of each received bit from bit 1 on. Raises Rejected.

    `lost` is each bit's chance of not having been heard. `end_error` is -1 or 1 for a burst that ends sooner
    or later than a message does. `is_suspect` asks for the odds of such a burst in any case.
    """
    count = min(len(llrs), LONG_BITS)
    if count < FIRST_BLOCK.first_parity:
        raise Rejected("cut short")
    soft = np.zeros(LONG_BITS)
    soft[:count] = np.clip(llrs[:count], -_MOST_LLR, _MOST_LLR)
    received = Bits.of(soft[:count] > 0)
    erased = () if lost is None else lost_numbers(lost[:count].tolist())

    is_cut = is_suspect or end_error != 0
    sync, sync_odds = _sync(soft[:SYNC_BITS])
    bits = received.resized(LONG_BITS if count >= LONG_BITS - _MOST_MISSING_BITS else SHORT_BITS).put(
        1, SYNC_BITS, sync
    )
    bits, odds_over_chance = _first_block(bits, soft, sync_odds, layout, _damage(FIRST_BLOCK, erased, is_cut))

    second = None
    if has_second_bch(bits, layout):
        second = _second_block(bits, soft, layout, _damage(SECOND_BLOCK, erased, is_cut), is_combined)
        if second and may_be_shifted(SECOND_BLOCK, second, end_error):
            second = None
    elif count < LONG_BITS:
        bits = bits.resized(SHORT_BITS)
    message = assemble(received, second or bits, second is not None, layout)
    weakness = weakness_notes(message, end_error, count, odds_over_chance)
    return _with_notes(message, received, soft, erased, weakness)


def _with_notes(
    message: BeaconMessage, received: Bits, soft: Floats, erased: tuple[int, ...], weakness: tuple[str, ...]
) -> SoftResult:
    """The message, with what was not heard, what was sent wrong and what is in doubt."""
    count = received.length
    length = LONG_BITS if is_long(message.bits) else SHORT_BITS
    erased = tuple(number for number in erased if number <= length)
    sent_wrong = sure_changes(message.bits, soft)
    doubts = doubts_of(message, soft, sent_wrong, bool(weakness))
    notes = (
        protection_notes(message, soft, count, length) + damage_notes(erased, sent_wrong, doubts) + weakness
    )
    return SoftResult(message, received.resized(min(count, length)), notes, doubts, erased)


def _damage(block: ProtectedBlock, erased: tuple[int, ...], is_cut: bool) -> Damage:
    if is_cut:
        return Damage.CUT
    hits = {number for number in erased if block.first - _BITS_BEFORE_A_BLOCK <= number <= block.last}
    has_a_run = any({number + 1, number + 2} <= hits for number in hits)
    return Damage.ERASURES if has_a_run or len(hits) > _MOST_CLICKS * block.code.length else Damage.NONE


def _second_block(bits: Bits, soft: Floats, layout: str, damage: Damage, is_combined: bool) -> Bits | None:
    least_odds = _LEAST_ODDS_OVER_CHANCE[SECOND_BLOCK][damage]
    if is_combined:
        least_odds = max(least_odds, _LEAST_ODDS_IF_COMBINED)
    mended, _ = _soft_block(SECOND_BLOCK, bits, soft + _fixed_bit_llrs(bits, layout), least_odds)
    if mended is None and damage is Damage.NONE and _is_clear(SECOND_BLOCK, soft) and not is_combined:
        return correct_second_block(bits, layout)
    if mended and damage is not Damage.NONE and breaks_second_block(mended, layout):
        return None
    return mended


def _fixed_bit_llrs(bits: Bits, layout: str) -> Floats:
    """What the protocol, now known, says of the second block before it is heard."""
    llrs = np.zeros(LONG_BITS)
    for field in identify(bits, range(25, 86), layout)[1]:
        if (
            isinstance(field, Field)
            and isinstance(field.coding, Constant)
            and field.first >= SECOND_BLOCK.first
        ):
            pattern = np.array(list(Bits(field.coding.raw, field.width)))
            llrs[field.first - 1 : field.last] = _FIXED_BIT_LLR * (2 * pattern - 1)
    return llrs


def _is_clear(block: ProtectedBlock, soft: Floats) -> bool:
    return expected_errors(soft[block.first - 1 : block.last]) < _CLEAR_EXPECTED_ERRORS


def _sync(soft: Floats) -> tuple[int, float]:
    """The likelier sync pattern, and the log of its odds over random bits."""
    odds = {}
    for pattern in (NORMAL_SYNC, SELF_TEST_SYNC):
        signs = 2.0 * np.array(list(Bits(pattern, SYNC_BITS))) - 1
        odds[pattern] = float(np.sum(math.log(2) - np.logaddexp(0, -signs * soft)))
    best, other = sorted(odds, key=lambda pattern: -odds[pattern])
    # A self-test taken for an alert would be an invented one.
    if odds[best] < _LEAST_TOTAL_ODDS - _MOST_FIRST_BLOCK_ODDS or odds[best] - odds[other] < _LEAST_SYNC_ODDS:
        raise Rejected("no sync")
    return best, odds[best]


def _soft_block(
    block: ProtectedBlock, bits: Bits, soft: Floats, least_odds: float
) -> tuple[Bits | None, SoftDecision]:
    """The mended bits if they are sure enough, and their odds."""
    decision = decode_soft(block.code, soft[block.first - 1 : block.last])
    if (
        decision.log_odds_over_rivals < _LEAST_ODDS_OVER_RIVALS[block]
        or decision.log_odds_over_chance < least_odds
    ):
        return None, decision
    return bits.put(block.first, block.last, decision.word), decision


def _first_block(
    bits: Bits, soft: Floats, sync_odds: float, layout: str, damage: Damage
) -> tuple[Bits, float]:
    """The mended bits, and the log of their odds over chance: infinite where sure bits were changed."""
    least_odds = max(_LEAST_ODDS_OVER_CHANCE[FIRST_BLOCK][damage], _LEAST_TOTAL_ODDS - sync_odds)
    mended, decision = _soft_block(FIRST_BLOCK, bits, soft, least_odds)
    over_rivals, over_chance = decision.log_odds_over_rivals, decision.log_odds_over_chance
    is_flawless = damage is Damage.NONE and sync_odds > _FLAWLESS_SYNC_SHARE * SYNC_BITS * math.log(2)
    if mended is None and is_flawless and _is_clear(FIRST_BLOCK, soft):
        mended, over_rivals, over_chance = FIRST_BLOCK.corrected(bits), math.inf, math.inf
    if mended is None:
        raise Rejected("BCH-1 failed" if sync_odds > _SURE_SYNC_ODDS else "no sync")
    is_much_changed = len(mended.differences(bits)) >= FIRST_BLOCK.code.correctable
    is_unsure = over_rivals < _LEAST_ODDS_IF_IMPLAUSIBLE or is_much_changed or damage is not Damage.NONE
    _check_fields(mended, layout, must_be_plausible=is_unsure)
    if len(sure_changes(mended, soft)) > 1 and _is_alert(mended, layout) and not _is_alert(bits, layout):
        raise Rejected("a test with wrong bits, which correction would turn into an alert")
    return mended, over_chance


def _check_fields(bits: Bits, layout: str, must_be_plausible: bool) -> None:
    # All zeros is a code word, and is what a steady 400 Hz tone would give.
    if bits.get(FIRST_BLOCK.first, FIRST_BLOCK.last) == 0:
        raise Rejected("implausible fields")
    if must_be_plausible and any(
        field.problem for field in BeaconMessage(bits, bch2="failed", layout=layout).readings
    ):
        raise Rejected("implausible fields")


def _is_alert(bits: Bits, layout: str) -> bool:
    return BeaconMessage(bits, bch2="failed", layout=layout).is_alert
