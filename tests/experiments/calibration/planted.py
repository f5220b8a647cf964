"""Made-up lakes whose records come from known coefficients.

`python -m tests.experiments.calibration.planted N` prints how often the fit's intervals cover them,
over N records of each kind.
"""

import sys

import numpy as np
import pandas as pd

from abm.basics.batch import NEVER
from abm.fast.engine import FastEngine
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.settings import with_changes
from experiments.calibration import estimation
from policy.forecast.expected import forecast

START = 2000
AREA = "weights.log(area_ha)"
SETTINGS = {
    "name": "Planted",
    "seasons": 15,
    "days": 30,
    "discount_rate": 0.05,
    "welfare": "social",
    "choice": {
        "income_utility": 0.04,
        "invasion_aversion": 0.1,
        "cost_per_km": 0.4,
        "constant": -8.5,
        "weights": {"log(area_ha)": 0.7},
    },
    "spread": {"pickup": 0.05},
    "damages": {"per_home": 100, "per_trip": 0},
}
SPREADS = {
    "exponential": {"hazard": "exponential", "pressure_weight": 0.07},
    "pathways": {
        **{"hazard": "exponential", "pressure_weight": 0.01, AREA: 0.3},
        **{"background": 0.2, "link_weight": 0.4, "link_km": 10},
    },
    "logistic": {"hazard": "logistic", "pressure_weight": 0.25, "suitability": -4.0},
    "ramp": {"hazard": "ramp", "pressure_weight": 0.08, "suitability": -2.75},
}


def world(kind="exponential", changes=None, *, lakes=300, boaters=2000):
    """Lakes and five towns in a square of about 150 km. The five largest lakes start invaded."""
    rng = np.random.default_rng(1)

    def places(count):
        return {"lat": rng.uniform(45, 46.35, count), "lon": rng.uniform(-94, -92.1, count)}

    area = np.sort(rng.lognormal(4.5, 1.0, lakes))[::-1].round(1)
    table = {"id": [f"L{lake}" for lake in range(lakes)], "homes": 10, "invaded": 1.0 * (np.arange(lakes) < 5)}
    table |= {"area_ha": area, "ramp": rng.integers(2, size=lakes), **places(lakes)}
    towns = {"id": list("ABCDE"), "boaters": boaters, **places(5)}
    spread = {f"spread.{key}": value for key, value in SPREADS[kind].items()}
    settings = with_changes(SETTINGS, spread | (changes or {}))
    return Scenario.from_frames(settings, pd.DataFrame(table), pd.DataFrame(towns))


def with_lakes(scenario, tables=None, **columns):
    settings = scenario.settings.model_dump(exclude_unset=True)
    return Scenario.from_frames(settings, scenario.lakes.assign(**columns), scenario.origins, **(tables or {}))


def histories(truth, count, seed=0):
    """The scenario with the years of invasion that the fast engine drew, which shares no code with the likelihood."""
    for seasons in FastEngine(truth, Schedule.of(truth)).run(seed, range(count)).invaded_in:
        invaded = seasons != NEVER
        yield with_lakes(truth, invaded=invaded * 1.0, invaded_year=np.where(invaded, START + seasons * 1.0, np.nan))


def history(truth, seed=0):
    return next(histories(truth, 1, seed))


def trip_counts(truth, count, seed=0):
    """The scenario with counts at every third lake. They scatter by 40% beyond Poisson noise, as real ones do."""
    rng, means = np.random.default_rng(seed), forecast(truth).trips[0]
    for _ in range(count):
        counts = rng.poisson(means * rng.gamma(6.25, 1 / 6.25, len(means)))
        yield with_lakes(truth, observed_trips=np.where(np.arange(len(means)) % 3, np.nan, counts))


def fits(kind, count):
    """A row for each record and fitted key: the estimate, its interval and the truth."""
    truth = world("exponential" if kind == "trips" else kind)
    years = () if kind == "trips" else (START + 1, START + truth.seasons)
    records = (trip_counts if kind == "trips" else histories)(truth, count)
    found = [estimation.fit(record, *years, draws=False) for record in records]
    assert all(one.converged for one in found)
    rows = pd.concat(one.parameters().assign(invasions=one.invasions) for one in found)
    rows["truth"] = [truth.settings.value(key) for key in rows.index]
    return rows.assign(covered=rows["truth"].between(rows["low"], rows["high"]))


if __name__ == "__main__":
    for kind in sys.argv[2:] or (*SPREADS, "trips"):
        summary = {"truth": "first", "estimate": "median", "covered": "mean", "invasions": "mean"}
        print(kind, fits(kind, int(sys.argv[1])).groupby("key").agg(summary), sep="\n", flush=True)
