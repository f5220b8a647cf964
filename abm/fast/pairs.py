"""A fleet's choice weights, laid out for compiled code: the lakes in reach of each group, and the reverse."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from abm.basics.arrays import Floats, Ints
from abm.basics.compiled import vector_kernel
from abm.fast.draws import Keys, alias_tables, uniform
from abm.fast.futures import Futures

# A row's own correction to the trips is made every time up to this many multiplications, and beyond that by lot.
CORRECTION_WORK = 4000


class Pairs(NamedTuple):
    group_starts: Ints
    lakes: Ints
    by_group: Floats  # by [kind or 1, entry]
    lake_starts: Ints
    groups: Ints
    by_lake: Floats  # by [kind or 1, entry]
    # Alias tables that propose a lake for an event. They are empty where the weights differ from day to day.
    keep: Floats
    alias: Ints
    proposed: Floats  # by group: the total of its table

    @classmethod
    def of(cls, pair: Any, proposal: Floats | None) -> "Pairs":
        """`proposal` is the alias tables' factor by lake."""
        groups, lakes = pair[0].shape
        if sparse.issparse(pair[0]):
            rows, columns = pair[0], pair[0].tocsc()
            sides = [(side.indptr, side.indices, side.data[None]) for side in (rows, columns)]
        else:
            sides = [
                (
                    np.arange(len(side[0]) + 1) * size,
                    np.tile(np.arange(size, dtype=np.int32), len(side[0])),
                    side.reshape(len(side), -1),
                )
                for side, size in ((pair, lakes), (pair.transpose(0, 2, 1), groups))
            ]
        types = (np.int64, np.int32, np.float64)
        a, b = ([np.require(part, kind, ["C", "W"]) for part, kind in zip(side, types, strict=True)] for side in sides)
        if proposal is None or len(pair) > 1:
            return cls(*a, *b, np.empty(0), np.empty(0, np.int32), np.zeros(groups))  # type: ignore[call-arg]
        return cls(*a, *b, *alias_tables(a[0], a[2][0] * proposal[a[1]]))  # type: ignore[call-arg]


@vector_kernel
def add_lakes(pairs: Pairs, futures: Futures, rows: Ints, since: int, until: int, terms: Floats, sums: Floats) -> None:
    """Add to `sums`, by [term, row, kind, group], the weight × term of the lakes that fell in these seasons."""
    count = sums.shape[3]
    for place, row in enumerate(rows):
        for lake in futures.fallen[
            row, futures.fallen_by[row, since - 1] if since else 0 : futures.fallen_by[row, until]
        ]:
            first, last = pairs.lake_starts[lake], pairs.lake_starts[lake + 1]
            for kind in range(sums.shape[2]):
                weights = pairs.by_lake[kind % len(pairs.by_lake), first:last]
                for term in range(len(sums)):
                    value, total = terms[lake, kind, term], sums[term, place, kind]
                    if last - first == count:  # every group reaches it, so the loop needs no index
                        for group in range(count):
                            total[group] += value * weights[group]
                    else:
                        for entry in range(last - first):
                            total[np.uint32(pairs.groups[first + entry])] += value * weights[entry]


@vector_kernel
def trips_to(pairs: Pairs, lake: int, factor: Floats, boater_days: Floats) -> float:
    """A lake's trips, from boater-days × scale by [kind, group]."""
    trips, first, last = 0.0, pairs.lake_starts[lake], pairs.lake_starts[lake + 1]
    for kind in range(len(boater_days)):
        total, at = 0.0, kind % len(pairs.by_lake)
        for entry in range(first, last):
            total += pairs.by_lake[at, np.uint64(entry)] * boater_days[kind, np.uint32(pairs.groups[np.uint64(entry)])]
        trips += total * factor[kind, lake]
    return trips


@vector_kernel
def trips_to_fallen(
    pairs: Pairs, futures: Futures, keys: Keys, rows: Ints, season: int, factor: Floats, usual: Floats, extra: Floats
) -> Floats:
    """By lake: the trips that the fallen lakes would have if clean, summed over the rows where they are not.

    `usual` is those trips in the reference state, and `extra` each row's boater-days beyond that state's. The second
    part is tiny, so on a large map it is drawn by lot, with a weight that keeps its mean.
    """
    trips, each = np.zeros(len(usual)), pairs.by_lake.shape[1] / len(usual)
    for place, row in enumerate(rows):
        lakes = futures.fallen[row, : futures.fallen_by[row, season - 1]]
        for lake in lakes:
            trips[np.uint32(lake)] += usual[np.uint32(lake)]
        weight = max(1.0, len(lakes) * each / CORRECTION_WORK)
        if uniform(keys[row], len(pairs.proposed)) * weight < 1:
            for lake in lakes:
                trips[lake] += weight * trips_to(pairs, lake, factor, extra[place])
    return trips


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
