"""One door to every optimizer, with the evidence for what it found."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Floats
from abm.basics.display import Displayed, Summary
from abm.basics.errors import InputError, suggestion
from abm.basics.progress import Progress, silent
from abm.basics.wording import counted, dollars
from abm.replicates.engine_choice import check_run
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.workers import Workers, one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fee_file import fee_frame
from abm.scenario.fees import Schedule
from policy import costs
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.optimizers.budgets import least_share
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.goal import Goal, as_counted, no_fee
from policy.optimizers.horizon import FeeSearch
from policy.optimizers.inspections import InspectionSearch
from policy.optimizers.limits import Limits
from policy.optimizers.no_loss import NoLossSearch
from policy.optimizers.objectives import costs_to_collect, expected_objective
from policy.optimizers.paper import algorithm_1_iterate
from policy.optimizers.simulated_search import search_at_scale
from policy.optimizers.stochastic import exact_is_affordable, search_exactly

METHODS = ("paper", "horizon", "stochastic", "flat", "robust")
# Mixed into the seed, so that a search, its check and a later validation never share replicates.
SEARCH, CHECK = 1, 2


@dataclass(frozen=True, eq=False, repr=False)
class Optimization(Displayed):
    """A schedule and the evidence for it.

    `welfare` and `gain` over no fee are by the method's own measure: the agents' true mean for `stochastic`, the
    rivals' weighted mean forecast for `robust`, and the forecast for the rest. They count every lake, even where
    the search counted only one place's.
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
    rival_gains: dict[str, float] | None = None  # forecast gains, if the search looked at rivals
    gain_outside: float | None = None  # with `where`: forecast damage avoided at homes on the other lakes

    @property
    def gain_inside(self) -> float | None:
        return None if self.gain_outside is None else self.gain - self.gain_outside

    @property
    def prices(self) -> list[float] | None:
        """With `tiers`, the prices besides free."""
        return np.setdiff1d(self.schedule.fees, 0).tolist() if self.limits.tiers else None

    @property
    def iterations(self) -> int:
        return len(self.history)

    def fees(self) -> pd.DataFrame:
        """A row for each season and lake with a fee or an inspection. A closure is an infinite fee."""
        return fee_frame(self.schedule, self.scenario)

    def costs(self) -> pd.DataFrame:
        """Each season's trips, trips lost, revenue and spending."""
        return costs.costs_by_season(self.scenario, self.schedule)

    def roster(self) -> pd.DataFrame:
        """Hours, boats inspected and risky boats stopped, for each season and staffed lake."""
        return costs.roster(self.scenario, self.schedule)

    def _summary(self) -> Summary:
        facts = [
            self.message,
            f"Gain over no fee: {dollars(self.gain, signed=True)}.",
            "The table lists each fee and inspected share.",
        ]
        title = f"Fees for {self.scenario.name}, by the {self.method} method"
        return Summary(title, facts, self.fees().to_dict("records"))

    def to_dict(self) -> dict[str, Any]:
        keys = ("method", "converged", "iterations", "welfare", "gain", "forecast", "message", "share_of_unconstrained")
        checks = {name: estimate.to_dict() for name, estimate in self.checks.items()} if self.checks else None
        asked = {key: getattr(self, key) for key in ("rival_gains", "gain_inside", "gain_outside", "prices")}
        asked = {key: value for key, value in asked.items() if value is not None}
        return {key: getattr(self, key) for key in keys} | {"checks": checks} | asked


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
    return found if effort.stopped_by else with_share_kept(found, seed, workers, progress, time_limit)


def with_share_kept(
    found: Optimization, seed: int, workers: int | Workers | None, progress: Progress, time_limit: float | None = None
) -> Optimization:
    """Search again with no limit on fees, the scenario's own included, to show what those limits cost."""
    limits = found.limits
    if not limits.restrict_fees(found.scenario) or found.method == "paper":
        return found
    lifted = replace(limits, max_fee=None, max_lakes=None, two_tier=False, tiers=None, review_every=None)
    effort = Effort("Optimizing with no limit on fees", time_limit=time_limit, progress=progress)
    free = optimize_within(_without_fee_limits(found.scenario), found.method, lifted, effort, seed, workers)
    if effort.stopped_by:  # a share of an unfinished search would flatter the limits
        return found
    kept, whole = ((each.gain_inside or 0.0) if limits.own_gain else each.gain for each in (found, free))
    share = kept / whole if whole > 1e-9 * abs(free.welfare) else 1.0
    return replace(found, share_of_unconstrained=share)


