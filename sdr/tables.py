"""Tables of numbers as spreadsheets export them, and tables that are safe to open in one."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .errors import CaptureError
from .text_files import read_text

_UNIT = r"db ?[mµμu]?[vw]?(?:/m)?|[mµμu]?[vw]|m|deg\w*|°"
_MOST_HEADER_LINES = 50


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str
    values: list[float]


def _name_and_unit(heading: str) -> tuple[str, str]:
    text = " ".join(heading.lower().replace("_", " ").replace(".", " ").split())
    match = re.fullmatch(rf"(.+?) ?(?:[(\[] ?(.*?) ?[)\]]|(?: in |[ /])({_UNIT})|°)", text)
    return (match[1].strip(" /"), match[2] or match[3] or "") if match else (text, "")


def read_table(path: Path, patterns: Mapping[str, str]) -> dict[str, Column]:
    """The columns whose headings match. Titles above the headings and empty rows are passed over."""
    lines = read_text(path).rstrip("\x1a").replace("\0", "").splitlines()
    best: tuple[dict[str, int], int, str, list[str]] = ({}, 0, ",", [])
    try:
        for number, line in enumerate(lines[:_MOST_HEADER_LINES]):
            for separator in ";\t,|":
                cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
                names = [_name_and_unit(cell[:100])[0] for cell in cells]
                found = {
                    key: n
                    for n, name in reversed(list(enumerate(names)))
                    for key, pattern in patterns.items()
                    if re.fullmatch(pattern, name)
                }
                best = (found, number, separator, cells) if len(found) > len(best[0]) else best
        places, header, separator, headings = best
        if len(places) < 2:
            raise CaptureError(f"{path.name} has no row of headings such as {', '.join(list(patterns)[:4])}")
        rows = list(
            enumerate(csv.reader(lines[header + 1 :], delimiter=separator, skipinitialspace=True), header + 2)
        )
    except csv.Error as error:
        raise CaptureError(f"{path.name} is not a table: {error}") from None
    columns = {
        key: Column(headings[n].strip(), _name_and_unit(headings[n][:100])[1], [])
        for key, n in places.items()
    }
    for number, cells in rows:
        if not "".join(cells).strip() or cells[0].lstrip().startswith("#"):
            continue
        if "".join(cells[len(headings) :]).strip():
            raise CaptureError(
                f"{path.name}, line {number}: more cells than headings; is a comma both separator and "
                f"decimal mark?"
            )
        for key, place in places.items():
            cell = cells[place] if place < len(cells) else ""
            text = re.sub(r"[\s°']", "", cell).replace("\u2212", "-").replace(",", ".")
            if not re.fullmatch(r"[+-]?(\d{1,20}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?", text, re.ASCII):
                raise CaptureError(
                    f"{path.name}, line {number}: {columns[key].heading} is {cell!r:.30}, not a number"
                )
            columns[key].values.append(float(text))
    if not next(iter(columns.values())).values:
        raise CaptureError(f"{path.name} has headings but no rows")
    return columns


def csv_text(rows: Sequence[Mapping[str, object]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, list | dict):
            value = str(value)
        if not isinstance(value, str):
            return value
        text = "".join(c if c.isprintable() or c == "\n" else " " for c in value)
        return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") else text

    output = io.StringIO()
    writer = csv.DictWriter(
        output, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: cell(value) for key, value in row.items()} for row in rows)
    return output.getvalue()
