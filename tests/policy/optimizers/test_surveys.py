from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from abm.basics.errors import InputError, InputWarning
from abm.hazard import traffic
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.scenario.fees import Charges, Schedule
from abm.scenario.pace import full_hours
from abm.welfare import COLLECTION
from policy.optimizers.adaptive import Ranking, Trimmed
from policy.optimizers.believer import believing
from policy.optimizers.limits import Limits
from policy.optimizers.surveys import Surveys, survey_stakes
from policy.optimizers.tuning import Tuned, as_rule
from policy.planner import Planner
from policy.specs import PolicySpec
from policy.survey_list import _untuned_plan, survey_list
from tests.builders import build

# A is invaded. `likely` falls easily, but few boats go there. `hub` seldom falls, but would seed `prize`.
LAKES = {
    "id": ["A", "likely", "hub", "prize"],
    "homes": [0, 0, 0, 400],
    "invaded": [1, 0, 0, 0],
    "invaded_year": [2018, None, None, None],
    "can_charge": [1, 1, 1, 0],
    "suitability": [0, 5, 1, 0],
}
UTILITIES = {"lake": ["A", "likely", "hub", "prize"], "utility": [-3, -5, 0.5, 0]}
KEYS = {"seasons": 5, "days": 20, "start_year": 2021, "spread.pressure_weight": 0.01, "spread.background": 1.0}
KEYS |= {"choice.constant": -2.0, "policy.detection": 0.1, "policy.survey_detection": 0.9, "policy.survey_cost": 7}
LISTED = np.array([True, False, False, False])


def lakes(changes=None, **tables):
    return build(KEYS | (changes or {}), LAKES, {"id": ["town"], "boaters": [60]}, utilities=UTILITIES, **tables)


@pytest.fixture(scope="module")
def plan():
    return _untuned_plan(lakes())


@pytest.mark.parametrize(("by", "surveyed"), [("value", 2), ("risk", 1)])
def test_the_plan_acts_on_its_belief_and_surveys_by_value_or_by_risk(plan, by, surveyed):
    scenario = plan.scenario
    rule = believing(plan, Surveys(1, by))
    first = rule(1, LISTED)
    assert np.flatnonzero(first.surveys).tolist() == [surveyed]

    per_arrival = 0.01 * np.exp(LAKES["suitability"])
    arrivals = traffic(scenario, 0, first, 1.0 * LISTED).arrivals
    fallen = 1 - np.exp(np.expm1(-per_arrival) * arrivals - per_arrival)
    noticed = np.where(first.surveys, 1 - 0.9 * 0.1, 0.1)
    belief = np.where(LISTED, 1, fallen * (1 - noticed) / (1 - noticed * fallen))
    second = rule(2, LISTED)
    assert second.fees == pytest.approx(plan.orders(1, belief).charges.fees)
    assert second.fees[1] > plan(2, LISTED).fees[1]
    assert np.array_equal(rule(1, LISTED).fees, first.fees)  # a new future starts afresh


@pytest.mark.parametrize("by", ["value", "risk", "random"])
def test_only_unlisted_lakes_are_surveyed_and_each_is_paid_for(plan, by):
    rule = believing(plan, Surveys(2, by))
    luck = {"rng": np.random.default_rng(0)} if by == "random" else {}
    assert rule(1, np.array([True, True, True, False]), **luck).surveys.tolist() == [False, False, False, True]
    (run,) = monte_carlo(plan.scenario, {by: rule}, RunOptions("fast", replicates=4, workers=1)).values()
    assert run.accounts[[0, -1], COLLECTION].tolist() == [14, 0]


def test_random_surveys_go_everywhere(plan):
    rule = believing(plan, Surveys(1, "random"))
    counts = sum(rule(1, LISTED, np.random.default_rng(seed)).surveys for seed in range(30))
    assert counts[0] == 0 < counts[1:].min()


def test_the_fee_after_a_find_is_that_of_planning_again_where_risks_and_displacement_are_slight():
    slight = {"choice.constant": -6.0, "choice.invasion_aversion": 0, "damages.per_home": 5000}
    plan = _untuned_plan(lakes(slight))
    states = np.array([[1, 0.2, 0.05, 0]])
    charges = plan.orders(0, states).charges
    stakes = survey_stakes(plan, 0, charges, states)
    for revision, truth in ((stakes.if_found, 1 - 1e-9), (stakes.if_clean, 1e-9)):
        known = np.array([[1, 0.2, truth, 0]])
        again = plan.best_fees(plan.margins(0, charges, known), charges.fees)
        assert revision.fees[2] == pytest.approx(again[2], rel=0.03, abs=0.02)
    assert stakes.if_found.fees[2] > charges.fees[2] > stakes.if_clean.fees[2]


