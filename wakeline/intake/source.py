"""One of the user's files, with a record of which column was taken for what and which rows were set aside."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, suggestion
from abm.files.table import Table, column_key, read_table
from wakeline.intake.headers import PATTERNS, SYNONYMS, USUAL, best_fits

NamedColumns = Mapping[str, str | Sequence[str]]


@dataclass
class Source:
    role: str  # lakes, origins or infested
    table: Table
    named: dict[str, str | None] = field(default_factory=dict)  # By the user; None leaves the key out.
    taken: dict[str, str] = field(default_factory=dict)
    reasons: dict[int, str] = field(default_factory=dict)  # Why each row was set aside.
    notes: list[str] = field(default_factory=list)

    def candidates(self, key: str) -> list[str]:
        if key in self.named:
            return [column] if (column := self.named[key]) else []
        free = [column for column in self.table.columns if column not in self.named.values()]
        return best_fits(free, PATTERNS[self.role][key])

    def find(self, key: str) -> str | None:
        """The column for a key, if the file has one. A tie is an error."""
        if key not in self.taken:
            found = self.candidates(key)
            if len(found) > 1:
                raise self.cannot_tell(key, found)
            if found:
                self.taken[key] = found[0]
        return self.taken.get(key)

    def text(self, key: str) -> list[str]:
        """A key's cells, all blank if the file has no such column."""
        column = self.find(key)
        return self.table.text(column) if column else [""] * len(self.table)

    def amounts(self, column: str, words: Mapping[str, float] | None = None) -> Floats:
        """A column of numbers, with NaN where a cell is blank, unreadable or negative."""
        values = self.table.numbers(column, blank=np.nan, words=words, unreadable=np.nan)
        return np.where(values >= 0, values, np.nan)

    @property
    def unused(self) -> list[str]:
        return [column for column in self.table.columns if column not in self.taken.values()]

    @property
    def kept(self) -> Flags:
        return ~np.isin(np.arange(len(self.table)), list(self.reasons))

    def set_aside(self, rows: Flags, reason: str, *columns: str) -> None:
        """Give a reason, with the cells at fault, to each of the rows that has none yet."""
        for row in np.flatnonzero(rows).tolist():
            cells = ", ".join(f"{self.table.headers[name]} is {self.table.text(name)[row]!r}" for name in columns)
            self.reasons.setdefault(row, f"{reason}: {cells}" if cells else reason)

    def require_rows(self) -> None:
        if not self.kept.any():
            row = min(self.reasons)
            raise InputError(
                f"{self.table.name} has no usable row. Row {self.table.row_numbers[row]}: {self.reasons[row]}. "
                "Mend the file, or name other columns with --column KEY=HEADER."
            )

    def flag(self, key: str, column: str | None = None) -> str:
        header = " ".join(self.table.headers[column].split()) if column else "HEADER"
        return f"--column {shlex.quote(f'{self.role}.{key}={header}')}"

    def listed(self, columns: Iterable[str]) -> str:
        headers = [repr(self.table.headers[column]) for column in columns]
        return ", ".join(headers[:40] + ["..."] * (len(headers) > 40)) or "none"

    def cannot_tell(self, key: str, candidates: Sequence[str]) -> InputError:
        return InputError(
            f"{self.table.name}: cannot tell which column gives '{key}'. Candidates: {self.listed(candidates)}. "
            f"Choose one, as in {self.flag(key, candidates[0])}."
        )

    def lacks(self, what: str, *keys: str) -> InputError:
        return InputError(
            f"{self.table.name}: found no column for {what}. Candidates: {self.listed(self.unused)}. "
            f"Name it with {' or '.join(map(self.flag, keys))}."
        )


def open_sources(paths: Mapping[str, Path], columns: NamedColumns) -> dict[str, Source]:
    """Read the files by role, and give each the columns that the user named."""
    pairs = [(key, one) for key, given in columns.items() for one in ([given] if isinstance(given, str) else given)]
    expected = [*USUAL, *(header for _, header in pairs)]
    sources = {role: Source(role, read_table(path, expected)) for role, path in paths.items()}
    for source in sources.values():
        if not len(source.table):
            raise InputError(f"{source.table.name} has a header but no rows. Export it again.")
    # A key for one file overrules a key for all.
    for key, header in sorted(pairs, key=lambda pair: "." in pair[0]):
        _name_column(sources, key, header)
    return sources


def _name_column(sources: Mapping[str, Source], given: str, header: str) -> None:
    role, _, key = column_key(given).rpartition(".")
    key = SYNONYMS.get(key, key)
    roles = [name for name, keys in PATTERNS.items() if key in keys and role in ("", name)]
    if not roles:
        known = [f"{name}.{key}" if role else key for name, keys in PATTERNS.items() for key in keys]
        raise InputError(f"--column: unknown key '{given}'. {suggestion(given, dict.fromkeys(known))}")
    takers = [sources[name] for name in roles if name in sources]
    if not takers:
        raise InputError(f"--column: '{given}' is a column of the infested list. Give that file with --infested.")
    column = column_key(header)
    holders = [source for source in takers if not column or column in source.table]
    if not holders:
        files = " or ".join(source.table.name for source in takers)
        headers = [written for source in takers for written in source.table.headers.values()]
        raise InputError(f"--column {given}: no column {header!r} in {files}. {suggestion(header, headers)}")
    for source in holders:
        source.named[key] = column or None
