import numpy as np
import pytest

import wakeline
from abm.basics.errors import InputError
from abm.fast.engine import FastEngine
from abm.model import LakeModel
from abm.replicates.agent_engine import AgentEngine
from abm.replicates.options import RunOptions
from abm.replicates.realization import realize
from abm.scenario.fees import Charges, Schedule
from abm.welfare import COLLECTION, REVENUE
from figures.replay.sketches import sketch
from policy.forecast.exact import solve_exactly
from tests.builders import build

DETECTION, SURVEY, FALLS = 0.3, 0.6, 0.25
LAKES = 60
START = np.tile([1, 0.4, 0, 0, 0, 0], LAKES // 6)
SURVEYED = np.arange(LAKES) % 6 >= 4


def quiet(changes=None):
    """No boats carry anything, so each lake falls with one chance a season. A lake that charges costs a dollar."""
    keys = {"seasons": 4, "days": 1, "spread.pressure_weight": 1.0, "spread.background": -np.log(1 - FALLS)}
    keys |= {"policy.detection": DETECTION, "policy.survey_detection": SURVEY}
    keys |= {"policy.collection_cost_per_lake": 1, "policy.survey_cost": 100}
    return build(keys | (changes or {}), {"id": range(LAKES), "homes": 1, "invaded": START})


def charge_and_survey(season, listed):
    return Charges(1.0 * listed, 0).with_surveys(SURVEYED & (season == 2))


def charge_listed(season, listed):
    return 30.0 * listed


@pytest.mark.parametrize(("engine", "count"), [(FastEngine, 150), (AgentEngine, 60)])
def test_lakes_are_listed_and_surveys_paid_for_as_the_chain_says(engine, count):
    listed = np.where(START == 1, 1, START * DETECTION)
    hidden = START - listed
    expected = []
    for season in range(1, 5):
        expected.append(listed.sum() + 100 * SURVEYED.sum() * (season == 2))
        hidden += (1 - listed - hidden) * FALLS
        newly = hidden * (1 - (1 - DETECTION) * (1 - SURVEY * SURVEYED * (season == 2)))
        listed += newly
        hidden -= newly
    costs = engine(quiet(), charge_and_survey).run(3, range(count)).accounts[:, :, COLLECTION]
    assert (np.abs(costs.mean(axis=0) - expected) < 4 * costs.std(axis=0) / np.sqrt(count)).all()


def test_both_engines_and_any_policy_list_on_the_same_luck():
    scenario = quiet({"spread.background": 50.0})  # every lake falls in season 1, so only the listing is left to luck
    scenario = wakeline.Scenario.from_frames(scenario.settings, scenario.lakes.assign(invaded=0), scenario.origins)
    fast, agents = (realize(scenario, charge_listed, RunOptions(name, seed=5), 2).fees for name in ("fast", "agents"))
    assert np.array_equal(fast, agents)
    assert 0 < (fast[1] > 0).sum() < (fast[3] > 0).sum() < LAKES
    surveying = realize(scenario, charge_and_survey, RunOptions("fast", seed=5), 2).fees
    assert np.array_equal(surveying[:, ~SURVEYED] > 0, fast[:, ~SURVEYED] > 0)
    assert (surveying[2] > 0).sum() > (fast[2] > 0).sum()


def test_a_realization_shows_the_fees_that_the_engine_charged():
    scenario = quiet({"policy.survey_cost": 0})
    run = realize(scenario, charge_and_survey, RunOptions("fast", seed=1), 7)
    batch = FastEngine(scenario, charge_and_survey).run(1, range(8))
    assert np.array_equal(run.fees.sum(axis=1), batch.accounts[7, :, COLLECTION])
    assert all((fees <= run.invaded_after(season)).all() for season, fees in enumerate(run.fees))


def test_a_sketch_and_the_model_show_a_rule_the_same_lists():
    scenario = quiet()
    seen = []

    def rule(season, listed):
        seen.append(listed)
        return charge_and_survey(season, listed)

    sketch(scenario, rule, 4, int(scenario.boaters.sum()))
    model = LakeModel(scenario, rule, seed=4)
    while model.running:
        model.run_season()
    assert np.array_equal(seen[:4], seen[4:])
    assert seen[-1].sum() < model.listed.sum() < model.lakes_invaded


def test_boats_follow_the_truth_when_nothing_is_ever_listed():
    scenario = build({"seasons": 3, "policy.detection": 0.0})
    fixed = solve_exactly(scenario, Schedule.of(scenario, [30.0, 0, 0]))
    run = wakeline.simulate(scenario, charge_listed, engine="fast", replicates=3000, workers=1)
    assert abs(run.welfare.mean - fixed.welfare) < 4 * run.welfare.se
    assert run.accounts[:, REVENUE] == pytest.approx(fixed.accounts[:, REVENUE], rel=0.02)


def test_the_exact_solver_steps_aside_only_for_rules_that_react():
    scenario = build({"policy.detection": 0.5})
    with pytest.raises(InputError, match="only the listed lakes"):
        solve_exactly(scenario, charge_listed)
    policies = {"reacts": charge_listed, "fixed": Schedule.of(scenario, 5.0)}
    results = wakeline.validate(scenario, policies, engine="fast", replicates=50, workers=1).policies
    assert results["reacts"].exact is None
    assert results["fixed"].exact == solve_exactly(build(), policies["fixed"]).welfare


def test_a_drawn_detection_governs_its_own_replicate():
    scenario = quiet({"ranges": {"policy.detection": {"low": 0.0, "high": 0.2}}, "policy.detection": 1.0})
    run = wakeline.simulate(scenario, charge_listed, engine="fast", replicates=200, draw_parameters=True, workers=1)
    assert run.accounts[0, COLLECTION] == pytest.approx(10 + 10 * 0.4 * 0.1, abs=0.2)  # 4 standard errors
