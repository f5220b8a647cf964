"""Keys that change nothing. A study of one would show a flat line, which reads as a finding."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from abm.basics.errors import InputError
from abm.scenario.fees import Schedule
from experiments.studies.grid import Point
from experiments.studies.policies import StudyPolicies
from experiments.studies.scenarios import PointScenarios
from policy.forecast.expected import forecast

LABELS = ("name", "units", "start_year", "tables.outlines", "tables.boundaries")
FOR_INSPECTIONS = ("policy.inspect", "policy.ramp_hours", "policy.least_shift")
# These may change only the spread of outcomes, which a forecast does not show.
FOR_LUCK = ("spread.year_sd", "spread.drift_sd", "spread.lake_variance", "spread.survival_days")
MOST_VALUES_TRIED = 8


def idle_keys(
    scenarios: PointScenarios, policies: StudyPolicies, grid: Mapping[str, list[Any]], *, own_boaters: bool
) -> dict[str, str]:
    """Why each key of several values changes nothing, for those that do not. A user's own boaters may read any key."""
    reasons = {key: _reason(key, scenarios, policies) for key, values in grid.items() if len(values) > 1}
    for key in reasons:
        # A new fit can read what the forecast does not, and can turn on what is now off.
        freed = scenarios.base.settings.fit.free
        refits = key in scenarios.refit_for and (key.startswith(("fit.", "tables.")) or freed)
        shows = not key.startswith(("policy.", "rivals.", *FOR_LUCK)) and not refits
        if not reasons[key] and shows and not own_boaters and not _moves_the_forecast(key, scenarios, grid):
            reasons[key] = "the forecast is the same at each of its values, with fees or without"
    return {key: reason for key, reason in reasons.items() if reason}


def refuse_idle_keys(reasons: Mapping[str, str]) -> None:
    for key, reason in reasons.items():
        raise InputError(f"Varying '{key}' would change nothing, as {reason}. Leave it out, or vary another key.")


def _reason(key: str, scenarios: PointScenarios, policies: StudyPolicies) -> str:
    if key in LABELS:
        return "it affects only how results are shown"
    if key.startswith(("fit.", "tables.moves")) and key not in scenarios.refit_for:
        fitted = scenarios.base.settings.fit.result
        return f"only a fit reads it, and {'this study does not refit' if fitted else 'this scenario was never fitted'}"
    if key.startswith(FOR_INSPECTIONS) and not policies.may_inspect:
        return "none of the policies inspects boats"
    if key in ("policy.max_fee", "policy.inspection_budget") and not policies.optimized:
        return "it limits an optimizer, and no policy is optimized at each point"
    if key.startswith("rivals.") and not policies.weighs_rivals:
        return "only the robust policies read it, and none is optimized at each point"
    return ""


def _moves_the_forecast(key: str, scenarios: PointScenarios, grid: Mapping[str, list[Any]]) -> bool:
    values = grid[key][:: -(len(grid[key]) // MOST_VALUES_TRIED + 1)]
    unfitted = replace(scenarios, refit_for=[])
    try:
        for corner in _corners(grid):
            first = _forecasts(unfitted, corner | {key: grid[key][0]})
            if any(_forecasts(unfitted, corner | {key: value}) != first for value in values):
                return True
    except InputError:  # that point will fail by itself, and say why
        return True
    return False


def _corners(grid: Mapping[str, list[Any]]) -> Iterator[Point]:
    """Settings of the other keys. A key may act only where another is not 0."""
    yield {key: next((value for value in reversed(values) if value), values[0]) for key, values in grid.items()}
    yield {key: values[0] for key, values in grid.items()}


def _forecasts(scenarios: PointScenarios, point: Point) -> bytes:
    scenario = scenarios.at(point)
    fees = np.linspace(1, 10, scenario.lake_count) * scenario.can_charge
    results = forecast(scenario), forecast(scenario, Schedule.of(scenario, fees))
    return b"".join(np.append(result.invaded, result.welfare).tobytes() for result in results)
