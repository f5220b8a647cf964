"""Trips in the scenario's first season with no fee, and the constant that gives a stated number of them."""

import numpy as np
from scipy.optimize import brentq

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.scenario import Scenario


def trips_by_lake(scenario: Scenario, constant: float) -> Floats:
    """Expected trips if `choice.constant` had that value."""
    choice = scenario.settings.choice
    # A subsidy at every lake shifts utility as the constant does, without building the scenario again.
    fees = np.full(scenario.lake_count, (choice.constant - constant) / choice.income_utility)
    chosen = scenario.fleets[0].choices(0, fees, scenario.invaded_at_start)
    return chosen.over_boaters(scenario.group_sizes * scenario.days / len(chosen.logsum))


def constant_for_trips(scenario: Scenario, trips_per_boat: float) -> float:
    """The choice constant at which the mean boat makes that many trips."""
    choice, boats = scenario.settings.choice, max(scenario.group_sizes.sum(), 1)

    def surplus(constant: float) -> float:
        return float(trips_by_lake(scenario, constant).sum() / boats - trips_per_boat)

    low, high = choice.constant - 1000, choice.constant + 1000
    if surplus(high) <= 1e-9:
        raise InputError(
            f"'fit.trips_per_boat' is {trips_per_boat:g}, but a boat here can make at most "
            f"{surplus(high) + trips_per_boat:.4g} trips, one a day. Lower it, or raise 'days'."
        )
    return float(brentq(surplus, low, high, xtol=1e-11))
