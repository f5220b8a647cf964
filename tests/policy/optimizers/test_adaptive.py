"""A rule that sees the lakes' state, against the best fees for the seasons that are left."""

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from policy.optimizers.adaptive import Replanner
from policy.request import settle_one
from tests.builders import build

LAKES = {"id": ["a", "b", "c"], "homes": [20, 30, 50], "invaded": [1, 0, 0]}
MANY_BOATS = {"id": ["town"], "boaters": [100_000]}
FEW_TRIPS = {"choice.constant": -7, "spread.pressure_weight": 0.02, "damages.per_home": 3000, "discount_rate": 0.5}


@pytest.mark.parametrize(("season", "invaded"), [(1, [1, 1, 0]), (2, [1, 0, 0]), (2, [1, 0, 1])])
def test_replanning_finds_the_best_fees_for_what_is_left(season, invaded):
    scenario = build(FEW_TRIPS, LAKES, MANY_BOATS)
    rule = Replanner(scenario, wakeline.optimize(scenario).schedule, np.full(3, CLOSED))
    left = build(FEW_TRIPS | {"seasons": 3 - season}, LAKES | {"invaded": invaded}, MANY_BOATS)
    best = wakeline.optimize(left).schedule.fees[0]
    assert rule(season, np.array(invaded, bool)).fees == pytest.approx(best, abs=0.05 * best.max())


@pytest.mark.parametrize("cap", [CLOSED, 3.0])
def test_replanning_gives_a_closure_or_the_cap_exactly(cap):
    scenario = build({"welfare": "linear", "damages.per_home": 5000})
    fees = Replanner(scenario, Schedule.of(scenario), np.full(3, cap))(2, np.array([True, False, False])).fees
    assert fees[0] == cap


def test_dynamic_programming_charges_for_the_state_that_it_sees_and_only_where_it_may():
    lakes = {"id": ["a", "b"], "homes": [2, 9], "can_charge": [1, 0]}
    unsure, sure = (build({"seasons": 1}, lakes | {"invaded": [chance, 0]}) for chance in (0.5, 1))
    fees = settle_one(unsure, "adaptive")[1].rule(1, np.array([True, False]))
    assert fees == pytest.approx(wakeline.optimize(sure, "stochastic").schedule.fees[0], rel=1e-3)
    assert fees[0] > 0 == fees[1]
