"""Choosing each file's column of ids."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from abm.basics.arrays import Flags
from abm.basics.errors import InputError
from abm.files.cell_text import FAILED_LOOKUP, MISSING
from abm.files.id_matching import has_lost_digits, plain_id
from wakeline.intake.headers import PATTERNS, is_id_like
from wakeline.intake.id_join import LakeIds
from wakeline.intake.places import has_places
from wakeline.intake.source import Source

# The parts of a US Census GEOID, with their widths.
_CENSUS_PARTS = {"statefp": 2, "countyfp": 3, "tractce": 6, "blkgrpce": 1}
# Headers of GBIF, iNaturalist and USGS NAS, whose ids number the sightings and not the lakes.
_SIGHTINGS = "gbifid|occurrenceid|basisofrecord|qualitygrade|observedon|specimennumber|latlongaccuracy"


def lake_ids(lakes: Source, lists: Sequence[Source]) -> list[str]:
    """Call this once the other columns are taken: ids under an unknown header are among those left."""
    if "id" not in lakes.named:
        _choose_lake_ids(lakes, lists)
    if lakes.find("id"):
        return written_ids(lakes)
    if _names_all_differ(lakes):
        lakes.notes.append(f"The lakes' names serve as ids. If a column holds ids, name it with {lakes.flag('id')}.")
        return lakes.text("name")
    if lakes.shapes is None and "id" not in lakes.named:
        missing = lakes.lacks("the lakes' ids", "id")
        raise InputError(f"{missing} If they have none, number them with {lakes.without('id')} and nothing more.")
    lakes.notes.append("The lakes have no ids, so they are numbered in the file's order.")
    return list(map(str, lakes.table.row_numbers))


def written_ids(source: Source, rows: Flags | None = None) -> list[str]:
    """The id column as plain text. An id that has lost digits is refused, if it is in one of `rows`."""
    cells = source.text("id")
    if column := source.find("id"):
        source.table.require_whole_ids(column, None if rows is None else compress(cells, rows))
    blank = {FAILED_LOOKUP.upper(), "#REF!", "#VALUE!"}
    if source.role == "lakes" and source.shapes is not None:
        # A map gives 0 to each water that has no id.
        blank |= {cell for cell in set(cells) if not cell.strip("0") and cells.count(cell) > 1}
    ids = ["" if cell in blank else plain_id(cell) for cell in cells]
    # Minnesota's fisheries lists give a lake's number and its basin's apart.
    basins = source.matching("dowsubbasinnbrprimary")
    if basins and column in source.matching("downbrprimary") and max(map(len, ids)) <= 6:
        return [name and name + basin.zfill(2) for name, basin in zip(ids, source.table.text(basins[0]), strict=True)]
    return ids


def _choose_lake_ids(lakes: Source, lists: Sequence[Source]) -> None:
    known = lakes.candidates("id")
    coded = [column for column in lakes.unused if _looks_like_ids(lakes.kept_text(column))]
    likely = [column for column in coded if is_id_like(lakes.table.headers[column])]
    shared = [column for column in known + coded if any(column in listing.table for listing in lists)]
    if plain := _plain_id_of_the_lists(lakes, known, lists):
        lakes.taken["id"] = plain
        return
    # A row number is an id of last resort: no other file refers to it.
    for group in (set(known) & set(shared), known, shared, likely):
        columns = [column for column in lakes.table.columns if column in group and not _counts_rows(lakes, column)]
        if len(columns) > 1:
            # A repeated id loses a lake, so the column with the most different ids is the one to suggest.
            raise lakes.cannot_tell("id", sorted(columns, key=lambda column: -len(set(lakes.kept_text(column)))))
        if columns:
            lakes.taken["id"] = columns[0]
            return
    distinct = [column for column in coded if _all_differ(lakes.kept_text(column))]
    if not known and distinct and lakes.shapes is None and not _names_all_differ(lakes):
        raise lakes.cannot_tell("id", distinct)


def _plain_id_of_the_lists(lakes: Source, known: list[str], lists: Sequence[Source]) -> str | None:
    """A column such as `id`, if the lists' ids are found there more often than under a better header, such as DOW."""

    def ids_in(source: Source, column: str) -> set[str]:
        return {plain_id(cell).lstrip("0") for cell in source.table.text(column)} - {""}

    for column in lakes.matching(PATTERNS["lakes"]["id"][-1]):
        using = [
            listing for listing in lists if listing.candidates("id") == [column] and not listing.matching(_SIGHTINGS)
        ]
        # A list that can be joined in another way may only be numbering its rows.
        numbering = any(
            _counts_rows(listing, column) and (listing.candidates("name") or has_places(listing)) for listing in using
        )
        if column in known or not known or len(using) < len(lists) or numbering:
            continue
        listed = set().union(*(ids_in(listing, column) for listing in using))
        matches = {header: len(listed & ids_in(lakes, header)) for header in (column, *known)}
        if 2 * matches[column] > len(listed) and all(matches[column] > matches[header] for header in known):
            return column
    return None


