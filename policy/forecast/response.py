"""How a lake's risk responds to its expected arrivals: at their mean, or averaged over their count."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats
from abm.hazard import EXPONENTIAL, Hazard, poisson_counts
from abm.scenario import Scenario


class Risk(NamedTuple):
    """A clean lake's chance of invasion H, and its derivatives in the expected arrivals L and the other pressure O.

    An arrival is itself a trip, so a lake that is invaded had more trips than the mean. `covariance` is that of its
    trips with its invasion.
    """

    chance: Floats
    by_arrivals: Floats  # ∂H/∂L
    by_other: Floats  # ∂H/∂O
    covariance: Floats | float = 0.0
    covariance_by_arrivals: Floats | float = 0.0
    covariance_by_other: Floats | float = 0.0


class Frailty(NamedTuple):
    """The gamma law of the hidden suitability of lakes that are still clean. Survival analysis calls it frailty."""

    mean: Floats | float = 1.0
    variance: float = 0.0  # over the square of the mean: 1/k

    @classmethod
    def of(cls, scenario: Scenario, invaded: Floats) -> "Frailty":
        """The more likely a lake was to have fallen by now, the less suitable it must be if it has not."""
        variance = scenario.settings.spread.lake_variance
        if not variance:
            return cls()
        clean_at_start = np.maximum(1 - scenario.invaded_at_start, 1e-300)
        survival = np.clip((1 - invaded) / clean_at_start, 0, 1)
        return cls(survival**variance / (1 + variance * scenario.withstood), variance)

    def saturation(self, rate: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean of 1 − exp(−rate × suitability), and its first two derivatives in the rate.

        That mean is 1 − (1 + rate × mean / k)^−k, which tends to 1 − exp(−rate × mean) as the variance goes to 0.
        """
        scaled_rate = self.variance * self.mean * rate
        log_escape = -np.log1p(scaled_rate) / self.variance if self.variance else -self.mean * rate
        first = self.mean * np.exp(log_escape) / (1 + scaled_rate)
        second = -first * self.mean * (1 + self.variance) / (1 + scaled_rate)
        return -np.expm1(log_escape), first, second


Response = Callable[[Hazard, Floats, Floats, Frailty], Risk]
NO_FRAILTY = Frailty()


def at_mean(hazard: Hazard, arrivals: Floats, other: Floats, frailty: Frailty = NO_FRAILTY) -> Risk:
    """H(L + O): the expected-value model."""
    pressure = arrivals + other
    if hazard.kind == EXPONENTIAL:
        rate = hazard.slope(0.0)  # exp(λ) γ
        chance, by_rate, _ = frailty.saturation(rate * pressure)
        slope = rate * by_rate
    else:
        chance = hazard.chance(pressure)
        slope = hazard.slope(pressure)
    return Risk(chance, by_arrivals=slope, by_other=slope)


def over_counts(hazard: Hazard, arrivals: Floats, other: Floats, frailty: Frailty = NO_FRAILTY) -> Risk:
    """E[H(K + O)] for a Poisson count K with mean L. The agents' count tends to that law when no one boater matters.

    Hidden suitability is taken to scale the rate of establishments, which holds where each arrival's chance is small.
    """
    if hazard.kind == EXPONENTIAL:
        per_arrival = hazard.chance(1.0)
        rate = hazard.slope(0.0)
        chance, first, second = frailty.saturation(per_arrival * arrivals + rate * other)
        by_arrivals = per_arrival * first
        by_other = rate * first
        by_arrivals_twice = per_arrival * per_arrival * second
        by_both = per_arrival * rate * second
    else:
        lake, count, mass = poisson_counts(arrivals)

        def mean(by_count: Floats) -> Floats:
            return np.bincount(lake, mass * by_count, len(arrivals)).astype(float)

        # Under a Poisson law, the derivative of E[f(K)] in L is E[f(K + 1) − f(K)].
        hazards = hazard.of_lakes(lake)
        pressure = count + other[lake]
        at_count, one_more, two_more = hazards.chance(pressure + np.arange(3.0)[:, None])
        slope, slope_one_more = hazards.slope(pressure + np.arange(2.0)[:, None])
        chance = mean(at_count)
        by_arrivals = mean(one_more - at_count)
        by_other = mean(slope)
        by_arrivals_twice = mean(two_more - 2 * one_more + at_count)
        by_both = mean(slope_one_more - slope)
    return Risk(
        chance,
        by_arrivals,
        by_other,
        covariance=arrivals * by_arrivals,  # Cov(K, H) = L ∂E[H]/∂L
        covariance_by_arrivals=by_arrivals + arrivals * by_arrivals_twice,
        covariance_by_other=arrivals * by_both,
    )
