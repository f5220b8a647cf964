"""Comparisons on the exact engine: true means, no sampling error, and verdicts that need no replicates."""

import numpy as np
import pytest

import wakeline
from abm.basics.errors import InputError
from abm.scenario.fees import Schedule
from tests.builders import build

EXACT = {"engine": "exact", "replicates": 2, "workers": 1}


@pytest.fixture(scope="module")
def three_lakes():
    scenario = wakeline.load("three-lakes")
    return wakeline.validate(scenario, [scenario.path.with_name("fees.csv"), "paper"], **EXACT)


def test_fees_that_are_forecast_to_lose_truly_gain(three_lakes):
    row = three_lakes.table().set_index("policy").loc["fees"]
    assert (row["forecast_gain"], row["gain"]) == pytest.approx((-216, 490), abs=1)
    assert three_lakes.policies["none"].welfare.mean == pytest.approx(4061.15, abs=0.01)
    assert (row["versus_no_fee"], row["forecast_verdict"]) == ("better", "misleads")
    assert (three_lakes.engine, three_lakes.best, three_lakes.verdicts["paper"].fees) == ("exact", "fees", "same")
    assert row["gain_p05"] < row["gain"] < row["gain_p95"]


def test_no_mean_has_a_sampling_error(three_lakes):
    assert (three_lakes.table().filter(regex="_se$") == 0).all(axis=None)
    assert (three_lakes.differences()["se"] == 0).all()
    outcome = three_lakes.policies["fees"]
    truth = wakeline.solve_exactly(three_lakes.scenario, outcome.policy.rule).invaded[-1]
    for column in ("realized", "low", "high", "risk"):
        assert outcome.lakes()[column].tolist() == truth.tolist()
    assert outcome.lakes_saved.mean == pytest.approx(
        wakeline.solve_exactly(three_lakes.scenario).invaded[-1].sum() - truth.sum()
    )
    assert "95%" not in three_lakes.summary()


def test_rivals_rare_invasions_and_reacting_rules_are_exact_too():
    rivals = {"usual": {"weight": 1}, "rare": {"weight": 3, "changes": {"spread.pickup": 1e-5}}}
    scenario = build({"rivals": rivals})

    def rule(season, invaded):
        return 4.0 * invaded

    gain = wakeline.validate(scenario, rule, **EXACT).standings["rule"].gain
    truths = [scenario.rival(name) for name in rivals]
    gains = [wakeline.solve_exactly(truth, rule).welfare - wakeline.solve_exactly(truth).welfare for truth in truths]
    assert (gain.mean, gain.se) == (pytest.approx(np.average(gains, weights=[1, 3])), 0)


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ("region", {}, "exact solver"),
        ("three-lakes", {"draw_parameters": True}, "cannot draw parameters"),
        ("three-lakes", {"boater": "weekend"}, "exact engine cannot run a custom boater"),
    ],
)
def test_what_cannot_be_solved_is_refused_before_any_optimizing(scenario, options, message):
    stages = []
    with pytest.raises(InputError, match=message):
        wakeline.run(scenario, progress=lambda *stage: stages.append(stage), **EXACT | options)
    assert stages == []


def test_a_rule_that_draws_is_refused():
    scenario = build()
    with pytest.raises(InputError, match="draws random numbers"):
        wakeline.validate(scenario, [Schedule.of(scenario, 1), lambda season, invaded, rng: rng.random()], **EXACT)
