"""The shape of a standard: rows that are measured, and a word on every other clause."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..results import Limit, Method

Table = Mapping[str, Limit]


@dataclass(frozen=True)
class Remark:
    clauses: str
    """Numbers with commas between them. Each stands for its subclauses too."""
    text: str

    @property
    def first_clause(self) -> tuple[int, ...]:
        return tuple(int(part) for part in self.clauses.split(", ")[0].split(".") if part.isdigit())

    def __str__(self) -> str:
        return f"{self.clauses}: {self.text}"


@dataclass(frozen=True)
class Standard:
    title: str
    tables: Mapping[str, Table]
    """By signal. An encoder's table, for audio, is under the signal's name and " audio"."""
    meters: tuple[str, ...]
    """Modules of both `lab.observing` and `lab.judging`."""
    omissions: tuple[Remark, ...]
    """Requirements that are not covered."""
    deviations: tuple[Remark, ...] = ()
    """Requirements that are measured, but not as written."""
    framework: str = ""
    """Clauses that ask nothing of the device: the scope, definitions, and methods that the rows follow."""
    warm_up_s: float = 0.0

    @property
    def untested(self) -> tuple[str, ...]:
        return tuple(map(str, self.omissions))

    @property
    def deviation_texts(self) -> tuple[str, ...]:
        """In the order of the clauses."""
        return tuple(map(str, sorted(self.deviations, key=lambda remark: remark.first_clause)))


def table(*rows: Limit) -> Table:
    return {row.id: row for row in rows}


def coding_row(clause: str) -> Limit:
    return Limit("coding", "Coding faults", "", None, 0, None, clause, wording="none", method=Method.RULES)