def optimize_within(
    scenario: Scenario,
    method: str,
    limits: Limits,
    effort: Effort,
    seed: int = 0,
    workers: int | Workers | None = None,
    unguarded: Optimization | None = None,
) -> Optimization:
    """`optimize`, without `with_share_kept`.

    `unguarded` is the result for the same limits without `no_loss`, if that is known.
    """
    check_run(None, None, seed)
    weights = scenario.rival_weights if method == "robust" or limits.no_loss else {}
    rivals, own = {name: scenario.rival(name) for name in weights}, as_counted(scenario, limits)
    weighed = [(rivals[name], weight * (method == "robust")) for name, weight in weights.items()]
    weighed += [] if weighed and method == "robust" else [(scenario, 1.0)]
    with one_blas_thread():
        found = _search(scenario, method, limits, effort, weighed, unguarded)
        horizon, solvable = found.schedule, method == "stochastic" and exact_is_affordable(scenario)
        if solvable and not limits.inspect:
            found = search_exactly(own, limits, effort, horizon)
        elif method == "stochastic":
            found = search_at_scale(own, limits, effort, horizon, _mixed(seed, SEARCH), workers)
        schedule, checks = found.schedule, None
        ahead = {each: forecast(each, schedule).welfare for each in {scenario, *rivals.values()}}
        if method != "stochastic":
            welfare = sum(weight * ahead[each] for each, weight in weighed)
            gain = sum(weight * (ahead[each] - no_fee(each)[0]) for each, weight in weighed)
        elif solvable:
            welfare = solve_exactly(scenario, schedule).welfare
            gain = welfare - solve_exactly(scenario).welfare
        else:
            checks = _check(scenario, schedule, horizon, _mixed(seed, CHECK), workers, effort.progress)
            welfare, gain = checks["welfare"].mean, checks["gain"].mean
        outside = None
        if limits.where:
            within = limits.within(scenario)
            outside = sum(weight * costs.gain_outside(each, schedule, within) for each, weight in weighed if weight)

    converged = found.converged and not effort.stopped_by
    message = _message(method, converged, effort)
    if (method == "robust" or limits.no_loss) and not rivals:
        message += " There are no rivals to weigh, so only one set of values counts."
    return Optimization(
        *(scenario, method, limits, schedule, welfare, gain, ahead[scenario], converged),
        history=np.array(effort.history),
        message=message,
        checks=checks,
        rival_gains={name: ahead[each] - no_fee(each)[0] for name, each in rivals.items()} or None,
        gain_outside=outside,
    )


def check_method(scenario: Scenario, method: str, limits: Limits) -> None:
    """Refuse a method that cannot serve this scenario within these limits, and say why."""
    if method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggestion(method, METHODS)}")
    limits.within(scenario)
    if method == "paper":
        _check_paper(scenario, limits)
    if method == "flat" and limits.two_tier:
        raise InputError("A flat fee has one tier. Use the horizon or stochastic method for two.")
    if method == "flat" and limits.review_every:
        raise InputError("A flat fee never changes. Use the horizon or stochastic method to review fees.")
    if limits.no_loss and method in ("paper", "stochastic"):
        raise InputError(f"The {method} method sees no rivals, so it cannot rule out a loss. Use the robust method.")
    if limits.inspect:
        if method in ("paper", "flat"):
            raise InputError(f"The {method} method cannot choose inspections. Use the horizon or stochastic method.")
        limits.season_budget(scenario)
        least_share(scenario, limits)


def _check_paper(scenario: Scenario, limits: Limits) -> None:
    tied = limits.two_tier or limits.tiers or limits.review_every or limits.max_lakes is not None
    obstacles = {
        "cannot tie fees or choose lakes": tied,
        "takes one kind of boater, and this scenario has several fleets": len(scenario.fleets) > 1,
        "needs every lake within every boater's reach, and a fleet here has a range_km": any(
            sparse.issparse(fleet.utility.pair) for fleet in scenario.fleets
        ),
        "takes fees to cost nothing to collect, and here they do": costs_to_collect(scenario),
    }
    if reason := next((reason for reason, holds in obstacles.items() if holds), None):
        raise InputError(f"The paper's method {reason}. Use the horizon or stochastic method.")


def _search(
    scenario: Scenario,
    method: str,
    limits: Limits,
    effort: Effort,
    weighed: list[tuple[Scenario, float]],
    unguarded: Optimization | None,
) -> Candidate:
    """The search by the expected-value model, which is also where the stochastic method starts."""
    if method == "paper":
        return algorithm_1_iterate(as_counted(scenario, limits), effort, limits)

    def search(goal: Goal, start: Schedule | None, explore: bool) -> Candidate:
        if limits.inspect:
            return InspectionSearch.of(scenario, goal, limits, effort).run(start, explore=explore)
        fees = FeeSearch(scenario, expected_objective(goal), limits, effort, flat=method == "flat")
        return fees.run([start] if start else [], explore=explore)

    goal = Goal(tuple(as_counted(each, limits) for each, _ in weighed), np.array([weight for _, weight in weighed]))
    if unguarded:
        effort.history += unguarded.history.tolist()
    found = (
        Candidate(unguarded.schedule, unguarded.welfare, unguarded.converged) if unguarded else search(goal, None, True)
    )
    if not limits.no_loss or not scenario.rival_weights:
        return found
    guarded = np.array([each is not scenario for each, _ in weighed])
    return NoLossSearch(goal, guarded, search, effort, cheap=not expected_objective(goal).is_slow).run(found)


def _check(
    scenario: Scenario, found: Schedule, horizon: Schedule, seed: int, workers: int | Workers | None, progress: Progress
) -> dict[str, Estimate]:
    rules = {"no fee": Schedule.of(scenario), "horizon": horizon, "the result": found}
    runs = monte_carlo(scenario, dict(rules), RunOptions(engine="fast", seed=seed, workers=workers, progress=progress))
    none, usual, own = (run.welfare_estimates for run in runs.values())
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
