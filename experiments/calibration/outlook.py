"""Each lake's risk over some years with no fee, smooth enough to rank lakes that are almost never invaded."""

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.progress import Progress
from abm.hazard import Hazard, other_pressure, traffic
from abm.scenario import Scenario
from abm.scenario.fees import no_charges
from policy.forecast.response import over_counts


def risk_by_season(scenario: Scenario, replicates: int, seed: int, progress: Progress) -> Floats:
    """The chance of being invaded by the end of each season, by [season, lake], under the law that the fit uses.

    Futures are drawn, but each adds a clean lake's chance of invasion rather than the 0 or 1 that came of it.
    The mean is the same, and has far less noise.
    """
    rng, charges = np.random.default_rng(seed), no_charges(scenario)
    newly = np.zeros((scenario.seasons, scenario.lake_count))
    for replicate in range(replicates):
        progress("Forecasting", replicate, replicates)
        invaded = scenario.invaded_at_start
        for season in range(scenario.seasons):
            arrivals = traffic(scenario, season, charges, invaded).arrivals
            risk = over_counts(Hazard.of(scenario, season), arrivals, other_pressure(scenario, invaded))
            newly[season] += (chance := (1 - invaded) * risk.chance)
            invaded = invaded + (rng.random(scenario.lake_count) < chance)
    so_far: Floats = scenario.invaded_at_start + newly.cumsum(axis=0) / replicates
    return np.minimum(so_far, 1)
