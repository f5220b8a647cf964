"""The engines beside the NumPy model that a modeller would write instead."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.files.table import Table
from abm.hazard import Hazard
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.running_time import replicate_seconds
from abm.scenario import Scenario
from abm.scenario.fees import FeeRule, Schedule
from abm.scenario.tables import Inputs, check_tables
from experiments.benchmarks.timing import in_turns, seconds
from policy.optimizers.limits import Limits
from policy.optimizers.tuning import as_rule
from policy.planner import Planner

MOST_AGENTS_TIMED = 10_000
MULTIPLIERS = {"spread.lake_variance": 1.0, "spread.year_sd": 0.25, "spread.drift_sd": 0.15}
LIKE_A_FIT = {
    "spread.hazard": "exponential",
    "spread.background": 0.02,
    "spread.shore_km": 1.0,
    "spread.shore_weight": 0.5,
    **MULTIPLIERS,
}
RIVALS: dict[str, dict[str, Any]] = {
    "boats": {"fleets.lakeside": {"lakeside_share": 0.5, "range_km": 36.0, "cost_per_km": 2.083, "constant": -8.5}},
    "drift": {"spread.pickup": 0.003, "spread.link_km": 40.0, "spread.link_fade_km": 8.0, "spread.link_weight": 0.4},
}


def poisson_baseline(scenario: Scenario, replicates: int) -> Floats:
    """Each lake's final risk with no fee, by three matrix-vector products a season and Poisson arrivals.

    This is the yardstick for speed only. Its law is not the agents', and it leaves out trips and the extensions.
    """
    rng, settings, utility = np.random.default_rng(0), scenario.settings, scenario.utility
    weights = np.exp([utility.of_group(0, 0, group) for group in range(len(scenario.group_sizes))])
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
    monte_carlo(
        scenario, {"none": Schedule.of(scenario)}, RunOptions(engine="fast", replicates=replicates, workers=workers)
    )


def time_engines(scenario: Scenario) -> pd.DataFrame:
    """One core each. The fast engine's time includes its set-up and its per-lake means."""
    fast = _replicates_for(scenario, 2.0)
    slow = _baseline_replicates(scenario)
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


def time_variants(scenario: Scenario, fitted: Scenario | None = None) -> pd.DataFrame:
    """The fast engine with each costly feature, beside the baseline on the plain scenario. One core each.

    The last rows are the rivals of `fitted`, or else the scenario with the features that a fit turns on.
    """
    weekends = pd.DataFrame({"lake": "home", "day": [d for d in range(1, scenario.days + 1) if d % 7 in (6, 0)]})
    by_day = _checked_utilities(scenario, weekends.assign(utility=-1.0))
    variants = {
        "as given": scenario,
        "a loss per trip": scenario.with_values({"damages.per_trip": 2.0}),
        "weekdays and weekends": replace(scenario, inputs=by_day),
        "logistic hazard": scenario.with_values({"spread.hazard": "logistic", **dict.fromkeys(MULTIPLIERS, 0.0)}),
        "propagules live 5 days": scenario.with_values({"spread.survival_days": 5}),
    }
    if fitted:
        variants |= {f"fitted: {name}": fitted.rival(name) for name in fitted.rival_weights} or {"fitted": fitted}
    elif {"lat", "area_ha"} <= set(scenario.lakes):
        variants |= {f"like a fit: {name}": scenario.with_values(LIKE_A_FIT | own) for name, own in RIVALS.items()}
    counts, slow = {name: _replicates_for(own, 2.0) for name, own in variants.items()}, _baseline_replicates(scenario)
    simulate_no_fee(scenario, 2)
    tasks = {name: partial(simulate_no_fee, own, counts[name]) for name, own in variants.items()}
    spent = in_turns({**tasks, "": partial(poisson_baseline, scenario, slow)}, rounds=3)
    season = np.array([spent[name] / counts[name] / own.seasons for name, own in variants.items()])
    ratios = spent[""] / slow / scenario.seasons / season
    return pd.DataFrame({"variant": list(variants), "ms_a_season": 1e3 * season, "times_the_baseline": ratios})


def time_adaptive(scenario: Scenario) -> pd.DataFrame:
    """A replicate of the yearly plan beside one of the fixed fees that it starts from. One core each."""
    plan = Planner(scenario, RunOptions(workers=1)).yearly(Limits()).plan
    rules: dict[str, FeeRule] = {"fixed fees": plan.start, "adaptive": as_rule(plan)}
    counts = {name: max(8, int(1.0 / replicate_seconds(scenario, rule, "fast"))) for name, rule in rules.items()}
    options = {name: RunOptions(engine="fast", replicates=count, workers=1) for name, count in counts.items()}
    spent = in_turns({name: partial(monte_carlo, scenario, {name: rules[name]}, options[name]) for name in rules})
    each = np.array([spent[name] / counts[name] for name in rules])
    frame = pd.DataFrame({"policy": list(rules), "replicates": counts.values(), "ms_a_replicate": 1e3 * each})
    return frame.assign(times_the_fixed=each / each[0])


def time_workers(scenario: Scenario) -> pd.DataFrame:
    """The fast engine on one worker and on two."""
    replicates = _replicates_for(scenario, 8.0)
    simulate_no_fee(scenario, 2)
    spent = in_turns({str(count): partial(simulate_no_fee, scenario, replicates, workers=count) for count in (1, 2)})
    frame = pd.DataFrame({"workers": [1, 2], "replicates": replicates, "seconds": spent.values()})
    return frame.assign(speed_up=spent["1"] / frame["seconds"])


def _replicates_for(scenario: Scenario, rough_seconds: float) -> int:
    return max(4, int(rough_seconds / replicate_seconds(scenario, Schedule.of(scenario), "fast")))


def _baseline_replicates(scenario: Scenario) -> int:
    return max(1, int(1e7 / scenario.seasons / (len(scenario.group_sizes) * scenario.lake_count / 80 + 300)))


def _checked_utilities(scenario: Scenario, utilities: pd.DataFrame) -> Inputs:
    tables = {"lakes": scenario.lakes, "origins": scenario.origins, "utilities": utilities}
    checked = check_tables({kind: Table.from_frame(frame, kind) for kind, frame in tables.items()})
    return replace(
        scenario.inputs, utilities=checked.utilities, names=scenario.inputs.names | {"utilities": "weekends"}
    )
