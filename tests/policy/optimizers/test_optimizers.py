"""The optimizers against published optima, grids, and the exact solver."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import wakeline
from abm.fast.engine import FastEngine
from abm.scenario.fees import CLOSED, Schedule
from experiments.benchmarks.optimizers import true_gains
from policy.forecast.expected import seasons
from policy.optimizers import paper
from policy.optimizers.effort import Effort
from policy.optimizers.limits import Limits
from policy.optimizers.remarks import StoppedEarly
from policy.request import settle_one
from tests.builders import build, random_scenario, random_schedule


@pytest.mark.parametrize(("name", "fees"), [("low", [0, 0]), ("middle", [0, CLOSED]), ("high", [CLOSED, CLOSED])])
def test_the_papers_method_gives_its_three_outcomes(name, fees):
    found = wakeline.optimize(f"paper-{name}", "paper")
    assert found.converged
    assert found.schedule.fees.tolist() == [fees]


def test_the_papers_method_damps_a_cycle():
    scenario, effort = wakeline.load("paper-middle"), Effort()
    found = paper.algorithm_1_iterate(scenario, effort, Limits(), step=1.0)
    assert effort.history[2:4] == pytest.approx([-1999.76, -2660.02], abs=0.01)  # from all closed back to all open
    assert found.converged
    assert found.schedule.fees.tolist() == [[0, CLOSED]]


@pytest.mark.parametrize(("alpha", "per_home"), list(product([0.0115, 0.012, 0.0125], [800, 1200, 1600])))
@pytest.mark.slow
def test_the_papers_method_settles_between_its_outcomes(alpha, per_home):
    """Here the lakes first drift slowly apart, which is no cycle. In the end A is free, and B has its peak's trips."""
    scenario = wakeline.load("paper-middle", {"choice.income_utility": alpha, "damages.per_home": per_home})
    found = wakeline.optimize(scenario, "paper")
    (season,), (exposure,) = paper.algorithm_2_spread(scenario, found.schedule)
    m2 = (1 - season.before) * 5 / (2 * 2.824153) * exposure
    marginal_harm = 100 * (season.after + m2 * season.traffic.trips) + per_home * scenario.homes * m2
    assert found.converged
    assert found.schedule.fees[0, 0] == 0 < found.schedule.fees[0, 1] < 400
    assert marginal_harm[0] < 1 / alpha == pytest.approx(marginal_harm[1], rel=1e-6)


def test_the_papers_method_closes_lakes_outright_though_others_have_finite_fees():
    scenario = wakeline.load("region", {"damages.per_home": 1400, "damages.per_trip": 20}).rival("boats")
    found = wakeline.optimize(scenario, "paper")
    fees = found.schedule.fees
    assert found.converged
    assert np.isinf(fees).sum() == 27
    assert np.sort(fees[(fees > 0) & (fees < CLOSED)]) == pytest.approx([1.9, 3.3, 47.4, 51.3], abs=0.06)


def test_the_papers_method_finds_an_interior_fixed_point():
    """With one clean lake and a loss per trip, Algorithm 3's first-order condition holds at a finite fee."""
    changes = {"seasons": 1, "days": 20, "damages.per_trip": 20, "damages.per_home": 0, "spread.hazard": "ramp"}
    changes |= {"spread.suitability": -1, "spread.pressure_weight": 1}
    scenario = build(changes, {"id": ["a", "b"], "homes": [0, 0], "invaded": [1, 0]}, {"id": ["x"], "boaters": [6]})
    found = wakeline.optimize(scenario, "paper")
    result = wakeline.forecast(scenario, found)
    (source, trips), risk = result.trips[0], result.invaded[0, 1]
    exposure = 0.4 * source / 120 * 19 / 20
    assert found.converged
    assert 0 < found.schedule.fees[0, 1] < CLOSED
    assert 20 * (risk + trips * exposure / (2 * 2.824153)) == pytest.approx(25, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_algorithm_4_recovers_fees_from_their_trips(seed):
    scenario = random_scenario(seed, {"choice.nesting": 1.0})  # the paper has the plain logit
    planted = random_schedule(scenario, seed).fees[0].copy()
    planted[seed % 3] = CLOSED
    trips = wakeline.forecast(scenario, Schedule.of(scenario, planted)).trips[0]
    start = next(seasons(scenario, Schedule.of(scenario, 1.0)))
    assert paper.algorithm_4_fees(scenario, start, trips) == pytest.approx(planted, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "method", "welfare"),
    [
        ("paper-low", "horizon", -719.44),
        ("paper-middle", "horizon", -1989.69),
        ("paper-high", "horizon", -1999.76),
        ("three-lakes", "paper", 5157.10),
        ("three-lakes", "horizon", 5486.05),
        ("paper-low", "stochastic", -577.12),
        ("paper-middle", "stochastic", -1958.38),
    ],
)
def test_published_optima(name, method, welfare):
    found = wakeline.optimize(name, method)
    assert found.converged
    assert found.welfare == pytest.approx(welfare, abs=0.005)


def test_a_closure_is_infinite():
    assert wakeline.optimize("paper-low").schedule.fees.tolist() == [[0, CLOSED]]


