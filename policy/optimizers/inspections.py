"""Where to inspect under a season's budget, alone or with fees.

The budget binds spending in expectation, under the scenario and each of its rivals, whether or not the goal weighs it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.hazard import traffic
from abm.pathways.boats import Traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import fee_scale
from policy.forecast.expected import step
from policy.optimizers.budgets import Budget, Flows, Trips, account_uses, least_share, other_spenders, season_budgets
from policy.optimizers.effort import Candidate, Effort, best_of
from policy.optimizers.goal import Goal, Runs
from policy.optimizers.horizon import FeeSearch
from policy.optimizers.joint_ascent import ascend_jointly
from policy.optimizers.limits import Limits
from policy.optimizers.multipliers import Penalty
from policy.optimizers.objectives import EXPLORE_SECONDS, PASSES_PER_CLIMB, expected_objective
from policy.optimizers.payoffs import FREE
from policy.optimizers.subsets import best_subset

MOST_ROUNDS = 12
MOST_STEPS = 40
MOST_EXCHANGES = 8
# A search ends when a step adds less than this share of the gain.
TOLERANCE = 1e-4
FIRST_STIFFNESS = 3.0
CORNERS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation(Candidate):
    """A schedule within the budget, with its run under each rival."""

    runs: Runs
    budgets: list[Budget]  # by season
    high: Floats  # the highest shares that its search allowed


@dataclass(frozen=True, eq=False)
class InspectionSearch:
    scenario: Scenario
    goal: Goal
    limits: Limits
    effort: Effort
    # Bounds on the shares, by [season, lake]. They close in as stations and shifts are chosen.
    low: Floats
    high: Floats
    baseline: float  # the goal's value with no policy
    amounts: Floats  # a season's budget, by rival
    least: float  # the share that the least shift covers at a quiet lake

    @classmethod
    def of(cls, scenario: Scenario, goal: Goal, limits: Limits, effort: Effort) -> "InspectionSearch":
        goal = goal.also_running(other_spenders(scenario, goal.rivals, limits))
        nothing = Schedule.of(scenario)
        high = nothing.inspect + limits.within(scenario)
        amounts = season_budgets(scenario, goal.rivals, limits)
        least = least_share(scenario, limits)
        return cls(scenario, goal, limits, effort, nothing.inspect, high, goal.value(nothing), amounts, least)

    def run(self, start: Schedule | None = None, *, explore: bool = True) -> Candidate:
        """The best allocation found. With a `start`, and not exploring, it only improves on that."""
        nothing = Schedule.of(self.scenario)
        known = [] if start is None else [self._fixed(start)]
        if explore:
            known += [self._fixed(nothing), self.ranked(nothing.fees)]
        best = self._allocate(best_of(known))
        if explore and self.limits.inspect == "alone":
            best = self._other_corners(best)
        elif explore:
            # Fees alone are a second start, so that adding inspections never does worse than either lever.
            fees_alone = self._fees(nothing, None)
            known.append(fees_alone)
            best = best_of([best, self._allocate(best_of([fees_alone, self.ranked(fees_alone.schedule.fees)]))])
        best = self._with_fees(best, explore=explore)

        stations = self.limits.max_stations
        if stations is not None and best.schedule.inspect.any(axis=0).sum() > stations:
            best = self._choose_stations(best, stations)
            best = replace(self, high=best.high)._with_fees(best, explore=explore)
        least = np.array([budget.least for budget in best.budgets])
        shares = best.schedule.inspect
        if ((shares > 0) & (shares < least)).any():
            staffed = np.array([budget.whole_shifts(shares[season]) for season, budget in enumerate(best.budgets)])
            in_shifts = replace(self, low=least * staffed, high=1.0 * staffed)
            best = in_shifts._with_fees(in_shifts._allocate(in_shifts._fixed(best.schedule)))
        finalists = [best, *known]
        leader = best_of(map(self._in_blocks, finalists) if self.limits.block else finalists)
        return Candidate(leader.schedule, leader.welfare, best.converged)

    def ranked(self, fees: Floats) -> Allocation:
        """The usual rule: each season, inspect in order of boats going from invaded to clean lakes, out or in."""
        stations = np.ones(self.scenario.lake_count)

        def by_risky_boats(season: int, budget: Budget, flows: Flows) -> Floats:
            risky = self.goal.weights @ [risky_boats(boats) for boats in flows()] * self.high[season]
            order = np.argsort(-risky / budget.inspectors, kind="stable")
            if season == 0 and self.limits.max_stations is not None:
                stations[order[self.limits.max_stations :]] = 0
            return budget.in_blocks(budget.spend(order[: (risky > 0).sum()], self.low[season], stations))

        return self._within_budget(fees, by_risky_boats)

    def _other_corners(self, best: Allocation) -> Allocation:
        """Where risk saturates, it pays to guard one lake well. So start again with each busy lake served first."""
        if expected_objective(self.goal).is_slow:
            return best
        usual = best.schedule

        def serving_first(lake: int, season: int, budget: Budget, _: Flows) -> Floats:
            order = np.argsort(-usual.inspect[season], kind="stable")
            return budget.spend(np.append(lake, order[order != lake]), self.low[season], self.high[season])

        for lake in np.argsort(-(self.goal.trips * self.high).sum(axis=0), kind="stable")[:CORNERS]:
            if not self.effort.exhausted:
                start = self._within_budget(usual.fees, partial(serving_first, lake))
                best = best_of([best, self._allocate(start)])
        return best

    def _with_fees(self, best: Allocation, *, explore: bool = False) -> Allocation:
        """Improve fees and inspections in turn, and then together."""
        if self.limits.inspect == "alone":
            return best
        best = self._in_turn(best)
        if self.limits.tiers or not self.amounts.all():
            return best
        search = FeeSearch(self.scenario, expected_objective(self.goal), self.limits, self.effort)
        # At first, spending twice the budget costs a few times the gain.
        spendable = np.mean([min(budget.amounts.max(), budget.costs.sum(axis=1).max()) for budget in best.budgets])
        gain = max(abs(best.welfare - self.baseline), 1e-6 * search.local.curvature.sum())
        stiffness = FIRST_STIFFNESS * (gain or 1.0) / self.scenario.seasons / (spendable or 1.0) ** 2
        penalty = Penalty(self._targets(best)[1], stiffness)
        fees = best.schedule.fees
        ties = search.ties(search.allowed if self.limits.max_lakes is None else fees.max(axis=0) > 0)
        starts = [Schedule(fees, np.where(np.isinf(fees), 1, best.schedule.inspect))]
        if explore and not search.local.objective.is_slow:
            starts += [Schedule(np.where(ties == FREE, 0.0, fee_scale(self.scenario)), self.high)]
        for start in starts:
            if not self.effort.exhausted:
                schedule = ascend_jointly(search.local, self.limits, ties, start, self.low, self.high, penalty)
                best = best_of([best, self._allocate(self._fixed(schedule))])
        return best

    def _in_turn(self, best: Allocation) -> Allocation:
        """The best fees for the inspections, and the best inspections for the fees, until they settle."""
        for _ in range(MOST_ROUNDS):
            if self.effort.exhausted:
                break
            trial = self._allocate(self._fees(best.schedule, self.shadow_prices(best)))
            if trial.welfare < best.welfare and self.limits.max_lakes is None and not self.limits.tiers:
                halfway = (trial.schedule.fees + best.schedule.fees) / 2  # the shadow prices overshot
                trial = self._allocate(self._fixed(Schedule(halfway, best.schedule.inspect)))
            settled = trial.welfare - best.welfare <= TOLERANCE * abs(best.welfare - self.baseline)
            best = best_of([best, trial])
            if settled:
                return replace(best, converged=trial.converged)
        return replace(best, converged=False)

    def _fees(self, start: Schedule, shadow_prices: Floats | None) -> Allocation:
        search = FeeSearch(self.scenario, expected_objective(self.goal, shadow_prices), self.limits, self.effort)
        best = search.run() if shadow_prices is None else search.run([start], explore=False)
        return self._fixed(best.schedule)

    def _allocate(self, best: Allocation) -> Allocation:
        """Frank-Wolfe steps: move toward the shares that buy the most welfare a dollar, as far as pays."""
        step_size = 1.0
        for _ in range(MOST_STEPS):
            direction = self._targets(best)[0] - best.schedule.inspect
            trial = best
            while trial.welfare <= best.welfare:
                if step_size < 1e-3 or np.abs(direction).max() <= 1e-9:
                    return replace(best, converged=True)
                if self.effort.exhausted:
                    return replace(best, converged=False)
                shares = np.clip(best.schedule.inspect + step_size * direction, 0, 1)
                trial = self._fixed(Schedule(best.schedule.fees, shares))
                step_size /= 2
            if trial.welfare - best.welfare <= TOLERANCE / 10 * abs(trial.welfare - self.baseline):
                return trial
            best = trial
            step_size = min(1.0, 4 * step_size)
        return replace(best, converged=False)

    def _targets(self, allocation: Allocation) -> tuple[Floats, Floats]:
        """The best shares if welfare were linear in them, and what more money gains, by [rival, season, budget]."""
        _, slopes = self.goal.slopes(allocation.runs)
        targets = np.zeros_like(slopes)
        worth = np.zeros((len(self.goal.rivals), len(slopes), 2))
        for season, budget in enumerate(allocation.budgets):
            targets[season], rival, gain = budget.best_buy(slopes[season], self.low[season], self.high[season])
            takings_bind = budget.amounts[rival] < self.amounts[rival]
            worth[rival, season, int(takings_bind)] = gain
        return targets, worth

    def shadow_prices(self, allocation: Allocation) -> Floats:
        """What one more unit of each account would gain through the budget, by [rival, season, account]."""
        return -self._targets(allocation)[1] @ account_uses(self.goal.rivals, self.limits)

    def _choose_stations(self, unlimited: Allocation, count: int) -> Allocation:
        unstaffed = self._fixed(Schedule(unlimited.schedule.fees, self.low))
        first_slopes = np.maximum(self.goal.slopes(unstaffed.runs)[1], 0)
        even_shares = np.array([budget.affordable(count) for budget in unstaffed.budgets])

        def solve(lakes: Flags, _: Allocation | None) -> Allocation:
            search = replace(self, high=self.high * lakes)
            return search._allocate(search._fixed(unlimited.schedule))

        def appraise(plan: Allocation) -> tuple[Flags, Floats]:
            _, slopes = self.goal.slopes(plan.runs)
            staffed = plan.high.max(axis=0) > 0
            worth = np.where(staffed, (first_slopes + slopes) * plan.schedule.inspect, slopes.clip(0) * even_shares)
            return staffed, worth.sum(axis=0)

        guesses = [(first_slopes * shares).sum(axis=0) for shares in (unlimited.schedule.inspect, even_shares)]
        most_sets = EXPLORE_SECONDS / 4 / (expected_objective(self.goal).seconds * PASSES_PER_CLIMB)
        allowed = self.high.max(axis=0) > 0
        return best_subset(allowed, count, self.effort, solve, guesses, appraise, most_sets, MOST_EXCHANGES)

    def _fixed(self, schedule: Schedule) -> Allocation:
        """The schedule, with each season's inspections brought within their bounds and their budget."""
        shares = np.clip(schedule.inspect, self.low, self.high)

        def trimmed(season: int, budget: Budget, _: Flows) -> Floats:
            return budget.trim(shares[season], budget.least * (self.low[season] > 0))  # a shift's share follows trips

        return self._within_budget(schedule.fees, trimmed)

    def _in_blocks(self, allocation: Allocation) -> Allocation:
        def rounded(season: int, budget: Budget, _: Flows) -> Floats:
            return budget.in_blocks(budget.trim(allocation.schedule.inspect[season], self.low[season]))

        return self._within_budget(allocation.schedule.fees, rounded)

    def _within_budget(self, fees: Floats, shares_for: Callable[[int, Budget, Flows], Floats]) -> Allocation:
        """Run the seasons in turn. A season's trips do not depend on its own inspections, so they can set them."""
        rivals = self.goal.rivals
        runs: Runs = [[] for _ in rivals]
        budgets = []
        inspect = np.zeros_like(fees)
        for index in range(self.scenario.seasons):
            states = [run[-1].after if run else rival.invaded_at_start for rival, run in zip(rivals, runs, strict=True)]
            flows = lazy_flows(rivals, index, fees[index], states)
            budgets.append(Budget.of(rivals, self.limits, self.amounts, fees[index], trips_in(flows), self.least))
            inspect[index] = shares_for(index, budgets[-1], flows)
            for rival, run, state in zip(rivals, runs, states, strict=True):
                run.append(step(rival, index, Charges(fees[index], inspect[index]), state, self.goal.response))
        self.effort.record(welfare := self.goal.value(runs))
        return Allocation(Schedule(fees, inspect), welfare, runs=runs, budgets=budgets, high=self.high)


def lazy_flows(rivals: Sequence[Scenario], season: int, fees: Floats, states: list[Floats]) -> Flows:
    charges = Charges(fees, np.zeros_like(fees))
    return cache(lambda: [traffic(rival, season, charges, state) for rival, state in zip(rivals, states, strict=True)])


def trips_in(flows: Flows) -> Trips:
    return lambda rival: flows()[rival].trips


def risky_boats(flows: Traffic) -> Floats:
    """The boats that go from invaded to clean lakes, counted at both ends."""
    invaded = flows.shedding  # nothing is inspected yet
    return flows.pull_back(np.zeros_like(invaded), 1 - invaded, 0).shedding * invaded + flows.arrivals * (1 - invaded)
