from itertools import product

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import Schedule
from abm.welfare import INSPECTED, REVENUE
from policy.optimizers.budgets import Budget
from policy.optimizers.effort import Effort
from policy.optimizers.goal import Goal
from policy.optimizers.inspection_plans import gain_by_budget, usual_ranking
from policy.optimizers.inspections import InspectionSearch
from policy.optimizers.limits import Limits
from tests.builders import build, random_scenario
from tests.policy.optimizers.references import Judge, assert_within_limits, best_gain

PAID_FOR = {"policy.inspector_wage": 0}


def spending(result):
    return result.accounts[:, INSPECTED] * result.scenario.settings.policy.inspection_cost


@pytest.mark.parametrize("scenario", [wakeline.load("region", {"seasons": 5}), *map(random_scenario, [2, 7, 8])])
def test_each_lever_helps_and_the_budget_holds(scenario):
    budget = 0.15 * wakeline.forecast(scenario).trips[0].sum() * scenario.settings.policy.inspection_cost
    names = ("inspect-ranked", "inspect", "inspect-and-fees")
    ranked, alone, both = (wakeline.forecast(scenario, f"{name}:budget={budget}") for name in names)
    versions = [scenario, *map(scenario.rival, scenario.rival_weights)]
    usual = usual_ranking(scenario, Limits(inspect="alone", budget=budget))
    by_version = [spending(wakeline.forecast(version, usual)) for version in versions]
    assert np.max(by_version, axis=0) == pytest.approx(budget)
    assert max(spending(alone).max(), spending(both).max()) <= budget * (1 + 1e-9)
    assert not alone.accounts[:, REVENUE].any()
    assert both.welfare >= alone.welfare >= max(ranked.welfare, wakeline.forecast(scenario).welfare)
    assert both.welfare >= wakeline.forecast(scenario, "horizon").welfare - 1e-6


def test_one_season_beats_a_grid_of_shares():
    scenario = build(
        {"seasons": 1, "policy.inspection_cost": 2, "policy.inspection_budget": 14, "damages.per_home": 300}
    )
    grid = (
        wakeline.forecast(scenario, Schedule.of(scenario, 0, shares))
        for shares in product(np.linspace(0, 1, 9), repeat=3)
    )
    best = max(result.welfare for result in grid if spending(result)[0] <= 14)
    assert wakeline.forecast(scenario, "inspect").welfare >= best


def test_fees_pay_for_the_inspections():
    scenario = wakeline.load("region", {"seasons": 5, "policy.inspection_budget": None, "policy.max_fee": 0.5})
    result = wakeline.forecast(scenario, "inspect-and-fees:self_funded")
    assert spending(result)[0] == pytest.approx(result.accounts[0, REVENUE], rel=1e-3)
    assert (spending(result) <= result.accounts[:, REVENUE] * (1 + 1e-9)).all()


def test_a_budget_of_zero_inspects_nothing():
    assert not wakeline.optimize("region", limits=wakeline.Limits(inspect="alone", budget=0)).schedule.inspect.any()


def staffed_region(**changes):
    hourly = {"inspection_cost": 0, "inspector_wage": 2, "least_shift": 40} | changes
    return wakeline.load(
        "region", {"seasons": 3, "rivals": {}} | {f"policy.{key}": value for key, value in hourly.items()}
    )


@pytest.mark.parametrize(
    "limits", [{"hours": 900}, {"budget": 3000}, {"hours": 2500, "max_stations": 3}, {"hours": 50}]
)
@pytest.mark.parametrize("wage", [0.2, 2])
def test_hours_stations_and_least_shifts_hold(limits, wage):
    scenario, limits = staffed_region(inspector_wage=wage), Limits(inspect="alone", **limits)
    found = wakeline.optimize(scenario, limits=limits)
    assert_within_limits(found)
    assert found.gain >= Judge(scenario, limits)(usual_ranking(scenario, limits))[0]
    assert found.gain > 0


def test_a_budget_in_dollars_is_the_hours_that_it_buys():
    scenario = staffed_region()
    hours, dollars = (
        wakeline.optimize(scenario, limits=Limits(inspect="alone", **b)) for b in ({"hours": 90}, {"budget": 180})
    )
    assert hours.schedule.inspect == pytest.approx(dollars.schedule.inspect)
    assert hours.roster().query("season == 1")["hours"].sum() == pytest.approx(90)


@pytest.mark.parametrize(("homes", "hours"), [([0, 9, 9], 70), ([0, 30, 2], 65), ([0, 5, 6], 30), ([0, 9, 8], 135)])
def test_whole_shifts_match_the_best_of_all_rosters(homes, hours):
    lakes = {"id": ["a", "b", "c"], "homes": homes, "invaded": [1, 0, 0]}
    scenario = build(PAID_FOR | {"seasons": 1, "days": 5, "policy.least_shift": 20}, lakes)
    found = wakeline.optimize(scenario, limits=Limits(inspect="alone", hours=hours))
    rosters = np.array([each for each in product([0, *range(20, 61, 5)], repeat=3) if 0 <= hours - sum(each) < 20])
    best = Judge(scenario, found.limits).best_of(Schedule.of(scenario, 0, each / 60) for each in rosters)
    assert_within_limits(found)
    assert found.gain >= 0.99 * best > 0


