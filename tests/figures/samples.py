"""Scenarios to draw, and ways to read back what a figure holds."""

import numpy as np
from matplotlib.collections import PathCollection

import wakeline
from tests.builders import build

NAMES = ["<script>", "$x^$", "Mällé Lac", "</script><!--", "a\\$b & c"]
TITLE = "</title><b>$t^$"


def compare_quickly(scenario, policies, replicates=40):
    return wakeline.run(scenario, policies, engine="fast", replicates=replicates, workers=1)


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
