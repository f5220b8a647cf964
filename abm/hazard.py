"""The chance that a clean lake is invaded in a season (equation 6). Compiled kernels call `chance` too."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.compiled import also_in_kernels
from abm.scenario import Scenario
from abm.scenario.terms import at

RAMP, LOGISTIC, EXPONENTIAL = range(3)
KINDS = {"ramp": RAMP, "logistic": LOGISTIC, "exponential": EXPONENTIAL}
RAMP_HALF_WIDTH = 2.824153
# exp(λ) stops here, where one arrival is long since certain to establish, so that it stays finite.
LARGEST_SUITABILITY = 200.0


@also_in_kernels
def chance(kind: int, weight: float, suitability: Any, pressure: Any) -> Any:
    """H(pressure), for numbers or arrays."""
    if kind == EXPONENTIAL:
        return -np.expm1(-np.exp(np.minimum(suitability, LARGEST_SUITABILITY)) * weight * pressure)
    score = weight * pressure + suitability
    if kind == LOGISTIC:
        return np.exp(-np.logaddexp(0.0, -score))
    return np.minimum(np.maximum((score + RAMP_HALF_WIDTH) / (2 * RAMP_HALF_WIDTH), 0.0), 1.0)


@also_in_kernels
def slope(kind: int, weight: float, suitability: Any, pressure: Any) -> Any:
    """H′(pressure), for numbers or arrays."""
    if kind == EXPONENTIAL:
        rate = np.exp(np.minimum(suitability, LARGEST_SUITABILITY)) * weight
        return rate * np.exp(-rate * pressure)
    score = weight * pressure + suitability
    if kind == LOGISTIC:
        return weight * np.exp(-np.logaddexp(0.0, -score) - np.logaddexp(0.0, score))
    return weight * (np.abs(score) < RAMP_HALF_WIDTH) / (2 * RAMP_HALF_WIDTH)


@dataclass(frozen=True, eq=False)
class Hazard:
    """Every lake's hazard in one season."""

    kind: int
    weight: float
    suitability: Floats

    @classmethod
    def of(cls, scenario: Scenario, season: int) -> "Hazard":
        spread = scenario.settings.spread
        return cls(KINDS[spread.hazard], spread.pressure_weight, at(scenario.suitability, season))

    def chance(self, pressure: Floats | float) -> Floats:
        result: Floats = chance(self.kind, self.weight, self.suitability, pressure)
        return result

    def slope(self, pressure: Floats | float) -> Floats:
        result: Floats = slope(self.kind, self.weight, self.suitability, pressure)
        return result


def other_pressure(scenario: Scenario, invaded: Floats) -> Floats:
    """The pressure that no boat brings: the background, and links from invaded lakes."""
    spread = scenario.settings.spread
    pressure = np.full(scenario.lake_count, spread.background)
    if spread.link_weight:
        pressure += spread.link_weight * (invaded @ scenario.links)
    return pressure


def slips_through(scenario: Scenario, inspect: Floats) -> Floats:
    """The chance that propagules get past each lake's inspectors: 1 − εc."""
    return 1 - scenario.settings.policy.inspection_efficacy * inspect
