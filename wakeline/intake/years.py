"""The year of invasion, from cells that hold years, dates or remarks."""

import re
from datetime import date, timedelta
from functools import lru_cache
from itertools import compress

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.files.number_text import readings
from wakeline.intake.headers import REPORTED
from wakeline.intake.source import Source

_YEAR = re.compile(r"(?<!\d)(1[89]\d\d|2[01]\d\d)(?:[01]\d[0-3]\d)?(?!\d)")
_PLAIN_DATE = re.compile(r"(19[89]\d|20\d\d)(-\d\d-\d\d([T ][\d:.+Z-]+)?)?")
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_SHORT_YEAR = re.compile(
    rf"(?i)(?<![\d/.-])(?:\d\d?/\d\d?/|\d\d?\.\d\d?\.|\d\d?[- ]?{_MONTH}[- ]?"
    rf"|{_MONTH}[- ]\d\d?(?:, ?|[- ]))(\d\d)(?![\d/.:-])"
)
# What programs write for "no date": the first day of one calendar or another.
_PLACEHOLDER = re.compile(r"\b(1800|1899|1900|19(01|04|70)-01-01|0?1/0?1/(1901|1904|1970|00)|1969-12-31|1/0/00)(?!\d)")
# A date that lost its format is a count of days. These run from 1927 to 2064.
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SPREADSHEET_DAYS = range(10_000, 60_000)


def read_years(source: Source, rows: Flags, in_status: Floats) -> Floats:
    """Each row's year of confirmation, or else the one in its status, or else its year of listing, or else NaN."""
    confirmed, listed = (_column_years(source, key, rows) for key in ("year", "year_listed"))
    if "year" not in source.named and source.find("year") in source.matching(REPORTED):
        confirmed = np.fmin(confirmed, listed)  # A report may come long after the find.
    years = np.where(np.isnan(confirmed), in_status, confirmed)
    years = np.where(np.isnan(years), listed, years)
    if rows.any() and np.isnan(years[rows]).all() and not source.taken.keys() & {"year", "year_listed"}:
        source.notes.append(f"No column gave the years of invasion. If one does, use {source.flag('year')}.")
    return years


@lru_cache(maxsize=2**16)
def year_in(cell: str) -> float:
    """The earliest real year in a cell, or NaN. A placeholder or a year still to come is none."""
    now = date.today().year
    if (plain := _PLAIN_DATE.fullmatch(cell)) and int(plain[1]) <= now:
        return int(plain[1])
    cell = _own_part(cell)
    if numbers := [int(value) for value in readings(cell).values()]:
        cell = _as_date(numbers[0]) or " ".join(map(str, numbers))
    elif shown := re.match(r"1905-0[1-9]-[0-3]\d", cell):
        # A year in a cell that is formatted as a date shows as that many days after 1900.
        cell = str(
            (np.datetime64(shown[0][:7]) - np.datetime64(_SPREADSHEET_EPOCH)).astype(int) + int(shown[0][8:]) - 1
        )
    cell = _PLACEHOLDER.sub("", cell)
    years = list(map(int, _YEAR.findall(cell))) or [now - (now - int(end)) % 100 for end in _SHORT_YEAR.findall(cell)]
    return min((year for year in years if year <= now), default=np.nan)


def _as_date(number: int) -> str | None:
    """Spreadsheets count days, and map servers count milliseconds or seconds from 1970."""
    if number in _SPREADSHEET_DAYS:
        return str(_SPREADSHEET_EPOCH + timedelta(days=number))
    if 1e10 < abs(number) < 1e13 or 1e8 < number < 1.9e9:
        return str(date(1970, 1, 1) + timedelta(seconds=number / 1000 if abs(number) > 1e10 else number))
    return None


def _own_part(cell: str) -> str:
    """What follows 'connected' is about another lake."""
    return re.split("connected", cell, flags=re.IGNORECASE)[0]


def _column_years(source: Source, key: str, rows: Flags) -> Floats:
    cells = source.dates(key)
    years = np.array([year_in(cell) if wanted else np.nan for cell, wanted in zip(cells, rows, strict=True)])
    if unread := [
        row for row in np.flatnonzero(rows & np.isnan(years)).tolist() if re.search(r"\d", _own_part(cells[row]))
    ]:
        source.notes.append(
            f"{source.table.where(unread[0])}: {source.listed([source.taken[key]])} is {cells[unread[0]]!r}, which is "
            f"a placeholder or no clear date. Such cells give no year ({len(unread):,} in all)."
        )
    if short := next((cell for cell in compress(cells, np.isfinite(years)) if _SHORT_YEAR.fullmatch(cell)), None):
        source.notes.append(f"In dates such as {short!r} the last two digits were read as the year, {year_in(short)}.")
    return years
