"""The full-horizon search: ascents from several starts, closure moves, and the choice of which lakes charge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import fee_scale
from policy.optimizers.climb import Climber
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.limits import Limits, invaded_tier
from policy.optimizers.objectives import EXPLORE_SECONDS, PASSES_PER_CLIMB, Objective
from policy.optimizers.payoffs import FREE
from policy.optimizers.tiers import in_tiers, whole_dollars

SAME_HILL = 1e-6  # of the boaters' surplus


class FeeSearch:
    """Finds the best fees for an objective, within limits. With `flat`, all lakes and seasons share one fee."""

    def __init__(
        self, scenario: Scenario, objective: Objective, limits: Limits, effort: Effort, *, flat: bool = False
    ) -> None:
        caps = limits.caps(scenario)
        self.scenario, self.limits, self.effort, self.flat = scenario, limits, effort, flat
        self.allowed, self._invaded = caps > 0, invaded_tier(scenario)
        self.climber = Climber(scenario, objective, effort, float(caps.max()))
        self._first_pass, self._slow = len(effort.history), objective.is_slow

    def ties(self, lakes: Flags) -> Ints:
        """Which cells share a fee, when only `lakes` charge."""
        if self.flat or self.limits.two_tier:
            return self._by_status(lakes, apart=not self.flat)
        periods, count = self.limits.periods(self.scenario.seasons), self.scenario.lake_count
        return np.where(lakes, periods[:, None] * count + np.arange(count), FREE)

    def _by_status(self, lakes: Flags, *, apart: bool) -> Ints:
        return np.tile(np.where(lakes, self._invaded * apart, FREE), (self.scenario.seasons, 1))

    def run(self, starts: Sequence[Schedule] = (), *, explore: bool = True) -> Candidate:
        """The best schedule found. `starts` are within the limits, and the first also fixes the inspections."""
        ties, known = self.ties(self.allowed), [self.climber.judge(start) for start in starts]
        if explore:
            known += self._simple(starts[0].inspect if starts else 0.0)
            best = self._explore(ties, max(known, key=_welfare), starts)
        else:
            best = self.climber.climb(ties, starts[0])
        if not self._few_enough(best):
            best = self._choose_lakes(best, int(self.limits.max_lakes or 0))
        if count := self.limits.tiers:
            known = sorted(known, key=_welfare)[-1 if self._slow else 0 :] + known[: len(starts)]
            rounded = (whole_dollars(self.climber, each.schedule) for each in filter(self._few_enough, known))
            known = [self.climber.judge(each) for each in rounded if len(np.setdiff1d(each.fees, 0)) <= count]
            ties = ties if self.limits.max_lakes is None else self.ties(best.schedule.fees.max(axis=0) > 0)
            others = [each for each in known if not each.schedule.fees[ties == FREE].any()]
            others = [] if explore and self._slow else sorted(others, key=_welfare)[-1:]
            best = in_tiers(self.climber, ties, count, best, others)
        leader = max([best, *filter(self._few_enough, known)], key=_welfare)
        return replace(leader, converged=best.converged)

    def _few_enough(self, candidate: Candidate) -> bool:
        return self.limits.max_lakes is None or candidate.schedule.fees.any(axis=0).sum() <= self.limits.max_lakes

    def _simple(self, inspect: Floats | float) -> list[Candidate]:
        """Policies that no search may lose to. Where the hazard saturates, no slope leads from no fee to them."""
        # The fees at invaded and at clean lakes, in units of the fee that changes utility by 1.
        flat = [(level, level) for level in ((np.inf, 1) if self._slow else (np.inf, 0.25, 1, 2, 4))]
        apart = [] if self.flat else [(np.inf, 0), (1, 0.125), *[(np.inf, 1), (3, 0.5)] * (not self._slow)]
        found = [self.climber.judge(Schedule.of(self.scenario, 0, inspect))]
        for levels, by_status in ((flat, False), (apart, True)):
            for invaded, clean in levels:
                if self.effort.exhausted:
                    return found
                fees = np.minimum(np.where(self._invaded, invaded, clean) * fee_scale(self.scenario), self.climber.cap)
                found.append(self.climber.judge(Schedule.of(self.scenario, np.where(self.allowed, fees, 0), inspect)))
            if levels and not self._slow:
                ties = self._by_status(self.allowed, apart=by_status)
                found.append(self.climber.challenge(leader := max(found, key=_welfare), ties, leader.schedule))
        return found

    def _explore(self, ties: Ints, leader: Candidate, starts: Sequence[Schedule]) -> Candidate:
        best, closed = self.climber.climb(ties, leader.schedule, to_beat=leader.welfare), np.isinf(leader.schedule.fees)
        if self.climber.better(best, leader) is leader:
            # An ascent lets a few boats into a closed lake. Where spread is explosive, those undo the closure.
            best = self.climber.ascend(np.where(closed, FREE, ties), leader.schedule)
        for start in starts:
            if start is not leader.schedule and not self.effort.exhausted:
                best = self.climber.challenge(best, ties, start)
        if self._slow:
            return best
        far: list[Floats | float] = [0.0, np.inf]
        far += [] if self.flat else [np.where(self._invaded, np.inf, 0), np.where(self._invaded, 0, np.inf)]
        tops = [best.welfare]
        for fees in (*far, 3 * fee_scale(self.scenario)):
            if not self._affordable(PASSES_PER_CLIMB) or self.effort.exhausted:
                return best
            trial = self.climber.climb(
                ties, Schedule.of(self.scenario, fees, best.schedule.inspect), None, best.welfare
            )
            best = self.climber.better(best, trial)
            tops.append(trial.welfare)
            # Social welfare mostly has one hill. It is taken to, if no fee and all closed both lead to the first.
            same = np.ptp(tops) <= SAME_HILL * self.climber.curvature.sum()
            if len(tops) == 3 and same and self.scenario.settings.welfare == "social":
                return best
        improved = True
        while improved:
            improved = False
            for start in self._closure_moves(ties, best.schedule):
                if not self._affordable(PASSES_PER_CLIMB) or self.effort.exhausted:
                    return best
                # A short ascent shows whether the move leads to another hill.
                trial = self.climber.climb(ties, start, PASSES_PER_CLIMB, best.welfare)
                if self.climber.better(best, trial) is trial:
                    best, improved = self.climber.climb(ties, trial.schedule), True
                    break
        return best

    def _affordable(self, passes: int) -> bool:
        spent = len(self.effort.history) - self._first_pass
        return (spent + passes) * self.climber.objective.seconds <= EXPLORE_SECONDS

    def _closure_moves(self, ties: Ints, schedule: Schedule) -> Iterator[Schedule]:
        """Close an open lake or open a closed one: for all seasons, for one, and in exchange for another lake."""
        if self.flat or self.limits.two_tier:
            return
        shut = np.exp(-schedule.fees / fee_scale(self.scenario)) < 0.1
        shut |= schedule.fees >= self.climber.cap
        lakes = [int(lake) for lake in np.argsort(-self.climber.curvature.sum(axis=0)) if ties[0, lake] != FREE]
        # Under social welfare a fee is a transfer and the optimum is interior, so only the busiest lakes are tried.
        lakes = lakes[: 4 if self.scenario.settings.welfare == "social" else 60]
        moves: list[tuple[slice | int, list[int]]] = [(slice(None), [lake]) for lake in lakes]
        moves += [(slice(None), [a, b]) for a, b in combinations(lakes, 2) if shut[0, a] != shut[0, b]]
        if self.limits.periods(self.scenario.seasons)[-1] and self.scenario.settings.welfare != "social":
            moves += [(season, [lake]) for season in range(self.scenario.seasons) for lake in lakes]
        for season, moved in moves:
            fees = schedule.fees.copy()
            for lake in moved:
                fees[season, lake] = 0.0 if np.mean(shut[season, lake]) >= 0.5 else np.inf
            yield Schedule(fees, schedule.inspect)

    def _choose_lakes(self, unlimited: Candidate, count: int) -> Candidate:
        """Fees at no more than `count` lakes: try every set if there are few, or else exchange lakes by their worth."""
        candidates, nothing = np.flatnonzero(self.allowed), Schedule.of(self.scenario, 0, unlimited.schedule.inspect)
        best, slopes = self.climber.judge(nothing), self.climber.objective.evaluate(nothing)[1]

        def climb(lakes: Sequence[int] | Ints, start: Schedule) -> Candidate:
            chosen = np.isin(np.arange(self.scenario.lake_count), lakes)
            return self.climber.climb(self.ties(chosen & self.allowed), start)

        if self._affordable(comb(len(candidates), count) * PASSES_PER_CLIMB):
            for lakes in combinations(candidates.tolist(), count):
                for start in (unlimited.schedule, nothing):
                    best = best if self.effort.exhausted else self.climber.better(best, climb(lakes, start))
            return best

        for worth in (self._worth(unlimited.schedule.fees, 0 * slopes), self._worth(nothing.fees, slopes)):
            best = self.climber.better(best, climb(np.argsort(-worth, kind="stable")[:count], unlimited.schedule))
        exchange = max(1, count // 4)
        for _ in range(20):
            if not exchange or self.effort.exhausted:
                break
            fees, slopes = best.schedule.fees, self.climber.evaluate(best.schedule)[1]
            ranked, charging = np.argsort(-self._worth(fees, slopes), kind="stable"), fees.max(axis=0) > 0
            kept = ranked[charging[ranked]][: count - exchange]
            trial = climb([*kept, *ranked[~charging[ranked]][: count - len(kept)]], best.schedule)
            best, exchange = (trial, exchange) if self.climber.better(best, trial) is trial else (best, exchange // 2)
        return best

    def _worth(self, fees: Floats, slopes: Floats) -> Floats:
        """Each lake's rough gain from charging, taking a trip's harm from its fee, or else from its gradient."""
        alpha, curvature = 1 / fee_scale(self.scenario), np.maximum(self.climber.curvature, 1e-300)
        harm = np.where(fees > 0, np.minimum(alpha * fees, 20), np.maximum(slopes, 0) / (alpha * curvature))
        charged = np.minimum(harm, alpha * self.climber.cap)
        gain = curvature * (np.exp(-charged) * (1 + charged - harm) - (1 - harm))
        return np.where(self.allowed, gain.sum(axis=0), -np.inf)


def _welfare(candidate: Candidate) -> float:
    return candidate.welfare
