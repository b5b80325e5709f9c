"""From each slot's probabilities over the 128 symbols to a call.

A symbol's two copies are multiplied. The ECC is a check, not a corrector: a call is good only when its
symbols were likely before the ECC was looked at, and all other sequences that pass the ECC together weigh
next to nothing. Otherwise the doubtful symbols are marked as lost.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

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
    SYMBOL_COUNT,
    error_check,
    slots,
)
from .layout import usual_lengths

Floats = NDArray[Any]

# Where things lie.

# Derived: the symbols count from the second DX copy of the format specifier.
_FIRST_SLOT = FORMAT_SLOTS[1]
# Derived: a sequence's EOS comes twice more in DX, this many slots after its first copy.
_END_REPEATS = (4, 6)
# Derived: those two repeats and the RX copies between them, beyond two slots for each symbol.
_CLOSING_SLOTS = 4
# Derived: an expansion shows by the RX copy of its specifier, which is its sixth slot.
_LOOK_AHEAD_SLOTS = RX_DELAY_SLOTS + 1
# Derived: a position's decimals make the commonest expansion: a specifier, four symbols, EOS and ECC.
_USUAL_EXPANSION_SYMBOLS = 7
# Chosen: while an expansion's end is not in sight, the next try comes after four more symbols.
_RETRY_SLOTS = 8
# Chosen: the longest call and expansion, with room for the phasing and both closings.
_MOST_SLOTS = 2 * (MOST_SYMBOLS + MOST_EXPANSION_SYMBOLS) + 40

# Whether there is a call.

# Tuned on `false_alarms`: the log of the odds over noise from which phasing is ample; 14 clear symbols give
# 68. Lower takes other keying for calls, and higher loses weak ones.
_AMPLE_PHASING_ODDS = 16
# Chosen: added to each phasing symbol's odds, so that one that is plainly wrong costs only a factor of 20.
_PHASING_FLOOR = 0.05
# ITU-R M.493: three phasing symbols are enough, if one of them is RX.
_LEAST_PHASING_SYMBOLS = 3
# Derived: `PHASING` lists its six DX symbols first.
_DX_PHASING_SYMBOLS = 6
# Tuned on `false_alarms`: the chance from which one of those three counts as heard. Lower lets noise through;
# higher loses calls that began before the stream.
_PHASING_CHANCE = 0.8
# Chosen: an unassigned format specifier is a thousand times rarer than an assigned one, but can be read.
_FORMAT_PRIOR = np.array([1.0 if symbol in commands.FORMATS else 1e-3 for symbol in range(SYMBOL_COUNT)])
# Tuned on `sensitivity:dsc`: lower reads calls by the wrong layout, and higher loses weak ones.
_LEAST_FORMAT_CHANCE = 0.9
# Tuned on `sensitivity:dsc`: the same before the demodulator is trained. Lower trains it on noise, and higher
# loses the weak calls that training would save.
_LEAST_PROVISIONAL_FORMAT_CHANCE = 0.3
# Chosen: a damaged call with ample phasing is shown from this many sure symbols: a format and an identity.
_LEAST_SURE_SYMBOLS = 6

# Where it ends.

# Tuned on `sensitivity:dsc`: lower ends a call at noise, and higher misses a weak call's end.
_LEAST_END_ODDS = math.log(300)
# Chosen: a length that the format does not usually have needs odds a hundred times higher.
_USUAL_LENGTH_ODDS = math.log(100)
# Chosen: the EOS is the best of this many places from the first that passes, which reaches its last repeat.
_END_PLACES = 4
# Chosen: added to a copy's odds over noise, so that one copy can be plainly wrong.
_COPY_FLOOR = 0.02
# Chosen: near the least number of double precision. It only keeps a logarithm finite.
_ODDS_FLOOR = 1e-300
# Tuned on `sensitivity:dsc`: lower finds expansions in noise, and higher loses weak ones.
_LEAST_EXPANSION_ODDS = 1e3

# Which symbols to believe.

# Derived: above 1/8, so that less than 3 of the ECC's 7 bits go into choosing the symbols.
_LEAST_CHANCE_BEFORE_ECC = 0.15
# Chosen: the ECC may pick a much less likely symbol if it only decides between two copies that differ, which
# takes one bit.
_LEAST_CHANCE_OF_A_COPY = 0.005
# Tuned on `sensitivity:dsc`: the weight of all other sequences that pass the ECC, over this one's. Higher
# gives wrong calls, and lower loses weak ones.
_MOST_ODDS_OF_ERROR = 3e-6
# Chosen: without the ECC's word, a symbol is shown only if it is wrong under once in a hundred.
_SURE = 0.99
# Chosen: the chance from which one slot alone is said to hold a symbol, for counting bad copies.
_HEARD = 0.9
# Tuned on `channels:dsc-hf-audio`: a clear copy denies a symbol to which it gives less than this; noise gives
# each 0.008. Lower passes calls that lost samples; higher loses calls through static.
_DENIED = 1e-3
# Tuned on `channels:dsc-hf-audio`: a copy supports a symbol from this chance, six times that of noise. Lower
# passes calls that lost samples; higher loses weak calls of an odd form.
_UNSUPPORTED = 0.05
# The matrix of the Walsh transform.
_SIGNS = np.array([[(-1.0) ** (a & b).bit_count() for b in range(SYMBOL_COUNT)] for a in range(SYMBOL_COUNT)])


@dataclass(frozen=True)
class SoftCall:
    call: DscCall
    sent: list[int]
    """The likeliest symbol in each slot of the call and its expansion, sure or not."""
    heard: list[int]
    """What each of those slots says on its own; -1 where it is unsure."""


class NeedMore(Exception):
    """The call goes on beyond the slots given. Try again with `slot_count` of them."""

    def __init__(self, slot_count: int) -> None:
        self.slot_count = slot_count


class _Decision(NamedTuple):
    likeliest: tuple[int, ...]
    """The likeliest symbols of a sequence, sure or not."""
    shown: tuple[int, ...]
    """The same, with the doubtful ones lost."""


class _Slots:
    """The slots that have come, followed by rows that say nothing."""

    def __init__(self, chances: Floats, more_to_come: bool) -> None:
        self.count = len(chances)
        self.rows = np.full((_MOST_SLOTS, SYMBOL_COUNT), 1 / SYMBOL_COUNT)
        self.rows[: self.count] = chances[:_MOST_SLOTS]
        self._more_to_come = more_to_come

    def need(self, slot_count: int) -> None:
        if self._more_to_come and self.count < slot_count:
            raise NeedMore(slot_count)


def decode_slots(chances: Floats, more_to_come: bool = False, provisional: bool = False) -> SoftCall:
    """`chances` has a row for each slot from the first phasing symbol on. Raises Rejected or NeedMore.

    A `provisional` result only trains the demodulator, and may be too poor to show.
    """
    given = _Slots(chances, more_to_come)
    rows = given.rows
    given.need(FORMAT_SLOTS[-1] + 1)
    firmly_phased = _check_phasing(rows)
    format_chances = _format_chances(rows, provisional)

    usual = usual_lengths(int(np.argmax(format_chances)))
    length = _call_length(given, usual)
    pairs = _pairs(rows, _FIRST_SLOT, length)
    pairs[0] = format_chances
    likeliest, symbols = _decide(pairs, rows[_FIRST_SLOT:])
    if not provisional:
        is_well_formed = length in usual and DscCall(symbols).is_well_formed
        symbols = _less_contradicted(symbols, rows[_FIRST_SLOT:], is_well_formed)
        if LOST in symbols or error_check(symbols):
            _check_damaged(rows, symbols, firmly_phased)

    expansion = _expansion(given, _stop(_FIRST_SLOT, length))
    sent = slots(likeliest, expansion.likeliest if expansion else None)
    heard = np.where(rows.max(axis=1) > _HEARD, rows.argmax(axis=1), LOST)[: len(sent)]
    return SoftCall(DscCall(symbols, expansion.shown if expansion else None), sent, heard.tolist())


def _stop(start: int, length: int) -> int:
    """The slot after a sequence of `length` symbols whose first DX copy is in slot `start`."""
    return start + 2 * length + _CLOSING_SLOTS


def _format_chances(rows: Floats, provisional: bool) -> Floats:
    """Each symbol's chance of being the format specifier, from all four copies."""
    chances = _normalised(rows[list(FORMAT_SLOTS)].prod(axis=0) * _FORMAT_PRIOR)
    if chances.max() < (_LEAST_PROVISIONAL_FORMAT_CHANCE if provisional else _LEAST_FORMAT_CHANCE):
        raise Rejected("no format specifier")
    return chances


