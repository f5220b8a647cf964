"""Past surveys of lakes, as agencies export them. The readers of infested lists do most of the work."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError, InputWarning
from abm.basics.wording import counted
from abm.files.table import Table
from abm.scenario import Scenario
from abm.scenario.tables import Inputs
from wakeline.intake.joining import Join
from wakeline.intake.lakes import Lakes
from wakeline.intake.source import Source, open_sources, warn, word_key
from wakeline.intake.species import Unlisted, listed_rows
from wakeline.intake.status import read_status, second_thoughts
from wakeline.intake.status_columns import find_status, holds_counts
from wakeline.intake.status_words import Reading, Says, read_word
from wakeline.intake.years import read_years, year_in

_LOOKED = "(last|latest)?(sampled?|sampling|survey(ed)?|visit(ed)?|monitor(ed|ing)|checked|searched|fieldwork)"
_VISIT_DATE = f"{_LOOKED}(start)?(date(time)?|year|yr|on)|(date|year|yr)(of)?{_LOOKED}"
_SPECIES_FOUND = ".*(found|observed|detected|present|seen).*"
# A plan's list of lakes to survey may come back with the results added. These columns of it are no results.
_PLANNED = {"chance_invaded", "last_survey", "harm_if_found", "saving_if_found", "value", "reason"}

Visits = set[tuple[int, int]]  # each a lake's position and a year


def empty_visits(source: Source, statuses: Mapping[int, Reading], lakes_of: Mapping[int, Sequence[int]]) -> Visits:
    """The surveys that found nothing, among rows whose status has been read. Those with no date are left out."""
    results = [column for key, column in source.taken.items() if key.startswith("invaded")]
    by_year = {column: year for column in results if np.isfinite(year := year_in(source.heading(column)))}
    if len(set(by_year.values())) > 1:  # a column for each year
        return {
            (lake, int(year))
            for column, year in by_year.items()
            for row in _rows_saying_no(source, column) & statuses.keys() & lakes_of.keys()
            for lake in lakes_of[row]
        }
    negative = [row for row in lakes_of if statuses[row].says is Says.NO]
    years = _visit_years(source, negative, statuses)
    if by_year:
        years[np.isnan(years)] = max(by_year.values())
    return {(lake, int(years[row])) for row in negative if np.isfinite(years[row]) for lake in lakes_of[row]}


def has_visit_dates(source: Source) -> bool:
    return bool(source.matching(_VISIT_DATE))


def with_visits(
    scenario: Scenario,
    visits: str | Path | pd.DataFrame,
    *,
    species: str | None = None,
    columns: Mapping[str, str] | None = None,
    meanings: Mapping[str, bool] | None = None,
) -> Scenario:
    """The scenario with more past surveys. Those that found nothing join its visits, and a find lists its lake.

    `species` is by default that in the name which `new` gave the scenario. `columns` and `meanings` are as for `new`.
    """
    source = _open(visits, columns or {}, meanings or {})
    if source.table.cells.keys() >= _PLANNED:
        added = {column: cells for column, cells in source.table.cells.items() if column not in _PLANNED}
        source.table = replace(source.table, cells=added)
    lakes = _as_lake_list(scenario)
    if "lake" in source.table and not source.candidates("id"):  # wakeline's own tables keep ids under that header
        known = set(scenario.lake_ids)
        if 2 * sum(cell in known or cell.isdigit() for cell in source.table.text("lake")) > len(source.table):
            source.named["id"] = "lake"
    named = re.fullmatch(r"(?!An invasive species)(.+) in [\d,]+ lakes?", scenario.name)
    all_species: list[str | None] = [species] if species or not named else [*named[1].split(" or ")]
    empty: Visits = set()
    finds: dict[int, float] = {}
    unlisted = []
    for name in all_species:
        try:
            empty |= _read_species(source.copy(), lakes, name, finds)
        except Unlisted as error:
            unlisted.append(error)
    if len(unlisted) == len(all_species):
        raise unlisted[0]

    finds = {lake: year for lake, year in finds.items() if scenario.on_record[lake] < 1}
    if finds:
        examples = ", ".join(scenario.lake_ids[lake] for lake in sorted(finds)[:5])
        warn(
            f"{source.table.name} reports the species in {counted(len(finds), 'lake')} that the scenario does not "
            f"list, such as {examples}. They now count as invaded."
        )
    # A find with no date is news, and not an invasion as old as the record.
    latest = scenario.settings.start_year or scenario.inputs.lakes.get("invaded_year", pd.Series()).max()
    finds = {lake: latest if np.isnan(year) else year for lake, year in finds.items()}
    return replace(scenario, inputs=with_news(scenario.inputs, empty, finds), path=None)


def _read_species(source: Source, lakes: Lakes, asked: str | None, finds: dict[int, float]) -> Visits:
    """Gives the visits that found nothing, and adds each lake's first year to `finds`."""
    rows, species = _rows_about(source, asked)
    if not rows.any():
        raise Unlisted(f"{source.table.name} has no clear row about {species!r}. Check its column of species.")
    join = Join(source, lakes, rows, None)
    if not join.lakes_of:
        why = source.reasons[int(rows.argmax())]
        raise InputError(
            f"{source.table.name}: none of its {rows.sum():,} rows matches a lake. The first: {why}. The lakes have "
            f"ids such as {lakes.ids[0]!r}. Name the column that holds them with {source.flag('id')}."
        )
    matched = np.isin(np.arange(len(rows)), list(join.lakes_of))
    statuses = _results(source, species, rows, matched)
    positive = [row for row in join.lakes_of if statuses[row].says is Says.YES]
    years = _visit_years(source, positive, statuses)
    for row in positive:
        for lake in join.lakes_of[row]:
            finds[lake] = np.fmin(finds.get(lake, np.nan), years[row])

    empty = empty_visits(source, statuses, join.lakes_of)
    left_out = {row: source.reasons[row] for row in np.flatnonzero(rows & ~matched).tolist()}
    negative = [row for row in join.lakes_of if statuses[row].says is Says.NO]
    if negative and not empty:
        raise source.lacks("the dates of the surveys", "year")
    years = _visit_years(source, negative, statuses)
    for row in join.lakes_of:
        if statuses[row].says not in (Says.YES, Says.NO):
            left_out[row] = "no clear result"
        elif statuses[row].says is Says.NO and np.isnan(years[row]) and not np.isnan(years).all():
            left_out[row] = "no clear date"
    if left_out:
        first = min(left_out)
        warn(
            f"{source.table.where(first)} is left out: {left_out[first]}. In all, {len(left_out):,} of {rows.sum():,}."
        )
    return empty


