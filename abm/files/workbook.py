"""From an Excel or OpenDocument workbook to rows of cells."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Collection

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from abm.basics.errors import InputError, InputWarning
from abm.files.cell_text import stored_text
from abm.files.table_layout import Rows, find_header, known_headers
from abm.files.table_limits import MAX_BYTES, MAX_CELLS, check_size

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*? r="([A-Z]{1,3})([0-9]{1,9})"[^>/]*>')
_FAILED_CELL = re.compile(rb' r="([A-Z]+[0-9]+)"[^>]* t="e"')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_rows(data: bytes, name: str, expected: Collection[str]) -> Rows:
    """The rows of the one visible sheet that has the most expected headers."""
    try:
        if data.startswith(_ZIP):
            _inspect_archive(data, name)
        sheets = _visible_sheets(data)
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise InputError(
            f"{name} is not a workbook that can be opened: it is damaged, locked by a password, or another kind of "
            "archive. Open it and save the table as .xlsx or CSV."
        ) from None
    if len(sheets) < 2:
        return next(iter(sheets.values()), [])
    known = {title: known_headers(rows[find_header(rows, expected)], expected) for title, rows in sheets.items()}
    best, *tied = [title for title in sheets if known[title] == max(known.values())]
    if tied:
        raise InputError(
            f"{name} has several sheets that could be the table: {', '.join(map(repr, [best, *tied]))}. "
            "Save the right one as a file of its own."
        )
    others = ", ".join(repr(title) for title in sheets if title != best)
    warnings.warn(f"{name}: read the sheet {best!r}, and not {others}.", InputWarning, stacklevel=2)
    return sheets[best]


def _inspect_archive(data: bytes, name: str) -> None:
    """A small file can unpack to gigabytes, and one far cell makes the library allocate the whole rectangle."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(name, sum(part.file_size for part in archive.infolist()), MAX_BYTES, "bytes once unpacked")
        cells = 0
        for part in archive.namelist():
            sheet = archive.read(part) if "worksheets/" in part else b""
            if places := _FILLED_CELL.findall(sheet):
                width = max(map(_column_number, {letters for letters, _ in places}))
                cells += width * max(int(row) for _, row in places)
            if b' t="e"' in sheet and (failed := _FAILED_CELL.findall(sheet)):
                message = f"{name}: cells with errors such as #DIV/0! are read as blank, from {failed[0].decode()} on."
                warnings.warn(message, InputWarning, stacklevel=2)
        check_size(name, cells, MAX_CELLS, "cells up to its last filled row and column")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _visible_sheets(data: bytes) -> dict[str, Rows]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {}
    for sheet in book.sheets_metadata:
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
            values = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            sheets[sheet.name] = [[stored_text(value) for value in row] for row in values]
    return {title: rows for title, rows in sheets.items() if any(map(any, rows))}
