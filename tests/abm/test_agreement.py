"""Both stochastic engines against the exact solver."""

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from abm.agents import Boater
from abm.fast.engine import FastEngine
from abm.hazard import RAMP_HALF_WIDTH, traffic
from abm.replicates.agent_engine import AgentEngine
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import INVADED_TRIPS, season_welfare
from experiments.examples.generated import made_up_state
from policy.forecast.exact import solve_exactly
from tests.builders import build, random_scenario, random_schedule, with_fleets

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
    welfare += np.concatenate([batch.control_variate for batch in batches]) @ [damages.per_home, damages.per_trip]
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
@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("engine", "replicates", "seed"), [*((FastEngine, 40_000, seed) for seed in range(4)), (AgentEngine, 1000, 3)]
)
def test_fleets_and_every_pathway(engine, replicates, seed):
    scenario = with_fleets(seed, vary_days=seed > 1)
    rule = random_schedule(scenario, seed)
    assert disagreements(engine(scenario, rule), scenario, rule, replicates) == []


@pytest.mark.parametrize("seed", range(3))
def test_rare_arrivals_with_a_loss_per_trip(seed):
    """Few boaters make an event, so each is drawn as a candidate. The trips' account is checked on its own."""
    changes = {"spread.pickup": 0.15, "damages.per_trip": 50, "damages.per_home": 0, "spread.hazard": "exponential"}
    scenario = random_scenario(seed, changes | {"spread.suitability": 0, "spread.pressure_weight": 0.7})
    rule = random_schedule(scenario, seed, closures=False)
    drawn = FastEngine(scenario, rule).run(0, range(200_000)).accounts[:, 0, INVADED_TRIPS]
    exact = solve_exactly(scenario, rule).accounts[0, INVADED_TRIPS]
    assert drawn.mean() == pytest.approx(exact, abs=norm.isf(ERROR_RATE / 2) * drawn.std() / len(drawn) ** 0.5)


@pytest.mark.parametrize(("engine", "replicates"), [(FastEngine, 40_000), (AgentEngine, 1000)])
def test_a_hazard_function(engine, replicates):
    def allee(pressure, suitability):
        return pressure**2 / (pressure**2 + np.exp(-suitability))

    scenario = random_scenario(2, {"spread.hazard": allee, "spread.pressure_weight": 0.8, "damages.per_trip": 3})
    rule = random_schedule(scenario, 2)
    assert disagreements(engine(scenario, rule), scenario, rule, replicates) == []


@pytest.mark.parametrize(("engine", "replicates"), [(FastEngine, 20_000), (AgentEngine, 1500)])
def test_hidden_suitability_and_years_against_quadrature(engine, replicates):
    """With one clean lake, its fate given the multipliers is the exact solver's, so they can be integrated out."""
    lakes = {"id": ["a", "b"], "homes": [1, 1], "invaded": [1, 0], "withstood": [0, 0.5]}
    plain = build({"spread.background": 0.3, "spread.pressure_weight": 0.9}, lakes)
    scenario = plain.with_values({"spread.lake_variance": 2.0, "spread.year_sd": 0.6, "spread.drift_sd": 0.8})
    logs = np.linspace(-12, 8, 81)
    one_season = [plain.with_values({"seasons": 1, "spread.suitability": log}) for log in logs]
    escape = [1 - solve_exactly(own).invaded[0, 1] for own in one_season]
    rng = np.random.default_rng(1)
    hidden = rng.gamma(0.5, 1 / (0.5 + 0.5), (400_000, 1))
    years = rng.normal(-0.32, 0.8, (400_000, 2)).cumsum(axis=1) + rng.normal(-0.18, 0.6, (400_000, 2))
    truth = 1 - np.interp(np.log(hidden) + years, logs, escape).cumprod(axis=1).mean(axis=0)
    invaded_in = engine(scenario, Schedule.of(scenario)).run(0, range(replicates)).invaded_in[:, 1]
    for season, chance in enumerate(truth, 1):
        assert binomtest(int((invaded_in <= season).sum()), replicates, chance).pvalue > ERROR_RATE


def test_a_large_map_has_the_same_law_by_corrections_as_state_by_state():
    """A schedule corrects one reference state and draws part of the trips by lot. A rule works out each state."""
    scenario = made_up_state(400, 30, 40_000, 4).with_values(
        {"choice.invasion_aversion": 1, "spread.pickup": 0.5, "spread.pressure_weight": 0.03}
    )
    schedule = Schedule.of(scenario, np.random.default_rng(0).uniform(0, 20, (4, 400)))
    fixed, asked = (FastEngine(scenario, rule).run(0, range(60)) for rule in (schedule, lambda s, x: schedule(s, x)))
    assert (fixed.invaded_in <= 3).sum(axis=1).mean() > 100
    assert np.array_equal(fixed.invaded_in, asked.invaded_in)
    assert fixed.accounts == pytest.approx(asked.accounts, rel=1e-9)
    assert fixed.trips == pytest.approx(asked.trips, rel=0.03)
    assert fixed.trips.sum() == pytest.approx(asked.trips.sum(), rel=2e-3)


def test_a_crowded_map_places_each_arrival_by_its_chance():
    """Most lakes are invaded and arrivals are many, so lakes are drawn from running totals and not by proposals."""
    scenario = made_up_state(300, 3, 300_000, 1)
    lakes = scenario.lakes.assign(invaded=(np.arange(300) % 5 > 0) * 1.0)
    changes = {"spread.hazard": "ramp", "spread.suitability": -RAMP_HALF_WIDTH, "spread.pressure_weight": 1e-3}
    changes["damages.per_trip"] = 1  # so that boaters are followed, and not only counted
    scenario = Scenario.from_frames(scenario.with_values(changes).settings.model_dump(), lakes, scenario.origins)
    mean = traffic(scenario, 0, Schedule.of(scenario).charges(0), scenario.invaded_at_start).arrivals[::5]
    chances = FastEngine(scenario, Schedule.of(scenario)).run(0, range(50)).chances[0, ::5]
    drawn = chances * 2 * RAMP_HALF_WIDTH / 1e-3  # this hazard is linear in the count
    assert (np.abs(drawn - 50 * mean) < 5.5 * np.sqrt(50 * mean)).all()


def test_sampled_arrivals_cover_the_most_suitable_lakes():
    """Few of the many arrivals are drawn, by shares that must allow for each replicate's hidden suitability."""
    state = made_up_state(400, 10, 400_000, 1).with_values({"spread.pressure_weight": 0.03, "spread.lake_variance": 3})
    lakes = state.lakes.assign(withstood=np.arange(400) % 2 * 2.0)
    scenario = Scenario.from_frames(state.settings.model_dump(), lakes, state.origins)
    arrivals = traffic(scenario, 0, Schedule.of(scenario).charges(0), scenario.invaded_at_start).arrivals
    hidden = np.random.default_rng(0).gamma(1 / 3, 1 / (1 / 3 + scenario.withstood), (20_000, 400))
    # Each arrival establishes with chance 1 − exp(−rate), and among so many boaters their count is Poisson.
    truth = -np.expm1(arrivals * np.expm1(-0.03 * hidden)).mean(axis=0) * (1 - scenario.invaded_at_start)
    fell = FastEngine(scenario, Schedule.of(scenario)).run(0, range(2000)).invaded_in == 1
    for half in (slice(0, None, 2), slice(1, None, 2)):
        counts = fell[:, half].sum(axis=1)
        assert counts.mean() == pytest.approx(truth[half].sum(), abs=5.2 * counts.std() / 2000**0.5)