def _rows_about(source: Source, species: str | None) -> tuple[Flags, str | None]:
    """Under a header such as "Species found", a row that names others or none is still a survey for this one."""
    listing = [column for column in source.matching(_SPECIES_FOUND) if re.search("species|ais|taxa", column)]
    words = {read_word(cell, source.meanings).says for column in listing for cell in set(source.table.text(column))}
    if len(listing) != 1 or source.named.keys() & {"invaded", "count"} or Says.UNKNOWN not in words:
        return listed_rows(source, species, [species] if species else [])
    trial = source.copy()
    trial.named["species"] = listing[0]
    try:
        names_it, species = listed_rows(trial, species, [species] if species else [])
    except Unlisted:
        names_it = np.zeros(len(source.table), bool)
    doubtful = [row for row, why in trial.reasons.items() if why.startswith("doubtful")]
    results = np.where(names_it, "yes", "no").astype(object)
    results[doubtful] = ""
    source.table = replace(source.table, cells=source.table.cells | {listing[0]: list(results)})
    source.named |= {"invaded": listing[0], "species": None}
    return np.ones(len(source.table), bool), species


def _results(source: Source, species: str | None, rows: Flags, matched: Flags) -> dict[int, Reading]:
    """On an infested list a row is a find unless it says otherwise. A survey is one only if it says so."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they say that every row is a find
        columns = find_status(source, species, rows)
    columns.certain = columns.all
    if not (columns.all or columns.denials):
        return _without_results(source, rows)
    statuses = read_status(source, columns, rows, matched)
    second_thoughts(source, columns, statuses, matched, species)
    texts = [source.table.text(column) for column in columns.all]
    for row, status in statuses.items():
        if status.says is Says.YES and texts and all(read_word(text[row], {}).says is Says.NOTHING for text in texts):
            statuses[row] = Reading(Says.NOTHING)
    return statuses


def _without_results(source: Source, rows: Flags) -> dict[int, Reading]:
    if "species" in source.taken and "invaded" not in source.named:
        raise InputError(
            f"{source.table.name} names a species but gives no result, so a row could be a find or only a search. "
            f"Name the column of results with {source.flag('invaded')}, or add one."
        )
    dates = [*source.matching(_VISIT_DATE), *source.candidates("year"), *source.candidates("year_listed")]
    others = [column for column in source.unused if column not in dates]
    if others and "invaded" not in source.named:
        warn(
            f"{source.table.name}: no column gives a result, so every row is taken for a survey that found nothing. "
            f"If one of {source.listed(others)} does, name it with {source.flag('invaded')}."
        )
    return dict.fromkeys(np.flatnonzero(rows).tolist(), Reading(Says.NO))


def _rows_saying_no(source: Source, column: str) -> set[int]:
    cells = source.table.text(column)
    counts = holds_counts(source, column)
    noes = {cell for cell in set(cells) if read_word(cell, source.meanings, counts=counts).says is Says.NO}
    return {row for row, cell in enumerate(cells) if cell in noes}


def _visit_years(source: Source, rows: Sequence[int], statuses: Mapping[int, Reading]) -> Floats:
    """By row. The day of the survey comes before a year of discovery, which only the finds have."""
    if not rows:
        return np.full(len(source.table), np.nan)
    dated = source.copy()
    if "year" not in source.named and (columns := source.matching(_VISIT_DATE)):
        dated.taken["year"] = columns[0]
    in_words = np.full(len(source.table), np.nan)
    in_words[rows] = [statuses[row].year for row in rows]
    return read_years(dated, np.isin(np.arange(len(in_words)), rows), in_words)


def _open(visits: str | Path | pd.DataFrame, columns: Mapping[str, str], meanings: Mapping[str, bool]) -> Source:
    named = {key.removeprefix("visits."): header for key, header in columns.items()}
    if isinstance(visits, str | PathLike):
        (source,) = open_sources({"infested": [Path(visits)]}, named, meanings, None)
        return replace(source, label="visits")
    if named:
        raise InputError("`columns` is for files. Rename the frame's columns, as in lake, year and found.")
    words = {word_key(word): meaning for word, meaning in meanings.items()}
    return Source("infested", "visits", Table.from_frame(visits, "The visits"), meanings=words)


def _as_lake_list(scenario: Scenario) -> Lakes:
    lakes = scenario.inputs.lakes
    words = lakes[[column for column in ("id", "name", "county") if column in lakes]]
    source = Source("lakes", "lakes", Table.from_frame(words, "The lakes"), taken={key: key for key in words})
    places = lakes.reindex(columns=["lat", "lon", "area_ha"]).fillna({"area_ha": 1.0})
    return Lakes(source, places, list(scenario.lake_ids), [""] * len(lakes), None)


def with_news(inputs: Inputs, empty: Visits, finds: Mapping[int, float]) -> Inputs:
    lakes = inputs.lakes.copy()
    if finds:
        lakes.loc[list(finds), "invaded"] = 1.0
        lakes.loc[list(finds), "invaded_year"] = list(finds.values())
    visits = pd.concat([inputs.visits, pd.DataFrame(sorted(empty), columns=["lake", "year"], dtype=np.int64)])
    rivals = {name: with_news(tables, empty, finds) for name, tables in inputs.rivals.items()}
    return replace(inputs, lakes=lakes, visits=visits.drop_duplicates(ignore_index=True), rivals=rivals)
