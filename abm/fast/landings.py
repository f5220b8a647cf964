"""Where events happen: a clean lake for each, in proportion to its chance."""

from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import Seasons
from abm.basics.compiled import kernel
from abm.fast.draws import uniform
from abm.fast.itineraries import Itineraries
from abm.fast.pairs import Pairs

PATIENCE = 64  # proposals for one event, before its lake is drawn from a running total instead
PROPOSAL_COST = 12  # in additions to such a total


class Lakes(NamedTuple):
    """A season's lakes, as events meet them. Kinds here are those of the lakes' utilities."""

    admitted: Floats  # by [kind, lake]: what multiplies a clean lake's choice weight, inspections included
    sampled: Floats  # the share of arrivals that are events, before a row's boost
    accept: Floats  # by [kind, lake]: the chance of keeping a lake that the alias tables propose
    kind_of_day: Ints


@kernel
def capped_totals(pairs: Pairs, lakes: Lakes, states: Seasons, season: int, boosts: Floats, capped: Flags) -> Floats:
    """By [capped row and group, kind]: the weight of an event, where no lake's sampled share may pass 1."""
    totals, found = np.empty((capped.sum(), len(lakes.admitted))), 0
    so_far, entries = np.empty((len(lakes.admitted), states.shape[1])), np.empty(states.shape[1], np.int64)
    for row in range(len(capped)):
        for group in range(capped.shape[1]):
            if capped[row, group]:
                count = _sum_up(pairs, lakes, group, states[row], entries[:0], season, boosts[row], so_far, entries)
                for kind in range(len(so_far)):
                    totals[found, kind] = so_far[kind, count - 1] if count else 0.0
                found += 1
    return totals


@kernel
def land(
    pairs: Pairs,
    lakes: Lakes,
    states: Seasons,
    season: int,
    boosts: Floats,
    capped: Flags,
    clean: Ints,
    lines: Itineraries,
) -> Ints:
    """Each event's entry in `pairs`, or −1 if only rounding gave it a chance. `clean` counts each row's clean lakes.

    The alias tables propose a lake as if all were clean and free. Where that would seldom do, a running total is used.
    """
    found, everywhere = np.full(len(lines.row), -1), states.shape[1]
    so_far, entries = np.empty((len(lakes.admitted), everywhere)), np.empty(everywhere, np.int64)
    opening = _first_proposals(pairs, lines)
    shortlist, listed_row, line = entries[:0], -1, 0
    while line < len(found):
        row, group, end, count = lines.row[line], lines.group[line], line, -1
        while end < len(found) and lines.row[end] == row and lines.group[end] == group:
            end += 1
        first, size = pairs.group_starts[group], pairs.group_starts[group + 1] - pairs.group_starts[group]
        crowded = PROPOSAL_COST * (end - line) * (everywhere - clean[row]) > clean[row] ** 2 * size / everywhere + 4e4
        patience = 0 if capped[row, group] or not len(pairs.alias) or crowded else PATIENCE
        for event in range(line, end):
            key, kind = lines.key[event], lakes.kind_of_day[lines.kind[event]]
            for attempt in range(patience):
                entry = _propose(pairs.alias, first, size, uniform(key, 1 + 2 * attempt)) if attempt else opening[event]
                lake = entry - first if size == everywhere else pairs.lakes[entry]
                if states[row, lake] > season and uniform(key, 2 + 2 * attempt) < lakes.accept[kind, lake]:
                    found[event] = entry
                    break
            if found[event] < 0:
                if count < 0:
                    if listed_row != row and size == everywhere:
                        shortlist, listed_row = np.flatnonzero(states[row] > season), row
                    boost, among = (
                        boosts[row] if capped[row, group] else 1.0,
                        shortlist[: everywhere * (size == everywhere)],
                    )
                    count, patience = (
                        _sum_up(pairs, lakes, group, states[row], among, season, boost, so_far, entries),
                        0,
                    )
                if count and so_far[kind, count - 1] > 0:
                    found[event] = entries[
                        np.searchsorted(so_far[kind, :count], (1 - uniform(key, 0)) * so_far[kind, count - 1])
                    ]
        line = end
    return found


@kernel
def _first_proposals(pairs: Pairs, lines: Itineraries) -> Ints:
    """In a loop of their own, the processor fetches many lines of the large tables at once."""
    entries, starts = np.empty(len(lines.row), np.int64), pairs.group_starts
    for event in range(len(entries) if len(pairs.alias) else 0):
        first, last = starts[lines.group[event]], starts[lines.group[event] + 1]
        entries[event] = _propose(pairs.alias, first, last - first, uniform(lines.key[event], 1))
    return entries


@kernel
def _propose(alias: Floats, first: int, size: int, draw: float) -> int:
    entry = first + int(draw * size)
    other = int(alias[entry, 1])
    return other + (entry - other) * int(draw * size - int(draw * size) < alias[entry, 0])


@kernel
def _sum_up(
    pairs: Pairs,
    lakes: Lakes,
    group: int,
    state: Seasons,
    among: Ints,
    season: int,
    boost: float,
    so_far: Floats,
    entries: Ints,
) -> int:
    """Fill in a group's clean lakes and their running total of weights, and return their number.

    For a group that reaches every lake, `among` may list the clean ones to save looking.
    """
    first, count = pairs.group_starts[group], 0
    for place in range(len(among) or pairs.group_starts[group + 1] - first):
        entry = first + (among[place] if len(among) else place)
        lake = among[place] if len(among) else pairs.lakes[entry]
        if state[lake] > season:
            for kind in range(len(so_far)):
                weight = pairs.by_group[min(kind, len(pairs.by_group) - 1), entry] * lakes.admitted[kind, lake]
                so_far[kind, count] = weight * min(boost * lakes.sampled[lake], 1.0) + (
                    so_far[kind, count - 1] if count else 0.0
                )
            entries[count], count = entry, count + 1
    return count
