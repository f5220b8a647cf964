"""From an Excel or OpenDocument workbook to rows of cells."""

import io
import re
import warnings
from collections.abc import Callable, Collection
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from abm.basics.errors import InputError, InputWarning, suggestion
from abm.files.archive import ZIP, opened_archive
from abm.files.cell_text import stored_text
from abm.files.failed_cells import Place, SheetMarks, cell_name, marks_in_ods, marks_in_xls, marks_in_xlsx
from abm.files.table_layout import Rows, find_header, known_headers

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Merit = Callable[[list[str]], int]  # How well a sheet with this header suits the reader.


class Sheet(NamedTuple):
    rows: Rows
    groups: dict[str, str]  # By header: the merged cell above it.
    from_1904: bool = False


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _OLD_EXCEL))


def read_sheet(data: bytes, name: str, expected: Collection[str], title: str | None, merit: Merit | None) -> Sheet:
    """The sheet of that title, or else the visible one with the most merit and then the most expected headers."""
    try:
        sheets = _sheets(data, name, title)
    except (CalamineError, ParseError, KeyError):
        raise InputError(
            f"{name} is not a workbook that can be opened: it is damaged or locked by a password. Open it and save "
            "the table as .xlsx or CSV."
        ) from None
    if not sheets:
        return Sheet([], {})
    scores = {}
    for candidate, (rows, _) in sheets.items():
        header = rows[find_header(rows, expected)]
        scores[candidate] = (merit(header) if merit else 0, known_headers(header, expected))
    best, *tied = [candidate for candidate in sheets if scores[candidate] == max(scores.values())]
    if tied:
        raise InputError(
            f"{name} has several sheets that could be the table: {', '.join(map(repr, [best, *tied]))}. If each holds "
            f"a part of it, put their rows on one sheet. If one holds it all, name it, as in '{name}#{best}'."
        )
    if others := ", ".join(repr(candidate) for candidate in sheets if candidate != best):
        _warn(f"{name}: read the sheet {best!r}, and not {others}. To choose, write '{name}#SHEET'.")
    rows, marks = sheets[best]
    if marks.failed:
        place = min(marks.failed)
        _warn(
            f"{name}: {cell_name(place)} holds {marks.failed[place]}. Errors and formulas with no stored value are "
            f"not read as data ({len(marks.failed):,} in all)."
        )
    return Sheet(rows, _fill_merged(rows, marks.merged, name, expected), _counts_from_1904(data, name))


def _counts_from_1904(data: bytes, name: str) -> bool:
    """Workbooks from old Macs do."""
    if data.startswith(_OLD_EXCEL):
        import xlrd

        return bool(xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True).datemode)
    with opened_archive(data, name) as archive:
        settings = b"".join(map(archive.read, {"xl/workbook.xml", "content.xml"}.intersection(archive.namelist())))
    return bool(re.search(rb"""date1904=["'](1|true)|null-date[^>]*["']1904-""", settings))


def _sheets(data: bytes, name: str, title: str | None) -> dict[str, tuple[Rows, SheetMarks]]:
    """The sheet of that title, or else each visible one, unless it is empty."""
    marks = {}
    if data.startswith(ZIP):
        with opened_archive(data, name) as archive:
            marks = (marks_in_ods if "content.xml" in archive.namelist() else marks_in_xlsx)(archive, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if data.startswith(_OLD_EXCEL):
        marks = marks_in_xls(data, name)
    worksheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    if title is None:
        wanted = [about.name for about in worksheets if about.visible == SheetVisibleEnum.Visible]
    else:
        wanted = [about.name for about in worksheets if about.name.strip().casefold() == title.strip().casefold()]
        if not wanted:
            raise InputError(
                f"{name} has no sheet {title!r}. {suggestion(title, [about.name for about in worksheets])}"
            )
    sheets = {}
    for sheet in map(book.get_sheet_by_name, wanted):
        sheet_marks = marks.get(sheet.name, SheetMarks())
        rows = [list(map(stored_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        for (row, column), text in sheet_marks.failed.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        sheet_marks.merged += sheet.merged_cell_ranges or []
        if any(map(any, rows)):
            width = max(map(len, rows))
            sheets[sheet.name] = [row + [""] * (width - len(row)) for row in rows], sheet_marks
    return sheets


def _fill_merged(rows: Rows, merged: list[tuple[Place, Place]], name: str, expected: Collection[str]) -> dict[str, str]:
    """A merged cell's value holds for all that it covers, unless it is a title or a note with a row to itself.

    Gives the group of each header that stands under one and does not bear its name.
    """
    groups: dict[str, str] = {}
    inside = [
        (top, left, min(bottom, len(rows) - 1), min(right, len(rows[0]) - 1))
        for (top, left), (bottom, right) in sorted(merged)
        if top < len(rows) and left < len(rows[0]) and rows[top][left] and sum(map(bool, rows[top])) > 1
    ]
    if not inside:
        return groups
    header = find_header(rows, expected)
    tall = [(top, bottom) for top, _, bottom, _ in inside if top <= header <= bottom and top < bottom]
    for top, left, bottom, right in inside:
        if tall or top > header:
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [rows[top][left]] * (right + 1 - left)
    if tall:
        top, bottom = tall[0]
        groups = {label: group for group, label in zip(rows[top], rows[bottom], strict=True) if label != group}
        # A header of two rows: a group's name is kept only where the names under it repeat.
        rows[bottom] = [
            f"{group} {label}".strip() if label != group and (not label or rows[bottom].count(label) > 1) else label
            for group, label in zip(rows[top], rows[bottom], strict=True)
        ]
        rows[top:bottom] = [[] for _ in range(top, bottom)]
    if below := [(top, left) for top, left, _, _ in inside if top > header]:
        _warn(f"{name}: each merged cell, from {cell_name(below[0])} on, gives its value to all the cells it covers.")
    return groups


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
