"""The method of multipliers: search with a penalty on going beyond some limits, update the penalty, and repeat."""

from dataclasses import dataclass

import numpy as np

from abm.basics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Penalty:
    """The augmented Lagrangian's charge. A unit of excess costs `multipliers`, and the next `stiffness` more."""

    multipliers: Floats | float = 0.0
    stiffness: float = 1.0
    violation: float = 0.0  # how far the last search ended from the limits that bind

    def prices(self, excess: Floats) -> Floats:
        """The cost's derivative in each excess."""
        return np.maximum(self.multipliers + self.stiffness * excess, 0)

    def cost(self, excess: Floats) -> float:
        return float((self.prices(excess) ** 2 - np.square(self.multipliers)).sum() / (2 * self.stiffness))

    def updated(self, excess: Floats) -> "Penalty":
        """For the next search. It starts from the last prices, and stiffens unless the violation is falling fast."""
        prices = self.prices(excess)
        violation = float(np.abs(prices - self.multipliers).max()) / self.stiffness
        stiffness = self.stiffness if violation <= self.violation / 4 else 4 * self.stiffness
        return Penalty(prices, stiffness, violation)
