"""What inspectors earn where the scenario does not say."""

import warnings
from collections.abc import Iterable

from abm.basics.errors import InputError, InputWarning
from abm.scenario import Scenario
from abm.scenario.fees import Schedule

# Dollars an hour, from the City of Chanhassen's 2019 agreement with Carver County, Minnesota.
USUAL_WAGE = 16.28


def with_wage(scenario: Scenario, schedules: Iterable[Schedule | None] = (), *, will_inspect: bool) -> Scenario:
    """The scenario's own wage stands. Next comes the one that a schedule was planned with, and then the usual one.

    `will_inspect` says that inspections are yet to be planned.
    """
    costs = scenario.settings.policy
    if "inspector_wage" in costs.model_fields_set:
        return scenario
    inspecting = [schedule for schedule in schedules if schedule and schedule.inspect.any()]
    saved = sorted({schedule.wage for schedule in inspecting if schedule.wage is not None})
    if len(saved) > 1:
        raise InputError(
            f"These inspections were planned at different wages, ${saved[0]:g} and ${saved[-1]:g} an hour. "
            "Set policy.inspector_wage to the one to compare them at."
        )
    if saved:
        return scenario.with_values({"policy.inspector_wage": saved[0]})
    if costs.inspection_cost:
        return scenario
    if will_inspect:
        message = f"Inspectors are taken to earn ${USUAL_WAGE} an hour. Set policy.inspector_wage for another figure."
        warnings.warn(message, InputWarning, 3)
        return scenario.with_values({"policy.inspector_wage": USUAL_WAGE})
    if inspecting:
        message = "These inspections have no cost, so they count as free. Set policy.inspector_wage, to 0 if they are."
        warnings.warn(message, InputWarning, 3)
    return scenario
