"""One ascent in fees and inspected shares together, with a rising price on overspending.

Taking the two in turn stalls where each needs the other to move first: a higher fee that pays for more inspections,
or a closed lake that could open if its boats were inspected.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from abm.basics.arrays import Floats, Ints
from abm.scenario.fees import Schedule
from policy.forecast.adjoint import gradient
from policy.forecast.expected import seasons
from policy.optimizers.budgets import season_budgets, uses
from policy.optimizers.climb import Climber
from policy.optimizers.goal import penalty
from policy.optimizers.limits import Limits
from policy.optimizers.objectives import LEAST_FEE, costs_to_collect, welfares_of
from policy.optimizers.payoffs import FREE
from policy.optimizers.variables import FeeVariables, scales

MOST_ROUNDS, PASSES_A_ROUND = 8, 40
TOLERANCE = 1e-3


def climb_together(
    climber: Climber,
    limits: Limits,
    ties: Ints,
    start: Schedule,
    bounds: tuple[Floats, Floats],
    multipliers: Floats,
    stiffness: float,
) -> Schedule:
    """The result may overspend a little. `bounds` are the shares'. The last two start the `penalty`."""
    goal, effort, least = climber.objective.goal, climber.effort, 0.0
    if any(map(costs_to_collect, goal.rivals)):  # which fees are paid at all is for `Climber.jump` to choose
        ties, least = np.where((start.fees > 0) & np.isfinite(start.fees), ties, FREE), LEAST_FEE
    fees = FeeVariables(climber.scenario, climber.curvature, ties, start, climber.cap, least)
    scale, count = scales(climber.curvature), len(fees.first)
    takes, prices = uses(goal.rivals, limits), multipliers
    budgets = np.full((len(goal.rivals), 1, 2), 0 if limits.self_funded else np.inf, float)
    budgets[:, 0, 0] = season_budgets(climber.scenario, goal.rivals, limits)
    baseline = goal.combine(goal.welfares(Schedule.of(climber.scenario)))[0]  # so tolerances are shares of the gain

    def schedule_at(point: Floats, *, final: bool = False) -> Schedule:
        shares = np.clip(point[count:].reshape(scale.shape) / scale, *bounds)
        return Schedule(fees.fees(point[:count], final=final), shares)

    def loss(point: Floats) -> tuple[float, Floats]:
        nonlocal prices
        runs = [list(seasons(rival, schedule_at(point), goal.response)) for rival in goal.rivals]
        value, weights = goal.combine(welfares_of(goal, runs))
        effort.record(value)
        accounts = np.array([[season.accounts for season in run] for run in runs])
        cost, prices = penalty(np.einsum("rsa,rba->rsb", accounts, takes) - budgets, multipliers, stiffness)
        by_fees, by_shares = np.zeros((2, *scale.shape))
        for rival, run, weight, shadow in zip(
            goal.rivals, runs, np.maximum(weights, 1e-12), -prices @ takes, strict=True
        ):
            found = gradient(rival, run, shadow / weight)
            by_fees, by_shares = by_fees + weight * found.fees, by_shares + weight * found.inspect
        return baseline + cost - value, -np.append(fees.gradient(point[:count], by_fees), by_shares / scale)

    def stop_if_exhausted(_: Floats) -> None:
        if effort.exhausted:
            raise StopIteration

    point = np.append(fees.first, np.clip(start.inspect, *bounds) * scale)
    box = Bounds(np.append(fees.lowest, bounds[0] * scale), np.append(fees.highest, bounds[1] * scale))
    slow, reached = climber.objective.is_slow, goal.combine(goal.welfares(start))[0] - baseline
    options = {"maxfun": PASSES_A_ROUND, "ftol": 1e-5 if slow else 1e-9, "maxcor": 5 if slow else 10}
    for _ in range(MOST_ROUNDS):
        result = minimize(loss, point, jac=True, bounds=box, options=options, callback=stop_if_exhausted)
        point, idle, reached = result.x, abs(reached + result.fun) <= TOLERANCE * abs(reached), -result.fun
        if np.abs(prices - multipliers).max() <= TOLERANCE * prices.max() or (slow and idle) or effort.exhausted:
            break
        multipliers, stiffness = prices, 2 * stiffness
    return schedule_at(point, final=True)
