"""Random draws that are pure functions of a key, so that they depend on who decides what and when, not on order."""

import math

import numpy as np
from numpy.typing import NDArray

from abm.basics.arrays import Floats, Ints
from abm.basics.compiled import kernel

Key = np.uint64
Keys = NDArray[np.uint64]
# Inversion starts from (1 − p)^n, which must not underflow.
LARGEST_MEAN = 200.0


@kernel
def branch(key: Key, index: int) -> Key:
    """The key of one part of a decision: output `index` of the SplitMix64 generator that starts at `key`."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: Key, index: int) -> float:
    return float(np.int64(branch(key, index) >> np.uint64(11))) * 2.0**-53


@kernel
def season_keys(root: Key, replicates: Ints, seasons: int) -> Keys:
    """Keys by [season, replicate]. Season 0 is the start."""
    keys = np.empty((seasons + 1, len(replicates)), np.uint64)
    for season in range(seasons + 1):
        for row, replicate in enumerate(replicates):
            keys[season, row] = branch(branch(root, replicate), season)
    return keys


@kernel
def branches(keys: Keys, index: int) -> Keys:
    return np.array([branch(key, index) for key in keys])


@kernel
def binomial(key: Key, trials: int, chance: float) -> int:
    """A binomial count by inversion, which makes it grow with `chance` under one key."""
    if trials == 0 or not chance > 0:
        return 0
    if chance >= 1:
        return trials
    rarer = min(chance, 1 - chance)
    odds, count, left, part = rarer / (1 - rarer), 0, trials, 0
    while left:
        size = left if left * rarer <= LARGEST_MEAN else int(LARGEST_MEAN / rarer)
        draw = uniform(key, part) if chance <= 0.5 else 1 - uniform(key, part)
        hits = 0
        if draw > 1 - size * rarer:  # below this bound on the chance of no hit, exp and log can be skipped
            mass = math.exp(size * math.log1p(-rarer))
            while draw > mass and hits < size and mass > 0:
                draw -= mass
                mass *= odds * (size - hits) / (hits + 1)
                hits += 1
        count, left, part = count + hits, left - size, part + 1
    return count if chance <= 0.5 else trials - count


@kernel
def alias_tables(starts: Ints, weights: Floats) -> Floats:
    """Vose's alias tables, to draw an entry from each run of entries in proportion to its weight.

    Each entry has its chance of being kept and the entry that stands in for it, side by side in memory.
    """
    table = np.ones((len(weights), 2))
    keep, alias = table[:, 0], table[:, 1]
    queue = np.empty(len(weights), np.int32)  # light entries fill a run from the front, and heavy ones from the back
    for first, last in zip(starts[:-1], starts[1:]):  # noqa: B905, RUF007
        light, heavy, total = first, last, weights[first:last].sum()
        for entry in range(first, last):
            keep[entry], alias[entry] = weights[entry] / total * (last - first) if total > 0 else 1.0, entry
            if keep[entry] < 1:
                queue[light], light = entry, light + 1
            else:
                queue[heavy - 1], heavy = entry, heavy - 1
        for position in range(first, last):
            if position >= heavy or heavy == last:
                break
            entry, donor = queue[position], queue[heavy]
            alias[entry] = donor
            keep[donor] -= 1 - keep[entry]
            if keep[donor] < 1:
                heavy += 1
    return table
