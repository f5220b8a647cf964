"""Scenarios to draw, and ways to read back what a figure holds."""

import numpy as np
import pandas as pd
import shapely
from matplotlib.collections import PathCollection

import wakeline
from abm.scenario import Scenario
from tests.builders import SETTINGS, build

NAMES = ["<script>", "$x^$", "Mällé Lac", "</script><!--", "a\\$b & c"]
TITLE = "</title><b>$t^$"


def compare_quickly(scenario, policies, replicates=40, limits=None):
    return wakeline.run(scenario, policies, engine="fast", replicates=replicates, workers=1, limits=limits)


def region_scenario():
    return wakeline.load("region", {"seasons": 6})


def awkward_scenario():
    lakes = {
        "id": ["007", "b", "c", "d", "e"],
        "name": NAMES,
        "homes": [2, 3, 4, 1, 1],
        "invaded": [1, 0, 0, 0, 0],
        "lat": [45.0, 45.1, 45.3, 45.2, None],
        "lon": [-93.0, -93.2, -93.1, -93.4, None],
        "area_ha": [100, 200, 50, 80, 30],
    }
    return build({"name": TITLE, "damages.per_home": 3000, "spread.pressure_weight": 2}, lakes)


def counties_scenario():
    """Two counties with outlines, namesakes, names with markup, calendar years, US units and two rivals."""
    names = ["Gull", "Gull", "Minnetonka", "Saint Croix", "<img src=x onerror=alert(1)>", "=1+1", "Source", "Sea Gull"]
    lakes = {
        "id": [f"0{lake}" for lake in range(8)],
        "name": names,
        "county": ["Crow Wing", "Cass", "Cass", "Cass", "Crow Wing", "Crow Wing", "Crow Wing", "Cass"],
        "lat": [46.1, 46.6, 46.7, 46.8, 46.2, 46.3, 46.15, 46.9],
        "lon": [-94.1, -94.2, -94.5, -94.3, -94.4, -94.2, -94.3, -94.6],
        "area_ha": [400, 900, 700, 100, 200, 50, 600, 1000],
        "homes": [60, 40, 90, 10, 30, 20, 50, 5],
        "invaded": [0, 0, 1, 0, 0, 0, 1, 0],
    }
    origins = {"id": ["town", "city"], "boaters": [150, 250], "lat": [46.0, 46.8], "lon": [-94.2, -94.7]}
    shapes = [shapely.box(-94.8, 45.9, -94, 46.5), shapely.box(-94.8, 46.5, -94, 47)]
    drift = {"spread.pickup": 0.001, "spread.link_km": 25.0, "spread.link_weight": 0.5}
    settings = SETTINGS | {
        "seasons": 7,
        "days": 20,
        "start_year": 2026,
        "units": "us",
        "assumed": ["damages.per_home"],
        "choice": SETTINGS["choice"] | {"constant": -5, "cost_per_km": 0.3, "weights": {"log(area_ha)": 0.6}},
        "spread": {"hazard": "exponential", "pickup": 0.05, "pressure_weight": 0.03},
        "damages": {"per_home": 1500, "per_trip": 0},
        "policy": {"inspector_wage": 16.0},
        "rivals": {"boats": {"weight": 3}, "<drift>": {"weight": 1, "changes": drift}},
        "ranges": {"damages.per_home": [700, 2100]},
    }
    boundaries = pd.DataFrame({"NAME": ["Crow Wing", "Cass"], "outline": shapes})
    return Scenario.from_frames(settings, pd.DataFrame(lakes), pd.DataFrame(origins), boundaries=boundaries)


def crowded_scenario(count=600):
    rng = np.random.default_rng(0)
    lakes = {
        "id": [f"L{lake}" for lake in range(count)],
        "homes": rng.integers(1, 50, count),
        "invaded": (np.arange(count) < 20).astype(int),
        "lat": rng.uniform(44, 48, count),
        "lon": rng.uniform(-96, -92, count),
        "area_ha": rng.lognormal(4, 1, count),
    }
    return build({"seasons": 3}, lakes, {"id": ["town"], "boaters": [4000]})


def markers(ax):
    """The sets of markers that hold any point."""
    return [dots for dots in ax.collections if isinstance(dots, PathCollection) and len(dots.get_offsets())]


def lakes_at(dots, places):
    """Which lake each marker stands on."""
    distances = np.linalg.norm(np.asarray(dots.get_offsets())[:, None] - places, axis=2)
    assert distances.min(axis=1).max() < 1e-9
    return distances.argmin(axis=1)


def coloured_values(ax, places):
    """The value that colours each lake, by position."""
    coloured = [dots for dots in markers(ax) if dots.get_array() is not None]
    return {int(i): v for dots in coloured for i, v in zip(lakes_at(dots, places), dots.get_array(), strict=True)}


def key_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
