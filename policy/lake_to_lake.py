"""Each lake's strongest routes to or from other lakes, found without holding a table of all pairs."""

from functools import reduce
from operator import add

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from abm.basics.arrays import Floats, Ints, Matrix, at
from abm.pathways.boats import FleetTraffic, Traffic
from abm.scenario import Scenario

BLOCK_CELLS, NEIGHBOURS = 1_000_000, 400


def strongest_routes(
    flows: Traffic, weights: Floats, lakes: Ints, count: int, *, inward: bool, beside: Matrix | None = None
) -> tuple[Ints, Ints, Floats]:
    """For each of `lakes`, its `count` largest routes: the lake, the other end, and the route's size.

    A route's size is the pressure along it if its source is invaded, times the weight of the other end. Boats make
    that pressure, with any that is `beside` them, by [lake, other end]. Fleets with a range take far less time
    if `lakes` come from `near_together`.
    """
    others, factors = np.flatnonzero(weights > 0), []
    if not len(others) or not len(lakes):
        return lakes[:0], lakes[:0], np.zeros(0)
    for fleet in flows.fleets:
        near, far = _factors(fleet)[:: -1 if inward else 1]
        near, far = near[:, lakes].T, far[:, others] * weights[others]
        factors.append([(part.tocsr() if sparse.issparse(part) else part).astype("f") for part in (near, far)])
    linked = None if beside is None else sparse.csr_array(beside[lakes][:, others] * weights[others])
    batches = []
    all_sparse = all(sparse.issparse(near) for near, _ in factors)
    block = NEIGHBOURS if all_sparse else max(BLOCK_CELLS // len(others), 1)
    for first in range(0, len(lakes), block):
        some = slice(first, first + block)
        pairs = [_in_reach(near[some], far) for near, far in factors]
        links = None if linked is None else linked[some]
        reached = np.full(len(others), not all_sparse)
        for matrix in [far for _, far in pairs if all_sparse] + ([] if links is None else [links]):
            reached[matrix.indices] = True
        if not len(ends := others[reached]):
            continue
        sizes = reduce(
            add, (near @ (far[:, reached].toarray() if sparse.issparse(far) else far) for near, far in pairs)
        )
        if links is not None:
            entries = links[:, reached].tocoo()
            sizes[entries.row, entries.col] += entries.data
        rows, itself = np.arange(len(sizes)), np.searchsorted(ends, lakes[some]) % len(ends)
        sizes[rows, itself] *= ends[itself] != lakes[some]
        for _ in range(count):
            largest = sizes.argmax(axis=1)
            batches.append((lakes[some], ends[largest], sizes[rows, largest].astype(float)))
            sizes[rows, largest] = 0
    if not batches:
        return lakes[:0], lakes[:0], np.zeros(0)
    lake, other, size = (np.concatenate(column) for column in zip(*batches, strict=True))
    return lake[size > 0], other[size > 0], size[size > 0]


def near_together(scenario: Scenario, lakes: Ints) -> Ints:
    """Those lakes, in an order that keeps neighbours together."""
    places = scenario.inputs.lakes.reindex(columns=["lat", "lon"]).fillna(0).to_numpy(float)[lakes]
    return lakes[KDTree(places).indices] if len(lakes) else lakes


def _in_reach(near: Matrix, far: Matrix) -> tuple[Floats, Matrix]:
    """A product's two factors without the groups that reach none of these lakes, so that it can be a dense one."""
    if not sparse.issparse(near):
        return near, far
    groups = np.unique(near.indices)
    return near[:, groups].toarray(), far[groups]


def largest_entries(matrix: Matrix, count: int) -> tuple[Ints, Ints, Floats]:
    """The row, column and value of each row's `count` largest entries in a sparse matrix."""
    pairs = matrix.tocoo()
    pairs.eliminate_zeros()
    order = np.lexsort((-pairs.data, pairs.row))
    rows = pairs.row[order]
    order = order[np.arange(len(rows)) - np.searchsorted(rows, rows) < count]
    return pairs.row[order], pairs.col[order], pairs.data[order]


def _factors(flows: FleetTraffic) -> tuple[Matrix, Matrix]:
    """Two matrices by [kind of day and group, lake]. The first, turned, times the second is arrivals by [from, to]."""
    chosen, kinds = flows.choices, len(flows.choices.lake)
    boats = np.zeros((kinds, kinds, chosen.scale.shape[1]))  # by [earlier kind, later kind, group]
    for leg in flows.legs:
        both = leg.pairs * chosen.scale[leg.earlier] * chosen.scale[leg.later]
        np.add.at(boats, (chosen.kind[leg.earlier], chosen.kind[leg.later]), both)
    arriving = [at(chosen.pair, kind) * (chosen.lake[kind] * flows.slips) for kind in range(kinds)]
    leaving = [
        sum((arriving[a] * boats[a, b, :, None] for a in np.flatnonzero(boats[:, b].any(axis=1))), 0 * arriving[b])
        for b in range(kinds)
    ]
    if sparse.issparse(arriving[0]):
        return flows.fleet.pickup * sparse.vstack(leaving, "csc"), sparse.vstack(arriving, "csc")
    return flows.fleet.pickup * np.vstack(leaving), np.vstack(arriving)
