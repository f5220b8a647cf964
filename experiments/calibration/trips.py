"""Trips in the scenario's first season with no fee, and the constant that gives a stated number of them."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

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


def constant_key(scenario: Scenario, fleet: str) -> str:
    named = fleet and scenario.settings.fleets[fleet].constant is not None
    return f"fleets.{fleet}.constant" if named else "choice.constant"


def constants_for_trips(scenario: Scenario, trips_per_boat: float) -> dict[str, float]:
    """By key, each constant at which the mean boat that has it makes that many trips."""
    groups: dict[str, list[tuple[Floats, Floats]]] = {}
    for fleet in scenario.fleets:
        # A subsidy at every lake lifts the best one to even odds, so that no chance rounds to 0.
        lift = -float(fleet.utility.weights.peak.max())
        fees = np.full(scenario.lake_count, -lift / fleet.income_utility)
        logsum = fleet.choices(0, fees, scenario.invaded_at_start).logsum
        with np.errstate(divide="ignore"):
            log_odds = logsum + np.log(-np.expm1(-logsum)) - lift
        boats = np.broadcast_to(fleet.sizes / len(logsum), logsum.shape)
        groups.setdefault(constant_key(scenario, fleet.name), []).append((log_odds.ravel(), boats.ravel()))
    return {
        key: scenario.settings.value(key) + _shift(*np.concatenate(parts, axis=1), scenario.days, trips_per_boat)
        for key, parts in groups.items()
        if len(groups) == 1 or any(boats.any() for _, boats in parts)
    }


def _shift(log_odds: Floats, boats: Floats, days: int, trips_per_boat: float) -> float:
    def surplus(shift: float) -> float:
        return float(days * boats @ expit(log_odds + shift) / max(boats.sum(), 1) - trips_per_boat)

    if surplus(1000) <= 1e-9:
        raise InputError(
            f"'fit.trips_per_boat' is {trips_per_boat:g}, but a boat here can make at most "
            f"{surplus(1000) + trips_per_boat:.4g} trips, one a day. Lower it, or raise 'days'."
        )
    return float(brentq(surplus, -1000, 1000, xtol=1e-11))
