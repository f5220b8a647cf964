import numpy as np
import pytest

from abm.replicates.options import RunOptions
from policy.optimizers.limits import Limits
from policy.planner import Planner
from policy.value_of_knowing import flips, value_of_knowing
from tests.builders import build
from tests.policy.optimizers.references import best_gain, with_rivals


@pytest.mark.parametrize("limits", [Limits(), Limits(max_fee=8, no_loss=True)])
def test_the_value_is_the_mean_of_each_rivals_best_less_the_best_mean(limits):
    scenario, unguarded = with_rivals(6), Limits(max_fee=limits.max_fee)
    best = {name: best_gain(scenario.rival(name), unguarded) for name in scenario.rival_weights}
    value = value_of_knowing(Planner(scenario, RunOptions()), limits)
    truth = sum(weight * best[name] for name, weight in scenario.rival_weights.items()) - best_gain(scenario, unguarded)
    assert value == pytest.approx(truth, rel=1e-3)
    assert value > 1


def test_rivals_that_agree_leave_nothing_to_find_out():
    scenario = build({"rivals": {"one": {"weight": 1}, "other": {"weight": 3}}})
    assert value_of_knowing(Planner(scenario, RunOptions()), Limits()) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_advice_flips_where_a_scan_of_weights_says(seed):
    rng, policies, rivals = np.random.default_rng(seed), "pqrs", "xyz"
    table, weights = rng.normal(size=(4, 3)), rng.uniform(1, 4, 3)
    gains = {policy: dict(zip(rivals, row, strict=True)) for policy, row in zip(policies, table, strict=True)}
    found = {flip.rival: flip for flip in flips(gains, dict(zip(rivals, weights, strict=True)))}
    for rival, certain in zip(rivals, np.eye(3), strict=True):
        mixes = np.linspace(weights / weights.sum(), certain, 2001)
        advice = (mixes @ table.T).argmax(axis=1)
        if first := (advice != advice[0]).argmax():
            weight = pytest.approx(mixes[first] @ certain, abs=1e-3)
            assert found[rival][1:] == (weight, policies[advice[0]], policies[advice[first]])
        else:
            assert rival not in found
