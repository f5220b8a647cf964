"""The engines beside the NumPy model that a modeller would write instead."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.hazard import Hazard
from abm.replicates.engine_choice import replicate_seconds
from abm.replicates.monte_carlo import monte_carlo
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from experiments.benchmarks.timing import in_turns, seconds

MOST_AGENTS_TIMED = 10_000


def poisson_baseline(scenario: Scenario, replicates: int) -> Floats:
    """Each lake's final risk with no fee, by three matrix-vector products a season and Poisson arrivals.

    This is the yardstick for speed only. Its law is not the agents', and it leaves out trips and the extensions.
    """
    rng, settings, utility = np.random.default_rng(0), scenario.settings, scenario.utility
    weights = np.exp(utility.pair[0, 0] + utility.lake[0, 0] - utility.home[0, 0][:, None])
    hazard, risk = Hazard.of(scenario, 0), np.zeros(scenario.lake_count)
    carried = settings.spread.pickup * (scenario.days - 1) * scenario.group_sizes
    for _ in range(replicates):
        invaded = rng.random(scenario.lake_count) < scenario.invaded_at_start
        for _ in range(scenario.seasons):
            appeal = np.where(invaded, np.exp(-settings.choice.invasion_aversion), 1.0)
            denominator = 1 + weights @ appeal
            arrivals = appeal * ((carried * (weights @ (appeal * invaded)) / denominator**2) @ weights)
            invaded |= rng.random(scenario.lake_count) < hazard.chance(rng.poisson(arrivals * ~invaded) * 1.0)
        risk += invaded
    return risk / replicates


def simulate_no_fee(scenario: Scenario, replicates: int, workers: int = 1) -> None:
    monte_carlo(scenario, {"none": Schedule.of(scenario)}, engine="fast", replicates=replicates, workers=workers)


def time_engines(scenario: Scenario) -> pd.DataFrame:
    """One core each. The fast engine's time includes its set-up and its per-lake means."""
    fast = _replicates_for(scenario, 2.0)
    slow = max(1, int(1e7 / scenario.seasons / (scenario.utility.pair.size / 80 + 300)))
    simulate_no_fee(scenario, 2)
    spent = in_turns(
        {"fast": partial(simulate_no_fee, scenario, fast), "baseline": partial(poisson_baseline, scenario, slow)}
    )

    # The agents run one season, on a sample of the boaters where there are many, and the time is scaled up.
    boaters = int(scenario.boaters.sum())
    sample = scenario.origins.assign(
        boaters=np.ceil(scenario.boaters * min(1, MOST_AGENTS_TIMED / max(boaters, 1))).astype(int)
    )
    few = replace(scenario, inputs=replace(scenario.inputs, origins=sample))
    from abm.model import LakeModel  # importing Mesa takes a second

    agents = np.median([seconds(LakeModel(few).run_season) for _ in range(3)]) * boaters / max(few.boaters.sum(), 1)
    season = np.array([spent["fast"] / fast, spent["baseline"] / slow, agents * scenario.seasons]) / scenario.seasons
    return pd.DataFrame(
        {
            "engine": ["fast", "NumPy baseline", "Mesa agents"],
            "ms_a_season": 1e3 * season,
            "ns_a_boater_day": 1e9 * season / max(boaters * scenario.days, 1),
            "times_the_fast_engine": season / season[0],
        }
    )


def time_workers(scenario: Scenario) -> pd.DataFrame:
    """The fast engine on one worker and on two."""
    replicates = _replicates_for(scenario, 8.0)
    simulate_no_fee(scenario, 2)
    spent = in_turns({str(count): partial(simulate_no_fee, scenario, replicates, workers=count) for count in (1, 2)})
    frame = pd.DataFrame({"workers": [1, 2], "replicates": replicates, "seconds": spent.values()})
    return frame.assign(speed_up=spent["1"] / frame["seconds"])


def _replicates_for(scenario: Scenario, rough_seconds: float) -> int:
    return max(4, int(rough_seconds / replicate_seconds(scenario, Schedule.of(scenario), "fast")))
