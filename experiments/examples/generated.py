"""Made-up scenarios for checks and benchmarks: small random ones, and states of any size."""

from typing import Any

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.settings import with_changes

HAZARDS = ("ramp", "logistic", "exponential")
WELFARES = ("linear", "logsum", "social")


def random_scenario(
    seed: int, changes: dict[str, Any] | None = None, *, lakes: int = 3, vary_days: bool | None = None
) -> Scenario:
    """A few lakes with fractional starts and the extensions.

    Nine seeds in a row give every hazard and welfare, and odd seeds have nested choice.
    """
    rng, hazard = np.random.default_rng(seed), HAZARDS[seed % len(HAZARDS)]
    ids, towns = [f"0{lake}" for lake in range(lakes)], ["north", "south"]
    seasons, days = int(rng.integers(2, 4)), int(rng.integers(4, 9))
    values = {
        "name": f"Random scenario {seed} (made up)",
        "seasons": seasons,
        "days": days,
        "discount_rate": 0.05,
        "welfare": WELFARES[seed // len(HAZARDS) % 3],
        "choice.income_utility": 0.04,
        "choice.constant": -0.5,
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
    utilities["utility"] = rng.normal(0, 0.6, len(utilities))
    values |= {
        "spread.survival_days": int(rng.integers(1, 4)),
        "spread.background": rng.uniform(0, 0.2) * rng.integers(2),
        "spread.link_weight": rng.uniform(0, 0.4) * rng.integers(2),
    }
    invaded = [rng.choice([1.0, 0.7]), *rng.choice([0.0, 0.0, 0.3], lakes - 1)]
    columns = {"homes": rng.integers(1, 8, lakes), "invaded": invaded, "suitability": rng.normal(0, 0.3, lakes)}
    if seed % 2:
        values["choice.nesting"] = np.random.default_rng([seed, 3]).uniform(0.25, 0.9)
    return Scenario.from_frames(
        with_changes({}, values | (changes or {})),
        pd.DataFrame({"id": ids, **columns}),
        pd.DataFrame({"id": towns, "boaters": rng.integers(1, 6, 2)}),
        utilities=utilities,
        suitability=pd.DataFrame({"lake": ids[1:2], "season": 2, "suitability": 0.7}),
        links=pd.DataFrame({"from": [ids[0], ids[-1]], "to": ids[1], "weight": [1.0, 2.0]}) if lakes > 2 else None,
    )


def made_up_state(lakes: int = 9182, origins: int = 87, boaters: int = 818_000, seasons: int = 20) -> Scenario:
    """Lakes and towns scattered over 400 by 600 km, by default as many as Minnesota has.

    Trips for each boater, and the share of lakes invaded in a season, stay about the same at every size.
    """
    rng = np.random.default_rng(0)

    def scattered(count: int) -> pd.DataFrame:
        return pd.DataFrame(
            {"id": range(count), "lat": rng.uniform(43, 48.4, count), "lon": rng.uniform(-97, -92, count)}
        )

    area = rng.lognormal(np.log(30), 1.3, lakes)
    invaded = np.argsort(np.argsort(-area * rng.lognormal(0, 1, lakes))) < 0.038 * lakes
    shares = rng.lognormal(0, 1, origins)
    values = {
        "name": "A made-up state",
        "seasons": seasons,
        "days": 150,
        "discount_rate": 0.05,
        "welfare": "social",
        "choice": {
            "income_utility": 0.04,
            "invasion_aversion": 0.1,
            "cost_per_km": 0.375,
            "constant": -10.4 - np.log(lakes / 9182),
            "weights": {"log(area_ha)": 0.7},
        },
        "spread": {"hazard": "exponential", "pickup": 0.03, "pressure_weight": 0.36 * lakes / boaters},
        "damages": {"per_home": 1400 * boaters / lakes / 89, "per_trip": 0},
    }
    return Scenario.from_frames(
        values,
        scattered(lakes).assign(area_ha=area, homes=np.round(9 * np.sqrt(area)), invaded=invaded.astype(int)),
        scattered(origins).assign(boaters=rng.multinomial(boaters, shares / shares.sum())),
    )


def several_states(lakes: int = 50_000, origins: int = 5000, boaters: int = 3_000_000) -> Scenario:
    """Lakes and towns as dense as in `made_up_state`, over a wider land. No boat goes farther than 100 km."""
    state, stretch = made_up_state(lakes, 1, boaters), (lakes / 9182) ** 0.5
    rng = np.random.default_rng(1)
    towns = pd.DataFrame(
        {"id": range(origins), "lat": rng.uniform(43, 48.4, origins), "lon": rng.uniform(-97, -92, origins)}
    )
    shares = rng.lognormal(0, 1, origins)
    towns = towns.assign(boaters=rng.multinomial(boaters, shares / shares.sum()), fleet="towed")
    tables = (
        table.assign(lat=45.7 + stretch * (table["lat"] - 45.7), lon=-94.5 + stretch * (table["lon"] + 94.5))
        for table in (state.lakes, towns)
    )
    changes = {"name": "Several made-up states", "choice.constant": -10.2, "fleets.towed.range_km": 100.0}
    return Scenario.from_frames(with_changes(state.settings.model_dump(exclude_unset=True), changes), *tables)
