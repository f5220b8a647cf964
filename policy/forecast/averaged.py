"""The expected-value model with each hazard averaged over its arrival count: half-way from forecast to agents."""

import numpy as np

from abm.basics.arrays import Floats
from abm.hazard import Hazard
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.scenario import group_count
from abm.welfare import INVADED_TRIPS, season_accounts
from policy.forecast.arrival_law import ArrivalLaw, count_limits, escape_series
from policy.forecast.expected import Forecast, Season, blank_forecast, step
from policy.forecast.response import over_counts

# Steps of the generating function that a season may take. Larger scenarios use the Poisson law that counts tend to.
MOST_STEPS = 5_000_000
STEPS_A_LAKE = 5000  # what setting up one lake costs, counted in steps


def forecast_over_counts(scenario: Scenario, schedule: Schedule) -> Forecast:
    """Arrival counts are random, as among agents, but lakes' states are still chances."""
    outcomes = blank_forecast(scenario)
    before = scenario.invaded_at_start
    for index in range(scenario.seasons):
        season = step(scenario, index, schedule.charges(index), before, over_counts)
        flows = season.traffic
        escape, escaped_trips = _escapes(scenario, season)
        after = 1 - (1 - before) * np.clip(escape, 0, 1)
        outcomes.invaded[index] = after
        outcomes.trips[index] = flows.trips
        outcomes.accounts[index] = season_accounts(scenario, season.charges, flows.trips, flows.surplus, after)
        outcomes.accounts[index, INVADED_TRIPS] = (flows.trips - (1 - before) * escaped_trips).sum()
        before = after
    return outcomes


def _escapes(scenario: Scenario, season: Season) -> tuple[Floats, Floats]:
    """Each clean lake's chance of staying clean, and the mean of its trips × whether it does."""
    flows = season.traffic
    escape = 1 - season.risk.chance
    escaped_trips = flows.trips * escape - season.risk.covariance
    limits = count_limits(scenario, flows.arrivals)
    steps = limits.sum() * group_count(scenario) * scenario.days + STEPS_A_LAKE * scenario.lake_count
    if steps > MOST_STEPS or scenario.settings.spread.lake_variance:
        return escape, escaped_trips
    law = ArrivalLaw(flows)
    hazard = Hazard.of(scenario, season.index)
    for lake, limit in enumerate(limits):
        escape[lake], escaped_trips[lake] = law.escape(lake, escape_series(hazard, lake, season.other[lake], limit))
    return escape, escaped_trips
