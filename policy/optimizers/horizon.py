"""The full-horizon search: ascents from several starts, closure moves, and the choice of which lakes charge."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import fee_scale
from policy.optimizers.effort import Candidate, Effort, best_of
from policy.optimizers.limits import Limits, invaded_tier
from policy.optimizers.local_search import LocalSearch
from policy.optimizers.objectives import EXPLORE_SECONDS, PASSES_PER_CLIMB, Objective
from policy.optimizers.payoffs import FREE
from policy.optimizers.subsets import best_subset
from policy.optimizers.tiers import in_tiers, whole_dollars

SAME_HILL = 1e-6  # of the boaters' surplus
MOST_EXCHANGES = 20


class FeeSearch:
    """Finds the best fees for an objective, within limits. With `flat`, all lakes and seasons share one fee."""

    def __init__(
        self, scenario: Scenario, objective: Objective, limits: Limits, effort: Effort, *, flat: bool = False
    ) -> None:
        caps = limits.caps(scenario)
        self.scenario = scenario
        self.limits = limits
        self.effort = effort
        self.flat = flat
        self.allowed = caps > 0
        self.local = LocalSearch(scenario, objective, effort, float(caps.max()))
        self._invaded = invaded_tier(scenario)
        self._first_pass = len(effort.history)
        self._slow = objective.is_slow

    def ties(self, lakes: Flags) -> Ints:
        """Which cells share a fee, when only `lakes` charge."""
        if self.flat or self.limits.two_tier:
            return self._by_status(lakes, apart=not self.flat)
        periods = self.limits.periods(self.scenario.seasons)
        return np.where(lakes, periods[:, None] * len(lakes) + np.arange(len(lakes)), FREE)

    def _by_status(self, lakes: Flags, *, apart: bool) -> Ints:
        return np.tile(np.where(lakes, self._invaded * apart, FREE), (self.scenario.seasons, 1))

    def run(self, starts: Sequence[Schedule] = (), *, explore: bool = True) -> Candidate:
        """The best schedule found. `starts` are within the limits, and the first also fixes the inspections."""
        ties = self.ties(self.allowed)
        known = [self.local.score(start) for start in starts]
        if explore:
            known += self._simple(starts[0].inspect if starts else 0.0)
            best = self._explore(ties, best_of(known), starts)
        else:
            best = self.local.climb(ties, starts[0])
        if not self._few_enough(best):
            best = self._choose_lakes(best, starts, explore=explore)
        if tiers := self.limits.tiers:
            known = self._rounded([best_of(known), *known[: len(starts)]] if self._slow else known, tiers)
            if self.limits.max_lakes is not None:
                ties = self.ties(best.schedule.fees.max(axis=0) > 0)
            fitting = [candidate for candidate in known if not candidate.schedule.fees[ties == FREE].any()]
            second_start = [best_of(fitting)] if fitting and not (explore and self._slow) else []
            best = in_tiers(self.local, ties, tiers, best, second_start)
        leader = best_of([best, *filter(self._few_enough, known)])
        return replace(leader, converged=best.converged)

    def _few_enough(self, candidate: Candidate) -> bool:
        return self.limits.max_lakes is None or candidate.schedule.fees.any(axis=0).sum() <= self.limits.max_lakes

    def _rounded(self, candidates: list[Candidate], tiers: int) -> list[Candidate]:
        """Those that are within the limits once their fees are whole dollars."""
        rounded = [whole_dollars(self.local, candidate.schedule) for candidate in filter(self._few_enough, candidates)]
        return [self.local.score(schedule) for schedule in rounded if len(np.setdiff1d(schedule.fees, 0)) <= tiers]

    def _simple(self, inspect: Floats | float) -> list[Candidate]:
        """Policies that no search may lose to. Where the hazard saturates, no slope leads from no fee to them."""
        # The fees at invaded and at clean lakes, in units of the fee that changes utility by 1.
        flat = [(level, level) for level in ((np.inf, 1) if self._slow else (np.inf, 0.25, 1, 2, 4))]
        apart = [(np.inf, 0), (1, 0.125)] if self._slow else [(np.inf, 0), (1, 0.125), (np.inf, 1), (3, 0.5)]
        tried = [self.local.score(Schedule.of(self.scenario, 0, inspect))]
        for levels in [flat] if self.flat else [flat, apart]:
            for invaded, clean in levels:
                if self.effort.exhausted:
                    return tried
                fees = np.minimum(np.where(self._invaded, invaded, clean) * fee_scale(self.scenario), self.local.cap)
                tried.append(self.local.score(Schedule.of(self.scenario, np.where(self.allowed, fees, 0), inspect)))
            if not self._slow:
                leader = best_of(tried)
                ties = self._by_status(self.allowed, apart=levels is apart)
                tried.append(self.local.challenge(leader, ties, leader.schedule))
        return tried

    def _explore(self, ties: Ints, leader: Candidate, starts: Sequence[Schedule]) -> Candidate:
        best = self.local.climb(ties, leader.schedule, to_beat=leader.welfare)
        if self.local.better(best, leader) is leader:
            # An ascent lets a few boats into a closed lake. Where spread is explosive, those undo the closure.
            best = self.local.ascend(np.where(np.isinf(leader.schedule.fees), FREE, ties), leader.schedule)
        for start in starts:
            if start is not leader.schedule and not self.effort.exhausted:
                best = self.local.challenge(best, ties, start)
        if self._slow:
            return best
        far: list[Floats | float] = [0.0, np.inf]
        far += [] if self.flat else [np.where(self._invaded, np.inf, 0), np.where(self._invaded, 0, np.inf)]
        tops = [best.welfare]
        for fees in (*far, 3 * fee_scale(self.scenario)):
            if self._climbs_left() < 1 or self.effort.exhausted:
                return best
            trial = self.local.climb(ties, Schedule.of(self.scenario, fees, best.schedule.inspect), None, best.welfare)
            best = self.local.better(best, trial)
            tops.append(trial.welfare)
            # Social welfare mostly has one hill. It is taken to, if no fee and all closed both lead to the first.
            same = np.ptp(tops) <= SAME_HILL * self.local.curvature.sum()
            if len(tops) == 3 and same and self.scenario.settings.welfare == "social":
                return best
        improved = True
        while improved:
            improved = False
            for start in self._closure_moves(ties, best.schedule):
                if self._climbs_left() < 1 or self.effort.exhausted:
                    return best
                # A short ascent shows whether the move leads to another hill.
                trial = self.local.climb(ties, start, PASSES_PER_CLIMB, best.welfare)
                if self.local.better(best, trial) is trial:
                    best = self.local.climb(ties, trial.schedule)
                    improved = True
                    break
        return best

    def _climbs_left(self) -> float:
        """How many more climbs there is time for."""
        spent = len(self.effort.history) - self._first_pass
        return (EXPLORE_SECONDS / self.local.objective.seconds - spent) / PASSES_PER_CLIMB

    def _closure_moves(self, ties: Ints, schedule: Schedule) -> Iterator[Schedule]:
        """Close an open lake or open a closed one: for all seasons, for one, and in exchange for another lake."""
        if self.flat or self.limits.two_tier:
            return
        shut = np.exp(-schedule.fees / fee_scale(self.scenario)) < 0.1
        shut |= schedule.fees >= self.local.cap
        lakes = [int(lake) for lake in np.argsort(-self.local.curvature.sum(axis=0)) if ties[0, lake] != FREE]
        # Under social welfare a fee is a transfer and the optimum is interior, so only the busiest lakes are tried.
        lakes = lakes[: 4 if self.scenario.settings.welfare == "social" else 60]
        moves: list[tuple[slice | int, list[int]]] = [(slice(None), [lake]) for lake in lakes]
        moves += [(slice(None), [a, b]) for a, b in combinations(lakes, 2) if shut[0, a] != shut[0, b]]
        if self.limits.periods(self.scenario.seasons)[-1] and self.scenario.settings.welfare != "social":
            moves += [(season, [lake]) for season in range(self.scenario.seasons) for lake in lakes]
            # Under nested choice a closure sends its boats to the other lakes, so one season's exchange can pay.
            if any(fleet.nesting < 1 for fleet in self.scenario.fleets):
                for index, shut_now in enumerate(shut):
                    moves += [(index, [a, b]) for a, b in combinations(lakes, 2) if shut_now[a] != shut_now[b]]
        for season, moved in moves:
            fees = schedule.fees.copy()
            for lake in moved:
                fees[season, lake] = 0.0 if np.mean(shut[season, lake]) >= 0.5 else np.inf
            yield Schedule(fees, schedule.inspect)

    def _choose_lakes(self, unlimited: Candidate, starts: Sequence[Schedule], *, explore: bool) -> Candidate:
        """Fees at no more than `max_lakes` lakes. A search that only improves on its start tries few sets."""
        nothing = Schedule.of(self.scenario, 0, unlimited.schedule.inspect)
        no_fee, slopes = self.local.evaluate(nothing)

        def solve(lakes: Flags, near: Candidate | None) -> Candidate:
            best = self.local.climb(self.ties(lakes), (near or unlimited).schedule)
            return best if near or self._slow else self.local.challenge(best, self.ties(lakes), nothing)

        def appraise(plan: Candidate) -> tuple[Flags, Floats]:
            fees = plan.schedule.fees
            return fees.max(axis=0) > 0, self._worth(fees, self.local.evaluate(plan.schedule)[1])

        guesses = [self._worth(unlimited.schedule.fees, 0 * slopes), self._worth(nothing.fees, slopes)]
        guesses += [self._worth(start.fees, 0 * slopes) for start in starts if start.fees.any()]
        most_sets = self._climbs_left() if explore else self._climbs_left() / 10
        count = self.limits.max_lakes or 0
        chosen = best_subset(self.allowed, count, self.effort, solve, guesses, appraise, most_sets, MOST_EXCHANGES)
        return self.local.better(Candidate(nothing, no_fee), chosen)

    def _worth(self, fees: Floats, slopes: Floats) -> Floats:
        """Each lake's rough gain from charging, taking a trip's harm from its fee, or else from its gradient."""
        alpha = 1 / fee_scale(self.scenario)
        curvature = np.maximum(self.local.curvature, 1e-300)
        harm = np.where(fees > 0, np.minimum(alpha * fees, 20), np.maximum(slopes, 0) / (alpha * curvature))
        charged = np.minimum(harm, alpha * self.local.cap)
        gain: Floats = (curvature * (np.exp(-charged) * (1 + charged - harm) - (1 - harm))).sum(axis=0)
        return gain
