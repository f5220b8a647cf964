"""One door to every optimizer, with the evidence for what it found."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from abm.basics.arrays import Floats
from abm.basics.display import Displayed, Summary
from abm.basics.errors import InputError, suggestion
from abm.basics.progress import Progress, silent
from abm.basics.wording import dollars
from abm.replicates.engine_choice import check_run
from abm.replicates.estimates import Estimate
from abm.replicates.monte_carlo import monte_carlo
from abm.replicates.options import RunOptions
from abm.replicates.workers import Workers, one_blas_thread
from abm.scenario import Scenario
from abm.scenario.fee_file import fee_frame, with_its_wage
from abm.scenario.fees import Schedule
from policy import costs
from policy.forecast.exact import solve_exactly
from policy.forecast.expected import forecast
from policy.optimizers.budgets import least_share
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.floors import without_true_loss
from policy.optimizers.goal import Goal, as_counted, no_fee
from policy.optimizers.limits import Limits
from policy.optimizers.no_loss import NoLossSearch
from policy.optimizers.objectives import costs_to_collect, expected_objective
from policy.optimizers.paper import algorithm_1_iterate
from policy.optimizers.rehearsal import CHECK, SEARCH, mixed_seed
from policy.optimizers.remarks import Converged, Ending, NoRivalsToWeigh, NotConverged, Remark, ShareKept, unused_hours
from policy.optimizers.simulated_search import search_at_scale
from policy.optimizers.stochastic import exact_is_affordable, search_exactly, search_forecast

METHODS = ("paper", "horizon", "stochastic", "flat", "robust")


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
    ending: Ending
    history: Floats  # the welfare of each pass, by the objective that the search was climbing
    share_of_unconstrained: float | None = None
    checks: dict[str, Estimate] | None = None  # from replicates that the search never saw
    rival_gains: dict[str, float] | None = None  # forecast gains, if the search looked at rivals
    gain_outside: float | None = None  # with `where`: forecast damage avoided at homes on the other lakes

    @property
    def converged(self) -> bool:
        return isinstance(self.ending, Converged)

    @property
    def message(self) -> str:
        """How the search ended, and whether it lacked rivals."""
        return " ".join(str(fact) for fact in [self.ending, *self._without_rivals()])

    @property
    def remarks(self) -> list[Remark]:
        """What a reader should hear beside the gain."""
        remarks: list[Remark] = [] if self.converged else [self.ending]
        remarks += self._without_rivals()
        if unused := unused_hours(self.scenario, self.limits, self.schedule):
            remarks.append(unused)
        if self.share_of_unconstrained is not None:
            remarks.append(ShareKept(self.share_of_unconstrained, in_one_place=bool(self.limits.where)))
        return remarks

    def _without_rivals(self) -> list[Remark]:
        wanted = self.method == "robust" or self.limits.no_loss
        return [NoRivalsToWeigh()] if wanted and not self.rival_gains else []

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
    result = optimize_within(scenario, method, limits, effort, seed, workers)
    return result if effort.stopped_by else with_share_kept(result, seed, workers, progress, time_limit)


def with_share_kept(
    result: Optimization, seed: int, workers: int | Workers | None, progress: Progress, time_limit: float | None = None
) -> Optimization:
    """Search again with no limit on fees, the scenario's own included, to show what those limits cost."""
    limits = result.limits
    if not limits.restrict_fees(result.scenario) or result.method == "paper":
        return result
    lifted = replace(limits, max_fee=None, max_lakes=None, two_tier=False, tiers=None, review_every=None)
    effort = Effort("Optimizing with no limit on fees", time_limit=time_limit, progress=progress)
    free = optimize_within(_without_fee_limits(result.scenario), result.method, lifted, effort, seed, workers)
    if effort.stopped_by:  # a share of an unfinished search would flatter the limits
        return result
    kept, whole = (result.gain_inside or 0.0, free.gain_inside or 0.0) if limits.own_gain else (result.gain, free.gain)
    share = kept / whole if whole > 1e-9 * abs(free.welfare) else 1.0
    return replace(result, share_of_unconstrained=share)


