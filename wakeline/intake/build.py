"""The steps of an import, in order."""

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.errors import InputError
from abm.basics.wording import counted
from abm.files.inputs import input_at, protecting_inputs
from abm.files.output import check_folder, new_folder, next_backup, write_table
from abm.files.shapes import read_shapes, write_shapes
from abm.scenario.tables import MOST_BOATERS
from wakeline.arguments import argument
from wakeline.intake.attributes import check_combine, joined_columns, listed_columns
from wakeline.intake.check_map import write_check_map
from wakeline.intake.headers import letters
from wakeline.intake.invasions import read_invasions
from wakeline.intake.lakes import HOMES_PER_ROOT_ACRE, MOST_HOMES, read_lakes, whole_if_possible
from wakeline.intake.origins import read_origins
from wakeline.intake.places import coordinate_system
from wakeline.intake.report import ImportReport, accounts_of, skipped_rows
from wakeline.intake.scenario_text import scenario_document
from wakeline.intake.source import NamedColumns, open_sources

_SHAPE_FILES = {"outlines": "outlines.geojson", "boundaries": "boundaries.geojson"}
_FILES = ("scenario.toml", "lakes.csv", "origins.csv", "skipped.csv", "map.png", *_SHAPE_FILES.values())


@protecting_inputs()
def new_scenario(
    lakes: Path | str,
    origins: Path | str,
    out: Path | str,
    *,
    infested: Path | str | Sequence[Path | str] | None = None,
    species: str | Sequence[str] | None = None,
    boaters: int | None = None,
    crs: str | None = None,
    columns: NamedColumns | None = None,
    meanings: Mapping[str, bool] | None = None,
    attributes: Sequence[Path | str] = (),
    combine: Mapping[str, str] | None = None,
    terms: Sequence[str] = (),
    boundaries: Path | str | None = None,
    state: str | None = None,
    origin_km: float | None = None,
) -> ImportReport:
    """Write scenario.toml, its tables, skipped.csv and map.png to the folder `out`.

    `infested` and `species` may each be several: a lake is invaded if any list reports any of the species in it.
    `boaters` is the region's number of boats, and `crs` the projection of places that are not in degrees. `columns`
    names headers that are not recognised, as in `{"lakes.id": "Site"}`, and `meanings` words, as in
    `{"suspected": False}`. `attributes` are further tables about the lakes; `combine` says how a column's rows for
    one lake are combined, as in `{"Depth": "max"}`, and `terms` which columns enter the model. `boundaries` is a GIS
    file for maps. `state` is the lakes' state, and `origin_km` how far from a lake an origin may be.
    """
    out = Path(out)
    all_species = _several(species)
    _check_options(out, all_species, boaters, crs, origin_km)
    given = {"lakes": lakes, "origins": origins, "infested": infested, "attributes": attributes}
    files = {role: [Path(path) for path in _several(paths) if path] for role, paths in given.items()}
    sources = open_sources(files, columns or {}, meanings or {}, crs)
    lists = [source for source in sources if source.role == "infested"]
    rules = check_combine(combine or {}, sources)
    shapes = {"boundaries": read_shapes(Path(boundaries), crs)} if boundaries else {}
    if kept := next(filter(None, (input_at(out / name) for name in _FILES)), None):
        raise InputError(f"Writing to {out} would replace {kept}. Give a new folder, such as {out / 'scenario'}.")

    waters = read_lakes(sources[0], lists, crs, state)
    all_origins, boater_assumption, waters.likely_state = read_origins(
        sources[1], waters.places[waters.source.kept], boaters, crs, state, origin_km
    )
    invasions = read_invasions(waters, lists, all_species, crs)
    all_lakes = waters.frame.assign(
        invaded=whole_if_possible(invasions.invaded), invaded_year=whole_if_possible(invasions.years)
    )
    all_lakes.insert(0, "id", waters.ids)
    all_lakes = all_lakes.join(listed_columns(waters, all_lakes.columns, rules))
    for source in sources:
        if source.role == "attributes":
            all_lakes = all_lakes.join(joined_columns(source, waters, all_lakes.columns, rules, crs))
    lake_table = all_lakes[waters.source.kept]
    origin_table = all_origins[sources[1].kept]
    north, east = ((lake_table[axis] - lake_table[axis].median()) * 1.112 for axis in ("lat", "lon"))
    east *= np.cos(np.radians(lake_table["lat"].median()))
    lake_table = lake_table.assign(north_100km=north.round(4), east_100km=east.round(4))
    if waters.outlines is not None:
        shapes["outlines"] = pd.DataFrame({"id": lake_table["id"], "outline": waters.outlines[waters.source.kept]})

    table_files = {kind: _SHAPE_FILES[kind] for kind in shapes}
    visited = [(waters.ids[lake], year) for lake, year in sorted(invasions.visits) if lake not in waters.source.reasons]
    if visited:
        table_files["visits"] = "visits-kept.csv" if input_at(out / "visits.csv") else "visits.csv"

    homes_rule = f"{HOMES_PER_ROOT_ACRE} times the square root of the acres, up to {MOST_HOMES:,}"
    assumed = {
        "lakes.homes": waters.homes_assumed and f"{homes_rule}, where the lake list gave none",
        "lakes.invaded": not invasions.known and "no lake is invaded, as no file said which are",
        "origins.boaters": boater_assumption,
    }
    subject = invasions.species or "an invasive species"
    name = f"{subject[0].upper()}{subject[1:]} in {counted(len(lake_table), 'lake')}"
    document = scenario_document(
        name,
        lake_table,
        origin_table,
        start_year=int(invasions.last_year) + 1 if np.isfinite(invasions.last_year) else None,
        terms=_several(terms),
        table_files=table_files,
        assumed_columns={column: why for column, why in assumed.items() if why},
    )

    notes = [note for source in sources for note in source.notes]
    if visited:
        notes.append(f"Surveys that found nothing ({len(visited):,} lake-years) are kept in {table_files['visits']}.")
    backup = next_backup(out)
    with new_folder(out, _FILES) as folder:
        (folder / "scenario.toml").write_text(document.as_string(), encoding="utf-8", errors="replace")
        write_table(lake_table, folder / "lakes.csv")
        write_table(origin_table, folder / "origins.csv")
        write_table(skipped_rows(sources, [waters.ids, list(all_origins["id"])]), folder / "skipped.csv")
        if visited:
            write_table(pd.DataFrame(visited, columns=["lake", "year"]), folder / table_files["visits"])
        for kind, frame in shapes.items():
            write_shapes(frame, folder / _SHAPE_FILES[kind])
        write_check_map(folder / "map.png", name, lake_table, origin_table, invasions.unmatched, shapes)
    if backup.exists():
        notes.append(f"The files that these replace are now in {backup}.")
    return ImportReport(
        scenario=out / "scenario.toml",
        species=invasions.species,
        lakes=len(lake_table),
        invaded=int((lake_table["invaded"] > 0).sum()),
        invaded_with_year=int(lake_table["invaded_year"].count()),
        invasions_by_year=dict(sorted(Counter(map(int, lake_table["invaded_year"].dropna())).items())),
        origins=len(origin_table),
        boaters=int(origin_table["boaters"].sum()),
        listed_rows=invasions.listed,
        matched_rows=invasions.matched.total(),
        matched_by_name=invasions.matched["name"],
        matched_by_place=invasions.matched["place"],
        assumed=document["assumed"].unwrap(),
        notes=notes,
        **accounts_of(sources),
    )


def _several(given: Any) -> list[Any]:
    """An argument that may be nothing, one value or several, as a list."""
    if given is None:
        return []
    return [given] if isinstance(given, str | PathLike) else list(given)


def _check_options(
    out: Path, species: Sequence[str], boaters: int | None, crs: str | None, origin_km: float | None
) -> None:
    check_folder(out)
    if boaters is not None and not (1 <= boaters <= MOST_BOATERS and boaters == int(boaters)):
        raise InputError(f"{argument('boaters')} is {boaters}. Give a whole number from 1 to {MOST_BOATERS:,}.")
    if not all(map(letters, species)):
        raise InputError(f"{argument('species')} is blank. Give its name, as the infested list spells it.")
    if origin_km is not None and not origin_km > 0:
        raise InputError(f"{argument('origin_km')} is {origin_km:g}. Give a distance above 0.")
    if crs is not None:
        coordinate_system(crs)
