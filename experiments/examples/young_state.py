"""A made-up state whose invasion is young and lumpy, so that nobody can say which lakes will fall."""

import numpy as np
import pandas as pd

from abm.scenario import Scenario

LAKES, DISTRICTS, TOWNS, BOATERS, INVADED = 2000, 40, 20, 120_000, 14
SETTINGS = {
    "name": "A young invasion (made up)",
    "seasons": 20,
    "days": 150,
    "discount_rate": 0.05,
    "welfare": "social",
    "assumed": ["every value: the state is made up"],
    "choice": {
        "income_utility": 0.04,
        "invasion_aversion": 0.1,
        "cost_per_km": 0.375,
        "constant": -9.8,
        "weights": {"log(area_ha)": 0.7},
    },
    "fleets": {
        "lakeside": {"lakeside_share": 0.5, "range_km": 36, "cost_per_km": 2.083, "constant": -6.6, "pickup": 0.5},
    },
    "spread": {
        "hazard": "exponential",
        "pickup": 0.03,
        "pressure_weight": 0.0002,
        "weights": {"log(area_ha)": 0.5},
        "background": 1.0,
        "shore_km": 1,
        "shore_weight": 20,
        "lake_variance": 3.0,
        "year_sd": 0.6,
    },
    "damages": {"per_home": 1400, "per_trip": 0},
    "policy": {"inspector_wage": 16},
}


def young_state(seed: int = 0) -> Scenario:
    """Lakes lie in districts, and half of all boats stay near home. Few lakes start invaded."""
    rng = np.random.default_rng(seed)

    def scattered(count: int) -> np.ndarray:
        return rng.uniform((43, -92), (46, -88), (count, 2))

    places = scattered(DISTRICTS)[rng.integers(DISTRICTS, size=LAKES)] + rng.normal(0, (0.12, 0.17), (LAKES, 2))
    area = rng.lognormal(np.log(6), 1.7, LAKES)
    # The species came in from the south-east, and has reached large lakes first.
    exposure = np.log(area) - 3 * np.hypot(*(places - (43, -88)).T) + rng.gumbel(size=LAKES)
    lakes = pd.DataFrame({"id": range(LAKES), "lat": places[:, 0], "lon": places[:, 1], "area_ha": area})
    lakes["homes"] = np.round(9 * np.sqrt(area))
    lakes["invaded"] = (exposure >= np.sort(exposure)[-INVADED]).astype(int)
    towns = pd.DataFrame(scattered(TOWNS), columns=["lat", "lon"]).assign(id=range(TOWNS))
    sizes = rng.lognormal(0, 1, TOWNS)
    towns["boaters"] = rng.multinomial(BOATERS, sizes / sizes.sum())
    return Scenario.from_frames(SETTINGS, lakes, towns)
