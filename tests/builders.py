"""Small scenarios for tests."""

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.scenario.settings import with_changes
from experiments.examples.generated import HAZARDS, random_scenario

__all__ = ["HAZARDS", "build", "random_scenario", "random_schedule", "with_fleets"]

SETTINGS = {
    "name": "Test",
    "seasons": 2,
    "days": 6,
    "discount_rate": 0.05,
    "welfare": "social",
    "choice": {"income_utility": 0.04, "invasion_aversion": 0.2, "constant": -0.5},
    "spread": {"hazard": "exponential", "pickup": 0.4, "pressure_weight": 0.5},
    "damages": {"per_home": 100, "per_trip": 0},
}


def build(changes=None, lakes=None, origins=None, **tables):
    """Three lakes and two origins, with any settings, columns or tables replaced. Tables are dicts of columns."""
    lakes = lakes or {"id": ["a", "b", "c"], "homes": [2, 3, 5], "invaded": [1, 0, 0]}
    origins = origins or {"id": ["north", "south"], "boaters": [3, 2]}
    frames = {kind: pd.DataFrame(columns) for kind, columns in tables.items()}
    settings = with_changes(SETTINGS, changes or {})
    return Scenario.from_frames(settings, pd.DataFrame(lakes), pd.DataFrame(origins), **frames)


def random_schedule(scenario, seed, *, closures=True):
    rng = np.random.default_rng([seed, 1])
    shape = (scenario.seasons, scenario.lake_count)
    fees = rng.uniform(1, 25, shape)
    if closures:
        fees[rng.integers(shape[0]), rng.integers(shape[1])] = CLOSED
    return Schedule(fees, rng.uniform(0.05, 0.6, shape))


def with_fleets(seed, changes=None, *, vary_days=False):
    """Four lakes on a map, with ordinary boaters, a fleet with a range, a lakeside fleet, and every pathway."""
    rng = np.random.default_rng([seed, 2])
    lakes = {"id": list("abcd"), "homes": [2, 3, 5, 4], "invaded": [1, 0, 0.3, 0], "area_ha": [900, 700, 50, 200]}
    lakes |= {"lat": [45, 45.03, 45.2, 45.1], "lon": [-93, -93.01, -93, -93.2], "withstood": [0, 0.5, 0, 2]}
    origins = {"id": ["north", "south", "club"], "boaters": [5, 3, 3], "fleet": ["", "", "anglers"]}
    origins |= {"lat": [45.25, 44.95, 45.05], "lon": [-93, -93.1, -93.05]}
    anglers = {"income_utility": 0.02, "invasion_aversion": 0.6, "pickup": 0.7, "range_km": 14.0, "constant": 0.2}
    own = {
        "welfare": ["social", "linear", "logsum"][seed % 3],
        "choice.cost_per_km": 0.4,
        "choice.constant": -0.2,
        "fleets.anglers": anglers | {"weights": {"log(area_ha)": -0.1}},
        "fleets.cabins": {"lakeside_share": 0.5, "range_km": 20.0, "cost_per_km": 1.0, "income_utility": 0.06},
        "spread.survival_days": 1 + seed % 2,
        "spread.pressure_weight": rng.uniform(0.1, 0.4),
        "spread.background": 0.05,
        **{"spread.link_km": 21.0, "spread.link_fade_km": 10.0, "spread.link_weight": 0.3},
        **{"spread.shore_km": 1.0, "spread.shore_weight": 0.4},
        **{"damages.per_trip": 4.0 * (seed % 2), "damages.after_horizon": seed % 4 < 2},
        **{"policy.inspector_wage": 0.1, "policy.collection_cost_per_lake": 7, "policy.collection_cost_per_launch": 2},
    }
    days = {"utilities": {"lake": ["home", "home", "b"], "day": [2, 3, 3], "utility": [-1, -1, 0.5]}}
    return build(own | (changes or {}), lakes, origins, **(days if vary_days else {}))
