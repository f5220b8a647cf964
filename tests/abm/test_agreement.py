"""Both stochastic engines against the exact solver."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from abm.agents import Boater
from abm.fast.engine import FastEngine
from abm.replicates.agent_engine import AgentEngine
from abm.scenario.fees import Charges
from abm.welfare import season_welfare
from policy.forecast.exact import solve_exactly
from tests.builders import build, random_scenario, random_schedule

# Each comparison fails by chance this often. There are about 2,000 in this file.
ERROR_RATE = 1e-6
BATCHES = 40


def disagreements(engine, scenario, rule, replicates, seed=0):
    """The names of the means that lie further from the exact ones than sampling error allows."""
    exact, size = solve_exactly(scenario, rule), replicates // BATCHES
    batches = [engine.run(seed, range(first, first + size)) for first in range(0, replicates, size)]
    invaded_in = np.concatenate([batch.invaded_in for batch in batches])
    welfare = np.concatenate([season_welfare(scenario, batch.accounts).sum(axis=1) for batch in batches])
    trips = np.array([batch.trips / size for batch in batches])
    found = []
    if abs(welfare.mean() - exact.welfare) > norm.isf(ERROR_RATE / 2) * welfare.std() / replicates**0.5 + 1e-6:
        found.append("welfare")
    damages = scenario.settings.damages
    welfare += np.concatenate([batch.bad_luck for batch in batches]) @ [damages.per_home, damages.per_trip]
    if abs(welfare.mean() - exact.welfare) > norm.isf(ERROR_RATE / 2) * welfare.std() / replicates**0.5 + 1e-6:
        found.append("welfare without the coins' luck")
    # 5.8 is the quantile of Student's t for 40 batch means.
    if (np.abs(trips.mean(axis=0) - exact.trips) > 5.8 * trips.std(axis=0, ddof=1) / BATCHES**0.5 + 1e-8).any():
        found.append("trips")
    for (season, lake), chance in np.ndenumerate(exact.invaded):
        if binomtest(int((invaded_in[:, lake] <= season + 1).sum()), replicates, chance).pvalue < ERROR_RATE:
            found.append(f"lake {lake} in season {season + 1}")
    return found


@pytest.mark.parametrize("seed", range(18))
def test_fast_engine_on_random_scenarios(seed):
    scenario = random_scenario(seed)
    rule = random_schedule(scenario, seed)
    assert disagreements(FastEngine(scenario, rule), scenario, rule, 40_000) == []


@pytest.mark.parametrize("seed", range(18, 36))
def test_quick_method_on_random_scenarios(seed):
    scenario = random_scenario(seed, {"damages.per_trip": 0}, vary_days=False)
    rule = random_schedule(scenario, seed)
    assert disagreements(FastEngine(scenario, rule), scenario, rule, 100_000) == []


@pytest.mark.parametrize("seed", range(9))
def test_agents_on_random_scenarios(seed):
    scenario = random_scenario(seed, vary_days=seed % 2 == 0)
    rule = random_schedule(scenario, seed)
    assert disagreements(AgentEngine(scenario, rule), scenario, rule, 2000) == []


def reacting(season, invaded):
    return Charges(np.where(invaded, 30.0 / season, 2.0), 0.5 * invaded)


@pytest.mark.parametrize(
    ("engine", "replicates", "per_trip"), [(AgentEngine, 2000, 5), (FastEngine, 40_000, 5), (FastEngine, 40_000, 0)]
)
def test_a_fee_rule_that_sees_the_state(engine, replicates, per_trip):
    scenario = random_scenario(2, {"damages.per_trip": per_trip}, vary_days=False)
    assert disagreements(engine(scenario, reacting), scenario, reacting, replicates) == []


@pytest.mark.parametrize("per_trip", [0, 3])
def test_many_boaters_and_many_arrivals(per_trip):
    changes = {"spread.pressure_weight": 0.0004, "damages.per_trip": per_trip, "days": 20, "spread.survival_days": 2}
    scenario = build(changes, origins={"id": ["city"], "boaters": [3000]})
    rule = random_schedule(scenario, 0, closures=False)
    assert disagreements(FastEngine(scenario, rule), scenario, rule, 4000) == []


def test_one_boater_is_not_poisson():
    """One boater has at most one arrival in two days, so a Poisson stand-in with the same mean invades too rarely."""
    changes = {"days": 2, "seasons": 1, "spread.pickup": 1.0, "spread.pressure_weight": 50.0, "choice.constant": 30.0}
    lakes = {"id": ["a", "b"], "homes": [1, 1], "invaded": [1, 0]}
    scenario = build(changes | {"choice.invasion_aversion": 0.0}, lakes, {"id": ["x"], "boaters": [1]})
    invaded = FastEngine(scenario, lambda season, state: 0).run(0, range(40_000)).invaded_in[:, 1] == 1
    assert invaded.mean() == pytest.approx(0.25, abs=4 * (0.25 * 0.75 / 40_000) ** 0.5)  # Poisson gives 0.221


@pytest.mark.parametrize("per_trip", [0, 5])
def test_the_comparison_catches_a_pickup_that_is_5_percent_high(per_trip):
    scenario = build({"damages.per_trip": per_trip})
    rule = random_schedule(scenario, 0, closures=False)
    assert disagreements(FastEngine(scenario, rule), scenario, rule, 200_000) == []
    assert disagreements(FastEngine(scenario.with_values({"spread.pickup": 0.42}), rule), scenario, rule, 200_000)


class LingeringBoater(Boater):
    """Wrong on purpose: its propagules live one day too long."""

    def pick_up(self, lake):
        super().pick_up(lake)
        self.days_ashore = -1


def test_the_comparison_catches_agents_whose_propagules_live_a_day_longer():
    scenario = build({"choice.constant": -1.2, "spread.pickup": 0.8})
    rule = random_schedule(scenario, 0, closures=False)
    assert disagreements(AgentEngine(scenario, rule, LingeringBoater), scenario, rule, 2000)