def _call_length(given: _Slots, usual: tuple[int, ...]) -> int:
    """In symbols. If no EOS shows and no more is to come, it is taken to be the commonest."""
    length = _length(given.rows, _FIRST_SLOT, MOST_SYMBOLS, usual)
    if length is None:
        # Wait for the next usual length whose end has not clearly gone by.
        ahead = [n for n in usual if _stop(_FIRST_SLOT, n) + _CLOSING_SLOTS > given.count]
        given.need(_stop(_FIRST_SLOT, min([*ahead, MOST_SYMBOLS])) + _LOOK_AHEAD_SLOTS)
        length = usual[0]
    given.need(_stop(_FIRST_SLOT, length) + _LOOK_AHEAD_SLOTS)
    return length


def _expansion(given: _Slots, start: int) -> _Decision | None:
    rows = given.rows
    if not _has_expansion(rows, start):
        return None
    length = _length(rows, start, MOST_EXPANSION_SYMBOLS, (_USUAL_EXPANSION_SYMBOLS,))
    if length is None:
        next_try = max(given.count + _RETRY_SLOTS, _stop(start, _USUAL_EXPANSION_SYMBOLS))
        given.need(min(next_try, _stop(start, MOST_EXPANSION_SYMBOLS)))
    given.need(_stop(start, length or 0))
    likeliest, shown = _decide(_pairs(rows, start, length or _USUAL_EXPANSION_SYMBOLS), rows[start:])
    return _Decision(likeliest, _less_contradicted(shown, rows[start:], DscCall((), shown).is_well_formed))


