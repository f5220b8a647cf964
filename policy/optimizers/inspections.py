"""Where to inspect under a season's budget, alone or with fees.

The budget binds spending in expectation, under the scenario and each of its rivals, whether or not the goal weighs it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import combinations
from math import comb

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.hazard import traffic
from abm.pathways.boats import Traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import fee_scale
from policy.forecast.adjoint import gradient
from policy.forecast.expected import Season, step
from policy.optimizers.budgets import Purse, least_share, other_spenders, purse, season_budgets, uses, whole_shifts
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.goal import Goal
from policy.optimizers.horizon import FeeSearch
from policy.optimizers.limits import Limits
from policy.optimizers.objectives import EXPLORE_SECONDS, PASSES_PER_CLIMB, expected_objective, welfares_of
from policy.optimizers.payoffs import FREE
from policy.optimizers.together import climb_together

MOST_ROUNDS, MOST_STEPS, MOST_EXCHANGES = 12, 40, 8
# A search ends when a step adds less than this share of the gain.
TOLERANCE = 1e-4
FIRST_STIFFNESS = 3.0
CORNERS = 4

# Sets a season's shares, from its number, its purse, and a way to get each rival's flows before any inspection.
Shares = Callable[[int, Purse, Callable[[], list[Traffic]]], Floats]


@dataclass(frozen=True, eq=False)
class Allocation:
    """A schedule within the budget, with its run under each rival."""

    schedule: Schedule
    runs: list[list[Season]]
    purses: list[Purse]
    welfare: float
    converged: bool = True


@dataclass(frozen=True, eq=False)
class InspectionSearch:
    scenario: Scenario
    goal: Goal
    limits: Limits
    effort: Effort
    # Bounds on the shares, by [season, lake]. They close in as stations and shifts are chosen.
    low: Floats
    high: Floats
    baseline: float

    @classmethod
    def of(cls, scenario: Scenario, goal: Goal, limits: Limits, effort: Effort) -> "InspectionSearch":
        goal = goal.also_running(other_spenders(scenario, goal.rivals, limits))
        nothing = Schedule.of(scenario)
        high, baseline = nothing.inspect + limits.within(scenario), goal.combine(goal.welfares(nothing))[0]
        return cls(scenario, goal, limits, effort, nothing.inspect, high, baseline)

    def run(self, start: Schedule | None = None, *, explore: bool = True) -> Candidate:
        """The best allocation found. With a `start`, and not exploring, it only improves on that."""
        nothing, with_fees = Schedule.of(self.scenario), self.limits.inspect == "with-fees"
        known = [] if start is None else [self._fixed(start)]
        if explore:
            known += [self._fixed(nothing), self.ranked(nothing.fees)]
        best = self._allocate(max(known, key=_welfare))
        if explore and not with_fees:
            best = self._other_corners(best)
        if with_fees and explore:
            # Fees alone are a second start, so that adding inspections never does worse than either lever.
            known.append(alone := self._fees(nothing, None))
            best = max(best, self._allocate(max(alone, self.ranked(alone.schedule.fees), key=_welfare)), key=_welfare)
        search, best = self, self._with_fees(best, explore=explore)
        stations, least = self.limits.max_stations, least_share(self.scenario, self.limits)
        if stations is not None and best.schedule.inspect.any(axis=0).sum() > stations:
            search, best = self._choose_stations(best, stations)
            best = search._with_fees(best, explore=explore)
        if ((best.schedule.inspect > 0) & (best.schedule.inspect < least)).any():
            staffed = np.array(
                [whole_shifts(*pair, least) for pair in zip(best.schedule.inspect, best.purses, strict=True)]
            )
            search = replace(search, low=least * staffed, high=1.0 * staffed)
            best = search._with_fees(search._allocate(search._fixed(best.schedule)))
        found = max([best, *known], key=_welfare)
        return Candidate(found.schedule, found.welfare, best.converged)

    def ranked(self, fees: Floats) -> Allocation:
        """The usual rule: each season, inspect in order of boats going from invaded to clean lakes, out or in."""
        least, stations = least_share(self.scenario, self.limits), np.ones(self.scenario.lake_count)

        def by_risky_boats(season: int, money: Purse, flows: Callable[[], list[Traffic]]) -> Floats:
            risky = self.goal.weights @ [_risky_boats(each) for each in flows()] * self.high[season]
            if season == 0 and self.limits.max_stations is not None:
                stations[np.argsort(-risky, kind="stable")[self.limits.max_stations :]] = 0
            shares = money.spend(np.argsort(-risky, kind="stable")[: (risky > 0).sum()], self.low[season], stations)
            return shares * (shares >= least)

        return self._within_budget(fees, by_risky_boats)

    def _other_corners(self, best: Allocation) -> Allocation:
        """Where risk saturates, it pays to guard one lake well. So start again with each busy lake served first."""
        if expected_objective(self.goal).is_slow:
            return best
        usual = best.schedule

        def serving_first(lake: int, season: int, money: Purse, _: object) -> Floats:
            order = np.argsort(-usual.inspect[season], kind="stable")
            return money.spend(np.append(lake, order[order != lake]), self.low[season], self.high[season])

        for lake in np.argsort(-(self.goal.trips * self.high).sum(axis=0), kind="stable")[:CORNERS]:
            if not self.effort.exhausted:
                start = self._within_budget(usual.fees, partial(serving_first, lake))
                best = max(best, self._allocate(start), key=_welfare)
        return best

    def _with_fees(self, best: Allocation, *, explore: bool = False) -> Allocation:
        """Improve fees and inspections in turn, and then together."""
        if self.limits.inspect == "alone":
            return best
        best = self._in_turn(best)
        if self.limits.tiers or self.limits.season_budget(self.scenario) == 0:
            return best
        search = FeeSearch(self.scenario, expected_objective(self.goal), self.limits, self.effort)
        # At first, spending twice the budget costs a few times the gain.
        budget = np.mean([min(money.budgets.max(), money.costs.sum(axis=1).max()) for money in best.purses])
        stake = max(abs(best.welfare - self.baseline), 1e-6 * search.climber.curvature.sum())
        stiffness = FIRST_STIFFNESS * (stake or 1.0) / self.scenario.seasons / (budget or 1.0) ** 2
        fees, shares, worth = best.schedule.fees, best.schedule.inspect, self._targets(best)[1]
        ties = search.ties(search.allowed if self.limits.max_lakes is None else fees.max(axis=0) > 0)
        starts = [Schedule(fees, np.where(np.isinf(fees), 1, shares))]
        if explore and not search.climber.objective.is_slow:
            starts += [Schedule(np.where(ties == FREE, 0.0, fee_scale(self.scenario)), self.high)]
        for start in starts:
            if not self.effort.exhausted:
                found = climb_together(
                    search.climber, self.limits, ties, start, (self.low, self.high), worth, stiffness
                )
                best = max(best, self._allocate(self._fixed(found)), key=_welfare)
        return best

    def _in_turn(self, best: Allocation) -> Allocation:
        """The best fees for the inspections, and the best inspections for the fees, until they settle."""
        limits = self.limits
        for _ in range(MOST_ROUNDS):
            if self.effort.exhausted:
                break
            trial = self._allocate(self._fees(best.schedule, self.shadow_prices(best)))
            if trial.welfare < best.welfare and limits.max_lakes is None and not limits.tiers:
                halfway = (trial.schedule.fees + best.schedule.fees) / 2  # the shadow prices overshot
                trial = self._allocate(self._fixed(Schedule(halfway, best.schedule.inspect)))
            settled = trial.welfare - best.welfare <= TOLERANCE * abs(best.welfare - self.baseline)
            best = max(best, trial, key=_welfare)
            if settled:
                return replace(best, converged=trial.converged)
        return replace(best, converged=False)

    def _fees(self, start: Schedule, shadow_prices: Floats | None) -> Allocation:
        search = FeeSearch(self.scenario, expected_objective(self.goal, shadow_prices), self.limits, self.effort)
        found = search.run() if shadow_prices is None else search.run([start], explore=False)
        return self._fixed(found.schedule)

    def _allocate(self, best: Allocation) -> Allocation:
        """Frank-Wolfe steps: move toward the shares that buy the most welfare a dollar, as far as pays."""
        length = 1.0
        for _ in range(MOST_STEPS):
            target, current, trial = self._targets(best)[0], best.schedule, best
            while trial.welfare <= best.welfare:
                if length < 1e-3 or np.allclose(target, current.inspect, rtol=0, atol=1e-9):
                    return replace(best, converged=True)
                if self.effort.exhausted:
                    return replace(best, converged=False)
                shares = np.clip(current.inspect + length * (target - current.inspect), 0, 1)
                trial, length = self._fixed(Schedule(current.fees, shares)), length / 2
            if trial.welfare - best.welfare <= TOLERANCE / 10 * abs(trial.welfare - self.baseline):
                return trial
            best, length = trial, min(1.0, 4 * length)
        return replace(best, converged=False)

    def _slopes(self, allocation: Allocation) -> Floats:
        """The goal's gradient in the shares."""
        weights = self.goal.combine(welfares_of(self.goal, allocation.runs))[1]
        parts = zip(weights, self.goal.rivals, allocation.runs, strict=True)
        slopes: Floats = np.sum(
            [weight * gradient(rival, run).inspect for weight, rival, run in parts if weight], axis=0
        )
        return slopes

    def _targets(self, allocation: Allocation) -> tuple[Floats, Floats]:
        """The best shares if welfare were linear in them, and what more money gains, by [rival, season, budget]."""
        slopes = self._slopes(allocation)
        targets, worth = np.zeros_like(slopes), np.zeros((len(self.goal.rivals), len(slopes), 2))
        for season, money in enumerate(allocation.purses):
            targets[season], rival, gain = money.best_buy(slopes[season], self.low[season], self.high[season])
            takings_bind = money.budgets[rival] < season_budgets(self.scenario, self.goal.rivals, self.limits)[rival]
            worth[rival, season, int(takings_bind)] = gain
        return targets, worth

    def shadow_prices(self, allocation: Allocation) -> Floats:
        """What one more unit of each account would gain through the budget, by [rival, season, account]."""
        return -self._targets(allocation)[1] @ uses(self.goal.rivals, self.limits)

    def _choose_stations(self, unlimited: Allocation, count: int) -> tuple["InspectionSearch", Allocation]:
        """No more than `count` lakes: try every set if there are few, or else exchange lakes by their worth."""
        allowed, lakes = self.high.any(axis=0), np.arange(self.scenario.lake_count)

        def staff(chosen: Sequence[int] | Ints) -> tuple[InspectionSearch, Allocation]:
            search = replace(self, high=self.high * np.isin(lakes, chosen))
            return search, search._allocate(search._fixed(unlimited.schedule))

        def best_of(worth: Floats) -> Ints:
            return np.argsort(np.where(allowed, -worth, np.inf), kind="stable")

        seconds = expected_objective(self.goal).seconds * PASSES_PER_CLIMB
        if comb(int(allowed.sum()), count) * seconds <= EXPLORE_SECONDS / 4:
            return max(map(staff, combinations(lakes[allowed].tolist(), count)), key=lambda pair: pair[1].welfare)
        unstaffed = self._fixed(Schedule(unlimited.schedule.fees, self.low))
        slopes = np.maximum(self._slopes(unstaffed), 0)
        shares = (unlimited.schedule.inspect, np.array([money.affordable(count) for money in unstaffed.purses]))
        starts = (staff(best_of((slopes * share).sum(axis=0))[:count]) for share in shares)
        (search, best), exchange = max(starts, key=lambda pair: pair[1].welfare), max(1, count // 4)
        for _ in range(MOST_EXCHANGES):
            if not exchange or self.effort.exhausted:
                break
            now, staffed = self._slopes(best), search.high.max(axis=0) > 0
            inside = best_of(((slopes + now) * best.schedule.inspect).sum(axis=0))
            outside = best_of((np.maximum(now, 0) * shares[1]).sum(axis=0))
            trial = staff([*inside[staffed[inside]][: count - exchange], *outside[~staffed[outside]][:exchange]])
            if trial[1].welfare > best.welfare:
                search, best = trial
            else:
                exchange //= 2
        return search, best

    def _fixed(self, schedule: Schedule) -> Allocation:
        """The schedule, with each season's inspections brought within their bounds and their budget."""
        shares = np.clip(schedule.inspect, self.low, self.high)
        return self._within_budget(schedule.fees, lambda season, money, _: money.trim(shares[season], self.low[season]))

    def _within_budget(self, fees: Floats, shares: Shares) -> Allocation:
        """Run the seasons in turn. A season's trips do not depend on its own inspections, so they can set them."""
        rivals, purses, inspect = self.goal.rivals, [], np.zeros_like(fees)
        runs: list[list[Season]] = [[] for _ in rivals]
        for index in range(self.scenario.seasons):
            states = [run[-1].after if run else rival.invaded_at_start for rival, run in zip(rivals, runs, strict=True)]
            flows = _lazy_flows(rivals, index, fees[index], states)
            purses.append(purse(self.scenario, rivals, self.limits, fees[index], flows))
            inspect[index] = shares(index, purses[-1], flows)
            for rival, run, state in zip(rivals, runs, states, strict=True):
                run.append(step(rival, index, Charges(fees[index], inspect[index]), state, self.goal.response))
        self.effort.record(welfare := self.goal.combine(welfares_of(self.goal, runs))[0])
        return Allocation(Schedule(fees, inspect), runs, purses, welfare)


def _lazy_flows(
    rivals: Sequence[Scenario], season: int, fees: Floats, states: list[Floats]
) -> Callable[[], list[Traffic]]:
    charges = Charges(fees, np.zeros_like(fees))
    return cache(lambda: [traffic(rival, season, charges, state) for rival, state in zip(rivals, states, strict=True)])


def _risky_boats(flows: Traffic) -> Floats:
    invaded = flows.shedding  # nothing is inspected yet
    return flows.pull_back(np.zeros_like(invaded), 1 - invaded, 0).shedding * invaded + flows.arrivals * (1 - invaded)


def _welfare(allocation: Allocation) -> float:
    return allocation.welfare
