"""One ascent in fees and inspected shares together, with a rising price on overspending.

Taking the two in turn stalls where each needs the other to move first: a higher fee that pays for more inspections,
or a closed lake that could open if its boats were inspected.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from abm.basics.arrays import Floats, Ints
from abm.scenario.fees import Schedule
from policy.optimizers.budgets import account_uses, season_budgets
from policy.optimizers.goal import accounts_of
from policy.optimizers.limits import Limits
from policy.optimizers.local_search import LocalSearch
from policy.optimizers.multipliers import Penalty
from policy.optimizers.objectives import LEAST_FEE, costs_to_collect
from policy.optimizers.payoffs import FREE
from policy.optimizers.variables import FeeVariables, scales

MOST_ROUNDS = 8
PASSES_A_ROUND = 40
TOLERANCE = 1e-3


def ascend_jointly(
    local: LocalSearch, limits: Limits, ties: Ints, start: Schedule, low: Floats, high: Floats, penalty: Penalty
) -> Schedule:
    """The result may overspend a little. `low` and `high` bound the shares. `penalty` is by [rival, season, budget]."""
    goal = local.objective.goal
    least_fee = 0.0
    if any(map(costs_to_collect, goal.rivals)):  # which fees are paid at all is for `LocalSearch.jump` to choose
        ties = np.where((start.fees > 0) & np.isfinite(start.fees), ties, FREE)
        least_fee = LEAST_FEE
    fees = FeeVariables(local.scenario, local.curvature, ties, start, local.cap, least_fee)
    fee_count = len(fees.first)
    scale = scales(local.curvature)
    uses = account_uses(goal.rivals, limits)
    budgets = np.full((len(goal.rivals), 1, 2), 0 if limits.self_funded else np.inf, float)
    budgets[:, 0, 0] = season_budgets(local.scenario, goal.rivals, limits)
    baseline = goal.value(Schedule.of(local.scenario))  # so that tolerances are shares of the gain
    excess = np.zeros_like(penalty.multipliers)

    def schedule_at(point: Floats, *, final: bool = False) -> Schedule:
        shares = np.clip(point[fee_count:].reshape(scale.shape) / scale, low, high)
        return Schedule(fees.fees(point[:fee_count], final=final), shares)

    def loss(point: Floats) -> tuple[float, Floats]:
        nonlocal excess
        runs = goal.runs(schedule_at(point))
        local.effort.record(value := goal.value(runs))
        excess = np.einsum("rsa,rba->rsb", accounts_of(runs), uses) - budgets
        by_fees, by_shares = goal.slopes(runs, -penalty.prices(excess) @ uses)
        slopes = np.append(fees.gradient(point[:fee_count], by_fees), by_shares / scale)
        return baseline + penalty.cost(excess) - value, -slopes

    def stop_if_exhausted(_: Floats) -> None:
        if local.effort.exhausted:
            raise StopIteration

    point = np.append(fees.first, np.clip(start.inspect, low, high) * scale)
    bounds = Bounds(np.append(fees.lowest, low * scale), np.append(fees.highest, high * scale))
    slow = local.objective.is_slow
    options = {"maxfun": PASSES_A_ROUND, "ftol": 1e-5 if slow else 1e-9, "maxcor": 5 if slow else 10}
    gain = goal.value(start) - baseline
    for _ in range(MOST_ROUNDS):
        result = minimize(loss, point, jac=True, bounds=bounds, options=options, callback=stop_if_exhausted)
        point = result.x
        idle = abs(-result.fun - gain) <= TOLERANCE * abs(gain)
        gain = -result.fun
        prices = penalty.prices(excess)
        settled = np.abs(prices - penalty.multipliers).max() <= TOLERANCE * prices.max()
        if settled or (slow and idle) or local.effort.exhausted:
            break
        penalty = penalty.updated(excess)
    return schedule_at(point, final=True)
