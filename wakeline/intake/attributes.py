"""Further columns about each lake, from the lake list and from other tables. None is a term unless the user asks."""

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from itertools import compress
from pathlib import Path

import numpy as np
import pandas as pd

from abm.basics.errors import InputError, suggestion
from abm.files.cell_text import MISSING
from abm.files.id_matching import has_leading_zero
from abm.files.table import YES_NO
from abm.scenario.tables import COLUMNS
from wakeline.arguments import argument
from wakeline.intake.headers import is_id_like, letters, words
from wakeline.intake.joining import Join
from wakeline.intake.lakes import Lakes, whole_if_possible
from wakeline.intake.source import Source

_COUNT = re.compile(
    r"^(num|n |no of)|\b(count|spaces|spots|parking|launches|trips|ramps|homes|inspections|hours|boats)\b"
)
_MEASURE = re.compile(r"\b(avg|average|mean|median|max|min|per|percent|pct|rate|depth|width|length|fee)\b")
_NO_VALUE = (-999, -9999, -99999)
_WITH_UNIT = re.compile(r"([-\d.,]+) ([^\W\d]+(/\w+)?)")


def listed_columns(lakes: Lakes, taken: Collection[str], combine: Mapping[str, str]) -> pd.DataFrame:
    """The lake list's other columns, by row of the list."""
    source = lakes.source
    rows = [*np.flatnonzero(source.kept).tolist(), *lakes.merged_into]
    owners = [lakes.merged_into.get(row, row) for row in rows]
    columns = [
        column for column in source.table.columns if column in source.unused or column == source.taken.get("state")
    ]
    return _by_lake(source, columns, rows, owners, taken, combine, "listed").reindex(lakes.frame.index)


def joined_columns(
    source: Source, lakes: Lakes, taken: Collection[str], combine: Mapping[str, str], crs: str | None
) -> pd.DataFrame:
    """Another table's columns, by row of the lake list, and how many of its rows each lake has."""
    join = Join(source, lakes, source.kept, crs)
    if not join.lakes_of:
        raise join.none_matches(join.rows)
    rows, owners = zip(*((row, lake) for row, matches in join.lakes_of.items() for lake in matches), strict=True)
    source.hint("county")
    stem = _column_name(Path(source.table.name).stem)
    joined = _by_lake(source, source.unused, list(rows), list(owners), taken, combine, stem).reindex(lakes.frame.index)
    counted = _free_name(f"{stem}_rows", [*taken, *joined], "more")
    source.readings.append(f"{counted}: the number of each lake's rows, or 0")
    return joined.assign(**{counted: np.bincount(owners, minlength=len(joined))})


def check_combine(combine: Mapping[str, str], sources: Iterable[Source]) -> dict[str, str]:
    """The user's rules, by the letters of their headers."""
    headers = [header for source in sources for header in source.table.headers.values()]
    for header, rule in combine.items():
        if rule not in ("sum", "mean", "max", "min"):
            raise InputError(f"{argument('combine', {header: rule})}: give sum, mean, max or min.")
        if letters(header) not in map(letters, headers):
            raise InputError(f"{argument('combine')}: no file has a column {header!r}. {suggestion(header, headers)}")
    return {letters(header): rule for header, rule in combine.items()}


