"""Arrivals that are counted, with no boater followed, have the agents' law."""

from itertools import pairwise, product
from math import prod

import numpy as np
import pytest

from abm.fast import boats, counts, preparation
from abm.fast.engine import FastEngine
from abm.hazard import RAMP_HALF_WIDTH, traffic
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from experiments.examples.generated import made_up_state
from tests.abm.test_agreement import disagreements, reacting
from tests.builders import random_scenario, random_schedule, with_fleets

LINEAR = {"spread.hazard": "ramp", "spread.suitability": -RAMP_HALF_WIDTH, "spread.pressure_weight": 1e-3}


@pytest.fixture
def no_boater_followed(monkeypatch):
    monkeypatch.delattr(boats, "draw_itineraries")


@pytest.fixture
def always_counted(monkeypatch, no_boater_followed):
    monkeypatch.setattr(preparation, "MANY_ARRIVALS", 0)
    monkeypatch.setattr(preparation, "COUNTED_ROWS", 1000)


def busy_state(changes, seasons=1, invaded_of_five=1):
    state = made_up_state(300, 3, 600_000, seasons)
    lakes = state.lakes.assign(invaded=(np.arange(300) % 5 < invaded_of_five) * 1.0)
    return Scenario.from_frames(state.with_values(changes).settings.model_dump(), lakes, state.origins)


@pytest.mark.parametrize("days", [1, 2, 3, 7])
def test_the_recursion_against_every_possible_season(days):
    chances = {"pickup": 0.3, "clean": 0.55, "neither": 0.15}
    law = np.zeros(days + 1)
    for season in product(chances, repeat=days):
        law[list(pairwise(season)).count(("pickup", "clean"))] += prod(map(chances.get, season))
    at_least = np.ones(days + 1)
    for arrivals in range(1, days + 1):
        counts.one_more(at_least, 0.3 * 0.55)
        assert at_least[-1] == pytest.approx(law[arrivals:].sum(), abs=1e-15)


@pytest.mark.parametrize(("seed", "hazard"), [(0, "logistic"), (1, "ramp"), (4, "logistic")])
@pytest.mark.slow
def test_against_the_exact_solver(always_counted, seed, hazard):
    changes = {"spread.hazard": hazard, "spread.survival_days": 1, "damages.per_trip": 0, "spread.suitability": -2}
    scenario = random_scenario(seed, changes, vary_days=False)
    rule = reacting if seed == 4 else random_schedule(scenario, seed)
    assert disagreements(FastEngine(scenario, rule), scenario, rule, 20_000) == []


def test_fleets_and_every_pathway_against_the_exact_solver(always_counted):
    scenario = with_fleets(0, {"spread.hazard": "logistic", "spread.suitability": -2, "spread.pressure_weight": 1.0})
    rule = random_schedule(scenario, 0)
    assert disagreements(FastEngine(scenario, rule), scenario, rule, 20_000) == []


@pytest.mark.parametrize("invaded_of_five", [1, 4])
@pytest.mark.parametrize("fleets", [{}, {"fleets.cabins": {"lakeside_share": 0.5, "range_km": 150.0}}])
def test_each_lake_gets_its_mean_arrivals(no_boater_followed, invaded_of_five, fleets):
    """Proposals place some arrivals and running totals the rest. Fees and inspections make lakes refuse proposals."""
    scenario = busy_state(LINEAR | fleets, invaded_of_five=invaded_of_five)
    rng = np.random.default_rng(0)
    schedule = Schedule(rng.uniform(0, 30, (1, 300)), rng.uniform(0, 0.8, (1, 300)))
    clean = scenario.invaded_at_start == 0
    mean = 200 * traffic(scenario, 0, schedule.charges(0), scenario.invaded_at_start).arrivals[clean]
    drawn = FastEngine(scenario, schedule).run(0, range(200)).chances[0, clean] * 2 * RAMP_HALF_WIDTH / 1e-3
    assert (np.abs(drawn - mean) < 5.5 * np.sqrt(mean)).all()
    assert drawn.sum() == pytest.approx(mean.sum(), abs=5.5 * mean.sum() ** 0.5)


def test_batches_change_nothing_and_policies_meet_the_same_luck(no_boater_followed, monkeypatch):
    scenario = busy_state(LINEAR | {"spread.pressure_weight": 0.02}, seasons=3)
    monkeypatch.setattr(preparation, "COUNTED_ROWS", 64)
    engine = FastEngine(scenario, Schedule.of(scenario))
    together = engine.run(3, range(70))
    for replicate in (0, 69):
        alone = engine.run(3, [replicate])
        assert np.array_equal(alone.invaded_in[0], together.invaded_in[replicate])
        assert np.array_equal(alone.accounts[0], together.accounts[replicate])
    with_fee = FastEngine(scenario, Schedule.of(scenario, 0.05)).run(3, range(70))
    other_luck = engine.run(4, range(70))
    changed = [(run.invaded_in != together.invaded_in).sum() for run in (with_fee, other_luck)]
    assert changed[0] < changed[1] / 20


@pytest.mark.parametrize("change", [{"damages.per_trip": 1}, {"spread.survival_days": 2}, {"spread.pickup": 1e-4}])
def test_other_scenarios_follow_their_boaters(monkeypatch, change):
    monkeypatch.delattr(boats, "share_out")
    scenario = busy_state(LINEAR | change)
    assert FastEngine(scenario, Schedule.of(scenario)).run(0, range(2)).chances.sum() > 0


def test_a_drawn_loss_per_trip_does_not_change_its_neighbours_luck():
    scenario = busy_state(LINEAR | {"spread.pressure_weight": 0.02})
    variants = [scenario, scenario.with_values({"damages.per_trip": 1}), scenario]
    engine = FastEngine(scenario, Schedule.of(scenario))
    together = engine.run(0, range(3), variants)
    for replicate, variant in enumerate(variants):
        alone = engine.run(0, [replicate], [variant])
        assert np.array_equal(alone.invaded_in[0], together.invaded_in[replicate])
        assert np.array_equal(alone.accounts[0], together.accounts[replicate])
