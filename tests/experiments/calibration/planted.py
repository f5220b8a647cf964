"""Made-up lakes whose records come from known coefficients.

`python -m tests.experiments.calibration.planted N` prints how often the fit's intervals cover them,
over N records of each kind.
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd

from abm.agents import Boater
from abm.basics.batch import NEVER
from abm.fast.engine import FastEngine
from abm.model import LakeModel
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.settings import with_changes
from experiments.calibration import estimation
from experiments.calibration.keys import with_requests
from policy.forecast.expected import forecast
from tests.builders import build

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
    "hidden": {
        **{"hazard": "exponential", "pressure_weight": 0.02, "background": 0.2, "shore_km": 2, "shore_weight": 3},
        **{"lake_variance": 1.0, "year_sd": 0.3, "drift_sd": 0.1},
    },
}
LAKESIDE = {"lakeside_share": 0.5, "range_km": 36, "cost_per_km": 2.0, "constant": -5.5, "pickup": 0.1}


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
    fleets = {"fleets.lakeside": LAKESIDE} if kind == "hidden" else {}
    settings = with_changes(SETTINGS, spread | fleets | (changes or {}))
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


def counted_record(counts, changes=None, *, sources=100, lakes=3000):
    """Like lakes and no boats, with so many invasions in each year. The rate of invasion is `background` itself."""
    years = np.repeat(START + np.arange(len(counts) + 1.0), [sources, *counts])
    years = np.append(years, np.full(lakes + sources - len(years), np.nan))
    table = {"id": range(len(years)), "homes": 1, "invaded": np.isfinite(years) * 1, "invaded_year": years}
    own = {"spread.background": 0.01, "spread.pressure_weight": 1.0, "fit.fixed": ["pressure_weight"]}
    return build(own | (changes or {}), table, {"id": ["town"], "boaters": [0]})


def trip_counts(truth, count, seed=0):
    """The scenario with counts at every third lake. They scatter by 40% beyond Poisson noise, as real ones do."""
    rng, means = np.random.default_rng(seed), forecast(truth).trips[0]
    for _ in range(count):
        counts = rng.poisson(means * rng.gamma(6.25, 1 / 6.25, len(means)))
        yield with_lakes(truth, observed_trips=np.where(np.arange(len(means)) % 3, np.nan, counts))


def moves(truth, seed=0):
    """What inspectors at the 25 largest lakes hear in a season of the Mesa agents: each boat's previous lake."""
    heard = Counter()

    class Asked(Boater):
        previous = None

        def deliver(self, lake):
            if self.previous and lake.index < 25:
                heard[self.previous, lake.id] += 1
            self.previous = lake.id
            super().deliver(lake)

    LakeModel(truth, seed=seed, boater=Asked).run_season()
    return pd.DataFrame([(*pair, count) for pair, count in heard.items()], columns=["from", "to", "count"])


def facts(result):
    """The figures of each kind of remark that a fit or a hindcast made."""
    return dict(result.remarks)


def quick_fit(scenario, free=(), fix=(), first=None, last=None, **options):
    return estimation.fit(with_requests(scenario, free, fix, None), first, last, **{"draws": 0} | options)


def fits(kind, count, changes=None, **size):
    """A row for each record and fitted key: the estimate, its interval and the truth."""
    truth = world("exponential" if kind == "trips" else kind, changes, **size)
    years = () if kind == "trips" else (START + 1, START + truth.seasons)
    records = (trip_counts if kind == "trips" else histories)(truth, count)
    found = [estimation.fit(record, *years, draws=0) for record in records]
    assert all(one.converged for one in found)
    rows = pd.concat(one.parameters().assign(invasions=one.invasions) for one in found)
    rows["truth"] = [truth.settings.value(key) for key in rows.index]
    return rows.assign(covered=rows["truth"].between(rows["low"], rows["high"]))


if __name__ == "__main__":
    for kind in sys.argv[2:] or (*SPREADS, "trips"):
        summary = {"truth": "first", "estimate": "median", "covered": "mean", "invasions": "mean"}
        print(kind, fits(kind, int(sys.argv[1])).groupby("key").agg(summary), sep="\n", flush=True)
