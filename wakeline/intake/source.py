"""One of the user's files, with a record of which column was taken for what and which rows were set aside."""

import html
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import compress, count
from pathlib import Path

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, InputWarning, suggestion
from abm.files.cell_text import MISSING, tidy
from abm.files.id_matching import plain_id
from abm.files.shapes import Shapes, holds_shapes, read_shapes
from abm.files.table import Table, column_key, read_table
from abm.files.workbook import Merit
from wakeline.arguments import argument
from wakeline.intake.headers import PATTERNS, SYNONYMS, USUAL, best_fits, needs_met

NamedColumns = Mapping[str, str | Sequence[str]]

_DAYS_FROM_1900_TO_1904 = 1462
_HTML_ENTITY = re.compile(r"&(amp;)*#?\w+;")


@dataclass
class Source:
    role: str  # lakes, origins, infested or attributes
    label: str  # The role, with a number after it if several files share it.
    table: Table
    shapes: Shapes | None = None  # By row, if it is a GIS file.
    meanings: Mapping[str, bool] = field(default_factory=dict)  # The user's yes or no for words, by their letters.
    named: dict[str, str | None] = field(default_factory=dict)  # By the user; None leaves the key out.
    taken: dict[str, str] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # Why each row was set aside.
    other_species: int = 0  # Rows that were passed over for that reason, which is no fault.
    notes: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)  # How the words of status columns were read.

    def copy(self) -> "Source":
        """The same file, to be read for another purpose. `absorb` takes back the columns and notes of such copies."""
        return replace(
            self, named=dict(self.named), taken=dict(self.taken), reasons=dict(self.reasons), notes=[], readings=[]
        )

    def absorb(self, copies: Sequence["Source"]) -> None:
        for copy in copies:
            self.table = copy.table
            self.notes += [note for note in copy.notes if note not in self.notes]
            self.readings += [reading for reading in copy.readings if reading not in self.readings]
            for key, column in copy.taken.items():
                self.take(re.sub(r" \d+$", "", key), column)

    def candidates(self, key: str) -> list[str]:
        if key in self.named:
            return [column] if (column := self.named[key]) else []
        free = [column for column in self.table.columns if column not in self.named.values()]
        return best_fits(free, PATTERNS[self.role][key])

    def find(self, key: str) -> str | None:
        """The column for a key, if the file has one. A tie is an error, but any of several dates will do."""
        if key not in self.taken and (columns := self.candidates(key)):
            if len(columns) > 1:
                if key != "year" or self.role != "infested":
                    raise self.cannot_tell(key, columns)
                columns = self._fullest_first(columns)
                warn(
                    f"{self.table.name}: of {self.listed(columns)}, the years come from the first. "
                    f"To choose another, give {self.flag(key)}."
                )
            self.taken[key] = columns[0]
        if key in self.taken:
            self.table.require_calculated(self.taken[key])
        return self.taken.get(key)

    def hint(self, key: str) -> list[str]:
        """The cells of a key that only helps to tell lakes apart. Of columns that tie, the first will do."""
        if columns := self.candidates(key):
            self.taken.setdefault(key, columns[0])
        return self.text(key)

    def take(self, key: str, column: str) -> None:
        """Record one of the columns that serve a key together."""
        keys = (f"{key} {number}" if number > 1 else key for number in count(1))
        self.taken[next(free for free in keys if self.taken.get(free, column) == column)] = column

    def matching(self, pattern: str) -> list[str]:
        """The columns whose header's letters fit a pattern."""
        return best_fits(self.table.columns, [pattern])

    def heading(self, column: str) -> str:
        """A column's header, after that of any group of columns that it stands under."""
        header = self.table.headers[column]
        return f"{self.table.groups.get(header, '')} {header}".strip()

    def text(self, key: str) -> list[str]:
        """A key's cells, all blank if the file has no such column."""
        column = self.find(key)
        return self.table.text(column) if column else [""] * len(self.table)

    def kept_text(self, column: str) -> list[str]:
        """A column's cells, less those of rows that were set aside, such as a row of units."""
        return list(compress(self.table.text(column), self.kept))

    def dates(self, key: str) -> list[str]:
        return list(map(self.as_date, self.text(key)))

    def as_date(self, cell: str) -> str:
        """A cell that may hold a date, as a workbook that counts its days from 1900 would show it."""
        if self.table.from_1904:
            if re.fullmatch(r"[1-5]\d{4}(\.\d+)?", cell):  # A date that lost its format.
                return str(int(float(cell)) + _DAYS_FROM_1900_TO_1904)
            if re.fullmatch(r"1909-\d\d-\d\d( 00:00:00)?", cell):  # A year that was formatted as a date.
                return str(pd.to_datetime(cell[:10], errors="coerce") - pd.Timedelta(days=_DAYS_FROM_1900_TO_1904))
        return cell

    def numbers(self, column: str, rewrite: Callable[[str], str] | None = None) -> Floats:
        """A column of numbers, with NaN where a cell is blank or unreadable, even after `rewrite`."""
        table = self.table
        if rewrite:
            table = replace(table, cells=table.cells | {column: list(map(cache(rewrite), table.text(column)))})
        return table.numbers(column, blank=np.nan, unreadable=np.nan)

    def amounts(self, column: str, rewrite: Callable[[str], str] | None = None) -> Floats:
        """The same, with NaN for negative numbers too."""
        values = self.numbers(column, rewrite)
        return np.where(values >= 0, values, np.nan)

    @property
    def periods(self) -> list[str]:
        """Each row's year, where a table of counts covers several. Such counts must not be added up."""
        columns = self.matching("(survey|sample|report(ing)?|census|calendar|fiscal|registration)?(year|yr|season)")
        cells = list(map(cache(plain_id), self.table.text(columns[0]))) if columns else []
        other_text = {cell for cell in set(cells) if not re.fullmatch(r"(\d{4})?", cell)}
        if len(set(cells) - other_text) < 2 or other_text.intersection(compress(cells, self.kept)):
            return []
        return ["" if cell in other_text else cell for cell in cells]

    def years_covered(self, rows: Sequence[int], owners: Sequence[int]) -> pd.Series:
        """By owner: how many years its rows cover."""
        periods = self.periods
        return pd.Series([periods[row] if periods else "" for row in rows]).groupby(np.array(owners, int)).nunique()

    @property
    def unused(self) -> list[str]:
        return [column for column in self.table.columns if column not in self.taken.values()]

    @property
    def kept(self) -> Flags:
        kept = np.ones(len(self.table), bool)
        kept[list(self.reasons)] = False
        return kept

    def shown(self, row: int, *columns: str) -> str:
        return ", ".join(f"{self.table.headers[name]} is {self.table.text(name)[row][:80]!r}" for name in columns)

    def tally(self, column: str) -> str:
        """A column's commonest values, each with its number of rows."""
        counted = Counter(self.table.text(column)).most_common(12)
        return ", ".join(f"{cell[:40]!r} ({rows:,})" for cell, rows in counted)

    def set_aside(self, rows: Flags, reason: str, *columns: str) -> None:
        """Give a reason, with the cells at fault, to each of the rows that has none yet."""
        for row in np.flatnonzero(rows).tolist():
            self.reasons.setdefault(row, f"{reason}: {self.shown(row, *columns)}" if columns else reason)

    def require_rows(self) -> None:
        if not self.kept.any():
            row = min(self.reasons)
            raise InputError(
                f"{self.table.name} has no usable row. Row {self.table.row_numbers[row]}: {self.reasons[row]}. "
                f"Mend the file, or name other columns with {argument('columns', {'KEY': 'HEADER'})}."
            )

    def flag(self, key: str, column: str | None = None) -> str:
        header = " ".join(self.table.headers[column].split()) if column else "HEADER"
        return argument("columns", {f"{self.label}.{key}": header})

    def without(self, key: str) -> str:
        """How a user says that no column gives this key."""
        return argument("columns", {f"{self.label}.{key}": ""})

    def listed(self, columns: Iterable[str]) -> str:
        headers = [repr(self.table.headers[column]) for column in columns]
        return ", ".join([*headers[:40], "..."] if len(headers) > 40 else headers) or "none"

    def _fullest_first(self, columns: Sequence[str]) -> list[str]:
        """A column with gaps would lose rows, so it is never the one to suggest."""
        return sorted(columns, key=lambda column: sum(cell.lower() in MISSING for cell in self.kept_text(column)))

    def cannot_tell(self, key: str, candidates: Sequence[str]) -> InputError:
        return InputError(
            f"{self.table.name}: cannot tell which column gives '{key}'. Candidates: {self.listed(candidates)}. "
            f"Choose one, as in {self.flag(key, self._fullest_first(candidates)[0])}."
        )

    def lacks(self, what: str, *keys: str) -> InputError:
        return InputError(
            f"{self.table.name}: found no column for {what}. Candidates: {self.listed(self.unused)}. "
            f"Name it with {' or '.join(map(self.flag, keys))}."
        )


