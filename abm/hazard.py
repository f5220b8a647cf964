"""The pressure on a clean lake, and its chance of being invaded in a season (equation 6)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from abm.basics.arrays import Floats, Ints, at
from abm.basics.compiled import also_in_kernels
from abm.basics.errors import InputError
from abm.pathways.boats import FleetTraffic, Traffic
from abm.scenario import Scenario
from abm.scenario.fees import Charges
from abm.scenario.settings import HazardFunction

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
        return 1 / (1 + np.exp(np.minimum(-score, 700.0)))
    return np.minimum(np.maximum((score + RAMP_HALF_WIDTH) / (2 * RAMP_HALF_WIDTH), 0.0), 1.0)


@also_in_kernels
def slope(kind: int, weight: float, suitability: Any, pressure: Any) -> Any:
    """H′(pressure), for numbers or arrays."""
    if kind == EXPONENTIAL:
        rate = np.exp(np.minimum(suitability, LARGEST_SUITABILITY)) * weight
        return rate * np.exp(-rate * pressure)
    score = weight * pressure + suitability
    if kind == LOGISTIC:
        smaller = np.exp(-np.abs(score))
        return weight * smaller / (1 + smaller) ** 2
    return weight * (np.abs(score) < RAMP_HALF_WIDTH) / (2 * RAMP_HALF_WIDTH)


@dataclass(frozen=True, eq=False)
class Hazard:
    """Every lake's hazard in one season. `kind` is one of KINDS, or a user's function of γ × pressure and λ."""

    kind: int | HazardFunction
    weight: float
    suitability: Floats

    @classmethod
    def of(cls, scenario: Scenario, season: int) -> "Hazard":
        spread = scenario.settings.spread
        kind = spread.hazard if callable(spread.hazard) else KINDS[spread.hazard]
        return cls(kind, spread.pressure_weight, at(scenario.suitability, season))

    def of_lakes(self, lakes: Ints | int) -> "Hazard":
        return replace(self, suitability=self.suitability[lakes])

    def times(self, multiplier: Floats | float) -> "Hazard":
        """The exponential hazard with its rate multiplied."""
        return replace(self, suitability=self.suitability + np.log(np.maximum(multiplier, 1e-300)))

    def chance(self, pressure: Floats | float) -> Floats:
        if not callable(self.kind):
            return np.asarray(chance(self.kind, self.weight, self.suitability, pressure), np.float64)
        weighted, suitability = np.broadcast_arrays(self.weight * pressure, self.suitability)
        found = np.asarray(self.kind(weighted, suitability), np.float64)
        if found.shape != weighted.shape or not ((found >= 0) & (found <= 1)).all():
            raise InputError(
                "The hazard function must take arrays of pressure and suitability, and return a chance from 0 to 1 "
                "for each of their entries."
            )
        return found

    def over_counts(self, arrivals: Floats, other: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of H(K + other), for a Poisson count K whose mean is `arrivals`."""
        if self.kind == EXPONENTIAL:
            per_arrival = self.chance(1.0)
            log_escape = -per_arrival * arrivals - self.slope(0.0) * other
            spread = per_arrival**2 * arrivals
            return -np.expm1(log_escape), np.exp(2 * log_escape + spread) * -np.expm1(-spread)
        lake, count, mass = poisson_counts(arrivals)
        chances = self.of_lakes(lake).chance(count + other[lake])
        mean = np.minimum(np.bincount(lake, mass * chances, len(arrivals)), 1.0)
        return mean, np.bincount(lake, mass * (chances - mean[lake]) ** 2, len(arrivals)).astype(float)

    def rise(self, pressure: Floats) -> Floats:
        """What one more arrival adds to the chance."""
        return self.chance(pressure + 1) - self.chance(pressure)

    def slope(self, pressure: Floats | float) -> Floats:
        found: Floats
        if callable(self.kind):
            step = 1e-6 * (pressure + 1 / (self.weight or 1))
            below, above = np.maximum(pressure - step, 0), pressure + step
            found = (self.chance(above) - self.chance(below)) / (above - below)
        else:
            found = slope(self.kind, self.weight, self.suitability, pressure)
        return found


def poisson_counts(means: Floats) -> tuple[Ints, Floats, Floats]:
    """Every count that matters under each Poisson law, as flat arrays: whose it is, the count, and its chance."""
    reach = 8 * np.sqrt(means)
    first = np.maximum(means - reach, 0).astype(np.int64)
    sizes = (means + reach + 12 * np.minimum(means, 1) ** 0.1).astype(np.int64) + 2 - first
    owner = np.repeat(np.arange(len(means)), sizes)
    count = np.arange(len(owner), dtype=float) - (sizes.cumsum() - sizes - first)[owner]
    return owner, count, np.exp(xlogy(count, means[owner]) - means[owner] - gammaln(count + 1))


def traffic(scenario: Scenario, season: int, charges: Charges, invaded: Floats) -> Traffic:
    """The boats' expected flows in a season (counted from 0), given the lakes' state at its start."""
    slips = slips_through(scenario, charges.inspect)
    return Traffic([FleetTraffic.of(fleet, season, charges.fees, slips, invaded) for fleet in scenario.fleets])


def other_pressure(scenario: Scenario, invaded: Floats) -> Floats:
    """The pressure that no boat brings."""
    return sum((pathway.pressure(invaded) for pathway in scenario.pathways), np.zeros(scenario.lake_count))


def slips_through(scenario: Scenario, inspect: Floats) -> Floats:
    """The chance that propagules get past each lake's inspectors: 1 − εc."""
    return 1 - scenario.settings.policy.inspection_efficacy * inspect


def draw_multipliers(scenario: Scenario, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """What one replicate multiplies the hazard's rate by: hidden suitability by lake, and the years by season."""
    spread, lakes = scenario.settings.spread, np.ones(scenario.lake_count)
    drift, year = (sd * rng.standard_normal(scenario.seasons) - sd**2 / 2 for sd in (spread.drift_sd, spread.year_sd))
    if spread.lake_variance:
        shape = 1 / spread.lake_variance
        lakes = rng.standard_gamma(shape, len(lakes)) / (shape + scenario.withstood)
    return lakes, np.exp(drift.cumsum() + year)
