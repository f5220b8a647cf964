"""Fees that a board can vote on: a few whole-dollar prices, and which lakes charge each."""

from collections.abc import Sequence

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.scenario.fees import Schedule
from policy.optimizers.effort import Candidate, best_of
from policy.optimizers.local_search import LocalSearch
from policy.optimizers.objectives import LEAST_FEE
from policy.optimizers.payoffs import FREE, Payoffs, nearly_closed, with_group_fees

MOST_ROUNDS, PASSES_TO_REPRICE = 8, 12
# The prices are first chosen from so many candidates, to suit so many of the groups that have most at stake.
CANDIDATE_PRICES, SAMPLED_GROUPS = 48, 10_000


def in_tiers(local: LocalSearch, ties: Ints, count: int, smooth: Candidate, starts: Sequence[Candidate]) -> Candidate:
    """At most `count` prices, starting from the best fees at any prices, and from `starts`, which are in tiers."""
    if (ties == FREE).all() or _highest(local) < 1:
        return local.score(Schedule(np.zeros_like(smooth.schedule.fees), smooth.schedule.inspect))
    payoffs = local.payoffs(ties, smooth.schedule)
    prices = add_prices(_highest(local), payoffs, np.zeros(1), count)
    fees = prices[payoffs.at(prices[:, None]).argmax(axis=0)]
    firsts = [local.score(with_group_fees(smooth.schedule, ties, fees)), *starts]
    if len(np.setdiff1d((rounded := whole_dollars(local, smooth.schedule)).fees, 0)) <= count:
        firsts.append(local.score(rounded))
    best = best_of(_improve(local, ties, count, first) for first in firsts)
    return Candidate(best.schedule, best.welfare, smooth.converged)


def whole_dollars(local: LocalSearch, schedule: Schedule) -> Schedule:
    """The nearest prices. A closure is no price, so it becomes a fee that next to nobody pays."""
    return Schedule(np.minimum(schedule.fees.round(), _highest(local)), schedule.inspect)


def _highest(local: LocalSearch) -> float:
    return float(np.floor(min(local.cap, nearly_closed(local.scenario))))


def _improve(local: LocalSearch, ties: Ints, count: int, best: Candidate) -> Candidate:
    """In turn, move lakes between the prices and move the prices."""

    def options(payoffs: Payoffs, fees: Floats) -> Floats:
        prices = add_prices(_highest(local), payoffs, np.union1d(fees, 0), count)
        return np.broadcast_to(prices[:, None], (len(prices), len(fees)))

    for _ in range(MOST_ROUNDS):
        sorted_out = local.jump(ties, best, options, local.score)
        if (best := _reprice(local, sorted_out)) is sorted_out:
            break
    return best


def _reprice(local: LocalSearch, best: Candidate) -> Candidate:
    """Climb with each tier's lakes held together, round, and then try each price a dollar up and down."""
    fees = best.schedule.fees
    tiers = np.where(fees > 0, np.searchsorted(np.unique(fees), fees), FREE)
    smooth = local.ascend(tiers, best.schedule, PASSES_TO_REPRICE, LEAST_FEE)
    best = local.better(best, local.score(whole_dollars(local, smooth.schedule)))
    for price in np.setdiff1d(best.schedule.fees, 0):
        for other in (price - 1, price + 1):
            fees = best.schedule.fees
            if other <= _highest(local) and price in fees and not local.effort.exhausted:
                trial = Schedule(np.where(fees == price, other, fees), best.schedule.inspect)
                best = local.better(best, local.score(trial))
    return best


def add_prices(highest: float, payoffs: Payoffs, kept: Floats, count: int) -> Floats:
    """The `kept` prices, free among them, and as many more as make `count` besides free, by the payoffs."""
    if len(kept) > count:
        return kept
    wanted = payoffs.best(highest)
    groups = np.argsort(payoffs.at(0 * wanted) - payoffs.at(wanted), kind="stable")[:SAMPLED_GROUPS]
    grid = np.unique(np.maximum(wanted[groups].round(), 1))
    if len(grid) > (most := max(CANDIDATE_PRICES, 2 * count)):
        grid = np.unique(np.geomspace(grid[0], grid[-1], most).round())
    sample = Payoffs(payoffs.scenario, payoffs.trips[groups], payoffs.harm[groups], payoffs.upkeep[groups])
    table, base = sample.at(grid[:, None]), sample.at(kept[:, None]).max(axis=0)
    chosen: list[int] = []
    # Each price is chosen to suit those before it, and then chosen again to suit all the others.
    places = min(count + 1 - len(kept), len(grid))
    for _ in range(4 * places):
        chosen = chosen[1:] if len(chosen) == places else chosen
        others = np.maximum(base, table[chosen].max(axis=0, initial=-np.inf))
        chosen.append(int(np.maximum(table, others).sum(axis=1).argmax()))
    return np.union1d(kept, grid[chosen])
