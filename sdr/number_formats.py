"""What a workbook's number formats show beside its numbers, such as the dBm of `0.0" dBm"`.

The library that reads the cells gives their values alone.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from string import ascii_uppercase
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

# The .xlsx format: a sheet has no more.
_MOST_COLUMNS = 16_384
_CODE_PART = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]'
    # These show no text: colours and conditions, padding, the digits' places, and the later parts.
    r"|\[[^\]]*\]|[_*].|General|[#?0., ]|;.*"
)


class Shown(NamedTuple):
    column: int
    """From 0."""
    text: str


LastRows = dict[Shown, int]
"""The last row, from 1, in which a column's number has this text beside it."""


def shown_texts(workbook: bytes) -> dict[str, LastRows]:
    """By the sheet's name, for .xlsx and .ods. A damaged file raises what zipfile and ElementTree do."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as zipped:
        if "xl/styles.xml" in zipped.namelist():
            return _xlsx_texts(zipped)
        if "content.xml" in zipped.namelist():
            return _ods_texts(zipped)
    return {}


def _attribute(element: Element, name: str, default: str = "") -> str:
    """In any namespace."""
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), default)


def _xlsx_texts(zipped: zipfile.ZipFile) -> dict[str, LastRows]:
    texts = _xlsx_style_texts(fromstring(zipped.read("xl/styles.xml")))
    if not texts:
        return {}
    relations = fromstring(zipped.read("xl/_rels/workbook.xml.rels"))
    parts = {each.get("Id"): posixpath.join("/xl", each.get("Target", "")) for each in relations}
    found = {}
    for sheet in fromstring(zipped.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        part = posixpath.normpath(parts[_attribute(sheet, "id")]).lstrip("/")
        found[sheet.get("name", "")] = {
            Shown(column, texts[style]): row
            for row, column, style in _xlsx_numbers(fromstring(zipped.read(part)))
            if style in texts
        }
    return found


def _xlsx_style_texts(styles: Element) -> dict[str, str]:
    """By the style's number, for those that show any text. Only a code's part for positive numbers counts."""
    by_format = {
        each.get("numFmtId"): _CODE_PART.sub(
            r"\g<quoted>\g<escaped>\g<currency>", each.get("formatCode", "")
        ).strip()
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    texts = (by_format.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number): text for number, text in enumerate(texts) if text}


def _xlsx_numbers(sheet: Element) -> Iterator[tuple[int, int, str]]:
    """Row, column and style. A row or cell that names no place follows the one before."""
    row = 0
    for line in sheet.iterfind("{*}sheetData/{*}row"):
        row = int(line.get("r", row + 1))
        column = -1
        for cell in line.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters) if letters else column + 1
            if cell.get("t", "n") == "n" and cell.findtext("{*}v"):
                yield row, column, cell.get("s", "0")


def _column_number(letters: str) -> int:
    """A is 0, and AA is 26."""
    number = 0
    for letter in letters.upper():
        number = len(ascii_uppercase) * number + ord(letter) - ord("A") + 1
    return number - 1


def _ods_texts(zipped: zipfile.ZipFile) -> dict[str, LastRows]:
    parts = [
        fromstring(zipped.read(name)) for name in ("styles.xml", "content.xml") if name in zipped.namelist()
    ]
    texts = _ods_style_texts(parts)
    return {
        _attribute(sheet, "name"): {
            Shown(column, texts[style]): row for row, column, style in _ods_numbers(sheet) if texts.get(style)
        }
        for sheet in parts[-1].iterfind("{*}body/{*}spreadsheet/{*}table")
    }


def _ods_style_texts(parts: list[Element]) -> dict[str, str]:
    """By the cell style's name. One without a format of its own has its parent's."""
    by_format, texts = {}, {}
    for part in parts:
        for each in (*part.iterfind(".//{*}number-style"), *part.iterfind(".//{*}currency-style")):
            words = "".join(piece.text or "" for piece in each)
            # The format that a cell names is that of its negative numbers, where they have their own.
            by_format[_attribute(each, "name")] = "".join(words.split()).lstrip("-")
        for style in part.iterfind(".//{*}style"):
            inherited = texts.get(_attribute(style, "parent-style-name"), "")
            texts[_attribute(style, "name")] = by_format.get(_attribute(style, "data-style-name"), inherited)
    return texts


def _ods_numbers(sheet: Element) -> Iterator[tuple[int, int, str]]:
    """Row, column and style. Rows that are alike stand once, and the last of them is given."""
    column_styles = [
        _attribute(each, "default-cell-style-name")
        for _, each in _ods_columns(sheet.findall(".//{*}table-column"))
    ]
    row = 0
    for line in sheet.iterfind(".//{*}table-row"):
        row += int(_attribute(line, "number-rows-repeated", "1"))
        for column, cell in _ods_columns(_up_to_last_number(list(line))):
            if _is_ods_number(cell):
                style = _attribute(cell, "style-name") or _attribute(line, "default-cell-style-name")
                if not style and column < len(column_styles):
                    style = column_styles[column]
                yield row, column, style


def _is_ods_number(cell: Element) -> bool:
    return _attribute(cell, "value-type") in ("float", "currency")


def _up_to_last_number(cells: list[Element]) -> list[Element]:
    """A row ends in one empty cell that stands for thousands."""
    while cells and not _is_ods_number(cells[-1]):
        cells.pop()
    return cells


def _ods_columns(elements: list[Element]) -> Iterator[tuple[int, Element]]:
    """Each column with the element that stands for it."""
    start = 0
    for element in elements:
        stop = min(start + max(int(_attribute(element, "number-columns-repeated", "1")), 1), _MOST_COLUMNS)
        for column in range(start, stop):
            yield column, element
        start = stop
