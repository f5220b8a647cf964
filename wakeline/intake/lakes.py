"""The lakes table, from a lake list."""

import re

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.files.table import YES_NO
from wakeline.intake.headers import HECTARES_PER_UNIT, UNIT_WORDS, letters, words
from wakeline.intake.places import read_places, set_aside_far_lakes
from wakeline.intake.source import Source

HOMES_PER_ROOT_ACRE = 6
MOST_HOMES = 3000


def read_lakes(source: Source, crs: str | None) -> tuple[pd.DataFrame, bool]:
    """A row for each row of the file, set aside or not, and whether any lake's homes are assumed."""
    names = source.text("name")
    area = _hectares(source)
    places = read_places(source, crs)
    set_aside_far_lakes(source, places)
    lakes = pd.DataFrame({"name": names, "lat": places[:, 0], "lon": places[:, 1], "area_ha": area})
    if source.find("ramp"):
        lakes["ramp"] = (_optional(source, "ramp", "count as having no ramp", YES_NO) > 0).astype(int)
    homes = _optional(source, "homes", "have assumed homes")
    # Shoreline grows with the root of the area.
    guess = np.minimum(HOMES_PER_ROOT_ACRE * np.sqrt(area / HECTARES_PER_UNIT["acres"]), MOST_HOMES).round()
    lakes["homes"] = whole_if_possible(np.where(np.isnan(homes), guess, homes))
    if source.find("observed_trips"):
        lakes["observed_trips"] = _optional(source, "observed_trips", "have no observed trips")
    return lakes, bool(np.isnan(homes[source.kept]).any())


def whole_if_possible(values: Floats) -> pd.Series:
    """Counts are written as 12, not 12.0."""
    return pd.Series(values).convert_dtypes()


def _hectares(source: Source) -> Floats:
    keys = sorted([*HECTARES_PER_UNIT, "area"], key=lambda key: not source.named.get(key))
    key = next((key for key in keys if source.candidates(key)), None)
    if key is None:
        raise source.lacks("the lakes' area", "acres", "area_ha")
    column = str(source.find(key))
    if key == "area":
        key = _unit_in_header(source, column)
        source.taken[key] = source.taken.pop("area")
    area = source.amounts(column) * HECTARES_PER_UNIT[key]
    source.set_aside(~(area > 0), "no usable area", column)
    source.require_rows()
    return np.array([float(f"{hectares:.8g}") for hectares in area])


def _unit_in_header(source: Source, column: str) -> str:
    header = source.table.headers[column]
    endings = {letters(header), *words(header), "".join(words(header)[-2:])}
    units = [key for key, unit in UNIT_WORDS.items() if any(re.fullmatch(unit, ending) for ending in endings)]
    if len(units) != 1:
        raise InputError(
            f"{source.table.name}: cannot tell the unit of {header!r}. Use {source.flag('acres', column)} or "
            f"{source.flag('area_ha', column)}; the other keys are area_km2, area_m2 and area_mi2."
        )
    return units[0]


def _optional(source: Source, key: str, outcome: str, meanings: dict[str, float] | None = None) -> Floats:
    """A column that a lake can do without, with NaN and a note where it has no value."""
    column = source.find(key)
    if column is None:
        return np.full(len(source.table), np.nan)
    values = source.amounts(column, meanings)
    if len(rows := np.flatnonzero(np.isnan(values) & source.kept)):
        cells = list(dict.fromkeys(source.table.text(column)[row] for row in rows))
        shown = [repr(cell) if cell else "blank" for cell in cells[:3]] + ["other text"] * (len(cells) > 3)
        source.notes.append(
            f"{len(rows):,} of the lakes {outcome}, as {source.listed([column])} is {' or '.join(shown)} "
            f"(first in row {source.table.row_numbers[rows[0]]})."
        )
    return values
