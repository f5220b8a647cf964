"""Fees over rivals, with and without the promise of no loss, against a general solver."""

from itertools import product

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import Schedule
from policy import costs as costs_of
from policy.optimizers.effort import Effort
from policy.optimizers.limits import Limits
from policy.optimizers.optimization import optimize_within
from policy.request import settle_one
from tests.builders import build, random_scenario
from tests.policy.optimizers.references import Judge, assert_within_limits, best_gain, with_rivals

BOTH = {"inspect": "with-fees"}


@pytest.fixture(autouse=True)
def by_the_forecast_alone(monkeypatch):
    """These tests hold the search to the forecast's optimum. test_floors.py has what simulation adds."""
    monkeypatch.setattr(
        "policy.optimizers.optimization.without_true_loss", lambda above, goal, guarded, options: above(0.0 * guarded)
    )


def search(scenario, method="robust", unguarded=None, **limits):
    return optimize_within(scenario, method, Limits(**limits), Effort(), unguarded=unguarded)


@pytest.mark.parametrize(
    ("seed", "limits"),
    [
        (16, {}),
        (6, {"max_fee": 8}),
        (17, {"max_lakes": 1}),
        (17, {"two_tier": True}),
        (6, {"review_every": 2, "where": "id=00|01"}),
        (16, {"tiers": 2, "max_fee": 5}),
        (1, BOTH | {"budget": 15}),
        (1, BOTH | {"self_funded": True, "max_fee": 2}),
        (6, BOTH | {"hours": 40, "max_stations": 1}),
    ],
)
@pytest.mark.slow
def test_within_one_percent_of_a_general_solver_under_each_limit(seed, limits):
    scenario = with_rivals(seed, {"policy.least_shift": 0, "choice.nesting": 1.0})  # so that a safe plan can gain
    robust = search(scenario, **limits)
    safe = search(scenario, unguarded=robust, no_loss=True, **limits)
    assert robust.rival_gains["drift"] < 0 <= safe.rival_gains["drift"]  # the promise costs something here
    for found in (robust, safe):
        assert_within_limits(found)
        assert found.converged
        assert found.gain >= 0.99 * best_gain(scenario, found.limits) > 0


@pytest.mark.parametrize("limits", [{"budget": 15}, {"budget": 25, "max_stations": 1}])
@pytest.mark.parametrize("seed", [4, 6])
def test_inspections_alone_are_within_one_percent_too(seed, limits):
    found = search(with_rivals(seed), inspect="alone", **limits)
    assert_within_limits(found)
    assert found.gain >= 0.99 * best_gain(found.scenario, found.limits) > 0


def test_one_start_is_enough_for_no_loss_under_social_welfare(as_if_large):
    found = search(with_rivals(6), no_loss=True)
    assert_within_limits(found)
    assert found.gain >= 0.99 * best_gain(found.scenario, found.limits) > 0


@pytest.mark.parametrize(("cost", "limits"), [(200, {}), (350, {}), (150, {"review_every": 2})])
@pytest.mark.slow
def test_no_loss_finds_the_few_fees_that_repay_their_collection_under_every_rival(cost, limits, as_if_large):
    """Against every plan that charges the two sources for the first two seasons, or for the first."""
    changes = {"seasons": 4, "damages.per_home": 400, "policy.collection_cost_per_lake": cost}
    found = search(wakeline.load("region", changes), no_loss=True, max_fee=10, **limits)
    plans = []
    for first, second, seasons in product(range(0, 11, 2), range(0, 11, 2), [2] if limits else [1, 2]):
        fees = np.zeros((4, 30))
        fees[:seasons, [0, 2]] = first, second
        plans.append(Schedule.of(found.scenario, fees))
    assert_within_limits(found)
    assert found.converged
    assert found.gain >= 0.99 * Judge(found.scenario, found.limits).best_of(plans) > 2000


