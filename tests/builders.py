"""Small scenarios for tests."""

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.scenario.settings import with_changes
from experiments.examples.generated import HAZARDS, random_scenario

__all__ = ["HAZARDS", "build", "random_scenario", "random_schedule"]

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
