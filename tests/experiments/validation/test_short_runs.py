"""A rule that runs fewer replicates than the rest, against the same rule on all of them."""

from dataclasses import replace

import numpy as np
import pytest

import wakeline
from abm.replicates.estimates import Estimate
from experiments.validation import short_runs
from experiments.validation.standing import BETTER, UNDECIDED
from policy.specs import PolicySpec
from tests.builders import build
from tests.experiments.validation.made_up import Result, comparison


def test_extended_values_have_the_mean_and_the_error_that_repeats_show():
    rng = np.random.default_rng(0)
    estimates = []
    for _ in range(2000):
        anchor = rng.normal(10, 5, 400)
        few = 1.2 * anchor[:40] + rng.normal(1, 1, 40)
        estimates.append(Estimate.of(short_runs._extended(few, anchor)))
    means = [estimate.mean for estimate in estimates]
    assert np.mean(means) == pytest.approx(13, abs=4 * np.std(means) / 2000**0.5)
    assert np.std(means) < 0.5 * 6 / 40**0.5  # half the error of the 40 alone
    assert np.mean([estimate.low < 13 < estimate.high for estimate in estimates]) == pytest.approx(0.95, abs=0.02)


@pytest.fixture(scope="module")
def result():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(short_runs, "SECONDS", 0.0)
        patch.setattr(short_runs, "FEWEST_REPLICATES", 1500)
        return wakeline.run("three-lakes", ["horizon", "adaptive"], engine="fast", replicates=6000, workers=1)


def test_a_short_run_gives_the_true_gain_and_the_worth_of_reacting(result):
    none, fixed, reacting = result.policies.values()
    assert (result.replicates, reacting.simulation.replicates, len(reacting.gains)) == (6000, 1500, 1500)
    assert reacting.gain.mean == pytest.approx(reacting.exact - none.exact, abs=4 * reacting.gain.se)
    worth = result.reacting
    assert (worth.policy, worth.versus, worth.verdict, worth.replicates) == ("adaptive", "horizon", BETTER, 1500)
    assert worth.lead.mean == pytest.approx(reacting.exact - fixed.exact, abs=4 * worth.lead.se)
    assert worth.lead.mean == pytest.approx(reacting.gain.mean - fixed.gain.mean)
    truth = wakeline.solve_exactly("three-lakes", reacting.policy.rule).invaded[-1].sum()
    lakes = reacting.simulation.lakes_invaded
    assert lakes.mean == pytest.approx(truth, abs=4 * lakes.se)


def test_the_files_hold_only_the_replicates_that_ran(result, tmp_path, monkeypatch):
    monkeypatch.setattr("figures.results.write_figures_and_report", lambda *given, **named: None)
    saved = wakeline.load_results(wakeline.save_results(result, tmp_path / "out"))
    rows = saved.tables["replicates"].query("policy == 'adaptive'")
    rule = result.policies["adaptive"].policy.rule
    alone = wakeline.simulate("three-lakes", rule, engine="fast", replicates=1500, workers=1)
    assert rows["welfare_estimate"].to_numpy() == pytest.approx(alone.welfare_estimates)
    assert saved.record["policies"]["adaptive"]["replicates"] == saved.record["reacting"]["replicates"] == 1500


def test_reacting_is_not_measured_against_a_plan_with_other_limits():
    policies = ["horizon:max_fee=1", "adaptive"]
    assert wakeline.validate(build(), policies, engine="fast", replicates=30, workers=1).reacting is None


@pytest.mark.parametrize(("standard_errors", "verdict"), [(2.2, UNDECIDED), (3, BETTER)])
def test_reacting_is_called_worth_more_only_if_the_advice_tells_the_two_apart(standard_errors, verdict):
    adaptive = Result(500 + 10 * standard_errors, 10, reacts=True)
    made = comparison(paper=Result(100), flat=Result(200), horizon=Result(500), adaptive=adaptive)
    outcomes = {
        (name, rival): replace(outcome, policy=replace(outcome.policy, spec=PolicySpec.parse(name, build())))
        for (name, rival), outcome in made.outcomes.items()
        if name != "none"
    }
    made = replace(made, outcomes=dict(made.outcomes) | outcomes)
    assert made.reacting.verdict == verdict
    assert bool(made.advice.tied) == (verdict == UNDECIDED)
