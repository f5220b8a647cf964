"""The choice of a few lakes, to charge or to staff: try every set if there are few, or else exchange lakes."""

from collections.abc import Callable, Iterable
from itertools import combinations
from math import comb

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from policy.optimizers.effort import Effort, Plan, best_of


def best_subset(
    allowed: Flags,
    count: int,
    effort: Effort,
    solve: Callable[[Flags, Plan | None], Plan],
    first_guesses: Iterable[Floats],
    appraise: Callable[[Plan], tuple[Flags, Floats]],
    most_sets: float,
    most_exchanges: int,
) -> Plan:
    """The best plan that acts at no more than `count` of the `allowed` lakes.

    `solve` gives the best plan at some lakes, starting from a plan at similar ones if there is one. Each of
    `first_guesses` is a worth by lake. `appraise` gives the lakes at which a plan acts, and every lake's worth then.
    """

    def solve_at(lakes: Iterable[int], near: Plan | None = None) -> Plan:
        return solve(allowed & np.isin(np.arange(len(allowed)), list(lakes)), near)

    def ranked(worth: Floats, among: Flags) -> Ints:
        order = np.argsort(-worth, kind="stable")
        return order[among[order]]

    if comb(int(allowed.sum()), count) <= most_sets:
        first, *others = combinations(np.flatnonzero(allowed).tolist(), count)
        return best_of([solve_at(first), *(solve_at(lakes) for lakes in others if not effort.exhausted)])

    best = best_of(solve_at(ranked(worth, allowed)[:count]) for worth in first_guesses)
    exchanged = max(1, count // 4)
    for _ in range(most_exchanges):
        if not exchanged or effort.exhausted:
            break
        acting, worth = appraise(best)
        kept = ranked(worth, acting)[: count - exchanged]
        added = ranked(worth, allowed & ~acting)[: count - len(kept)]
        trial = solve_at([*kept, *added], best)
        if trial.welfare > best.welfare + 1e-9 * abs(best.welfare):
            best = trial
        else:
            exchanged //= 2
    return best
