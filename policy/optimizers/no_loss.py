"""The best policy that loses under no rival, by the method of multipliers around any other search."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from abm.basics.arrays import Flags
from abm.scenario.fees import Schedule
from policy.optimizers.effort import Candidate, Effort
from policy.optimizers.goal import Goal

MOST_ROUNDS = 16
# The search ends when the gain that is left unused above the floors is worth less than this share of the whole.
TOLERANCE = 2e-3
FIRST_STIFFNESS = 10.0

# Called with a goal, a start, and whether to look beyond the start's own hill.
Search = Callable[[Goal, Schedule, bool], Candidate]


def without_loss(
    goal: Goal, guarded: Flags, search: Search, unguarded: Candidate, effort: Effort, *, cheap: bool
) -> Candidate:
    """From the best policy with no such limit, to the best whose gain is 0 or more under each `guarded` rival."""
    schedule, nothing = unguarded.schedule, Schedule.of(goal.rivals[0])
    baseline = goal.welfares(nothing)
    gains = goal.welfares(schedule) - baseline
    if (shortfall := -gains[guarded].min()) <= 0:
        return unguarded
    best, whole = Candidate(nothing, 0.0), float(goal.weights @ gains)
    if whole <= 0:
        return best
    # At first the worst loss costs several times the whole gain.
    stiffness, multipliers, explore = FIRST_STIFFNESS * whole / shortfall**2, np.zeros(len(gains)), False
    margin, looked_again = TOLERANCE * shortfall / 10, not cheap
    for _ in range(MOST_ROUNDS):
        if effort.exhausted:
            break
        floors = np.where(guarded, baseline + margin, -np.inf)
        priced = replace(goal, floors=floors, multipliers=multipliers, stiffness=stiffness)
        schedule, explore = search(priced, schedule, explore).schedule, False
        gains = goal.welfares(schedule) - baseline
        gain, multipliers = float(goal.weights @ gains), priced.combine(baseline + gains)[1] - goal.weights
        before, shortfall = shortfall, -gains[guarded].min()
        if shortfall <= 0 and gain > best.welfare:
            best = Candidate(schedule, gain)
        if gain <= 1e-6 * whole or (shortfall <= 0 and multipliers @ gains <= TOLERANCE * gain):
            if looked_again:
                return best
            explore = looked_again = True  # with the prices known, another hill may be higher
            continue
        if abs(shortfall) > abs(before) / 4:
            stiffness *= 4
        # Aiming a little above zero brings the search inside the limit, where it would only come ever nearer.
        margin = TOLERANCE * gain / 2 / max(multipliers.sum(), 1.0)
    return replace(best, converged=best.welfare > 0 or float(gains @ goal.weights) < TOLERANCE * whole)
