"""Each lake's strongest routes to or from other lakes, found without holding a table of all pairs."""

import numpy as np
from scipy import sparse

from abm.basics.arrays import Floats, Ints, Matrix, at, dense
from abm.pathways.boats import FleetTraffic, Traffic

BLOCK_CELLS = 1_000_000


def strongest_routes(
    flows: Traffic, weights: Floats, lakes: Ints, count: int, *, inward: bool, beside: Matrix | None = None
) -> tuple[Ints, Ints, Floats]:
    """For each of `lakes`, its `count` largest routes: the lake, the other end, and the route's size.

    A route's size is the pressure along it if its source is invaded, times the weight of the other end. Boats make
    that pressure, with any that is `beside` them, by [lake, other end].
    """
    others, factors = np.flatnonzero(weights > 0), []
    if not len(others) or not len(lakes):
        return lakes[:0], lakes[:0], np.zeros(0)
    for fleet in flows.fleets:
        own, far = _factors(fleet)[:: -1 if inward else 1]
        own, far = own[:, lakes].T, far[:, others] * weights[others]
        factors.append((own.tocsr(), far.tocsr()) if sparse.issparse(own) else (own.astype("f"), far.astype("f")))
    linked = None if beside is None else sparse.csr_array(beside[lakes][:, others] * weights[others])
    found, block = [], max(BLOCK_CELLS // len(others), 1)
    for first in range(0, len(lakes), block):
        some = slice(first, first + block)
        parts = [own[some] @ far for own, far in factors] + ([] if linked is None else [linked[some]])
        sizes = dense(parts[0])
        for part in parts[1:]:
            if sparse.issparse(part):
                pairs = part.tocoo()
                sizes[pairs.row, pairs.col] += pairs.data
            else:
                sizes += part
        rows, itself = np.arange(len(sizes)), np.searchsorted(others, lakes[some]) % len(others)
        sizes[rows, itself] *= others[itself] != lakes[some]
        for _ in range(count):
            largest = sizes.argmax(axis=1)
            found.append((lakes[some], others[largest], sizes[rows, largest].astype(float)))
            sizes[rows, largest] = 0
    lake, other, size = (np.concatenate(column) for column in zip(*found, strict=True))
    return lake[size > 0], other[size > 0], size[size > 0]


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
