"""Bits that were lost or sent wrong, and the words for them."""

from collections.abc import Sequence
from itertools import groupby

# Derived: above this chance a bit is likelier lost than heard, and counts as not heard.
ERASED = 0.5
# Chosen: noise turns a bit with this log-likelihood ratio in under one burst of a thousand, at any level. A
# clearer bit that fails the check was therefore sent so.
SURE_LLR = 9.5


def lost_numbers(chances: Sequence[float]) -> tuple[int, ...]:
    return tuple(number for number, chance in enumerate(chances, 1) if chance > ERASED)


def damage_notes(lost: Sequence[int], sent_wrong: Sequence[int], doubts: Sequence[str]) -> tuple[str, ...]:
    notes = []
    if lost:
        notes.append(f"not heard: {_bit_ranges(lost)}")
    if sent_wrong:
        notes.append(_sent_wrong_note(sent_wrong, doubts))
    return tuple(notes)


def _bit_ranges(numbers: Sequence[int]) -> str:
    """Such as "bits 3, 7-9" for rising numbers."""
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ]
    texts = [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]
    return f"{'bit' if len(numbers) == 1 else 'bits'} {', '.join(texts)}"


def _sent_wrong_note(numbers: Sequence[int], doubts: Sequence[str]) -> str:
    """For bits that were corrected although they were heard clearly."""
    them = "it" if len(numbers) == 1 else "them"
    note = f"{_bit_ranges(numbers)} came clearly and failed the check"
    note += f": most likely the transmitter sent {them} so"
    if not doubts:
        return note
    verb = "is" if len(doubts) == 1 else "are"
    return f"{note}; the correction may be wrong, so {' and '.join(doubts)} {verb} in doubt"
