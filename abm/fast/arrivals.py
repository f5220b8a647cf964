"""Drawing a fleet's arrivals by following only the boaters who make one (equation 10).

Most arrivals come to nothing under the exponential hazard, so only a sample of them counts as an event, each with a
weight that makes up for the rest. Let m be a boater's expected number of events in a season. Where m is below 1, a
boater is a candidate with chance m. A candidate gets one event, on days drawn in proportion to its chance, and the
other days are drawn freely. It is kept only if that event is its first. Every season with an event then comes up with
exactly its true chance (the method of Karp and Luby). Where m is larger, every boater's season is drawn.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.basics.arrays import Floats, Ints
from abm.basics.compiled import inline_kernel, kernel, vector_kernel
from abm.fast.draws import Key, Keys, binomial, branch, uniform
from abm.fast.futures import Futures
from abm.fast.pairs import Pairs

# A day's chances: of picking up, of staying home, of an event if the boat is laden, and of any other launch then.
PICKUP, HOME, EVENT, OTHER = range(4)
CERTAIN = 40.0  # a rate at which escape is lost in rounding
MOST_ATTEMPTS = 1 << 30


class Legs(NamedTuple):
    """The ways in which a pickup leads to a laden day, by the kinds of day passed. A leg extends its parent by a day."""

    parent: Ints  # −1 for a leg that ends on the day after the pickup
    first_kind: Ints
    last_kind: Ints
    gap: Ints
    offsets: Ints  # into `starts`
    starts: Ints  # the days of pickup on which each leg can begin
    day_kinds: Ints
    lake_kinds: Ints  # by kind of day
    day_counts: Floats  # by kind of day
    survival: int

    @classmethod
    def of(cls, day_kinds: Ints, lake_kinds: Ints, survival: int) -> "Legs":
        days, kinds = len(day_kinds), len(lake_kinds)
        rows, starts, known, so_far = [], [], 0, day_kinds  # `so_far` numbers each start's leg, one day shorter
        for gap in range(1, min(survival, days - 1) + 1):
            codes = so_far[: days - gap] * kinds + day_kinds[gap:]
            _, example, leg, counts = np.unique(codes, return_index=True, return_inverse=True, return_counts=True)
            parent = so_far[example] if gap > 1 else np.full(len(example), -1)
            rows.append([parent, day_kinds[example], day_kinds[example + gap], np.full(len(example), gap), counts])
            starts.append(np.argsort(leg, kind="stable"))
            so_far, known = known + leg, known + len(example)
        parent, first, last, gaps, counts = np.concatenate(
            [np.empty((5, 0), np.int64), *map(np.array, rows)], axis=1
        ).copy()
        offsets, every_start = np.append(0, counts.cumsum()), np.concatenate([np.empty(0, np.int64), *starts])
        return cls(
            parent,
            first,
            last,
            gaps,
            offsets,
            every_start,
            day_kinds,
            lake_kinds,
            np.bincount(day_kinds) * 1.0,
            survival,
        )


class Lakes(NamedTuple):
    """A season's lakes, as arrivals meet them."""

    factor: Floats  # by [kind, lake]: what multiplies a clean lake's choice weight
    slips: Floats
    sampled: Floats  # the share of arrivals that are events, before a row's `boost`
    accept: Floats  # by [kind, lake]: the chance of keeping a lake that the alias tables propose
    accept_scale: float  # what `accept` was divided by
    rate: Floats  # the exponential hazard's rate for one arrival; empty for other hazards
    watched: Ints  # each lake's column in `counted`, or −1


class Days(NamedTuple):
    """Some rows' chances by [row, kind of day, group]."""

    scale: Floats
    home: Floats
    pickup: Floats
    event: Floats  # before the row's `boost`
    rest: Floats  # of a launch with no pickup
    laden: Floats  # the expected number of such days that a boat starts with propagules


@vector_kernel
def laden_days(legs: Legs, pickup: Floats, home: Floats) -> Floats:
    laden, carried = np.zeros_like(pickup), np.empty((len(legs.gap), pickup.shape[2]))
    for row in range(len(pickup)):
        for leg, parent in enumerate(legs.parent):
            first, last, count = legs.first_kind[leg], legs.last_kind[leg], legs.offsets[leg + 1] - legs.offsets[leg]
            if parent < 0:
                for group in range(pickup.shape[2]):
                    carried[leg, group] = pickup[row, first, group]
            else:
                between = legs.last_kind[parent]
                for group in range(pickup.shape[2]):
                    carried[leg, group] = carried[parent, group] * home[row, between, group]
            for group in range(pickup.shape[2]):
                laden[row, last, group] += count * carried[leg, group]
    return laden


