"""Inspectors' pace: a share c of a lake's launches takes c × max(the hours it is open, b / boats_per_hour) hours.

A roster is drawn up before its season. So b is the trips expected from the season's fees and the lakes' state at its
start, in every engine, and never the trips that happen to be drawn.
"""

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.errors import InputError
from abm.scenario.scenario import Scenario


def open_hours(scenario: Scenario) -> Floats:
    """The hours of a season at all of each lake's ramps. The column `ramps` counts only where a pace is set."""
    policy = scenario.settings.policy
    counts = ramps(scenario) if policy.boats_per_hour else np.ones(scenario.lake_count)
    return policy.ramp_hours * scenario.days * counts


def full_hours(scenario: Scenario, trips: Floats) -> Floats:
    """The inspector hours that it takes to inspect every launch, by lake."""
    return np.maximum(open_hours(scenario), trips * hours_per_boat(scenario))


def hours_per_boat(scenario: Scenario) -> float:
    return 1 / (scenario.settings.policy.boats_per_hour or np.inf)


def hours_per_extra_trip(scenario: Scenario, trips: Floats) -> Floats:
    """The slope of `full_hours` in the trips."""
    return np.where(full_hours(scenario, trips) > open_hours(scenario), hours_per_boat(scenario), 0.0)


def ramps(scenario: Scenario) -> Floats:
    """A lake with no count, or none, is taken to have one place to launch."""
    inputs = scenario.inputs
    if "ramps" not in inputs.lakes:
        return np.ones(scenario.lake_count)
    if "ramps" in inputs.not_numeric or (inputs.lakes["ramps"] < 0).any():
        raise InputError(f"{inputs.names['lakes']}: ramps must hold numbers, 0 or more.")
    counts: Floats = np.fmax(np.array(inputs.lakes["ramps"], float), 1)
    return counts
