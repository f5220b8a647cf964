"""What a search maximises: the weighted mean of welfare over one or several versions of a scenario."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import discounts
from policy.forecast.expected import forecast
from policy.forecast.response import Response, at_mean
from policy.optimizers.limits import Limits

_no_fee: WeakKeyDictionary[Scenario, tuple[float, Floats]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Goal:
    """Where the search takes no account of rivals, `rivals` holds the scenario itself.

    To keep each rival's welfare above a floor, `no_loss` adds a `penalty`.
    """

    rivals: tuple[Scenario, ...]
    weights: Floats = field(default_factory=lambda: np.ones(1))
    response: Response = at_mean
    floors: Floats | float = -np.inf
    multipliers: Floats | float = 0.0
    stiffness: float = 1.0

    def also_running(self, others: list[Scenario]) -> "Goal":
        """The same goal, with further rivals whose welfare counts for nothing."""

        def padded(by_rival: Floats | float, value: float) -> Floats:
            return np.append(np.broadcast_to(by_rival, len(self.rivals)), [value] * len(others))

        return replace(
            self,
            rivals=(*self.rivals, *others),
            weights=padded(self.weights, 0),
            floors=padded(self.floors, -np.inf),
            multipliers=padded(self.multipliers, 0),
        )

    def combine(self, welfares: Floats) -> tuple[float, Floats]:
        """The value of these welfares, and its derivative in each."""
        cost, prices = penalty(self.floors - welfares, self.multipliers, self.stiffness)
        return float(self.weights @ welfares) - cost, self.weights + prices

    def welfares(self, schedule: Schedule) -> Floats:
        if self.response is at_mean and not schedule.fees.any() and not schedule.inspect.any():
            return np.array([no_fee(rival)[0] for rival in self.rivals])
        return np.array([forecast(rival, schedule, self.response).welfare for rival in self.rivals])

    @cached_property
    def trips(self) -> Floats:
        """Discounted trips with no fee by [season, lake], summed over the rivals as each counts."""
        by_rival = [no_fee(rival)[1] * discounts(rival)[:, None] for rival in self.rivals]
        trips: Floats = np.tensordot(self.weights + self.multipliers, by_rival, 1)
        return trips


def penalty(excess: Floats, multipliers: Floats | float, stiffness: float) -> tuple[float, Floats]:
    """The augmented Lagrangian's charge for going beyond some limits, and its derivative in each excess.

    The price of a unit starts at `multipliers`, and rises by `stiffness` for each further unit.
    """
    prices = np.maximum(multipliers + stiffness * excess, 0)
    return float((prices**2 - np.square(multipliers)).sum() / (2 * stiffness)), prices


def no_fee(scenario: Scenario) -> tuple[float, Floats]:
    """Forecast welfare and trips with no fee, which every search asks for again."""
    if scenario not in _no_fee:
        found = forecast(scenario)
        _no_fee[scenario] = found.welfare, found.trips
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
