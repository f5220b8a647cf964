"""Fee rules that see which lakes are invaded at the start of each season."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.replicates.running_time import pass_seconds
from abm.scenario import Scenario
from abm.scenario.fees import Charges, Schedule
from abm.welfare import discounts, fee_scale
from policy.forecast.adjoint import Gradient, gradient
from policy.forecast.exact import State, all_states
from policy.forecast.expected import seasons
from policy.forecast.response import over_counts
from policy.optimizers.effort import Effort, best_of
from policy.optimizers.goal import Goal
from policy.optimizers.limits import Limits, invaded_tier
from policy.optimizers.local_search import LocalSearch
from policy.optimizers.objectives import ActionValue, Objective, costs_to_collect
from policy.optimizers.payoffs import FREE, Payoffs, nearly_closed

REPLANNING_PASSES, MANY_LAKES = 4, 20


@dataclass(frozen=True, eq=False)
class FeeTable:
    """Fees looked up by season and state."""

    stateless = True
    fees: list[dict[State, Floats]]

    def __call__(self, season: int, invaded: Flags) -> Floats:
        return self.fees[season - 1][tuple(invaded.tolist())]


def dynamic_program(scenario: Scenario, limits: Limits, effort: Effort, fixed: Schedule) -> FeeTable:
    """Backward induction over the exact solver's states. One start is `fixed`, so the rule does at least as well."""
    caps = limits.caps(scenario)
    goal = Goal((scenario,))
    table: list[dict[State, Floats]] = []
    later: dict[State, float] = {}
    for season in reversed(range(scenario.seasons)):
        ties = np.full(fixed.fees.shape, FREE)
        ties[season] = np.where(caps > 0, np.arange(scenario.lake_count), FREE)
        values, fees = {}, {}
        for state in all_states(scenario):
            objective = _one_season(goal, ActionValue(scenario, season, state, later))
            local = LocalSearch(scenario, objective, effort, float(caps.max()))
            starts = [fixed.fees, np.zeros(len(state)), np.where(state, np.inf, 0.0), np.where(state, 0.0, np.inf)]
            if scenario.settings.welfare != "social":  # where the best answer often closes one lake of several
                starts += [np.where(np.arange(len(state)) == lake, 0.0, np.inf) for lake in range(len(state))]
            best = best_of(local.climb(ties, Schedule.of(scenario, start)) for start in starts)
            values[state], fees[state] = best.welfare, best.schedule.fees[season]
        table.insert(0, fees)
        later = values
    return FeeTable(table)


def _one_season(goal: Goal, action_value: ActionValue) -> Objective:
    def value(schedule: Schedule) -> float:
        return action_value.value(schedule.charges(action_value.season))

    def evaluate(schedule: Schedule) -> tuple[float, Floats]:
        welfare = value(schedule)
        slopes = np.zeros_like(schedule.fees)
        slopes[action_value.season] = action_value.slopes(schedule.charges(action_value.season), welfare)
        return welfare, slopes

    return Objective(goal, value, evaluate, seconds=0)


@dataclass(frozen=True, eq=False)
class Replanner:
    """Plans the remaining seasons afresh from the state that it sees, and charges the first season's fees.

    It starts from a fixed schedule, not from its last plan, so that it depends on its arguments alone. It plans
    with hazards averaged over arrival counts.
    """

    stateless = True
    scenario: Scenario
    warm_start: Schedule
    caps: Floats

    @property
    def passes(self) -> int:
        """One step lands close among many lakes, under social welfare, if all boaters mind a fee equally."""
        many = self.scenario.lake_count >= MANY_LAKES and self.scenario.settings.welfare == "social"
        return 1 if many and len({fleet.income_utility for fleet in self.scenario.fleets}) == 1 else REPLANNING_PASSES

    @property
    def seconds_per_call(self) -> float:
        return self.passes * pass_seconds(self.scenario) / 2

    def __call__(self, season: int, invaded: Flags) -> Charges:
        if season == 1 and np.array_equal(invaded, self.scenario.invaded_at_start):
            return self._opening
        return self._plan(season - 1, invaded.astype(float))

    @cached_property
    def _opening(self) -> Charges:
        """The first season's charges, which every replicate with a sure start asks for."""
        return self._plan(0, self.scenario.invaded_at_start)

    def _plan(self, first: int, invaded: Floats) -> Charges:
        scenario = self.scenario
        inspect = self.warm_start.inspect
        shut = nearly_closed(scenario)
        highest = np.minimum(self.caps, shut)

        def look(fees: Floats) -> Gradient:
            point = gradient(scenario, list(seasons(scenario, Schedule(fees, inspect), over_counts, first, invaded)))
            # A lake that is nearly closed stands for a closed one, where nobody collects a fee.
            closures = ((fees >= shut).sum(axis=1) * discounts(scenario))[first:].sum()
            return replace(point, welfare=point.welfare + closures * scenario.settings.policy.collection_cost_per_lake)

        def step(fees: Floats, point: Gradient, step_size: float, span: slice) -> Floats:
            """Part of the way to the fees that pay best if the gradient holds, in a span of seasons."""
            ties = np.full(fees.shape, FREE)
            ties[span] = np.arange(fees.size).reshape(fees.shape)[span]
            moved = fees.copy()
            trips = point.trips * discounts(scenario)[:, None] * np.exp(fees / fee_scale(scenario))
            payoffs = Payoffs.near(scenario, trips, fees, point.fees, ties)
            wanted = np.minimum(payoffs.best(shut).reshape(-1, len(highest)), highest)
            moved[span] += step_size * (wanted - fees[span])
            if costs_to_collect(scenario):
                options = np.array([0 * wanted, wanted, np.broadcast_to(self.caps, wanted.shape)])
                best = payoffs.at(options.reshape(3, -1)).argmax(axis=0).reshape(wanted.shape)
                moved[span] = np.choose(best, [0.0, moved[span], highest])  # a closure costs nothing to collect
            return moved

        fees = np.minimum(self.warm_start.fees, highest)
        step_size = 1.0
        here = look(fees)
        if self.passes == 1:
            fees = step(fees, here, step_size, slice(first, first + 1))
        for _ in range(self.passes - 1):
            trial = step(fees, here, step_size, slice(first, None))
            if (there := look(trial)).welfare > here.welfare:
                fees, here = trial, there
            else:
                step_size /= 3
        return Charges(np.where(fees[first] >= highest * (1 - 1e-12), self.caps, fees[first]), inspect[first])


@dataclass(frozen=True, eq=False)
class TwoTier:
    """One fee for the lakes that are invaded now, and one for the rest."""

    stateless = True
    invaded_fee: float
    clean_fee: float
    charging: Flags

    @classmethod
    def following(cls, scenario: Scenario, schedule: Schedule, charging: Flags) -> "TwoTier":
        """The two fees of a schedule that goes by each lake's status at the start."""
        invaded = invaded_tier(scenario)
        invaded_fee, clean_fee = (float(schedule.fees[0, tier].max(initial=0)) for tier in (invaded, ~invaded))
        return cls(invaded_fee, clean_fee, charging)

    def __call__(self, season: int, invaded: Flags) -> Floats:
        return np.where(self.charging, np.where(invaded, self.invaded_fee, self.clean_fee), 0.0)
