"""The cells of a workbook or of CSV; and CSV that is safe to open in a spreadsheet."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

from .archives import DAMAGE, ZIP_MARK
from .errors import CaptureError
from .number_formats import LastRows, shown_texts
from .output_files import write_text
from .text_files import decode_text

_SEPARATORS = ";\t,|"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
# Chosen: far more than a sheet of readings has. It bounds the memory, as one far cell fills in all before it.
_MOST_CELLS = 5_000_000
# Chosen: it bounds the memory too, as a small zip archive can unpack to any size.
_MOST_UNPACKED_BYTES = 256 << 20

Cell = str | float
"""Only a workbook has cells that are numbers already."""


class Row(NamedTuple):
    number: int
    """Of the line or row, as an editor shows it."""
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    """One sheet of a workbook, or a text as it would be with one separator."""

    rows: Iterator[Row]
    sheet: str | None = None
    separator: str | None = None
    format_texts: LastRows = field(default_factory=dict)
    """What the sheet's number formats show beside a number, such as the dBm of `0.0" dBm"`."""


def grids_of(data: bytes, name: str) -> list[Grid]:
    if data.startswith((ZIP_MARK, _OLD_EXCEL_MARK)):
        return _workbook_grids(data, name)
    text = decode_text(data).rstrip("\x1a").replace("\0", "")
    return [Grid(_text_rows(text, separator, name), separator=separator) for separator in _SEPARATORS]


def _text_rows(text: str, separator: str, name: str) -> Iterator[Row]:
    lines = (line.lstrip("\ufeff") for line in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(reader.line_num, [cell.strip() for cell in cells])
    except csv.Error as error:
        raise CaptureError(f"{name} is not a table: {error}") from None


def _workbook_grids(data: bytes, name: str) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        _check_unpacked_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        # The cells come first, as their limit also bounds the walk through the formats.
        rows = {sheet: _sheet_rows(book, sheet) for sheet in sheets}
        texts = shown_texts(data) if data.startswith(ZIP_MARK) else {}
        return [Grid(iter(rows[sheet]), sheet, format_texts=texts.get(sheet, {})) for sheet in sheets]
    except BaseException as error:
        # A panic of the library's Rust is no Exception, and has no name to import.
        is_damage = isinstance(error, (CalamineError, ParseError, LookupError, *DAMAGE))
        if not is_damage and type(error).__name__ != "PanicException":
            raise
        raise CaptureError(f"{name} cannot be read as a workbook: {error}") from None


def _check_unpacked_size(data: bytes) -> None:
    if data.startswith(ZIP_MARK):
        with zipfile.ZipFile(io.BytesIO(data)) as zipped:
            if sum(entry.file_size for entry in zipped.infolist()) > _MOST_UNPACKED_BYTES:
                raise CaptureError(f"it unpacks to over {_MOST_UNPACKED_BYTES >> 20} MB")


def _sheet_rows(book: Any, name: str) -> list[Row]:
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merged = sheet.merged_cell_ranges or []
    except MergedCellsNotSupported:
        sheet, merged = book.get_sheet_by_name(name, load_merged_cells=False), []
    last_row, last_column = sheet.end or (0, 0)
    if (last_row + 1) * (last_column + 1) > _MOST_CELLS:
        raise CaptureError(f"the sheet {name!r} spans over {_MOST_CELLS} cells")
    rows = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)]
    # One elevation is often merged down the rows that share it.
    for (top, left), (bottom, _) in merged:
        if top < len(rows) and left < len(rows[top]) and isinstance(rows[top][left], float):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return [Row(number, cells) for number, cells in enumerate(rows, 1)]


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, str):
        return value.strip()
    # In words, so that a date is not read as a number with a unit, nor #N/A as a remark.
    return f"the {type(value).__name__.lower().removeprefix('cell')} {getattr(value, 'value', value)}"


def csv_text(rows: Sequence[Mapping[str, object]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe. Lists and objects are JSON."""

    def cell(value: object) -> object:
        if isinstance(value, list | tuple | dict):
            value = json.dumps(value, ensure_ascii=False)
        if not isinstance(value, str):
            return value
        text = "".join(c if c.isprintable() or c == "\n" else " " for c in value)
        return f"'{text}" if re.match(r"\s*[=+\-@]", text) else text

    output = io.StringIO()
    headings = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(output, headings, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: cell(value) for key, value in row.items()} for row in rows)
    return output.getvalue()


def write_csv(path: Path, rows: Sequence[Mapping[str, object]], overwrite: bool) -> None:
    """Excel reads µ and ° right only after a byte-order mark."""
    text = csv_text(rows)
    write_text(path, text if text.isascii() else f"\ufeff{text}", overwrite)
