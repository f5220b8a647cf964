"""Which lakes are invaded in each of a batch of replicates."""

from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.batch import Seasons
from abm.basics.compiled import inline_kernel, kernel
from abm.fast.draws import Keys, uniform
from abm.scenario import Scenario


class Futures(NamedTuple):
    """A row is a replicate."""

    invaded_in: Seasons  # by [row, lake]
    fallen: Ints  # each row's invaded lakes, in order, apart from those that are sure to be invaded at the start
    fallen_by: Ints  # by [row, 0 for the start and then season]: how many of them are invaded by its end
    homes: Floats  # by row: the homes at invaded lakes
    lake_homes: Floats

    @classmethod
    def at_start(cls, keys: Keys, scenario: Scenario, invaded_in: Seasons) -> "Futures":
        chances, homes = np.array(scenario.invaded_at_start), np.array(scenario.homes)
        invaded_in[:, chances == 1] = 0
        fallen, fallen_by = np.empty(invaded_in.shape, np.int32), np.zeros((len(keys), scenario.seasons + 1), np.int64)
        futures = cls(invaded_in, fallen, fallen_by, np.full(len(keys), homes[chances == 1].sum()), homes)
        _draw_start(keys, np.flatnonzero(chances % 1), chances, futures)
        return futures


@inline_kernel
def fall(futures: Futures, row: int, lake: int, season: int) -> None:
    futures.invaded_in[row, lake] = season
    futures.fallen[row, futures.fallen_by[row, season]] = lake
    futures.fallen_by[row, season] += 1
    futures.homes[row] += futures.lake_homes[lake]


@kernel
def _draw_start(keys: Keys, unsure: Ints, chances: Floats, futures: Futures) -> None:
    for row, key in enumerate(keys):
        for lake in unsure:
            if uniform(key, lake) < chances[lake]:
                fall(futures, row, lake, 0)
