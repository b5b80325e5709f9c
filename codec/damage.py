"""The words for bits that were lost or sent wrong."""

from collections.abc import Sequence
from itertools import groupby


def bit_ranges(numbers: Sequence[int]) -> str:
    """Such as "bits 3, 7-9" for rising numbers."""
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ]
    texts = [str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs]
    return f"{'bit' if len(numbers) == 1 else 'bits'} {', '.join(texts)}"


def sent_wrong_note(numbers: Sequence[int], doubts: Sequence[str]) -> str:
    """For bits that were corrected although they were heard clearly."""
    them = "it" if len(numbers) == 1 else "them"
    note = f"{bit_ranges(numbers)} came clearly and failed the check: the transmitter sent {them} so"
    if not doubts:
        return note
    verb = "is" if len(doubts) == 1 else "are"
    return f"{note}; the correction may be wrong, so {' and '.join(doubts)} {verb} in doubt"
