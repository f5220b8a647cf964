"""The lakes table, from a lake list or a file of outlines."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from abm.basics.arrays import Flags, Floats
from abm.basics.errors import InputError
from abm.basics.sphere import great_circle_km
from abm.files.shapes import Shapes
from wakeline.intake import outlines
from wakeline.intake.headers import HECTARES_PER_UNIT, UNIT_WORDS, is_total, letters, words
from wakeline.intake.ids import lake_ids, set_aside_bad_ids
from wakeline.intake.name_join import names_differ
from wakeline.intake.places import read_places, unpack_places
from wakeline.intake.region import read_states, set_aside_far_lakes, state_code
from wakeline.intake.source import Source
from wakeline.intake.status_words import Says, read_word, unknown_words

HOMES_PER_ROOT_ACRE = 6
MOST_HOMES = 3000
SAME_LAKE_KM = 50  # Rows with one id and one name, this near, are parts or ramps of one lake.
# The codes are those of the US National Hydrography Dataset, Wisconsin's hydrography and the US Census.
_NOT_A_LAKE = re.compile(
    r"(?i)river|stream|canal|ditch|island|^land|^upland|swampmarsh|playa|ice ?mass"
    r"|^(336|361|378|460|466|601|602|H30..)$"
)
_RAMP = re.compile(r"(?i)(?!not? |private).*(ramp|launch|landing|trailer|concrete|gravel|paved|asphalt|public|yes)")
_UNIT_AFTER = re.compile(r"(?<=\d)\s*([^\W\d].*)$")


@dataclass
class Lakes:
    """Everything here has a row for each row of the file, set aside or not."""

    source: Source
    frame: pd.DataFrame
    ids: list[str]
    states: list[str]
    outlines: Shapes | None
    homes_assumed: bool = False
    merged_into: dict[int, int] = field(default_factory=dict)  # For each further row of a lake, its first row.
    likely_state: str = ""  # By the origins, where the lake list names none.

    @cached_property
    def places(self) -> Floats:
        return np.asarray(self.frame[["lat", "lon"]])

    def combined(self, values: Floats, how: np.ufunc) -> Floats:
        """The values, with each lake's further rows folded into its first."""
        values = values.copy()
        with np.errstate(invalid="ignore"):
            how.at(values, np.array(list(self.merged_into.values()), int), values[list(self.merged_into)])
        return values


def read_lakes(source: Source, lists: Sequence[Source], crs: str | None, state: str | None) -> Lakes:
    unpack_places(source, crs)
    names = source.text("name")
    source.set_aside(np.array(list(map(is_total, names))), "a total of other rows")
    drawn = source.shapes is not None and bool(outlines.are_areas(source.shapes).any())
    if drawn:
        for column in source.matching("wbclass|hydrotype|ftype|featuretype|mtfcc"):
            other_water = np.array([bool(_NOT_A_LAKE.search(cell)) for cell in source.table.text(column)])
            source.set_aside(other_water, "not a lake", column)
    area = _hectares(source, source.shapes if drawn else None)
    places = read_places(source, crs)
    set_aside_far_lakes(source, places)
    for key in ("ramp", "homes", "observed_trips", "can_charge"):
        source.find(key)
    counties = source.hint("county")
    states = [listed or state_code(state or "") for listed in read_states(source)]
    frame = pd.DataFrame({"name": names, "lat": places[:, 0], "lon": places[:, 1], "area_ha": area})
    lakes = Lakes(source, frame, lake_ids(source, lists), states, source.shapes if drawn else None)
    source.set_aside(np.array(list(map(is_total, lakes.ids))), "a total of other rows")
    _merge_rows(lakes)
    set_aside_bad_ids(source, lakes.ids)
    if lakes.outlines is not None:
        lakes.outlines = outlines.lightened(lakes.outlines, frame["area_ha"].to_numpy())
    frame["area_ha"] = [float(f"{hectares:.8g}") for hectares in frame["area_ha"]]
    if source.find("ramp"):
        frame["ramp"] = _yes_or_no(lakes, "ramp", blank=False).astype(int)
        counts = lakes.combined(pd.to_numeric(source.text("ramp"), errors="coerce").astype(float), np.fmax)
        if (counts > 1).any():
            frame["ramps"] = whole_if_possible(np.where(np.isfinite(counts) & (counts >= 0), counts, frame["ramp"]))
    homes = _amounts(lakes, "homes", "have assumed homes")
    # Shoreline grows with the root of the area.
    guess = np.minimum(HOMES_PER_ROOT_ACRE * np.sqrt(frame["area_ha"] / HECTARES_PER_UNIT["acres"]), MOST_HOMES).round()
    frame["homes"] = whole_if_possible(np.where(np.isnan(homes), guess, homes))
    lakes.homes_assumed = bool(np.isnan(homes[source.kept]).any())
    if source.find("observed_trips"):
        frame["observed_trips"] = _amounts(lakes, "observed_trips", "have no observed trips")
    if source.find("can_charge"):
        frame["can_charge"] = _yes_or_no(lakes, "can_charge", blank=True).astype(int)
    elif "ramp" in frame and "can_charge" not in source.named:
        frame["can_charge"] = frame["ramp"]
        if without := (frame["ramp"][source.kept] == 0).sum():
            source.notes.append(f"Lakes with no ramp ({without:,}) cannot charge a fee. See can_charge in lakes.csv.")
    if source.find("county"):
        frame["county"] = counties
    return lakes


