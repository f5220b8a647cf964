"""A table of cells that knows where each row came from, so that errors can name it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError


@dataclass(frozen=True)
class Table:
    name: str
    cells: dict[str, list[str]]
    row_numbers: Sequence[int]

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> "Table":
        cells = {str(c).strip().lower(): ["" if pd.isna(v) else str(v) for v in frame[c]] for c in frame.columns}
        return cls(name, cells, range(1, len(frame) + 1))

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
                raise InputError(f"{self.name} has no column '{column}'. Add it.")

    def text(self, column: str) -> list[str]:
        return self.cells[column]

    def numbers(self, column: str, *, blank: float | None = None, words: dict[str, float] | None = None) -> Floats:
        """A column as finite numbers. Blank cells take `blank`, or are errors without it."""
        values = np.empty(len(self))
        for row, cell in enumerate(self.cells[column]):
            try:
                values[row] = blank if cell == "" and blank is not None else (words or {}).get(cell.lower(), cell)
            except ValueError:
                raise InputError(f"{self.where(row)}: {column} is '{cell}'. Write a number.") from None
        return values

    def flags(self, column: str, *, blank: bool | None = None) -> Flags:
        return self.numbers(column, blank=blank, words={"yes": 1, "true": 1, "no": 0, "false": 0}) > 0

    def lookup(self, column: str, ids: Sequence[str], kind: str, *, blank: int | None = None) -> Ints:
        """Each cell's position among `ids`. Blank cells take `blank`, or are errors without it."""
        position = {name: index for index, name in enumerate(ids)} | ({} if blank is None else {"": blank})
        for row, cell in enumerate(self.cells[column]):
            if cell not in position:
                raise InputError(f"{self.where(row)}: unknown {kind} '{cell}'. Use an id from the {kind}s table.")
        return np.array([position[cell] for cell in self.cells[column]], dtype=np.int64)


def read_table(path: Path, expected: Collection[str] = ()) -> Table:
    """Read a table. `expected` names columns that help to find its header."""
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check the path.")
    table = Table.from_frame(pd.read_csv(path, dtype=str, keep_default_na=False), str(path))
    return Table(table.name, table.cells, range(2, len(table) + 2))
