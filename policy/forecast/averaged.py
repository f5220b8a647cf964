"""The expected-value model with each hazard averaged over its arrival count: half-way from forecast to agents."""

import numpy as np

from abm.hazard import Hazard
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.scenario.scenario import group_count
from abm.welfare import INVADED_TRIPS, season_accounts
from policy.forecast.arrival_law import ArrivalLaw, count_limits, escape_series
from policy.forecast.expected import Forecast, step
from policy.forecast.response import over_counts

# Steps of the generating function that a season may take. Larger scenarios use the Poisson law that counts tend to.
MOST_STEPS = 5_000_000


def forecast_over_counts(scenario: Scenario, schedule: Schedule) -> Forecast:
    """Arrival counts are random, as among agents, but lakes' states are still chances."""
    before, rows = scenario.invaded_at_start, []
    for index in range(scenario.seasons):
        season = step(scenario, index, schedule.charges(index), before, over_counts)
        flows, escape = season.traffic, 1 - season.risk.chance
        escaped_trips = flows.trips * escape - season.risk.covariance
        limits = count_limits(scenario, flows.arrivals)
        steps = limits.sum() * group_count(scenario) * scenario.days + 5000 * scenario.lake_count
        if steps <= MOST_STEPS and not scenario.settings.spread.lake_variance:
            law, hazard, other = ArrivalLaw(flows), Hazard.of(scenario, index), season.other
            for lake, limit in enumerate(limits):
                escape[lake], escaped_trips[lake] = law.escape(lake, escape_series(hazard, lake, other[lake], limit))
        after = 1 - (1 - before) * np.clip(escape, 0, 1)
        accounts = season_accounts(scenario, season.charges, flows.trips, flows.surplus, after)
        accounts[INVADED_TRIPS] = (flows.trips - (1 - before) * escaped_trips).sum()
        rows.append((after, flows.trips, accounts))
        before = after
    return Forecast(scenario, *(np.array(column) for column in zip(*rows, strict=True)))