def whole_if_possible(values: Floats) -> pd.Series:
    """Counts are written as 12, not 12.0."""
    return pd.Series(values).convert_dtypes()


def _hectares(source: Source, shapes: Shapes | None) -> Floats:
    keys = sorted([*HECTARES_PER_UNIT, "area"], key=lambda key: not source.named.get(key))
    if shapes is not None and not source.named.get(keys[0]):
        area = outlines.hectares(shapes)
        source.notes.append("The lakes' areas and centres come from their outlines.")
        source.set_aside(~(area > 0), "no outline")
        source.require_rows()
        return area
    key = next((key for key in keys if source.candidates(key)), None)
    if key is None:
        raise source.lacks("the lakes' area", "acres", "area_ha")
    column = str(source.find(key))
    # A cell's own unit, written in it or beside it, comes before the header's.
    written = [suffix[1] if (suffix := _UNIT_AFTER.search(cell)) else "" for cell in source.table.text(column)]
    if key == "area" and (beside := source.matching("(official|lake)?(area|size)(units?|uom)(code)?")):
        source.taken["area_unit"] = beside[0]
        written = source.table.text(beside[0])
    units = {text: _unit_of({letters(text)}) for text in set(written)}
    if key == "area" and not any(units.values()):
        key = _unit_in_header(source, column)
        source.taken[key] = source.taken.pop("area")
    values = source.amounts(
        column,
        lambda cell: (
            cell[: suffix.start()] if (suffix := _UNIT_AFTER.search(cell)) and _unit_of({letters(suffix[1])}) else cell
        ),
    )
    area = values * np.array([HECTARES_PER_UNIT.get(units[text] or key, np.nan) for text in written])
    source.set_aside(~(area > 0), "no usable area", column)
    source.require_rows()
    return np.asarray(area)


def _unit_of(endings: set[str]) -> str | None:
    units = [key for key, unit in UNIT_WORDS.items() if any(re.fullmatch(unit, ending) for ending in endings)]
    return units[0] if len(units) == 1 else None


def _unit_in_header(source: Source, column: str) -> str:
    header = source.table.headers[column]
    if unit := _unit_of({letters(header), *words(header), "".join(words(header)[-2:])}):
        return unit
    raise InputError(
        f"{source.table.name}: cannot tell the unit of {header!r}. Use {source.flag('acres', column)} or "
        f"{source.flag('area_ha', column)}; the other keys are area_km2, area_m2 and area_mi2."
    )


