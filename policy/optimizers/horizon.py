"""The full-horizon search: ascents from several starts, closure moves, and the choice of which lakes charge."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import fee_scale
from policy.optimizers.climb import FREE, Climber
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.limits import Limits, invaded_tier
from policy.optimizers.objectives import Objective

# Welfare need not be concave, so cheap problems get more starts, up to about this many seconds of passes.
EXPLORE_SECONDS = 12.0
PASSES_PER_CLIMB = 30


class FeeSearch:
    """Finds the best fees for an objective, within limits. With `flat`, all lakes and seasons share one fee."""

    def __init__(
        self, scenario: Scenario, objective: Objective, limits: Limits, effort: Effort, *, flat: bool = False
    ) -> None:
        caps = limits.caps(scenario)
        self.scenario, self.limits, self.effort, self.flat = scenario, limits, effort, flat
        self.allowed, self._invaded = caps > 0, invaded_tier(scenario)
        self.climber = Climber(scenario, objective, effort, float(caps.max()))
        self._first_pass = len(effort.history)

    def ties(self, lakes: Flags) -> Ints:
        """Which cells share a fee, when only `lakes` charge."""
        shape = (self.scenario.seasons, self.scenario.lake_count)
        if self.flat or self.limits.two_tier:
            return np.broadcast_to(np.where(lakes, self._invaded * (not self.flat), FREE), shape)
        return np.where(lakes, np.arange(shape[0] * shape[1]).reshape(shape), FREE)

    def run(self, starts: Sequence[Schedule] = (), *, explore: bool = True) -> Candidate:
        """The best schedule found. The first of `starts`, if any, also fixes the inspections."""
        starts = starts or [Schedule.of(self.scenario)]
        ties = self.ties(self.allowed)
        best = self._explore(ties, starts) if explore else self.climber.climb(ties, starts[0])
        if self.limits.max_lakes is not None and best.schedule.fees.any(axis=0).sum() > self.limits.max_lakes:
            return self._choose_lakes(best, int(self.limits.max_lakes))
        return best

    def _explore(self, ties: Ints, starts: Sequence[Schedule]) -> Candidate:
        best = self.climber.climb(ties, starts[0])
        for start in starts[1:]:
            if not self.effort.exhausted:
                best = self._better(best, self.climber.climb(ties, start))
        if not self._affordable(10 * PASSES_PER_CLIMB):
            return best
        heavy = 3 * fee_scale(self.scenario)
        for fees in (np.where(self._invaded, np.inf, 0), np.where(self._invaded, 0, np.inf), heavy, np.inf):
            if self._affordable(PASSES_PER_CLIMB) and not self.effort.exhausted:
                start = Schedule.of(self.scenario, fees, best.schedule.inspect)
                best = self._better(best, self.climber.climb(ties, start))
        improved = True
        while improved:
            improved = False
            for start in self._closure_moves(ties, best.schedule):
                if not self._affordable(PASSES_PER_CLIMB) or self.effort.exhausted:
                    return best
                # A short ascent shows whether the move leads to another hill.
                trial = self.climber.climb(ties, start, PASSES_PER_CLIMB)
                if self._better(best, trial) is trial:
                    best, improved = self.climber.climb(ties, trial.schedule), True
                    break
        return best

    def _affordable(self, passes: int) -> bool:
        spent = len(self.effort.history) - self._first_pass
        return (spent + passes) * self.climber.objective.seconds <= EXPLORE_SECONDS

    def _better(self, best: Candidate, trial: Candidate) -> Candidate:
        return trial if trial.welfare > best.welfare + 1e-8 * self.climber.curvature.sum() else best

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
        if self.scenario.seasons > 1 and self.scenario.settings.welfare != "social":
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
            return self.climber.climb(self.ties(np.isin(np.arange(self.scenario.lake_count), lakes)), start)

        if self._affordable(comb(len(candidates), count) * PASSES_PER_CLIMB):
            for lakes in combinations(candidates.tolist(), count):
                for start in (unlimited.schedule, nothing):
                    best = best if self.effort.exhausted else self._better(best, climb(lakes, start))
            return best

        for worth in (self._worth(unlimited.schedule.fees, 0 * slopes), self._worth(nothing.fees, slopes)):
            best = self._better(best, climb(np.argsort(-worth, kind="stable")[:count], unlimited.schedule))
        exchange = max(1, count // 4)
        for _ in range(20):
            if not exchange or self.effort.exhausted:
                break
            fees, slopes = best.schedule.fees, self.climber.evaluate(best.schedule)[1]
            ranked, charging = np.argsort(-self._worth(fees, slopes), kind="stable"), fees.max(axis=0) > 0
            kept = ranked[charging[ranked]][: count - exchange]
            trial = climb([*kept, *ranked[~charging[ranked]][: count - len(kept)]], best.schedule)
            best, exchange = (trial, exchange) if self._better(best, trial) is trial else (best, exchange // 2)
        return best

    def _worth(self, fees: Floats, slopes: Floats) -> Floats:
        """Each lake's rough gain from charging, taking a trip's harm from its fee, or else from its gradient."""
        alpha, curvature = 1 / fee_scale(self.scenario), np.maximum(self.climber.curvature, 1e-300)
        harm = np.where(fees > 0, np.minimum(alpha * fees, 20), np.maximum(slopes, 0) / (alpha * curvature))
        charged = np.minimum(harm, alpha * self.climber.cap)
        gain = curvature * (np.exp(-charged) * (1 + charged - harm) - (1 - harm))
        return np.where(self.allowed, gain.sum(axis=0), -np.inf)
