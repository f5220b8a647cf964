from itertools import product

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import Schedule
from abm.welfare import INSPECTED, REVENUE
from tests.builders import build, random_scenario


def spending(result):
    return result.accounts[:, INSPECTED] * result.scenario.settings.policy.inspection_cost


@pytest.mark.parametrize("scenario", [wakeline.load("region", {"seasons": 5}), *map(random_scenario, [2, 7, 8])])
def test_each_lever_helps_and_the_budget_holds(scenario):
    budget = 0.15 * wakeline.forecast(scenario).trips[0].sum() * scenario.settings.policy.inspection_cost
    names = ("inspect-ranked", "inspect", "inspect-and-fees")
    ranked, alone, both = (wakeline.forecast(scenario, f"{name}:budget={budget}") for name in names)
    assert spending(ranked) == pytest.approx(budget)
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
