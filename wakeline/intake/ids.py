"""Choosing each file's column of ids."""

from itertools import compress

import numpy as np

from abm.basics.arrays import Flags
from abm.files.cell_text import FAILED_LOOKUP, MISSING
from abm.files.id_matching import plain_id
from wakeline.intake.headers import is_id_like
from wakeline.intake.source import Source

# The parts of a US Census GEOID, with their widths.
_CENSUS_PARTS = {"statefp": 2, "countyfp": 3, "tractce": 6, "blkgrpce": 1}
# Headers of GBIF, iNaturalist and USGS NAS, whose ids number the sightings and not the lakes.
_SIGHTINGS = "gbifid|occurrenceid|basisofrecord|qualitygrade|observedon|specimennumber|latlongaccuracy"


def lake_ids(lakes: Source, infested: Source | None) -> list[str]:
    """Call this once the other columns are taken: ids under an unknown header are among those left."""
    if "id" not in lakes.named:
        _choose_lake_ids(lakes, infested)
    if lakes.find("id"):
        return written_ids(lakes)
    if not lakes.find("name") or not _all_differ(lakes.text("name")):
        if lakes.shapes is None:
            raise lakes.lacks("the lakes' ids", "id")
        lakes.notes.append("The lakes have no ids, so they are numbered in the file's order.")
        return list(map(str, lakes.table.row_numbers))
    lakes.notes.append("The lakes have no ids, so their names serve as ids.")
    return lakes.text("name")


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


def _choose_lake_ids(lakes: Source, infested: Source | None) -> None:
    known = lakes.candidates("id")
    distinct = [column for column in lakes.unused if _looks_like_ids(lakes.table.text(column))]
    likely = [column for column in distinct if is_id_like(lakes.table.headers[column])]
    shared = [column for column in dict.fromkeys(known + distinct) if infested and column in infested.table]
    # A row number is an id of last resort: no other file refers to it.
    for group in (set(known) & set(shared), known, shared, likely):
        found = [column for column in lakes.table.columns if column in group and not _counts_rows(lakes, column)]
        if len(found) > 1:
            raise lakes.cannot_tell("id", found)
        if found:
            lakes.taken["id"] = found[0]
            return
    if not known and distinct and lakes.shapes is None:
        raise lakes.cannot_tell("id", distinct)


def choose_listed_ids(infested: Source, lakes: Source, *, placed: bool) -> None:
    """Prefer the header under which the lakes keep their ids, then a known one, then one that ends in 'id' or such."""
    if "id" in infested.named:
        return
    own, known = lakes.taken.get("id"), infested.candidates("id")
    of_lakes = [column for column in (*known, own) if column in infested.table.columns and len(column) > 2]
    if infested.matching(_SIGHTINGS) and set(of_lakes) <= {"key", "identifier", "number", "code"}:
        infested.named["id"] = None
    elif own in infested.table.columns and (own in known or not known or own != "id"):
        infested.taken["id"] = own
    elif own and not known and not placed:
        likely = [column for column in infested.unused if is_id_like(infested.table.headers[column])]
        if likely := [column for column in likely if not _counts_rows(infested, column)]:
            raise infested.cannot_tell("id", likely)


def origin_ids(origins: Source) -> list[str]:
    """Nothing is joined on these, so the names or row numbers will do."""
    if origins.find("id"):
        return written_ids(origins)
    parts = [part for part in _CENSUS_PARTS if part in origins.table]
    if len(parts) > 1 and "id" not in origins.named:
        origins.notes.append(f"The origins' ids join {origins.listed(parts)}.")
        padded = [[plain_id(cell).zfill(_CENSUS_PARTS[p]) for cell in origins.table.text(p)] for p in parts]
        return list(map("".join, zip(*padded, strict=True)))
    if _all_differ(origins.text("name")):
        return origins.text("name")
    return [str(number) for number in range(1, len(origins.table) + 1)]


def set_aside_bad_ids(source: Source, ids: list[str]) -> None:
    source.set_aside(np.array([not name for name in ids]), "no id")
    first: dict[str, int] = {}
    for row in np.flatnonzero(source.kept).tolist():
        if first.setdefault(ids[row], row) != row:
            source.reasons[row] = f"a repeated id: row {source.table.row_numbers[first[ids[row]]]} has it too"
    source.require_rows()


def _all_differ(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _looks_like_ids(cells: list[str]) -> bool:
    filled = [plain_id(cell) for cell in cells if cell.lower() not in MISSING]
    codes = {cell for cell in filled if "." not in cell and any(map(str.isdigit, cell))}
    return len(codes) >= 0.8 * len(cells)


def _counts_rows(source: Source, column: str) -> bool:
    cells = set(map(plain_id, source.table.text(column)))
    return any(cells == set(map(str, range(start, start + len(source.table)))) for start in (0, 1))
