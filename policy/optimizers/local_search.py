"""One ascent to a local optimum: L-BFGS-B over tied and bounded fees, and jumps where a fee cannot move smoothly."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, minimize

from abm.basics.arrays import Floats, Ints
from abm.scenario import Scenario
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import fee_scale
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.objectives import LEAST_FEE, Objective, costs_to_collect
from policy.optimizers.payoffs import FREE, Payoffs, group_fees, nearly_closed, with_group_fees
from policy.optimizers.variables import FeeVariables

MANY_FEES = 5000
# Up to so many possible jumps, each is tried alone as well.
FEW_JUMPS = 60
MOST_ROUNDS = 40
# An ascent that is behind gives up if ten times its gain in so many passes would not catch up.
PATIENCE = 12


class _StopError(Exception):
    pass


@dataclass(frozen=True, eq=False)
class LocalSearch:
    """Hill climbing on one objective. Each pass through the model counts toward `effort`."""

    scenario: Scenario
    objective: Objective
    effort: Effort
    cap: float = CLOSED

    @cached_property
    def curvature(self) -> Floats:
        """Roughly −∂²F/∂η² by [season, lake]: with no fees, discounted trips over α."""
        return self.objective.goal.trips * fee_scale(self.scenario)

    def evaluate(self, schedule: Schedule) -> tuple[float, Floats]:
        welfare, slopes = self.objective.evaluate(schedule)
        self.effort.record(welfare)
        return welfare, slopes

    def score(self, schedule: Schedule) -> Candidate:
        self.effort.record(welfare := self.objective.value(schedule))
        return Candidate(schedule, welfare)

    def better(self, best: Candidate, trial: Candidate) -> Candidate:
        """`trial`, if it wins by more than rounding."""
        return trial if trial.welfare > best.welfare + 1e-9 * self.curvature.sum() else best

    def challenge(self, best: Candidate, ties: Ints, start: Schedule) -> Candidate:
        """The end of a climb from `start`, if it beats `best`."""
        return self.better(best, self.climb(ties, start, to_beat=best.welfare))

    def payoffs(self, ties: Ints, schedule: Schedule) -> Payoffs:
        opened = Schedule(np.minimum(schedule.fees, nearly_closed(self.scenario)), schedule.inspect)
        goal = self.objective.goal
        total_weight = np.sum(goal.weights + goal.penalty.multipliers)  # a cost per lake is paid under every rival
        slopes = self.evaluate(opened)[1]
        return Payoffs.near(self.scenario, goal.trips / total_weight, opened.fees, slopes / total_weight, ties)

    def climb(self, ties: Ints, start: Schedule, most_passes: int | None = None, to_beat: float = -np.inf) -> Candidate:
        """Improve on `start`. Cells of `ties` with one number share a fee; those marked FREE have none."""
        if self.cap == 0 or (ties == FREE).all() or not any(map(costs_to_collect, self.objective.goal.rivals)):
            start = Schedule(np.where(ties == FREE, 0, start.fees), start.inspect)
            return self.ascend(ties, start, most_passes, to_beat=to_beat)

        # Collection costs jump when a lake starts to charge, so an ascent moves only the fees that are being paid.
        def settle(schedule: Schedule) -> Candidate:
            paid = (schedule.fees > 0) & np.isfinite(schedule.fees)
            return self.ascend(np.where(paid, ties, FREE), schedule, most_passes, LEAST_FEE)

        def options(payoffs: Payoffs, fees: Floats) -> Floats:
            priced = np.where((fees > 0) & np.isfinite(fees), fees, np.maximum(payoffs.best(self.cap), LEAST_FEE))
            closed = [np.full_like(fees, CLOSED)] if self.cap == CLOSED else []
            return np.array([np.zeros_like(fees), priced, *closed])

        first = settle(with_group_fees(start, ties, np.minimum(group_fees(start, ties), self.cap)))
        return self.jump(ties, first, options, settle, singly=most_passes is None)

    def jump(
        self,
        ties: Ints,
        best: Candidate,
        options: Callable[[Payoffs, Floats], Floats],
        settle: Callable[[Schedule], Candidate],
        *,
        singly: bool = True,
    ) -> Candidate:
        """Move groups of tied fees between `options`, by [option, group]. Payoffs propose, and the model decides."""
        won = 0.0
        for _ in range(MOST_ROUNDS):
            before = best
            fees = group_fees(best.schedule, ties)
            payoffs = self.payoffs(ties, best.schedule)
            choices = options(payoffs, fees)
            for moved in _jumps(fees, choices, payoffs.at(choices) - payoffs.at(fees), singly=singly):
                if self.effort.exhausted:
                    return best
                best = self.better(best, settle(with_group_fees(best.schedule, ties, moved)))
                if best is not before:
                    break
            won += best.welfare - before.welfare
            negligible = 2e-3 * won if choices.size > FEW_JUMPS else 0.0
            if best.welfare - before.welfare <= negligible:
                break
        return best

    def ascend(
        self, ties: Ints, start: Schedule, most_passes: int | None = None, least: float = 0.0, to_beat: float = -np.inf
    ) -> Candidate:
        """A smooth ascent. Cells marked FREE keep the fees of `start`, and the others stay at `least` or above."""
        if (ties == FREE).all() or self.cap == 0:
            return self.score(start)
        variables = FeeVariables(self.scenario, self.curvature, ties, start, self.cap, least)
        size = variables.curvature.sum()
        many = len(variables.first) > MANY_FEES
        best_point = variables.first
        bests: list[float] = []  # the best welfare so far, after each pass

        def loss(point: Floats) -> tuple[float, Floats]:
            nonlocal best_point
            hopeless = len(bests) > PATIENCE and bests[-1] + 10 * (bests[-1] - bests[-PATIENCE]) < to_beat
            if bests and (hopeless or self.effort.exhausted):
                raise _StopError
            welfare, slopes = self.evaluate(Schedule(variables.fees(point), start.inspect))
            if not bests or welfare > bests[-1]:
                best_point = point.copy()
            bests.append(max([welfare, *bests[-1:]]))
            # Measured from the start, the tolerance is a share of the gain.
            return bests[0] - 1e-4 * size - welfare, -variables.gradient(point, slopes)

        passes = most_passes or (300 if many else 3000)
        options = {"maxfun": passes, "maxiter": passes, "ftol": 1e-6 if many else 1e-11, "maxcor": 5 if many else 20}
        options["gtol"] = 1e-7 * variables.highest.max()
        bounds = Bounds(variables.lowest, variables.highest)
        try:
            result = minimize(loss, variables.first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
            converged = result.status != 1  # a failed line search means a kink or rounding: no step improves
        except _StopError:
            converged = False
        reached = Schedule(variables.fees(best_point), start.inspect)
        final = Schedule(variables.fees(best_point, final=True), start.inspect)
        if not np.array_equal(final.fees, reached.fees):
            welfare = self.objective.value(final)
            if welfare >= bests[-1] - 1e-7 * (abs(bests[-1]) + size):
                return Candidate(final, welfare, converged)
        return Candidate(reached, bests[-1], converged)


def _jumps(fees: Floats, choices: Floats, leads: Floats, *, singly: bool) -> Iterator[Floats]:
    """Fees by group with every promising jump made, then ever fewer of the best, then each jump alone."""
    target = choices[leads.argmax(axis=0), np.arange(len(fees))]
    lead = leads.max(axis=0)
    order = np.argsort(-lead, kind="stable")[: (lead > 0).sum()]
    while len(order):
        moved = fees.copy()
        moved[order] = target[order]
        yield moved
        order = order[: len(order) // 3]
    if singly and choices.size <= FEW_JUMPS:
        for option, group in zip(*np.unravel_index(np.argsort(-leads, axis=None), leads.shape), strict=True):
            if choices[option, group] != fees[group]:
                yield np.where(np.arange(len(fees)) == group, choices[option, group], fees)
