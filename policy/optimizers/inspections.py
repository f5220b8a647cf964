"""Where to inspect under a season's budget, alone or with fees. The budget binds spending in expectation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats
from abm.hazard import traffic
from abm.pathways.boats import Traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import ACCOUNTS, INSPECTED, REVENUE, season_welfare
from policy.forecast.adjoint import gradient
from policy.forecast.expected import Season, step
from policy.forecast.response import Response, at_mean
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.horizon import FeeSearch
from policy.optimizers.limits import Limits
from policy.optimizers.objectives import expected_objective

MOST_ROUNDS, MOST_STEPS = 12, 40
# A search ends when a step adds less than this share of the gain.
TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Plan:
    """A schedule within the budget, with its run."""

    schedule: Schedule
    run: list[Season]
    welfare: float


@dataclass(frozen=True, eq=False)
class InspectionSearch:
    scenario: Scenario
    limits: Limits
    effort: Effort
    response: Response = at_mean

    def ranked(self, fees: Floats) -> Plan:
        """The usual rule: each season, inspect in order of boats going from invaded to clean lakes, out or in."""

        def by_risky_boats(season: int, flows: Traffic, invaded: Floats) -> Floats:
            leaving = flows.pull_back(np.zeros_like(invaded), 1 - invaded, 0).shedding * invaded
            risky = leaving + flows.arrivals * (1 - invaded)
            return _fill(risky, flows.trips, self._launches(flows.trips, fees[season]))[0]

        return self._within_budget(fees, by_risky_boats)

    def run(self) -> Candidate:
        nothing = self._fixed(Schedule.of(self.scenario))
        best, converged = self._allocate(nothing, nothing.welfare, self.ranked(nothing.schedule.fees))
        if self.limits.inspect == "alone":
            return Candidate(best.schedule, best.welfare, converged)
        # Fees alone are a second start, so that adding inspections never does worse than either lever.
        fees_alone = self._fees(nothing.schedule, None)
        with_fees, _ = self._allocate(fees_alone, nothing.welfare, self.ranked(fees_alone.schedule.fees))
        best = max(best, with_fees, key=_welfare)
        for _ in range(MOST_ROUNDS):
            if self.effort.exhausted:
                break
            trial = self._fees(best.schedule, self._targets(best)[1])
            trial, converged = self._allocate(trial, nothing.welfare)
            if trial.welfare < best.welfare and self.limits.max_lakes is None:  # the shadow prices overshot
                halfway = (trial.schedule.fees + best.schedule.fees) / 2
                trial, converged = self._allocate(
                    self._fixed(Schedule(halfway, best.schedule.inspect)), nothing.welfare
                )
            settled = trial.welfare - best.welfare <= TOLERANCE * (best.welfare - nothing.welfare)
            best = max(best, trial, key=_welfare)
            if settled:
                return Candidate(best.schedule, best.welfare, converged)
        return Candidate(best.schedule, best.welfare, converged=False)

    def _fees(self, start: Schedule, shadow_prices: Floats | None) -> Plan:
        objective = expected_objective(self.scenario, self.response, shadow_prices)
        search = FeeSearch(self.scenario, objective, self.limits, self.effort)
        return self._fixed(search.run([start], explore=shadow_prices is None).schedule)

    def _allocate(self, plan: Plan, baseline: float, *others: Plan) -> tuple[Plan, bool]:
        """Frank-Wolfe steps: move toward the shares that buy the most welfare a dollar, as far as pays."""
        plan, share = max((plan, *others), key=_welfare), 1.0
        for _ in range(MOST_STEPS):
            (target, _), current, trial = self._targets(plan), plan.schedule, plan
            while trial.welfare <= plan.welfare:
                if share < 1e-3:
                    return plan, True
                if self.effort.exhausted:
                    return plan, False
                trial = self._fixed(
                    Schedule(current.fees, np.clip(current.inspect + share * (target - current.inspect), 0, 1))
                )
                share /= 2
            if trial.welfare - plan.welfare <= TOLERANCE / 10 * (trial.welfare - baseline):
                return trial, True
            plan, share = trial, min(1.0, 4 * share)
        return plan, False

    def _targets(self, plan: Plan) -> tuple[Floats, Floats]:
        """The best shares if welfare were linear in them, and the shadow prices of the budget by [season, account]."""
        found, cost = gradient(self.scenario, plan.run), self.scenario.settings.policy.inspection_cost
        targets, shadow_prices = np.zeros_like(found.inspect), np.zeros((self.scenario.seasons, ACCOUNTS))
        for season, trips in enumerate(found.trips):
            launches = self._launches(trips, plan.schedule.fees[season])
            targets[season], marginal = _fill(found.inspect[season] / np.maximum(trips, 1e-300), trips, launches)
            shadow_prices[season, INSPECTED] = -marginal
            if launches < self.limits.season_budget(self.scenario) / cost:  # revenue is what binds
                shadow_prices[season, REVENUE] = marginal / cost
        return targets, shadow_prices

    def _launches(self, trips: Floats, fees: Floats) -> float:
        """How many inspections a season can pay for."""
        budget = self.limits.season_budget(self.scenario)
        if self.limits.self_funded:
            budget = min(budget, float(Charges(fees, fees).paid @ trips))
        return budget / self.scenario.settings.policy.inspection_cost

    def _fixed(self, schedule: Schedule) -> Plan:
        """The schedule, with each season's inspections cut back to its budget."""

        def trimmed(season: int, flows: Traffic, invaded: Floats) -> Floats:
            wanted, affordable = (
                schedule.inspect[season] @ flows.trips,
                self._launches(flows.trips, schedule.fees[season]),
            )
            shares: Floats = schedule.inspect[season] * (affordable / wanted if wanted > affordable else 1)
            return shares

        return self._within_budget(schedule.fees, trimmed)

    def _within_budget(self, fees: Floats, shares: Callable[[int, Traffic, Floats], Floats]) -> Plan:
        """Run the seasons in turn. A season's trips do not depend on its own inspections, so they can set them."""
        scenario, invaded, run = self.scenario, self.scenario.invaded_at_start, []
        for index in range(scenario.seasons):
            flows = traffic(scenario, index, Charges(fees[index], np.zeros_like(invaded)), invaded)
            run.append(
                step(scenario, index, Charges(fees[index], shares(index, flows, invaded)), invaded, self.response)
            )
            invaded = run[-1].after
        welfare = float(season_welfare(scenario, np.array([season.accounts for season in run])).sum())
        self.effort.record(welfare)
        return Plan(Schedule(fees, np.array([season.charges.inspect for season in run])), run, welfare)


def _fill(score: Floats, trips: Floats, launches: float) -> tuple[Floats, float]:
    """Inspect every launch at the lakes with the best positive scores until the money ends. Also the score there."""
    order = np.argsort(-score, kind="stable")
    order = order[(score[order] > 0) & (trips[order] > 0)]
    shares = np.zeros_like(trips)
    left = launches - (trips[order].cumsum() - trips[order])
    shares[order] = np.clip(left, 0, trips[order]) / trips[order]
    short = order[shares[order] < 1]
    return shares, float(score[short[0]]) if len(short) else 0.0


def _welfare(plan: Plan) -> float:
    return plan.welfare
