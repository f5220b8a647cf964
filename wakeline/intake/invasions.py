"""Which lakes are invaded, and since when: from an infested list joined to the lakes, or from the lake list itself."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from wakeline.intake.joining import Join
from wakeline.intake.lakes import Lakes
from wakeline.intake.source import Source
from wakeline.intake.species import listed_rows, listed_years
from wakeline.intake.status import read_status, second_thoughts
from wakeline.intake.status_columns import find_status
from wakeline.intake.status_words import Reading, Says, read_word
from wakeline.intake.years import read_years, year_in

_REASONS = {Says.NO: "not an invasion", Says.GONE: "no longer there", Says.NOTHING: "no result, or not verified"}


@dataclass(frozen=True)
class Invasions:
    """By row of the lake list."""

    invaded: Floats
    years: Floats
    species: str | None
    known: bool = True
    last_year: float = np.nan  # The latest in the file, for any species: the record reaches at least this far.
    listed: int = 0  # Rows of the infested list that report the species.
    matched: Counter[str] = field(default_factory=Counter)  # Those that found their lake, by id, place or name.
    unmatched: Floats = field(default_factory=lambda: np.empty((0, 2)))  # The places of those that did not.


def read_invasions(lakes: Lakes, infested: Source | None, species: str | None, crs: str | None) -> Invasions:
    if infested is None:
        found = _from_lake_list(lakes.source, species)
        return replace(
            found, invaded=lakes.combined(found.invaded, np.fmax), years=lakes.combined(found.years, np.fmin)
        )
    found = _from_infested_list(infested, lakes, species, crs)
    # The lake list's own status may be of any species, so it counts only if the user names it.
    if lakes.source.named.get("invaded") or lakes.source.named.get("year"):
        own = read_invasions(lakes, None, None, crs)
        return replace(found, invaded=np.fmax(found.invaded, own.invaded), years=np.fmin(found.years, own.years))
    return found


def _from_lake_list(lakes: Source, species: str | None) -> Invasions:
    status, count = find_status(lakes, species, lakes.kept), len(lakes.table)
    if not status.all:
        # With no status, a year says that a lake is invaded.
        status.methods = [column for key in ("year", "year_listed") if (column := lakes.find(key))]
    if not status.all:
        if species:
            raise InputError(
                f"{lakes.table.name} has no column for {species!r}. Give a list of infested waters with --infested "
                f"(it may be this file), or name a yes/no column with {lakes.flag('invaded')}."
            )
        lakes.notes.append(
            f"No lake is invaded. Give --infested, or name a yes/no column with {lakes.flag('invaded')}."
        )
        return Invasions(np.zeros(count), np.full(count, np.nan), species, known=False)
    found = read_status(lakes, status, np.ones(count, bool), lakes.kept)
    second_thoughts(lakes, status, found, lakes.kept, species)
    invaded = np.array([own.chance if own.says is Says.YES else 0.0 for own in found.values()])
    years = np.where(invaded > 0, read_years(lakes, invaded > 0, _years_of(found, count)), np.nan)
    return Invasions(invaded, years, species, last_year=np.fmax.reduce(years))


def _from_infested_list(infested: Source, lakes: Lakes, species: str | None, crs: str | None) -> Invasions:
    rows, species = listed_rows(infested, species)
    infested.other_species = int((~rows & infested.kept).sum())
    join = Join(infested, lakes, rows, crs)
    status = find_status(infested, species, rows)
    if "species" not in infested.taken and not (status.all or status.denials):
        infested.notes.append(
            f"{infested.table.name} names no species, so every row counts. If it does, use {infested.flag('species')}."
        )
    _refuse_sections(infested)
    matched = np.isin(np.arange(len(rows)), list(join.found))
    found = read_status(infested, status, rows, matched)
    overruled = second_thoughts(infested, status, found, matched, species)
    for row, own in found.items():
        if own.says in _REASONS:
            columns = [overruled[row]] if row in overruled else status.all
            infested.reasons[row] = f"{_REASONS[own.says]}: {infested.shown(row, *columns)}"
    reported = [row for row, own in found.items() if own.says in (Says.YES, Says.UNKNOWN)]
    if reported and not join.found:
        raise join.none_matches(reported)
    dated = np.isin(np.arange(len(rows)), [row for row in join.found if found[row].says in (Says.YES, Says.GONE)])
    years = read_years(infested, dated, np.fmin(_years_of(found, len(rows)), listed_years(infested, species)))
    invaded, first_year, counted = _by_lake(infested, join.found, found, years, len(lakes.ids))
    if blank := [row for row, why in infested.reasons.items() if why in ("no lake", "no species")]:
        infested.notes.append(
            f"{infested.table.where(min(blank))} gives {infested.reasons[min(blank)]}. If a blank means the same as "
            f"above, fill in such rows ({len(blank):,} in all)."
        )
    if not invaded.any():
        infested.notes.append(f"No lake is invaded: no row of {infested.table.name} reports the species in one.")
    lakes.ids = join.padded_ids()
    every_year = [year_in(cell) for key in ("year", "year_listed") for cell in set(infested.text(key))]
    return Invasions(
        invaded,
        first_year,
        species,
        last_year=np.fmax.reduce([*every_year, *first_year]),
        listed=len(reported),
        matched=Counter(join.ways[row] for row in counted),
        unmatched=join.places[[row for row in reported if row not in join.found and join.placed[row]]],
    )


def _refuse_sections(infested: Source) -> None:
    """A heading such as "Eradicated waters", on a row of its own, gives the status of the rows below it."""
    first, *others = infested.table.cells.values()
    for row in infested.reasons if others else []:
        if first[row] and not any(cells[row] for cells in others):
            heading = re.sub(r"(?i)\b(lakes|waters|water ?bodies|sites|populations)\b", "", first[row])
            if re.search(r"(?i)suspect|watch|monitor", heading) or read_word(heading, {}).says in (Says.NO, Says.GONE):
                raise InputError(
                    f"{infested.table.where(row)}: {first[row]!r} seems to head a section of rows that are not "
                    "invasions. Delete that section, or give each row's status in a column."
                )


def _by_lake(
    infested: Source, lakes_of: dict[int, list[int]], found: dict[int, Reading], years: Floats, count: int
) -> tuple[Floats, Floats, set[int]]:
    """Each lake's status and first year, and the rows that count. A removal cancels the reports up to its year."""
    invaded, first_year, counted = np.zeros(count), np.full(count, np.nan), set()
    removed: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for row, lakes in lakes_of.items():
        for lake in lakes if found[row].says is Says.GONE else []:
            year = np.fmax(found[row].year, years[row])
            removed[lake].append((np.inf if np.isnan(year) else year, infested.table.row_numbers[row]))
    for row, lakes in lakes_of.items():
        for lake in lakes if found[row].says is Says.YES else []:
            if lake in removed and not years[row] > max(removed[lake])[0]:
                infested.reasons[row] = f"no longer there: row {max(removed[lake])[1]} says so"
                continue
            invaded[lake], first_year[lake] = 1, np.fmin(first_year[lake], years[row])
            counted.add(row)
    return invaded, first_year, counted


def _years_of(found: dict[int, Reading], count: int) -> Floats:
    years = np.full(count, np.nan)
    years[list(found)] = [own.year for own in found.values()]
    return years