@kernel
def draw_arrivals(
    keys: Keys,
    rows: Ints,
    season: int,
    sizes: Ints,
    legs: Legs,
    pairs: Pairs,
    lakes: Lakes,
    days: Days,
    boosts: Floats,
    years: Floats,
    futures: Futures,
    counted: Floats,
    with_trips: bool,
) -> Floats:
    """Add the events' pressure to `futures`, and at watched lakes their estimate of the arrivals to `counted`.

    `with_trips` returns a line for each boater and lake with an event: the row, the lake, the boater's pressure there,
    and its expected trips there, given all that was drawn, less their mean.
    """
    kinds, length, thinned = len(legs.lake_kinds), len(legs.day_kinds), len(lakes.rate) > 0
    chances, seen, leg_weights = np.empty((4, kinds)), np.zeros((2, kinds)), np.empty((2, len(legs.gap)))
    so_far, event_days = np.empty((len(lakes.factor), len(lakes.slips))), np.empty(length, np.int64)
    own, lines, line_count = np.empty((length, 4)), np.empty((64, 4)), 0
    day_kinds, survival, state = legs.day_kinds, legs.survival, futures.invaded_in
    for place, row in enumerate(rows):
        boost = boosts[row]
        for group, size in enumerate(sizes):
            mean, attempts, direct = 0.0, 0.0, not len(pairs.keep)
            for kind in range(kinds):
                event = boost * days.event[place, kind, group]
                mean += days.laden[place, kind, group] * event
                attempts += days.laden[place, kind, group] * days.scale[place, kind, group]
                chances[EVENT, kind], direct = event, direct or event > days.rest[place, kind, group] * (1 + 1e-12)
            if not mean > 0:
                continue
            first, last = pairs.group_starts[group], pairs.group_starts[group + 1]
            attempts *= boost * pairs.proposed[group] * lakes.accept_scale
            if direct := direct or size * (attempts - 30 * mean) > (last - first) / 4:
                _sum_up(pairs, lakes, group, boost, state[row], season, so_far)
                mean = 0.0
                for kind in range(kinds):
                    total = so_far[legs.lake_kinds[kind], last - first - 1]
                    chances[EVENT, kind] = days.scale[place, kind, group] * total
                    mean += days.laden[place, kind, group] * chances[EVENT, kind]
            group_key = branch(keys[row], group)
            candidates = binomial(branch(group_key, 0), size, mean)
            if not candidates:
                continue

            most = 0.0
            for kind in range(kinds):
                chances[PICKUP, kind], chances[HOME, kind] = (
                    days.pickup[place, kind, group],
                    days.home[place, kind, group],
                )
                chances[OTHER, kind] = days.rest[place, kind, group] - chances[EVENT, kind]
                most = max(most, chances[PICKUP, kind])
            total = 0.0
            for leg, parent in enumerate(legs.parent):
                if parent < 0:
                    leg_weights[0, leg] = chances[PICKUP, legs.first_kind[leg]]
                else:
                    leg_weights[0, leg] = leg_weights[0, parent] * chances[HOME, legs.last_kind[parent]]
                total += (
                    leg_weights[0, leg]
                    * chances[EVENT, legs.last_kind[leg]]
                    * (legs.offsets[leg + 1] - legs.offsets[leg])
                )
                leg_weights[1, leg] = total

            for boater in range(candidates):
                key, day, events = branch(group_key, 1 + boater), 0, 0
                for kind in range(kinds):
                    seen[0, kind], seen[1, kind] = 0, 0
                if mean < 1:
                    leg, spot = 0, uniform(key, 0) * total
                    while leg_weights[1, leg] <= spot and leg < len(legs.gap) - 1:
                        leg += 1
                    start = legs.starts[
                        legs.offsets[leg] + int(uniform(key, 1) * (legs.offsets[leg + 1] - legs.offsets[leg]))
                    ]
                    if _roam(branch(key, 2), 0, start, day_kinds, survival, chances, most, seen, event_days, 0):
                        continue
                    day, events = start + legs.gap[leg] + 1, 1
                    event_days[0] = day - 1
                    for known in range(start, day):
                        seen[0, day_kinds[known]] += 1
                events = _roam(
                    branch(key, 3), day, length, day_kinds, survival, chances, most, seen, event_days, events
                )

                visited = 0
                for number in range(events):
                    kind, lake_key = legs.lake_kinds[day_kinds[event_days[number]]], branch(key, 4 + number)
                    entry, lake = first, -1
                    if direct:
                        entry += np.searchsorted(
                            so_far[kind, : last - first], (1 - uniform(lake_key, 0)) * so_far[kind, last - first - 1]
                        )
                        lake = pairs.lakes[entry]
                    for attempt in range(0 if direct else MOST_ATTEMPTS):
                        spot = uniform(lake_key, 2 * attempt) * (last - first)
                        entry = first + int(spot)
                        entry = entry if spot - int(spot) < pairs.keep[entry] else pairs.alias[entry]
                        lake = pairs.lakes[entry]
                        if state[row, lake] >= season and uniform(lake_key, 2 * attempt + 1) < lakes.accept[kind, lake]:
                            break
                    share = min(boost * lakes.sampled[lake], 1.0) if direct else boost * lakes.sampled[lake]
                    weight = 1.0
                    if thinned:  # the pressure at which the hazard equals this event's chance of establishing
                        rate = (
                            lakes.rate[lake]
                            * years[row]
                            * futures.multipliers[row, min(lake, futures.multipliers.shape[1] - 1)]
                        )
                        establishes = -math.expm1(-rate) / share
                        weight = (-math.log1p(-establishes) if establishes < 1 else CERTAIN) / rate if rate > 0 else 0.0
                    if lakes.watched[lake] >= 0:
                        counted[row, lakes.watched[lake]] += 1 / share
                    if weight > 0 and futures.arrivals[row, lake] == 0:
                        futures.reached[row, futures.reached_count[row]] = lake
                        futures.reached_count[row] += 1
                    futures.arrivals[row, lake] += weight
                    if with_trips:
                        slot = 0
                        while slot < visited and own[slot, 1] != lake:
                            slot += 1
                        if slot == visited:
                            excess, passed = 0.0, 1 - lakes.slips[lake] * share
                            for kind in range(kinds):
                                at = legs.lake_kinds[kind]
                                usual = pairs.by_group[at % len(pairs.by_group), entry] * lakes.factor[at, lake]
                                free = legs.day_counts[kind] - seen[0, kind]
                                times = free / (1 - chances[PICKUP, kind]) if free else 0.0
                                times += seen[1, kind] * passed / chances[OTHER, kind] if seen[1, kind] else 0.0
                                excess += usual * days.scale[place, kind, group] * (times - legs.day_counts[kind])
                            own[slot, 0], own[slot, 1], own[slot, 2], own[slot, 3] = row, lake, 0.0, excess
                            visited += 1
                        own[slot, 2] += weight
                        own[slot, 3] += 1
                for slot in range(visited):
                    if line_count == len(lines):
                        lines = np.concatenate((lines, lines))
                    for column in range(4):
                        lines[line_count, column] = own[slot, column]
                    line_count += 1
    return lines[:line_count]


