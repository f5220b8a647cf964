"""Three rivals of unequal weight that disagree, in a world where every gain has a closed form.

Under `boats`, so many boats leave the source that each open, unguarded lake surely falls. Under the other rivals no
boat carries anything, so a closure is a pure loss. The rivals come in every order, as none may count for being first.
"""

from itertools import permutations

import numpy as np
import pytest

import wakeline
from tests.builders import build

UTILITY = np.array([0.5, 0.0, -1.0])
HOMES = np.array([0, 20, 15])
PER_HOME = 1000
BOATER_DAYS = 1200
CONSTANTS = {"boats": -0.5, "stream": 0.3, "nothing": -1.2}
CHANGES = {
    "boats": {},
    "stream": {"spread.pickup": 0, "spread.link_weight": 1, "choice.constant": CONSTANTS["stream"]},
    "nothing": {"spread.pickup": 0, "choice.constant": CONSTANTS["nothing"]},
}
# Each policy's closed lakes, its inspected lakes, and the lakes that it saves if `boats` is true.
POLICIES = {
    "none": ([], [], []),
    "close c": ([2], [], [2]),
    "close the source": ([0], [], [1, 2]),
    "inspect c": ([], [2], [2]),
    "close the source too": ([0], [], [1, 2]),
}
BELIEFS = {
    "mostly boats": ({"boats": 0.8, "stream": 0.15, "nothing": 0.05}, "close the source"),
    "split": ({"boats": 0.35, "stream": 0.45, "nothing": 0.2}, "inspect c"),
}


def summed_odds(policy, rival):
    return np.delete(np.exp(UTILITY + CONSTANTS[rival]), POLICIES[policy][0]).sum()


def trips(policy, rival):
    return BOATER_DAYS * (1 - 1 / (1 + summed_odds(policy, rival)))


def boaters_loss(policy, rival):
    return BOATER_DAYS / 0.04 * (np.log1p(summed_odds("none", rival)) - np.log1p(summed_odds(policy, rival)))


def saved_lakes(policy, rival):
    return POLICIES[policy][2] if rival == "boats" else []


def gain(policy, rival):
    return (PER_HOME * HOMES[saved_lakes(policy, rival)].sum() - boaters_loss(policy, rival)) / 1.05


def regret(policy, rival):
    return max(gain(other, rival) for other in POLICIES) - gain(policy, rival)


def mean(measure, policy, weights):
    return sum(weight * measure(policy, rival) for rival, weight in weights.items())


def compare(weights, order, names=tuple(POLICIES)[1:]):
    changes = {
        "seasons": 1,
        "choice.invasion_aversion": 0,
        "spread.pressure_weight": 50,
        "damages.per_home": PER_HOME,
        "policy": {"inspection_efficacy": 1, "inspector_wage": 0},
        "rivals": {rival: {"weight": 7 * weights[rival], "changes": CHANGES[rival]} for rival in order},
    }
    scenario = build(
        changes,
        {"id": list("abc"), "homes": HOMES, "invaded": [1, 0, 0]},
        {"id": ["town"], "boaters": [BOATER_DAYS // 6]},
        utilities={"lake": list("abc"), "utility": UTILITY},
        links={"from": ["a"], "to": ["b"]},
    )
    policies = {}
    for name in names:
        closed, inspected, _ = POLICIES[name]
        fees = np.where(np.isin(range(3), closed), wakeline.CLOSED, 0)
        policies[name] = wakeline.Schedule.of(scenario, fees, 1.0 * np.isin(range(3), inspected))
    return wakeline.validate(scenario, policies, engine="fast", replicates=30, workers=1)


CASES = [(belief, order) for belief in BELIEFS for order in permutations(CHANGES)]


@pytest.fixture(scope="module", params=CASES, ids=lambda case: f"{case[0]}: {', '.join(case[1])}")
def case(request):
    belief, order = request.param
    weights, best = BELIEFS[belief]
    return compare(weights, order), weights, best


def test_the_best_policy_has_the_highest_weighted_gain_and_is_the_first_of_equals(case):
    comparison, weights, best = case
    assert best == max(POLICIES, key=lambda policy: mean(gain, policy, weights))
    assert (comparison.best, comparison.safest) == (best, "inspect c")
    assert comparison.lead_is_clear == (best == "inspect c")


def test_each_policys_figures_weigh_the_rivals(case):
    comparison, weights, _ = case
    details = comparison.to_dict()["policies"]
    for policy in POLICIES:
        figures = details[policy]
        assert figures["weighted_gain"]["mean"] == pytest.approx(mean(gain, policy, weights))
        assert figures["a_year"]["trips"] == pytest.approx(mean(trips, policy, weights))
        assert figures["worst_regret"]["mean"] == pytest.approx(max(regret(policy, rival) for rival in weights))
        # A future in which a policy changes nothing is no gain.
        assert figures["chance_of_gain"] == pytest.approx(weights["boats"] if policy != "none" else 0)
        saved = saved_lakes(policy, "boats")
        assert comparison.standings[policy].lakes_saved == pytest.approx(weights["boats"] * len(saved))
        if saved:
            break_even = mean(boaters_loss, policy, weights) / (weights["boats"] * HOMES[saved].sum())
            assert figures["break_even_per_home"] == pytest.approx(break_even, abs=1e-6)


def test_each_row_of_the_rivals_table_is_that_rivals_own(case):
    comparison, weights, _ = case
    table = comparison.rivals_table()
    assert len(table) == len(POLICIES) * len(weights)
    for row in table.itertuples():
        truth = gain(row.policy, row.rival)
        expected = (weights[row.rival], truth, truth, regret(row.policy, row.rival))
        assert (row.weight, row.gain, row.forecast_gain, row.regret) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("order", [("boats", "stream", "nothing"), ("nothing", "stream", "boats")])
def test_a_gain_under_an_unlikely_rival_does_not_beat_no_fee(order):
    weights = {"boats": 0.1, "stream": 0.6, "nothing": 0.3}
    closures = ("close c", "close the source")
    assert all(mean(gain, policy, weights) < 0 < gain(policy, "boats") for policy in closures)
    assert compare(weights, order, closures).best == "none"
