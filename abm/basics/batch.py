"""What a stochastic engine returns."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from abm.basics.arrays import Flags, Floats

NEVER = np.iinfo(np.int16).max
Seasons = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class Batch:
    """The outcomes of some replicates."""

    invaded_in: Seasons  # by [replicate, lake]: 0 at the start, the season from 1, or NEVER
    accounts: Floats  # by [replicate, season, account]
    # By [replicate, homes or trips]: the lasting damage of the invasions drawn, less what their chances implied.
    # Its mean is 0, so taking it out of welfare leaves the mean as it is and removes the coins' noise.
    control_variate: Floats
    trips: Floats  # by [season, lake], summed over the replicates
    chances: Floats  # the same for each clean lake's chance of invasion

    @classmethod
    def empty(cls, replicates: int, seasons: int, lakes: int, accounts: int) -> Self:
        return cls(
            np.full((replicates, lakes), NEVER, np.int16),
            np.zeros((replicates, seasons, accounts)),
            np.zeros((replicates, 2)),
            np.zeros((seasons, lakes)),
            np.zeros((seasons, lakes)),
        )


@dataclass(frozen=True, eq=False)
class AgentBatch(Batch):
    """The Mesa model may be a user's own, which can do more. Each list has an entry for each replicate."""

    histories: list[Flags] = field(default_factory=list)  # by [0 for the start or season, lake]: whether it is invaded
    welfare: list[float] = field(default_factory=list)
    spending: list[Floats] = field(default_factory=list)  # by season: the model's own costs
    collected: list[list[dict[str, Any]]] = field(default_factory=list)  # by season: the user's measures
    changed_by_hand: list[bool] = field(default_factory=list)  # whether more than the hazard changed a lake's status
