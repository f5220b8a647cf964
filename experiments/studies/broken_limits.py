"""The limits that a fixed schedule breaks at a point of a study, for which it was not made."""

import numpy as np

from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE
from policy.costs import staffed_hours
from policy.forecast.expected import forecast
from policy.optimizers.limits import Limits

# An optimizer meets a limit only so closely.
SLACK = 1.001


def broken_limits(scenario: Scenario, schedule: Schedule, limits: Limits) -> list[str]:
    """Their names. As in the optimizers, spending and gains are those of the forecast."""
    broken = {"max_fee": bool((schedule.fees > limits.caps(scenario)).any())}
    if schedule.inspect.any():
        policy = scenario.settings.policy
        accounts = forecast(scenario, schedule).accounts
        hours = accounts[:, INSPECTOR_HOURS]
        spending = policy.inspection_cost * accounts[:, INSPECTED] + policy.inspector_wage * hours
        budget = policy.inspection_budget if limits.budget is None else limits.budget
        if limits.hours is not None:
            broken["hours"] = hours.max() > SLACK * limits.hours
        elif budget is not None:
            broken["budget"] = spending.max() > SLACK * budget
        if limits.self_funded:
            takings = np.maximum(accounts[:, REVENUE] - accounts[:, COLLECTION], 0)
            broken["self_funded"] = bool((spending > SLACK * takings).any())
        shifts = staffed_hours(scenario, schedule)[schedule.inspect > 0]
        if limits.hours is not None or policy.inspector_wage:
            broken["least_shift"] = SLACK * shifts.min() < policy.least_shift
        if limits.max_hours_per_lake is not None:
            broken["max_hours_per_lake"] = shifts.max() > SLACK * limits.max_hours_per_lake
        if limits.block:
            broken["block"] = not np.allclose(shifts, limits.block * np.round(shifts / limits.block), rtol=SLACK - 1)
    if limits.no_loss:
        rivals = [scenario.rival(name) for name in scenario.settings.rivals] or [scenario]
        broken["no_loss"] = any(forecast(rival, schedule).welfare < forecast(rival).welfare - 0.01 for rival in rivals)
    return [name for name, is_broken in broken.items() if is_broken]
