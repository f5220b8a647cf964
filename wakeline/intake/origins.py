"""The origins table, from counts of people or of boats."""

from collections import Counter
from itertools import compress

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.scenario.fleets import apportion
from abm.scenario.tables import MOST_BOATERS
from wakeline.arguments import argument
from wakeline.intake.headers import is_total, letters
from wakeline.intake.ids import origin_ids, set_aside_bad_ids
from wakeline.intake.places import read_places, unpack_places
from wakeline.intake.region import (
    STATES,
    home_states,
    read_states,
    set_aside_far_origins,
    set_aside_other_regions,
    state_code,
)
from wakeline.intake.source import Source

PEOPLE_PER_BOAT = 20


def read_origins(
    source: Source, lakes: Floats, boaters: int | None, crs: str | None, state: str | None, origin_km: float | None
) -> tuple[pd.DataFrame, str, str]:
    """A row for each row of the file, what was assumed about the boaters, if anything, and their one state, if any."""
    unpack_places(source, crs)
    names = source.text("name")
    places = read_places(source, crs)
    keys = ("population", "boaters") if source.named.get("population") else ("boaters", "population")
    key = next((key for key in keys if source.find(key)), None)
    if key is None:
        raise source.lacks("people or boats", "population", "boaters")
    counts = source.amounts(source.taken[key])
    source.set_aside(np.isnan(counts), "no usable count", source.taken[key])
    _set_aside_earlier_years(source, places)
    ids = origin_ids(source)
    states = _states(source, ids)
    _set_aside_totals(source, places, counts, states)
    set_aside_bad_ids(source, ids)
    if state and origin_km is None and state_code(state) in states:
        source.set_aside(np.array(states) != state_code(state), "in another region: not in the lakes' state")
    set_aside_far_origins(source, places, lakes)
    set_aside_other_regions(source, places, counts, states, lakes, origin_km)
    counts = np.where(source.kept, counts, 0.0)
    kept_states = list(compress(states, source.kept))
    named = set(kept_states)
    at_home = source.kept
    if boaters is not None and origin_km is not None and len(named) > 1:
        # The number of boats is a state's, and the neighbours who are near enough bring their own.
        given = state_code(state or "")
        home = [given] if given and given in named else home_states(kept_states, places[source.kept], lakes)
        if counts[np.isin(states, home)].any():
            at_home = source.kept & np.isin(states, home)
    total, assumption = _total_boats(float(counts[at_home].sum()), key, boaters)
    away = np.where(at_home, 0.0, counts)
    visitors = round(total * away.sum() / counts[at_home].sum()) if away.any() else 0
    if not (counts.any() and total + visitors <= MOST_BOATERS):
        raise InputError(
            f"{source.table.name}: {source.listed([source.taken[key]])} adds up to {counts.sum():,.0f}. "
            f"Name the column of people or boats with {source.flag(key)}."
        )
    boats = apportion(total, counts - away)
    if visitors:
        boats += apportion(visitors, away)
        where = ", ".join(sorted(set(compress(states, at_home)))).upper()
        sharing = f"{total:,} boats are in the lakes' state ({where}), and {visitors:,} more in its neighbours"
        source.notes.append(f"{sharing}, at the same rate. {argument('state')} names the lakes' state.")
        assumption = assumption and f"{sharing}, each origin's in proportion to its {key}"
    elif len(named) > 1 and boaters is not None:
        source.notes.append(
            f"The boats were shared among the origins of {len(named)} states. {argument('state')} keeps only one."
        )
    elif named == {""} and boaters is not None and origin_km is not None:
        source.notes.append(
            f"{source.table.name} names no states, so the boats were shared among all {len(kept_states):,} origins "
            "within reach. If they are one state's boats, add a column of states."
        )
    origins = {"id": ids, "name": names, "lat": places[:, 0], "lon": places[:, 1], "boaters": boats}
    return pd.DataFrame(origins), assumption, named.pop() if len(named) == 1 and named <= {*STATES.values()} else ""


def _set_aside_earlier_years(source: Source, places: Floats) -> None:
    """An origin with a row for each year would count its boats once for each."""
    if source.periods:
        rows = pd.DataFrame(places).assign(name=source.text("name"), year=source.periods)
        latest = rows["year"].where(source.kept, "").groupby([rows[0], rows[1], rows["name"]]).transform("max")
        source.set_aside((rows["year"] < latest).to_numpy(), "an earlier year of the same origin")


def _set_aside_totals(source: Source, places: Floats, counts: Floats, states: list[str]) -> None:
    """A row for a whole state would count its people twice."""
    names = source.text("name")
    total = np.array([is_total(name) or letters(name) == "unitedstates" for name in names])
    for column in source.matching("sumlev|summarylevel"):
        levels = source.table.text(column)
        total |= np.array(levels) != max(Counter(levels).items(), key=lambda pair: pair[::-1])[0]
    for column in source.matching("countyfp|county"):
        total |= np.array(source.table.text(column)) == "000"
    source.reasons |= dict.fromkeys(np.flatnonzero(total).tolist(), "a total of other rows")
    for state in set(states):
        rows = np.flatnonzero(np.isfinite(counts) & ~total & (np.array(states) == state))
        if len(rows) < 3 or not np.isclose(2 * counts[rows].max(), counts[rows].sum(), rtol=5e-4):
            continue
        top = int(rows[counts[rows].argmax()])
        rest = places[rows[rows != top]]
        amid = ((places[top] >= np.fmin.reduce(rest)) & (places[top] <= np.fmax.reduce(rest))).all()
        not_counties = [row for row in rows if not names[row].lower().endswith("county")]
        if amid or not_counties == [top] or letters(names[top]) in STATES:
            source.reasons[top] = "a total of other rows"
        elif top not in source.reasons:
            source.notes.append(
                f"{source.table.where(top)} was kept, but is the sum of the rest. If it is a total, delete it."
            )


def _states(source: Source, ids: list[str]) -> list[str]:
    """By name, or else by the census's number for the state, which also begins a county's or a tract's id."""
    if any(states := read_states(source)):
        return states
    for column in source.matching("statefp|statefips|state"):
        return source.table.text(column)
    if source.find("id") in source.matching(r"geoid\d*|(county)?fips(code)?"):
        ids = [name.rpartition("US")[2] for name in ids]
        if (width := max(map(len, ids))) > 4:
            return [name.zfill(width)[:2] if len(name) > 3 else name.zfill(2) for name in ids]
    return states


def _total_boats(counted: float, key: str, boaters: int | None) -> tuple[int, str]:
    if key == "boaters" and boaters in (None, round(counted)):
        return max(1, round(counted)), ""
    if boaters is not None:
        basis = "its boats in the file" if key == "boaters" else "its population"
        return int(boaters), f"{boaters:,} boats, each origin's in proportion to {basis}"
    return max(1, round(counted / PEOPLE_PER_BOAT)), f"one boat for {PEOPLE_PER_BOAT} people, as no total was given"
