"""The three models that a search can climb: the forecast, its average over arrival counts, and the exact solver."""

from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.forecast.exact import solve_exactly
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
    objective = exact_objective(scenario)
    search = FeeSearch(scenario, objective, limits, effort)
    best = search.run([horizon])
    if objective.is_slow and not effort.exhausted:
        # There was no time to look for other hills. The search over counts is quick, and may know a higher one.
        averaged = search_over_counts(scenario, limits, Effort(), horizon).schedule
        if solve_exactly(scenario, averaged).welfare > best.welfare:
            return search.run([averaged], explore=False)
    return best


def search_over_counts(scenario: Scenario, limits: Limits, effort: Effort, horizon: Schedule) -> Candidate:
    """The search for many lakes: each hazard is averaged over its arrival count, but lakes' states stay chances."""
    return search_forecast(scenario, limits, effort, Goal((scenario,), response=over_counts), horizon)


def search_forecast(
    scenario: Scenario,
    limits: Limits,
    effort: Effort,
    goal: Goal,
    start: Schedule | None = None,
    explore: bool = True,
    *,
    flat: bool = False,
) -> Candidate:
    """Fees, inspections or both, as the limits ask. Unless it explores, it only improves on `start`."""
    if limits.inspect:
        return InspectionSearch.of(scenario, goal, limits, effort).run(start, explore=explore)
    search = FeeSearch(scenario, expected_objective(goal), limits, effort, flat=flat)
    return search.run([start] if start else [], explore=explore)
