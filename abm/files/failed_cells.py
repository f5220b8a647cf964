"""What the workbook library passes off as blank or 0: errors such as #N/A, and formulas with no stored value."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, fromstring, iterparse

from abm.basics.errors import InputError, InputWarning
from abm.files.cell_text import UNCALCULATED
from abm.files.table_limits import MAX_CELLS, check_size

Place = tuple[int, int]  # Row and column, from 0.

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*? r="([A-Z]{1,3})([0-9]{1,9})"[^>/]*>')
_EXTENT = "cells up to its last filled row and column"


@dataclass
class SheetMarks:
    failed: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # Only where the library does not give them.


def marks_in_xlsx(archive: zipfile.ZipFile, name: str) -> dict[str, SheetMarks]:
    """By sheet. Cells are counted here too, as one far cell makes the library allocate the whole rectangle."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    book, links = (fromstring(archive.read(part)) for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    # Programs that cannot calculate store 0 for each formula, and ask Excel to calculate on opening.
    stale = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
    marks, cells = {}, 0
    for sheet in map(_attributes, book.iterfind(".//{*}sheet")):
        xml = archive.read(parts[sheet["id"]])
        if places := _FILLED_CELL.findall(xml):
            width = max(_column_number(letters.decode()) for letters in {letters for letters, _ in places})
            cells += width * max(int(row) for _, row in places)
            check_size(name, cells, MAX_CELLS, _EXTENT)
        if re.search(rb'<(\w+:)?f[ >/]| t="e"', xml):
            marks[sheet["name"]] = SheetMarks(dict(_failed_in_xlsx(xml, stale)))
    return marks


def _failed_in_xlsx(xml: bytes, stale: bool) -> Iterator[tuple[Place, str]]:
    number = 0
    for _, row in iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        number, column = int(row.get("r", number + 1)), 0
        for cell in row:
            column = _column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            value = cell.findtext("{*}v")
            unset = value is None or (value == "" and cell.get("t") != "str") or (stale and value == "0")
            if cell.get("t") == "e":
                yield (number - 1, column - 1), value or "#N/A"
            elif unset and cell.find("{*}f") is not None and cell.find("{*}is") is None:
                yield (number - 1, column - 1), UNCALCULATED
        row.clear()


def marks_in_ods(archive: zipfile.ZipFile, name: str) -> dict[str, SheetMarks]:
    marks, sheet, top, width = {}, SheetMarks(), 0, 0
    for _, node in iterparse(archive.open("content.xml")):
        if node.tag.endswith("}table"):
            marks[_attributes(node).get("name", "")], sheet, top, width = sheet, SheetMarks(), 0, 0
        elif node.tag.endswith("}table-row"):
            rows, left = range(top, top + int(_attributes(node).get("number-rows-repeated", 1))), 0
            for cell in node:
                attributes = _attributes(cell)
                columns = range(left, left + int(attributes.get("number-columns-repeated", 1)))
                if "value-type" in attributes or "formula" in attributes:
                    width = max(width, columns.stop)
                    check_size(name, rows.stop * width, MAX_CELLS, _EXTENT)
                if failure := _failure_in_ods(cell, attributes):
                    sheet.failed |= {(row, column): failure for row in rows for column in columns}
                down, across = (int(attributes.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
                if down or across:
                    sheet.merged.append(((top, left), (top + down, left + across)))
                left = columns.stop
            top = rows.stop
            node.clear()
    return marks


def _failure_in_ods(cell: Element, attributes: dict[str, str]) -> str | None:
    if "formula" not in attributes and attributes.get("value-type") != "error":
        return None
    shown = [text for line in cell.iterfind("{*}p") for text in line.itertext()]
    if attributes.get("value-type") == "error" or re.match("#[A-Z]|Err:", "".join(shown)):
        return "".join(shown) or "#N/A"
    stored = cell.find("{*}p") is not None or any(key.endswith("value") for key in attributes)
    return None if stored else UNCALCULATED


def marks_in_xls(data: bytes, name: str) -> dict[str, SheetMarks]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    except Exception:  # A damaged file makes the library raise errors of many kinds.
        raise InputError(f"{name} is damaged. Open it and save the table as .xlsx or CSV.") from None
    marks = {}
    for sheet in book.sheets():
        failed, empty = {}, []
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
                if kind == xlrd.XL_CELL_ERROR:
                    failed[row, column] = xlrd.error_text_from_code.get(value, "#N/A")
                elif kind == xlrd.XL_CELL_TEXT and not value:
                    empty.append((row, column))
        # This format stores "not calculated" as it stores empty text. Excel names the user who saved a file.
        if empty and book.user_name in ("", "None"):
            failed |= dict.fromkeys(empty, UNCALCULATED)
        elif empty:
            message = f"{name}: {cell_name(empty[0])} of {sheet.name!r} is read as blank, but may hold a formula."
            warnings.warn(message, InputWarning, stacklevel=2)
        marks[sheet.name] = SheetMarks(failed)
    return marks


def cell_name(place: Place) -> str:
    """As a spreadsheet shows it, such as AB12."""
    letters, column = "", place[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _attributes(node: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in node.attrib.items()}
