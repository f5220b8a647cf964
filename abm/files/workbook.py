"""From an Excel or OpenDocument workbook to rows of cells."""

import io
import warnings
from collections.abc import Collection
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from abm.basics.errors import InputError, InputWarning
from abm.files.archive import ZIP, opened_archive
from abm.files.cell_text import stored_text
from abm.files.failed_cells import Place, SheetMarks, cell_name, marks_in_ods, marks_in_xls, marks_in_xlsx
from abm.files.table_layout import Rows, find_header, known_headers

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _OLD_EXCEL))


def workbook_rows(data: bytes, name: str, expected: Collection[str]) -> tuple[Rows, dict[str, str]]:
    """The rows of the one visible sheet that has the most expected headers, and the group above each header."""
    try:
        sheets = _visible_sheets(data, name)
    except (CalamineError, ParseError, KeyError):
        raise InputError(
            f"{name} is not a workbook that can be opened: it is damaged or locked by a password. Open it and save "
            "the table as .xlsx or CSV."
        ) from None
    if not sheets:
        return [], {}
    known = {title: known_headers(rows[find_header(rows, expected)], expected) for title, (rows, _) in sheets.items()}
    best, *tied = [title for title in sheets if known[title] == max(known.values())]
    if tied:
        raise InputError(
            f"{name} has several sheets that could be the table: {', '.join(map(repr, [best, *tied]))}. "
            "Save the right one as a file of its own."
        )
    if others := ", ".join(repr(title) for title in sheets if title != best):
        _warn(f"{name}: read the sheet {best!r}, and not {others}.")
    rows, marks = sheets[best]
    if marks.failed:
        place = min(marks.failed)
        _warn(
            f"{name}: {cell_name(place)} holds {marks.failed[place]}. Errors and formulas with no stored value are "
            f"not read as data ({len(marks.failed):,} in all)."
        )
    return rows, _fill_merged(rows, marks.merged, name, expected)


def _visible_sheets(data: bytes, name: str) -> dict[str, tuple[Rows, SheetMarks]]:
    marks = {}
    if data.startswith(ZIP):
        with opened_archive(data, name) as archive:
            marks = (marks_in_ods if "content.xml" in archive.namelist() else marks_in_xlsx)(archive, name)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if data.startswith(_OLD_EXCEL):
        marks = marks_in_xls(data, name)
    sheets = {}
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
            sheet, own = book.get_sheet_by_name(about.name), marks.get(about.name, SheetMarks())
            rows = [list(map(stored_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            for (row, column), text in own.failed.items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
            own.merged += sheet.merged_cell_ranges or []
            if any(map(any, rows)):
                width = max(map(len, rows))
                sheets[about.name] = [row + [""] * (width - len(row)) for row in rows], own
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
        for row in rows[top : bottom + 1] if tall or top > header else []:
            row[left : right + 1] = [rows[top][left]] * (right + 1 - left)
    if tall:
        top, bottom = tall[0]
        groups = {own: group for group, own in zip(rows[top], rows[bottom], strict=True) if own != group}
        # A header of two rows: a group's name is kept only where the names under it repeat.
        rows[bottom] = [
            f"{group} {own}".strip() if own != group and (not own or rows[bottom].count(own) > 1) else own
            for group, own in zip(rows[top], rows[bottom], strict=True)
        ]
        rows[top:bottom] = [[] for _ in range(top, bottom)]
    if below := [(top, left) for top, left, _, _ in inside if top > header]:
        _warn(f"{name}: each merged cell, from {cell_name(below[0])} on, gives its value to all the cells it covers.")
    return groups


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