def warn(message: str) -> None:
    """For a guess that may change which lakes are invaded. A note in the report serves for anything less."""
    warnings.warn(message, InputWarning, stacklevel=2)


def open_sources(
    files: Mapping[str, Sequence[Path]], columns: NamedColumns, meanings: Mapping[str, bool], crs: str | None
) -> list[Source]:
    """Read the files of each role, and give each the columns and the meanings that the user named."""
    pairs = [(key, one) for key, given in columns.items() for one in ([given] if isinstance(given, str) else given)]
    expected = [*USUAL, *(header for _, header in pairs)]
    sources = []
    for role, paths in files.items():
        merit = partial(needs_met, role, {column_key(header): _role_and_key(key)[1] for key, header in pairs})
        for number, path in enumerate(paths, 1):
            label = f"{role}{number}" if len(paths) > 1 else role
            sources.append(Source(role, label, *_open(path, expected, merit, crs)))
    for source in sources:
        source.meanings = {word_key(word): meaning for word, meaning in meanings.items()}
        if not len(source.table):
            raise InputError(f"{source.table.name} has a header but no rows. Export it again.")
    # A key for one file overrules a key for all.
    chosen: dict[tuple[str, ...], str] = {}
    for key, header in sorted(pairs, key=lambda pair: len(_role_and_key(pair[0])[0])):
        for source in _name_column(sources, key, header):
            earlier = chosen.get((source.label, *_role_and_key(key)), header)
            if column_key(earlier) != column_key(header):
                warn(f"{source.table.name}: one column gives '{key}', so {header!r} is used, and not {earlier!r}.")
            chosen[(source.label, *_role_and_key(key))] = header
    return sources


