"""Fees as the variables of a smooth ascent, scaled so that welfare curves about equally in each."""

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.scenario import Scenario
from abm.scenario.fees import Schedule
from abm.welfare import fee_scale
from policy.optimizers.payoffs import FREE, nearly_closed


def scales(curvature: Floats) -> Floats:
    roots: Floats = np.sqrt(np.maximum(curvature, 1e-9 * curvature.max(initial=0) or 1.0))
    return roots


class FeeVariables:
    """One for each group of `ties`: scale × η^power, where η = exp(−ατ). Cells marked FREE keep the start's fees."""

    def __init__(
        self, scenario: Scenario, curvature: Floats, ties: Ints, start: Schedule, cap: float, least: float = 0.0
    ) -> None:
        self._start, self._cap, self._least, self._tied = start, cap, least, ties != FREE
        self._group = np.unique(ties[self._tied], return_inverse=True)[1]
        # Fee revenue makes welfare curve like η ln η, which the root evens out.
        alpha, power = 1 / fee_scale(scenario), 0.5 if scenario.settings.welfare == "social" else 1.0
        self._rate, self.curvature = alpha * power, self._by_group(curvature)
        self.highest = scales(self.curvature) / power
        self.lowest = self.highest * np.exp(-self._rate * min(cap, nearly_closed(scenario)))
        eta = self._by_group(np.exp(-alpha * start.fees)) / np.bincount(self._group)
        self.first: Floats = np.clip(self.highest * eta**power, self.lowest, self.highest)

    def fees(self, point: Floats, *, final: bool = False) -> Floats:
        """By [season, lake]. In the `final` fees, one that rests on a bound is exactly 0, the cap or a closure."""
        values = np.clip(np.abs(np.log(point / self.highest)) / self._rate, self._least, self._cap)
        if final:
            values = np.where(point <= self.lowest * (1 + 1e-6), self._cap, np.where(values > self._least, values, 0))
        fees = self._start.fees.copy()
        fees[self._tied] = values[self._group]
        return fees

    def gradient(self, point: Floats, slopes: Floats) -> Floats:
        """From the gradient in the fees."""
        return -self._by_group(slopes) / (self._rate * point)

    def _by_group(self, by_cell: Floats) -> Floats:
        return np.bincount(self._group, by_cell[self._tied]).astype(float)
