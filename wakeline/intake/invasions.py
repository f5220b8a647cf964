"""Which lakes are invaded, and since when: from an infested list joined to the lakes, or from the lake list itself."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.files.cell_text import MISSING
from abm.files.id_matching import plain_id
from wakeline.intake.id_join import LakeIds, has_dashes, restore_zeros
from wakeline.intake.ids import choose_listed_ids
from wakeline.intake.name_join import LakeNames, names_differ
from wakeline.intake.source import Source
from wakeline.intake.species import listed_rows, read_status
from wakeline.intake.years import read_years


@dataclass(frozen=True)
class Invasions:
    """By row of the lake list."""

    invaded: Floats
    years: Floats
    species: str | None
    known: bool = True
    listed: int = 0  # Rows of the infested list that report the species.
    matched: Counter[str] = field(default_factory=Counter)  # Those that found their lake, by id or by name.


def from_lake_list(lakes: Source, species: str | None) -> Invasions:
    status, years = read_status(lakes, species), read_years(lakes)
    if status is not None:
        return Invasions(status, np.where(status > 0, years, np.nan), species)
    if lakes.find("year") or lakes.find("year_listed"):
        return Invasions(np.isfinite(years).astype(float), years, species)
    if species:
        raise InputError(
            f"{lakes.table.name} has no column for {species!r}. Give a list of infested waters with --infested, "
            f"or name a yes/no column with {lakes.flag('invaded')}."
        )
    lakes.notes.append(f"No lake is invaded. Give --infested, or name a yes/no column with {lakes.flag('invaded')}.")
    return Invasions(np.zeros(len(years)), years, species, known=False)


def from_infested_list(
    infested: Source, lakes: Source, ids: list[str], species: str | None
) -> tuple[Invasions, list[str]]:
    """The invasions, and the lakes' ids with any leading zeros that the list shows them to have lost."""
    join = _Join(infested, lakes, ids)
    join.check_names_agree()
    rows, species = listed_rows(infested, species)
    years = read_years(infested)
    invaded, first_year, matched = np.zeros(len(ids)), np.full(len(ids), np.nan), Counter[str]()
    # The lake list's own status may be of any species, so it counts only if the user names it.
    if lakes.named.get("invaded") or lakes.named.get("year"):
        own = from_lake_list(lakes, None)
        invaded, first_year = own.invaded, own.years
    for row in np.flatnonzero(rows).tolist():
        if found := join.lakes_of(row):
            invaded[found], first_year[found] = 1, np.fmin(first_year[found], years[row])
            matched["id" if join.listed_ids[row] else "name"] += 1
    if rows.any() and not matched:
        row = int(rows.argmax())
        raise InputError(
            f"{infested.table.name}: none of its {rows.sum():,} rows for the species matches a lake. Row "
            f"{infested.table.row_numbers[row]}: {infested.reasons[row]}. The lakes have ids such as {ids[0]!r}. "
            f"Name the columns that hold the same ids with {lakes.flag('id')} and {infested.flag('id')}."
        )
    return Invasions(invaded, first_year, species, listed=int(rows.sum()), matched=matched), join.padded_ids()


class _Join:
    """Rows are matched among all lakes, so that a lake that was set aside cannot pass its listing to a namesake."""

    def __init__(self, infested: Source, lakes: Source, ids: list[str]) -> None:
        self.infested, self.lakes, self.ids = infested, lakes, ids
        self.names, self.lake_names = infested.text("name"), lakes.text("name")
        choose_listed_ids(infested, lakes)
        cells = infested.text("id") if "id" in lakes.taken else [""] * len(self.names)
        if not infested.taken.keys() & {"id", "name"}:
            raise infested.lacks("the lakes' ids or names", "id", "name")
        self.by_id = LakeIds(ids)
        self.listed_ids = [[cell] if cell in self.by_id.by_text else _ids_in(cell) for cell in cells]
        self.dashed = any(has_dashes(name) for names in self.listed_ids for name in names)
        by_county = not all(self.listed_ids) and infested.candidates("county") and lakes.candidates("county")
        self.counties = infested.text("county") if by_county else [""] * len(self.names)
        self.by_name = LakeNames(self.lake_names, lakes.text("county") if by_county else [""] * len(ids))

    def lakes_of(self, row: int) -> list[int]:
        """The row's lakes. Any part of it that finds no single usable lake is reported."""
        if self.listed_ids[row]:
            searches = [(f"the id {name!r}", self._with_id(name, row)) for name in self.listed_ids[row]]
        else:
            searches = [(f"the name {self.names[row]!r}", self.by_name.match(self.names[row], self.counties[row]))]
        found = []
        for clue, fitting in searches:
            # Rows that repeat an id are one lake.
            distinct = {self.ids[lake] or lake for lake in fitting}
            usable = [lake for lake in fitting if lake not in self.lakes.reasons]
            if len(distinct) > 1:
                some = ", ".join(self.ids[lake] for lake in fitting[:6]) + ", ..." * (len(fitting) > 6)
                self.infested.reasons[row] = f"ambiguous: {clue} fits {len(distinct)} lakes ({some})"
            elif usable:
                found.append(usable[0])
            elif fitting:
                self.infested.reasons[row] = f"its lake was set aside: {self.lakes.reasons[fitting[0]]}"
            elif self.listed_ids[row]:
                self.infested.reasons[row] = f"not in the lake list: no lake has {clue}"
            else:
                county = f" in {self.counties[row]!r}" if self.counties[row] else ""
                self.infested.reasons[row] = f"no id, and no lake of that name: {self.names[row]!r}{county}"
        return found

    def check_names_agree(self) -> None:
        """Two unrelated numberings can share numbers, which shows in the names of the rows that they pair."""
        pairs = [
            (self.names[row], self.lake_names[lake])
            for row, names in enumerate(self.listed_ids)
            for name in names
            for lake in self.by_id.by_text.get(name, [])
        ]
        clashes = [pair for pair in pairs if names_differ(*pair)]
        if "id" not in self.infested.named and len(clashes) > max(2, len(pairs) / 2):
            raise InputError(
                f"{self.infested.table.name}: {self.infested.listed([self.infested.taken['id']])} pairs its rows with "
                f"lakes of other names, such as {clashes[0][0]!r} with {clashes[0][1]!r}. Name the column of lake ids "
                f"with {self.infested.flag('id')}, or join by name with --column infested.id=."
            )

    def padded_ids(self) -> list[str]:
        listed = ((name, row) for row, names in enumerate(self.listed_ids) for name in names)
        padded = restore_zeros(self.ids, ((name, lake) for name, row in listed for lake in self._with_id(name, row)))
        if changed := sum(old != new for old, new in zip(self.ids, padded, strict=True)):
            self.lakes.notes.append(f"{changed:,} of the lakes' ids got back the leading zeros that the list has.")
        return padded

    def _with_id(self, name: str, row: int) -> list[int]:
        lakes, by_basin = self.by_id.match(name)
        if by_basin and not self.dashed:
            # In a list of plain numbers, 812350 may be a neighbour of 812300 and not a basin of it.
            return [lake for lake in lakes if not names_differ(self.names[row], self.lake_names[lake])]
        return lakes


def _ids_in(cell: str) -> list[str]:
    """A cell may hold several ids, or a word such as 'none'."""
    names = (plain_id(name.strip()) for name in re.split(r"[,;&\n]| and ", plain_id(cell)))
    return [name for name in names if name.lower() not in MISSING | {"unknown"}]
