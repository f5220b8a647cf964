"""What the optimizers climb: welfare and its gradient in the fees, by the expected-value model or the exact one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import fee_scale, prices
from policy.forecast.adjoint import gradient
from policy.forecast.exact import State, Transition, chain, season_seconds, start_chances, successors, transition
from policy.forecast.expected import seasons
from policy.forecast.response import Response, at_mean


@dataclass(frozen=True)
class Objective:
    evaluate: Callable[[Schedule], tuple[float, Floats]]  # welfare, and its gradient by [season, lake]
    seconds: float  # a rough cost of one pass, counted rather than timed so that searches repeat exactly


def expected_objective(
    scenario: Scenario, response: Response = at_mean, shadow_prices: Floats | None = None
) -> Objective:
    def evaluate(schedule: Schedule) -> tuple[float, Floats]:
        found = gradient(scenario, list(seasons(scenario, schedule, response)), shadow_prices)
        return found.welfare, found.fees

    return Objective(evaluate, pass_seconds(scenario))


def pass_seconds(scenario: Scenario) -> float:
    kinds = max(len(fleet.utility.lake_kinds[1]) for fleet in scenario.fleets)
    pairs = sum(fleet.utility.pair_count for fleet in scenario.fleets)
    work = (pairs + 50 * scenario.lake_count) * kinds * scenario.settings.spread.survival_days
    work += sum(pathway.links.nnz for pathway in scenario.pathways)
    return scenario.seasons * (2e-4 + 2e-9 * work)


def exact_objective(scenario: Scenario) -> Objective:
    def evaluate(schedule: Schedule) -> tuple[float, Floats]:
        slopes, values = np.zeros_like(schedule.fees), dict[State, float]()
        for season, steps in reversed(list(enumerate(chain(scenario, schedule, every_state=True)))):
            later, values = values, {}
            for state, (weight, step) in steps.items():
                outlook = Outlook(scenario, season, state, later)
                values[state] = outlook.worth(step)
                if weight > 1e-12:
                    slopes[season] += weight * outlook.slopes(schedule.charges(season), values[state])
        return sum(weight * values[state] for state, weight in start_chances(scenario).items()), slopes

    return Objective(evaluate, exact_pass_seconds(scenario))


def exact_pass_seconds(scenario: Scenario) -> float:
    return season_seconds(scenario) * scenario.seasons * (scenario.lake_count + 1)


@dataclass(frozen=True, eq=False)
class Outlook:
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
        slopes, eta = np.zeros(len(self.state)), np.exp(-alpha * charges.fees)
        for lake in np.flatnonzero(eta):
            nudge, fees = 1e-6 * max(eta[lake], 0.01), charges.fees.copy()
            fees[lake] = -np.log(eta[lake] + nudge) / alpha
            slopes[lake] = -alpha * eta[lake] * (self.value(Charges(fees, charges.inspect)) - value) / nudge
        return slopes
