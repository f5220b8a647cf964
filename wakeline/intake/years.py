"""The year of invasion, from cells that hold years, dates or remarks."""

import re
from datetime import date, timedelta

import numpy as np

from abm.basics.arrays import Floats
from abm.files.number_text import readings
from wakeline.intake.source import Source

_YEAR = re.compile(r"(?<!\d)(1[89]\d\d|20\d\d)(?:[01]\d[0-3]\d)?(?!\d)")
# A date that lost its format is a count of days. These run from 1927 to 2064.
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SPREADSHEET_DAYS = range(10_000, 60_000)


def read_years(source: Source) -> Floats:
    """Each row's year of confirmation, or else of listing, or else NaN."""
    years = np.full(len(source.table), np.nan)
    status = source.taken.get("invaded")
    for column in (source.find("year"), status, source.find("year_listed")):
        if column:
            found = years_in(source.table.text(column))
            if column != status:
                _note_unread(source, column, np.flatnonzero(np.isnan(found)).tolist())
            years = np.where(np.isnan(years), found, years)
    return years


def years_in(cells: list[str]) -> Floats:
    years = {cell: _earliest_year(_own_part(cell)) for cell in set(cells)}
    return np.array([years[cell] for cell in cells])


def _own_part(cell: str) -> str:
    """What follows 'connected' is about another lake."""
    return re.split("connected", cell, flags=re.IGNORECASE)[0]


def _earliest_year(cell: str) -> float:
    numbers = [int(value) for value in readings(cell).values()]
    if numbers and numbers[0] in _SPREADSHEET_DAYS:
        return (_SPREADSHEET_EPOCH + timedelta(days=numbers[0])).year
    return min(map(float, _YEAR.findall(" ".join(map(str, numbers)) or cell)), default=np.nan)


def _note_unread(source: Source, column: str, rows: list[int]) -> None:
    cells = source.table.text(column)
    if unread := [row for row in rows if re.search("[1-9]", _own_part(cells[row]))]:
        source.notes.append(
            f"{source.table.where(unread[0])}: {source.listed([column])} is {cells[unread[0]]!r}, which has no "
            f"four-digit year. Such cells count as blank ({len(unread):,} in all)."
        )
