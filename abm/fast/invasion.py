"""The lakes' draws at the start of a run and at the end of a season."""

from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.batch import Seasons
from abm.basics.compiled import kernel
from abm.fast.draws import LAKES, Key, Keys, branch, uniform
from abm.hazard import Hazard, chance
from abm.scenario import Scenario


class Exposure(NamedTuple):
    """A season's hazard and other pathways, in a form that compiled code takes."""

    season: int  # from 1
    kind: int
    weight: float
    suitability: Floats
    background: float
    undisturbed: Floats  # each lake's chance under the background alone
    # The scenario's own arrays, as a copy for each season could take gigabytes.
    link_starts: Ints
    link_targets: Ints
    link_weights: Floats
    link_scale: float

    @classmethod
    def of(cls, scenario: Scenario, season: int) -> "Exposure":
        hazard, spread, links = Hazard.of(scenario, season), scenario.settings.spread, scenario.links
        return cls(
            season + 1,
            hazard.kind,
            hazard.weight,
            hazard.suitability,
            spread.background,
            hazard.chance(spread.background),
            links.indptr,
            links.indices,
            links.data,
            spread.link_weight if links.nnz else 0.0,
        )


@kernel
def draw_start(keys: Keys, at_start: Floats, invaded_in: Seasons) -> None:
    possible = np.flatnonzero(at_start > 0)
    for row, key in enumerate(keys):
        for lake in possible:
            if uniform(key, int(lake)) < at_start[lake]:
                invaded_in[row, lake] = 0


@kernel
def invade(key: Key, exposure: Exposure, arrivals: Floats, invaded_in: Seasons) -> None:
    """Draw one replicate's invasions. `arrivals` by lake is used up, and left at zero."""
    season, key = exposure.season, branch(key, LAKES)
    if exposure.link_scale:
        for source in np.flatnonzero(invaded_in < season):
            first, last = exposure.link_starts[source], exposure.link_starts[source + 1]
            targets, weights = exposure.link_targets[first:last], exposure.link_weights[first:last]
            for link in range(len(targets)):
                arrivals[np.uint64(targets[link])] += exposure.link_scale * weights[link]
    for lake in range(len(arrivals)):
        risk = exposure.undisturbed[lake]
        if arrivals[lake] > 0:
            risk = chance(
                exposure.kind, exposure.weight, exposure.suitability[lake], arrivals[lake] + exposure.background
            )
            arrivals[lake] = 0
        if uniform(key, lake) < risk and invaded_in[lake] > season:
            invaded_in[lake] = season


@kernel
def invade_rows(keys: Keys, exposure: Exposure, arrivals: Floats, invaded_in: Seasons, rows: Ints) -> None:
    for index, row in enumerate(rows):
        invade(keys[row], exposure, arrivals[index], invaded_in[row])
