"""The gradient of welfare with respect to every fee and inspected share, from one backward pass (equation 8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.pace import full_hours, hours_per_extra_trip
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
    values: Floats  # ψ: what x at the season's end is worth in later seasons


class Slopes(NamedTuple):
    """One season's derivatives, by lake. The last three are those through which x at its start matters."""

    fees: Floats
    inspect: Floats
    spreads: Floats
    receives: Floats
    own_state: Floats  # in x, through the lake's own damage and appeal
    shed_state: Floats  # in x, through the boats that leave it
    other: Floats  # in the pressure that no boat brings


def gradient(
    scenario: Scenario, run: Sequence[Season], shadow_prices: Floats | None = None, knock_on: float = 1.0
) -> Gradient:
    """Differentiate the welfare F of a run. `shadow_prices` by [season, account] are added to the true prices.

    `knock_on` is κ, which multiplies each lake's effect on the others. Only 1 gives the true gradient.
    """
    price_table = prices(scenario) + (0 if shadow_prices is None else shadow_prices)
    by_fees, by_inspect, trips, spreads, receives, values = np.zeros((6, scenario.seasons, scenario.lake_count))
    welfare = 0.0
    by_state = np.zeros(scenario.lake_count)
    for season in reversed(run):
        index = season.index
        welfare += float(price_table[index] @ season.accounts)
        slopes = season_slopes(scenario, season, price_table[index], by_state)
        by_fees[index] = slopes.fees
        by_inspect[index] = slopes.inspect
        trips[index] = season.traffic.trips
        spreads[index] = slopes.spreads
        receives[index] = slopes.receives
        values[index] = by_state

        # Equation 8: every way in which the state at the season's start matters.
        by_state = slopes.own_state + knock_on * slopes.shed_state
        for pathway in scenario.pathways:
            by_state += knock_on * pathway.pull_back(slopes.other)
    return Gradient(welfare, by_fees, by_inspect, trips, spreads, receives, values)


def season_slopes(scenario: Scenario, season: Season, price: Floats, by_state: Floats) -> Slopes:
    """Undo `expected.step`, last line first. A name `by_y` holds ∂F/∂y, and `by_state` is for x at the season's end."""
    policy = scenario.settings.policy
    lake_variance = scenario.settings.spread.lake_variance
    flows = season.traffic
    risk = season.risk
    clean = 1 - season.before

    # Equation 7: welfare, from the lakes' state and the trips.
    by_after = by_state + price[INVADED_HOMES] * scenario.homes + price[INVADED_TRIPS] * flows.trips
    by_trips = price[TRIPS] + price[INVADED_TRIPS] * season.after
    for account, per_trip in per_trip_accounts(scenario, season.charges).items():
        by_trips += price[account] * per_trip
    if policy.boats_per_hour:
        by_trips += price[INSPECTOR_HOURS] * season.charges.inspect * hours_per_extra_trip(scenario, flows.trips)

    # Equation 6: the lakes' state, from the pressure on those that are clean.
    by_arrivals_if_clean = by_after * risk.by_arrivals + price[INVADED_TRIPS] * risk.covariance_by_arrivals
    by_other_if_clean = by_after * risk.by_other + price[INVADED_TRIPS] * risk.covariance_by_other
    by_arrivals = clean * by_arrivals_if_clean

    # Equations 1 to 5: trips, arrivals and surplus, from the charges and the state at the season's start.
    by_cause = flows.pull_back(by_trips, by_arrivals, price[SURPLUS])
    by_slips = by_cause.shedding * season.before + by_cause.admitting
    by_inspect = (
        price[INSPECTED] * flows.trips
        + price[INSPECTOR_HOURS] * full_hours(scenario, flows.trips)
        - policy.inspection_efficacy * by_slips
    )
    by_own_state = (
        by_after * (1 - risk.chance)
        - price[INVADED_TRIPS] * risk.covariance
        + by_cause.aversion
        # The mean hidden suitability of a clean lake goes as (1 − x) to the power of its variance.
        - lake_variance * (by_arrivals_if_clean * flows.arrivals + by_other_if_clean * season.other)
    )
    return Slopes(
        fees=price[REVENUE] * flows.trips + by_cause.fees,
        inspect=by_inspect,
        spreads=-by_cause.shedding * flows.shedding,
        receives=-by_arrivals * flows.arrivals,
        own_state=by_own_state,
        shed_state=by_cause.shedding * flows.slips,
        other=clean * by_other_if_clean,
    )