def test_a_find_brings_inspectors_only_where_they_would_do_more_than_now():
    scenario = lakes({"policy.inspector_wage": 0.01})
    inspecting = replace(_untuned_plan(scenario), limits=Limits(inspect="alone", hours=100))
    now = Charges(np.zeros(4), np.array([0, 0, 0, 0.4]))
    if_found = survey_stakes(inspecting, 0, now, np.array([[1, 0, 0, 0]])).if_found
    assert if_found.is_staffed[1:3].tolist() == [0, 1]
    assert if_found.saving[1] == 0 < if_found.saving[2]


def test_the_list_gives_todays_chances_and_last_surveys():
    unvisited = survey_list(lakes()).set_index("lake")
    assert unvisited.index.tolist() == ["hub", "likely", "prize"]
    assert unvisited["chance_invaded"].idxmax() == "likely"
    visited = survey_list(lakes(visits={"lake": ["hub", "hub"], "year": [2021, 2017]})).set_index("lake")
    before = unvisited.loc["hub", "chance_invaded"]
    assert visited.loc["hub", "chance_invaded"] == pytest.approx(0.1 * before / (1 - 0.9 * before))
    assert visited["last_survey"].dropna().to_dict() == {"hub": 2021}
    assert len(survey_list(lakes(), count=2)) == 2
    with pytest.warns(InputWarning, match="no invasion goes unseen"):
        assert not survey_list(lakes({"policy.detection": 1.0}))["chance_invaded"].any()


def test_named_policies_share_one_plan_and_the_dynamic_program_steps_aside(plan, monkeypatch):
    monkeypatch.setattr(Planner, "yearly", lambda *_: Tuned(plan, 1.0, as_rule(plan)))
    planner = Planner(plan.scenario, RunOptions())
    for text, surveys in {"adaptive": Surveys(), "adaptive:surveys=2,survey_by=risk": Surveys(2, "risk")}.items():
        rule = planner.make(PolicySpec.parse(text, plan.scenario)).rule
        assert (rule.plan, rule.surveys) == (plan, surveys)
    with pytest.warns(InputWarning, match="no surveys are made"):
        PolicySpec.parse("adaptive:surveys=2", build()).check(build())


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("adaptive:surveys=2.5", "whole number"),
        ("adaptive:surveys=5,survey_by=luck", "value, risk or random"),
        ("adaptive:survey_by=risk", "needs surveys"),
        ("horizon:surveys=5", "Only 'adaptive'"),
    ],
)
def test_surveys_that_make_no_sense_are_refused(text, fault):
    with pytest.raises(InputError, match=fault):
        PolicySpec.parse(text, lakes())


@pytest.mark.parametrize("by", ["value", "risk"])
def test_surveys_stay_in_the_place_that_acts(plan, by):
    rule = believing(replace(plan, limits=Limits(where="id=A|prize")), Surveys(2, by))
    assert rule(1, LISTED).surveys.tolist() == [False, False, False, True]


@pytest.mark.parametrize("aversion", [0.3, -0.3])
def test_hours_hold_whichever_unlisted_lakes_are_invaded(aversion):
    pace = {"policy.boats_per_hour": 1, "policy.ramp_hours": 0.25, "policy.least_shift": 1}
    scenario = lakes(pace | {"choice.invasion_aversion": aversion})
    plan = replace(_untuned_plan(scenario), limits=Limits(hours=70, max_hours_per_lake=45))
    everywhere = Schedule.of(scenario, inspect=1.0)
    for rule in (believing(plan), Ranking(scenario, plan.staffing), Trimmed(everywhere, plan.staffing)):
        charges = rule(1, LISTED)
        truths = [np.array([1.0, *hidden]) for hidden in product([0, 1], repeat=3)]
        trips = np.array([traffic(scenario, 0, charges, truth).trips for truth in truths])
        hours = charges.inspect * full_hours(scenario, trips)
        assert 70 / np.exp(0.3) < hours.sum(axis=1).max() <= 70 + 1e-9
        assert hours.max() <= 45 + 1e-9
