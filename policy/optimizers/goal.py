"""What a search maximises: the weighted mean of welfare over one or several versions of a scenario."""

from dataclasses import dataclass, field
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
    """`worlds` are the scenario itself, or its rivals.

    To keep each world's welfare above a floor, `no_loss` adds an augmented Lagrangian: a price on each dollar
    below the floor, which starts at `multipliers` and rises by `stiffness` for each further dollar.
    """

    worlds: tuple[Scenario, ...]
    weights: Floats = field(default_factory=lambda: np.ones(1))
    response: Response = at_mean
    floors: Floats | float = -np.inf
    multipliers: Floats | float = 0.0
    stiffness: float = 1.0

    def combine(self, welfares: Floats) -> tuple[float, Floats]:
        """The value of these welfares, and its derivative in each."""
        price = np.maximum(self.multipliers + self.stiffness * (self.floors - welfares), 0)
        penalty = (price**2 - np.square(self.multipliers)).sum() / (2 * self.stiffness)
        return float(self.weights @ welfares - penalty), self.weights + price

    def welfares(self, schedule: Schedule) -> Floats:
        if self.response is at_mean and not schedule.fees.any() and not schedule.inspect.any():
            return np.array([no_fee(world)[0] for world in self.worlds])
        return np.array([forecast(world, schedule, self.response).welfare for world in self.worlds])

    @cached_property
    def trips(self) -> Floats:
        """Discounted trips with no fee by [season, lake], summed over the worlds as each counts."""
        parts = zip(self.weights + self.multipliers, self.worlds, strict=True)
        trips: Floats = np.sum([weight * no_fee(w)[1] * discounts(w)[:, None] for weight, w in parts], axis=0)
        return trips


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
