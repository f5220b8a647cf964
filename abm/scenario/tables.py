"""A scenario's tables, checked row by row and turned into typed data frames."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.errors import InputError, InputWarning
from abm.files.id_matching import as_number, by_number
from abm.files.table import YES_NO, Table

COLUMNS = {
    "lakes": (
        *("id", "homes", "invaded", "name", "lat", "lon", "area_ha"),
        *("suitability", "invaded_year", "observed_trips", "can_charge", "county", "withstood"),
    ),
    "origins": ("id", "boaters", "name", "lat", "lon", "fleet"),
    "utilities": ("lake", "utility", "origin", "day", "season"),
    "suitability": ("lake", "season", "suitability"),
    "roads": ("from", "to", "km", "one_way"),
    "links": ("from", "to", "weight"),
    "moves": ("from", "to", "count"),
    "visits": ("lake", "year"),
}
# Tables that come from GIS files. Their column `outline` holds shapely geometries in longitude and latitude.
SHAPES = ("outlines", "boundaries")
# In the utilities frame: a row that holds for every origin, day or season, and the choice of staying home.
EVERY = -1
HOME = -1
MOST_BOATERS = 10**9


@dataclass(frozen=True, eq=False)
class Inputs:
    """Checked tables. Outside `lakes` and `origins`, ids are positions, and days and seasons count from 0."""

    lakes: pd.DataFrame
    origins: pd.DataFrame
    utilities: pd.DataFrame | None = None
    suitability: pd.DataFrame | None = None
    roads: pd.DataFrame | None = None
    links: pd.DataFrame | None = None
    moves: pd.DataFrame | None = None
    outlines: pd.DataFrame | None = None  # `lake` and `outline`
    boundaries: pd.DataFrame | None = None  # for maps: counties, say
    rivals: dict[str, "Inputs"] = field(default_factory=dict)  # for each rival that has tables of its own
    files: tuple[Path, ...] = ()  # the scenario's file and all that it names, which no output may replace
    # For error messages: each table's name, and why a lakes column is not numeric.
    names: dict[str, str] = field(default_factory=dict)
    not_numeric: dict[str, str] = field(default_factory=dict)
    visits: pd.DataFrame | None = None  # surveys that found nothing

    @cached_property
    def lake_rows(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = self.lakes.to_dict("records")
        return rows

    @cached_property
    def terms(self) -> dict[str, Floats]:
        """The terms of utility and suitability that have been worked out so far."""
        return {}

    def frames(self) -> dict[str, pd.DataFrame]:
        """The tables that there are, by kind."""
        return {kind: frame for kind in (*COLUMNS, *SHAPES) if (frame := getattr(self, kind)) is not None}


def check_tables(tables: dict[str, Table], shapes: dict[str, pd.DataFrame] | None = None) -> Inputs:
    lakes, not_numeric = _lakes(tables["lakes"])
    origins, shapes = _origins(tables["origins"]), shapes or {}
    lake_ids, origin_ids = list(lakes["id"]), list(origins["id"])
    return Inputs(
        lakes,
        origins,
        _utilities(tables["utilities"], lake_ids, origin_ids) if "utilities" in tables else None,
        _suitability(tables["suitability"], lake_ids) if "suitability" in tables else None,
        _roads(tables["roads"], lake_ids, origin_ids) if "roads" in tables else None,
        _links(tables["links"], lake_ids) if "links" in tables else None,
        _moves(tables["moves"], lake_ids) if "moves" in tables else None,
        _outlines(shapes["outlines"], lake_ids) if "outlines" in shapes else None,
        shapes.get("boundaries"),
        names={kind: table.name for kind, table in tables.items()},
        not_numeric=not_numeric,
        visits=_visits(tables["visits"], lake_ids) if "visits" in tables else None,
    )


def node(kind: str, name: str) -> str:
    """The lake graph's name for a lake, origin or junction. A lake and an origin may share an id."""
    return f"{kind}:{name}"


def bounded(
    table: Table, column: str, low: float = -np.inf, high: float = np.inf, *, blank: float | None = None
) -> Floats:
    """A column of numbers within a range."""
    values = table.numbers(column, blank=blank)
    rule = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
    refuse_rows(table, column, (values < low) | (values > high), f"It must be {rule}.")
    return values


def whole(table: Table, column: str, low: int, high: int, *, blank: int | None = None) -> Ints:
    """A column of whole numbers within a range."""
    values = table.numbers(column, blank=np.nan if blank is not None else None)
    if blank is not None:
        table.numbers(column, blank=0.0)  # refuses a spreadsheet's #N/A, which would pass for a blank
    wrong = ~np.isnan(values) & ((values < low) | (values > high) | (values != np.round(values)))
    refuse_rows(table, column, wrong, f"It must be a whole number from {low} to {high:,}.")
    return np.nan_to_num(values, nan=blank or 0).astype(np.int64)


