"""Intervals hold the exact solver's truth even where no replicate drew the event that matters."""

import numpy as np
import pytest

import wakeline
from abm.replicates import rare_events
from abm.replicates.estimates import Estimate
from abm.scenario.fees import Schedule
from tests.builders import HAZARDS, build, random_scenario, random_schedule

RAMP = {"spread.hazard": "ramp", "spread.suitability": -2.824153}  # so the chance is 0 until there is pressure


def gateway(changes=None, invaded=(1, 0, 0), suitability=(0, -10, 0), utility=(0, 0, -60)):
    """No boat goes to the costly lake c, but a stream leads there from lake b, which has no homes."""
    lakes = {"id": list("abc"), "homes": [0, 0, 2000], "invaded": invaded, "suitability": suitability}
    tables = {"utilities": {"lake": list("abc"), "utility": utility}, "links": {"from": ["b"], "to": ["c"]}}
    return build({"seasons": 3, "spread.link_weight": 8.0} | (changes or {}), lakes, **tables)


CASES = {
    "knock-on damage": gateway(),
    "knock-on damage past a threshold": gateway(RAMP, suitability=(0, 0, -2), utility=(0, -9, -60)),
    "a rare start": gateway({"spread.pickup": 0}, invaded=(1, 1e-4, 0)),
    "a rare escape": gateway({"spread.pickup": 0, "spread.link_weight": 60.0}, invaded=(1, 1 - 1e-4, 0)),
    "a rare count of arrivals": gateway(
        RAMP | {"spread.pressure_weight": 3.0}, suitability=(0, -50, -3.5), utility=(0, -60, -5)
    ),
}


def simulate(scenario, fees=None, engine="fast", **options):
    return wakeline.simulate(scenario, fees, engine=engine, workers=1, **({"replicates": 100} | options))


@pytest.mark.parametrize("engine", ["fast", "agents"])
@pytest.mark.parametrize("case", CASES)
def test_the_standard_error_is_about_as_large_as_what_was_missed(case, engine):
    run = simulate(CASES[case], engine=engine, replicates=40)
    error = abs(run.welfare.mean - wakeline.solve_exactly(CASES[case]).welfare)
    assert error > 100 * Estimate.of(run.welfare_estimates).se
    assert 0.6 * error < run.welfare.se < 4 * error


@pytest.mark.parametrize("policy", [{"a": 40}, lambda season, invaded: {"a": 40}])
def test_a_gain_allows_for_the_damage_that_a_policy_averts_unseen(policy):
    scenario = gateway()
    policy = policy if callable(policy) else Schedule.of(scenario, policy)
    result = wakeline.validate(scenario, {"toll": policy}, engine="fast", replicates=100, workers=1).policies["toll"]
    error = abs(result.gain.mean - (result.exact - result.baseline.exact))
    plain = Estimate.of(result.gains)
    assert result.invasions_are_rare
    assert 100 * plain.se < error < 1.5 * result.gain.se < 6 * error
    assert result.allowing_for_unseen(plain, result.baseline).se == result.gain.se


def test_damage_that_two_schedules_both_miss_cancels_in_the_gain():
    free, cheap = (simulate(gateway(), Schedule.of(gateway(), fee)) for fee in (0, 0.01))
    assert cheap.less(free).se < 0.01 * cheap.welfare.se


def test_a_rule_may_react_to_an_invasion_that_it_never_met():
    scenario = gateway({"damages.per_home": 0, "choice.invasion_aversion": 0})

    def panic(season, invaded):
        return wakeline.CLOSED if invaded[1] else 0

    run = simulate(scenario, panic)
    error = run.welfare.mean - wakeline.solve_exactly(scenario, panic).welfare
    assert run.welfare.se == pytest.approx(error, rel=0.3)


def test_the_one_lake_that_matters_is_found_among_many(monkeypatch):
    ids = ["source", *(f"pond {number}" for number in range(30)), "gate", "jewel"]
    lakes = {"id": ids, "homes": [0, *[1] * 30, 0, 2000], "invaded": [1] + [0] * 32}
    lakes["suitability"] = [0, *[-7] * 30, -9, 0]
    tables = {"utilities": {"lake": ["jewel"], "utility": [-60]}, "links": {"from": ["gate"], "to": ["jewel"]}}
    scenario = build({"spread.link_weight": 8.0}, lakes, **tables)
    monkeypatch.setattr(rare_events, "SECONDS", 0)  # as in a large scenario, only two events are followed
    run = simulate(scenario)
    knock_on = run.risk[0, -2] * -np.expm1(-0.5 * 8) * 2000 * 100 / 1.05**2
    assert run.unseen_error() == pytest.approx(knock_on, rel=0.1)


def test_a_precision_is_not_claimed_before_the_rare_damage_is_within_it():
    with pytest.warns(wakeline.InputWarning, match="Stopped at 400"):
        simulate(gateway(), precision=1, replicates=400)


@pytest.mark.parametrize("seed", range(9))
def test_ordinary_intervals_stay_as_they_are(seed):
    scenario = random_scenario(seed)
    free, charged = (simulate(scenario, fees, replicates=200) for fees in (None, random_schedule(scenario, seed)))
    assert not free.invasions_are_rare
    assert free.welfare == Estimate.of(free.welfare_estimates)
    assert charged.less(free) == Estimate.of(charged.welfare_estimates - free.welfare_estimates)


def lopsided_scenario(seed):
    """A chain of four lakes, some nearly immune, some seldom visited, and some with thousands of homes."""
    rng = np.random.default_rng(seed)
    hazard = HAZARDS[seed % 3]
    changes = {
        "seasons": 3,
        "spread.hazard": hazard,
        "spread.suitability": {"ramp": -2.9, "logistic": -9.0, "exponential": 0.0}[hazard],
        "spread.pressure_weight": rng.uniform(0.3, 1) * (1 if hazard == "exponential" else 3),
        "spread.link_weight": 10 ** rng.uniform(-1, 1.5),
        "damages.per_trip": rng.choice([0.0, 10.0]),
    }
    lakes = {"id": list("abcd"), "invaded": [1, 0, 0, rng.choice([0, 1e-4])]}
    lakes["homes"] = rng.choice([0, 1, 300, 20_000], 4)
    lakes["suitability"] = rng.choice([0, 2, -3 if hazard == "ramp" else -9], 4)
    utilities = {"lake": list("bcd"), "utility": rng.choice([0, 0, -8], 3)}
    return build(changes, lakes, utilities=utilities, links={"from": ["b", "c"], "to": ["c", "d"]})


@pytest.mark.parametrize("seed", range(15))
def test_no_mean_or_gain_is_many_standard_errors_from_the_truth(seed):
    scenario = lopsided_scenario(seed)
    policies = (None, random_schedule(scenario, seed, closures=False))
    free, charged = (simulate(scenario, fees, replicates=200) for fees in policies)
    true_free, true_charged = (wakeline.solve_exactly(scenario, fees).welfare for fees in policies)
    gain = charged.less(free)
    assert free.welfare.mean == pytest.approx(true_free, abs=4.5 * free.welfare.se + 1e-6)
    assert gain.mean == pytest.approx(true_charged - true_free, abs=4.5 * gain.se + 1e-6)
