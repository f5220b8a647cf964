"""No loss in simulation: each rival's floor on the forecast gain is raised by the forecast's measured bias."""

from collections.abc import Callable

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.replicates.options import RunOptions
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from policy.forecast.exact import solve_exactly
from policy.optimizers.effort import Candidate
from policy.optimizers.goal import Goal
from policy.optimizers.rehearsal import SAFE_MARGIN, VERIFIED_MARGIN, VERIFY, Rehearsal
from policy.optimizers.stochastic import exact_is_affordable

MOST_ROUNDS = 6
# The bias changes a little from one plan to the next, so a floor allows for this multiple of it.
ROOM = 1.05


def without_true_loss(
    search: Callable[[Floats], Candidate], goal: Goal, guarded: Flags, options: RunOptions
) -> Candidate:
    """`search` gives the best plan whose forecast gains reach some floors, by rival.

    Each plan is measured on replicates that had no part in making it. If none is verified, the answer is no fee.
    """
    nothing = Schedule.of(goal.rivals[0])
    rivals = [rival for rival, is_guarded in zip(goal.rivals, guarded, strict=True) if is_guarded]
    floors = np.zeros(len(guarded))
    for attempt in range(MOST_ROUNDS):
        plan = search(floors)
        if not (plan.schedule.fees.any() or plan.schedule.inspect.any()):
            if not floors.any():
                return plan
            floors = floors / 2  # no plan reaches them, but a milder plan has less bias
            continue
        gains, errors = _true_gains(rivals, plan.schedule, options, VERIFY + attempt)
        if (gains >= VERIFIED_MARGIN * errors).all():
            return plan
        bias = (goal.welfares(plan.schedule) - goal.welfares(nothing))[guarded] - gains
        floors[guarded] = np.maximum(floors[guarded], ROOM * bias + (SAFE_MARGIN + VERIFIED_MARGIN) * errors)
    return Candidate(nothing, 0.0, plan.converged)


def _true_gains(rivals: list[Scenario], schedule: Schedule, options: RunOptions, purpose: int) -> Floats:
    """The gain under each rival, and its standard error."""
    if all(map(exact_is_affordable, rivals)):
        gains = [solve_exactly(rival, schedule).welfare - solve_exactly(rival).welfare for rival in rivals]
        return np.array([gains, np.zeros(len(gains))])
    rehearsal = Rehearsal.quick(dict.fromkeys(rivals, 0.0), schedule, options, purpose)
    return np.array([(gain.mean, gain.se) for gain in rehearsal.gains(schedule).by_version]).T
