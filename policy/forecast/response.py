"""How a lake's risk responds to its expected arrivals: at their mean, or averaged over their count."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats
from abm.hazard import EXPONENTIAL, Hazard
from abm.hazard import poisson_counts as poisson_counts
from abm.scenario import Scenario


class Risk(NamedTuple):
    """A clean lake's chance of invasion, and its derivatives in the expected arrivals and the other pressure.

    An arrival is itself a trip, so a lake that is invaded had more trips than the mean. `covariance` is that of its
    trips with its invasion.
    """

    chance: Floats
    by_arrivals: Floats
    by_other: Floats
    covariance: Floats | float = 0.0
    covariance_by_arrivals: Floats | float = 0.0
    covariance_by_other: Floats | float = 0.0


class Hidden(NamedTuple):
    """The gamma law of the hidden suitability of lakes that are still clean."""

    mean: Floats | float = 1.0
    variance: float = 0.0  # over the square of the mean

    @classmethod
    def of(cls, scenario: Scenario, invaded: Floats) -> "Hidden":
        """The more likely a lake was to have fallen by now, the less suitable it must be if it has not."""
        if not (variance := scenario.settings.spread.lake_variance):
            return cls()
        survived = np.minimum((1 - invaded) / np.maximum(1 - scenario.invaded_at_start, 1e-300), 1)
        return cls(np.maximum(survived, 0) ** variance / (1 + variance * scenario.withstood), variance)

    def saturation(self, rate: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean of 1 − exp(−rate × suitability), and its first two derivatives in the rate."""
        spread = self.variance * self.mean * rate
        log_escape = -np.log1p(spread) / self.variance if self.variance else -self.mean * rate
        rise = self.mean * np.exp(log_escape) / (1 + spread)
        return -np.expm1(log_escape), rise, -rise * self.mean * (1 + self.variance) / (1 + spread)


Response = Callable[[Hazard, Floats, Floats, Hidden], Risk]
NONE_HIDDEN = Hidden()


def at_mean(hazard: Hazard, arrivals: Floats, other: Floats, hidden: Hidden = NONE_HIDDEN) -> Risk:
    """H(L): the expected-value model."""
    if hazard.kind == EXPONENTIAL:
        chance, rise, _ = hidden.saturation((rate := hazard.slope(0.0)) * (arrivals + other))
        return Risk(chance, rate * rise, rate * rise)
    steepness = hazard.slope(arrivals + other)
    return Risk(hazard.chance(arrivals + other), steepness, steepness)


def over_counts(hazard: Hazard, arrivals: Floats, other: Floats, hidden: Hidden = NONE_HIDDEN) -> Risk:
    """E[H(K)] for a Poisson count K. The agents' count tends to that law when no one boater matters.

    Hidden suitability is taken to scale the rate of establishments, which holds where each arrival's chance is small.
    """
    if hazard.kind == EXPONENTIAL:
        each, rate = hazard.chance(1.0), hazard.slope(0.0)
        mean, first, second = hidden.saturation(each * arrivals + rate * other)
        rise, steepness, bend, twist = each * first, rate * first, each * each * second, each * rate * second
    else:
        lake, count, mass = poisson_counts(arrivals)
        own, pressure = hazard.of_lakes(lake), count + other[lake]
        here, above, beyond = own.chance(pressure + np.arange(3.0)[:, None])
        slope, slope_above = own.slope(pressure + np.arange(2.0)[:, None])
        terms = (here, above - here, slope, beyond - 2 * above + here, slope_above - slope)
        mean, rise, steepness, bend, twist = (
            np.bincount(lake, mass * term, len(arrivals)).astype(float) for term in terms
        )
    return Risk(mean, rise, steepness, arrivals * rise, rise + arrivals * bend, arrivals * twist)
