"""What a search maximises: the weighted mean of welfare over one or several versions of a scenario."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import ACCOUNTS, discounts, season_welfare
from policy.forecast.adjoint import gradient
from policy.forecast.expected import Season, forecast, seasons
from policy.forecast.response import Response, at_mean
from policy.optimizers.limits import Limits
from policy.optimizers.multipliers import Penalty

Runs = list[list[Season]]  # by rival
_no_fee: WeakKeyDictionary[Scenario, tuple[float, Floats]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Goal:
    """Where the search takes no account of rivals, `rivals` holds the scenario itself.

    To keep each rival's welfare above its floor, the no-loss search adds a `penalty`.
    """

    rivals: tuple[Scenario, ...]
    weights: Floats = field(default_factory=lambda: np.ones(1))
    response: Response = at_mean
    floors: Floats | float = -np.inf
    penalty: Penalty = field(default_factory=Penalty)
    # The welfares of the schedule last asked about. One search's end is scored again as the next one's start.
    _latest: dict[tuple[Any, ...], list[float]] = field(default_factory=dict)

    def also_running(self, others: list[Scenario]) -> "Goal":
        """The same goal, with further rivals whose welfare counts for nothing."""

        def padded(by_rival: Floats | float, value: float) -> Floats:
            return np.append(np.broadcast_to(by_rival, len(self.rivals)), [value] * len(others))

        penalty = replace(self.penalty, multipliers=padded(self.penalty.multipliers, 0))
        rivals = (*self.rivals, *others)
        return Goal(rivals, padded(self.weights, 0), self.response, padded(self.floors, -np.inf), penalty)

    def welfares(self, schedule: Schedule) -> Floats:
        if self.response is at_mean and not schedule.fees.any() and not schedule.inspect.any():
            return np.array([no_fee(rival)[0] for rival in self.rivals])
        key = (schedule, self.rivals, self.response)
        if key not in self._latest:
            self._latest.clear()
            self._latest[key] = [forecast(rival, schedule, self.response).welfare for rival in self.rivals]
        return np.array(self._latest[key])

    def runs(self, schedule: Schedule) -> Runs:
        return [list(seasons(rival, schedule, self.response)) for rival in self.rivals]

    def value(self, plan: Schedule | Runs) -> float:
        welfares = self.welfares(plan) if isinstance(plan, Schedule) else self._welfares_of(plan)
        return float(self.weights @ welfares) - self.penalty.cost(self.floors - welfares)

    def slopes(self, runs: Runs, shadow_prices: Floats | None = None) -> tuple[Floats, Floats]:
        """The gradient in the fees and in the inspected shares. `shadow_prices` are by [rival, season, account]."""
        weights = self.weights + self.penalty.prices(self.floors - self._welfares_of(runs))
        shadows = np.zeros((len(runs), 1, ACCOUNTS)) if shadow_prices is None else shadow_prices
        by_fees, by_shares = np.zeros((2, *self.trips.shape))
        for rival, run, weight, shadow in zip(self.rivals, runs, weights, shadows, strict=True):
            if weight or shadow.any():
                scale = max(weight, 1e-12)
                slopes = gradient(rival, run, shadow / scale)
                by_fees += scale * slopes.fees
                by_shares += scale * slopes.inspect
        return by_fees, by_shares

    @cached_property
    def trips(self) -> Floats:
        """Discounted trips with no fee by [season, lake], summed over the rivals as each counts."""
        by_rival = [no_fee(rival)[1] * discounts(rival)[:, None] for rival in self.rivals]
        trips: Floats = np.tensordot(self.weights + self.penalty.multipliers, by_rival, 1)
        return trips

    def _welfares_of(self, runs: Runs) -> Floats:
        return np.array([season_welfare(*pair).sum() for pair in zip(self.rivals, accounts_of(runs), strict=True)])


def accounts_of(runs: Runs) -> Floats:
    """By [rival, season, account]."""
    return np.array([[season.accounts for season in run] for run in runs])


def no_fee(scenario: Scenario) -> tuple[float, Floats]:
    """Forecast welfare and trips with no fee, which every search asks for again."""
    if scenario not in _no_fee:
        result = forecast(scenario)
        _no_fee[scenario] = result.welfare, result.trips
    return _no_fee[scenario]


@dataclass(frozen=True, eq=False, repr=False)
class _OnePlace(Scenario):
    """A scenario in which only one place's homes are harmed. Boats and the species move as before."""

    within: Flags | bool = True

    @cached_property
    def homes(self) -> Floats:
        return np.where(self.within, np.array(self.inputs.lakes["homes"], float), 0.0)


def as_counted(scenario: Scenario, limits: Limits) -> Scenario:
    """The scenario whose welfare these limits ask to maximise."""
    if not limits.own_gain:
        return scenario
    return _OnePlace(scenario.settings, scenario.inputs, scenario.path, scenario._derived, limits.within(scenario))
