"""The limits that a fixed schedule breaks at a point of a study, for which it was not made."""

import numpy as np

from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import COLLECTION, INSPECTED, INSPECTOR_HOURS, REVENUE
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
        if limits.hours is not None or policy.inspector_wage:
            shortest_shift = schedule.inspect[schedule.inspect > 0].min() * policy.ramp_hours * scenario.days
            broken["least_shift"] = SLACK * shortest_shift < policy.least_shift
    if limits.no_loss:
        rivals = [scenario.rival(name) for name in scenario.settings.rivals] or [scenario]
        broken["no_loss"] = any(forecast(rival, schedule).welfare < forecast(rival).welfare - 0.01 for rival in rivals)
    return [name for name, is_broken in broken.items() if is_broken]
