"""The steps of an import, in order."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from abm.basics.errors import InputError
from abm.basics.wording import counted
from abm.files.output import check_folder, new_folder, next_backup, write_table
from abm.scenario import Scenario
from abm.scenario.tables import MOST_BOATERS
from wakeline.intake.headers import letters
from wakeline.intake.ids import lake_ids, set_aside_bad_ids
from wakeline.intake.invasions import Invasions, from_infested_list, from_lake_list
from wakeline.intake.lakes import HOMES_PER_ROOT_ACRE, MOST_HOMES, read_lakes, whole_if_possible
from wakeline.intake.origins import read_origins
from wakeline.intake.places import coordinate_system
from wakeline.intake.report import ImportReport
from wakeline.intake.scenario_text import constant_for_usual_trips, scenario_text, starting_values
from wakeline.intake.source import NamedColumns, Source, open_sources


def new_scenario(
    lakes: Path | str,
    origins: Path | str,
    out: Path | str,
    *,
    infested: Path | str | None = None,
    species: str | None = None,
    boaters: int | None = None,
    crs: str | None = None,
    columns: NamedColumns | None = None,
) -> ImportReport:
    """Write scenario.toml, lakes.csv, origins.csv and skipped.csv to the folder `out`.

    `boaters` is the region's number of boats, `crs` the projection of places that are not in degrees, and `columns`
    names headers that are not recognised, as in `{"lakes.id": "Site", "acres": "Size"}`.
    """
    given = {"lakes": lakes, "origins": origins, "infested": infested}
    paths, out = {role: Path(path) for role, path in given.items() if path is not None}, Path(out)
    _check_options(paths.values(), out, species, boaters, crs)
    sources = open_sources(paths, columns or {})

    all_lakes, invasions, assumed = _lakes(sources, species, crs)
    lake_table = all_lakes[sources["lakes"].kept]
    places = lake_table[["lat", "lon"]].to_numpy()
    all_origins, boater_assumption = read_origins(sources["origins"], places, boaters, crs)
    origin_table = all_origins[sources["origins"].kept]
    if boater_assumption:
        assumed["origins.boaters"] = boater_assumption
    text = _scenario_file(invasions.species, lake_table, origin_table, assumed)

    notes = [note for source in sources.values() for note in source.notes]
    backup = next_backup(out)
    with new_folder(out) as folder:
        (folder / "scenario.toml").write_text(text, encoding="utf-8", errors="replace")
        write_table(lake_table, folder / "lakes.csv")
        write_table(origin_table, folder / "origins.csv")
        write_table(_skipped(sources, {"lakes": all_lakes, "origins": all_origins}), folder / "skipped.csv")
    if backup.exists():
        notes.append(f"The files that these replace are now in {backup}.")
    return ImportReport(
        scenario=out / "scenario.toml",
        species=invasions.species,
        lakes=len(lake_table),
        invaded=int((lake_table["invaded"] > 0).sum()),
        invaded_with_year=int(lake_table["invaded_year"].count()),
        origins=len(origin_table),
        boaters=int(origin_table["boaters"].sum()),
        listed_rows=invasions.listed,
        matched_rows=invasions.matched.total(),
        matched_by_name=invasions.matched["name"],
        columns={role: _headers_taken(source) for role, source in sources.items()},
        skipped={role: _count_reasons(source) for role, source in sources.items() if source.reasons},
        assumed=tomllib.loads(text)["assumed"],
        notes=notes,
    )


def _check_options(paths: Iterable[Path], out: Path, species: str | None, boaters: int | None, crs: str | None) -> None:
    folder = check_folder(out)
    for path in paths:
        if path.resolve() in (folder / name for name in ("lakes.csv", "origins.csv", "skipped.csv")):
            raise InputError(f"--out {out} would replace {path}. Give a new folder, such as {out / 'scenario'}.")
    if boaters is not None and not (1 <= boaters <= MOST_BOATERS and boaters == int(boaters)):
        raise InputError(f"--boaters is {boaters}. Give a whole number from 1 to {MOST_BOATERS:,}.")
    if species is not None and not letters(species):
        raise InputError("--species is blank. Give the species' name, as the infested list spells it.")
    if crs is not None:
        coordinate_system(crs)


def _lakes(
    sources: Mapping[str, Source], species: str | None, crs: str | None
) -> tuple[pd.DataFrame, Invasions, dict[str, str]]:
    """A row for each row of the lake list, the invasions, and the assumptions behind its columns."""
    source, infested = sources["lakes"], sources.get("infested")
    lakes, homes_assumed = read_lakes(source, crs)
    if infested is None:
        invasions = from_lake_list(source, species)
    ids = lake_ids(source, infested)
    set_aside_bad_ids(source, ids)
    if infested is not None:
        invasions, ids = from_infested_list(infested, source, ids, species)
    lakes.insert(0, "id", ids)
    lakes["invaded"], lakes["invaded_year"] = whole_if_possible(invasions.invaded), whole_if_possible(invasions.years)
    assumed = {}
    if homes_assumed:
        rule = f"{HOMES_PER_ROOT_ACRE} times the square root of the acres, up to {MOST_HOMES:,}"
        assumed["lakes.homes"] = f"{rule}, where the lake list gave none"
    if not invasions.known:
        assumed["lakes.invaded"] = "no lake is invaded, as no file said which are"
    return lakes, invasions, assumed


def _scenario_file(species: str | None, lakes: pd.DataFrame, origins: pd.DataFrame, assumed: dict[str, str]) -> str:
    """A draft is loaded to set its constant, which also proves that the scenario can be run."""
    subject = species or "an invasive species"
    name = f"{subject[0].upper()}{subject[1:]} in {counted(len(lakes), 'lake')}"
    draft = scenario_text(name, starting_values(0.0, ramp="ramp" in lakes), assumed)
    constant = constant_for_usual_trips(Scenario.from_frames(tomllib.loads(draft), lakes, origins))
    return scenario_text(name, starting_values(constant, ramp="ramp" in lakes), assumed)


def _skipped(sources: Mapping[str, Source], tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for role, source in sources.items():
        ids, names = list(tables[role]["id"]) if role in tables else source.text("id"), source.text("name")
        for row, reason in sorted(source.reasons.items()):
            rows.append((role, source.table.row_numbers[row], ids[row], names[row], reason))
    return pd.DataFrame(rows, columns=["file", "row", "id", "name", "reason"])


def _headers_taken(source: Source) -> dict[str, str]:
    in_file_order = sorted(source.taken.items(), key=lambda pair: source.table.columns.index(pair[1]))
    return {key: source.table.headers[column] for key, column in in_file_order}


def _count_reasons(source: Source) -> dict[str, int]:
    return dict(Counter(reason.partition(":")[0] for reason in source.reasons.values()).most_common())