@pytest.mark.slow
def test_three_lakes_gains_from_chance_and_again_from_watching(short_searches):
    scenario = wakeline.load("three-lakes")
    true = [wakeline.solve_exactly(scenario, name).welfare for name in ("horizon", "stochastic", "adaptive")]
    assert true == pytest.approx([4877.7, 4994.0, 5019.2], abs=0.06)


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.slow
def test_horizon_and_flat_beat_a_grid(seed):
    scenario = random_scenario(seed, {"seasons": 2}, lakes=2)

    def best_of(schedules):
        return max(wakeline.forecast(scenario, Schedule.of(scenario, fees)).welfare for fees in schedules) - 1e-4

    grid = (np.reshape(fees, (2, 2)) for fees in product([0, 12, 40, CLOSED], repeat=4))
    assert wakeline.optimize(scenario).welfare >= best_of(grid)
    flat = wakeline.optimize(scenario, "flat")
    assert flat.welfare >= best_of([*range(100), CLOSED])
    assert len(np.unique(flat.schedule.fees)) == 1


@pytest.mark.slow
def test_the_scalable_method_keeps_97_percent_of_the_best_gain(short_searches, monkeypatch):
    monkeypatch.setattr(
        "policy.optimizers.objectives.EXPLORE_SECONDS", 2.0
    )  # so that the exact search has several starts
    gains = true_gains(range(200, 206)).sum()
    assert 0.97 * gains["exact"] <= gains["scalable"] <= gains["exact"] * 1.001


def test_stochastic_is_judged_on_fresh_replicates(short_searches, monkeypatch):
    monkeypatch.setattr("abm.replicates.engine_choice.DEFAULT_COUNTS", (1000,))
    seeds = []
    run = FastEngine.run
    monkeypatch.setattr(FastEngine, "run", lambda engine, seed, *rest: seeds.append(seed) or run(engine, seed, *rest))
    scenario = wakeline.load("region", {"seasons": 4})
    found = wakeline.optimize(scenario, "stochastic", seed=3, workers=1)
    *searched, judged = dict.fromkeys(seeds)
    assert searched
    assert 3 not in seeds  # which a later run would use
    assert set(seeds[seeds.index(judged) :]) == {judged}

    again = wakeline.validate(scenario, found.schedule, engine="fast", replicates=1000, seed=judged, workers=1)
    assert found.gain == pytest.approx(again.policies["fees"].gain.mean)
    assert found.checks["gain"].low > 0


@pytest.mark.parametrize("method", ["paper", "horizon", "stochastic", "flat"])
def test_caps_and_lakes_that_cannot_charge(method):
    lakes = {"id": ["a", "b", "c"], "homes": [2, 30, 50], "invaded": [1, 0, 0], "can_charge": ["yes", "no", "yes"]}
    found = wakeline.optimize(build({"policy.max_fee": 7.5}, lakes), method)
    assert found.schedule.fees.max() == pytest.approx(7.5)
    assert found.schedule.fees.max() <= 7.5
    assert not found.schedule.fees[:, 1].any()
    if method != "paper":
        free = wakeline.optimize(build({}, lakes | {"can_charge": [1, 1, 1]}), method)
        assert found.share_of_unconstrained == pytest.approx(found.gain / free.gain)


@pytest.mark.parametrize("count", [0, 1, 2])
def test_the_best_few_lakes_are_chosen(count):
    scenario = random_scenario(7, lakes=4)
    found = wakeline.optimize(scenario, limits=Limits(max_lakes=count))
    assert found.schedule.fees.any(axis=0).sum() <= count
    for chosen in filter(lambda chosen: sum(chosen) == count, product([0, 1], repeat=4)):
        inputs = replace(scenario.inputs, lakes=scenario.lakes.assign(can_charge=chosen))
        assert found.welfare >= wakeline.optimize(replace(scenario, inputs=inputs)).welfare - 1e-4


def test_few_lakes_among_many_keep_most_of_the_gain():
    found = wakeline.optimize("region", limits=Limits(max_lakes=4))
    assert found.schedule.fees.any(axis=0).sum() == 4
    assert found.schedule.fees[0, [0, 2]].all()  # the two sources
    assert 0.9 < found.share_of_unconstrained < 1


def test_two_tiers_go_by_the_start_or_follow_the_state():
    scenario = wakeline.load("three-lakes")
    fees = wakeline.optimize(scenario, limits=Limits(two_tier=True)).schedule.fees
    high, low = fees[0, :2]
    assert high > low
    assert (fees == [high, low, low]).all()
    assert settle_one(scenario, "two-tier-adaptive")[1].rule(3, np.array([True, False, True])).tolist() == [
        high,
        low,
        high,
    ]


@pytest.mark.parametrize("method", ["paper", "horizon", "stochastic"])
def test_a_search_that_stops_early_says_so_and_returns_its_best(method):
    found = wakeline.optimize("paper-middle" if method == "paper" else "three-lakes", method, max_iterations=3)
    assert not found.converged
    assert found.remarks == [StoppedEarly(max_iterations=3)]
    assert "Stopped early, at the limit of 3 iterations" in found.message
    assert found.forecast >= found.history[:3].max() - 1e-6


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({"max_fee": -1}, "max_fee is -1"),
        ({"max_lakes": 1.5}, "whole number"),
        ({"inspect": "alone", "budget": -5}, "budget is -5"),
        ({"inspect": "alone", "self_funded": True}, "only if there are both"),
        ({"inspect": "alone", "budget": 5}, "inspection_cost"),
    ],
)
def test_impossible_limits(limits, cause):
    with pytest.raises(wakeline.InputError, match=cause):
        wakeline.optimize(wakeline.load("three-lakes", {"policy.inspector_wage": 0}), limits=Limits(**limits))