def _normalised(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)


def _check_phasing(rows: Floats) -> bool:
    """Whether the phasing is ample. Three symbols, one of them RX, are the least that the standard takes."""
    chances = rows[list(PHASING), list(PHASING.values())]
    if np.sum(np.log(SYMBOL_COUNT * chances + _PHASING_FLOOR)) > _AMPLE_PHASING_ODDS:
        return True
    lacks_rx = chances[_DX_PHASING_SYMBOLS:].max() < _PHASING_CHANCE
    if np.sum(chances > _PHASING_CHANCE) < _LEAST_PHASING_SYMBOLS or lacks_rx:
        raise Rejected("no phasing")
    return False


def _check_damaged(rows: Floats, symbols: tuple[int, ...], firmly_phased: bool) -> None:
    """With no ECC to vouch for it, a call must show in other ways that it is one."""
    sure = sum(symbol != LOST for symbol in symbols)
    if symbols[0] not in commands.FORMATS or sure < (
        _LEAST_SURE_SYMBOLS if firmly_phased else len(symbols) - 2
    ):
        raise Rejected("too few symbols")
    needs_two = symbols[0] in (commands.DISTRESS, commands.ALL_SHIPS)
    if needs_two and np.sum(rows[list(FORMAT_SLOTS), symbols[0]] > 0.5) < 2:
        raise Rejected("format specifier heard only once")


def _length(rows: Floats, start: int, most: int, usual: tuple[int, ...]) -> int | None:
    """Of the sequence whose first DX copy is in slot `start`, through the ECC that follows its EOS."""
    odds = _end_odds(rows, start + 2 * np.arange(most - 1))
    odds -= _USUAL_LENGTH_ODDS
    odds[[length - 2 for length in usual]] += _USUAL_LENGTH_ODDS
    odds[:2] = -np.inf
    passing = np.flatnonzero(odds > _LEAST_END_ODDS)
    if not len(passing):
        return None
    end_place = passing[0] + np.argmax(odds[passing[0] : passing[0] + _END_PLACES])
    return int(end_place) + 2