def choose_listed_ids(infested: Source, lakes: Source, by_id: LakeIds, *, placed: bool) -> None:
    """Prefer the header under which the lakes keep their ids, then a known one, then one that ends in 'id' or such."""
    if "id" in infested.named:
        return
    lake_column = lakes.taken.get("id")
    known = infested.candidates("id")
    of_lakes = [column for column in (*known, lake_column) if column in infested.table.columns and len(column) > 2]
    if infested.matching(_SIGHTINGS) and set(of_lakes) <= {"key", "identifier", "number", "code"}:
        infested.named["id"] = None
    elif lake_column in infested.table.columns and (lake_column in known or not known or lake_column != "id"):
        infested.taken["id"] = lake_column
    elif lake_column and not known and not placed:
        likely = [column for column in infested.unused if is_id_like(infested.table.headers[column])]
        matches = {
            column: sum(bool(by_id.match(plain_id(cell)).lakes) for cell in set(infested.table.text(column)))
            for column in likely
            if not _counts_rows(infested, column)
        }
        # To suggest a column that holds no lake's id would lose every row.
        if any(matches.values()):
            raise infested.cannot_tell("id", sorted(filter(matches.get, matches), key=lambda column: -matches[column]))


def origin_ids(origins: Source) -> list[str]:
    """Nothing is joined on these, so the names or row numbers will do."""
    if (column := origins.find("id")) and not any(map(has_lost_digits, origins.kept_text(column))):
        return written_ids(origins)
    if column:
        origins.notes.append(
            f"The ids in {origins.listed([column])} have lost digits in a spreadsheet, and are not used."
        )
    parts = [part for part in _CENSUS_PARTS if part in origins.table]
    if len(parts) > 1 and "id" not in origins.named:
        origins.notes.append(f"The origins' ids join {origins.listed(parts)}.")
        padded = [[plain_id(cell).zfill(_CENSUS_PARTS[p]) for cell in origins.table.text(p)] for p in parts]
        return list(map("".join, zip(*padded, strict=True)))
    if _names_all_differ(origins):
        return origins.text("name")
    origins.notes.append("The origins have no ids or unique names, so they are numbered in the file's order.")
    return [str(number) for number in range(1, len(origins.table) + 1)]


def set_aside_bad_ids(source: Source, ids: list[str]) -> None:
    source.set_aside(np.array([not name for name in ids]), "no id")
    first: dict[str, int] = {}
    for row in np.flatnonzero(source.kept).tolist():
        if first.setdefault(ids[row], row) != row:
            source.reasons[row] = f"a repeated id: row {source.table.row_numbers[first[ids[row]]]} has it too"
    source.require_rows()


def _names_all_differ(source: Source) -> bool:
    column = source.find("name")
    return column is not None and _all_differ(source.kept_text(column))


def _all_differ(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _looks_like_ids(cells: list[str]) -> bool:
    filled = [plain_id(cell) for cell in cells if cell.lower() not in MISSING]
    codes = {cell for cell in filled if "." not in cell and any(map(str.isdigit, cell))}
    return len(codes) >= 0.8 * len(cells)


def _counts_rows(source: Source, column: str) -> bool:
    """A row of units under the header is not counted."""
    cells = list(map(plain_id, source.table.text(column)))
    if len(cells) > 1 and not cells[0].isdigit():
        del cells[0]
    return any(set(cells) == set(map(str, range(start, start + len(cells)))) for start in (0, 1))
