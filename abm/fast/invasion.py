"""The lakes' draws at the end of a season, and the pressure that no boat brings."""

import math
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.compiled import kernel, leaf_kernel, vector_kernel
from abm.fast.boats import Events
from abm.fast.draws import Key, Keys, uniform
from abm.fast.futures import Futures, fall

# The series for 1 − exp(−rate), from its highest power down. It gives every digit for a small rate.
SERIES = np.array([-((-1) ** power) / math.factorial(power) for power in range(10, 0, -1)])
SMALL_RATE = 0.125


class SeasonTotals(NamedTuple):
    """What a season's draws add to."""

    season: int  # from 1
    lasting: Floats  # by [homes or trips, lake]
    control_variate: Floats  # by [row, homes or trips]
    chances: Floats  # by lake, summed over the rows


@leaf_kernel
def pass_on(
    futures: Futures, season: int, starts: Ints, targets: Ints, links: Floats, weights: Floats, other: Floats
) -> None:
    """Add to `other` a pathway's pressure from the lakes that fell in a season. `weights` is its weight by row."""
    for row in range(len(other) if len(links) else 0):
        first = futures.fallen_by[row, season - 1] if season else 0
        pressure, weight = other[row], weights[row]
        for source in futures.fallen[row, first : futures.fallen_by[row, season]]:
            for link in range(np.uint64(starts[source]), np.uint64(starts[source + 1])):
                pressure[np.uint32(targets[link])] += weight * links[link]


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


@leaf_kernel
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


@kernel
def draw_all_lakes(
    keys: Keys,
    rows: Ints,
    reached: Ints,
    fixed: Floats,
    exponential: tuple[Floats, ...],
    futures: Futures,
    totals: SeasonTotals,
) -> None:
    """Draw all clean lakes, but for those that events `reached` in these `rows`.

    Their chances are `fixed`, by [row or 1, lake]. If that is empty they are the exponential hazard's, from its rate,
    the year's and the lake's multipliers, and the pressure.
    """
    rate, years, multipliers, other = exponential
    lake_count = futures.invaded_in.shape[1]
    chances = np.empty(lake_count)
    ones = np.ones(lake_count)
    struck = np.empty(lake_count, np.bool_)
    cell = 0
    for row, key in enumerate(keys):
        state = futures.invaded_in[row]
        if len(fixed):
            given = fixed[row % len(fixed)]
            for lake in range(lake_count):
                chances[lake] = given[lake] * (state[lake] > totals.season)
        else:
            hidden = multipliers[row] if multipliers.shape[1] == lake_count else ones
            pressure, year = other[row % len(other)], years[row]
            for lake in range(lake_count):
                chances[lake] = rate[lake] * year * hidden[lake] * pressure[lake] * (state[lake] > totals.season)
            _saturate(chances)
        while cell < len(rows) and rows[cell] == row:
            chances[reached[cell]] = 0
            cell += 1
        _toss(key, chances, struck)
        for lake in range(lake_count):
            totals.chances[lake] += chances[lake]
        for part in range(2):
            totals.control_variate[row, part] += _surprise(totals.lasting[part], struck, chances)
        _fell(futures, row, struck, totals.season)


# Each loop over all lakes stands alone and has no branch, so that it runs on vector instructions.
@vector_kernel
def _saturate(rates: Floats) -> None:
    """Turn each rate h into 1 − exp(−h). Most are so small that a short series gives every digit, and far sooner."""
    large = 0
    for lake in range(len(rates)):
        rate = rates[lake]
        series = 0.0
        for coefficient in SERIES:
            series = (series + coefficient) * rate
        rates[lake] = series if rate < SMALL_RATE else -rate
        large += rate >= SMALL_RATE
    for lake in range(len(rates) if large else 0):
        if rates[lake] < 0:
            rates[lake] = -math.expm1(rates[lake])


@leaf_kernel
def _toss(key: Key, chances: Floats, struck: Flags) -> None:
    for lake in range(len(chances)):
        struck[lake] = uniform(key, lake) < chances[lake]


@vector_kernel
def _surprise(damages: Floats, struck: Flags, chances: Floats) -> float:
    """The damage of the invasions drawn, less what their chances implied."""
    total = 0.0
    for lake in range(len(chances)):
        total += damages[lake] * (struck[lake] - chances[lake])
    return total


@leaf_kernel
def _fell(futures: Futures, row: int, struck: Flags, season: int) -> None:
    for lake in range(len(struck)):
        if struck[lake]:
            fall(futures, row, lake, season)
