"""The origins table, from counts of people or of boats."""

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError
from abm.scenario.tables import MOST_BOATERS
from wakeline.intake.ids import origin_ids, set_aside_bad_ids
from wakeline.intake.places import read_places, set_aside_far_origins
from wakeline.intake.source import Source

PEOPLE_PER_BOAT = 20


def read_origins(source: Source, lakes: Floats, boaters: int | None, crs: str | None) -> tuple[pd.DataFrame, str]:
    """A row for each row of the file, and what was assumed about the boaters, if anything."""
    names = source.text("name")
    places = read_places(source, crs)
    keys = ("population", "boaters") if source.named.get("population") else ("boaters", "population")
    key = next((key for key in keys if source.find(key)), None)
    if key is None:
        raise source.lacks("people or boats", "population", "boaters")
    counts = source.amounts(source.taken[key])
    source.set_aside(np.isnan(counts), "no usable count", source.taken[key])
    ids = origin_ids(source)
    set_aside_bad_ids(source, ids)
    set_aside_far_origins(source, places, lakes)
    counts = np.where(source.kept, counts, 0.0)
    total, assumption = _total_boats(float(counts.sum()), key, boaters)
    if not (counts.any() and total <= MOST_BOATERS):
        raise InputError(
            f"{source.table.name}: {source.listed([source.taken[key]])} adds up to {counts.sum():,.0f}. "
            f"Name the column of people or boats with {source.flag(key)}."
        )
    origins = {"id": ids, "name": names, "lat": places[:, 0], "lon": places[:, 1], "boaters": share_out(total, counts)}
    return pd.DataFrame(origins), assumption


def share_out(total: int, weights: Floats) -> Ints:
    """Whole shares in proportion to the weights that add up to `total`, by largest remainder."""
    exact = total * weights / weights.sum()
    shares: Ints = np.floor(exact).astype(np.int64)
    shares[np.argsort(shares - exact, kind="stable")[: total - shares.sum()]] += 1
    return shares


def _total_boats(counted: float, key: str, boaters: int | None) -> tuple[int, str]:
    if key == "boaters" and boaters in (None, round(counted)):
        return max(1, round(counted)), ""
    if boaters is not None:
        basis = "its boats in the file" if key == "boaters" else "its population"
        return int(boaters), f"{boaters:,} boats, each origin's in proportion to {basis}"
    return max(1, round(counted / PEOPLE_PER_BOAT)), f"one boat for {PEOPLE_PER_BOAT} people; --boaters gives a total"
