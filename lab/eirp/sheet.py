"""Which column of a table is which. A column that could change the result is used or refused."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ...codec.quantities import plain_text, plain_unit
from ...flowgraphs.common.errors import SettingError
from ...sdr.tables import Cell, Grid, Row, grids_of
from ...sdr.text_files import read_bytes
from .columns import Column, column_of
from .hints import UNIT, Hints, as_units, units_in_title

_PEAK = r"(?:p ?|peak )?"
_COLUMNS = {
    "azimuth": r"az|az[iy]mut\w*(?: angle)?|phi",
    "elevation": r"el|elev\w*(?: angle)?",
    "vertical": r"v ?v|vert\w*|v ?vert\w*|u ?v",
    "horizontal": r"v ?h|hor\w*|v ?hor\w*|u ?h",
    "eirp": rf"{_PEAK}e ?i ?r ?p",
    "erp": rf"{_PEAK}e ?r ?p",
    "power": r"power",
    "transmitter_power": r"p ?t|tx power|transmitter power",
    "antenna_factor": r"af|afc|af c|antenna factor",
    "cable_loss": r"lc|l c|(?:cable )?(?:loss|attenuation)",
    "distance": r"r|dist\w*|(?:slant )?range|slant distance",
    "horizontal_distance": r"horizontal distance|distance horizontal",
    "v": r"v",
    "h": r"h",
}
# One letter may as well be a supply voltage or a height, so a fuller heading goes before it.
_LETTERS = {"v": "vertical", "h": "horizontal"}
_CORRECTION = re.compile(
    r"loss|atten|ampl|preamp|\blna\b|\bpad\b|correct|offset|factor|\bdist|\belev|\btheta\b|\bdb\b"
    r"|\b(?:att|il|cf)\b|^(?:cable|units?)$",
    re.IGNORECASE,
)
# Chosen: a page of titles may stand above the headings.
_MOST_TITLE_ROWS = 50
# Chosen: more than a whole sphere in steps of one degree has, and it bounds the memory.
_MOST_ROWS = 100_000
# Chosen: longer than any heading that is known, and it bounds the time that the patterns take.
_MOST_HEADING_CHARACTERS = 100


@dataclass(frozen=True)
class Sheet:
    name: str
    sha256: str
    columns: dict[str, Column]
    headings: list[str]
    """Of all columns that hold anything, known or not."""
    unused_titles: list[str]
    """Rows above the headings that seem to give a figure of the site."""

    @property
    def row_count(self) -> int:
        return len(self.columns["azimuth"].cells)


@dataclass(frozen=True)
class _Table:
    """A grid whose headings have been found."""

    grid: Grid
    titles: list[Row]
    headings: list[str]
    places: dict[str, int]
    body: Iterator[Row]


def read_sheet(path: Path, sheet: str | None = None) -> Sheet:
    """`sheet` names one of a workbook's."""
    data = read_bytes(path)
    table = _chosen_table(str(path), grids_of(data, str(path)), sheet)
    name = str(path) if table.grid.sheet is None else f"{path}, sheet {table.grid.sheet}"
    _check_other_headings(name, table)
    rows = _rows(name, table)
    units = _take_row_of_units(table, rows)
    if not rows:
        raise SettingError(f"{name} has headings but no rows")
    _check_split_decimals(name, table, rows)
    columns = _columns(name, table, rows, units)
    titles = [" ".join(filter(None, map(_text, row.cells))) for row in table.titles]
    figures = [title for title in titles if _CORRECTION.search(title) and re.search(r"\d", title)]
    return Sheet(name, hashlib.sha256(data).hexdigest(), columns, _all_headings(table, rows), figures)


def _columns(name: str, table: _Table, rows: list[Row], units: list[str]) -> dict[str, Column]:
    hints = _hints(table, rows[0].number)
    separator = table.grid.separator
    columns = {
        key: column_of(name, table.headings[place], units[place], place, rows, separator, hints[place])
        for key, place in table.places.items()
    }
    for letter, key in _LETTERS.items():
        if letter in columns:
            columns.setdefault(key, columns.pop(letter))
    if "azimuth" not in columns:
        raise SettingError(f"{name} needs a column azimuth")
    return columns


def _text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:g}"


def _name_and_unit(heading: str) -> tuple[str, str]:
    text = plain_text(heading[:_MOST_HEADING_CHARACTERS].replace("_", " ").replace(".", " "))
    text = re.sub(r" ?\((horizontal|vertical)\)", r" \1", text)
    match = re.fullmatch(rf"(.+?) ?(?:[(\[] ?(.*?) ?[)\]]|(?: in |[ /]|, )({UNIT})|°)", text)
    return (match[1].strip(" /,"), plain_unit(match[2] or match[3] or "")) if match else (text, "")


def _key_of(name: str) -> str | None:
    return next((key for key, pattern in _COLUMNS.items() if re.fullmatch(pattern, name)), None)


def _table_in(grid: Grid) -> _Table | None:
    """Its headings are the row that names the most columns."""
    first_rows = list(islice(grid.rows, _MOST_TITLE_ROWS))
    best = None
    for index, row in enumerate(first_rows):
        headings = list(map(_text, row.cells))
        places: dict[str, int] = {}
        for place, heading in enumerate(headings):
            if heading and (key := _key_of(_name_and_unit(heading)[0])):
                places.setdefault(key, place)
        if len(places) > (len(best.places) if best else 1):
            best = _Table(
                grid, first_rows[:index], headings, places, chain(first_rows[index + 1 :], grid.rows)
            )
    return best