def refuse_rows(table: Table, column: str, wrong: Flags, remedy: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(f"{table.where(row)}: {column} is '{table.text(column)[row]}'. {remedy}")


def refuse_repeats(table: Table, keys: pd.DataFrame) -> None:
    repeated = keys.duplicated().to_numpy()
    if repeated.any():
        row = int(repeated.argmax())
        what = ", ".join(f"{key} '{table.text(key)[row]}'" for key in keys.columns if key in table)
        raise InputError(f"{table.where(row)}: duplicate {what}. Keep one row for it.")


def check_header(table: Table, known: Sequence[str], required: Sequence[str], *, attributes: bool = False) -> None:
    """Catch misspelt columns, which would otherwise pass as absent optional ones."""
    absent = [column for column in known if column not in table]
    for column in table.columns:
        if column in known:
            continue
        nearest = get_close_matches(column, absent, n=1, cutoff=0.8)
        hint = f"{table.name}: unknown column '{column}'."
        if nearest and (not attributes or nearest[0] in required):
            raise InputError(f"{hint} Did you mean '{nearest[0]}'?")
        if nearest:
            warnings.warn(f"{hint} It is kept as an attribute; did you mean '{nearest[0]}'?", InputWarning, 2)
        elif not attributes and column != "name":
            warnings.warn(f"{hint} It is not used.", InputWarning, 2)
    table.require(*required)


def _places(table: Table, kind: str, required: Sequence[str]) -> pd.DataFrame:
    """The columns that lakes and origins share."""
    check_header(table, COLUMNS[kind], required, attributes=True)
    if not len(table):
        raise InputError(f"{table.name} has no rows. List at least one of the {kind}.")
    table.require_whole_ids("id")
    ids = table.text("id")
    refuse_rows(table, "id", np.array([not name for name in ids]), "Give every row an id.")
    names = table.text("name") if "name" in table else ids
    frame = pd.DataFrame({"id": ids, "name": [name or own for name, own in zip(names, ids, strict=True)]})
    refuse_repeats(table, frame[["id"]])
    if "lat" in table or "lon" in table:
        table.require("lat", "lon")
        frame["lat"] = bounded(table, "lat", -90, 90, blank=np.nan)
        frame["lon"] = bounded(table, "lon", -180, 180, blank=np.nan)
    return frame


def _lakes(table: Table) -> tuple[pd.DataFrame, dict[str, str]]:
    lakes = _places(table, "lakes", ("id", "homes", "invaded"))
    lakes["homes"] = bounded(table, "homes", 0)
    invaded = table.numbers("invaded", words=YES_NO)
    refuse_rows(table, "invaded", (invaded < 0) | (invaded > 1), "It must be a chance from 0 to 1.")
    lakes["invaded"] = invaded
    not_numeric = {}
    for column in table.columns:
        if column in ("area_ha", "observed_trips"):
            lakes[column] = bounded(table, column, 0, blank=np.nan)
        elif column == "invaded_year":
            lakes[column] = _invaded_years(table)
        elif column == "withstood":
            lakes[column] = bounded(table, column, 0, blank=0.0)
        elif column == "county":
            lakes[column], not_numeric[column] = table.text(column), f"{table.name}: county holds names, not numbers."
        elif column == "suitability":
            lakes[column] = table.numbers(column, blank=0.0)
        elif column == "can_charge":
            lakes[column] = table.flags(column, blank=True)
        elif column not in lakes:
            try:
                lakes[column] = table.numbers(column, blank=np.nan, words=YES_NO)
            except InputError as error:
                lakes[column], not_numeric[column] = table.text(column), str(error)
    return lakes, not_numeric


def _invaded_years(table: Table) -> Floats:
    years = bounded(table, "invaded_year", 0, blank=np.nan)
    placeholder = np.isin(years, (1899, 1900, 9999)) | ((years == 0) & (years > 1000).any())
    if placeholder.any():
        first = int(placeholder.argmax())
        message = f"{table.where(first)}: invaded_year {years[first]:g} is a placeholder, so it is read as unknown"
        warnings.warn(f"{message} ({placeholder.sum():,} in all). Leave such cells blank.", InputWarning, 2)
    return np.where(placeholder, np.nan, years)


def _origins(table: Table) -> pd.DataFrame:
    origins = _places(table, "origins", ("id", "boaters"))
    origins["boaters"] = whole(table, "boaters", 0, MOST_BOATERS)
    if "fleet" in table:
        origins["fleet"] = table.text("fleet")
    return origins


def _utilities(table: Table, lake_ids: list[str], origin_ids: list[str]) -> pd.DataFrame:
    check_header(table, COLUMNS["utilities"], ("lake", "utility"))
    if "home" in lake_ids:
        raise InputError(f"{table.name}: 'home' means staying home, but a lake has that id. Rename the lake.")
    lake = table.lookup("lake", [*lake_ids, "home"], "lake")
    frame = pd.DataFrame({"lake": np.where(lake == len(lake_ids), HOME, lake)})
    frame["origin"] = table.lookup("origin", origin_ids, "origin", blank=EVERY) if "origin" in table else EVERY
    for column in ("day", "season"):
        frame[column] = whole(table, column, 1, 10**6, blank=EVERY + 1) - 1 if column in table else EVERY
    refuse_repeats(table, frame)
    return frame.assign(utility=table.numbers("utility"), row=list(table.row_numbers))


def _suitability(table: Table, lake_ids: list[str]) -> pd.DataFrame:
    check_header(table, COLUMNS["suitability"], COLUMNS["suitability"])
    season = whole(table, "season", 1, 10**6) - 1
    frame = pd.DataFrame({"lake": table.lookup("lake", lake_ids, "lake"), "season": season})
    refuse_repeats(table, frame)
    return frame.assign(suitability=table.numbers("suitability"), row=list(table.row_numbers))


def _roads(table: Table, lake_ids: list[str], origin_ids: list[str]) -> pd.DataFrame:
    check_header(table, COLUMNS["roads"], ("from", "to", "km"))
    kinds = dict.fromkeys(lake_ids, "lake") | dict.fromkeys(origin_ids, "origin")
    shared = set(lake_ids) & set(origin_ids)
    unpadded = {name.lstrip("0") for name in kinds}
    frame = pd.DataFrame({"km": bounded(table, "km", 0)})
    for end in ("from", "to"):
        table.require_whole_ids(end)
        names = table.text(end)
        refuse_rows(table, end, np.array([not name for name in names]), "Name both ends of the road.")
        both = np.array([name in shared for name in names])
        refuse_rows(table, end, both, "A lake and an origin both have that id. Rename one of them.")
        stripped = np.array([name not in kinds and name.lstrip("0") in unpadded for name in names])
        refuse_rows(table, end, stripped, "That is an id but for its leading zeros. Mend it, or rename the junction.")
        frame[end] = [node(kinds.get(name, "junction"), name) for name in names]
    return frame.assign(one_way=table.flags("one_way", blank=False)) if "one_way" in table else frame


def _links(table: Table, lake_ids: list[str]) -> pd.DataFrame:
    check_header(table, COLUMNS["links"], ("from", "to"))
    frame = pd.DataFrame({end: table.lookup(end, lake_ids, "lake") for end in ("from", "to")})
    refuse_repeats(table, frame)
    refuse_rows(table, "to", (frame["from"] == frame["to"]).to_numpy(), "A lake cannot link to itself. Drop the row.")
    return frame.assign(weight=bounded(table, "weight", 0, blank=1.0) if "weight" in table else 1.0)


def _moves(table: Table, lake_ids: list[str]) -> pd.DataFrame:
    """Inspectors list a boat a row, so a pair of lakes may come many times."""
    check_header(table, COLUMNS["moves"], ("from", "to"))
    # A boat's previous lake may be unstated, or in another state.
    numbers, cells = by_number(lake_ids), table.text("from")
    elsewhere = [cell for cell in set(cells) - set(lake_ids) if as_number(cell) not in numbers]
    table.require_whole_ids("from", elsewhere)
    sources = [*lake_ids, *elsewhere] if len(elsewhere) < len(set(cells)) else lake_ids
    frame = pd.DataFrame({"from": table.lookup("from", sources, "lake"), "to": table.lookup("to", lake_ids, "lake")})
    frame["count"] = bounded(table, "count", 0, blank=1.0) if "count" in table else 1.0
    if (unknown := (frame["from"] >= len(lake_ids)).to_numpy()).any():
        first = int(unknown.argmax())
        message = f"{table.where(first)}: from is '{cells[first]}', which is no lake of the scenario."
        warnings.warn(f"{message} Such rows are left out ({unknown.sum():,} of {len(cells):,}).", InputWarning, 2)
    return frame[~unknown].groupby(["from", "to"], as_index=False).sum()


def _visits(table: Table, lake_ids: list[str]) -> pd.DataFrame:
    """A lake's visits in one year count as one survey."""
    check_header(table, COLUMNS["visits"], COLUMNS["visits"])
    frame = pd.DataFrame({"lake": table.lookup("lake", lake_ids, "lake"), "year": whole(table, "year", 1000, 9000)})
    return frame.drop_duplicates(ignore_index=True)


def _outlines(shapes: pd.DataFrame, lake_ids: list[str]) -> pd.DataFrame:
    table = Table.from_frame(shapes.drop(columns="outline"), "The outlines")
    frame = pd.DataFrame({"id": table.lookup("id", lake_ids, "lake")})
    refuse_repeats(table, frame)
    return pd.DataFrame({"lake": frame["id"], "outline": shapes["outline"].to_numpy()}).dropna(ignore_index=True)
