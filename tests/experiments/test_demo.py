"""The demo must go on showing what it is there to show, whatever the seed."""

import pytest

import wakeline
from abm.replicates.engine_choice import choose_engine
from policy.request import settle_one

POLICIES = ("none", "paper", "horizon")


@pytest.fixture(scope="module")
def rules():
    scenario = wakeline.load("demo")
    return {name: settle_one(scenario, name)[1].rule for name in POLICIES}


def test_the_agents_run_by_default(rules):
    engine, replicates = choose_engine(wakeline.load("demo"), list(rules.values()), None, None)
    assert engine == "agents"
    assert replicates >= 200


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_papers_fees_gain_less_than_forecast_and_horizon_gains_more(rules, seed):
    # The fast engine draws from the agents' law.
    fees = {name: rules[name] for name in ("paper", "horizon")}
    results = wakeline.validate("demo", fees, engine="fast", replicates=200, seed=seed, workers=1).policies
    paper, horizon = results["paper"].gain, results["horizon"].gain
    forecast_gain = wakeline.forecast("demo", rules["paper"]).welfare - wakeline.forecast("demo").welfare
    assert paper.mean > 6 * paper.se
    assert forecast_gain > paper.mean + 4 * paper.se
    assert horizon.mean > paper.mean + 4 * (paper.se + horizon.se)
