"""A precision holds for every policy in a comparison, however much they differ in noise."""

from itertools import permutations

import pytest

import wakeline
from tests.builders import build

FEES = {"slight": 0.5, "steep": 60, "middling": 5}


@pytest.mark.parametrize("order", list(permutations(FEES))[::2], ids="-".join)
def test_the_noisiest_gain_meets_the_precision(order):
    scenario = build()
    policies = {name: wakeline.Schedule.of(scenario, FEES[name]) for name in order}
    comparison = wakeline.validate(scenario, policies, engine="fast", precision=3, workers=1)
    margins = {name: comparison.policies[name].gain.margin() for name in FEES}
    assert margins["slight"] < margins["steep"] / 3
    assert 2 < margins["steep"] <= 3
