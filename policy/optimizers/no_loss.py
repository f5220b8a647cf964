"""The best policy that loses under no rival, found by calling any other search with changed goals.

A penalty on losses is enough where plans change smoothly. Where they jump, as when a lake starts to charge, it can
push the search past every good plan. Weighing the rivals anew then finds the plans on either side of the limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.optimize import linprog

from abm.basics.arrays import Flags, Floats
from abm.scenario.fees import Schedule
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.goal import Goal
from policy.optimizers.multipliers import Penalty

MOST_ROUNDS = 16
MOST_REWEIGHINGS = 8
# The search ends when the gain that is left unused above the floors is worth less than this share of the whole.
TOLERANCE = 2e-3
# A plan is good enough if it has this share of the gain of the best lottery between the plans seen.
GOOD_ENOUGH = 0.99
FIRST_STIFFNESS = 10.0

# Called with a goal, a start, and whether to look beyond the start's own hill.
Search = Callable[[Goal, Schedule, bool], Candidate]


@dataclass(frozen=True, eq=False)
class Trial:
    schedule: Schedule
    gains: Floats  # by rival, above its floor; doing nothing has no floor to reach
    mean_gain: float
    worst_gain: float  # among the guarded rivals


@dataclass(frozen=True, eq=False)
class Lottery:
    """The mix of plans with the best mean gain that loses under no rival. None of those plans does better alone."""

    plans: list[Trial]
    mean_gain: float
    multipliers: Floats  # by rival: the mean gain that a dollar of loss there would buy


@dataclass(frozen=True, eq=False)
class NoLossSearch:
    goal: Goal
    guarded: Flags  # the goal's rivals under which the gain must be 0 or more
    search: Search
    effort: Effort
    cheap: bool  # whether there is time for several starts
    floors: Floats | float = 0.0  # by rival: the least forecast gain of any plan that acts
    seen: list[Trial] = field(default_factory=list)

    def run(self, unguarded: Candidate) -> Candidate:
        """`unguarded` is the best policy with no such limit."""
        nothing = self._add(Schedule.of(self.goal.rivals[0]))
        first = self._add(unguarded.schedule)
        if first.worst_gain >= 0:
            return unguarded
        converged = unguarded.converged
        if first.mean_gain > 0:
            self._penalize(first, np.zeros(len(first.gains)), -first.worst_gain, look_again=self.cheap)
            if self._best is not nothing or self._losing_rival_can_gain(first):
                converged &= self._reweigh() or self._best is not nothing
        return Candidate(self._best.schedule, self._best.mean_gain, converged)

    @cached_property
    def _baseline(self) -> Floats:
        return self.goal.welfares(Schedule.of(self.goal.rivals[0]))

    @property
    def _best(self) -> Trial:
        return max((plan for plan in self.seen if plan.worst_gain >= 0), key=lambda plan: plan.mean_gain)

    def _add(self, schedule: Schedule) -> Trial:
        gains = self.goal.welfares(schedule) - self._baseline
        mean_gain = float(self.goal.weights @ gains)
        if schedule.fees.any() or schedule.inspect.any():
            gains = gains - self.floors
        self.seen.append(Trial(schedule, gains, mean_gain, float(gains[self.guarded].min())))
        return self.seen[-1]

    def _penalize(self, plan: Trial, multipliers: Floats, loss: float, *, look_again: bool = False) -> None:
        """The method of multipliers. At first, a loss as large as `loss` costs several times the plan's gain."""
        first_gain = plan.mean_gain
        penalty = Penalty(multipliers, FIRST_STIFFNESS * first_gain / loss**2, violation=loss)
        margin = TOLERANCE * loss / 10
        explore = False
        for _ in range(MOST_ROUNDS):
            if self.effort.exhausted:
                return
            least_gains = np.where(self.guarded, margin, -np.inf)
            penalized = replace(self.goal, floors=self._baseline + self.floors + least_gains, penalty=penalty)
            plan = self._add(self.search(penalized, plan.schedule, explore).schedule)
            penalty = penalty.updated(least_gains - plan.gains)
            left_unused = float(np.sum(penalty.multipliers * plan.gains))
            at_the_limit = plan.worst_gain >= 0 and left_unused <= TOLERANCE * plan.mean_gain
            explore = at_the_limit or plan.mean_gain <= 1e-6 * first_gain
            if not explore:
                # Aiming a little above zero brings the search inside the limit, where it would only come ever nearer.
                margin = TOLERANCE * plan.mean_gain / 2 / max(np.sum(penalty.multipliers), 1.0)
            elif look_again:  # with the multipliers known, another hill may be higher
                look_again = False
            else:
                return

    def _losing_rival_can_gain(self, plan: Trial) -> bool:
        """Whether anything gains under the rival that this plan serves worst. If not, doing nothing is the answer."""
        alone = self.guarded & (plan.gains == plan.worst_gain)
        return not self.effort.exhausted and bool(self._best_for(1.0 * alone, plan).gains[alone].sum() > 0)

    def _reweigh(self) -> bool:
        """Column generation: a plan that gains under every rival gains under any weights. Says whether it settled."""
        lottery = self._best_lottery()
        for _ in range(MOST_REWEIGHINGS):
            if self.effort.exhausted or self._best.mean_gain > GOOD_ENOUGH * lottery.mean_gain:
                return True
            weights = self.goal.weights + lottery.multipliers
            plan = self._best_for(weights, lottery.plans[-1])
            worth = plan.mean_gain + lottery.multipliers @ plan.gains
            if settled := bool(worth <= (1 + TOLERANCE) * lottery.mean_gain):
                break
            lottery = self._best_lottery()
        # The best single plan lies between those of the lottery.
        loss = -min(plan.worst_gain for plan in lottery.plans)
        for plan in lottery.plans:
            if plan.mean_gain > 0 and loss > 0 and self._best.mean_gain < GOOD_ENOUGH * lottery.mean_gain:
                self._penalize(plan, lottery.multipliers, loss)
        return settled

    def _best_for(self, weights: Floats, start: Trial) -> Trial:
        reweighed = replace(self.goal, weights=weights / weights.sum())
        return self._add(self.search(reweighed, start.schedule, False).schedule)

    def _best_lottery(self) -> Lottery:
        plans = sorted(self.seen, key=lambda plan: plan.mean_gain)
        mean_gains = np.array([plan.mean_gain for plan in plans])
        losses = -np.array([plan.gains * self.guarded for plan in plans]).T
        solved = linprog(-mean_gains, losses, np.zeros(len(losses)), np.ones((1, len(plans))), [1])
        drawn = [plan for plan, chance in zip(plans, solved.x, strict=True) if chance > 0]
        return Lottery(drawn, -solved.fun, -solved.ineqlin.marginals)
