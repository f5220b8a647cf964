"""The gradient of welfare with respect to every fee and inspected share, from one backward pass (equation 8)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.welfare import INSPECTED, INVADED_HOMES, INVADED_TRIPS, LOGSUM, REVENUE, TRIPS, discounts, prices
from policy.forecast.expected import Season


@dataclass(frozen=True, eq=False)
class Gradient:
    """Welfare and its derivatives, in discounted dollars. Arrays are by [season, lake]."""

    welfare: float
    fees: Floats
    inspect: Floats
    trips: Floats
    spreads: Floats  # the harm that a lake's trips do by carrying propagules away
    receives: Floats  # the harm that they do by bringing propagules in


def gradient(scenario: Scenario, run: Sequence[Season], shadow_prices: Floats | None = None) -> Gradient:
    """Differentiate the welfare of a run. `shadow_prices` by [season, account] are added to the true prices."""
    settings = scenario.settings
    price_table = discounts(scenario)[:, None] * prices(scenario) + (0 if shadow_prices is None else shadow_prices)
    fees, inspect, trips, spreads, receives = np.zeros((5, scenario.seasons, scenario.lake_count))
    welfare, by_state = 0.0, np.zeros(scenario.lake_count)
    for season in reversed(run):
        s, flows, price = season.index, season.traffic, price_table[season.index]
        welfare += float(price @ season.accounts)
        by_after = by_state + price[INVADED_HOMES] * scenario.homes + price[INVADED_TRIPS] * flows.trips
        risk, clean = season.risk, 1 - season.before
        by_arrivals = clean * (by_after * risk.by_arrivals + price[INVADED_TRIPS] * risk.covariance_by_arrivals)
        by_trips = (
            price[TRIPS]
            + price[REVENUE] * season.charges.paid
            + price[INSPECTED] * season.charges.inspect
            + price[INVADED_TRIPS] * season.after
        )
        back = flows.pull_back(by_trips, by_arrivals, price[LOGSUM])

        trips[s], spreads[s], receives[s] = flows.trips, -back.shedding * flows.shedding, -by_arrivals * flows.arrivals
        fees[s] = price[REVENUE] * flows.trips - settings.choice.income_utility * back.utility
        by_slips = back.shedding * season.before + back.admitting
        inspect[s] = price[INSPECTED] * flows.trips - settings.policy.inspection_efficacy * by_slips
        by_state = (
            by_after * (1 - risk.chance)
            - price[INVADED_TRIPS] * risk.covariance
            + back.shedding * flows.slips
            - settings.choice.invasion_aversion * back.utility
        )
        if settings.spread.link_weight:
            by_other = clean * (by_after * risk.by_other + price[INVADED_TRIPS] * risk.covariance_by_other)
            by_state += settings.spread.link_weight * (scenario.links @ by_other)
    return Gradient(welfare, fees, inspect, trips, spreads, receives)
