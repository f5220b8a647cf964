"""Welfare (equation 7): prices on the totals that every engine keeps."""

import numpy as np

from abm.accounts import ACCOUNTS, INSPECTED, INVADED_HOMES, INVADED_TRIPS, LOGSUM, REVENUE, TRIPS
from abm.arrays import Floats
from abm.scenario import Scenario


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
