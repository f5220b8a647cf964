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
LARGEST_EXPONENT = 700.0  # that exp can take


@also_in_kernels
def chance(kind: int, weight: float, suitability: Any, pressure: Any) -> Any:
    """H(L), for numbers or arrays. `weight` is γ, `suitability` is λ, and `pressure` is L."""
    if kind == EXPONENTIAL:
        rate = np.exp(np.minimum(suitability, LARGEST_SUITABILITY)) * weight
        return -np.expm1(-rate * pressure)  # 1 − exp(−exp(λ) γ L)
    score = weight * pressure + suitability
    if kind == LOGISTIC:
        return 1 / (1 + np.exp(np.minimum(-score, LARGEST_EXPONENT)))
    line = (score + RAMP_HALF_WIDTH) / (2 * RAMP_HALF_WIDTH)
    return np.minimum(np.maximum(line, 0.0), 1.0)


@also_in_kernels
def slope(kind: int, weight: float, suitability: Any, pressure: Any) -> Any:
    """H′(L), for numbers or arrays."""
    if kind == EXPONENTIAL:
        rate = np.exp(np.minimum(suitability, LARGEST_SUITABILITY)) * weight
        return rate * np.exp(-rate * pressure)
    score = weight * pressure + suitability
    if kind == LOGISTIC:
        odds = np.exp(-np.abs(score))  # of the less likely outcome, which cannot overflow
        return weight * odds / (1 + odds) ** 2
    on_the_ramp = np.abs(score) < RAMP_HALF_WIDTH
    return weight * on_the_ramp / (2 * RAMP_HALF_WIDTH)


@dataclass(frozen=True, eq=False)
class Hazard:
    """Every lake's hazard in one season. `kind` is one of KINDS, or a user's function of γ × pressure and λ."""

    kind: int | HazardFunction
    weight: float  # γ
    suitability: Floats  # λ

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
        """H(pressure), by lake."""
        if not callable(self.kind):
            return np.asarray(chance(self.kind, self.weight, self.suitability, pressure), np.float64)
        weighted, suitability = np.broadcast_arrays(self.weight * pressure, self.suitability)
        chances = np.asarray(self.kind(weighted, suitability), np.float64)
        if chances.shape != weighted.shape or not ((chances >= 0) & (chances <= 1)).all():
            raise InputError(
                "The hazard function must take arrays of pressure and suitability, and return a chance from 0 to 1 "
                "for each of their entries."
            )
        return chances

    def rise(self, pressure: Floats) -> Floats:
        """What one more arrival adds to the chance."""
        return self.chance(pressure + 1) - self.chance(pressure)

    def slope(self, pressure: Floats | float) -> Floats:
        """H′(pressure), by lake. That of a user's function is a finite difference."""
        slopes: Floats
        if callable(self.kind):
            step = 1e-6 * (pressure + 1 / (self.weight or 1))
            below = np.maximum(pressure - step, 0)
            above = pressure + step
            slopes = (self.chance(above) - self.chance(below)) / (above - below)
        else:
            slopes = slope(self.kind, self.weight, self.suitability, pressure)
        return slopes

    def poisson_moments(self, arrivals: Floats, other: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of H(K + other), for a Poisson count K whose mean is `arrivals`."""
        if self.kind == EXPONENTIAL:
            per_arrival = self.chance(1.0)
            log_escape = -per_arrival * arrivals - self.slope(0.0) * other
            spread = per_arrival**2 * arrivals
            return -np.expm1(log_escape), np.exp(2 * log_escape + spread) * -np.expm1(-spread)
        lake, count, mass = poisson_counts(arrivals)
        chances = self.of_lakes(lake).chance(count + other[lake])
        mean = np.minimum(np.bincount(lake, mass * chances, len(arrivals)), 1.0)
        variance = np.bincount(lake, mass * (chances - mean[lake]) ** 2, len(arrivals))
        return mean, variance.astype(float)


def poisson_counts(means: Floats) -> tuple[Ints, Floats, Floats]:
    """Every count that matters under each lake's Poisson law, as flat arrays: the lake, the count, and its chance."""
    reach = 8 * np.sqrt(means)  # standard deviations
    long_tail = 12 * np.minimum(means, 1) ** 0.1  # which a law with a small mean has
    lowest = np.maximum(means - reach, 0).astype(np.int64)
    highest = (means + reach + long_tail).astype(np.int64) + 1
    sizes = highest - lowest + 1
    lake = np.repeat(np.arange(len(means)), sizes)
    first_entry = sizes.cumsum() - sizes
    count = np.arange(len(lake), dtype=float) - (first_entry - lowest)[lake]
    mass = np.exp(xlogy(count, means[lake]) - means[lake] - gammaln(count + 1))
    return lake, count, mass


def traffic(scenario: Scenario, season: int, charges: Charges, invaded: Floats) -> Traffic:
    """The boats' expected flows in a season (counted from 0), given the lakes' state at its start."""
    slips = slips_through(scenario, charges.inspect)
    return Traffic([FleetTraffic.of(fleet, season, charges.fees, slips, invaded) for fleet in scenario.fleets])


def other_pressure(scenario: Scenario, invaded: Floats) -> Floats:
    """The pressure that no boat brings: O in equation 6."""
    return sum((pathway.pressure(invaded) for pathway in scenario.pathways), np.zeros(scenario.lake_count))


def slips_through(scenario: Scenario, inspect: Floats) -> Floats:
    """The chance that propagules get past each lake's inspectors: 1 − εc."""
    return 1 - scenario.settings.policy.inspection_efficacy * inspect


def draw_multipliers(scenario: Scenario, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """What one replicate multiplies the hazard's rate by: hidden suitability by lake, and the years by season."""
    spread = scenario.settings.spread

    def log_multipliers(sd: float) -> Floats:
        """By season. The multipliers themselves have a mean of 1."""
        return sd * rng.standard_normal(scenario.seasons) - sd**2 / 2

    drift = log_multipliers(spread.drift_sd).cumsum()
    by_season = np.exp(drift + log_multipliers(spread.year_sd))
    by_lake = np.ones(scenario.lake_count)
    if spread.lake_variance:
        shape = 1 / spread.lake_variance
        by_lake = rng.standard_gamma(shape, scenario.lake_count) / (shape + scenario.withstood)
    return by_lake, by_season