@pytest.mark.parametrize("count", [1, 3])
def test_exchanging_stations_finds_nearly_the_best_set(count, request):
    scenario = random_scenario(8, {"seasons": 2, "damages.per_home": 400}, lakes=6, vary_days=False)
    limits = Limits(inspect="alone", hours=400, max_stations=count)
    every_set = wakeline.optimize(scenario, limits=limits)
    request.getfixturevalue("as_if_large")
    exchanged = wakeline.optimize(scenario, limits=limits)
    assert_within_limits(exchanged)
    assert exchanged.schedule.inspect.any(axis=0).sum() == count
    assert exchanged.gain >= 0.99 * every_set.gain


@pytest.mark.parametrize("limits", [{"budget": 15}, {"self_funded": True, "max_fee": 0.5}])
def test_the_shadow_price_is_what_one_more_dollar_gains(limits):
    """So each boat inspected costs the fees that much more, and each dollar that pays for inspectors earns it."""
    scenario, limits = build({"seasons": 1, "policy.inspection_cost": 3}), Limits(inspect="with-fees", **limits)
    search = InspectionSearch.of(scenario, Goal((scenario,)), limits, Effort())
    allocation = search._allocate(search.ranked(Schedule.of(scenario, 0.5).fees))
    result = wakeline.forecast(scenario, allocation.schedule)
    more = Schedule(allocation.schedule.fees, allocation.schedule.inspect * 1.0001)
    richer = wakeline.forecast(scenario, more)
    worth = (richer.welfare - result.welfare) / (spending(richer) - spending(result))[0]
    (shadow,) = search.shadow_prices(allocation)[0]
    assert worth > 0
    assert shadow[[INSPECTED, REVENUE]] == pytest.approx([-3 * worth, worth * limits.self_funded], rel=1e-3)


def test_one_start_brings_fees_and_inspections_near_a_general_solver(as_if_large):
    scenario = build({"policy.inspection_cost": 3})
    found = wakeline.optimize(scenario, limits=Limits(inspect="with-fees", budget=8))
    assert_within_limits(found)
    assert found.gain >= 0.99 * best_gain(scenario, found.limits)


def test_gain_rises_with_the_budget_and_never_trails_the_usual_ranking():
    scenario, limits = staffed_region(), Limits(inspect="alone", hours=800)
    table = gain_by_budget(scenario, limits).set_index("budget")
    assert table.index.tolist() == [0, 200, 400, 800, 1600]
    assert table["optimized"].is_monotonic_increasing
    assert (table["optimized"] >= table["ranked"]).all()
    assert table.loc[800, "optimized"] == pytest.approx(wakeline.optimize(scenario, limits=limits).gain, rel=1e-3)
    assert table.loc[800, "ranked"] == pytest.approx(Judge(scenario, limits)(usual_ranking(scenario, limits))[0])


def test_the_usual_ranking_follows_boats_from_invaded_to_clean_lakes():
    """All risky boats leave a. Most go to c, which draws more boats than b does."""
    utilities = {"lake": ["c"], "utility": [1.0]}
    scenario = build({"seasons": 1}, utilities=utilities)
    shares = usual_ranking(scenario, Limits(inspect="alone", hours=1.5 * 72)).inspect
    assert shares[0] == pytest.approx([1, 0, 0.5])


def test_a_lake_that_costs_one_rival_nothing_can_still_be_inspected():
    """Under the first rival no boat goes to the second lake. The other rival's budget decides."""
    budget = Budget(costs=np.array([[4.0, 0.0], [4.0, 8.0]]), amounts=np.array([6.0, 6.0]))
    assert budget.spend(np.arange(2), np.zeros(2), np.ones(2)) == pytest.approx([1, 0.25])


def test_fees_and_inspections_climb_together_where_fees_cost_something_to_collect(as_if_large):
    """A cost so small changes nothing, but only the fees that are already paid may then move."""
    limits, costs = Limits(inspect="with-fees", budget=8), {"policy.inspection_cost": 3}
    free, costly = (
        wakeline.optimize(build(costs | {"policy.collection_cost_per_lake": c}), limits=limits) for c in (0, 1e-3)
    )
    assert costly.gain >= 0.995 * free.gain


def test_one_station_goes_to_the_quiet_lake_with_the_homes(as_if_large):
    lakes = {"id": list("abcdefgh"), "homes": [0, 0, 0, 1, 1, 90, 1, 1], "invaded": [1, 1, 1, 0, 0, 0, 0, 0]}
    scenario = build(PAID_FOR, lakes, utilities={"lake": ["f"], "utility": [-1.0]})
    limits = Limits(inspect="alone", hours=300, max_stations=1)
    assert not usual_ranking(scenario, limits).inspect[:, 5].any()
    assert (wakeline.optimize(scenario, limits=limits).schedule.inspect == np.eye(8)[5]).all()


@pytest.mark.parametrize("stations", [None, 1])
def test_inspectors_stay_within_their_place_though_the_source_lies_outside(stations):
    found = wakeline.optimize(
        build(PAID_FOR), limits=Limits(inspect="alone", hours=500, where="id=b|c", max_stations=stations)
    )
    assert found.schedule.inspect.any(axis=0).tolist() == [False, stations is None, True]
