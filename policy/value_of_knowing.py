"""What it is worth to learn which rival is true, and how far the rivals' weights can move before the advice does."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm.replicates.workers import one_blas_thread
from abm.scenario.fees import Schedule
from policy.optimizers.goal import Goal, as_counted
from policy.optimizers.limits import Limits
from policy.planner import Planner


class Flip(NamedTuple):
    """Once the weight on `rival` has risen to `weight`, policy `after` has a better weighted mean than `before`."""

    rival: str
    weight: float
    before: str
    after: str


def value_of_knowing(planner: Planner, limits: Limits) -> float:
    """By the forecast: the weighted mean of each rival's best gain, less the best weighted mean of any one plan."""
    limits = replace(limits, no_loss=False)
    tuned = [planner.search("horizon", limits, rival).schedule for rival in planner.rivals]
    plans = [Schedule.of(planner.scenario), planner.search("robust", limits).schedule, *tuned]
    goal = Goal(tuple(as_counted(rival, limits) for rival in planner.rivals.values()))
    with one_blas_thread():
        welfare = np.array([goal.welfares(plan) for plan in plans])  # by [plan, rival]
    regret = welfare.max(axis=0) - welfare
    return float((regret @ list(planner.scenario.rival_weights.values())).min())


def flips(gains: Mapping[str, Mapping[str, float]], weights: Mapping[str, float]) -> list[Flip]:
    """For each rival, the first change of advice as its weight rises and the others shrink in proportion.

    `gains` is by policy, then rival. A rival under which today's advice is also the best has no flip.
    """
    total = sum(weights.values())
    means = {policy: sum(weights[name] * row[name] for name in weights) / total for policy, row in gains.items()}
    advice = max(means, key=lambda policy: means[policy])
    changes = []
    for rival, weight in weights.items():
        # Each policy's mean moves in a straight line, from today's to its gain under this rival.
        behind = {policy: means[advice] - means[policy] for policy in gains}
        ahead = {policy: row[rival] - gains[advice][rival] for policy, row in gains.items()}
        ways = {policy: behind[policy] / (behind[policy] + lead) for policy, lead in ahead.items() if lead > 0}
        if ways:
            after = min(ways, key=lambda policy: ways[policy])
            changes.append(Flip(rival, weight / total + ways[after] * (1 - weight / total), advice, after))
    return changes
