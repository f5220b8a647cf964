"""The lakes' draws at the end of a season, and the pressure that no boat brings."""

import math
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.compiled import inline_kernel, kernel, vector_kernel
from abm.fast.draws import Keys, uniform
from abm.fast.futures import Futures, fall

SMALL_RATE = 0.02


class Stakes(NamedTuple):
    """What a season's draws add to."""

    season: int  # from 1
    homes: Floats
    lasting: Floats  # by [homes or trips, lake]
    bad_luck: Floats  # by [row, homes or trips]
    chances: Floats  # by lake, summed over the rows


@kernel
def pass_on(
    futures: Futures, season: int, starts: Ints, targets: Ints, links: Floats, weights: Floats, other: Floats
) -> None:
    """Add to `other` a pathway's pressure from the lakes that fell in a season. `weights` is its weight by row."""
    for row in range(len(other)):
        first = futures.fallen_by[row, season - 1] if season else 0
        for source in futures.fallen[row, first : futures.fallen_by[row, season]]:
            for link in range(starts[source], starts[source + 1]):
                other[row, np.uint32(targets[np.uint64(link)])] += weights[row] * links[np.uint64(link)]


@kernel
def draw_lakes(keys: Keys, rows: Ints, lakes: Ints, chances: Floats, futures: Futures, stakes: Stakes) -> None:
    """Draw some clean lakes' invasions."""
    for cell, chance in enumerate(chances):
        row, lake = rows[cell], lakes[cell]
        struck = uniform(keys[row], lake) < chance
        stakes.chances[lake] += chance
        for part in range(2):
            stakes.bad_luck[row, part] += stakes.lasting[part, lake] * (struck - chance)
        if struck:
            fall(futures, row, lake, stakes.season, stakes.homes[lake])


@vector_kernel
def draw_unreached_lakes(
    keys: Keys, fixed: Floats, rate: Floats, years: Floats, other: Floats, futures: Futures, stakes: Stakes
) -> None:
    """Draw the clean lakes that no event reached. Each has its `fixed` chance, or else that of the exponential hazard."""
    lakes, season = futures.invaded_in.shape[1], stakes.season
    chance, hidden = np.empty(lakes), np.ones(lakes)
    for row, key in enumerate(keys):
        state, pressure, year = futures.invaded_in[row], other[row % len(other)], years[row]
        if len(rate):
            hidden = futures.multipliers[row] if futures.multipliers.shape[1] == lakes else hidden
            for lake in range(lakes):
                chance[lake] = rate[lake] * year * hidden[lake] * pressure[lake] * (state[lake] > season)
        else:
            for lake in range(lakes):
                chance[lake] = fixed[lake] * (state[lake] > season)
        for lake in futures.reached[row, : futures.reached_count[row]]:
            chance[lake] = 0
        if len(rate):
            _saturate(chance)
        homes, trips = 0.0, 0.0
        for lake in range(lakes):
            stakes.chances[lake] += chance[lake]
            homes, trips = (
                homes - stakes.lasting[0, lake] * chance[lake],
                trips - stakes.lasting[1, lake] * chance[lake],
            )
        for lake in range(lakes):
            if uniform(key, lake) < chance[lake]:
                homes, trips = homes + stakes.lasting[0, lake], trips + stakes.lasting[1, lake]
                fall(futures, row, lake, season, stakes.homes[lake])
        stakes.bad_luck[row, 0] += homes
        stakes.bad_luck[row, 1] += trips


@inline_kernel
def _saturate(rates: Floats) -> None:
    """Turn each rate h into 1 − exp(−h). Most are so small that a short series gives every digit, and far sooner."""
    for lake in range(len(rates)):
        h = rates[lake]
        series = h * (1 + h * (-1 / 2 + h * (1 / 6 + h * (-1 / 24 + h * (1 / 120 + h * (-1 / 720 + h / 5040))))))
        rates[lake] = series if h < SMALL_RATE else -h
    for lake in range(len(rates)):
        if rates[lake] < 0:
            rates[lake] = -math.expm1(rates[lake])
