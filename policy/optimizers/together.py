"""One ascent in fees and inspected shares together, with a rising price on overspending.

Taking the two in turn stalls where each needs the other to move first: a higher fee that pays for more inspections,
or a closed lake that could open if its boats were inspected.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from abm.basics.arrays import Floats, Ints
from abm.scenario.fees import Schedule
from abm.welfare import ACCOUNTS, COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE
from policy.forecast.adjoint import gradient
from policy.forecast.expected import seasons
from policy.optimizers.climb import Climber
from policy.optimizers.goal import Goal, penalty
from policy.optimizers.limits import Limits
from policy.optimizers.objectives import LEAST_FEE, costs_to_collect, welfares_of
from policy.optimizers.payoffs import FREE
from policy.optimizers.variables import FeeVariables, scales

MOST_ROUNDS, PASSES_A_ROUND = 8, 40
TOLERANCE = 1e-3  # of the budget


def climb_together(
    climber: Climber, limits: Limits, ties: Ints, start: Schedule, bounds: tuple[Floats, Floats], stiffness: float
) -> Schedule:
    """The result may overspend a little. `bounds` are the shares', and `stiffness` the price's first rate of rise."""
    goal, effort, least = climber.objective.goal, climber.effort, 0.0
    if any(map(costs_to_collect, goal.rivals)):  # which fees are paid at all is for `Climber.jump` to choose
        ties, least = np.where((start.fees > 0) & np.isfinite(start.fees), ties, FREE), LEAST_FEE
    fees = FeeVariables(climber.scenario, climber.curvature, ties, start, climber.cap, least)
    scale, count = scales(climber.curvature), len(fees.first)
    uses, budgets = _uses(goal, limits), [limits.season_budget(climber.scenario), 0 if limits.self_funded else np.inf]
    multipliers = prices = np.zeros((len(goal.rivals), climber.scenario.seasons, len(budgets)))

    def schedule_at(point: Floats, *, final: bool = False) -> Schedule:
        shares = np.clip(point[count:].reshape(scale.shape) / scale, *bounds)
        return Schedule(fees.fees(point[:count], final=final), shares)

    def loss(point: Floats) -> tuple[float, Floats]:
        nonlocal prices
        runs = [list(seasons(rival, schedule_at(point), goal.response)) for rival in goal.rivals]
        value, weights = goal.combine(welfares_of(goal, runs))
        effort.record(value)
        accounts = np.array([[season.accounts for season in run] for run in runs])
        cost, prices = penalty(np.einsum("wsa,wba->wsb", accounts, uses) - budgets, multipliers, stiffness)
        by_fees, by_shares = np.zeros((2, *scale.shape))
        for rival, run, weight, shadow in zip(
            goal.rivals, runs, np.maximum(weights, 1e-12), -prices @ uses, strict=True
        ):
            found = gradient(rival, run, shadow / weight)
            by_fees, by_shares = by_fees + weight * found.fees, by_shares + weight * found.inspect
        return cost - value, -np.append(fees.gradient(point[:count], by_fees), by_shares / scale)

    def stop_if_exhausted(_: Floats) -> None:
        if effort.exhausted:
            raise StopIteration

    point = np.append(fees.first, np.clip(start.inspect, *bounds) * scale)
    box = Bounds(np.append(fees.lowest, bounds[0] * scale), np.append(fees.highest, bounds[1] * scale))
    for _ in range(MOST_ROUNDS):
        options = {"maxfun": PASSES_A_ROUND, "ftol": 1e-9}
        point = minimize(loss, point, jac=True, bounds=box, options=options, callback=stop_if_exhausted).x
        if np.abs(prices - multipliers).max() <= TOLERANCE * prices.max() or effort.exhausted:
            break
        multipliers, stiffness = prices, 2 * stiffness
    return schedule_at(point, final=True)


def _uses(goal: Goal, limits: Limits) -> Floats:
    """What one unit of each account takes from the budget, and from the fees' takings, by [rival, budget, account]."""
    uses = np.zeros((len(goal.rivals), 2, ACCOUNTS))
    for own, rival in zip(uses, goal.rivals, strict=True):
        policy = rival.settings.policy
        dollars = policy.inspection_cost, policy.inspector_wage
        own[:, [INSPECTED, INSPECTOR_HOURS]] = dollars if limits.hours is None else (0, 1)
        own[1, [REVENUE, COLLECTION]] = -1, 1
    return uses
