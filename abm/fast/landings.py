"""Where events happen: a clean lake for each, in proportion to its chance."""

from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Flags, Floats, Ints
from abm.basics.batch import Seasons
from abm.basics.compiled import kernel, leaf_kernel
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
                count = running_totals(
                    pairs, lakes, group, states[row], entries[:0], season, boosts[row], so_far, entries
                )
                for kind in range(len(so_far)):
                    totals[found, kind] = so_far[kind, count - 1] if count else 0.0
                found += 1
    return totals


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
    entries = np.full(len(lines.row), -1)
    if len(pairs.alias):
        waiting = np.empty_like(entries)
        count = _worth_proposing(pairs, states.shape[1], capped, clean, lines, waiting)
        scratch = np.empty(count, np.int64), np.empty(count)
        _land_by_proposals(pairs, lakes, states, season, lines, waiting[:count], scratch, entries)
    if entries.min(initial=0) < 0:
        _land_by_totals(pairs, lakes, states, season, boosts, capped, lines, entries)
    return entries


@leaf_kernel
def _worth_proposing(
    pairs: Pairs, lake_count: int, capped: Flags, clean: Ints, lines: Itineraries, events: Ints
) -> int:
    """Fill in the events for which proposals should cost less than a running total, and return their number."""
    count = 0
    first = 0
    while first < len(lines.row):
        row, group = lines.row[first], lines.group[first]
        end = _end_of_group(lines.row, lines.group, first)
        in_reach = pairs.group_starts[group + 1] - pairs.group_starts[group]
        wasted = PROPOSAL_COST * (end - first) * (lake_count - clean[row])
        crowded = wasted > clean[row] ** 2 * in_reach / lake_count + 4e4
        if not (crowded or capped[row, group]):
            for event in range(first, end):
                events[count] = event
                count += 1
        first = end
    return count


@leaf_kernel
def _land_by_proposals(
    pairs: Pairs,
    lakes: Lakes,
    states: Seasons,
    season: int,
    lines: Itineraries,
    waiting: Ints,
    scratch: tuple[Ints, Floats],
    entries: Ints,
) -> None:
    """Give all waiting events a proposal, round after round, and write those that are kept into `entries`.

    The tables are too large for the processor's cache. In short loops with no branch, it fetches many lines at once.
    """
    proposed, spots = scratch
    count = len(waiting)
    for attempt in range(PATIENCE):
        for place in range(count):
            event = waiting[place]
            first = pairs.group_starts[lines.group[event]]
            spot = uniform(lines.key[event], 1 + 2 * attempt) * (pairs.group_starts[lines.group[event] + 1] - first)
            proposed[place] = first + int(spot)
            spots[place] = spot - int(spot)
        for place in range(count):
            entry = proposed[place]
            stand_in = int(pairs.alias[entry, 1])
            proposed[place] = stand_in + (entry - stand_in) * (spots[place] < pairs.alias[entry, 0])
        refused = 0
        for place in range(count):
            event, entry = waiting[place], proposed[place]
            lake = entry - pairs.group_starts[lines.group[event]] if pairs.are_all else pairs.lakes[entry]
            accept = lakes.accept[lakes.kind_of_day[lines.kind[event]], lake]
            kept = (states[lines.row[event], lake] > season) & (uniform(lines.key[event], 2 + 2 * attempt) < accept)
            entries[event] = (entry + 1) * kept - 1
            waiting[refused] = event
            refused += 1 - kept
        count = refused


@kernel
def _land_by_totals(
    pairs: Pairs,
    lakes: Lakes,
    states: Seasons,
    season: int,
    boosts: Floats,
    capped: Flags,
    lines: Itineraries,
    entries: Ints,
) -> None:
    """Where an event has no entry yet, draw it and its group's later events from a running total of weights."""
    lake_count = states.shape[1]
    so_far = np.empty((len(lakes.admitted), lake_count))
    summed = np.empty(lake_count, np.int64)
    shortlist, listed_row = summed[:0], -1
    end = 0
    for first in np.flatnonzero(entries < 0):
        if first < end:
            continue
        row, group = lines.row[first], lines.group[first]
        end = _end_of_group(lines.row, lines.group, int(first))
        reaches_all = pairs.group_starts[group + 1] - pairs.group_starts[group] == lake_count
        if reaches_all and listed_row != row:
            shortlist, listed_row = np.flatnonzero(states[row] > season), row
        among = shortlist if reaches_all else shortlist[:0]
        boost = boosts[row] if capped[row, group] else 1.0
        count = running_totals(pairs, lakes, group, states[row], among, season, boost, so_far, summed)
        for event in range(first, end):
            totals = so_far[lakes.kind_of_day[lines.kind[event]], :count]
            entries[event] = -1
            if count and totals[-1] > 0:
                entries[event] = summed[np.searchsorted(totals, (1 - uniform(lines.key[event], 0)) * totals[-1])]


@leaf_kernel
def _end_of_group(rows: Ints, groups: Ints, first: int) -> int:
    """The line after the last one that has the same row and group as line `first`."""
    end = first + 1
    while end < len(rows) and rows[end] == rows[first] and groups[end] == groups[first]:
        end += 1
    return end


@leaf_kernel
def running_totals(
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
    first = pairs.group_starts[group]
    for place in range(len(among)):
        entries[place] = first + among[place]
    count = len(among)
    for entry in range(first, first if count else pairs.group_starts[group + 1]):
        entries[count] = entry
        count += state[pairs.lakes[entry]] > season
    for kind in range(len(so_far)):
        weights, admitted = pairs.by_group[min(kind, len(pairs.by_group) - 1)], lakes.admitted[kind]
        total = 0.0
        for place in range(count):
            chosen = np.uint64(entries[place])
            lake = np.uint32(among[place] if len(among) else pairs.lakes[chosen])
            total += weights[chosen] * admitted[lake] * min(boost * lakes.sampled[lake], 1.0)
            so_far[kind, place] = total
    return count