def optimize_within(
    scenario: Scenario,
    method: str,
    limits: Limits,
    effort: Effort,
    seed: int = 0,
    workers: int | Workers | None = None,
    unguarded: Optimization | None = None,
    rival_of: Scenario | None = None,
) -> Optimization:
    """`optimize`, without `with_share_kept`.

    `unguarded` is the result for the same limits without `no_loss`, if that is known. If `scenario` is a `rival_of`
    another, inspections keep to that one's limits under all its rivals, since the plan is judged under them all.
    """
    check_run(None, None, seed)
    rival_weights = scenario.rival_weights if method == "robust" or limits.no_loss else {}
    rivals = {name: scenario.rival(name) for name in rival_weights}
    if rivals and method == "robust":
        weights = {rivals[name]: weight for name, weight in rival_weights.items()}
    else:
        weights = dict.fromkeys(rivals.values(), 0.0) | {scenario: 1.0}

    with one_blas_thread():
        limited_by = rival_of if rival_of and limits.inspect else scenario
        options = RunOptions(seed=seed, workers=workers, progress=effort.progress)
        best = _search(limited_by, method, limits, effort, weights, unguarded, options)
        horizon = best.schedule
        solvable = method == "stochastic" and exact_is_affordable(scenario)
        if solvable and not limits.inspect:
            best = search_exactly(as_counted(scenario, limits), limits, effort, horizon)
        elif method == "stochastic":
            best = search_at_scale(
                as_counted(scenario, limits), limits, effort, horizon, mixed_seed(seed, SEARCH), workers
            )
        schedule = best.schedule

        forecasts = {version: forecast(version, schedule).welfare for version in {scenario, *weights}}
        checks = None
        if method != "stochastic":
            welfare = sum(weight * forecasts[version] for version, weight in weights.items())
            gain = sum(weight * (forecasts[version] - no_fee(version)[0]) for version, weight in weights.items())
        elif solvable:
            welfare = solve_exactly(scenario, schedule).welfare
            gain = welfare - solve_exactly(scenario).welfare
        else:
            checks = _check(scenario, schedule, horizon, mixed_seed(seed, CHECK), workers, effort.progress)
            welfare, gain = checks["welfare"].mean, checks["gain"].mean
        outside = None
        if limits.where:
            place = limits.within(scenario)
            outside = sum(weights[v] * costs.gain_outside(v, schedule, place) for v in weights if weights[v])

    passes = len(effort.history)
    ending = Converged(passes) if best.converged else NotConverged(passes, cycling=method == "paper")
    return Optimization(
        scenario=scenario,
        method=method,
        limits=limits,
        schedule=with_its_wage(schedule, scenario),
        welfare=welfare,
        gain=gain,
        forecast=forecasts[scenario],
        ending=effort.stopped_by or ending,
        history=np.array(effort.history),
        checks=checks,
        rival_gains={name: forecasts[rival] - no_fee(rival)[0] for name, rival in rivals.items()} or None,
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
        "needs the plain logit, and here 'nesting' is below 1": any(fleet.nesting < 1 for fleet in scenario.fleets),
        "takes fees to cost nothing to collect, and here they do": costs_to_collect(scenario),
    }
    if reason := next((reason for reason, holds in obstacles.items() if holds), None):
        raise InputError(f"The paper's method {reason}. Use the horizon or stochastic method.")


def _search(
    scenario: Scenario,
    method: str,
    limits: Limits,
    effort: Effort,
    weights: dict[Scenario, float],
    unguarded: Optimization | None,
    options: RunOptions,
) -> Candidate:
    """The search by the expected-value model, which is also where the stochastic method starts."""
    if method == "paper":
        return algorithm_1_iterate(as_counted(scenario, limits), effort, limits)
    search = partial(search_forecast, scenario, limits, effort, flat=method == "flat")
    goal = Goal(tuple(as_counted(version, limits) for version in weights), np.array(list(weights.values())))
    if unguarded:
        effort.history += unguarded.history.tolist()
        best = Candidate(unguarded.schedule, unguarded.welfare, unguarded.converged)
    else:
        best = search(goal)
    if not limits.no_loss or not scenario.rival_weights:
        return best
    guarded = np.array([version is not scenario for version in weights])
    cheap = not expected_objective(goal).is_slow

    def above(floors: Floats) -> Candidate:
        return NoLossSearch(goal, guarded, search, effort, cheap, floors).run(best)

    return without_true_loss(above, goal, guarded, options)


def _check(
    scenario: Scenario, best: Schedule, horizon: Schedule, seed: int, workers: int | Workers | None, progress: Progress
) -> dict[str, Estimate]:
    rules = {"no fee": Schedule.of(scenario), "horizon": horizon, "the result": best}
    runs = monte_carlo(scenario, dict(rules), RunOptions(engine="fast", seed=seed, workers=workers, progress=progress))
    with_no_fee, with_horizon, welfare = (run.welfare_estimates for run in runs.values())
    figures = {"welfare": welfare, "gain": welfare - with_no_fee, "gain_over_horizon": welfare - with_horizon}
    return {name: Estimate.of(values) for name, values in figures.items()}


def _without_fee_limits(scenario: Scenario) -> Scenario:
    inputs = replace(scenario.inputs, lakes=scenario.lakes.assign(can_charge=True))
    return replace(scenario.with_values({"policy.max_fee": None}), inputs=inputs)
