"""The hazard averaged over a Poisson count of arrivals, with the derivatives that a fit needs.

The chances are those of `policy.response.over_counts`. A fit needs them thousands of times for every lake-year, so
here the logistic's odds are stepped from one count to the next, which is ten times as fast.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats
from abm.basics.compiled import inline_kernel, kernel
from abm.hazard import EXPONENTIAL, LOGISTIC, RAMP, Hazard, chance, slope

# A sum stops at a count whose chance is this share of the sum so far, or else below `NEVER_SEEN`.
PRECISION, NEVER_SEEN = 1e-10, 1e-30


class Averaged(NamedTuple):
    chance: Floats
    by_arrivals: Floats
    by_other: Floats
    by_suitability: Floats
    by_weight: Floats


def averaged(hazard: Hazard, arrivals: Floats, other: Floats) -> Averaged:
    if hazard.kind != EXPONENTIAL:
        return Averaged(*_sums(hazard.kind, hazard.weight, hazard.suitability, arrivals, other))
    each, rate = hazard.chance(1.0), hazard.slope(0.0)
    exponent = -each * arrivals - rate * other
    spared = np.exp(exponent)
    by_log_rate = spared * rate * ((1 - each) * arrivals + other)
    return Averaged(-np.expm1(exponent), each * spared, rate * spared, by_log_rate, by_log_rate / hazard.weight)


@kernel
def _sums(kind: int, weight: float, suitability: Floats, arrivals: Floats, other: Floats) -> Floats:
    result, step = np.empty((5, len(arrivals))), math.exp(-weight)
    for row, mean in enumerate(arrivals):
        count = max(0, int(mean - 8 * math.sqrt(mean)))
        mass = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)) if count else math.exp(-mean)
        score = weight * (count + other[row]) + suitability[row]
        odds_against = math.exp(min(-score, 600.0)) if kind == LOGISTIC else 0.0
        here, steepness = _hazard(kind, score, odds_against)
        total = by_arrivals = by_score = by_weight = 0.0
        while count <= mean or mass > max(PRECISION * total, NEVER_SEEN):
            score, odds_against = score + weight, odds_against * step
            above, next_steepness = _hazard(kind, score, odds_against)
            total += mass * here
            by_arrivals += mass * (above - here)
            by_score += mass * steepness
            by_weight += mass * steepness * (count + other[row])
            count += 1
            mass, here, steepness = mass * mean / count, above, next_steepness
        for position, value in enumerate((total, by_arrivals, weight * by_score, by_score, by_weight)):
            result[position, row] = value
    return result


@inline_kernel
def _hazard(kind: int, score: float, odds_against: float) -> tuple[float, float]:
    """H and its slope in the score, γ × pressure + λ."""
    if kind == RAMP:
        return chance(RAMP, 1.0, score, 0.0), slope(RAMP, 1.0, score, 0.0)
    value = 1 / (1 + odds_against)
    return value, value * odds_against * value
