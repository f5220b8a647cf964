"""The one reader of tables. A table knows where each row came from, so that errors can name it."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.errors import InputError, InputWarning
from abm.files.archive import file_and_part, unzipped_table
from abm.files.cell_text import FAILED_LOOKUP, MISSING, UNCALCULATED, column_key, tidy
from abm.files.decoding import decode
from abm.files.delimited import split_rows
from abm.files.id_matching import as_number, by_number, has_leading_zero, has_lost_digits
from abm.files.inputs import note_inputs
from abm.files.number_column import read_numbers
from abm.files.table_layout import Layout, lay_out
from abm.files.table_limits import MAX_BYTES, check_size
from abm.files.workbook import Merit, is_workbook, read_sheet

__all__ = ["YES_NO", "Table", "column_key", "read_table"]

YES_NO = dict.fromkeys(["yes", "y", "true", "t", "x"], 1.0) | dict.fromkeys(["no", "n", "false", "f"], 0.0)


@dataclass(frozen=True)
class Table:
    """Trimmed cells of text, by `column_key`."""

    name: str
    cells: dict[str, list[str]]
    row_numbers: Sequence[int]
    headers: dict[str, str] = field(default_factory=dict)  # Each column's name as it was written.
    separator: str | None = None
    groups: dict[str, str] = field(default_factory=dict)  # By header: the merged cell above it, in a workbook.
    from_1904: bool = False  # Whether it is from a workbook that counts its days from 1904, and not from 1900.

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str, *, unique: Collection[str] | None = None) -> "Table":
        """`unique` holds the keys that no two columns may share. By default none may."""
        columns = [_column_as_text(frame.iloc[:, position]) for position in range(frame.shape[1])]
        layout = Layout(list(map(str, frame.columns)), columns, list(range(1, len(frame) + 1)))
        return _keyed(layout, name, None, list(map(column_key, layout.headers)) if unique is None else unique)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    @property
    def columns(self) -> list[str]:
        return list(self.cells)

    def where(self, row: int) -> str:
        return f"{self.name}, row {self.row_numbers[row]}"

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self:
                present = ", ".join(self.columns[:12]) + (", ..." if len(self.cells) > 12 else "")
                raise InputError(f"{self.name} has no column '{column}', only: {present}. Add it, or rename one.")

    def require_calculated(self, column: str) -> None:
        if UNCALCULATED in self.cells[column]:
            raise InputError(
                f"{self.where(self.cells[column].index(UNCALCULATED))}: {column} is a formula with no stored value. "
                "Open the workbook in a spreadsheet program and save it again."
            )

    def require_whole_ids(self, column: str, cells: Iterable[str] | None = None) -> None:
        """Refuse ids that a spreadsheet has spoilt, among `cells` or else in the whole column."""
        self.require_calculated(column)
        for cell in filter(has_lost_digits, self.cells[column] if cells is None else cells):
            raise InputError(
                f"{self._describe(column, cell)}, an id that has lost digits in a spreadsheet. Export the table "
                "again, with that column formatted as text."
            )

    def text(self, column: str) -> list[str]:
        self.require(column)
        return self.cells[column]

    def numbers(
        self,
        column: str,
        *,
        blank: float | None = None,
        words: Mapping[str, float] | None = None,
        unreadable: float | None = None,
    ) -> Floats:
        """A column as finite numbers, apart from the values given here.

        Blank cells take `blank`, lower-case `words` their own values, and any other text takes `unreadable`.
        Without such a value the cell is an error.
        """
        cells = self.text(column)
        self.require_calculated(column)
        special = (
            {} if blank is None else dict.fromkeys(MISSING - (set() if np.isnan(blank) else {FAILED_LOOKUP}), blank)
        )
        special |= words or {}
        distinct = dict.fromkeys(cells)
        values = {cell: special[cell.lower()] for cell in distinct if cell.lower() in special}
        rest = [cell for cell in distinct if cell not in values]
        values |= read_numbers(rest, self.separator, self.cells.values(), lambda cell: self._describe(column, cell))
        for cell in rest:
            if cell not in values:
                if unreadable is None:
                    allowed = "".join(
                        f" or '{word}'" for word in words or {} if word not in YES_NO or word in ("yes", "no")
                    )
                    raise InputError(f"{self._describe(column, cell)}. Write a number{allowed}.")
                values[cell] = unreadable
        return np.array([values[cell] for cell in cells], dtype=np.float64)

    def flags(self, column: str, *, blank: bool | None = None) -> Flags:
        """A column of yes/no, true/false or 1/0. Blank cells take `blank`, or are errors without it."""
        values = self.numbers(column, blank=blank, words=YES_NO, unreadable=np.nan)
        for row in np.flatnonzero((values != 0) & (values != 1)):
            raise InputError(f"{self._describe(column, self.cells[column][row])}. Write yes or no, or 1 or 0.")
        return np.asarray(values == 1)

    def lookup(self, column: str, ids: Sequence[str], kind: str, *, blank: int | None = None) -> Ints:
        """Each cell's position among `ids`. Blank cells take `blank`, or are errors without it."""
        cells = self.text(column)
        position = {name: index for index, name in enumerate(ids)} | ({} if blank is None else {"": blank})
        if unknown := [cell for cell in dict.fromkeys(cells) if cell not in position]:
            self.require_whole_ids(column, unknown)
            groups = by_number(ids)
            restored = {cell: self._restore_id(column, cell, groups, kind) for cell in unknown}
            position |= {cell: position[name] for cell, name in restored.items()}
            if any(map(has_leading_zero, restored.values())):
                self._warn_of_twins(column, groups, kind)
        return np.array([position[cell] for cell in cells], dtype=np.int64)

    def _describe(self, column: str, cell: str) -> str:
        shown = repr(cell if len(cell) <= 60 else f"{cell[:57]}...") if cell else "blank"
        return f"{self.where(self.cells[column].index(cell))}: {column} is {shown}"

    def _restore_id(self, column: str, cell: str, groups: dict[str | None, list[str]], kind: str) -> str:
        """The one id that a spreadsheet could have turned into `cell`."""
        candidates = groups.get(as_number(cell), [])
        if len(candidates) == 1 and not has_leading_zero(cell):
            return candidates[0]
        if not cell:
            raise InputError(f"{self._describe(column, cell)}. Write an id from the {kind}s table.")
        where = self.where(self.cells[column].index(cell))
        if candidates:
            raise InputError(
                f"{where}: unknown {kind} {cell!r}, which could be {' or '.join(map(repr, candidates))}. "
                "Write the id exactly, in a column formatted as text."
            )
        raise InputError(f"{where}: unknown {kind} {cell[:60]!r}. Use an id from the {kind}s table.")

    def _warn_of_twins(self, column: str, groups: dict[str | None, list[str]], kind: str) -> None:
        """Once a column has lost zeros, even its exact match '90' may have been '0090'."""
        for cell in dict.fromkeys(self.cells[column]):
            if twins := [name for name in groups.get(cell, []) if name != cell and cell in groups[cell]]:
                warnings.warn(
                    f"{self._describe(column, cell)} and was taken as written, but this column has lost leading "
                    f"zeros and {twins[0]!r} is also a {kind}. Check which is meant.",
                    InputWarning,
                    stacklevel=3,
                )
                return


