"""Tuning takes seconds and has its own tests, so most tests of the orders do without it."""

import numpy as np

from abm.scenario.fees import Schedule
from policy.forecast.expected import seasons
from policy.optimizers.yearly import Outlook, YearlyPlan


def untuned(planner, limits):
    """Stands in for `Planner.yearly_alone`."""
    free = Schedule.of(planner.scenario)
    outlooks = []
    for version, weight in planner._weights(limits).items():
        path = np.array([season.before for season in seasons(version, free)])
        outlooks.append(Outlook.along(version, weight, free, path, 0.6))
    return YearlyPlan(planner.scenario, limits, tuple(outlooks), free)
