"""Fee rules that see which lakes are invaded at the start of each season."""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.hazard import traffic
from abm.replicates.running_time import pass_seconds
from abm.scenario import Scenario
from abm.scenario.fees import Charges, FeeRule, Schedule, no_charges
from policy.forecast.exact import State, all_states
from policy.optimizers.effort import Effort, best_of
from policy.optimizers.goal import Goal
from policy.optimizers.inspections import risky_boats
from policy.optimizers.limits import Limits, invaded_tier
from policy.optimizers.local_search import LocalSearch
from policy.optimizers.objectives import ActionValue, Objective
from policy.optimizers.payoffs import FREE
from policy.optimizers.staffing import Staffing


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
class Ranking:
    """The usual ranking, redone each season: inspect in order of boats going from invaded to clean lakes."""

    stateless = True
    scenario: Scenario
    staffing: Staffing
    other_boats: Floats | None = None  # by [season, lake]: those that are risky for other species

    @property
    def seconds_per_call(self) -> float:
        return pass_seconds(self.scenario) / self.scenario.seasons

    def __call__(self, season: int, invaded: Flags) -> Charges:
        state = invaded.astype(float)
        free = no_charges(self.scenario)
        risky = risky_boats(traffic(self.scenario, season - 1, free, state))
        if self.other_boats is not None:
            risky += self.other_boats[season - 1]
        shares = self.staffing.fill(risky, season - 1, free.fees, state, by_cost=False)
        return self.staffing.allowing_for_unseen(Charges(free.fees, shares), season - 1, invaded == 1)


@dataclass(frozen=True, eq=False)
class Trimmed:
    """A fixed schedule whose inspections are cut back in any season in which they would overspend."""

    stateless = True
    schedule: Schedule
    staffing: Staffing

    def __call__(self, season: int, invaded: Flags) -> Charges:
        fees, shares = self.schedule.charges(season - 1)
        shares = self.staffing.trim(shares, season - 1, fees, invaded.astype(float))
        return self.staffing.allowing_for_unseen(Charges(fees, shares), season - 1, invaded == 1)


def within_budget(schedule: Schedule, staffing: Staffing | None) -> FeeRule:
    """The schedule as a rule that keeps its budget in every future."""
    return Trimmed(schedule, staffing) if staffing and staffing.depends_on_trips else schedule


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
