"""Welfare (equation 7): the totals that every engine keeps for a season, and their prices."""

import numpy as np

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.fees import Charges

ACCOUNTS = 6
TRIPS, LOGSUM, REVENUE, INSPECTED, INVADED_HOMES, INVADED_TRIPS = range(ACCOUNTS)


def season_accounts(scenario: Scenario, charges: Charges, trips: Floats, logsum: float, invaded: Floats) -> Floats:
    """The totals, from trips, Σ −ln P_home over boater-days, and the lakes' state at the season's end.

    `trips` and `invaded` are by lake, or by [replicate, lake] for totals by [replicate, account].
    """
    by_lake = (charges.paid * trips, charges.inspect * trips, scenario.homes * invaded, trips * invaded)
    total = trips.sum(axis=-1)
    return np.array([total, np.full_like(total, logsum), *(amounts.sum(axis=-1) for amounts in by_lake)]).T


def prices(scenario: Scenario) -> Floats:
    """Dollars for one unit of each account."""
    settings, price = scenario.settings, np.zeros(ACCOUNTS)
    price[TRIPS if settings.welfare == "linear" else LOGSUM] = 1 / settings.choice.income_utility
    price[REVENUE] = settings.welfare == "social"
    price[INSPECTED] = -settings.policy.inspection_cost
    price[INVADED_HOMES] = -settings.damages.per_home
    price[INVADED_TRIPS] = -settings.damages.per_trip
    return price


def discounts(scenario: Scenario) -> Floats:
    """(1 + r)^−s for each season."""
    return (1 + scenario.settings.discount_rate) ** -np.arange(1.0, scenario.seasons + 1)


def season_welfare(scenario: Scenario, accounts: Floats) -> Floats:
    """Discounted welfare by [..., season], from the accounts of the first seasons by [..., season, account]."""
    welfare: Floats = (accounts * prices(scenario)).sum(axis=-1) * discounts(scenario)[: accounts.shape[-2]]
    return welfare
