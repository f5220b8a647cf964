"""The lakes' draws at the end of a season, and the pressure that no boat brings."""

import math
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.compiled import inline_kernel, kernel, vector_kernel
from abm.fast.boats import Events
from abm.fast.draws import Keys, uniform
from abm.fast.futures import Futures, fall

SMALL_RATE = 0.02


class SeasonTotals(NamedTuple):
    """What a season's draws add to."""

    season: int  # from 1
    lasting: Floats  # by [homes or trips, lake]
    control_variate: Floats  # by [row, homes or trips]
    chances: Floats  # by lake, summed over the rows


@kernel
def pass_on(
    futures: Futures, season: int, starts: Ints, targets: Ints, links: Floats, weights: Floats, other: Floats
) -> None:
    """Add to `other` a pathway's pressure from the lakes that fell in a season. `weights` is its weight by row."""
    for row in range(len(other) if len(links) else 0):
        first = futures.fallen_by[row, season - 1] if season else 0
        for source in futures.fallen[row, first : futures.fallen_by[row, season]]:
            for link in range(starts[source], starts[source + 1]):
                other[row, np.uint32(targets[np.uint64(link)])] += weights[row] * links[np.uint64(link)]


@kernel
def add_up(
    events: Events, weights: Floats, watched: Ints, row_count: int, lake_count: int
) -> tuple[Ints, Ints, Floats, Ints, Floats]:
    """The row, lake and summed weight of each cell that events reached, in the order of rows, and each event's cell.

    Last comes, by [row, watched lake], the number of arrivals that the events stand for.
    """
    lines = len(weights)
    following, latest = np.empty(lines, np.int64), np.full(row_count, -1)  # chains each row's lines together
    for line in range(lines - 1, -1, -1):
        following[line], latest[events.row[line]] = latest[events.row[line]], line
    rows, lakes, cells = np.empty(lines, np.int64), np.empty(lines, np.int64), np.empty(lines, np.int64)
    sums, counts, count = np.zeros(lines), np.zeros(lines), 0
    cell_of, counted = np.full(lake_count, -1), np.zeros((row_count, len(watched)))
    for row, line in enumerate(latest):
        first = count
        while line >= 0:
            lake = events.lake[line]
            if cell_of[lake] < first:
                cell_of[lake], rows[count], lakes[count], count = count, row, lake, count + 1
            cells[line] = cell = cell_of[lake]
            sums[cell] += weights[line]
            counts[cell] += 1 / events.share[line]
            line = following[line]
        for column, lake in enumerate(watched):
            counted[row, column] = counts[cell_of[lake]] if cell_of[lake] >= first else 0.0
    return rows[:count], lakes[:count], sums[:count], cells, counted


@kernel
def draw_lakes(keys: Keys, rows: Ints, lakes: Ints, chances: Floats, futures: Futures, totals: SeasonTotals) -> None:
    """Draw some clean lakes' invasions."""
    for cell, chance in enumerate(chances):
        row, lake = rows[cell], lakes[cell]
        struck = uniform(keys[row], lake) < chance
        totals.chances[lake] += chance
        for part in range(2):
            totals.control_variate[row, part] += totals.lasting[part, lake] * (struck - chance)
        if struck:
            fall(futures, row, lake, totals.season)


@vector_kernel
def draw_unreached_lakes(
    keys: Keys,
    rows: Ints,
    reached: Ints,
    fixed: Floats,
    exponential: tuple[Floats, ...],
    futures: Futures,
    totals: SeasonTotals,
) -> None:
    """Draw the clean lakes that no event reached.

    Their chances are `fixed`, by [row or 1, lake]. If that is empty they are the exponential hazard's, from its rate,
    the year's and the lake's multipliers, and the pressure.
    """
    (rate, years, multipliers, other), lakes, season = exponential, futures.invaded_in.shape[1], totals.season
    chance, hidden, cell = np.empty(lakes), np.ones(lakes), 0
    for row, key in enumerate(keys):
        state, year = futures.invaded_in[row], years[row]
        if len(fixed):
            own = fixed[row % len(fixed)]
            for lake in range(lakes):
                chance[lake] = own[lake] * (state[lake] > season)
        else:
            hidden, pressure = multipliers[row] if multipliers.shape[1] == lakes else hidden, other[row % len(other)]
            for lake in range(lakes):
                chance[lake] = rate[lake] * year * hidden[lake] * pressure[lake] * (state[lake] > season)
            _saturate(chance)
        while cell < len(rows) and rows[cell] == row:
            chance[reached[cell]], cell = 0, cell + 1
        homes, trips = 0.0, 0.0
        for lake in range(lakes):
            totals.chances[lake] += chance[lake]
            homes, trips = (
                homes - totals.lasting[0, lake] * chance[lake],
                trips - totals.lasting[1, lake] * chance[lake],
            )
        for lake in range(lakes):
            if chance[lake] and uniform(key, lake) < chance[lake]:
                homes, trips = homes + totals.lasting[0, lake], trips + totals.lasting[1, lake]
                fall(futures, row, lake, season)
        totals.control_variate[row, 0] += homes
        totals.control_variate[row, 1] += trips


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
