"""Small scenarios for tests."""

import numpy as np
import pandas as pd

from abm.fees import CLOSED, Schedule
from abm.scenario import Scenario
from abm.settings import with_changes

HAZARDS = ("ramp", "logistic", "exponential")
WELFARES = ("linear", "logsum", "social")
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


def random_scenario(seed, changes=None, *, lakes=3, vary_days=None, extensions=True):
    """A seeded scenario with fractional starts, and by turns each hazard, welfare measure and extension."""
    rng = np.random.default_rng(seed)
    hazard, seasons, days = HAZARDS[seed % 3], int(rng.integers(2, 4)), int(rng.integers(4, 9))
    ids, towns = [f"0{lake}" for lake in range(lakes)], ["north", "south"]
    settings = {
        "seasons": seasons,
        "days": days,
        "welfare": WELFARES[seed // 3 % 3],
        "choice.invasion_aversion": rng.uniform(-0.3, 1.0),
        "spread.hazard": hazard,
        "spread.pickup": rng.uniform(0.3, 0.9),
        "spread.pressure_weight": rng.uniform(0.15, 0.5) * (1 if hazard == "exponential" else 3),
        "spread.suitability": {"ramp": -2.7, "logistic": -3.0, "exponential": 0.0}[hazard],
        "damages.per_home": rng.uniform(50, 200),
        "damages.per_trip": rng.uniform(5, 20) * rng.integers(2),
        "policy.inspection_cost": 3.0,
    }
    vary_days = rng.random() < 0.5 if vary_days is None else vary_days
    index = [towns, [*ids, "home"], range(1, days + 1) if vary_days else [""]]
    utilities = pd.MultiIndex.from_product(index, names=["origin", "lake", "day"]).to_frame(index=False)
    tables = {"utilities": utilities.assign(utility=rng.normal(0, 0.6, len(utilities)))}
    if extensions:
        settings |= {
            "spread.survival_days": int(rng.integers(1, 4)),
            "spread.background": rng.uniform(0, 0.2) * rng.integers(2),
            "spread.link_weight": rng.uniform(0, 0.4) * rng.integers(2),
        }
        tables["links"] = {"from": [ids[0], ids[-1]], "to": ids[1:2] * 2, "weight": [1.0, 2.0]} if lakes > 2 else None
        tables["suitability"] = {"lake": ids[1:2], "season": [2], "suitability": [0.7]}
    invaded = [rng.choice([1.0, 0.7]), *rng.choice([0.0, 0.0, 0.3], lakes - 1)]
    return build(
        settings | (changes or {}),
        {"id": ids, "homes": rng.integers(1, 8, lakes), "invaded": invaded, "suitability": rng.normal(0, 0.3, lakes)},
        {"id": towns, "boaters": rng.integers(1, 6, 2)},
        **{kind: table for kind, table in tables.items() if table is not None},
    )


def random_schedule(scenario, seed, *, closures=True):
    rng = np.random.default_rng([seed, 1])
    shape = (scenario.seasons, scenario.lake_count)
    fees = rng.uniform(1, 25, shape)
    if closures:
        fees[rng.integers(shape[0]), rng.integers(shape[1])] = CLOSED
    return Schedule(fees, rng.uniform(0.05, 0.6, shape))
