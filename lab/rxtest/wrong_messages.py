"""The verdict on a count of wrong messages, of which none is allowed."""

from ..results import Limit, Result
from .rates import Rate


def wrong_messages(signal: str, limit: Limit, wrong: int, heard: int, sent: int, note: str = "") -> Result:
    if not wrong and not heard:
        cause = "nothing was heard, so nothing could be wrong: check the receiver's input and output"
        return Result(signal, limit, "inconclusive", wrong, count=sent, note=cause)
    rate = Rate(min(wrong, sent), sent)
    note = "; ".join(filter(None, (note, rate.cure(0, "messages"))))
    return Result(signal, limit, rate.verdict(0), wrong, count=sent, note=note)