@pytest.mark.parametrize(("seed", "cost", "limits"), [(8, 37, {}), (15, 8, {"tiers": 2}), (15, 8, {"max_lakes": 2})])
@pytest.mark.slow
def test_no_loss_matches_enumeration_where_plans_jump(seed, cost, limits, as_if_large):
    rivals = {"boats": {"weight": 7, "changes": {"damages.per_home": 700}}, "drift": {"weight": 3}}
    changes = {"seasons": 2, "spread.survival_days": 1, "damages.per_home": 140, "rivals": rivals}
    changes |= {"choice.nesting": 1.0}  # these cases have a plan that loses under the plain logit
    scenario = random_scenario(seed, changes | {"policy.collection_cost_per_lake": cost}, lakes=4, vary_days=False)
    robust = search(scenario, max_fee=10, **limits)
    found = search(scenario, unguarded=robust, no_loss=True, max_fee=10, **limits)
    by_lake = [fees for fees in product([0, 5, 10], repeat=4) if np.count_nonzero(fees) <= limits.get("max_lakes", 4)]
    best = Judge(scenario, found.limits).best_of(Schedule.of(scenario, fees) for fees in by_lake)
    assert robust.rival_gains["drift"] < 0
    assert_within_limits(found)
    assert found.gain >= 0.99 * best > 0


@pytest.mark.parametrize(
    ("changes", "limits"),
    [
        ({"policy.ramp_hours": 20}, {"hours": 40}),
        ({"policy.ramp_hours": 5}, {"hours": 40}),
        ({"days": 11}, {"hours": 40}),
        ({"policy.inspector_wage": 0.3}, {"budget": 5}),
        ({"policy.inspection_cost": 0.5}, {"budget": 5}),
        ({"choice.constant": 1.0}, {"budget": 5}),
        ({"policy.inspection_budget": 3}, {}),
    ],
)
@pytest.mark.parametrize("name", ["inspect", "inspect-ranked", "robust"])
def test_a_budget_holds_under_the_scenario_and_under_a_rival_that_changes_its_terms(name, changes, limits, as_if_large):
    costs = {"inspector_wage": 0.05, "inspection_cost": 0.1, "inspection_budget": 6, "least_shift": 4}
    scenario = build({"damages.per_home": 900, "policy": costs, "rivals.other": {"weight": 1, "changes": changes}})
    rule = settle_one(scenario, name, limits=Limits(inspect="alone", **limits))[1].rule
    shares_used = []
    for version in (scenario, scenario.rival("other")):
        roster = costs_of.roster(version, rule)
        allowed = limits.get("hours") or limits.get("budget") or version.settings.policy.inspection_budget
        shares_used.append(roster.groupby("season")["hours" if "hours" in limits else "cost"].sum().max() / allowed)
        assert roster["hours"].min() >= 4 - 1e-9
    assert max(shares_used) == pytest.approx(1)


def test_the_gains_reported_are_each_rivals_forecast():
    scenario = with_rivals(6)
    found, weights = search(scenario), scenario.rival_weights
    rivals = {name: scenario.rival(name) for name in weights}
    gains = {name: wakeline.forecast(r, found).welfare - wakeline.forecast(r).welfare for name, r in rivals.items()}
    assert found.rival_gains == pytest.approx(gains)
    assert found.gain == pytest.approx(sum(weights[name] * gains[name] for name in weights))
    assert found.forecast == pytest.approx(wakeline.forecast(scenario, found).welfare)


def test_where_every_fee_loses_under_some_rival_no_loss_charges_nothing():
    scenario = with_rivals(6)
    rivals = {"harm": {"weight": 9}, "harmless": {"weight": 1, "changes": {"spread.pickup": 0}}}
    scenario = scenario.with_values({"rivals": rivals, "damages.per_home": 500, "damages.per_trip": 0})
    assert search(scenario).gain > 0
    assert search(scenario, no_loss=True).schedule.fees.max() == 0


def test_horizon_can_guard_its_own_scenario_against_rivals(as_if_large):
    scenario = with_rivals(6, {"damages.per_home": 900})
    found = search(scenario, "horizon", no_loss=True)
    assert min(found.rival_gains.values()) >= 0
    assert found.gain == pytest.approx(found.forecast - wakeline.forecast(scenario).welfare)
    assert (
        found.forecast
        >= search(scenario, no_loss=True).forecast - 0.01 * found.gain
        > wakeline.forecast(scenario).welfare
    )


def test_without_rivals_robust_is_horizon_and_says_so():
    found = wakeline.optimize("three-lakes", "robust", Limits(no_loss=True))
    assert found.welfare == pytest.approx(5486.05, abs=0.005)
    assert "no rivals to weigh" in found.message