def _merge_rows(lakes: Lakes) -> None:
    """Make one lake of its rows, where a list has one for each ramp or a map one for each piece of water."""
    source = lakes.source
    frame = lakes.frame
    places = frame[["lat", "lon"]].to_numpy()
    names = source.text("name")
    area = frame["area_ha"].to_numpy()
    rows_of = defaultdict(list)
    for row, name in enumerate(lakes.ids):
        # A further ramp's row may leave the lake's area and place blank.
        if name and (row not in source.reasons or (name in rows_of and source.reasons[row].startswith("no usable"))):
            rows_of[name].append(row)
    for first, *others in rows_of.values():
        same = [
            row
            for row in others
            if not names_differ(names[first], names[row])
            and not great_circle_km(places[[first]], places[[row]])[0, 0] > SAME_LAKE_KM + np.sqrt(area[first] / 100)
            and (lakes.outlines is not None or not abs(area[row] - area[first]) > 0.05 * area[first])
        ]
        for row in same:
            lakes.merged_into[row] = first
            source.reasons[row] = f"merged with another row of its lake: row {source.table.row_numbers[first]}"
        if same and lakes.outlines is not None:
            lakes.outlines = lakes.outlines if lakes.outlines.flags.writeable else lakes.outlines.copy()
            lakes.outlines[first] = shapely.union_all(lakes.outlines[[first, *same]])
    if lakes.outlines is not None and (merged := sorted(set(lakes.merged_into.values()))):
        frame.loc[merged, ["lat", "lon"]] = outlines.centres(lakes.outlines[merged]).round(6)
        if not source.taken.keys() & {*HECTARES_PER_UNIT, "area"}:
            frame.loc[merged, "area_ha"] = outlines.hectares(lakes.outlines[merged])


def _yes_or_no(lakes: Lakes, key: str, *, blank: bool) -> Flags:
    """A column of yes, no or counts. A lake has a yes if any of its rows has."""
    source = lakes.source
    cells = source.text(key)
    says = {cell: read_word(cell, source.meanings, counts=True).says for cell in set(cells)}
    rows = [*np.flatnonzero(source.kept).tolist(), *lakes.merged_into]
    # Any other word counts as a blank, but "Concrete ramp" must not pass for no ramp.
    if unknown := [row for row in rows if says[cells[row]] is Says.UNKNOWN and _RAMP.match(cells[row])]:
        raise unknown_words(source, source.taken[key], unknown)
    values = np.array([{Says.YES: 1.0, Says.NO: 0.0}.get(says[cell], np.nan) for cell in cells])
    values = lakes.combined(values, np.fmax)
    _note_blanks(source, key, values, f"count as {'yes' if blank else 'no'}")
    return np.asarray(np.nan_to_num(values, nan=blank) > 0)


def _amounts(lakes: Lakes, key: str, outcome: str) -> Floats:
    """A column that a lake can do without, with NaN and a note where it has no value."""
    source = lakes.source
    if (column := source.find(key)) is None:
        return np.full(len(source.table), np.nan)
    by_row = source.amounts(column)
    values = lakes.combined(by_row, np.fmax)
    if differs := (values > lakes.combined(by_row, np.fmin)).any():
        values = np.where(np.isnan(values), np.nan, lakes.combined(np.nan_to_num(by_row), np.add))
        rows = np.flatnonzero(np.isfinite(by_row)).tolist()
        years = source.years_covered(rows, [lakes.merged_into.get(row, row) for row in rows])
        values[years.index] /= years.to_numpy()
    if lakes.merged_into:
        summed = "was summed over each lake's rows" + (", then averaged over its years" if source.periods else "")
        how = summed if differs else "is the same on all rows of a lake, and counts once"
        source.notes.append(f"{source.listed([column])} {how}.")
    _note_blanks(source, key, values, outcome)
    return values


def _note_blanks(source: Source, key: str, values: Floats, outcome: str) -> None:
    if len(rows := np.flatnonzero(np.isnan(values) & source.kept)):
        cells = list(dict.fromkeys(source.text(key)[row] for row in rows))
        shown = [repr(cell) if cell else "blank" for cell in cells[:3]]
        if len(cells) > 3:
            shown.append("other text")
        source.notes.append(
            f"{len(rows):,} of the lakes {outcome}, as {source.listed([source.taken[key]])} is {' or '.join(shown)} "
            f"(first in row {source.table.row_numbers[rows[0]]})."
        )