def word_key(word: str) -> str:
    """What `meanings` knows a cell by: 'Concrete ramp' and 'concrete  RAMP' are one word, but '-' and '?' are two."""
    return " ".join(unicodedata.normalize("NFKC", word).casefold().split()) or "blank"


def _open(path: Path, expected: list[str], merit: Merit, crs: str | None) -> tuple[Table, Shapes | None]:
    """No header need be unique: two that would serve one key are a tie, like any other."""
    if not holds_shapes(path):
        return _unescaped(read_table(path, expected, unique=(), merit=merit)), None
    features = read_shapes(path, crs)
    table = Table.from_frame(features.drop(columns="outline"), str(path), unique=())
    return _unescaped(table), features["outline"].to_numpy()


def _unescaped(table: Table) -> Table:
    """Web databases export O'Dell as O&#39;Dell, and may escape that again."""

    @cache
    def plain(cell: str) -> str:
        return tidy(_HTML_ENTITY.sub(lambda entity: html.unescape(re.sub("&(amp;)+", "&", entity[0])), cell)).strip()

    escaped = [column for column, cells in table.cells.items() if any("&" in cell for cell in set(cells))]
    return replace(table, cells=table.cells | {column: list(map(plain, table.cells[column])) for column in escaped})


def _role_and_key(given: str) -> tuple[str, str]:
    role, _, key = column_key(given).rpartition(".")
    return role, SYNONYMS.get(key, key)


def _name_column(sources: Sequence[Source], given: str, header: str) -> list[Source]:
    """Gives the files that have that column."""
    label, key = _role_and_key(given)
    role = label.rstrip("0123456789")
    roles = [name for name, keys in PATTERNS.items() if key in keys and role in ("", name)]
    if not roles:
        known = [f"{name}.{key}" if role else key for name, keys in PATTERNS.items() for key in keys]
        raise InputError(f"{argument('columns')}: unknown key '{given}'. {suggestion(given, dict.fromkeys(known))}")
    takers = [source for source in sources if source.role in roles and label in (role, source.label)]
    if not takers:
        raise InputError(f"'{given}' is a column of a file that is not given. Add {argument(roles[0], 'FILE')}.")
    column = column_key(header)
    holders = [source for source in takers if not column or column in source.table]
    if not holders:
        files = " or ".join(source.table.name for source in takers)
        headers = [written for source in takers for written in source.table.headers.values()]
        raise InputError(f"{given}: no column {header!r} in {files}. {suggestion(header, headers)}")
    for source in holders:
        source.named[key] = column or None
    return holders
