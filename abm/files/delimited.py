"""From the text of a CSV or TSV file to rows of cells."""

import csv
import io
import re
from collections.abc import Collection
from itertools import islice

from abm.basics.errors import InputError
from abm.files.cell_text import tidy, unguard
from abm.files.table_layout import SEARCHED_ROWS, Rows, find_header, known_headers
from abm.files.table_limits import MAX_CELL_LENGTH, MAX_CELLS, MAX_ROWS, check_size

# A tie goes to the earliest: commas turn up inside cells far more often than the others do.
_SEPARATORS = "\t;|,"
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
    try:
        rows = _parse(text, separator, name)
    except InputError:
        # Padding after a closing quote is harmless, but the strict parser stops at it.
        rows = _parse(re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text), separator, name)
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


def _parse(text: str, separator: str, name: str) -> Rows:
    rows: Rows = []
    try:
        for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(list(map(str.strip, row)))
    except csv.Error as error:
        where = f"{name}, row {len(rows) + 1}"
        if "field limit" in str(error):
            raise InputError(f"{where}: a cell is over {MAX_CELL_LENGTH:,} characters long. Remove it.") from None
        raise InputError(
            f'{where}: a quotation mark is not closed where its cell ends. Close it, and write one inside a cell as "".'
        ) from None
    return rows
