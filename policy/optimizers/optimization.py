"""One door to every optimizer, with the evidence for what it found."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.basics.arrays import Floats
from abm.basics.errors import InputError, suggestion
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted
from abm.replicates.engine_choice import check_run
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.workers import Workers, one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fee_file import fee_frame
from abm.scenario.fees import Schedule
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.horizon import FeeSearch
from policy.optimizers.inspections import InspectionSearch
from policy.optimizers.limits import Limits
from policy.optimizers.objectives import expected_objective
from policy.optimizers.paper import algorithm_1_iterate
from policy.optimizers.simulated_search import search_at_scale
from policy.optimizers.stochastic import exact_is_affordable, search_exactly

METHODS = ("paper", "horizon", "stochastic", "flat")
# Mixed into the seed, so that a search, its check and a later validation never share replicates.
SEARCH, CHECK = 1, 2


@dataclass(frozen=True, eq=False)
class Optimization:
    """A schedule and the evidence for it.

    `welfare` and `gain` over no fee are by the method's own measure: the agents' true mean for `stochastic`, and
    the expected-value model for the rest.
    """

    scenario: Scenario
    method: str
    limits: Limits
    schedule: Schedule
    welfare: float
    gain: float
    forecast: float
    converged: bool
    history: Floats  # the welfare of each pass, by the objective that the search was climbing
    message: str
    share_of_unconstrained: float | None = None
    checks: dict[str, Estimate] | None = None  # from replicates that the search never saw

    @property
    def iterations(self) -> int:
        return len(self.history)

    def fees(self) -> pd.DataFrame:
        """A row for each season and lake with a fee or an inspection. A closure is an infinite fee."""
        return fee_frame(self.schedule, self.scenario)

    def to_dict(self) -> dict[str, Any]:
        keys = ("method", "converged", "iterations", "welfare", "gain", "forecast", "message", "share_of_unconstrained")
        checks = {name: estimate.to_dict() for name, estimate in self.checks.items()} if self.checks else None
        return {key: getattr(self, key) for key in keys} | {"checks": checks}


def optimize(
    scenario: Scenario,
    method: str = "horizon",
    limits: Limits | None = None,
    *,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | Workers | None = None,
    progress: Progress = silent,
) -> Optimization:
    """Find fees, inspections or both. A search that meets `max_iterations` or `time_limit` returns its best so far."""
    limits = limits or Limits()
    check_method(scenario, method, limits)
    effort = Effort(f"Optimizing {method}", max_iterations, time_limit, progress)
    found = optimize_within(scenario, method, limits, effort, seed, workers)
    if not limits.restrict_fees(scenario) or method == "paper" or effort.stopped_by:
        return found
    free = optimize(
        _without_fee_limits(scenario),
        method,
        replace(limits, max_fee=None, max_lakes=None, two_tier=False),
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        progress=progress,
    )
    share = found.gain / free.gain if free.gain > 1e-9 * abs(free.welfare) else 1.0
    return replace(found, share_of_unconstrained=share)


def optimize_within(
    scenario: Scenario, method: str, limits: Limits, effort: Effort, seed: int, workers: int | Workers | None
) -> Optimization:
    """`optimize`, without the second search that shows what the limits cost."""
    check_run(None, None, seed)
    with one_blas_thread():
        found = _search(scenario, method, limits, effort)
        horizon, solvable = found.schedule, method == "stochastic" and exact_is_affordable(scenario)
        if solvable and not limits.inspect:
            found = search_exactly(scenario, limits, effort, horizon)
        elif method == "stochastic":
            found = search_at_scale(scenario, limits, effort, horizon, _mixed(seed, SEARCH), workers)
        predicted, checks = forecast(scenario, found.schedule).welfare, None
        if method != "stochastic":
            welfare, gain = predicted, predicted - forecast(scenario).welfare
        elif solvable:
            welfare = solve_exactly(scenario, found.schedule).welfare
            gain = welfare - solve_exactly(scenario).welfare
        else:
            checks = _check(scenario, found.schedule, horizon, _mixed(seed, CHECK), workers, effort.progress)
            welfare, gain = checks["welfare"].mean, checks["gain"].mean

    converged = found.converged and not effort.stopped_by
    message = _message(method, converged, effort)
    history = np.array(effort.history)
    return Optimization(
        scenario, method, limits, found.schedule, welfare, gain, predicted, converged, history, message, checks=checks
    )


def check_method(scenario: Scenario, method: str, limits: Limits) -> None:
    if method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggestion(method, METHODS)}")
    if method == "paper" and (limits.two_tier or limits.max_lakes is not None):
        raise InputError("The paper's method cannot tie fees or choose lakes. Use the horizon or stochastic method.")
    if method == "flat" and limits.two_tier:
        raise InputError("A flat fee has one tier. Use the horizon or stochastic method for two.")
    if limits.inspect:
        if method in ("paper", "flat"):
            raise InputError(f"The {method} method cannot choose inspections. Use the horizon or stochastic method.")
        limits.season_budget(scenario)


def _search(scenario: Scenario, method: str, limits: Limits, effort: Effort) -> Candidate:
    """The search by the expected-value model, which is also where the stochastic method starts."""
    if method == "paper":
        return algorithm_1_iterate(scenario, effort, limits)
    if limits.inspect:
        return InspectionSearch(scenario, limits, effort).run()
    return FeeSearch(scenario, expected_objective(scenario), limits, effort, flat=method == "flat").run()


def _check(
    scenario: Scenario, found: Schedule, horizon: Schedule, seed: int, workers: int | Workers | None, progress: Progress
) -> dict[str, Estimate]:
    rules = {"no fee": Schedule.of(scenario), "horizon": horizon, "the result": found}
    runs = monte_carlo(scenario, dict(rules), engine="fast", seed=seed, workers=workers, progress=progress)
    none, usual, own = (run.welfare_by_replicate for run in runs.values())
    return {"welfare": Estimate.of(own), "gain": Estimate.of(own - none), "gain_over_horizon": Estimate.of(own - usual)}


def _without_fee_limits(scenario: Scenario) -> Scenario:
    inputs = replace(scenario.inputs, lakes=scenario.lakes.assign(can_charge=True))
    return replace(scenario.with_values({"policy.max_fee": None}), inputs=inputs)


def _mixed(seed: int, purpose: int) -> int:
    return int(np.random.SeedSequence([int(seed), purpose]).generate_state(1, np.uint64)[0])


def _message(method: str, converged: bool, effort: Effort) -> str:
    passes = len(effort.history)
    if converged:
        return f"Converged in {counted(passes, 'iteration')}."
    if effort.stopped_by:
        return f"Stopped early, at {effort.stopped_by}. These are the best fees found so far."
    cause = ": it kept cycling, however damped" if method == "paper" else ""
    return f"Did not converge in {passes:,} iterations{cause}. These are the best fees found."
