"""A made-up lake district, from a seeded generator. Its names, places and numbers are invented."""

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

from abm.basics.arrays import Floats
from abm.basics.sphere import great_circle_km
from abm.scenario import Scenario

LAKE_NAMES = (
    *("Grand", "Loon", "Heron", "Tamarack", "Otter", "Birch", "Pickerel", "Cedar", "Sunset", "Mirror"),
    *("Osprey", "Beaver", "Aspen", "Crooked", "Sandy", "Moose", "Willow", "Perch", "Echo", "Spruce"),
    *("Turtle", "Hidden", "Maple", "Crane", "Pebble", "Fern", "Mink", "Lily", "Wren", "Acorn"),
)
# Each town's km east and north of the district's corner, and its boaters.
TOWNS = {"Millbrook": (9, 7, 130), "Eastport": (52, 14, 80), "Pine Falls": (16, 36, 50), "Northgate": (47, 38, 40)}
SIZE_KM = (60, 44)
SETTINGS = {
    "name": "Loon County (made up)",
    "seasons": 10,
    "days": 40,
    "discount_rate": 0.05,
    "welfare": "social",
    "assumed": ["every value: the region is made up"],
    "choice": {
        "income_utility": 0.04,
        "invasion_aversion": 0.1,
        "cost_per_km": 0.5,
        "constant": -6.3,
        "weights": {"log(area_ha)": 0.7},
    },
    "spread": {"hazard": "exponential", "pickup": 0.05, "pressure_weight": 0.08},
    "damages": {"per_home": 70, "per_trip": 0},
    "policy": {"inspection_efficacy": 0.8, "inspection_cost": 8, "inspection_budget": 2000},
    "ranges": {"damages.per_home": [35, 105], "choice.income_utility": [0.03, 0.05]},
    # Two accounts of the same pace of spread: boats carry it all, or nine tenths drifts between near lakes.
    "rivals": {
        "boats": {"weight": 0.5},
        "drift": {
            "weight": 0.5,
            "changes": {"spread.pickup": 0.005, "spread.link_km": 18, "spread.link_weight": 0.4},
        },
    },
}


def made_up_region(seed: int = 1) -> Scenario:
    """Thirty lakes and four towns, joined by roads. The largest lake and the third largest start invaded."""
    rng = np.random.default_rng(seed)
    spots = [np.array(town[:2], float) for town in TOWNS.values()]
    while len(spots) < len(TOWNS) + len(LAKE_NAMES):
        spot = rng.uniform((0, 0), SIZE_KM)
        if min(np.hypot(*(spot - other)) for other in spots) > 5.5:
            spots.append(spot)
    east, north = np.array(spots).T
    degrees = np.column_stack([45 + north / 111.2, -90 + east / 78.6]).round(4)
    areas = np.sort(rng.lognormal(np.log(150), 0.9, len(LAKE_NAMES)))[::-1].round()

    graph = nx.Graph()
    for name, (_, _, boaters) in TOWNS.items():
        graph.add_node(name, kind="origin", name=name, boaters=boaters)
    for rank, (name, area) in enumerate(zip(LAKE_NAMES, areas, strict=True)):
        homes = round(2.5 * np.sqrt(area) * rng.uniform(0.5, 1.5))
        graph.add_node(name, kind="lake", name=f"{name} Lake", area_ha=area, homes=homes, invaded=int(rank in (0, 2)))
    names = list(graph)
    for name, (lat, lon) in zip(names, degrees, strict=True):
        graph.nodes[name].update(lat=lat, lon=lon)
        if name in LAKE_NAMES:
            graph.nodes[name]["county"] = "West" if lon < degrees[:, 1].mean() else "East"
    km = great_circle_km(degrees, degrees)
    for a, b in _roads(np.array(spots), km):
        graph.add_edge(names[a], names[b], km=round(km[a, b] * rng.uniform(1.05, 1.25), 1))
    return Scenario.from_graph(SETTINGS, graph)


def _roads(spots: Floats, km: Floats) -> list[tuple[int, int]]:
    """The Gabriel graph: neighbours are joined unless a third place lies between them."""
    pairs = {
        (min(a, b), max(a, b)) for corners in Delaunay(spots).simplices for a in corners for b in corners if a != b
    }
    return [(a, b) for a, b in sorted(pairs) if (km[a] ** 2 + km[b] ** 2 >= km[a, b] ** 2 - 1e-6).all()]
