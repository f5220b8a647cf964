"""The fee rule that a player steers."""

import numpy as np

from abm.basics.arrays import Flags, Floats
from abm.scenario import Scenario
from policy.optimizers.limits import Limits


class Manager:
    """Standing orders, which the model reads as each season opens. The optimizer's limits bind the player too."""

    def __init__(self, scenario: Scenario) -> None:
        self.caps = Limits().caps(scenario)
        self.clear()

    def clear(self) -> None:
        self.invaded_fee = self.clean_fee = 0.0
        self.own_fees: dict[int, float] = {}  # by lake, in place of the two above; CLOSED for a closure

    def __call__(self, season: int, invaded: Flags) -> Floats:
        fees = np.where(invaded, self.invaded_fee, self.clean_fee).astype(float)
        for lake, fee in list(self.own_fees.items()):  # a copy, since the player may edit while the model plays
            fees[lake] = fee
        capped: Floats = np.minimum(fees, self.caps)
        return capped