def _chosen_table(name: str, grids: list[Grid], sheet: str | None) -> _Table:
    sheets = [grid.sheet for grid in grids if grid.sheet is not None]
    if sheet is not None:
        grids = [grid for grid in grids if (grid.sheet or "").strip().lower() == sheet.strip().lower() != ""]
        if not grids:
            held = f"it has {', '.join(map(repr, sheets))}" if sheets else "it is no workbook"
            raise SettingError(f"{name} has no sheet {sheet!r}: {held}")
    tables = [table for table in map(_table_in, grids) if table]
    if not tables:
        raise SettingError(f"{name} has no row of headings such as azimuth, elevation, Vv and Vh")
    if sheets and len(tables) > 1:
        names = ", ".join(repr(table.grid.sheet) for table in tables)
        raise SettingError(f"{name} has a table in each of {names}: pick one with --sheet")
    return max(tables, key=lambda table: len(table.places))


def _check_other_headings(name: str, table: _Table) -> None:
    for place, heading in enumerate(table.headings):
        if place in table.places.values() or heading.startswith("#"):
            continue
        words = plain_text(re.split(r"[(\[/]", heading)[0].replace("_", " ").replace(".", " "))
        if _key_of(words) or _key_of(_name_and_unit(heading)[0]):
            raise SettingError(
                f"{name}: the column {heading!r} gives what another gives: start the heading of one with #"
            )
        if _CORRECTION.search(heading.replace("_", " ")):
            raise SettingError(
                f"{name}: the column {heading!r} is not known, and might change the result: head it "
                "elevation, AF, loss or distance, or start its heading with # to leave it out"
            )


def _rows(name: str, table: _Table) -> list[Row]:
    """Without empty rows, remarks and the headings again. Each has at least as many cells as the headings."""
    rows = []
    width = len(table.headings)
    last_headed = max(place for place, heading in enumerate(table.headings) if heading)
    for number, cells in table.body:
        texts = list(map(_text, cells))
        if not any(texts) or texts[0].startswith(("#", "```")) or texts == table.headings:
            continue
        if any(texts[last_headed + 1 if table.grid.separator == "," else width :]):
            raise SettingError(
                f"{name}, line {number}: more cells than headings; is a comma both separator and "
                "decimal mark?"
            )
        rows.append(Row(number, [*cells, *[""] * (width - len(cells))]))
        if len(rows) > _MOST_ROWS:
            raise SettingError(f"{name} has over {_MOST_ROWS} rows")
    return rows


def _check_split_decimals(name: str, table: _Table, rows: list[Row]) -> None:
    """Between commas, 20,9 is two cells, and a spare column after the readings takes the 9 unnoticed."""
    spare = max(table.places.values()) + 1
    if table.grid.separator != "," or spare >= len(table.headings) or table.headings[spare].startswith("#"):
        return
    if any(re.search(r"[.,]\d", _text(row.cells[place])) for row in rows for place in table.places.values()):
        return
    for row in rows:
        if re.fullmatch(r"[+-]?\d+", text := _text(row.cells[spare])):
            raise SettingError(
                f"{name}, line {row.number}: is {text} under {table.headings[spare]!r} part of a number with "
                "a decimal comma? If so, save the table with semicolons; if not, start that heading with #"
            )


def _take_row_of_units(table: _Table, rows: list[Row]) -> list[str]:
    """Each column's unit. If the first row holds units and no numbers, it is taken out."""
    units = [_name_and_unit(heading)[1] for heading in table.headings]
    below = {
        place: plain_unit(_text(rows[0].cells[place])).strip("()[]-")
        for place in table.places.values()
        if rows
    }
    if any(below.values()) and all(re.fullmatch(f"(?:{UNIT})?", unit) for unit in below.values()):
        if any(unit and units[place] not in ("", unit) for place, unit in below.items()):
            return units
        rows.pop(0)
        for place, unit in below.items():
            units[place] = unit or units[place]
    return units


def _hints(table: _Table, first_row: int) -> dict[int, Hints]:
    """By the place of each known column."""
    in_body = [shown for shown, last_row in table.grid.format_texts.items() if last_row >= first_row]
    above = _units_above(table)
    in_titles = [unit for row in table.titles for cell in row.cells for unit in units_in_title(_text(cell))]
    nearby = as_units([*above, *in_titles])
    hints = {}
    for place in table.places.values():
        in_formats = as_units(shown.text for shown in in_body if shown.column == place)
        hints[place] = Hints(in_formats, as_units(above[place : place + 1]), nearby)
    return hints


def _units_above(table: _Table) -> list[str]:
    """For each column, from a row of upper headings. A row with a figure in it is none."""
    above = [_text(cell) for row in table.titles[-1:] for cell in row.cells]
    if any(re.search(r"\d", text) for text in above):
        return []
    return [_name_and_unit(text)[1] or text for text in above]


def _all_headings(table: _Table, rows: list[Row]) -> list[str]:
    return [
        heading or f"column {place + 1}, which has no heading"
        for place, heading in enumerate(table.headings)
        if heading or any(row.cells[place] != "" for row in rows)
    ]
