"""Reading a column of numbers, whose cells must agree on one decimal mark."""

import warnings
from collections.abc import Callable, Collection, Iterable

from abm.basics.errors import InputError, InputWarning
from abm.files.cell_text import MISSING
from abm.files.number_text import COMMA, POINT, POINT_OR_THOUSANDS, plain_number, readings


def read_numbers(
    cells: Collection[str], separator: str | None, columns: Iterable[list[str]], describe: Callable[[str], str]
) -> dict[str, float]:
    """The value of each cell that is a number.

    The column's own cells settle the decimal mark, or else the table's other `columns`, or else its `separator`
    (None for a data frame). `describe` gives a cell's place and text for a message.
    """
    plain = {cell: value for cell in cells if (value := plain_number(cell)) is not None}
    if len(plain) == len(cells) and (separator is None or _points_are_decimal(cells)):
        return plain
    options = {cell: found for cell in cells if (found := readings(cell))}
    proofs = _proofs(options)
    if len(proofs) == 2:
        raise InputError(
            f"{describe(proofs[COMMA])}, which needs a decimal comma, but {proofs[POINT]!r} in the same column needs "
            "a decimal point. Use one decimal mark throughout."
        )
    doubtful = next((cell for cell, found in options.items() if len(set(found.values())) == 2), None)
    if proofs or doubtful is None:
        mark = next(iter(proofs), POINT)
    else:
        mark = _mark_of_table(doubtful, separator, columns, describe)
    return {cell: found[mark] for cell, found in options.items()}


def _points_are_decimal(cells: Collection[str]) -> bool:
    """Whether plain numbers have no points, or one that cannot be a thousands separator."""
    pointed = [cell for cell in cells if POINT in cell]
    return not pointed or not all(map(POINT_OR_THOUSANDS.fullmatch, pointed))


def _proofs(options: dict[str, dict[str, float]]) -> dict[str, str]:
    """For each decimal mark, the first cell that can be read with that mark only."""
    return {next(iter(found)): cell for cell, found in reversed(options.items()) if len(found) == 1}


def _mark_of_table(
    cell: str, separator: str | None, columns: Iterable[list[str]], describe: Callable[[str], str]
) -> str:
    marks = {mark for column in columns for mark in _marks_proven_by(column)}
    points_are_usual = separator in (None, ",")
    if marks == {POINT} or (points_are_usual and not marks):
        return POINT
    # Among commas, "3,14" in another column may be a list, so it cannot turn 46.125 into 46125.
    if marks == {COMMA} and (COMMA in cell or not points_are_usual):
        return COMMA
    small, large = sorted(readings(cell).values(), key=abs)
    doubt = f"{describe(cell)}, which could mean {small:g} or {large:g}"
    if separator == ";" or COMMA in cell:
        raise InputError(
            f"{doubt}. Remove the thousands separators, or give one fraction a fourth decimal, or save the table as "
            "an Excel workbook."
        )
    if marks != {POINT, COMMA} or not points_are_usual:
        message = f"{doubt}. It was read as {small:g}; if that is wrong, remove the points."
        warnings.warn(message, InputWarning, stacklevel=2)
    return POINT


def _marks_proven_by(column: list[str]) -> Collection[str]:
    """A column of text proves nothing, though some of its cells may look like numbers."""
    options = {}
    for cell in dict.fromkeys(column):
        if (POINT in cell or COMMA in cell) and cell.lower() not in MISSING:
            options[cell] = readings(cell)
            if not options[cell]:
                return ()
    return _proofs(options)
