"""One boater's choice on one day."""

from array import array
from bisect import bisect_left, bisect_right

import numpy as np

from abm.basics.arrays import Floats
from abm.choice import Fleet, utility_given_up


class Menu:
    """The lakes within reach, laid end to end by their chances, so that a uniform draw picks one or else home."""

    def __init__(
        self, fleet: Fleet, alpha: float, fees: Floats, utilities: Floats, chances: Floats, surplus: float
    ) -> None:
        (within_reach,) = (utilities > -np.inf).nonzero()
        self.fees = fees  # by lake
        self.utilities = utilities[within_reach]
        # Plain arrays are as quick to search as lists, in a quarter of the memory.
        self.options = array("i", within_reach.astype(np.intc).tobytes())  # lakes by position, and last home
        self.options.append(len(utilities))
        self.odds = array("d", chances[within_reach].cumsum().tobytes())
        self.going_out = self.odds[-1] if self.odds else 0.0
        self.day_surplus = 0.0 if fleet.values_trips else surplus
        self.trip_surplus = 1 / alpha if fleet.values_trips else 0.0
        self._dollars_per_utility = 0.0 if fleet.values_trips else 1 / alpha
        self._nesting = fleet.nesting
        self._given_up: dict[int | None, float] = {}

    def pick(self, draw: float) -> int:
        """The position of the lake that a uniform draw falls on. One past the last lake is home."""
        return self.options[bisect_right(self.odds, draw)]

    def offers(self, lake: int) -> bool:
        return self.options[self._place(lake)] == lake

    def given_up(self, lake: int | None) -> float:
        """The mean surplus, below 0, of taking this lake, or home (None), when the logit draw was another option."""
        if lake not in self._given_up:
            place = None if lake is None else self._place(lake)
            self._given_up[lake] = utility_given_up(self.utilities, place, self._nesting) * self._dollars_per_utility
        return self._given_up[lake]

    def same_as(self, other: "Menu") -> bool:
        same_utilities = self.options == other.options and np.allclose(self.utilities, other.utilities)
        return bool(same_utilities and np.allclose(self.fees, other.fees))

    def _place(self, lake: int) -> int:
        return bisect_left(self.options, lake)
