"""The nested logit. Odd seeds of `random_scenario` also take it through the tests of every engine and the adjoint."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import wakeline
from abm.choice import logit_chances, logsum, utility_given_up
from abm.scenario.fees import CLOSED, Schedule
from experiments.calibration.trips import constants_for_trips
from policy.explanations import incidence
from policy.forecast.adjoint import gradient
from policy.forecast.expected import forecast, seasons
from tests.builders import build, random_scenario, random_schedule, with_fleets

UTILITIES = np.array([np.log(3), -np.inf, np.log(6)])  # so S is 9, and its square root 3
MIXED = {"choice.nesting": 0.6, "fleets.anglers.nesting": 0.3, "fleets.cabins.nesting": 1.0}


def test_chances_and_surplus_by_hand():
    assert logit_chances(UTILITIES, 0.5) == pytest.approx([0.25, 0, 0.5])
    assert logsum(UTILITIES, 0.5) == pytest.approx(2 * np.log(4))
    scenario = build(
        {"choice.nesting": 0.5, "choice.constant": 0, "choice.invasion_aversion": 0},
        utilities={"lake": ["a", "c"], "utility": UTILITIES[::2]},
    )
    flows = next(seasons(scenario, Schedule.of(scenario, {"b": CLOSED}))).traffic
    assert flows.trips == pytest.approx([30 * 0.25, 0, 30 * 0.5])  # 5 boaters, 6 days
    assert flows.surplus == pytest.approx(30 * 2 * np.log(4) / 0.04)


@pytest.mark.parametrize(("option", "chance", "utility"), [(None, 0.25, 0), (0, 0.25, np.log(3))])
def test_a_boater_who_always_takes_one_option_has_its_utility(option, chance, utility):
    given_up = (1 - chance) * utility_given_up(UTILITIES, option, 0.5)
    assert logsum(UTILITIES, 0.5) + given_up == pytest.approx(utility)


def test_a_fleet_has_the_ordinary_nesting_unless_it_has_its_own():
    scenario = with_fleets(0, {"choice.nesting": 0.6, "fleets.anglers.nesting": 0.3})
    assert {fleet.name: fleet.nesting for fleet in scenario.fleets} == {"": 0.6, "anglers": 0.3, "cabins": 0.6}


@pytest.mark.parametrize("nesting", [0, -0.5, 1.5])
def test_a_nesting_outside_its_range_is_refused(nesting):
    with pytest.raises(wakeline.InputError, match=r"choice\.nesting"):
        build({"choice.nesting": nesting})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("constant", "fee"), [(0, CLOSED), (-600, 0), (600, 0), (900, [CLOSED, 22_500, 22_490])])
def test_closures_and_extreme_utilities(constant, fee):
    scenario = build({"choice.nesting": 0.01, "choice.constant": constant, "seasons": 1})
    schedule = Schedule.of(scenario, fee)
    trips = 30 * logit_chances(constant - 0.04 * schedule.fees[0] - [0.2, 0, 0], 0.01)
    assert forecast(scenario, schedule).trips[0] == pytest.approx(trips)
    assert wakeline.simulate(scenario, schedule, engine="fast", replicates=2).trips[0] == pytest.approx(trips)
    assert np.isfinite(gradient(scenario, list(seasons(scenario, schedule))).fees).all()


@pytest.mark.parametrize(("seed", "vary_days"), [(0, False), (1, False), (3, True), (5, True)])
def test_the_gradient_with_a_nesting_for_each_fleet(seed, vary_days):
    scenario = with_fleets(seed, MIXED | {"spread.survival_days": 3}, vary_days=vary_days)
    schedule = random_schedule(scenario, seed, closures=False)
    slopes = gradient(scenario, list(seasons(scenario, schedule))).fees
    for cell in np.ndindex(slopes.shape):
        step = np.zeros(slopes.shape)
        step[cell] = 1e-4
        above, below = (forecast(scenario, Schedule(schedule.fees + move, schedule.inspect)) for move in (step, -step))
        assert slopes[cell] == pytest.approx((above.welfare - below.welfare) / 2e-4, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(("engine", "replicates"), [("fast", 20_000), ("agents", 120)])
def test_the_engines_agree_with_the_exact_solver(engine, replicates):
    scenario = with_fleets(3, MIXED | {"choice.invasion_aversion": 2.0, "seasons": 3}, vary_days=True)
    schedule = random_schedule(scenario, 3)
    exact = wakeline.solve_exactly(scenario, schedule)
    run = wakeline.simulate(scenario, schedule, engine=engine, replicates=replicates, workers=1)
    assert run.welfare.mean == pytest.approx(exact.welfare, abs=4 * run.welfare.se)
    assert run.invaded == pytest.approx(exact.invaded, abs=4 * 0.5 / np.sqrt(replicates))
    assert run.trips == pytest.approx(exact.trips, abs=4 * 8 / np.sqrt(replicates))  # no lake's trips vary by 8


def test_each_replicate_has_the_nesting_that_it_drew():
    scenario = build({"spread.pickup": 0, "welfare": "logsum", "ranges": {"choice.nesting": [0.2, 0.9]}})
    fast, agents = (
        wakeline.simulate(scenario, engine=engine, replicates=8, draw_parameters=True, workers=1).welfare_by_replicate
        for engine in ("fast", "agents")
    )
    assert np.ptp(fast) > 100
    assert fast == pytest.approx(agents)


def test_the_parties_gains_add_up():
    scenario = with_fleets(0, MIXED)
    schedule = random_schedule(scenario, 0)
    gain = forecast(scenario, schedule).welfare - forecast(scenario).welfare
    assert incidence(scenario, schedule)["gain"].sum() == pytest.approx(gain)


def test_a_stated_number_of_trips_sets_the_constant():
    scenario = with_fleets(0, MIXED | {"fleets.anglers.constant": None, "choice.constant": -9.0})
    fitted = scenario.with_values(constants_for_trips(scenario, 1.5))
    assert forecast(fitted).trips[0].sum() == pytest.approx(1.5 * scenario.boaters.sum())


def best_by_brute_force(scenario):
    """Every pattern of closures, with the open lakes' fees found by a search that takes no gradient from us."""
    shape = (scenario.seasons, scenario.lake_count)

    def loss(fees, closed):
        return -forecast(scenario, Schedule.of(scenario, np.where(closed, CLOSED, fees).reshape(shape))).welfare

    patterns = list(itertools.product([False, True], repeat=np.prod(shape)))
    start, bounds = np.full(len(patterns[0]), 10.0), [(0, None)] * len(patterns[0])
    return -min(minimize(loss, start, (closed,), bounds=bounds, tol=1e-11).fun for closed in patterns)


@pytest.mark.parametrize("seed", [2, 5, 8])
def test_the_horizon_method_finds_the_best_fees(seed):
    scenario = random_scenario(seed, {"choice.nesting": 0.3, "seasons": 2, "damages.per_home": 900}, lakes=2)
    best = wakeline.optimize(scenario)
    assert best.converged
    assert best.welfare >= best_by_brute_force(scenario) - 1e-3


def test_the_papers_method_refuses_it_and_a_run_goes_on_without():
    scenario = build({"choice.nesting": 0.5})
    with pytest.raises(wakeline.InputError, match="nesting"):
        wakeline.optimize(scenario, "paper")
    policies = wakeline.run(scenario, engine="fast", replicates=10, workers=1).policies
    assert "horizon" in policies
    assert "paper" not in policies


def test_a_sweep_varies_it():
    table = wakeline.sweep(build(), {"choice.nesting": [0.4, 1.0]}, ["none"], replicates=2, workers=1).table()
    welfare = [forecast(build({"choice.nesting": nesting})).welfare for nesting in (0.4, 1.0)]
    assert table["forecast_welfare"].tolist() == pytest.approx(welfare)
