"""How a lake's risk responds to its expected arrivals: at their mean, or averaged over their count."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.compiled import kernel
from abm.hazard import EXPONENTIAL, Hazard, chance, slope


class Risk(NamedTuple):
    """A clean lake's chance of invasion, and its derivatives."""

    chance: Floats
    by_arrivals: Floats
    by_other: Floats


Response = Callable[[Hazard, Floats, Floats], Risk]


def at_mean(hazard: Hazard, arrivals: Floats, other: Floats) -> Risk:
    """H(L): the expected-value model."""
    steepness = hazard.slope(arrivals + other)
    return Risk(hazard.chance(arrivals + other), steepness, steepness)


def over_counts(hazard: Hazard, arrivals: Floats, other: Floats) -> Risk:
    """E[H(K)] for a Poisson count K. The agents' count tends to that law when no one boater matters."""
    if hazard.kind != EXPONENTIAL:
        return Risk(*_poisson_average(hazard.kind, hazard.weight, hazard.suitability, arrivals, other))
    each, rate = hazard.chance(1.0), hazard.slope(0.0)
    exponent = -each * arrivals - rate * other
    return Risk(-np.expm1(exponent), each * np.exp(exponent), rate * np.exp(exponent))


@kernel
def _poisson_average(kind: int, weight: float, suitability: Floats, arrivals: Floats, other: Floats) -> Floats:
    result = np.zeros((3, len(arrivals)))
    for lake, mean in enumerate(arrivals):
        reach = 8 * math.sqrt(mean) + (10 if mean > 0 else 0)
        first = max(0, int(mean - reach))
        mass = math.exp(first * math.log(mean) - mean - math.lgamma(first + 1)) if first else math.exp(-mean)
        here = chance(kind, weight, suitability[lake], first + other[lake])
        for count in range(first, int(mean + reach) + 1):
            above = chance(kind, weight, suitability[lake], count + 1 + other[lake])
            result[0, lake] += mass * here
            result[1, lake] += mass * (above - here)
            result[2, lake] += mass * slope(kind, weight, suitability[lake], count + other[lake])
            mass, here = mass * mean / (count + 1), above
    return result
