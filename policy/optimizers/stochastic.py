"""Fees that maximise the agents' true mean welfare."""

from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.forecast.response import over_counts
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.goal import Goal
from policy.optimizers.horizon import FeeSearch
from policy.optimizers.inspections import InspectionSearch
from policy.optimizers.limits import Limits
from policy.optimizers.objectives import exact_objective, exact_pass_seconds, expected_objective

EXACT_PASS_SECONDS = 0.2


def exact_is_affordable(scenario: Scenario) -> bool:
    return exact_pass_seconds(scenario) <= EXACT_PASS_SECONDS


def search_exactly(scenario: Scenario, limits: Limits, effort: Effort, horizon: Schedule) -> Candidate:
    return FeeSearch(scenario, exact_objective(scenario), limits, effort).run([horizon])


def search_over_counts(scenario: Scenario, limits: Limits, effort: Effort, horizon: Schedule) -> Candidate:
    """The search for many lakes: each hazard is averaged over its arrival count, but lakes' states stay chances."""
    goal = Goal((scenario,), response=over_counts)
    if limits.inspect:
        return InspectionSearch.of(scenario, goal, limits, effort).run()
    return FeeSearch(scenario, expected_objective(goal), limits, effort).run([horizon])
