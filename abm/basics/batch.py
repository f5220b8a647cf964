"""What a stochastic engine returns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.welfare import ACCOUNTS

NEVER = np.iinfo(np.int16).max
Seasons = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class Batch:
    """The outcomes of some replicates."""

    invaded_in: Seasons  # by [replicate, lake]: 0 at the start, the season from 1, or NEVER
    accounts: Floats  # by [replicate, season, account]
    trips: Floats  # by [season, lake], summed over the replicates

    @classmethod
    def empty(cls, scenario: Scenario, replicates: int) -> "Batch":
        return cls(
            np.full((replicates, scenario.lake_count), NEVER, np.int16),
            np.zeros((replicates, scenario.seasons, ACCOUNTS)),
            np.zeros((scenario.seasons, scenario.lake_count)),
        )
