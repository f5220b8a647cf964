"""Joining a file's rows to the lakes: by id, or else by place, or else by name."""

import re
from collections import Counter
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.files.cell_text import MISSING
from abm.files.id_matching import plain_id
from wakeline.arguments import argument
from wakeline.intake.id_join import LakeIds, has_dashes, restore_zeros
from wakeline.intake.ids import choose_listed_ids, written_ids
from wakeline.intake.lakes import Lakes
from wakeline.intake.name_join import LakeNames, is_basin_name, name_key, names_differ, parent_name
from wakeline.intake.place_join import VAGUE_KM, LakePlaces, described, vagueness_km
from wakeline.intake.places import has_places, read_places, unpack_places
from wakeline.intake.region import STATES, read_states
from wakeline.intake.source import Source, warn

ELSEWHERE_KM = 25  # A row with a lake's id may be placed this far from it before the two disagree.
ROUGH_KM = 5  # A list of names may place each lake at its nearest town.


class Join:
    """Rows are matched among all lakes, so that a lake that was set aside cannot pass its listing to a namesake."""

    def __init__(self, listing: Source, lakes: Lakes, rows: Flags, crs: str | None) -> None:
        self.listing = listing
        self.lakes = lakes
        self.ids = lakes.ids
        self.rows = np.flatnonzero(rows).tolist()
        self.names = listing.text("name")
        self.states = read_states(listing)
        self.lake_names = lakes.source.text("name")
        # Most of Wisconsin's ids end in 00, but the others are lakes of their own.
        self.by_id = LakeIds(self.ids, may_end_in_basin="wbic" not in lakes.source.taken.get("id", ""))
        self.by_place = LakePlaces(self.lake_names, lakes.places, lakes.frame["area_ha"].to_numpy(), lakes.outlines)
        self.places = self._places(crs)
        self.placed = np.isfinite(self.places[:, 0])
        choose_listed_ids(listing, lakes.source, self.by_id, placed=bool(self.placed.any()))
        cells = written_ids(listing, rows) if "id" in lakes.source.taken else [""] * len(rows)
        self.listed_ids = [[cell] if cell in self.by_id.by_text else _ids_in(cell) if cell else [] for cell in cells]
        self.dashed = "dow" in listing.taken.get("id", "") or any(
            has_dashes(name) for names in self.listed_ids for name in names
        )
        self._check_ids()
        if not (listing.taken.keys() & {"id", "name"} or self.placed.any() or any(self.localities)):
            raise listing.lacks("the lakes' ids, names or places", "id", "name")
        self.lakes_of: dict[int, list[int]] = {}  # By row.
        self.ways: dict[int, str] = {}
        self._match_rows()

    def padded_ids(self) -> list[str]:
        """The lakes' ids, with any leading zeros that the file shows them to have lost."""
        listed = {(name, self.names[row]): row for row, names in enumerate(self.listed_ids) for name in names}
        pairs = ((name, lake) for (name, _), row in listed.items() for lake in self._with_id(name, row))
        padded = restore_zeros(self.ids, pairs)
        if changed := sum(old != new for old, new in zip(self.ids, padded, strict=True)):
            self.lakes.source.notes.append(
                f"{changed:,} of the lakes' ids got back the leading zeros that the list has."
            )
        return padded

    def none_matches(self, rows: list[int]) -> InputError:
        listing = self.listing
        row = rows[0]
        remedy = (
            f"Check that the file covers these lakes, and {argument('crs')}."
            if self.placed[row] and not self.listed_ids[row]
            else f"The lakes have ids such as {self.ids[0]!r}. Name the columns that hold the same ids with "
            f"{self.lakes.source.flag('id')} and {listing.flag('id')}."
        )
        return InputError(
            f"{listing.table.name}: none of its {len(rows):,} rows matches a lake. "
            f"Row {listing.table.row_numbers[row]}: {listing.reasons[row]}. {remedy}"
        )

    @cached_property
    def localities(self) -> list[str]:
        return self.listing.hint("locality") if self.listing.role == "infested" else [""] * len(self.names)

    @cached_property
    def counties(self) -> list[str]:
        return self.listing.hint("county")

    @cached_property
    def vague_km(self) -> Floats:
        return vagueness_km(self.listing)

    @cached_property
    def by_name(self) -> LakeNames:
        return LakeNames(self.lake_names, self.lakes.source.hint("county"), self.lakes.states)

    def _places(self, crs: str | None) -> Floats:
        """A row can do without a place, and a file with ids or names can do without any."""
        listing = self.listing
        places = np.full((len(self.names), 2), np.nan)
        try:
            unpack_places(listing, crs)
            if not has_places(listing):
                return places
            trial = replace(listing, reasons={}, taken=dict(listing.taken))
            places = read_places(trial, crs)
        except InputError as error:
            if not (listing.candidates("id") or listing.find("name")):
                raise
            listing.notes.append(f"Places were not used to match rows. {error}")
            return places
        places[~trial.kept] = np.nan
        listing.taken = trial.taken
        if np.nanmin(places[:, 1]) > 0 and np.nanmax(self.lakes.places[self.lakes.source.kept, 1]) < -50:
            listing.notes.append(f"No longitude in {listing.table.name} has a minus sign, so all were read as west.")
            places[:, 1] *= -1
        return places

    def _check_ids(self) -> None:
        """Two unrelated numberings can share numbers, which shows in the names or places of the rows that they pair."""
        listing = self.listing
        if "id" in listing.named or not (column := listing.taken.get("id")):
            return
        pairs = [
            (row, lake)
            for row, names in enumerate(self.listed_ids)
            for name in names
            for lake in self.by_id.by_text.get(name, [])
        ]
        clashes = [(row, lake) for row, lake in pairs if names_differ(self.names[row], self.lake_names[lake])]
        if self.placed.any():
            unnamed = [(row, lake) for row, lake in pairs if not self._same_name(row, lake)]
            apart = sum(not self.by_place.could_hold(lake, self.places[row], 0) for row, lake in unnamed)
            if 2 * apart > len(pairs) or not any(
                self._with_id(name, row) for row in self.rows for name in self.listed_ids[row]
            ):
                listing.notes.append(
                    f"{listing.listed([column])} in {listing.table.name} holds no lake ids, so places were used."
                )
                del listing.taken["id"]
                self.listed_ids = [[] for _ in self.listed_ids]
                return
        if 2 * len(clashes) <= len(pairs) or (column != "id" and len(clashes) <= 2):
            return
        row, lake = clashes[0]
        doubt = (
            f"{listing.table.name}: {listing.listed([column])} pairs its rows with lakes of other names, such as "
            f"{self.names[row]!r} with {self.lake_names[lake]!r}. If it does hold the lakes' ids, say so with "
            f"{listing.flag('id', column)}. If not, name the column that does, or join by name with "
            f"{listing.without('id')}."
        )
        # A few lakes have two names. But if a row's name is another lake's, a bare "ID" only numbers the rows.
        if len(clashes) > 2 or any(self.by_name.match(self.names[row], "", "") for row, _ in clashes):
            raise InputError(doubt)
        warn(doubt)

    def _match_rows(self) -> None:
        if self.listing.role == "attributes" and "id" in self.listing.taken:
            # In such a table, a row with no id is a site on a river.
            self.listing.set_aside(np.array([not names for names in self.listed_ids]), "no id")
            self.rows = [row for row in self.rows if self.listed_ids[row]]
        by_place = [row for row in self.rows if self.placed[row] and not self.listed_ids[row]]
        for row in self.rows:
            for name in self.listed_ids[row]:
                self._match_id(row, name)
        ignored = [row for row, why in self.lakes.source.reasons.items() if why.startswith(("merged", "not a lake"))]
        basins = cache(self._basins)
        # In batches, so that the lakes near a million sightings are never held at once.
        for start in range(0, len(by_place), 100_000):
            batch = by_place[start : start + 100_000]
            near = self.by_place.near(self.places[batch], ignored)
            for position, row in enumerate(batch):
                text = self.names[row] or self.localities[row]
                lake = self.by_place.choose(
                    near.get(position, []), text, float(self.vague_km[row]), basins, is_name=bool(self.names[row])
                )
                if isinstance(lake, int):
                    # The water of one basin is the whole lake's, but a ramp or a named basin stands for itself.
                    named = name_key(self.names[row]) == name_key(self.lake_names[lake]) != ""
                    alone = named or self.listing.role != "infested"
                    self._accept(row, [lake] if alone else basins(lake), "place", "its place")
                elif not (lake.startswith("not at") or self.vague_km[row] > VAGUE_KM) or not self._match_name(row):
                    self.listing.reasons[row] = lake
        if by_name := [row for row in self.rows if not self.placed[row] and not self.listed_ids[row]]:
            self._settle_state(by_name)
        for row in by_name:
            if not self._match_name(row):
                where = ", ".join(filter(None, (self.counties[row], self.states[row].upper())))
                name = self.names[row] or self.localities[row]
                unknown = f"no id, and no lake of that name: {name!r}" + (f" in {where!r}" if where else "")
                self.listing.reasons[row] = unknown if name else "no lake"

    def _match_id(self, row: int, name: str) -> None:
        lakes = self._with_id(name, row)
        if not lakes:
            self.listing.reasons[row] = f"not in the lake list: no lake has the id {name!r}"
        elif not self._same_name(row, lakes[0]) and self._is_elsewhere(row, lakes[0]):
            self.listing.reasons[row] = (
                f"doubtful: it has the id of {self.lake_names[lakes[0]] or name!r}, but lies elsewhere"
            )
        else:
            self._accept(row, lakes, "id", f"the id {name!r}")

    def _match_name(self, row: int) -> bool:
        """Whether any lake has the row's name. A locality serves as one only with a county or a place to go by."""
        name = self.names[row]
        county = self.counties[row]
        state = self.states[row]
        if not name and (self.placed[row] or (county and self.lakes.source.find("county"))):
            name = re.split(r"[,;\[]| at | near ", self.localities[row])[0]
            name = name if described(name).names_a_lake else ""
        lakes = self.by_name.match(name, county, state)
        if not lakes:
            lakes = self.by_name.parts_of(name, county, state)
            whole = len(lakes) == 1 and self.by_name.match(name.partition("(")[0], county, state) == lakes
            if not (is_basin_name(name) if whole else len(lakes) > 1 and self._are_basins(lakes)):
                lakes = []
        if self.placed[row]:
            slack = max(self.vague_km[row], ROUGH_KM * bool(self.names[row]))
            lakes = [lake for lake in lakes if self.by_place.could_hold(lake, self.places[row], slack)]
        if lakes:
            self._accept(row, lakes, "name", f"the name {name!r}")
        return bool(lakes)

    def _settle_state(self, rows: list[int]) -> None:
        """A name is no guide in a file of several states, unless the lakes' own state is known."""
        listed = set(self.states) - {""}
        if any(self.lakes.states) or listed <= {self.lakes.likely_state}:
            return
        if len(listed) < 2 and not (self.lakes.likely_state and listed <= {*STATES.values()}):
            return
        seen = Counter(filter(None, (self.states[row] for row in self.lakes_of)))
        if not (home := seen.most_common(1)[0][0] if seen else self.lakes.likely_state):
            raise InputError(
                f"{self.listing.table.name} covers several states ({', '.join(sorted(listed)[:12]).upper()}), "
                f"and rows such as {self.listing.table.row_numbers[rows[0]]} have only a name. "
                f"If the lakes lie in one state, give it with {argument('state')}. "
                "If not, add a column of states to their list."
            )
        self.listing.notes.append(
            f"Names were matched only in {home.upper()}. If the lakes lie elsewhere, give {argument('state')}."
        )
        self.by_name.states = [home] * len(self.ids)

    def _accept(self, row: int, lakes: list[int], way: str, clue: str) -> None:
        # Rows that repeat an id are one lake.
        distinct = {self.ids[lake] or lake for lake in lakes}
        if len(distinct) > 1 and not self._are_basins(lakes):
            some = ", ".join(self.ids[lake] for lake in lakes[:6]) + (", ..." if len(lakes) > 6 else "")
            self.listing.reasons[row] = f"ambiguous: {clue} fits {len(distinct)} lakes ({some})"
            return
        within = [basin for lake in lakes for basin in self.by_id.basins_within(lake) if self._is_basin_of(basin, lake)]
        kept = (self.lakes.merged_into.get(lake, lake) for lake in lakes + within)
        if usable := [lake for lake in kept if lake not in self.lakes.source.reasons]:
            self.lakes_of[row] = list(dict.fromkeys(self.lakes_of.get(row, []) + usable))
            self.ways[row] = way
        else:
            self.listing.reasons[row] = f"its lake was set aside: {self.lakes.source.reasons[lakes[0]]}"

    def _are_basins(self, lakes: list[int]) -> bool:
        """By their ids, or by names that say so and places that agree."""
        return self.by_id.are_one_lake(lakes) or all(
            is_basin_name(self.lake_names[lake]) and self.by_place.could_hold(lakes[0], self.lakes.places[lake], 10)
            for lake in lakes
        )

    def _basins(self, lake: int) -> list[int]:
        """The rows of a basin's whole lake, its own first."""
        name = self.lake_names[lake]
        by_id = [row for row in self.by_id.by_lake.get(self.by_id.basins[lake][0], []) if self._is_basin_of(row, lake)]
        namesakes = self.by_name.parts_of(parent_name(name), "", "") if is_basin_name(name) else []
        for rows in (by_id, [row for row in namesakes if self._are_basins([lake, row])]):
            if len(whole := list(dict.fromkeys([lake, *rows]))) > 1 and self._are_basins(whole):
                return whole
        return [lake]

    def _is_basin_of(self, basin: int, lake: int) -> bool:
        names = self.lake_names[basin], self.lake_names[lake]
        return self.dashed or (all(map(name_key, names)) and not names_differ(*names))

    def _same_name(self, row: int, lake: int) -> bool:
        names = self.names[row], self.lake_names[lake]
        return all(names) and not names_differ(*names)

    def _is_elsewhere(self, row: int, lake: int) -> bool:
        states = {self.states[row], self.lakes.states[lake]} - {""}
        return len(states) > 1 or (
            self.placed[row] and not self.by_place.could_hold(lake, self.places[row], ELSEWHERE_KM)
        )

    def _with_id(self, name: str, row: int) -> list[int]:
        lakes, by_basin = self.by_id.match(name)
        if by_basin and not self.dashed:
            # In a list of plain numbers, 812350 may be a neighbour of 812300 and not a basin of it.
            return [lake for lake in lakes if not names_differ(self.names[row], self.lake_names[lake])]
        return lakes


def _ids_in(cell: str) -> list[str]:
    """A cell may hold several ids, or a word such as 'none'."""
    names = (plain_id(name.strip()) for name in re.split(r"[,;&\n]| and ", cell))
    return [name for name in names if name.strip("0") and name.lower() not in MISSING | {"unknown"}]
