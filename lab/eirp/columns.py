"""A column's cells as numbers, in the unit that the working uses."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from ...codec import quantities
from ...codec.errors import QuantityError
from ...codec.quantities import Dimension, Written, plain_unit, read_written
from ...flowgraphs.common.errors import SettingError
from ...sdr.tables import Cell, Row
from .hints import Hints

# Chosen: no site reads more or less. Far beyond it, powers of ten would overflow.
_MOST_DB = 400.0
# Chosen: a cell this large is no reading, and its square must still fit in a float.
_MOST_SIZE = 1e100
_OTHER_ANGLES = re.compile(r"^(m?rad|gon|mil|met[er]|feet|(ft|[cm]?m)$)|zenith|nadir|vertical|polar")
# An option's bare number is in dBm. A column's might as well be in mW.
_POWER_WITH_UNIT = replace(quantities.DBM, units={u: to for u, to in quantities.DBM.units.items() if u})


@dataclass(frozen=True)
class Column:
    table: str
    heading: str
    unit: str
    """The heading's; or else the first cell's, if every cell names one."""
    cells: list[tuple[str, Written]]
    """Each with its place in the file, in words."""
    decimal_marks: set[str]
    """Those that the table is known to use."""
    hints: Hints

    def values(self, dimension: Dimension, choices: str, default_unit: str | None = None) -> list[float]:
        """`choices` are the units that it may have, in words."""
        unit = self.unit or plain_unit(default_unit or "")
        for named in {cell.unit or unit for _, cell in self.cells} | {unit}:
            if named not in dimension.units:
                cause = f"cannot be in {named!r:.30}" if named else "needs a unit in its heading, or --unit"
                raise SettingError(
                    f"{self.table}: the column {self.heading!r} {cause}; it may be in {choices}"
                )
        self._check_hints(dimension, unit)
        values = []
        for place, cell in self.cells:
            try:
                values.append(self._value(cell, dimension, unit))
            except QuantityError as error:
                raise SettingError(f"{place}: {self.heading}: {error}") from None
        return values

    def _check_hints(self, dimension: Dimension, unit: str) -> None:
        if hint := self.hints.conflict(dimension, unit, is_stated=bool(self.unit)):
            cure = "make them agree" if self.unit else "put its unit in its heading"
            raise SettingError(
                f"{self.table}: the column {self.heading!r} may be in {hint!r}, which a number format or "
                f"a row above the headings shows: {cure}"
            )

    def _value(self, cell: Written, dimension: Dimension, unit: str) -> float:
        """104,112 is a thousand times more where the comma groups digits."""
        value = cell.value(dimension, unit)
        is_open = cell.may_be_grouped and cell.mark not in self.decimal_marks
        if is_open and cell.sensible_values(dimension, unit) != [value]:
            raise QuantityError(
                f"in {cell.text!r} the mark may group thousands or start decimals: save the table without "
                "grouping, and with two or four decimals"
            )
        return value

    def within(self, values: list[float], most: float, unit: str) -> list[float]:
        for (place, cell), value in zip(self.cells, values, strict=True):
            if abs(value) > most:
                raise SettingError(
                    f"{place}: {self.heading}: {cell.text} is outside -{most:g} to {most:g} {unit}"
                )
        return values


def column_of(
    table: str,
    heading: str,
    unit: str,
    place: int,
    rows: Sequence[Row],
    separator: str | None,
    hints: Hints,
) -> Column:
    cells = []
    for row in rows:
        where = f"{table}, {'line' if separator else 'row'} {row.number}"
        if (written := _written(row.cells[place])) is None:
            content = f"{row.cells[place]!r:.40}" if row.cells[place] != "" else "empty"
            raise SettingError(f"{where}: {heading} is {content}, not a number")
        cells.append((where, written))
    if not unit and all(cell.unit for _, cell in cells):
        unit = cells[0][1].unit
    return Column(table, heading, unit, cells, _decimal_marks(rows, place, separator), hints)


def _written(cell: Cell) -> Written | None:
    if isinstance(cell, str):
        return read_written(cell)
    if not math.isfinite(cell) or abs(cell) >= _MOST_SIZE:
        return None
    return Written(f"{cell:g}", Decimal(repr(cell)), "")


def _decimal_marks(rows: Sequence[Row], place: int, separator: str | None) -> set[str]:
    """As the column's own cells show; or else the other columns'; or else as its separator suggests."""
    for texts in ((row.cells[place] for row in rows), (cell for row in rows for cell in row.cells)):
        numbers = (read_written(text) for text in set(texts) if isinstance(text, str))
        marks = {each.mark for each in numbers if each and each.mark and not each.may_be_grouped}
        if marks:
            return marks if len(marks) == 1 else set()
    # Spreadsheets separate with semicolons where the comma is their decimal mark.
    return {","} if separator == ";" else {"."}


def voltages_dbv(column: Column, default_unit: str | None) -> list[float]:
    values = column.values(quantities.DBV, "V, mV, uV, dBV, dBmV, dBuV or dBm", default_unit)
    return column.within(values, _MOST_DB, "dBV")


def powers_dbm(column: Column, default_unit: str | None) -> list[float]:
    values = column.values(_POWER_WITH_UNIT, "W, mW, uW, dBW or dBm", default_unit)
    return column.within(values, _MOST_DB, "dBm")


def lengths_m(column: Column) -> list[float]:
    return column.values(quantities.METRES, "m, cm, mm or ft")


def corrections_db(column: Column) -> list[float]:
    return column.values(quantities.ANTENNA_FACTOR, "dB, or dB/m for an antenna factor")


def angles_deg(column: Column, most_deg: float) -> list[float]:
    """The brackets of an angle's heading often hold a letter or a word, which is no unit."""
    is_remark = not _OTHER_ANGLES.search(column.unit) and not any(cell.unit for _, cell in column.cells)
    values = (replace(column, unit="") if is_remark else column).values(
        quantities.DEGREES, "degrees, from the horizon for an elevation"
    )
    return column.within(values, most_deg, "degrees")