def _by_lake(
    source: Source,
    columns: list[str],
    rows: list[int],
    owners: list[int],
    taken: Collection[str],
    combine: Mapping[str, str],
    prefix: str,
) -> pd.DataFrame:
    by_name: dict[str, pd.Series] = {}
    rules: dict[str, list[str]] = {}
    several = len(set(owners)) < len(owners)
    for column in columns:
        header = source.table.headers[column]
        values, unit = _values(source, column, rows)
        name = _free_name(_column_name(f"{header} {unit}"), [*taken, *by_name], prefix)
        values = values.iloc[rows].set_axis(owners)
        rule = "kept"
        numeric = values.dtype == float
        if several and not numeric:
            values = values[values != ""]
            pairs = values.rename("text").reset_index().drop_duplicates()
            values = (
                pairs.groupby("index")["text"].agg(_some_of)
                if pairs["index"].duplicated().any()
                else pairs.set_index("index")["text"]
            )
        elif several:
            groups = values.groupby(level=0)
            # A value that a lake's rows all repeat is the lake's own, and not each ramp's.
            differs = source.role != "lakes" or groups.nunique().max() > 1
            text = " ".join(words(header))
            rule = combine.get(
                letters(header), "sum" if differs and _COUNT.search(text) and not _MEASURE.search(text) else "mean"
            )
            known = values.notna().to_numpy()
            values = groups.agg(rule).where(groups.count() > 0)
            if rule == "sum" and source.periods and letters(header) not in combine:
                values /= source.years_covered(list(compress(rows, known)), list(compress(owners, known)))
                rule = "mean yearly sum"
        if numeric:
            values = whole_if_possible(values.map("{:.15g}".format).astype(float).to_numpy()).set_axis(values.index)
        by_name[name] = values
        rules.setdefault(rule, []).append(name)
    for rule, names in rules.items():
        source.readings.append(
            f"{'kept' if rule == 'kept' else f'kept as the {rule} of several rows'}: {', '.join(names)}"
        )
    return pd.DataFrame(by_name, index=pd.Index(sorted(set(owners))))


def _some_of(texts: pd.Series) -> str:
    return "; ".join([*texts.iloc[:5], "..."] if len(texts) > 5 else texts)


def _values(source: Source, column: str, rows: list[int]) -> tuple[pd.Series, str]:
    """Numbers if the cell of each of `rows` is one or is blank, and otherwise text. A shared unit is taken off."""
    cells = source.table.text(column)
    filled = {
        cell
        for cell in {cells[row] for row in rows}
        if cell.lower() not in MISSING and not re.fullmatch(r"#(UNCALCULATED|[A-Z/0]+[!?])|(?i:nan)", cell)
    }
    units = {measure[2] if (measure := _WITH_UNIT.fullmatch(cell)) else "" for cell in filled}
    unit = units.pop() if len(units) == 1 else ""
    codes = is_id_like(source.table.headers[column]) or any(
        has_leading_zero(cell) or (cell.isdigit() and len(cell) > 15) for cell in filled
    )
    if filled and {cell.lower() for cell in filled} <= {*YES_NO}:
        return pd.Series([YES_NO.get(cell.lower(), np.nan) for cell in cells]), ""
    try:
        numbers = (
            np.full(len(cells), np.nan)
            if codes
            else source.numbers(column, lambda cell: cell.removesuffix(unit).strip() if cell in filled else "")
        )
    except InputError as error:
        source.notes.append(f"A column was copied as it is written. {error}")
        return pd.Series(cells, dtype=object), ""
    if words_at := [row for row in np.flatnonzero(np.isnan(numbers)).tolist() if cells[row] in filled]:
        if len(words_at) <= np.isfinite(numbers).sum():
            where = source.table.where(words_at[0])
            source.notes.append(f"{where}: {source.shown(words_at[0], column)}, so that column was kept as text.")
        return pd.Series(cells, dtype=object), ""
    if (unknown := np.isin(numbers, _NO_VALUE)).any():
        source.notes.append(
            f"{source.shown(int(unknown.argmax()), column)} in {unknown.sum():,} rows, which count as blank."
        )
    return pd.Series(np.where(unknown, np.nan, numbers)), unit


def _column_name(header: str) -> str:
    """A name that can stand in a scenario file: 'Calcium (mg/L)' gives 'calcium_mg_l'."""
    return "_".join(re.findall(r"[^\W_]+", header.lower())) or "column"


def _free_name(name: str, taken: Collection[str], prefix: str) -> str:
    """A scenario gives some names a meaning, as it does 'suitability', and warns of those that are near them."""
    reserved = [word for word in (*COLUMNS["lakes"], "withstood", "ramp") if word not in taken]
    while name in taken or get_close_matches(name, reserved, n=1, cutoff=0.8):
        name = f"{prefix}_{name}"
    return name
