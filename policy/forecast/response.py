"""How a lake's risk responds to its expected arrivals: at their mean, or averaged over their count."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.compiled import kernel
from abm.hazard import EXPONENTIAL, Hazard, chance, slope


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


Response = Callable[[Hazard, Floats, Floats], Risk]


def at_mean(hazard: Hazard, arrivals: Floats, other: Floats) -> Risk:
    """H(L): the expected-value model."""
    steepness = hazard.slope(arrivals + other)
    return Risk(hazard.chance(arrivals + other), steepness, steepness)


def over_counts(hazard: Hazard, arrivals: Floats, other: Floats) -> Risk:
    """E[H(K)] for a Poisson count K. The agents' count tends to that law when no one boater matters."""
    if hazard.kind == EXPONENTIAL:
        each, rate = hazard.chance(1.0), hazard.slope(0.0)
        exponent = -each * arrivals - rate * other
        mean, rise, steepness = -np.expm1(exponent), each * np.exp(exponent), rate * np.exp(exponent)
        bend, twist = -each * rise, -rate * rise
    else:
        mean, rise, steepness, bend, twist = _poisson_means(
            hazard.kind, hazard.weight, hazard.suitability, arrivals, other
        )
    return Risk(mean, rise, steepness, arrivals * rise, rise + arrivals * bend, arrivals * twist)


@kernel
def _poisson_means(kind: int, weight: float, suitability: Floats, arrivals: Floats, other: Floats) -> Floats:
    """The means of H, ΔH, H′, Δ²H and ΔH′, where Δ is the change from one more arrival."""
    result = np.zeros((5, len(arrivals)))
    for lake, mean in enumerate(arrivals):
        own, likeliest = suitability[lake], int(mean)
        first = max(0, int(mean - 8 * math.sqrt(mean)))
        mass = math.exp(first * math.log(mean) - mean - math.lgamma(first + 1)) if first else math.exp(-mean)
        count, pressure = first, first + other[lake]
        here, above = chance(kind, weight, own, pressure), chance(kind, weight, own, pressure + 1)
        steepness = slope(kind, weight, own, pressure)
        while count <= likeliest or mass > 1e-14:
            beyond, next_steepness = chance(kind, weight, own, pressure + 2), slope(kind, weight, own, pressure + 1)
            terms = (here, above - here, steepness, beyond - 2 * above + here, next_steepness - steepness)
            for row, term in enumerate(terms):
                result[row, lake] += mass * term
            count, pressure = count + 1, pressure + 1
            mass, here, above, steepness = mass * mean / count, above, beyond, next_steepness
    return result
