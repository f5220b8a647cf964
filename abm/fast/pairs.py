"""A fleet's choice weights, laid out for compiled code: the lakes in reach of each group, and the reverse."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from abm.basics.arrays import Floats, Ints
from abm.basics.compiled import leaf_kernel, vector_kernel
from abm.fast.draws import Keys, alias_tables, uniform
from abm.fast.futures import Futures

# A row's own correction to the trips is made every time up to this many multiplications, and beyond that by lot.
CORRECTION_WORK = 1000


class Pairs(NamedTuple):
    group_starts: Ints
    lakes: Ints
    by_group: Floats  # by [kind or 1, entry]
    lake_starts: Ints
    groups: Ints
    by_lake: Floats  # by [kind or 1, entry]
    # Alias tables that propose a lake for an event. They are empty where the weights differ from day to day.
    alias: Floats
    are_all: bool  # whether every group has an entry for every lake

    @classmethod
    def of(cls, pair: Any, proposal: Floats | None) -> "Pairs":
        """`proposal` is the alias tables' factor by lake."""
        by_group, by_lake = (
            _side(pair),
            _side((pair[0].T.tocsr(),) if sparse.issparse(pair[0]) else pair.transpose(0, 2, 1)),
        )
        starts, lakes, weights = by_group
        alias = (
            np.empty((0, 2))
            if proposal is None or len(pair) > 1
            else alias_tables(starts, weights[0] * proposal[lakes])
        )
        return cls(*by_group, *by_lake, alias, not sparse.issparse(pair[0]))


def _side(pair: Any) -> tuple[Ints, Ints, Floats]:
    """Compressed rows, always of the same types so that the kernels compile once."""
    if sparse.issparse(matrix := pair[0]):
        return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data[None]
    rows, columns = matrix.shape
    weights = np.require(pair.reshape(len(pair), -1), requirements=["C", "W"])
    return np.arange(rows + 1) * columns, np.tile(np.arange(columns, dtype=np.int32), rows), weights


@leaf_kernel
def add_fallen(pairs: Pairs, futures: Futures, since: int, until: int, terms: Floats, sums: Floats) -> None:
    """Add to each row's sums the lakes that fell in these seasons."""
    for row in range(sums.shape[1]):
        first = futures.fallen_by[row, since - 1] if since else 0
        add_lakes(pairs, futures.fallen[row, first : futures.fallen_by[row, until]], terms, sums, row)


@leaf_kernel
def add_lakes(pairs: Pairs, lakes: Ints, terms: Floats, sums: Floats, row: int) -> None:
    """Add some lakes' weight × term to one row of `sums`, which is by [term, row, kind, group]."""
    for lake in lakes:
        first, last = pairs.lake_starts[lake], pairs.lake_starts[lake + 1]
        groups = pairs.groups[first:last]
        for kind in range(sums.shape[2]):
            weights = pairs.by_lake[min(kind, len(pairs.by_lake) - 1), first:last]
            for term in range(len(sums)):
                value, by_group = terms[lake, kind, term], sums[term, row, kind]
                if len(weights) == len(by_group):  # every group reaches it, so the loop needs no index
                    for group in range(len(weights)):
                        by_group[group] += value * weights[group]
                else:
                    for entry in range(len(weights)):
                        by_group[np.uint32(groups[entry])] += value * weights[entry]


@leaf_kernel
def trips_to(pairs: Pairs, lake: int, factor: Floats, boater_days: Floats) -> float:
    """A lake's trips, from boater-days × scale by [kind, group]."""
    trips = 0.0
    for kind in range(len(boater_days)):
        weights = pairs.by_lake[min(kind, len(pairs.by_lake) - 1)]
        total = 0.0
        for entry in range(np.uint64(pairs.lake_starts[lake]), np.uint64(pairs.lake_starts[lake + 1])):
            total += weights[entry] * boater_days[kind, np.uint32(pairs.groups[entry])]
        trips += total * factor[kind, lake]
    return trips


@leaf_kernel
def add_trips_to_fallen(
    pairs: Pairs,
    futures: Futures,
    keys: Keys,
    season: int,
    change: Floats,
    factor: Floats,
    usual: Floats,
    boater_days: Floats,
    trips: Floats,
) -> None:
    """Add to `trips` each row's `change` × the trips that its fallen lakes would have if clean.

    `usual` is those trips in the reference state. What a row's own boater-days add to them is
    tiny, so on a large map it is drawn by lot, with a weight that keeps its mean.
    """
    groups_a_lake = pairs.by_lake.shape[1] / len(trips)
    for row in range(len(keys)):
        lakes = futures.fallen[row, : futures.fallen_by[row, season]]
        for lake in lakes:
            trips[np.uint32(lake)] += change[row] * usual[np.uint32(lake)]
        weight = max(1.0, len(lakes) * groups_a_lake / CORRECTION_WORK)
        if uniform(keys[row], boater_days.shape[2]) * weight < 1:
            for lake in lakes:
                extra = trips_to(pairs, lake, factor, boater_days[row]) - usual[lake]
                trips[lake] += change[row] * weight * extra


@vector_kernel
def trips_to_newly_fallen(
    pairs: Pairs, futures: Futures, rows: Ints, season: int, factor: Floats, boater_days: Floats
) -> Floats:
    """By row: the trips to the lakes that fell at the end of this season."""
    trips = np.zeros(len(rows))
    for place, row in enumerate(rows):
        for lake in futures.fallen[row, futures.fallen_by[row, season - 1] : futures.fallen_by[row, season]]:
            trips[place] += trips_to(pairs, lake, factor, boater_days[place])
    return trips
