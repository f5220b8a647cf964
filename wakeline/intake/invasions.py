"""Which lakes are invaded, and since when: from infested lists joined to the lakes, or from the lake list itself.

Each file is read once for each species. A lake is invaded if any of those readings says so, from the earliest year.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from wakeline.arguments import argument
from wakeline.intake.joining import Join
from wakeline.intake.lakes import Lakes
from wakeline.intake.source import Source, warn
from wakeline.intake.species import Unlisted, listed_rows, listed_years, species_key
from wakeline.intake.status import read_status, second_thoughts
from wakeline.intake.status_columns import find_status
from wakeline.intake.status_words import Reading, Says, read_word
from wakeline.intake.visits import Visits, empty_visits, has_visit_dates
from wakeline.intake.years import read_years, year_in

_REASONS = {Says.NO: "not an invasion", Says.GONE: "no longer there", Says.NOTHING: "no result, or not verified"}

Result = TypeVar("Result")


@dataclass(frozen=True)
class Invasions:
    """By row of the lake list."""

    invaded: Floats
    years: Floats
    species: str | None
    known: bool = True
    last_year: float = np.nan  # The latest in the files, for any species: the record reaches at least this far.
    listed: int = 0  # Rows of the infested lists that report the species.
    matched: Counter[str] = field(default_factory=Counter)  # Those that found their lake, by id, place or name.
    unmatched: Floats = field(default_factory=lambda: np.empty((0, 2)))  # The places of those that did not.
    visits: Visits = field(default_factory=set)  # Surveys that found nothing.


@dataclass
class _Listing:
    """What one infested list says of one species."""

    source: Source
    species: str | None  # As the list spells it.
    key: str  # The same for this species in every list.
    rows: Flags  # Those about the species.
    join: Join
    statuses: dict[int, Reading]
    years: Floats

    def rows_saying(self, says: Says) -> list[int]:
        return [row for row, status in self.statuses.items() if status.says is says]

    @property
    def reported(self) -> list[int]:
        return sorted(self.rows_saying(Says.YES) + self.rows_saying(Says.UNKNOWN))


def read_invasions(lakes: Lakes, lists: Sequence[Source], species: Sequence[str], crs: str | None) -> Invasions:
    if not lists:
        return _from_lake_list(lakes, species)
    invasions = _from_infested_lists(lists, lakes, species, crs)
    # The lake list's own status may be of any species, so it counts only if the user names it.
    if lakes.source.named.get("invaded") or lakes.source.named.get("year"):
        marked = _from_lake_list(lakes, [])
        invaded = np.fmax(invasions.invaded, marked.invaded)
        return replace(invasions, invaded=invaded, years=np.fmin(invasions.years, marked.years))
    return invasions


def _for_each_species(
    sources: Sequence[Source], species: Sequence[str], read: Callable[[Source, str | None], Result]
) -> list[tuple[Source, Result]]:
    """Read a copy of each file for each species. No file need list them all, but one file must list one."""
    names: list[str | None] = [*species] or [None]
    results = []
    gaps = []
    for source in sources:
        for name in names:
            copy = source.copy()
            try:
                results.append((copy, read(copy, name)))
            except Unlisted as error:
                gaps.append((source, name, error))
    if not results:
        raise gaps[0][2]
    files_missed = Counter(name for _, name, _ in gaps)
    species_missed = Counter(source.label for source, _, _ in gaps)
    for source, name, gap in gaps:
        if files_missed[name] == len(sources) or species_missed[source.label] == len(names):
            warn(str(gap))
        else:
            source.notes.append(f"{source.table.name} says nothing of {name!r}.")
    return results


def _from_lake_list(lakes: Lakes, species: Sequence[str]) -> Invasions:
    copies, parts = zip(*_for_each_species([lakes.source], species, _marked_in_lake_list), strict=True)
    lakes.source.absorb(copies)
    years = np.fmin.reduce([part.years for part in parts])
    return Invasions(
        lakes.combined(np.fmax.reduce([part.invaded for part in parts]), np.fmax),
        lakes.combined(years, np.fmin),
        _in_words([part.species for part in parts]),
        known=parts[0].known,
        last_year=np.fmax.reduce([part.last_year for part in parts]),
        visits={(lakes.merged_into.get(lake, lake), year) for part in parts for lake, year in part.visits},
    )


def _marked_in_lake_list(lakes: Source, species: str | None) -> Invasions:
    count = len(lakes.table)
    columns = find_status(lakes, species, lakes.kept)
    if not columns.all:
        # With no status, a year says that a lake is invaded.
        columns.methods = [column for key in ("year", "year_listed") if (column := lakes.find(key))]
    if not columns.all:
        if species:
            raise Unlisted(
                f"{lakes.table.name} has no column for {species!r}. Give a list of infested waters with "
                f"{argument('infested')} (it may be this file), or name a yes/no column with {lakes.flag('invaded')}."
            )
        lakes.notes.append(
            f"No lake is invaded. Give {argument('infested')}, or name a yes/no column with {lakes.flag('invaded')}."
        )
        return Invasions(np.zeros(count), np.full(count, np.nan), species, known=False)
    statuses = read_status(lakes, columns, np.ones(count, bool), lakes.kept)
    second_thoughts(lakes, columns, statuses, lakes.kept, species)
    invaded = np.array([status.chance if status.says is Says.YES else 0.0 for status in statuses.values()])
    years = np.where(invaded > 0, read_years(lakes, invaded > 0, _years_of(statuses, count)), np.nan)
    visits = empty_visits(lakes, statuses, {row: [row] for row in statuses}) if has_visit_dates(lakes) else set()
    return Invasions(invaded, years, species, last_year=np.fmax.reduce(years), visits=visits)


def _from_infested_lists(lists: Sequence[Source], lakes: Lakes, species: Sequence[str], crs: str | None) -> Invasions:
    def read(source: Source, name: str | None) -> _Listing:
        return _read_listing(source, lakes, name, species, crs)

    listings = [listing for _, listing in _for_each_species(lists, species, read)]
    for listing in listings:
        if listing.reported and not listing.join.lakes_of:
            error = listing.join.none_matches(listing.reported)
            if not any(other.join.lakes_of for other in listings):
                raise error
            warn(str(error))
    invaded, first_year, ways = _by_lake(listings, len(lakes.ids))
    # By file and row, for one row may report several species.
    places = {(one.source.label, row): one.join.places[row] for one in listings for row in one.reported}
    joined = {(one.source.label, row) for one in listings for row in one.join.lakes_of}
    unmatched = np.array([place for where, place in places.items() if where not in joined]).reshape(-1, 2)
    cells = {cell for one in listings for key in ("year", "year_listed") for cell in one.source.dates(key)}
    for source in lists:
        _account_for_rows(source, [listing for listing in listings if listing.source.label == source.label])
    if not invaded.any():
        files = " or ".join(source.table.name for source in lists)
        lists[-1].notes.append(f"No lake is invaded: no row of {files} reports the species in one.")
    return Invasions(
        invaded,
        first_year,
        _in_words([listing.species for listing in listings]),
        last_year=np.fmax.reduce([*map(year_in, cells), *first_year]),
        listed=len(places),
        matched=Counter(ways.values()),
        unmatched=unmatched[np.isfinite(unmatched[:, 0])],
        visits={visit for one in listings for visit in empty_visits(one.source, one.statuses, one.join.lakes_of)},
    )


def _read_listing(
    source: Source, lakes: Lakes, asked: str | None, all_asked: Sequence[str], crs: str | None
) -> _Listing:
    rows, species = listed_rows(source, asked, all_asked)
    join = Join(source, lakes, rows, crs)
    columns = find_status(source, species, rows)
    if "species" not in source.taken and not (columns.all or columns.denials):
        source.notes.append(
            f"{source.table.name} names no species, so every row counts. If it does, use {source.flag('species')}."
        )
    _refuse_sections(source)
    matched = np.isin(np.arange(len(rows)), list(join.lakes_of))
    statuses = read_status(source, columns, rows, matched)
    overruled = second_thoughts(source, columns, statuses, matched, species)
    for row, status in statuses.items():
        if status.says in _REASONS:
            evidence = [overruled[row]] if row in overruled else columns.all
            source.reasons[row] = f"{_REASONS[status.says]}: {source.shown(row, *evidence)}"
    dated = [row for row in join.lakes_of if statuses[row].says in (Says.YES, Says.GONE)]
    in_words = np.fmin(_years_of(statuses, len(rows)), listed_years(source, species))
    years = read_years(source, np.isin(np.arange(len(rows)), dated), in_words)
    lakes.ids = join.padded_ids()
    return _Listing(source, species, species_key(asked or species or ""), rows, join, statuses, years)


def _refuse_sections(infested: Source) -> None:
    """A heading such as "Eradicated waters", on a row of its own, gives the status of the rows below it."""
    first, *others = infested.table.cells.values()
    for row in infested.reasons:
        if others and first[row] and not any(cells[row] for cells in others):
            heading = re.sub(r"(?i)\b(lakes|waters|water ?bodies|sites|populations)\b", "", first[row])
            if re.search(r"(?i)suspect|watch|monitor", heading) or read_word(heading, {}).says in (Says.NO, Says.GONE):
                raise InputError(
                    f"{infested.table.where(row)}: {first[row]!r} seems to head a section of rows that are not "
                    "invasions. Give each row's status in a column, in place of that heading."
                )


def _by_lake(listings: Sequence[_Listing], count: int) -> tuple[Floats, Floats, dict[tuple[str, int], str]]:
    """Each lake's status and first year, and by file and row how each report that counts found its lake."""
    invaded = np.zeros(count)
    first_year = np.full(count, np.nan)
    ways = {}
    removals = _removals(listings)
    for listing in listings:
        for row in listing.rows_saying(Says.YES):
            for lake in listing.join.lakes_of.get(row, []):
                removed_in, where = removals.get((listing.key, lake), (np.nan, ""))
                if where and not listing.years[row] > removed_in:
                    where = where.removeprefix(f"{listing.source.table.name}, ")
                    listing.source.reasons[row] = f"no longer there: {where} says so"
                    continue
                invaded[lake] = 1
                first_year[lake] = np.fmin(first_year[lake], listing.years[row])
                ways[listing.source.label, row] = listing.join.ways[row]
    return invaded, first_year, ways