@kernel
def _sum_up(pairs: Pairs, lakes: Lakes, group: int, boost: float, state: Ints, season: int, so_far: Floats) -> None:
    """The running total of a group's weights for an event, by [kind, lake in reach]."""
    first = pairs.group_starts[group]
    for kind in range(len(so_far)):
        weights, total = pairs.by_group[kind % len(pairs.by_group)], 0.0
        for entry in range(first, pairs.group_starts[group + 1]):
            lake = pairs.lakes[entry]
            if state[lake] >= season:
                share = min(boost * lakes.sampled[lake], 1.0)
                total += weights[entry] * lakes.factor[kind, lake] * lakes.slips[lake] * share
            so_far[kind, entry - first] = total


@inline_kernel
def _roam(
    key: Key,
    day: int,
    end: int,
    day_kinds: Ints,
    survival: int,
    chances: Floats,
    most: float,
    seen: Floats,
    event_days: Ints,
    events: int,
) -> int:
    """Draw the days from `day` to `end` for a boat that starts clean, and return its count of events so far.

    A clean boat skips to its next pickup. `seen` counts by kind the days that are known to be more than "no pickup",
    and among those the laden launches that were neither a pickup nor an event.
    """
    draws, life = 0, 0
    while day < end:
        draw, draws = uniform(key, draws), draws + 1
        if not life:
            if draw >= most * (end - day):  # a bound on the chance of any pickup, which saves the logarithms
                break
            wait = math.log1p(-draw) / math.log1p(-most) if most < 1 else 0.0
            if wait >= end - day:
                break
            day += int(wait)
            draw, draws = uniform(key, draws) * most, draws + 1
        kind = day_kinds[day]
        if draw < chances[PICKUP, kind]:
            life = survival
            seen[0, kind] += 1
        elif life:
            seen[0, kind] += 1
            draw -= chances[PICKUP, kind]
            if draw < chances[EVENT, kind]:
                event_days[events], events, life = day, events + 1, 0
            elif draw < chances[EVENT, kind] + chances[OTHER, kind]:
                seen[1, kind], life = seen[1, kind] + 1, 0
            else:
                life -= 1
        day += 1
    return events
