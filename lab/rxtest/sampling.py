"""How many calls or messages a test sends."""

from dataclasses import dataclass

# Chosen: the first is enough to pass 1 % with no error, which takes 299, and each later one leaves room for
# more errors than the last.
_LATER_TOTALS = (400, 800, 1600)


@dataclass(frozen=True)
class Sampling:
    count: int
    """Of the first batch, which is also what an export holds."""
    is_given: bool = False
    """The user set the count, so each case gets just that many."""
    is_quick: bool = False

    @property
    def later_totals(self) -> tuple[int, ...]:
        """What a case is brought up to, step by step, while it is undecided."""
        return () if self.is_given or self.is_quick else _LATER_TOTALS

    def text(self, noun: str) -> str:
        text = f"{self.count} {noun} a {'case' if self.is_given else 'level'}"
        if self.later_totals:
            text += f", and up to {self.later_totals[-1]} a case while undecided"
        return f"{text}, quick" if self.is_quick else text
