"""From each slot's probabilities over the 128 symbols to a call.

A symbol's two copies are multiplied. The ECC is a check, not a corrector: a call is good only when its
symbols were likely before the ECC was looked at, and all other sequences that pass the ECC together weigh
next to nothing. Otherwise the doubtful symbols are marked as lost.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import Rejected
from . import commands
from .call import DscCall
from .expansion import KINDS
from .framing import (
    ENDS,
    FORMAT_SLOTS,
    LOST,
    MOST_EXPANSION_SYMBOLS,
    MOST_SYMBOLS,
    NO_INFORMATION,
    PHASING,
    RX_DELAY_SLOTS,
    error_check,
    slots,
)
from .layout import usual_lengths

Floats = NDArray[Any]

# Less than 3 of the ECC's 7 bits go into choosing; or one bit, between two copies that differ.
_LEAST_CHANCE_BEFORE_ECC = 0.15
_LEAST_CHANCE_OF_A_COPY = 0.005
_MOST_ODDS_OF_ERROR = 3e-6
_SURE = 0.99
# A slot that holds only noise gives each symbol 0.008.
_DENIED, _UNSUPPORTED = 1e-3, 0.05
_LEAST_END_ODDS = math.log(300)
_USUAL_LENGTH_ODDS = math.log(100)
_LOOK_AHEAD_SLOTS = 6
_FORMAT_PRIOR = np.array([1.0 if symbol in commands.FORMATS else 1e-3 for symbol in range(128)])
_SIGNS = np.array([[(-1.0) ** (a & b).bit_count() for b in range(128)] for a in range(128)])


@dataclass(frozen=True)
class SoftCall:
    call: DscCall
    sent: list[int]
    """The likeliest symbol in each slot of the call and its expansion, sure or not."""
    heard: list[int]
    """What each of those slots says on its own; -1 where it is unsure."""


class NeedMore(Exception):
    def __init__(self, slot_count: int) -> None:
        self.slot_count = slot_count


def decode_slots(chances: Floats, more_to_come: bool = False, provisional: bool = False) -> SoftCall:
    """`chances` has a row for each slot from the first phasing symbol on. Raises Rejected or NeedMore.

    A `provisional` result only trains the demodulator, and may be too poor to show.
    """
    count = len(chances)
    rows = np.full((2 * (MOST_SYMBOLS + MOST_EXPANSION_SYMBOLS) + 40, 128), 1 / 128)
    rows[:count] = chances[: len(rows)]

    def need(slot_count: int) -> None:
        if more_to_come and count < slot_count:
            raise NeedMore(slot_count)

    need(FORMAT_SLOTS[-1] + 1)
    first = _normalised(rows[list(FORMAT_SLOTS)].prod(axis=0) * _FORMAT_PRIOR)
    specifier = int(np.argmax(first))
    firmly_phased = _check_phasing(rows)
    if first[specifier] < (0.3 if provisional else 0.9):
        raise Rejected("no format specifier")

    usual = usual_lengths(specifier)
    length = _length(rows, 14, MOST_SYMBOLS, usual)
    if length is None:
        need(
            min(
                2 * (n + 9) + _LOOK_AHEAD_SLOTS
                for n in (*usual, MOST_SYMBOLS)
                if 2 * n + 22 > count or n == MOST_SYMBOLS
            )
        )
        length = usual[0]
    stop = 2 * (length + 9)
    need(stop + _LOOK_AHEAD_SLOTS)
    pairs = _pairs(rows, 14, length)
    pairs[0] = first
    best, symbols = _decide(pairs, rows[14:])
    if not provisional:
        symbols = _less_contradicted(symbols, rows[14:], length in usual and DscCall(symbols).is_well_formed)
    if not provisional and (LOST in symbols or error_check(symbols)):
        _check_damaged(rows, symbols, firmly_phased)

    best_expansion = expansion = None
    if _has_expansion(rows, stop):
        length = _length(rows, stop, MOST_EXPANSION_SYMBOLS, (7,))
        if length is None:
            need(min(max(count + 8, stop + 18), stop + 2 * MOST_EXPANSION_SYMBOLS + 4))
        need(stop + 2 * (length or 0) + 4)
        best_expansion, expansion = _decide(_pairs(rows, stop, length or 7), rows[stop:])
        expansion = _less_contradicted(expansion, rows[stop:], DscCall((), expansion).is_well_formed)
    sent = slots(best, best_expansion)
    heard = np.where(rows.max(axis=1) > 0.9, rows.argmax(axis=1), LOST)[: len(sent)]
    return SoftCall(DscCall(symbols, expansion), sent, heard.tolist())


def _normalised(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)


def _check_phasing(rows: Floats) -> bool:
    """Whether the phasing is ample. Three symbols, one of them RX, are the least that the standard takes."""
    chances = rows[list(PHASING), list(PHASING.values())]
    if np.sum(np.log(128 * chances + 0.05)) > 16:
        return True
    if np.sum(chances > 0.8) < 3 or chances[6:].max() < 0.8:
        raise Rejected("no phasing")
    return False


def _check_damaged(rows: Floats, symbols: tuple[int, ...], firmly_phased: bool) -> None:
    """With no ECC to vouch for it, a call must show in other ways that it is one."""
    sure = sum(symbol != LOST for symbol in symbols)
    if symbols[0] not in commands.FORMATS or sure < (6 if firmly_phased else len(symbols) - 2):
        raise Rejected("too few symbols")
    needs_two = symbols[0] in (commands.DISTRESS, commands.ALL_SHIPS)
    if needs_two and np.sum(rows[list(FORMAT_SLOTS), symbols[0]] > 0.5) < 2:
        raise Rejected("format specifier heard only once")


def _length(rows: Floats, start: int, most: int, usual: tuple[int, ...]) -> int | None:
    """Of the sequence whose first DX copy is in slot `start`: an EOS shows by its four copies."""
    places = start + 2 * np.arange(most - 1)
    twice = rows[places] * rows[places + RX_DELAY_SLOTS]
    ends = list(ENDS)
    # The floor lets one copy be plainly wrong.
    later = (128 * rows[places + 4][:, ends] + 0.02) * (128 * rows[places + 6][:, ends] + 0.02)
    odds = np.log(np.sum(_normalised(twice)[:, ends] * later, axis=1) * (128 / 3) + 1e-300)
    odds -= _USUAL_LENGTH_ODDS
    odds[[length - 2 for length in usual]] += _USUAL_LENGTH_ODDS
    odds[:2] = -np.inf
    passing = np.flatnonzero(odds > _LEAST_END_ODDS)
    return int(passing[0] + np.argmax(odds[passing[0] : passing[0] + 4])) + 2 if len(passing) else None


def _pairs(rows: Floats, start: int, length: int) -> Floats:
    places = start + 2 * np.arange(length)
    pairs = rows[places] * rows[places + RX_DELAY_SLOTS]
    pairs[-2] *= rows[places[-2] + 4] * rows[places[-2] + 6]
    return _normalised(pairs)


def _decide(pairs: Floats, rows: Floats) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The likeliest symbols; and the same with the doubtful ones lost, unless the ECC vouches for them."""
    places = np.arange(len(pairs))
    best = pairs.argmax(axis=1)
    chosen = best.copy()
    least_chance = _LEAST_CHANCE_BEFORE_ECC
    if miss := error_check(best.tolist()):
        place = int(np.argmax(pairs[places, best ^ miss] / pairs[places, best]))
        chosen[place] ^= miss
        copies = rows[[2 * place, 2 * place + RX_DELAY_SLOTS]].argmax(axis=1)
        if chosen[place] in copies and np.delete(pairs[places, best], place).prod() > _SURE:
            least_chance = _LEAST_CHANCE_OF_A_COPY
    chance = float(pairs[places, chosen].prod())
    # The Walsh transform turns the chance that all symbols XOR to zero into a product.
    passing = float((pairs @ _SIGNS).prod(axis=0).mean())
    if chance > least_chance and passing < chance * (1 + _MOST_ODDS_OF_ERROR):
        return tuple(chosen.tolist()), tuple(chosen.tolist())
    sureness = pairs[places, best]
    doubtful = sureness < _SURE
    if not miss and not doubtful.any():
        doubtful[np.argmin(sureness)] = True
    return tuple(best.tolist()), tuple(np.where(doubtful, LOST, best).tolist())


