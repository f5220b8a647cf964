"""The state of a batch of replicates, which the fast engine advances together, a season at a time."""

from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.batch import Seasons
from abm.basics.compiled import inline_kernel, kernel
from abm.fast.draws import Keys, uniform


class Futures(NamedTuple):
    """Arrays are by [row, lake] unless stated. A row is a replicate."""

    invaded_in: Seasons
    fallen: Ints  # each row's invaded lakes, in order, apart from those that are sure to be invaded at the start
    fallen_by: Ints  # by [row, season from 0]: how many of them are invaded at its end
    homes: Floats  # by row: the homes at invaded lakes
    multipliers: Floats  # of the exponential hazard's rate; one column stands for all lakes
    arrivals: Floats  # the pressure that boats have brought this season
    reached: Ints  # each row's lakes with such pressure
    reached_count: Ints  # by row


@inline_kernel
def fall(futures: Futures, row: int, lake: int, season: int, homes: float) -> None:
    futures.invaded_in[row, lake] = season
    futures.fallen[row, futures.fallen_by[row, season]] = lake
    futures.fallen_by[row, season] += 1
    futures.homes[row] += homes


@kernel
def draw_start(keys: Keys, at_start: Floats, homes: Floats, futures: Futures) -> None:
    possible = np.flatnonzero(at_start > 0)
    for row, key in enumerate(keys):
        for lake in possible:
            if at_start[lake] == 1:
                futures.invaded_in[row, lake] = 0
                futures.homes[row] += homes[lake]
            elif uniform(key, int(lake)) < at_start[lake]:
                fall(futures, row, int(lake), 0, homes[lake])
