"""Acting in one place, in a few prices, and where fees cost something to collect."""

from itertools import product

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from policy.optimizers.limits import Limits
from policy.request import settle_one
from tests.builders import build, random_scenario
from tests.policy.optimizers.references import Judge, assert_within_limits, best_gain

LAKES = {"id": ["a", "b", "c", "d"], "homes": [2, 6, 9, 7], "invaded": [1, 0, 0, 0], "ramps": [1, 2, 2, 0]}
LAKES["county"] = ["Douglas", "Douglas", "Pope", "St. Louis"]
COUNTIES = build({}, LAKES)


@pytest.mark.parametrize(
    ("where", "lakes"),
    [("county=Douglas", "ab"), ("County = douglas ", "ab"), ("county=Pope|St. Louis", "cd"), ("ramps=2.0", "bc")],
)
def test_where_picks_lakes_by_any_column(where, lakes):
    assert "".join(np.array(LAKES["id"])[Limits(where=where).within(COUNTIES)]) == lakes


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("county=Duglas", "Did you mean 'Douglas'.*values are: Douglas, Pope, St. Louis"),
        ("county=Pope|Cook", "no lake has county 'Cook'"),
        ("ramps=5", "values are: 0, 1, 2"),
        ("conty=Pope", "no column 'conty'.*county"),
        ("Douglas", "COLUMN=VALUE"),
    ],
)
def test_a_place_that_matches_nothing_lists_the_choices(where, words):
    with pytest.raises(wakeline.InputError, match=words):
        wakeline.optimize(COUNTIES, limits=Limits(where=where))


def test_the_gain_splits_between_the_place_and_the_homes_outside():
    whole, own = (wakeline.optimize(COUNTIES, limits=Limits(where="county=Douglas", own_gain=g)) for g in (False, True))
    # To the county, homes elsewhere might as well not be there.
    alone = build({}, LAKES | {"homes": [2, 6, 0, 0]})
    for found in (whole, own):
        assert_within_limits(found)
        assert found.gain == pytest.approx(Judge(COUNTIES, Limits())(found.schedule)[0])
        assert found.gain_inside == pytest.approx(Judge(alone, Limits())(found.schedule)[0])
    assert whole.gain == pytest.approx(best_gain(COUNTIES, whole.limits), rel=1e-4)
    assert own.gain_inside == pytest.approx(best_gain(alone, whole.limits), rel=1e-4)
    assert own.gain_inside > whole.gain_inside
    assert whole.gain_outside > own.gain_outside


@pytest.mark.parametrize("name", ["flat", "paper", "two-tier-adaptive", "adaptive"])
def test_every_policy_stays_within_its_place(name, monkeypatch):
    monkeypatch.setattr("policy.planner.exact_is_affordable", lambda scenario: False)
    scenario = build({"damages.per_home": 900}, LAKES)
    answer = settle_one(scenario, f"{name}:where=county=Douglas")[1].rule(1, np.array([True, False, True, False]))
    fees = getattr(answer, "fees", answer)
    assert fees[:2].any()
    assert not fees[2:].any()


@pytest.mark.parametrize(("seed", "tiers"), [(6, 1), (7, 2), (8, 2), (15, 1), (17, 2)])
@pytest.mark.slow
def test_tiers_match_the_best_of_all_price_lists(seed, tiers):
    scenario = random_scenario(
        seed, {"seasons": 2, "choice.income_utility": 0.3, "damages.per_home": 12}, vary_days=False
    )
    found = wakeline.optimize(scenario, limits=Limits(tiers=tiers, max_fee=6))
    assert_within_limits(found)
    assert found.gain >= 0.99 * best_gain(scenario, found.limits) > 0


def test_with_rivals_a_named_policy_measures_only_the_limits_that_were_asked_for():
    scenario = build({"policy.max_fee": 5, "rivals.only.weight": 1})
    assert settle_one(scenario, "horizon")[1].optimization.share_of_unconstrained is None
    capped, alone = settle_one(scenario, "horizon:max_fee=5")[1].optimization, scenario.rival("only")
    assert settle_one(alone, "horizon")[1].optimization.share_of_unconstrained == capped.share_of_unconstrained
    assert capped.share_of_unconstrained == pytest.approx(capped.gain / wakeline.optimize(build()).gain)


def test_tiers_beat_rounding_and_a_review_keeps_more(as_if_large):
    scenario = wakeline.load("region", {"seasons": 6, "rivals": {}})
    free, judge = wakeline.optimize(scenario), Judge(scenario, Limits())
    fixed, reviewed = (wakeline.optimize(scenario, limits=Limits(tiers=3, review_every=n)) for n in (None, 2))
    means = free.schedule.fees.mean(axis=0)
    prices = np.array([0, *np.quantile(means, [0.5, 0.9, 1]).round()])
    rounded = Schedule.of(scenario, prices[np.abs(means - prices[:, None]).argmin(axis=0)])
    assert judge(rounded)[0] < fixed.gain < reviewed.gain < free.gain
    for found in (fixed, reviewed):
        assert_within_limits(found)
        assert found.prices == sorted(set(found.schedule.fees.ravel()) - {0})
        assert found.share_of_unconstrained == pytest.approx(found.gain / free.gain)


@pytest.mark.parametrize(("per_lake", "per_launch"), [(15, 0), (0, 3), (25, 2), (1e4, 1e3)])
@pytest.mark.parametrize("large", [False, True])
def test_a_lake_charges_only_where_the_fee_is_worth_collecting(per_lake, per_launch, large, request):
    if large:
        request.getfixturevalue("as_if_large")
    costs = {"policy.collection_cost_per_lake": per_lake, "policy.collection_cost_per_launch": per_launch}
    scenario = build(costs | {"seasons": 1, "damages.per_home": 150})
    found, judge = wakeline.optimize(scenario), Judge(scenario, Limits())
    grid = (Schedule.of(scenario, fees) for fees in product([0, 6, 15, 30, 60, CLOSED], repeat=3))
    assert found.gain == pytest.approx(judge(found.schedule)[0])
    assert found.gain >= judge.best_of(grid) - 1e-9
    assert not ((found.schedule.fees > 0) & (found.schedule.fees < 0.01)).any()


def test_the_exact_search_respects_a_collection_cost_too():
    scenario = build({"policy.collection_cost_per_lake": 25, "seasons": 1, "damages.per_home": 150})
    grid = (Schedule.of(scenario, fees) for fees in product([0, 15, 30, 60], repeat=3))
    best = max(wakeline.solve_exactly(scenario, fees).welfare for fees in grid)
    assert wakeline.optimize(scenario, "stochastic").welfare >= best