def _end_odds(rows: Floats, places: NDArray[np.intp]) -> Floats:
    """The log of the odds that an EOS starts in each of these slots. It shows by its four copies."""
    ends = list(ENDS)
    twice = _normalised(rows[places] * rows[places + RX_DELAY_SLOTS])[:, ends]
    third, fourth = (SYMBOL_COUNT * rows[places + delay][:, ends] + _COPY_FLOOR for delay in _END_REPEATS)
    return np.log(np.sum(twice * (third * fourth), axis=1) * (SYMBOL_COUNT / len(ENDS)) + _ODDS_FLOOR)


def _pairs(rows: Floats, start: int, length: int) -> Floats:
    """A row for each symbol of a sequence, with its chances from all its copies."""
    places = start + 2 * np.arange(length)
    pairs = rows[places] * rows[places + RX_DELAY_SLOTS]
    third, fourth = (rows[places[-2] + delay] for delay in _END_REPEATS)
    pairs[-2] *= third * fourth
    return _normalised(pairs)


def _decide(pairs: Floats, rows: Floats) -> _Decision:
    """Doubtful symbols are lost, unless the ECC vouches for them."""
    best = pairs.argmax(axis=1)
    miss = error_check(best.tolist())
    chosen, least_chance = _mended(pairs, rows, best, miss) if miss else (best, _LEAST_CHANCE_BEFORE_ECC)
    if _is_vouched_for(pairs, chosen, least_chance):
        return _Decision(tuple(chosen.tolist()), tuple(chosen.tolist()))
    sureness = pairs[np.arange(len(pairs)), best]
    doubtful = sureness < _SURE
    # Symbols that pass the ECC without being vouched for must not look like a good call.
    if not miss and not doubtful.any():
        doubtful[np.argmin(sureness)] = True
    return _Decision(tuple(best.tolist()), tuple(np.where(doubtful, LOST, best).tolist()))


def _mended(pairs: Floats, rows: Floats, best: NDArray[np.intp], miss: int) -> tuple[NDArray[np.intp], float]:
    """`best` with the likeliest change of one symbol that suits the ECC, and the chance that it needs."""
    places = np.arange(len(pairs))
    place = int(np.argmax(pairs[places, best ^ miss] / pairs[places, best]))
    chosen = best.copy()
    chosen[place] ^= miss
    copies = rows[[2 * place, 2 * place + RX_DELAY_SLOTS]].argmax(axis=1)
    if chosen[place] in copies and np.delete(pairs[places, best], place).prod() > _SURE:
        return chosen, _LEAST_CHANCE_OF_A_COPY
    return chosen, _LEAST_CHANCE_BEFORE_ECC


def _is_vouched_for(pairs: Floats, chosen: NDArray[np.intp], least_chance: float) -> bool:
    chance = float(pairs[np.arange(len(pairs)), chosen].prod())
    # The Walsh transform turns the chance that all symbols XOR to zero into a product.
    passing = float((pairs @ _SIGNS).prod(axis=0).mean())
    return chance > least_chance and passing < chance * (1 + _MOST_ODDS_OF_ERROR)


def _less_contradicted(symbols: tuple[int, ...], rows: Floats, is_well_formed: bool) -> tuple[int, ...]:
    """The ECC is blind to a lost 00, to two like symbols lost, and to an expansion run into its call.

    Samples that were dropped do just that, and leave copies that disagree. So a sequence of an odd form
    needs both copies of every symbol, and none may have two symbols that a clear copy denies.
    Two like symbols cancel in the ECC, so an end that is no EOS needs its two repeats.
    """
    if LOST in symbols or error_check(symbols):
        return symbols
    places = 2 * np.arange(len(symbols))
    repeats = rows[[places[-2] + delay for delay in _END_REPEATS], symbols[-2]]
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
    """An expansion opens with both copies of a specifier, and two fillers ahead of the RX copy."""
    specifier_odds = (rows[start] * rows[start + RX_DELAY_SLOTS])[list(KINDS)].mean() * SYMBOL_COUNT**2
    filler_odds = (SYMBOL_COUNT * rows[[start + 1, start + 3], NO_INFORMATION] + _COPY_FLOOR).prod()
    return bool((specifier_odds + _COPY_FLOOR) * filler_odds > _LEAST_EXPANSION_ODDS)
