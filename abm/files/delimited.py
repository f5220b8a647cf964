"""From the text of a CSV or TSV file to rows of cells."""

import csv
import io
import operator
import re
import sys
import warnings
from collections.abc import Collection, Iterator
from itertools import islice

from abm.basics.errors import InputError, InputWarning
from abm.files.cell_text import tidy, unguard
from abm.files.table_layout import SEARCHED_ROWS, Rows, find_header, known_headers
from abm.files.table_limits import MAX_CELL_LENGTH, MAX_CELLS, MAX_ROWS, check_size

# A tie goes to the earliest: commas turn up inside cells far more often than the others do.
_SEPARATORS = "\t;|,"
_QUOTED = re.compile('"[^"]*"')
_SAMPLE_LENGTH = 1_000_000


def split_rows(text: str, name: str, expected: Collection[str]) -> tuple[Rows, str]:
    """Every row's trimmed cells, blank rows included, and the separator."""
    check_size(name, max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    check_size(name, max(map(text.count, _SEPARATORS)), MAX_CELLS, "cells")
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_LENGTH))
    text = tidy(text)
    if text.lstrip()[:14].lower().startswith(("<!doctype", "<html", "<?xml", "<table", '{"', "{\n", "[{", "[\n")):
        raise InputError(f"{name} is a web page, XML or JSON, not a table. Give a CSV, TSV or Excel file.")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, flags=re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _likeliest_separator(text[:_SAMPLE_LENGTH], expected)
    rows = _parse_despite_quotes(text, separator, name)
    if "'" in text or "=" in text:
        rows = [[unguard(cell) if cell.startswith(("'", "=")) else cell for cell in row] for row in rows]
    return rows, separator


def _likeliest_separator(sample: str, expected: Collection[str]) -> str:
    def evidence(separator: str) -> tuple[bool, int, int, bool]:
        reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
        rows = [[cell.strip() for cell in row] for row in islice(filter(any, reader), SEARCHED_ROWS)]
        header = rows[find_header(rows, expected)] if rows else []
        if len(header) < 2:
            return False, 0, 0, separator == ","
        return True, known_headers(header, expected), sum(len(row) == len(header) for row in rows), False

    return max(_SEPARATORS, key=evidence)


def _parse_despite_quotes(text: str, separator: str, name: str) -> Rows:
    try:
        rows = _parse(text, separator, name)
    except InputError:
        if separator == "\t" and (unquoted := _unquoted_rows(text, name)):
            return unquoted
        # Padding after a closing quote is harmless, but the strict parser stops at it.
        rows = _parse(re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text), separator, name)
    if '"' not in text:
        return rows
    if separator == "\t" and any("\t" in "".join(row) for row in rows) and (unquoted := _unquoted_rows(text, name)):
        return unquoted
    for number, record in enumerate(map(separator.join, rows), 1):
        if "\n" in record and _holds_rows(record, separator, len(rows[number - 1])):
            raise InputError(
                f"{name}, row {number}: a quotation mark is not closed in this row, and swallows the rows below it. "
                "Remove the mark."
            )
    return rows


def _unquoted_rows(text: str, name: str) -> Rows | None:
    """Databases write tabs with no quoting, so if every line is a whole row, a quotation mark is only a letter."""
    if len({line.count("\t") for line in _lines(text)} - {0}) != 1:
        return None
    message = f"{name} has stray quotation marks. Each line was read as one row, with the marks as part of its text."
    warnings.warn(message, InputWarning, stacklevel=2)
    rows = [_trimmed(line.split("\t")) for line in _lines(text)]
    return [[cell[1:-1] if cell[:1] == '"' and _QUOTED.fullmatch(cell) else cell for cell in row] for row in rows]


def _holds_rows(record: str, separator: str, width: int) -> bool:
    """Whether the lines of one record are rows alike: of one width, and with figures in the same cells."""
    lines = [line.split(separator) for line in record.split("\n", 3)[:3]]
    first, second = ([cell.strip()[:1].isdigit() for cell in line] for line in lines[:2])
    if len(first) != len(second) or len(first) < 2:
        return False
    if len(first) != width:
        return first == second and len(first) > 2 and any(first)
    return any(map(operator.and_, first, second)) or (len(lines) == 3 and len(lines[2]) == width)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _trimmed(cells: list[str]) -> list[str]:
    # Most cells of a large export repeat, and interning keeps one copy of each.
    return list(map(sys.intern, map(str.strip, cells)))


def _parse(text: str, separator: str, name: str) -> Rows:
    rows: Rows = []
    try:
        for row in csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(_trimmed(row))
    except csv.Error as error:
        where = f"{name}, row {len(rows) + 1}"
        if "field limit" in str(error):
            raise InputError(f"{where}: a cell is over {MAX_CELL_LENGTH:,} characters long. Shorten it.") from None
        raise InputError(
            f'{where}: a quotation mark is not closed where its cell ends. Close it, and write one inside a cell as "".'
        ) from None
    return rows