def _removals(listings: Sequence[_Listing]) -> dict[tuple[str, int], tuple[float, str]]:
    """By species and lake: the year and the row of the last removal. It cancels any list's reports up to that year."""
    removals: dict[tuple[str, int], tuple[float, str]] = {}
    for listing in listings:
        for row in listing.rows_saying(Says.GONE):
            year = np.fmax(listing.statuses[row].year, listing.years[row])
            removal = (np.inf if np.isnan(year) else year, listing.source.table.where(row))
            for lake in listing.join.lakes_of.get(row, []):
                removals[listing.key, lake] = max(removal, removals.get((listing.key, lake), removal))
    return removals


def _account_for_rows(source: Source, listings: Sequence[_Listing]) -> None:
    """A row is left out only if it serves none of the species."""
    source.absorb([listing.source for listing in listings])
    about_any = np.zeros(len(source.table), bool)
    for listing in listings:
        source.reasons |= listing.source.reasons
        about_any |= listing.rows
    for listing in listings:
        for row in np.flatnonzero(listing.rows & listing.source.kept).tolist():
            source.reasons.pop(row, None)
    source.other_species = int((~about_any & source.kept).sum())
    if blank := [row for row, why in source.reasons.items() if why in ("no lake", "no species")]:
        source.notes.append(
            f"{source.table.where(min(blank))} gives {source.reasons[min(blank)]}. If a blank means the same as "
            f"above, fill in such rows ({len(blank):,} in all)."
        )


def _in_words(species: Sequence[str | None]) -> str | None:
    """Each species once, in the first of its spellings."""
    spellings: dict[str, str] = {}
    for name in filter(None, species):
        spellings.setdefault(species_key(name), name)
    return " or ".join(spellings.values()) or None


def _years_of(statuses: dict[int, Reading], count: int) -> Floats:
    years = np.full(count, np.nan)
    years[list(statuses)] = [status.year for status in statuses.values()]
    return years
