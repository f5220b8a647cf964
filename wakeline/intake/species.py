"""Which rows of a file report the species."""

import re

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, suggestion
from abm.files.cell_text import MISSING
from abm.files.table import YES_NO
from wakeline.intake.headers import letters
from wakeline.intake.source import Source
from wakeline.intake.years import years_in

_STATUS_WORDS = YES_NO | dict.fromkeys(["present", "infested", "invaded"], 1.0) | {"absent": 0.0, "clean": 0.0}


def listed_rows(source: Source, species: str | None) -> tuple[Flags, str | None]:
    """The rows of an infested list that report the species, and its name as the list spells it."""
    status = read_status(source, species)
    rows = np.ones(len(source.table), bool) if status is None else status > 0
    if species and not source.find("species") and _stem(species) not in _stem(source.taken.get("invaded", "")):
        _find_species_by_content(source, species)
    if source.find("species"):
        named, species = _rows_naming(source, species)
        return rows & named, species
    if status is None:
        if flags := [column for column in source.unused if _is_yes_no(source.table.text(column))]:
            raise source.cannot_tell("invaded", flags)
        source.notes.append(
            f"{source.table.name} names no species, so every row counts. If it does, use {source.flag('species')}."
        )
    return rows, species


def read_status(source: Source, species: str | None) -> Floats | None:
    """The yes/no column, if any: the one headed by the species, or else by 'invaded'. A year in it means yes."""
    if species and "invaded" not in source.named:
        _find_columns_headed_by(source, species)
    if (column := source.find("invaded")) is None:
        return None
    values = source.table.numbers(column, blank=0.0, words=_STATUS_WORDS, unreadable=np.nan)
    dated = ~np.isnan(years_in(source.table.text(column)))
    for row in np.flatnonzero(~(dated | ((values >= 0) & (values <= 1))) & source.kept).tolist():
        raise InputError(
            f"{source.table.where(row)}: {source.listed([column])} is {source.table.text(column)[row]!r}. "
            f"Write yes, no or a year, or name another column with {source.flag('invaded')}."
        )
    return np.where(dated, 1.0, values)


def _stem(name: str) -> str:
    return letters(name).removesuffix("s")


def _is_yes_no(cells: list[str]) -> bool:
    filled = {cell.lower() for cell in cells} - MISSING
    return bool(filled) and filled <= {*_STATUS_WORDS, "0", "1"}


def _names_in(cell: str) -> list[str]:
    """A cell may list several species, each with a remark or a Latin name in brackets."""
    parts = re.split(r"[;,/|\n]| and ", re.sub(r"\(.*?\)", "", cell))
    return [" ".join(part.split()) for part in parts if letters(part)]


def _find_columns_headed_by(source: Source, species: str) -> None:
    """A file with a column for each species has yes/no there, or years, or one column of each."""
    headed = {column: source.table.text(column) for column in source.unused if _stem(species) in _stem(column)}
    flags = [column for column, cells in headed.items() if _is_yes_no(cells)]
    dated = [column for column, cells in headed.items() if np.isfinite(years_in(cells)).any()]
    status = flags or dated or [column for column in headed if _stem(column) == _stem(species)]
    if len(status) > 1:
        raise source.cannot_tell("invaded", status)
    if status:
        source.taken["invaded"] = status[0]
    if flags and len(dated) == 1 and "year" not in source.named:
        source.taken["year"] = dated[0]


def _find_species_by_content(source: Source, species: str) -> None:
    if "species" not in source.named:
        cells = {column: set(source.table.text(column)) for column in source.unused}
        holding = [column for column in cells if any(_stem(species) in _stem(cell) for cell in cells[column])]
        if len(holding) > 1:
            raise source.cannot_tell("species", holding)
        if holding:
            source.taken["species"] = holding[0]


def _rows_naming(source: Source, species: str | None) -> tuple[Flags, str]:
    cells = source.text("species")
    names = {cell: _names_in(cell) for cell in dict.fromkeys(cells)}
    spelling = {_stem(name): name for listed in reversed(names.values()) for name in listed}
    wanted = _stem(species or "")
    whole_cells = [cell for cell in names if wanted and _stem(cell) == wanted]
    fits = [wanted] if wanted in spelling or whole_cells else [stem for stem in spelling if wanted in stem]
    if not fits:
        advice = suggestion(species or "", sorted(spelling.values()))
        raise InputError(f"{source.table.name} does not list the species {species!r}. {advice}")
    if len(fits) > 1:
        choices = ", ".join(sorted(repr(spelling[stem]) for stem in fits)[:30])
        raise InputError(
            f"{source.table.name} lists several species that could be meant: {choices}. Give one as --species."
        )
    naming = {cell for cell, listed in names.items() if fits[0] in map(_stem, listed)}.union(whole_cells)
    source.set_aside(np.array([not cell for cell in cells]), "no species")
    return np.array([cell in naming for cell in cells]), spelling.get(fits[0], str(species))
