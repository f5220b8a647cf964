"""What the optimizers climb: welfare and its gradient in the fees, by the expected-value model or the exact one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats
from abm.replicates.running_time import pass_seconds
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import fee_scale, prices
from policy.forecast.exact import (
    State,
    Transition,
    chain,
    season_seconds,
    solve_exactly,
    start_chances,
    successors,
    transition,
)
from policy.optimizers.goal import Goal, accounts_of

# A fee this small changes no trip, but it has to be collected.
LEAST_FEE = 1e-6
# Welfare need not be concave, so cheap problems get more starts, up to about this many seconds of passes.
EXPLORE_SECONDS = 12.0
PASSES_PER_CLIMB = 30


@dataclass(frozen=True)
class Objective:
    goal: Goal
    value: Callable[[Schedule], float]
    evaluate: Callable[[Schedule], tuple[float, Floats]]  # the value, and its gradient by [season, lake]
    seconds: float  # a rough cost of one pass, counted rather than timed so that searches repeat exactly

    @property
    def is_slow(self) -> bool:
        """Whether there is time for only one start."""
        return 10 * PASSES_PER_CLIMB * self.seconds > EXPLORE_SECONDS


def expected_objective(goal: Goal, shadow_prices: Floats | None = None) -> Objective:
    """`shadow_prices` by [rival, season, account] charge for what the fees do to a budget."""

    def evaluate(schedule: Schedule) -> tuple[float, Floats]:
        runs = goal.runs(schedule)
        charge = 0.0 if shadow_prices is None else float((shadow_prices * accounts_of(runs)).sum())
        return goal.value(runs) + charge, goal.slopes(runs, shadow_prices)[0]

    def value(schedule: Schedule) -> float:
        return goal.value(schedule) if shadow_prices is None or not shadow_prices.any() else evaluate(schedule)[0]

    return Objective(goal, value, evaluate, sum(map(pass_seconds, goal.rivals)))


def costs_to_collect(scenario: Scenario) -> bool:
    policy = scenario.settings.policy
    return bool(policy.collection_cost_per_lake or policy.collection_cost_per_launch)


def exact_objective(scenario: Scenario) -> Objective:
    def evaluate(schedule: Schedule) -> tuple[float, Floats]:
        slopes = np.zeros_like(schedule.fees)
        values: dict[State, float] = {}
        for season, steps in reversed(list(enumerate(chain(scenario, schedule, every_state=True)))):
            later, values = values, {}
            for state, (weight, step) in steps.items():
                action_value = ActionValue(scenario, season, state, later)
                values[state] = action_value.worth(step)
                if weight > 1e-12:
                    slopes[season] += weight * action_value.slopes(schedule.charges(season), values[state])
        return sum(weight * values[state] for state, weight in start_chances(scenario).items()), slopes

    def value(schedule: Schedule) -> float:
        return solve_exactly(scenario, schedule).welfare

    return Objective(Goal((scenario,)), value, evaluate, exact_pass_seconds(scenario))


def exact_pass_seconds(scenario: Scenario) -> float:
    return season_seconds(scenario) * scenario.seasons * (scenario.lake_count + 1)


@dataclass(frozen=True, eq=False)
class ActionValue:
    """The exact welfare from one season and state on, given the worth of each state that may follow."""

    scenario: Scenario
    season: int
    state: State
    later: dict[State, float]  # empty after the last season

    def worth(self, step: Transition) -> float:
        future = step.chances @ [self.later[state] for state in successors(self.state)] if self.later else 0.0
        return float(prices(self.scenario)[self.season] @ step.accounts + future)

    def value(self, charges: Charges) -> float:
        return self.worth(transition(self.scenario, self.season, charges, self.state))

    def slopes(self, charges: Charges, value: float) -> Floats:
        """The gradient in this season's fees, by differences in η = exp(−ατ), which stay clear near a closure."""
        alpha = 1 / fee_scale(self.scenario)
        eta = np.exp(-alpha * charges.fees)
        slopes = np.zeros_like(eta)
        for lake in np.flatnonzero(eta):
            fees = charges.fees.copy()
            base = value
            if fees[lake] == 0 and costs_to_collect(self.scenario):  # the cost of collecting is a jump, not a slope
                fees[lake] = LEAST_FEE
                base = self.value(Charges(fees, charges.inspect))
            nudge = 1e-6 * max(eta[lake], 0.01) * (-1 if eta[lake] > 0.5 else 1)
            fees[lake] = -np.log(np.exp(-alpha * fees[lake]) + nudge) / alpha
            slopes[lake] = -alpha * eta[lake] * (self.value(Charges(fees, charges.inspect)) - base) / nudge
        return slopes
