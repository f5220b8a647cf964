"""The stochastic method must follow evidence and not noise. A made-up simulator has a known truth."""

import zlib
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import wakeline
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.scenario.fees import Schedule
from policy.optimizers import simulated_search
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.limits import Limits
from tests.builders import build, with_fleets

SCENARIO = build()
START, HORIZON = Schedule.of(SCENARIO, 10), Schedule.of(SCENARIO, 7)


@pytest.fixture
def search(monkeypatch):
    def run(truth, seed=0, limits=None):
        def simulate(scenario, rules, options):
            fees = rules[""].fees
            estimates = np.random.default_rng([options.seed, zlib.crc32(fees.tobytes())]).normal(truth(fees), 1, 100)
            return {"": SimpleNamespace(welfare_estimates=estimates, welfare=SimpleNamespace(mean=estimates.mean()))}

        monkeypatch.setattr(simulated_search, "monte_carlo", simulate)
        monkeypatch.setattr(simulated_search, "search_over_counts", lambda *given: Candidate(START, 0.0))
        return simulated_search.search_at_scale(SCENARIO, limits or Limits(), Effort(), HORIZON, seed, 1).schedule

    return run


def test_noise_alone_seldom_moves_the_fees(search):
    """Only the two finalists can pass, each with chance 2.3%: at most 4.6 ± 2.1 of 100. Unguarded, most would."""
    moved = [search(lambda fees: 5.0 * fees.any(), 2 * seed) is not START for seed in range(100)]
    assert sum(moved) <= 10


def test_luck_in_the_trials_is_not_confirmed_by_the_same_luck(search, monkeypatch):
    monkeypatch.setattr(simulated_search, "CLEAR_WIN", 0)
    assert sum(search(lambda fees: 5.0 * fees.any(), 2 * seed) is not START for seed in range(100)) <= 10


def test_noise_does_not_spoil_a_real_gain(search):
    """The invaded lake's best fee is 15.625, two steps up. The other fees do not matter, so they should stay."""
    found = [search(lambda fees: -np.abs(fees[:, 0] - 15.625).sum(), 2 * seed).fees for seed in range(20)]
    assert all((fees[:, 0] == 15.625).all() for fees in found)
    assert sum((fees[:, 1:] != 10).any() for fees in found) <= 5


def test_a_real_gain_stops_at_the_cap(search):
    assert (search(lambda fees: fees.sum(), limits=Limits(max_fee=14)).fees == 14).all()


def test_the_trials_end_even_if_every_one_wins(search, monkeypatch):
    monkeypatch.setattr(simulated_search, "SEARCH_SECONDS", 3.0)
    monkeypatch.setattr(simulated_search, "replicate_seconds", lambda *given: 1e-3)  # ten trials
    assert 10 < search(lambda fees: np.minimum(fees, 1e4).sum()).fees.max() <= 10 * 1.25**10


def test_no_fee_or_the_horizon_fees_win_if_they_are_better(search):
    assert not search(lambda fees: -1.0 * fees.any()).fees.any()
    assert search(lambda fees: 1.0 * (fees == 7).all()) is HORIZON


def test_the_final_check_and_a_later_validation_share_no_luck_with_the_search(monkeypatch, short_searches):
    seeds = {"simulated_search": set(), "optimization": set()}
    for module, seen in seeds.items():

        def recording(scenario, rules, options, seen=seen):
            seen.add(options.seed)
            return monte_carlo(scenario, rules, replace(options, replicates=200))

        monkeypatch.setattr(f"policy.optimizers.{module}.monte_carlo", recording)
    scenario = with_fleets(0, {"spread.lake_variance": 1.0, "spread.year_sd": 0.3, "damages.per_home": 300})
    found = wakeline.optimize(scenario, "stochastic", seed=5, workers=1)
    searched, checked = seeds.values()
    assert (len(searched), len(checked), len(searched | checked | {5})) == (2, 1, 4)

    (seed,) = checked
    rules = {"none": Schedule.of(scenario), "found": found.schedule}
    none, own = monte_carlo(scenario, rules, RunOptions(engine="fast", replicates=200, seed=seed, workers=1)).values()
    assert found.gain == pytest.approx((own.welfare_estimates - none.welfare_estimates).mean())
    assert found.gain > 0
