"""Limits that are given together all hold, and the policy still acts."""

import numpy as np
import pytest

import wakeline
from tests.by_hand import three_lakes

RIVALS = {"rivals.boats": {"weight": 3}, "rivals.stream": {"weight": 1, "changes": {"spread.pickup": 0.2}}}
HOURS_AT_A_RAMP = 60


def schedule(scenario, policy):
    comparison = wakeline.validate(scenario, {"plan": policy}, engine="fast", replicates=2, workers=1)
    return comparison.schedules["plan"]


# The source, lake a, is where money does most good, so each policy is tempted to act outside its place.
@pytest.mark.parametrize(
    "policy",
    [
        "inspect:hours=40",
        "inspect:hours=40,own_gain",
        "inspect:hours=40,max_stations=1",
        "inspect-ranked:hours=40",
        "inspect-ranked:hours=40,max_stations=1",
        "inspect-and-fees:hours=40,max_fee=6",
        "robust:inspect=alone,hours=40,no_loss",
    ],
)
def test_inspectors_keep_to_their_place_hours_and_stations(policy):
    plan = schedule(three_lakes(RIVALS | {"damages.per_home": 400}), f"{policy},where=id=b|c")
    assert plan.inspect[:, 1:].any()
    assert not plan.inspect[:, 0].any()
    assert not plan.fees[:, 0].any()
    assert plan.fees.max() <= (6 if "max_fee" in policy else 0)
    assert HOURS_AT_A_RAMP * plan.inspect.sum(axis=1).max() <= 40 + 1e-6
    assert plan.inspect.any(axis=0).sum() <= (1 if "max_stations" in policy else 2)


@pytest.mark.parametrize(
    "policy",
    [
        "horizon:max_fee=6",
        "horizon:max_fee=6,tiers=1",
        "horizon:max_fee=6,review_every=2,max_lakes=1",
        "robust:max_fee=6,no_loss,own_gain",
        "flat:max_fee=6",
        "two-tier:max_fee=6",
        "two-tier-adaptive:max_fee=6",
        "adaptive:max_fee=6",
    ],
)
def test_fees_keep_to_their_place_and_cap_and_to_lakes_that_can_charge(policy):
    scenario = three_lakes(RIVALS | {"damages.per_home": 400}, can_charge=[True, True, False])
    fees = wakeline.realize(scenario, f"{policy},where=id=b|c", engine="fast").fees
    assert 0 < fees[:, 1].max() <= 6
    assert not fees[:, [0, 2]].any()


@pytest.mark.parametrize(("weight", "staffed"), [(0.9, "b"), (0.1, "c")])
def test_robust_inspectors_go_where_the_likelier_rival_sends_the_boats(weight, staffed):
    rivals = {
        "rivals.to_b": {"weight": weight, "changes": {"choice.weights.pull": 2}},
        "rivals.to_c": {"weight": 1 - weight, "changes": {"choice.weights.pull": -2}},
    }
    scenario = three_lakes(rivals | {"seasons": 1}, pull=[0, 1, -1])
    plan = schedule(scenario, "robust:inspect=alone,hours=30,where=id=b|c")
    assert plan.inspect[0] == pytest.approx(np.where(np.array(scenario.lake_ids) == staffed, 0.5, 0), abs=1e-3)


def test_a_lake_as_likely_invaded_as_not_is_in_the_invaded_tier():
    scenario = three_lakes({"damages.per_home": 400}, invaded=[1, 0, 0.5])
    invaded_fee, clean_fee, doubtful_fee = schedule(scenario, "two-tier").fees[0]
    assert doubtful_fee == invaded_fee != clean_fee
