"""Finding the table among a file's rows: its header, its body, and the titles and notes around them."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from abm.basics.errors import InputError, InputWarning
from abm.files.cell_text import column_key
from abm.files.number_text import is_number, readings
from abm.files.table_limits import MAX_COLUMNS, check_size

Rows = list[list[str]]

SEARCHED_ROWS = 100

TOTAL = re.compile(r"((grand|state|statewide|sub)[ -]?)?(totals?|sum):?( \(.*\))?", re.IGNORECASE)
_NOTE = re.compile(
    r"[#*©†]\s*[^\W\d]|```|\(?\d[\d,]* (rows?|records?)\b|(sources?|notes?|total \w+):|"
    r"(end of|page \d|copyright|(last )?(updated|generated|exported|printed|downloaded))\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    headers: list[str]
    columns: list[list[str]]
    row_numbers: list[int]


def known_headers(row: Sequence[str], expected: Collection[str]) -> int:
    return len({column_key(cell) for cell in row if cell}.intersection(expected))


def find_header(rows: Rows, expected: Collection[str]) -> int:
    """The position of the row with the most expected names, or else of the first that is wider than a title."""
    top = list(islice((index for index, row in enumerate(rows) if any(row)), SEARCHED_ROWS))
    if not top:
        return 0
    widest = max(_filled(rows[index]) for index in top)
    first_wide = next(index for index in top if 2 * _filled(rows[index]) > widest)
    known = {index: known_headers(rows[index], expected) for index in top}
    # One familiar word is weak evidence: it may be a title or a cell of data.
    best = max(top, key=lambda index: (known[index], index == first_wide))
    return best if known[best] > 1 else first_wide


def lay_out(rows: Rows, name: str, expected: Collection[str]) -> Layout:
    """Cut the table out of the rows, and warn of each filled row that is left behind."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    if not filled:
        raise InputError(f"{name} is empty. It needs a row of column names, then a row for each entry.")
    at = find_header(rows, expected)
    header = rows[at]
    check_size(name, len(header), MAX_COLUMNS, "columns")
    titles, body = filled[: filled.index(at)], filled[filled.index(at) + 1 :]
    _check_header(rows, at, titles, name, expected)
    footers: list[int] = []
    while body and _is_footer(rows, body, header, name):
        footers.append(body.pop())
    _check_widths(rows, body, header, name)
    _warn_skipped(rows, titles, name, "above the header")
    _warn_skipped(rows, footers[::-1], name, "below the table")
    return _named_columns(rows, body, header)


def _filled(row: Sequence[str]) -> int:
    return len(row) - row.count("")


def _shown(row: Sequence[str]) -> str:
    text = ", ".join(filter(None, row))
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def _check_header(rows: Rows, at: int, titles: list[int], name: str, expected: Collection[str]) -> None:
    header = rows[at]
    if expected and not known_headers(header, expected) and 2 * sum(map(is_number, header)) >= _filled(header):
        raise InputError(f"{name}, row {at + 1}: {_shown(header)} looks like data. Put a row of column names above it.")
    for index in titles:
        if _filled(rows[index]) >= _filled(header) and any(map(is_number, rows[index])):
            raise InputError(
                f"{name}, row {index + 1}: {_shown(rows[index])} looks like data, but the column names are in row "
                f"{at + 1}. Move it below them."
            )


def _is_footer(rows: Rows, body: list[int], header: list[str], name: str) -> bool:
    """Whether the body's last row is a note or a total. In doubt it stays, to be read or refused as data."""
    last = rows[body[-1]]
    label = next(filter(None, last))
    if _filled(header) == 1:
        return False
    if TOTAL.fullmatch(label):
        if _filled(last) < _filled(header) or _adds_up(last, [rows[index] for index in body[:-1]]):
            return True
        warnings.warn(
            f"{name}, row {body[-1] + 1}: {_shown(last)} was read as data, as it is not the sum of the rows above. "
            "If it is a total, delete it.",
            InputWarning,
            stacklevel=2,
        )
        return False
    if _NOTE.match(label):
        return _filled(last) == 1 or _filled(last) <= min(2, _filled(header) - 1)
    after_gap = not any(rows[body[-1] - 1])
    return _filled(last) == 1 and not is_number(label) and len(label.split()) >= (3 if after_gap else 5)


def _adds_up(total: list[str], above: Rows) -> bool:
    for column, cell in enumerate(total):
        for mark, value in readings(cell).items():
            parts = (readings(row[column]).get(mark, 0.0) for row in above if column < len(row))
            if value and math.isclose(sum(parts), value, rel_tol=0.005):
                return True
    return False


def _check_widths(rows: Rows, body: list[int], header: list[str], name: str) -> None:
    """Refuse ragged rows: a separator too many or too few puts every later cell under the wrong name."""
    widths = Counter(len(rows[index]) for index in body)
    if set(widths) <= {len(header)}:
        return
    named = max(column for column, cell in enumerate(header) if cell) + 1
    for index in body:
        row = rows[index]
        # Spare separators at the end are harmless if the header or every row has them.
        padded = len(row) >= named and not any(row[named:]) and (len(row) <= len(header) or len(widths) == 1)
        if len(row) != len(header) and not padded:
            remedy = (
                'Put quotation marks around a cell that holds the separator, such as "1,200".'
                if len(row) > named
                else "Add the missing cells, even if they are blank."
            )
            raise InputError(
                f"{name}, row {index + 1}: {_shown(row)} has {len(row)} cell{'s' * (len(row) > 1)}, "
                f"but the header has {named}. {remedy}"
            )


def _warn_skipped(rows: Rows, skipped: list[int], name: str, place: str) -> None:
    if skipped:
        listed = "; ".join(f"row {index + 1}, {_shown(rows[index])}" for index in skipped[:5])
        more = f"; and {len(skipped) - 5} more" if len(skipped) > 5 else ""
        warnings.warn(f"{name}: skipped {place}: {listed}{more}.", InputWarning, stacklevel=2)


def _named_columns(rows: Rows, body: list[int], header: list[str]) -> Layout:
    """Turn rows into columns. One with no header is named by its position, unless it is empty too."""
    full = [
        row if len(row) >= len(header) else row + [""] * (len(header) - len(row)) for row in map(rows.__getitem__, body)
    ]
    headers, columns = [], []
    for position, title in enumerate(header):
        cells = [row[position] for row in full]
        if title or any(cells):
            headers.append(title or f"column_{position + 1}")
            columns.append(cells)
    return Layout(headers, columns, [index + 1 for index in body])
