"""A quick model of what each fee would earn at any level, if all other fees stayed as they are.

A lake's trips fall as exp(−ατ), and each does a fixed harm, which the gradient reveals. The searches use this to
propose moves that no slope can show: to another tier, or between charging and not.
"""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import discounts, fee_scale

FREE = -1  # in a table of ties, by [season, lake]: no fee. Cells with any other number share a fee, as one group
# An ascent keeps η = exp(−ατ) above this, so that the gradient stays visible. A fee that ends here is a closure.
NEARLY_CLOSED = 1e-9


def nearly_closed(scenario: Scenario) -> float:
    return float(-np.log(NEARLY_CLOSED) * fee_scale(scenario))


@dataclass(frozen=True, eq=False)
class Payoffs:
    """Arrays are by group, and discounted."""

    scenario: Scenario
    trips: Floats  # with no fee
    harm: Floats  # that those trips do
    upkeep: Floats  # the cost of charging at all

    @classmethod
    def near(cls, scenario: Scenario, trips: Floats, fees: Floats, slopes: Floats, ties: Ints) -> "Payoffs":
        """From discounted trips with no fee, and the gradient at some finite fees, all by [season, lake]."""
        policy = scenario.settings.policy
        tied = ties != FREE
        harm = harm_of_trips(scenario, trips, fees, slopes)
        upkeep = np.broadcast_to(policy.collection_cost_per_lake * discounts(scenario)[:, None], ties.shape)
        group = _groups(ties)
        return cls(scenario, *(np.bincount(group, part[tied]).astype(float) for part in (trips, harm, upkeep)))

    def at(self, fees: Floats) -> Floats:
        """Each group's payoff at fees by [..., group]."""
        scale, settings = fee_scale(self.scenario), self.scenario.settings
        paid = np.where(np.isinf(fees), 0, fees)
        per_trip = (
            scale + paid * (settings.welfare == "social") - settings.policy.collection_cost_per_launch * (paid > 0)
        )
        payoff: Floats = np.exp(-fees / scale) * (self.trips * per_trip - self.harm) - self.upkeep * (paid > 0)
        return payoff

    def best(self, cap: float) -> Floats:
        """Each group's best finite fee, if it charges."""
        settings, highest = self.scenario.settings, min(cap, nearly_closed(self.scenario))
        harm = self.harm / np.maximum(self.trips, 1e-100) + settings.policy.collection_cost_per_launch
        if settings.welfare == "social":
            return np.clip(harm, 0, highest)
        return np.where(harm > fee_scale(self.scenario), highest, 0.0)


def harm_of_trips(scenario: Scenario, trips: Floats, fees: Floats, slopes: Floats) -> Floats:
    """The harm that so many trips with no fee would do, from the gradient at some finite fees."""
    scale = fee_scale(scenario)
    forgone = fees if scenario.settings.welfare == "social" else scale
    collecting = scenario.settings.policy.collection_cost_per_launch * (fees > 0)
    harm: Floats = slopes * scale * np.exp(fees / scale) + trips * (forgone - collecting)
    return harm


def group_fees(schedule: Schedule, ties: Ints) -> Floats:
    """Each group's highest fee."""
    group = _groups(ties)
    fees = np.zeros(group.max(initial=-1) + 1)
    np.maximum.at(fees, group, schedule.fees[ties != FREE])
    return fees


def with_group_fees(schedule: Schedule, ties: Ints, by_group: Floats) -> Schedule:
    """The schedule's inspections, with these fees."""
    fees = np.zeros_like(schedule.fees)
    fees[ties != FREE] = by_group[_groups(ties)]
    return Schedule(fees, schedule.inspect)


def _groups(ties: Ints) -> Ints:
    """The tied cells' groups, numbered from 0 with no gaps."""
    numbers = ties[ties != FREE]
    group: Ints = ((np.bincount(numbers) > 0).cumsum() - 1)[numbers]
    return group
