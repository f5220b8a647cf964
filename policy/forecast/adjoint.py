"""The gradient of welfare with respect to every fee and inspected share, from one backward pass (equation 8)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.welfare import (
    INSPECTED,
    INSPECTOR_HOURS,
    INVADED_HOMES,
    INVADED_TRIPS,
    REVENUE,
    SURPLUS,
    TRIPS,
    per_trip_accounts,
    prices,
)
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
    settings, price_table = scenario.settings, prices(scenario) + (0 if shadow_prices is None else shadow_prices)
    fees, inspect, trips, spreads, receives = np.zeros((5, scenario.seasons, scenario.lake_count))
    welfare, by_state = 0.0, np.zeros(scenario.lake_count)
    for season in reversed(run):
        s, flows, risk, price = season.index, season.traffic, season.risk, price_table[season.index]
        welfare += float(price @ season.accounts)
        by_after = by_state + price[INVADED_HOMES] * scenario.homes + price[INVADED_TRIPS] * flows.trips
        # The worth of more pressure on a lake that is clean.
        from_boats = by_after * risk.by_arrivals + price[INVADED_TRIPS] * risk.covariance_by_arrivals
        from_others = by_after * risk.by_other + price[INVADED_TRIPS] * risk.covariance_by_other
        by_trips = price[TRIPS] + price[INVADED_TRIPS] * season.after
        for account, by_lake in per_trip_accounts(scenario, season.charges).items():
            by_trips += price[account] * by_lake
        by_arrivals = (1 - season.before) * from_boats
        back = flows.pull_back(by_trips, by_arrivals, price[SURPLUS])

        trips[s], spreads[s], receives[s] = flows.trips, -back.shedding * flows.shedding, -by_arrivals * flows.arrivals
        fees[s] = price[REVENUE] * flows.trips + back.fees
        inspect[s] = (
            price[INSPECTED] * flows.trips
            + price[INSPECTOR_HOURS] * settings.policy.ramp_hours * scenario.days
            - settings.policy.inspection_efficacy * (back.shedding * season.before + back.admitting)
        )
        by_state = (
            by_after * (1 - risk.chance)
            - price[INVADED_TRIPS] * risk.covariance
            + back.shedding * flows.slips
            + back.aversion
            # The mean hidden suitability of a clean lake goes as (1 − x) to the power of its variance.
            - settings.spread.lake_variance * (from_boats * flows.arrivals + from_others * season.other)
        )
        for pathway in scenario.pathways:
            by_state += pathway.pull_back((1 - season.before) * from_others)
    return Gradient(welfare, fees, inspect, trips, spreads, receives)
