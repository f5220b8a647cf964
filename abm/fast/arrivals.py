"""Drawing arrivals when days are alike.

A boat that arrives at a clean lake is clean again, so each boater's arrivals form a renewal process. One recursion
over days gives the law of the wait, and one binomial draw says how many of a group arrive at all.
"""

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.batch import Seasons
from abm.basics.compiled import inline_kernel, kernel, vector_kernel
from abm.fast.draws import Key, binomial, branch, uniform


@vector_kernel
def waiting_law(pickup: Floats, arrival: Floats, home: Floats, survival: int, table: Floats) -> Floats:
    """The chance that a boat that starts clean makes no arrival in t days, by [t, group] (equation 10).

    `table` is scratch space whose first `survival + 1` rows, the days before the start, stay zero.
    """
    laden = np.zeros(len(pickup))  # the chance of carrying propagules with no arrival so far
    dying = pickup * home**survival
    table[survival + 1] = 1.0
    for day in range(survival + 2, len(table)):
        for group in range(len(pickup)):
            fresh, dead = pickup[group] * table[day - 2, group], dying[group] * table[day - 2 - survival, group]
            laden[group] = home[group] * laden[group] + fresh - dead
        for group in range(len(pickup)):
            table[day, group] = table[day - 1, group] - arrival[group] * laden[group]
    return table[survival + 1 :]


@kernel
def count_arrivals(key: Key, group_sizes: Ints, no_arrival: Floats) -> Ints:
    """Each group's arrivals in a season."""
    days, counts = len(no_arrival) - 1, np.zeros(len(group_sizes), np.int64)
    for group, size in enumerate(group_sizes):
        group_key, any_arrival = branch(key, group), 1 - no_arrival[days, group]
        for boater in range(binomial(branch(group_key, 0), size, any_arrival)):
            boater_key, left, count = branch(group_key, 1 + boater), days, 0
            draw = uniform(boater_key, 0) * any_arrival
            while draw < 1 - no_arrival[left, group]:
                count += 1
                waited, draw = draw, uniform(boater_key, count)
                if draw >= any_arrival:  # no further arrival even in a whole season, so the day is immaterial
                    break
                left -= _first_day(no_arrival, group, left, waited)
            counts[group] += count
    return counts


@inline_kernel
def _first_day(no_arrival: Floats, group: int, latest: int, draw: float) -> int:
    earliest = 0
    while latest - earliest > 1:
        middle = (earliest + latest) // 2
        earliest, latest = (earliest, middle) if draw < 1 - no_arrival[middle, group] else (middle, latest)
    return latest


@kernel
def place_arrivals(
    key: Key,
    counts: Ints,
    proposals: tuple[Floats, Ints, Floats],
    weights: tuple[Floats, Floats],
    state: Seasons,
    season: int,
) -> Ints:
    """A clean lake for each arrival, in proportion to the product of `weights` by [group, lake] and by lake.

    `proposals` are alias tables, and the chance by lake of accepting what they propose.
    """
    (keep, alias, accept), lakes = proposals, len(state)
    found, placed = np.empty(counts.sum(), np.int64), 0
    for group, count in enumerate(counts):
        group_key, done = branch(key, group), 0
        for attempt in range(4 * count + lakes // 16 if count else 0):
            spot = uniform(group_key, 2 * attempt) * lakes
            lake = int(spot) if spot - int(spot) < keep[group, int(spot)] else alias[group, int(spot)]
            found[placed + done] = lake
            done += (state[lake] >= season) & (uniform(group_key, 2 * attempt + 1) < accept[lake])
            if done == count:
                break
        placed += done
        if done < count:  # few proposals are accepted, as when most lakes are invaded or dear
            so_far = np.cumsum(weights[0][group] * weights[1] * (state >= season))
            direct_key = branch(key, len(counts) + group)
            for boat in range(count - done if so_far[-1] > 0 else 0):
                found[placed] = np.searchsorted(so_far, (1 - uniform(direct_key, boat)) * so_far[-1])
                placed += 1
    return found[:placed]
