"""Which column of a table is which. A column that could change the result is used or refused."""

import csv
import hashlib
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ...flowgraphs.errors import SettingError
from ...sdr.tables import Column, read_table
from ...sdr.text_files import MOST_TEXT_BYTES, decode_text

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
    "horizontal_distance": r"horizontal distance",
    "v": r"v",
    "h": r"h",
}
# One letter may as well be a supply voltage or a height, so a fuller heading goes before it.
_LETTERS = {"v": "vertical", "h": "horizontal"}
_CORRECTION = re.compile(
    r"loss|atten|ampl|preamp|\blna\b|\bpad\b|correct|offset|factor|\bdist|\belev|\btheta\b|\bdb\b",
    re.IGNORECASE,
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ";\t,|"
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Sheet:
    name: str
    sha256: str
    columns: dict[str, Column]
    headings: list[str]
    """Of all columns, known or not."""

    @property
    def row_count(self) -> int:
        return len(self.columns["azimuth"].values)


def read_sheet(path: Path) -> Sheet:
    with path.open("rb") as file:
        data = file.read(MOST_TEXT_BYTES + 1)
    if data.startswith(_WORKBOOK_MARKS):
        raise SettingError(f"{path.name} is a workbook: save its sheet as CSV")
    columns = _known_columns(path.name, data)
    separator, headings, rows = _cells(path.name, decode_text(data), columns)
    known = {column.heading for column in columns.values()}
    _check_other_headings(path.name, headings, known)
    rows = [row for row in rows if row and not row[0].startswith("#")]
    numbers = [cell for row in rows for heading, cell in zip(headings, row, strict=False) if heading in known]
    _check_decimal_marks(path.name, separator, numbers)
    for letter, key in _LETTERS.items():
        if letter in columns:
            columns.setdefault(key, columns.pop(letter))
    if "azimuth" not in columns:
        raise SettingError(f"{path.name} needs a column azimuth")
    return Sheet(path.name, hashlib.sha256(data).hexdigest(), columns, headings)


def _known_columns(name: str, data: bytes) -> dict[str, Column]:
    # From a copy, so that the digest is of the very bytes that were judged, even those of a pipe.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, name)
        copy.write_bytes(data)
        return read_table(copy, _COLUMNS)


def _cells(name: str, text: str, columns: dict[str, Column]) -> tuple[str, list[str], list[list[str]]]:
    """The separator, the whole row of headings, and the rows under it."""
    known = {column.heading for column in columns.values()}
    lines = text.replace("\0", "").splitlines()

    def split(part: list[str], separator: str) -> list[list[str]]:
        rows = csv.reader(part, delimiter=separator, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]

    try:
        for number, line in enumerate(lines):
            for separator in _SEPARATORS:
                headings = split([line], separator)[0]
                if known <= set(headings):
                    return separator, headings, split(lines[number + 1 :], separator)
    except csv.Error as error:
        raise SettingError(f"{name} is not a table: {error}") from None
    raise SettingError(f"{name} has no clear row of headings")


def _check_other_headings(name: str, headings: list[str], known: set[str]) -> None:
    others = list(headings)
    for heading in known:
        others.remove(heading)
    for heading in others:
        if heading.startswith("#"):
            continue
        words = re.split(r"[(\[/]", heading.lower())[0].replace("_", " ").replace(".", " ").strip()
        if any(re.fullmatch(pattern, words) for pattern in _COLUMNS.values()):
            raise SettingError(
                f"{name}: the column {heading!r} gives what another gives: start the heading of one with #"
            )
        if _CORRECTION.search(heading.replace("_", " ")):
            raise SettingError(
                f"{name}: the column {heading!r} is not known, and might change the result: head it "
                "elevation, AF, loss or distance, or start its heading with # to leave it out"
            )


def _check_decimal_marks(name: str, separator: str, numbers: list[str]) -> None:
    """104,112 is a thousand times more where the comma groups digits. Other cells may settle it."""
    marks = {mark for cell in numbers if not _GROUPED.fullmatch(cell) for mark in ".," if mark in cell}
    if not marks:
        # Spreadsheets separate with semicolons where the comma is their decimal mark.
        marks = {","} if separator == ";" else {"."}
    for cell in numbers:
        if _GROUPED.fullmatch(cell) and not any(mark in cell for mark in marks):
            raise SettingError(
                f"{name}: in {cell!r} the mark may group thousands or start decimals: save the table "
                "without grouping, and with two or four decimals"
            )
