"""The outlines under a map: the scenario's own boundaries, or else US counties from the package plotly-geo."""

from importlib.metadata import distribution
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from figures.layout import layout, once_per_scenario

US_COUNTIES = "_plotly_geo/package_data/cb_2016_us_county_500k.shp"
NAME_COLUMNS = ("name", "county", "county_name", "cty_name", "namelsad")
DETAIL = 4000  # an outline is true to one part in this many of the map's width
LEAST_KM = 100  # lakes with no county may be made up, and a smaller district gains little from county lines


class Outline(NamedTuple):
    name: str
    rings: list[Floats]  # in the layout's km; a line's ends do not meet
    middle: Floats


@once_per_scenario
def outlines(scenario: Scenario) -> list[Outline]:
    places = layout(scenario)
    borders = scenario.inputs.boundaries
    if places.project is None:
        return []
    if borders is None:
        names, shapes = _us_counties(scenario)
    else:
        borders = borders[~shapely.is_missing(borders["outline"].to_numpy())]
        column = next((column for name in NAME_COLUMNS for column in borders if str(column).lower() == name), None)
        names, shapes = (
            borders[column].fillna("").tolist() if column else [""] * len(borders),
            borders["outline"].to_numpy(),
        )
    low, high = places.lakes.min(axis=0), places.lakes.max(axis=0)
    width = max(float((high - low).max()), 10.0)
    shapes = shapely.transform(shapes, lambda lon_lat: places.to_km(lon_lat[:, ::-1]))
    near = shapely.intersects(shapely.envelope(shapes), shapely.box(*(low - width / 2), *(high + width / 2)))
    nearby = zip(np.array(names, object)[near], shapely.simplify(shapes[near], width / DETAIL), strict=True)
    return [
        Outline(str(name), rings, shapely.get_coordinates(shape.centroid)[0])
        for name, shape in nearby
        if (rings := _rings(shape))
    ]


def has_us_counties(scenario: Scenario) -> bool:
    return scenario.inputs.boundaries is None and bool(outlines(scenario))


def _rings(shape: Any) -> list[Floats]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    lines = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) == 1]]
    return [shapely.get_coordinates(line) for line in lines]


def _us_counties(scenario: Scenario) -> tuple[list[str], Any]:
    """The counties of the lakes' states. None if the lakes lie elsewhere, or name other counties than they lie in."""
    places, nothing = layout(scenario), (list[str](), np.empty(0, object))
    lakes = scenario.inputs.lakes[places.lake_is_placed]
    if "county" not in lakes and np.ptp(places.lakes[places.lake_is_placed], axis=0).max() < LEAST_KM:
        return nothing
    from pyogrio.raw import read  # slow to import

    lon_lat = lakes[["lon", "lat"]].to_numpy(float)
    around = (*(lon_lat.min(axis=0) - 1), *(lon_lat.max(axis=0) + 1))
    path = str(distribution("plotly-geo").locate_file(US_COUNTIES))
    *_, shapes, (states, names) = read(path, columns=["STATEFP", "NAME"], bbox=around, encoding="utf-8")
    shapes = shapely.from_wkb(shapes)
    county, lake = shapely.STRtree(shapely.points(lon_lat)).query(shapes, "contains")
    agrees = np.ones(len(lake), bool)
    if "county" in lakes:
        given, true = _letters(lakes["county"].iloc[lake]), _letters(pd.Series(names[county], dtype=str))
        agrees = np.array([not ours or theirs in ours for ours, theirs in zip(given, true, strict=True)], bool)
    if agrees.sum() < len(lakes) / 2:
        return nothing
    # A few lakes on a border must not bring in the whole state beyond it.
    state, count = np.unique(states[county], return_counts=True)
    shown = np.isin(states, state[count >= 0.01 * len(lakes)])
    return names[shown].tolist(), shapes[shown]


def _letters(names: pd.Series) -> list[str]:
    letters = names.fillna("").astype(str).str.lower().str.replace("saint", "st").str.replace("[^a-z]", "", regex=True)
    return list(letters)