def _less_contradicted(symbols: tuple[int, ...], rows: Floats, is_well_formed: bool) -> tuple[int, ...]:
    """The ECC is blind to a lost 00, to two like symbols lost, and to an expansion run into its call.

    Samples that were dropped do just that, and leave copies that disagree. So a sequence of an odd form
    needs both copies of every symbol, and none may have two symbols that a clear copy denies.
    Two like symbols cancel in the ECC, so an end that is no EOS needs its two repeats.
    """
    if LOST in symbols or error_check(symbols):
        return symbols
    places = 2 * np.arange(len(symbols))
    repeats = rows[[places[-1] + 2, places[-1] + 4], symbols[-2]]
    if symbols[-2] not in ENDS and repeats.min() < _UNSUPPORTED:
        return (*symbols[:-2], LOST, LOST)
    copies = np.array([rows[places], rows[places + RX_DELAY_SLOTS]])
    support = copies[:, np.arange(len(symbols)), list(symbols)]
    is_denied = ((support < _DENIED) & (copies.max(axis=2) > _SURE)).any(axis=0)
    if not is_well_formed:
        is_denied = (support < _UNSUPPORTED).any(axis=0)
    elif is_denied.sum() < 2:
        return symbols
    return tuple(np.where(is_denied, LOST, symbols).tolist())


def _has_expansion(rows: Floats, start: int) -> bool:
    specifier = (rows[start] * rows[start + RX_DELAY_SLOTS])[list(KINDS)].mean() * 128**2
    fillers = (128 * rows[[start + 1, start + 3], NO_INFORMATION] + 0.02).prod()
    return bool((specifier + 0.02) * fillers > 1e3)