def read_table(
    path: Path, expected: Collection[str] = (), *, unique: Collection[str] | None = None, merit: Merit | None = None
) -> Table:
    """Read a CSV, TSV or Excel file, zipped or not. `FILE#NAME` chooses a workbook's sheet.

    `expected` names columns that help to find the header. `unique` holds the keys that no two columns may share, by
    default the expected ones. `merit` scores a sheet by its header, where none is named.
    """
    name = str(path)
    keys = frozenset(map(column_key, expected))
    unique = keys if unique is None else unique
    file, title = file_and_part(Path(path))
    data = unzipped_table(_read_bytes(file), name)
    if is_workbook(data):
        sheet = read_sheet(data, str(file), keys, title, merit)
        # Like tabs, a workbook says nothing about the decimal mark of numbers that were typed as text.
        table = _keyed(lay_out(sheet.rows, name, keys), name, "\t", unique)
        return replace(table, groups=sheet.groups, from_1904=sheet.from_1904)
    if title is not None:
        raise InputError(f"{file} is not a workbook, so it has no sheet {title!r}. Give the file's name alone.")
    text = decode(data, name)
    del data  # A national export is large enough for each copy to count.
    rows, separator = split_rows(text, name, keys)
    del text
    return _keyed(lay_out(rows, name, keys), name, separator, unique)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give a CSV, TSV or Excel file.")
        if not path.is_file():
            raise InputError(f"{path}: no such file. Check the path.")
        note_inputs(path)
        check_size(str(path), path.stat().st_size, MAX_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from None


def _keyed(layout: Layout, name: str, separator: str | None, unique: Collection[str]) -> Table:
    """A column that repeats another is read once. One that only repeats its header gets an underscore after it."""
    headers: dict[str, str] = {}
    cells: dict[str, list[str]] = {}
    for written, column in zip(layout.headers, layout.columns, strict=True):
        if cells.get(column_key(written)) == column:
            continue
        header = written
        while column_key(header) in cells:
            header += "_"
        if header != written:
            fault = f"{name} has two columns named {written!r}."
            if column_key(written) in unique:
                raise InputError(f"{fault} Rename one.")
            warnings.warn(f"{fault} The later one is read as {header!r}.", InputWarning, stacklevel=3)
        headers[column_key(header)] = header
        cells[column_key(header)] = column
    return Table(name, cells, layout.row_numbers, headers, separator)


def _column_as_text(column: pd.Series) -> list[str]:
    return [
        "" if missing else tidy(value).strip() if isinstance(value, str) else str(value)
        for value, missing in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]
